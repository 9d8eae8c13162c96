"""The report of one or a few closed loops over the same days."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from quietheat import __version__
from quietheat.control.site import HeatPump, Lever, Site
from quietheat.testbed.loop import Run, lowest_modulation
from quietheat.testbed.report import page
from quietheat.testbed.report.measures import MEASURES, change, score_rows
from quietheat.testbed.report.timelines import (
    NIGHT,
    flow_chart,
    level_chart,
    modulation_chart,
    tank_chart,
    temperature_chart,
)
from quietheat.testbed.scores import Scores, score
from quietheat.testbed.strategy import describe_noise

_LEVERS: dict[Lever, str] = {
    "modulation": "compressor speed",
    "flow_temp": "flow temperature",
    "curve_offset": "the offset of the weather curve",
    "room_setpoint": "room set point",
    "power_cap": "a power limit",
    "quiet_level": "quiet level",
    "sg_ready": "SG Ready",
}
# (score, label, how it is written, the unit of its change)
_CARDS = (
    ("l_quiet_dba", "Level at night", "{} dB", "dB"),
    ("domination_h_per_day", "Above the street", "{} h/day", "h"),
    ("bill", "Metered bill", "€{}", "%"),
    ("discomfort_kh", "Discomfort", "{} K·h", "K·h"),
)
_WHOLE_UNIT_CARDS = (
    ("silence_hours", "Silence from bedtime", "{} h", "h"),
    ("night_dba", "Heat pump at night", "{} dB", "dB"),
    ("settled_bill", "Electricity bill", "€{}", "%"),
    ("discomfort_kh", "Room too cold or warm", "{} K·h", "K·h"),
)


def summary(runs: Sequence[Run], model: str) -> dict[str, Any]:
    """The content of ``summary.json``."""
    return {
        "format_version": 1,
        "quietheat": __version__,
        "plant": runs[0].plant,
        "scenario": asdict(runs[0].scenario),
        "street": runs[0].street,
        "model": model,
        "runs": [
            {
                "name": run.name,
                **score(run).to_dict(),
                "note": run.note,
                "failure": run.failure,
                "settings": run.site.model_dump(mode="json", exclude_none=True),
            }
            for run in runs
        ],
    }


def facts(run: Run, model: str) -> list[tuple[str, str]]:
    return [
        ("Plant", run.plant),
        ("Days", run.scenario.describe()),
        ("Street", run.street),
        ("Heat pump", _describe_unit(run.site.heat_pump[0])),
        ("Model", model),
    ]


def runs_page(runs: Sequence[Run], model: str, title: str) -> str:
    """The last run is the subject, and the first is what it is held against."""
    scores, subject = [score(run) for run in runs], runs[-1]
    # The reference and the subject come first, where one screen shows both.
    order = list(dict.fromkeys([*([] if subject.whole_unit else [0, len(runs) - 1]), *range(len(runs))]))
    low_dba = min(30.0, subject.column("ambient_noise_dba").min() - 6)
    high_dba = max(np.maximum(run.column("noise_dba"), run.column("ambient_noise_dba")).max() for run in runs)
    warned = [
        (f"Warnings: {run.name}", ", ".join(f"{code} ({count})" for code, count in run.warnings.items()))
        for run in runs
        if run.warnings
    ]
    return page.render(
        "runs.html",
        title=title,
        subtitle=subtitle(subject),
        cards=_cards(runs, scores),
        bill_note=_bill_note(runs, scores),
        whole_unit=subject.whole_unit,
        key=[
            (page.INK, "street"),
            (page.TEAL, "heat pump, under the street"),
            (page.RED, "heat pump, louder than the street"),
            *([(page.BLUE, "heating the tank")] if subject.whole_unit else []),
            (NIGHT, "night, 22:00 to 07:00"),
        ],
        levels=[
            level_chart(runs[i], _in_a_line(runs[i], scores[i]), [low_dba, float(high_dba) + 2])
            for i in order
        ],
        temperature=temperature_chart(runs),
        modulation=modulation_chart(runs),
        flow=subject.whole_unit and flow_chart(runs),
        tank=subject.whole_unit and tank_chart(runs),
        headings=["", *(run.name for run in runs)],
        rows=score_rows(scores, kpis=subject.scenario.band_c is None),
        facts=facts(subject, model) + _settings(runs) + warned,
    )


def subtitle(run: Run) -> str:
    plant = "the emulator" if run.plant.startswith("emulator") else run.plant
    if run.whole_unit:
        plant = "a home with an inverter heat pump and a hot-water tank"
    unfinished = f" Unfinished: it {run.failure}" if run.failure else ""
    return f"Simulated on {plant}: {run.scenario.describe()}.{unfinished}"


def _settings(runs: Sequence[Run]) -> list[tuple[str, str]]:
    subject, found = runs[-1], [(run.name, run.note) for run in runs if run.note]
    if subject.whole_unit:
        found.append(("quietheat sets", _describe_levers(subject.site)))
    if subject.statuses:
        found.append(("Noise setting", describe_noise(subject.site)))
    return found


def _describe_unit(unit: HeatPump) -> str:
    curve = ", ".join(f"{level:g} dB at {speed:g}" for speed, level in unit.sound_dba)
    return f"off, or at modulation {lowest_modulation(unit):g} to 1; at the listener {curve}"


def _describe_levers(site: Site) -> str:
    words = [_LEVERS[site.command.lever]]
    if site.command.quiet_levels and site.command.lever != "quiet_level":
        words.append("quiet level")
    if site.hot_water:
        words.append("when the tank is heated")
    return ", ".join(words)


def _cards(runs: Sequence[Run], scores: Sequence[Scores]) -> list[tuple[str, str, list[str]]]:
    """The subject's figures, each with its change on the thermostat, or on both of the unit's own ways."""
    whole_unit = runs[-1].whole_unit
    against = [
        (f"on {'' if whole_unit else 'the '}{run.name.lower()}", each)
        for index, (run, each) in enumerate(zip(runs[:-1], scores, strict=False))
        if whole_unit or index == 0
    ]
    cards = []
    for key, label, pattern, unit in _WHOLE_UNIT_CARDS if whole_unit else _CARDS:
        measure = MEASURES[key]
        value, digits = measure.shown(scores[-1]), 1 if unit == "%" else measure.digits
        unbroken = pattern.replace(" ", "\xa0")
        notes = [
            f"{change(value, before, unit, digits)} {words} ({unbroken.format(measure.text(each))})"
            for words, each in against
            if (before := measure.shown(each)) is not None
        ]
        text = measure.text(scores[-1])
        cards.append((label, text, []) if value is None else (label, pattern.format(text), notes))
    return cards


def _bill_note(runs: Sequence[Run], scores: Sequence[Scores]) -> str:
    """Why the bill on the card is not the meter's."""
    meter, settled = MEASURES["bill"], MEASURES["settled_bill"]
    if not runs[-1].whole_unit or all(meter.shown(each) == settled.shown(each) for each in scores):
        return ""
    metered = ", ".join(f"{run.name} €{meter.text(each)}" for run, each in zip(runs, scores, strict=True))
    return (
        "The bill also counts the heat that a run took out of house and tank, or left in them, since the next day "
        f"pays for it. At the meter alone: {metered}."
    )


def _in_a_line(run: Run, scores: Scores) -> str:
    night = MEASURES["night_dba" if run.whole_unit else "l_quiet_dba"]
    words = [f"{night.text(scores)}{' dB' * (night.value(scores) is not None)} at night"]
    if not run.whole_unit:
        words.append(f"above the street {MEASURES['domination_h_per_day'].text(scores)} h a day")
    elif scores.silence_hours is not None:
        words.append(f"silent for {MEASURES['silence_hours'].text(scores)} h from bedtime")
    return " · ".join([*words, f"€{MEASURES['settled_bill' if run.whole_unit else 'bill'].text(scores)}"])
