"""Charts of closed loops over time, with the nights shaded."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import cycle
from typing import Any

import numpy as np

from quietheat.testbed.loop import Run
from quietheat.testbed.report import page
from quietheat.testbed.report.page import Chart, Trace, axis, figure, numbers, plain
from quietheat.testbed.scenario import Scenario
from quietheat.units import STEP, STEP_SECONDS, Floats

NIGHT = "rgba(52, 72, 140, 0.13)"
# Beside the subject's teal. They differ in dash too, for print and for eyes that confuse colours.
_OTHERS = ((page.INK, "dot"), (page.ORANGE, "solid"), (page.PURPLE, "dash"))
_CLOCK = "%Y-%m-%d %H:%M"


def _series(run: Run, values: Floats, name: str, **look: Any) -> Trace:
    """Values at the steps' edges; one value a step is drawn as stairs."""
    stairs = len(values) == len(run.table)
    look["line"] = look.get("line", {"width": 0}) | {"shape": "hv" if stairs else "linear"}
    return {
        "x0": f"{run.scenario.start:{_CLOCK}}",
        "dx": STEP_SECONDS * 1000,
        "y": numbers(np.append(values, values[-1]) if stairs else values, 3),
        "name": plain(name),
        "mode": "lines",
        **look,
    }


def _timeline(scenario: Scenario, traces: list[Trace], height: int, **layout: Any) -> dict[str, Any]:
    start, end = scenario.start, scenario.start + scenario.steps * STEP
    nights = [
        {
            "type": "rect",
            "yref": "paper",
            "x0": f"{start.replace(hour=0) + timedelta(days=day, hours=-2):{_CLOCK}}",
            "x1": f"{start.replace(hour=0) + timedelta(days=day, hours=7):{_CLOCK}}",
            "y0": 0,
            "y1": 1,
            "fillcolor": NIGHT,
            "line": {"width": 0},
            "layer": "below",
        }
        for day in range(scenario.days + 2)
    ]
    time_axis = axis(
        "Local time, UTC+1",
        type="date",
        range=[f"{start:{_CLOCK}}", f"{end:{_CLOCK}}"],
        showgrid=False,
        tickangle=0,
        hoverformat="%a %e %b %H:%M",
        tickformatstops=[
            {"dtickrange": [None, 86_399_999], "value": "%H:%M\n%a %e %b"},
            {"dtickrange": [86_399_999, None], "value": "%a\n%e %b"},
        ],
    )
    margin = {"l": 48, "r": 24, "t": 8, "b": 36}
    return figure(
        traces, height, xaxis=time_axis, shapes=nights, hovermode="x unified", margin=margin, **layout
    )


def level_chart(run: Run, note: str, range_dba: list[float]) -> Chart:
    unit_dba, street_dba = np.maximum(run.column("noise_dba"), 0), run.column("ambient_noise_dba")
    spoken = [f"{level:.1f} dB" if level else "off" for level in unit_dba]
    area = {"fill": "tozeroy"}
    traces = [
        _series(
            run,
            unit_dba,
            "heat pump",
            **area,
            fillcolor=page.RED,
            text=spoken,
            hovertemplate="%{text}",
        ),
        _series(run, np.minimum(unit_dba, street_dba), "", **area, fillcolor=page.TEAL, hoverinfo="skip"),
        _series(
            run,
            street_dba,
            "street",
            line={"color": page.INK, "width": 1.5},
            hovertemplate="%{y:.1f} dB",
        ),
    ]
    if run.whole_unit:
        marks = np.where(run.column("hot_water_share") > 0, range_dba[0] + 2.5, 0.0)
        traces.append(_series(run, marks, "", **area, fillcolor=page.BLUE, hoverinfo="skip"))
    return Chart(
        run.name,
        _timeline(
            run.scenario, traces, 190, yaxis=axis("dB(A)", range=range_dba, fixedrange=True), showlegend=False
        ),
        note,
    )


def _lines(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """The subject stands out, and no two of the others look alike."""
    others = zip(cycle(_OTHERS), runs[:-1], strict=False)
    lines = [{"color": colour, "dash": dash, "width": 1.4} for (colour, dash), _ in others]
    return [*lines, {"color": page.TEAL, "width": 2.6}]


def temperature_chart(runs: Sequence[Run]) -> Chart:
    scenario = runs[0].scenario
    min_c, max_c = runs[0].column("comfort_min_c"), runs[0].column("comfort_max_c")
    indoor_c = [np.append(run.column("indoor_temp_c"), run.final_indoor_temp_c) for run in runs]
    band = {"line": {"color": "#d9b56c", "width": 1}, "hoverinfo": "skip", "legendgroup": "band"}
    traces = [
        _series(runs[0], min_c, "", **band, showlegend=False),
        _series(runs[0], max_c, "comfort band", **band, fill="tonexty", fillcolor="rgba(240, 190, 90, 0.13)"),
        *(
            _series(runs[0], values, run.name, line=line, hovertemplate="%{y:.2f} °C")
            for run, values, line in zip(runs, indoor_c, _lines(runs), strict=True)
        ),
    ]
    shown_c = [
        float(min(np.min(indoor_c), min_c.max())) - 0.6,
        float(max(np.max(indoor_c), max_c.min())) + 0.6,
    ]
    return Chart("", _timeline(scenario, traces, 330, yaxis=axis("°C", range=shown_c)))


def modulation_chart(runs: Sequence[Run]) -> Chart:
    scenario, subject = runs[0].scenario, runs[-1]
    traces = [
        _series(
            runs[0], run.column("modulation"), run.name, line=line | {"width": 1.2}, hovertemplate="%{y:.2f}"
        )
        | (
            {"fill": "tozeroy", "fillcolor": "rgba(19, 135, 124, 0.35)"}
            if run is subject
            else {"visible": "legendonly"}
        )
        for run, line in zip(runs, _lines(runs), strict=True)
    ]
    price = {"line": {"color": page.BLUE, "width": 2}, "yaxis": "y2", "hovertemplate": "%{y:.3f} €/kWh"}
    traces.append(_series(runs[0], subject.column("price_per_kwh"), "price", **price))
    price_axis = axis("€/kWh", overlaying="y", side="right", showgrid=False, color=page.BLUE, tickmode="auto")
    return Chart(
        "",
        _timeline(
            scenario,
            traces,
            330,
            yaxis=axis("share of full speed" if subject.whole_unit else "modulation", range=[0, 1.03]),
            yaxis2=price_axis,
        ),
    )


def flow_chart(runs: Sequence[Run]) -> Chart:
    """The water that goes to the house: a reading taken while the unit serves the tank is left out."""

    def flow_c(run: Run) -> Floats:
        to_tank = run.column("hot_water_share") > 0
        return np.where(to_tank | np.roll(to_tank, 1), np.nan, run.column("flow_temp_c"))

    return _water_chart(runs, [flow_c(run) for run in runs])


def tank_chart(runs: Sequence[Run]) -> Chart:
    return _water_chart(runs, [run.column("tank_temp_c") for run in runs])


def _water_chart(runs: Sequence[Run], temps_c: Sequence[Floats]) -> Chart:
    traces = [
        _series(run, np.append(values, np.nan), run.name, line=line, hovertemplate="%{y:.1f} °C")
        for run, values, line in zip(runs, temps_c, _lines(runs), strict=True)
    ]
    return Chart("", _timeline(runs[0].scenario, traces, 280, yaxis=axis("°C")))
