"""The report of one or a few closed loops over the same days."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import timedelta
from itertools import cycle
from typing import Any

import numpy as np

from quietheat import __version__
from quietheat.control.site import HeatPump
from quietheat.testbed.loop import Run, lowest_modulation
from quietheat.testbed.report import page
from quietheat.testbed.report.measures import MEASURES, change, score_rows
from quietheat.testbed.report.page import Chart, Trace, axis, figure, numbers, plain
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.scores import Scores, score
from quietheat.testbed.strategy import describe_noise
from quietheat.units import STEP, STEP_SECONDS, Floats

_NIGHT = "rgba(52, 72, 140, 0.13)"
_COLOURS = (page.TEAL, page.BLUE, page.PURPLE)
_CLOCK = "%Y-%m-%d %H:%M"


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
    order = list(dict.fromkeys([0, len(runs) - 1, *range(len(runs))]))
    low_dba = min(30.0, subject.column("ambient_noise_dba").min() - 6)
    high_dba = max(np.maximum(run.column("noise_dba"), run.column("ambient_noise_dba")).max() for run in runs)
    paid = [("Noise setting", describe_noise(subject.site))] if subject.statuses else []
    warned = [
        (f"Warnings: {run.name}", ", ".join(f"{code} ({count})" for code, count in run.warnings.items()))
        for run in runs
        if run.warnings
    ]
    return page.render(
        "runs.html",
        title=title,
        subtitle=subtitle(subject),
        cards=_cards(scores[-1], scores[0] if len(runs) > 1 else None, runs[0].name.lower()),
        key=[
            (page.INK, "street"),
            (page.TEAL, "heat pump, under the street"),
            (page.RED, "heat pump, louder than the street"),
            (_NIGHT, "night, 22:00 to 07:00"),
        ],
        levels=[_level_chart(runs[i], scores[i], [low_dba, float(high_dba) + 2]) for i in order],
        temperature=_temperature_chart(runs),
        modulation=_modulation_chart(runs),
        headings=["", *(run.name for run in runs)],
        rows=score_rows(scores, kpis=subject.scenario.band_c is None),
        facts=facts(subject, model) + paid + warned,
    )


def subtitle(run: Run) -> str:
    plant = "the emulator" if run.plant.startswith("emulator") else run.plant
    return f"Simulated on {plant}: {run.scenario.describe()}."


def _describe_unit(unit: HeatPump) -> str:
    curve = ", ".join(f"{level:g} dB at {speed:g}" for speed, level in unit.sound_dba)
    return f"off, or at modulation {lowest_modulation(unit):g} to 1; at the listener {curve}"


def _cards(scores: Scores, reference: Scores | None, against: str) -> list[tuple[str, str, str]]:
    cards = []
    for key, label, pattern, unit in (
        ("l_quiet_dba", "Level at night", "{} dB", "dB"),
        ("domination_h_per_day", "Above the street", "{} h/day", "h"),
        ("bill", "Metered bill", "€{}", "%"),
        ("discomfort_kh", "Discomfort", "{} K·h", "K·h"),
    ):
        measure, note = MEASURES[key], ""
        if reference:
            note = f"{change(measure.value(scores), measure.value(reference), unit)} on the {against}"
        cards.append((label, pattern.format(measure.text(scores)), note))
    return cards


def _series(scenario: Scenario, values: Floats, name: str, **look: Any) -> Trace:
    """Values at the steps' edges; one value a step is drawn as stairs."""
    stairs = len(values) == scenario.steps
    look["line"] = look.get("line", {"width": 0}) | {"shape": "hv" if stairs else "linear"}
    return {
        "x0": f"{scenario.start:{_CLOCK}}",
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
            "fillcolor": _NIGHT,
            "line": {"width": 0},
            "layer": "below",
        }
        for day in range(scenario.days + 2)
    ]
    time_axis = axis(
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


def _level_chart(run: Run, scores: Scores, range_dba: list[float]) -> Chart:
    unit_dba, street_dba = np.maximum(run.column("noise_dba"), 0), run.column("ambient_noise_dba")
    spoken = [f"{level:.1f} dB" if level else "off" for level in unit_dba]
    area = {"fill": "tozeroy"}
    traces = [
        _series(
            run.scenario,
            unit_dba,
            "heat pump",
            **area,
            fillcolor=page.RED,
            text=spoken,
            hovertemplate="%{text}",
        ),
        _series(
            run.scenario, np.minimum(unit_dba, street_dba), "", **area, fillcolor=page.TEAL, hoverinfo="skip"
        ),
        _series(
            run.scenario,
            street_dba,
            "street",
            line={"color": page.INK, "width": 1.5},
            hovertemplate="%{y:.1f} dB",
        ),
    ]
    return Chart(
        run.name,
        _timeline(
            run.scenario, traces, 175, yaxis=axis("dB(A)", range=range_dba, fixedrange=True), showlegend=False
        ),
        f"{scores.l_quiet_dba:.1f} dB at night · "
        f"above the street {scores.domination_h_per_day:.1f} h a day · €{scores.bill:.2f}",
    )


def _lines(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """The subject stands out, and the reference is grey."""
    lines = [{"color": colour, "width": 1.4} for colour, _ in zip(cycle(_COLOURS), runs, strict=False)][::-1]
    lines[0]["color"] = page.MUTED
    lines[-1] = {"color": page.TEAL, "width": 2.6}
    return lines


def _temperature_chart(runs: Sequence[Run]) -> Chart:
    scenario = runs[0].scenario
    min_c, max_c = runs[0].column("comfort_min_c"), runs[0].column("comfort_max_c")
    indoor_c = [np.append(run.column("indoor_temp_c"), run.final_indoor_temp_c) for run in runs]
    band = {"line": {"color": "#d9b56c", "width": 1}, "hoverinfo": "skip", "legendgroup": "band"}
    traces = [
        _series(scenario, min_c, "", **band, showlegend=False),
        _series(
            scenario, max_c, "comfort band", **band, fill="tonexty", fillcolor="rgba(240, 190, 90, 0.13)"
        ),
        *(
            _series(scenario, values, run.name, line=line, hovertemplate="%{y:.2f} °C")
            for run, values, line in zip(runs, indoor_c, _lines(runs), strict=True)
        ),
    ]
    shown_c = [
        float(min(np.min(indoor_c), min_c.max())) - 0.6,
        float(max(np.max(indoor_c), max_c.min())) + 0.6,
    ]
    return Chart("", _timeline(scenario, traces, 330, yaxis=axis("°C", range=shown_c)))


def _modulation_chart(runs: Sequence[Run]) -> Chart:
    scenario, subject = runs[0].scenario, runs[-1]
    traces = [
        _series(
            scenario, run.column("modulation"), run.name, line=line | {"width": 1.2}, hovertemplate="%{y:.2f}"
        )
        | (
            {"fill": "tozeroy", "fillcolor": "rgba(19, 135, 124, 0.35)"}
            if run is subject
            else {"visible": "legendonly"}
        )
        for run, line in zip(runs, _lines(runs), strict=True)
    ]
    price = {"line": {"color": page.AMBER, "width": 2}, "yaxis": "y2", "hovertemplate": "%{y:.3f} €/kWh"}
    traces.append(_series(scenario, subject.column("price_per_kwh"), "price", **price))
    price_axis = axis(
        "€/kWh", overlaying="y", side="right", showgrid=False, color=page.AMBER, tickmode="auto"
    )
    return Chart(
        "", _timeline(scenario, traces, 330, yaxis=axis("modulation", range=[0, 1.03]), yaxis2=price_axis)
    )
