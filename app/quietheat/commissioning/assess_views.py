"""An assessment for people: as text, and as one printable page that loads nothing."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from quietheat import __version__
from quietheat.commissioning.assess_report import LEVEL_TITLES, Report

Rows = list[list[str]]

_RESULTS = {True: "within", False: "OVER", None: "no data"}
_LEFT, _TOP, _HOUR_WIDTH, _HEIGHT = 44, 22, 27, 180  # the chart's plot area, in SVG units


def _cell(value: float | None, spec: str = ".1f") -> str:
    return "–" if value is None else format(value, spec)


def _minute(time: str | None) -> str:
    return time[:16].replace("T", " ") if time else "–"


def _scope(report: Report) -> str:
    if report["first_time"] is None:
        return "Calculated for an ordinary week."
    what = "The heat pump's log" if report["basis"] == "history" else "A recording"
    return (
        f"{what} from {_minute(report['first_time'])} to {_minute(report['last_time'])} "
        f"({report['timezone']}), {math.floor(100 * report['coverage'])} % complete."
    )


def _margin_rows(report: Report, rule: Report) -> Rows:
    """A header, then a row for each case and period under one rule."""
    timed = rule["schedulable"] and report["basis"] != "site"
    rows = [
        ["Running", "Period", "Rating", "Limit", "Margin", "Result", *(["Over", "Worst"] if timed else [])]
    ]
    for case in report["cases"] if rule["schedulable"] else report["cases"][:1]:
        running = case["title"] if rule["schedulable"] else "At its declared level"
        for found in (found for found in case["findings"] if found["rule"] == rule["title"]):
            period = f"{found['period']} {found['hours'].replace(':00', '').replace('-', '–')}"
            numbers = [_cell(found["rating_db"]), f"{found['limit_db']:g}", _cell(found["margin_db"], "+.1f")]
            when = [f"{found['intervals_over']} of {found['intervals']}", _minute(found["worst_time"])]
            rows.append([running, period, *numbers, _RESULTS[found["passed"]], *(when if timed else [])])
            running = ""
    return rows if len(rows) > 1 else []


def _level_rows(report: Report) -> Rows:
    main = report["cases"][0] if report["cases"] else {}
    series = {
        "Street alone": report["street"],
        "Heat pump alone": main.get("unit"),
        "Both": main.get("together"),
    }
    rows = [
        [name, *(_cell(levels[key]) for key in LEVEL_TITLES)] for name, levels in series.items() if levels
    ]
    return [["dB(A)", *LEVEL_TITLES.values()], *rows]


def _level_remarks(report: Report) -> list[str]:
    main = report["cases"][0] if report["cases"] else {}
    remarks = [f"Street: {report['street']['source']}."] if report["street"] else []
    if main.get("unit"):
        remarks.append(f"Heat pump: {main['title'].lower()}.")
    if main.get("domination_hours_per_day") is not None:
        remarks.append(
            f"It is louder than the street for {main['domination_hours_per_day']:.1f} hours a day, "
            f"and raises the level by {main['mean_emergence_db']:.1f} dB on average."
        )
    caps = [cap for cap in report["lowest_cap_by_hour_dba"] if cap is not None]
    if caps and report["basis"] == "recording":
        remarks.append(f"By the hour, the rule leaves a heat pump {min(caps):.0f} to {max(caps):.0f} dB(A).")
    return remarks


def _errand_remarks(errands: Report) -> Iterator[str]:
    if errands.get("hot_water_runs"):
        by_day, by_night = errands["hot_water_minutes_per_day"], errands["hot_water_minutes_per_night"]
        level = "" if errands["hot_water_dba"] is None else f", at {errands['hot_water_dba']:.1f} dB(A)"
        yield (
            f"The unit heated its tank {errands['hot_water_runs']:.0f} times{level}: for "
            f"{by_day:.0f} minutes a day, {by_night:.0f} of them from 22:00 to 07:00."
        )
    if errands.get("defrost_minutes_per_day"):
        yield (
            f"It defrosted for {errands['defrost_minutes_per_day']:.0f} minutes a day, "
            f"{errands['defrost_minutes_per_night']:.0f} of them from 22:00 to 07:00. These count as running at "
            "the logged speed, though they annoy more."
        )
    if errands.get("backup_kwh"):
        yield f"The backup heater, which is silent, used {errands['backup_kwh']:.1f} kWh."


def _rule_remark(rule: Report) -> str:
    tone = f", including {rule['tone_db']:g} dB for tones" if rule["tone_db"] else ""
    return f"{rule['quantity']}{tone}. Place: {rule['where']}. {rule['note']}"


def _sections(report: Report) -> list[tuple[str, Rows, str, list[str]]]:
    """Each table with its heading, the words under it, and the conditions that it rests on."""
    rules = [
        (rule["title"], _margin_rows(report, rule), _rule_remark(rule), rule["conditions"])
        for rule in report["rules"]
    ]
    levels = ("Average levels", _level_rows(report), " ".join(_level_remarks(report)), list[str]())
    errands = " ".join(_errand_remarks(report["errands"] or {}))
    return [*rules, levels, *([("Hot water, defrosts and the heater", [], errands, [])] if errands else [])]


def _grounds(report: Report) -> list[tuple[str, list[str]]]:
    lists = {"changes": "What would change it", "assumed": "What was assumed", "heating": "Heating"}
    return [(heading, report[key]) for key, heading in lists.items() if report[key]]


def _aligned(rows: Rows) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def as_text(report: Report) -> str:
    title = "".join(char if char.isprintable() else " " for char in report["title"])
    lines = [title, _scope(report), "", report["verdict"]]
    for heading, items in _grounds(report):
        lines += ["", heading]
        for item in items:
            lines += textwrap.wrap(item, 100, initial_indent="  - ", subsequent_indent="    ")
    for heading, rows, remark, conditions in _sections(report):
        body = [
            *_aligned(rows),
            *textwrap.wrap(remark, 98),
            *(["This holds provided that:"] if conditions else []),
        ]
        for condition in conditions:
            body += textwrap.wrap(condition, 98, initial_indent="- ", subsequent_indent="  ")
        lines += ["", heading, *(f"  {line}" for line in body)]
    for paragraph in (*report["notes"], report["disclaimer"]):
        lines += ["", *textwrap.wrap(paragraph, 100)]
    return "\n".join(lines)


def _stairs(levels_dba: Sequence[float | None], bottom_dba: float, top_dba: float) -> str:
    """An SVG path with one tread an hour, broken where there is no level or it is off the scale."""
    path, joined = [], False
    for hour, level in enumerate(levels_dba):
        if level is None or level < bottom_dba:
            joined = False
            continue
        y = _TOP + _HEIGHT * (top_dba - level) / (top_dba - bottom_dba)
        path.append(f"{'L' if joined else 'M'}{_LEFT + hour * _HOUR_WIDTH},{y:.1f}h{_HOUR_WIDTH}")
        joined = True
    return "".join(path)


def _chart(report: Report) -> dict[str, Any] | None:
    unit = report["cases"][0]["unit"] if report["cases"] else None
    candidates = (
        ("street", "Street alone", report["street"] and report["street"]["by_hour_dba"]),
        ("unit", "Heat pump alone", unit and unit["by_hour_dba"]),
        ("cap", "Cap on the heat pump (lowest of any day)", report["lowest_cap_by_hour_dba"]),
    )
    series = [
        (style, label, by_hour)
        for style, label, by_hour in candidates
        if by_hour and any(level is not None for level in by_hour)
    ]
    levels = [level for _, _, by_hour in series for level in by_hour if level is not None]
    if not levels:
        return None
    top = 10 * math.ceil((max(levels) + 1) / 10)
    bottom = max(10 * math.floor((min(levels) - 1) / 10), top - 70)
    return {
        "lines": [(style, label, _stairs(by_hour, bottom, top)) for style, label, by_hour in series],
        "levels": [
            (dba, _TOP + _HEIGHT * (top - dba) / (top - bottom)) for dba in range(bottom, top + 1, 10)
        ],
        "hours": [(hour, _LEFT + hour * _HOUR_WIDTH) for hour in range(0, 25, 3)],
    }


def as_page(report: Report) -> str:
    source = files(__package__).joinpath("assess.html.j2").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True).from_string(source)
    return template.render(
        report=report,
        scope=_scope(report),
        grounds=_grounds(report),
        sections=_sections(report),
        chart=_chart(report),
        version=__version__,
    )
