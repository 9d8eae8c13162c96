"""A comparison for people: as text, and as a page that loads nothing and prints on two sheets."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from quietheat import __version__
from quietheat.acoustics.levels import leq_dba
from quietheat.acoustics.periods import Window
from quietheat.evidence.comparison import Comparison
from quietheat.evidence.comparison_report import FIGURES, Report, counted_nights
from quietheat.evidence.hearing import Hearing
from quietheat.evidence.nights import Night
from quietheat.languages import figure, spoken, tr
from quietheat.units import STEP_MINUTES

SHOWN_COMPLAINTS, SHOWN_LETTERS = 12, 120
"""What fits on the second sheet."""
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 350, 22, 190  # a chart's plot area, in SVG units
_RANGE_DB = 30


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    from_px: float
    to_px: float

    def px(self, value: float) -> float:
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return round(self.from_px + share * (self.to_px - self.from_px), 1)

    def ticks(self, gap: int) -> list[tuple[int, float]]:
        return [
            (value, self.px(value))
            for value in range(gap * math.ceil(self.low / gap), int(self.high) + 1, gap)
        ]


def _level_axis(levels_dba: Sequence[float]) -> _Axis:
    """Silence, and whatever is far under the loudest, lies on its floor."""
    heard = [level for level in levels_dba if math.isfinite(level)] or [30.0]
    top = 5 * math.ceil((max(heard) + 1) / 5)
    return _Axis(
        max(min(5 * math.floor((min(heard) - 2) / 5), top - 15), top - _RANGE_DB), top, _BOTTOM, _TOP
    )


def _scatter(found: Comparison) -> dict[str, Any] | None:
    if not (nights := [*found.before, *found.after]):
        return None
    outdoors_c = [night.day_outdoor_c for night in nights]
    x = _Axis(math.floor(min(outdoors_c)) - 1, math.ceil(max(outdoors_c)) + 1, _LEFT, _RIGHT)
    y, like = (
        _level_axis([night.level_dba for night in nights]),
        {*map(id, (*found.like_before, *found.like_after))},
    )
    return {
        "dots": [
            (
                style,
                x.px(night.day_outdoor_c),
                y.px(night.level_dba),
                id(night) in like and bool(found.changes),
            )
            for style, group in (("before", found.before), ("after", found.after))
            for night in group
        ],
        "x": x.ticks(2 if x.high - x.low <= 16 else 5),
        "y": y.ticks(5),
    }


def _profile(found: Comparison, window: Window) -> dict[str, Any] | None:
    if not found.changes:
        return None
    count = math.ceil(window.hours * 60 / STEP_MINUTES)

    def mean_dba(nights: Sequence[Night]) -> list[float]:
        whole = [night.quarters_dba for night in nights if len(night.quarters_dba) == count]
        return [leq_dba(quarter) for quarter in np.transpose(whole)]

    series = {"before": mean_dba(found.like_before), "after": mean_dba(found.like_after)}
    x, y = _Axis(0, count, _LEFT, _RIGHT), _level_axis([*series["before"], *series["after"]])
    minutes = [window.start_minute + STEP_MINUTES * index for index in range(count + 1)]
    every = 120 if count <= 56 else 240
    return {
        "lines": {
            style: "M" + "L".join(
                f"{x.px(index)},{y.px(level)}H{x.px(index + 1)}"
                for index, level in enumerate(levels)
                if not math.isnan(level)
            )
            for style, levels in series.items()
            if levels
        },
        "x": [(f"{at // 60 % 24:02}:00", x.px(index)) for index, at in enumerate(minutes) if at % every == 0],
        "y": y.ticks(5),
    }  # fmt: skip


def _sound(hearing: Hearing) -> dict[str, Any]:
    curve, measured = hearing.curve, hearing.measured
    x = _Axis(20 * math.floor(5 * curve.speeds[0] - 0.01), 100, _LEFT, _RIGHT)
    y, percent = _level_axis([*curve.datasheet_dba, *curve.dba[measured] + 1]), 100 * curve.speeds
    points = zip(percent[measured], curve.dba[measured], curve.uncertainty_db[measured], strict=True)
    return {
        "datasheet": "M"
        + "L".join(f"{x.px(at)},{y.px(dba)}" for at, dba in zip(percent, curve.datasheet_dba, strict=True)),
        "points": [
            (x.px(at), y.px(dba), y.px(dba - doubt_db), y.px(dba + doubt_db)) for at, dba, doubt_db in points
        ],
        "hums": [(x.px(100 * hum.low), x.px(100 * hum.high)) for hum in hearing.hums],
        "x": [(f"{at} %", px) for at, px in x.ticks(20)],
        "y": y.ticks(5),
    }


def _rows(report: Report) -> list[list[str]]:
    rows = []
    for name, change in report["changes"].items():
        form = f".{FIGURES[name][2]}f"
        ends = [change["before"], change["after"]]
        before, after = (tr("silent") if each is None else figure(each, form) for each in ends)
        difference = tr("clear") if change["clear"] else tr("no change")
        if None not in ends:
            size = figure(float(format(ends[1], form)) - float(format(ends[0], form)), f"+z{form}")
            difference = (
                f"{size} ± {figure(change['error'], form)}{'' if change['clear'] else tr(', not clear')}"
            )
        rows.append([f"{change['title']}, {change['unit']}", before, after, difference, tr(change["basis"])])
    return rows


def _periods(report: Report) -> list[str]:
    return [
        f"{name}: {counted_nights(period['nights'])}"
        + (
            tr(" from {first} to {last}, of which {compared} in like weather.", **period)
            if period["nights"]
            else "."
        )
        for name, period in ((tr("Before"), report["before"]), (tr("Under quietheat"), report["after"]))
    ]


def _plain(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def as_text(report: Report) -> str:
    rows = [["", tr("Before"), tr("After"), tr("Difference"), tr("Known as")], *_rows(report)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] if report["changes"] else []
    complaints = [
        f"{each['time'][:16].replace('T', ' ')}  {each['unit']}  {_plain(each['note'])}".rstrip()
        for each in report["complaints"]
    ]
    notes = [line for note in report["notes"] for line in textwrap.wrap(note, 100)]
    parts = (
        [_plain(report["title"]), *_periods(report)],
        textwrap.wrap(report["summary"], 100),
        table,
        complaints,
        notes,
    )
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def as_page(report: Report, found: Comparison, window: Window, hearing: Hearing | None = None) -> str:
    source = files(__package__).joinpath("comparison.html.j2").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True).from_string(source)
    return template.render(
        report=report,
        tr=tr,
        language=spoken(),
        # The signs of these zones' names are the reverse of what a reader expects.
        zone=report["timezone"].replace("Etc/GMT-", "UTC+").replace("Etc/GMT+", "UTC−"),
        periods=_periods(report),
        rows=_rows(report),
        scatter=_scatter(found),
        profile=_profile(found, window),
        sound=_sound(hearing) if hearing and hearing.measured.any() else None,
        complaints=report["complaints"][-SHOWN_COMPLAINTS:],
        letters=SHOWN_LETTERS,
        version=__version__,
    )
