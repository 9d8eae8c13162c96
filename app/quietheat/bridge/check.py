"""A look at every point and at the site's lever. No setting and no file is written."""

import time
from contextlib import closing
from dataclasses import dataclass

from quietheat.bridge.config import Config
from quietheat.bridge.loop import NO_ROOM
from quietheat.bridge.modes import mode_of
from quietheat.bridge.names import BACKUP, MEANS, MODES, MOMENTS
from quietheat.bridge.orders import NO_BACKUP, hysteresis_remark, lever_fault
from quietheat.bridge.points import Sample, shown
from quietheat.bridge.service import Service, ServiceError
from quietheat.bridge.unit import Samples, Unit

_LISTEN_S = 10.0


@dataclass(frozen=True)
class Findings:
    rows: list[tuple[str, str, str, str]]
    """A point's name, its value, its address, and a remark."""
    notes: list[str]
    faults: list[str]
    """What keeps the bridge from reading the house."""


def check(config: Config) -> Findings:
    samples = _listen(config)
    order = dict.fromkeys([*MOMENTS, *MEANS, *MODES, *config.settings, *config.points])
    rows = [_row(name, samples[name], config) for name in order if name in config.points]
    faults = []
    if (room := samples.get("indoor_temp_c")) is None:
        faults.append(NO_ROOM)
    elif room.value is None:  # an old value is no fault: a sensor that reports rarely is not waited for
        point = config.points["indoor_temp_c"]
        hint = f". If it reports rarely, make it report within the {_LISTEN_S:g} s of a check" * room.waiting
        faults.append(
            f"the room sensor, {point.address}, gives no value: {room.problem}{hint * bool(point.topic)}"
        )
    for link in dict.fromkeys(config.links.values()):
        on_it = [samples[name] for name, endpoint in config.links.items() if endpoint == link]
        if all(sample.raw is None for sample in on_it):
            faults.append(f"nothing could be read from {link}")
    profile = config.profile
    mode = mode_of(config, samples)
    notes = [
        f"The unit's mode is {mode}." if mode else "No point tells the unit's mode, so it counts as heating.",
        *_about_the_site(config, samples),
        profile.set_up and f"At the unit: {profile.set_up}",
        profile.if_the_machine_dies and f"If this machine dies: {profile.if_the_machine_dies}",
        profile.tested,
    ]
    return Findings(rows, [note for note in notes if note], faults)


def _listen(config: Config) -> Samples:
    """An MQTT device speaks when it likes, so it is given some seconds."""
    deadline = time.monotonic() + _LISTEN_S
    awaited = [
        name for name in (*MOMENTS, *config.settings) if name in config.points and config.points[name].topic
    ]
    with closing(Unit(config, time.time)) as unit:
        samples = unit.read()
        while awaited and time.monotonic() < deadline:
            heard = not any(samples[name].waiting for name in awaited)
            time.sleep(0.5)
            samples = unit.read()
            if heard:
                break
    return samples


def _row(name: str, sample: Sample, config: Config) -> tuple[str, str, str, str]:
    point = config.points[name]
    value = "-" if sample.value is None else shown(sample.value)
    if isinstance(sample.raw, str) and not sample.problem:
        value = sample.raw
    remark = ""
    if name == "heating" and not config.file.unit.allow_blocks:
        remark = "written only with unit.allow_blocks"
    elif name in config.settings:
        remark = (
            "written"
            if point.min is None or point.max is None
            else f"written, {point.min:g} to {point.max:g}"
        )
    return name, value, point.address, sample.problem or sample.remark or remark


def _about_the_site(config: Config, samples: Samples) -> list[str | None]:
    with closing(Service(config.file.service, config.api_key)) as service:
        try:
            site = service.site()
        except ServiceError as error:
            return [f"The site's lever was not checked: {error}"]
    if site.lever is None:
        return [f"The site's lever was not checked: {service.url} does not tell it."]
    fits = f'The site\'s lever is "{site.lever}", which this profile writes.'
    return [
        lever_fault(site.lever, config, samples) or fits,
        NO_BACKUP if site.backup_kw and BACKUP not in config.points else None,
        hysteresis_remark(site, samples),
    ]
