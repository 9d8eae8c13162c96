"""A first look at a unit, for its set-up: what it reads, which sensors there are, and which lever it takes.

Only the links of the bridge's file are asked, and no setting is written.
"""

import json
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

from quietheat.bridge.config import Config
from quietheat.bridge.drivers import homeassistant, needing_the_extra
from quietheat.bridge.drivers.link import LinkError
from quietheat.bridge.points import as_raw
from quietheat.bridge.starter import OWN_SENSOR
from quietheat.bridge.unit import Samples, Unit
from quietheat.bridge.urls import Endpoint

LISTEN_S = 3.0
"""An MQTT device speaks when it likes."""
_MOST_LISTED = 200
_ROOM_C = (5, 35)
_BEST_FIRST = (
    "curve_offset",
    "flow_temp",
    "power_cap",
    "room_setpoint",
    "sg_ready",
    "quiet_level",
    "modulation",
)
_TEMPERATURE = re.compile(r"(?i)temp|\btc\b")
_SET_POINT = re.compile(r"(?i)set|target|request|calibrat|offset|device_temp")
_HOTTEST_ROOM_C = 40


@dataclass(frozen=True)
class Choice:
    address: str
    name: str
    shows: str
    lever: str | None = None
    """For a setting: the lever that its range suggests."""


@dataclass
class Survey:
    samples: Samples = field(default_factory=dict)
    choices: dict[str, list[Choice]] = field(default_factory=dict)
    """By kind: room, temperature, power, setting, price and solar."""
    faults: list[str] = field(default_factory=list)

    def add(self, kind: str, choice: Choice) -> None:
        if len(listed := self.choices.setdefault(kind, [])) < _MOST_LISTED:
            listed.append(choice)


def best_lever(config: Config, samples: Samples) -> str | None:
    """The profile's own choice, unless the unit is in a mode that takes another."""
    for lever in (config.profile.suits.lever, *_BEST_FIRST):
        if lever not in config.levers:
            continue
        names = config.points_of(lever)
        own = lever == config.profile.suits.lever
        if all(samples[name].value is not None or (own and samples[name].waiting) for name in names):
            return lever
    return None


def survey(config: Config, home: Endpoint | None) -> Survey:
    """``home`` is Home Assistant. The broker is the file's own."""
    found, heard = Survey(), dict[str, str]()
    with ExitStack() as stack:
        unit = stack.enter_context(closing(Unit(config, time.time)))
        if config.broker:
            with needing_the_extra():
                from quietheat.bridge.drivers.mqtt import Connection
            listener = Connection(
                config.broker, ["#"], lambda topic, text, _: _keep(heard, topic, text), lambda: None
            )
            stack.callback(listener.close)
            listener.start()
            time.sleep(LISTEN_S)
            found.faults += [f"{config.broker}: {listener.problem}"] * bool(listener.problem)
        found.samples = unit.read()
    for link in dict.fromkeys(config.links.values()):
        on_it = [found.samples[name] for name, endpoint in config.links.items() if endpoint == link]
        if link.protocol != "mqtt" and all(sample.raw is None for sample in on_it):
            found.faults.append(on_it[0].problem or str(link))
    own = found.samples.get("indoor_temp_c")
    if config.profile.has_addresses and own and own.value is not None:
        found.add("room", Choice(OWN_SENSOR, "", f"{own.value:.1f} °C"))
    prefix = config.profile.prefix
    for topic, text in sorted(dict(heard).items()):
        if not (prefix and topic.startswith(f"{prefix}/")):
            for choice in _in_message(topic, text):
                found.add("room", choice)
    if home:
        _add_entities(found, home)
    found.faults = list(dict.fromkeys(found.faults))
    return found


def _keep(heard: dict[str, str], topic: str, text: str) -> None:
    if (
        len(heard) < 50 * _MOST_LISTED
        and len(text) < 4000
        and not topic.startswith(("homeassistant/", "quietheat/"))
    ):
        heard[topic] = text


def _leaves(value: object, path: str, depth: int = 3) -> Iterator[tuple[str, object]]:
    if not isinstance(value, dict):
        yield path, value
    elif depth:
        for key, inner in value.items():
            yield from _leaves(inner, f"{path}.{key}" if path else key, depth - 1)


def _in_message(topic: str, text: str) -> Iterator[Choice]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        return
    for path, value in _leaves(content, ""):
        number, last = as_raw(value), path or topic.rpartition("/")[2]
        named = (not path or _TEMPERATURE.search(path)) and not _SET_POINT.search(last)
        if named and isinstance(number, float) and _ROOM_C[0] <= number <= _ROOM_C[1]:
            yield Choice(f"{topic}#{path}" if path else topic, f"{topic} {path}".strip(), f"{number:.1f} °C")


def _add_entities(found: Survey, home: Endpoint) -> None:
    try:
        with closing(homeassistant.Driver(home, {}, time.time)) as driver:
            entities = driver.entities()
    except LinkError as error:
        found.faults.append(f"{home}: {error}{home.advice}")
        return
    for entity in sorted(entities, key=lambda each: str(each["entity_id"])):
        address, attributes = str(entity["entity_id"]), entity.get("attributes") or {}
        name = str(attributes.get("friendly_name") or address)
        for kind, shows, lever in _uses(address, entity["state"], attributes):
            found.add(kind, Choice(address, name, shows, lever))


def _uses(entity: str, state: object, attributes: Mapping[str, Any]) -> Iterator[tuple[str, str, str | None]]:
    domain, unit = entity.partition(".")[0], str(attributes.get("unit_of_measurement") or "")
    shows = f"{state} {unit}".strip()
    if domain == "climate":
        if (room := attributes.get("current_temperature")) is not None:
            yield "room", f"{room}°", None
        yield (
            "setting",
            f"{attributes.get('temperature')}°",
            _lever_by_range(attributes, "min_temp", "max_temp"),
        )
    elif domain in ("number", "input_number") and unit in ("°C", "°F", "K", "W", "kW"):
        yield (
            "setting",
            shows,
            "power_cap" if unit.endswith("W") else _lever_by_range(attributes, "min", "max"),
        )
    elif domain == "sensor" and unit in ("°C", "°F"):
        yield "temperature", shows, None
        if isinstance(value := as_raw(state), float):
            value_c = (value - 32) / 1.8 if unit == "°F" else value
            if _ROOM_C[0] <= value_c <= _ROOM_C[1]:
                yield "room", shows, None
    elif domain == "sensor" and unit in ("W", "kW"):
        yield "power", shows, None
    elif re.search(r"/\s*[kM]?Wh", unit) or "rates" in attributes or "raw_today" in attributes:
        yield "price", shows, None
    elif {"detailedForecast", "watts"} & attributes.keys() or "energy_production_today" in entity:
        yield "solar", shows, None


def _lever_by_range(attributes: Mapping[str, Any], lowest: str, highest: str) -> str:
    """An offset goes below 0, and a flow temperature higher than any room's."""
    low, high = (as_raw(attributes.get(key) or 0) for key in (lowest, highest))
    if isinstance(low, str) or isinstance(high, str):
        return "room_setpoint"
    fahrenheit = attributes.get("unit_of_measurement") == "°F" or low > _HOTTEST_ROOM_C
    high_c = (high - 32) / 1.8 if fahrenheit else high
    return "curve_offset" if low < 0 else "flow_temp" if high_c > _HOTTEST_ROOM_C else "room_setpoint"
