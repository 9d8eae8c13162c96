"""The self-contained page that ``quietheat identify --plot`` writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quietheat.building.forecast import Prediction
from quietheat.building.identify import Identification
from quietheat.sources.tables import Table
from quietheat.testbed.report import page
from quietheat.testbed.report.page import Chart, Trace, axis, figure, numbers

_MEASURED, _FITTED, _UNSEEN = "measured", "predicted", "predicted, on unseen days"
_COLOURS = {_MEASURED: page.INK, _FITTED: page.BLUE, _UNSEEN: page.RED}
_DRIVE_TITLES = {"modulation": "Modulation", "heat_kw": "Heat, kW", "power_kw": "Power, kW"}
_ADVICE = {
    "good": "The controller can plan with this model.",
    "weak": "The controller can start from this model, but do not rely on its figures. A better log would help.",
    "unusable": "Do not run a house on this model. Mend the log, or start from the model of quietheat init.",
}
_ZONE_HINT = "--timezone shows the home's own clock."
_ROOM_PX, _INPUT_PX, _GAP_PX = 320, 110, 20


@dataclass(frozen=True)
class _Clock:
    """Where each row of the log lies on the time axis."""

    stamps: list[Any]
    title: str
    note: str = ""
    in_utc: bool = False
    """Whether the browser is to move the stamps to its own zone."""


def fit_page(found: Identification, table: Table, facts: Mapping[str, str]) -> str:
    """HTML with the verdict, all that the terminal warned of, a chart and the figures."""
    clock = _clock(found, table)
    return page.render(
        "fit.html",
        title="How well the model fits",
        subtitle=f"Fitted to {', '.join(file.name for file in table.files[:8])}{', ...' * (len(table.files) > 8)}",
        verdict=found.verdict,
        advice=_ADVICE[found.verdict.grade],
        warnings=[each for each in (*table.warnings, *found.warnings) if each not in found.verdict.reasons],
        key=[(colour, name) for name, colour in _COLOURS.items()],
        timeline=_chart(found, clock),
        clock_note=clock.note,
        facts=facts,
    )


def _clock(found: Identification, table: Table) -> _Clock:
    log = found.log
    if not table.dated:
        return _Clock(numbers(np.arange(len(log)) * log.step_minutes / 1440, 4), "Days from the log's start")
    times = pd.date_range(table.frame.index[0], periods=len(log), freq=pd.Timedelta(minutes=log.step_minutes))
    times = times.tz_convert(table.timezone or "UTC")
    stamps = list(times.strftime("%Y-%m-%d %H:%M"))
    if table.timezone:
        # The names of fixed zones have the opposite sign.
        name = f"UTC{times[0]:%z}"[:6] if table.timezone.startswith("Etc/GMT") else table.timezone
        return _Clock(stamps, f"Local time, {name}")
    if table.zone_assumed:
        return _Clock(stamps, "Time, as in the log")
    return _Clock(stamps, "Time, UTC", _ZONE_HINT, in_utc=True)


def _chart(found: Identification, clock: _Clock) -> Chart:
    log, zones, stamps = found.log, found.log.zones, clock.stamps
    traces: list[Trace] = []

    def add(row: int, name: str, x: object, y: object, **line: object) -> None:
        look = {"color": _COLOURS.get(name), "width": 1.4} | line
        traces.append({"x": x, "y": y, "name": name, "mode": "lines", "line": look, "yaxis": f"y{row or ''}"})

    rows = [0, *range(2, zones + 3)]  # Plotly's first axis has no number
    for zone in range(zones):
        add(rows[zone], _MEASURED, stamps, numbers(log.indoor_temp_c[:, zone], 3))
        for name, unseen in ((_FITTED, False), (_UNSEEN, True)):
            chosen = [each for each in found.predictions if (each.row >= found.test_row) == unseen]
            add(rows[zone], name, *_strands(chosen, stamps, zone))
    drive = _DRIVE_TITLES[found.model.driven_by]
    for values in getattr(log, found.model.driven_by).T:
        add(rows[-2], drive, stamps, numbers(values, 3), color=page.PURPLE, width=1, shape="hv")
    add(rows[-1], "outdoor", stamps, numbers(log.outdoor_temp_c), color=page.TEAL)

    titles = [f"Zone {zone + 1}, °C" if zones > 1 else "Indoor, °C" for zone in range(zones)]
    sizes_px = np.array([_ROOM_PX] * zones + [_INPUT_PX] * 2)
    bottoms_px = np.cumsum(sizes_px + _GAP_PX) - _GAP_PX
    domains = 1 - np.column_stack([bottoms_px, bottoms_px - sizes_px]) / bottoms_px[-1]
    y_axes = {
        f"yaxis{row or ''}": axis(title, domain=domain)
        for row, title, domain in zip(rows, [*titles, drive, "Outdoor, °C"], domains.tolist(), strict=True)
    }
    unseen_days = {
        "type": "rect",
        "x0": stamps[found.test_row],
        "x1": stamps[-1],
        "yref": "paper",
        "y0": 0,
        "y1": 1,
    }
    layout = {
        "xaxis": axis(clock.title, anchor=f"y{rows[-1]}", tickangle=0),
        "shapes": [unseen_days | {"fillcolor": page.RED, "opacity": 0.07, "line": {"width": 0}}],
        "meta": {"utc": clock.in_utc},
    }
    return Chart("", figure(traces, int(bottoms_px[-1]) + 80, showlegend=False, **layout, **y_axes))


def _strands(
    predictions: Sequence[Prediction], stamps: list[Any], zone: int
) -> tuple[list[Any], list[float | None]]:
    """Many predictions as one trace, broken by None."""
    x: list[Any] = []
    y: list[float | None] = []
    for each in predictions:
        x += [*stamps[each.row + 1 : each.row + 1 + len(each.indoor_temp_c)], None]
        y += [*numbers(each.indoor_temp_c[:, zone], 3), None]
    return x, y
