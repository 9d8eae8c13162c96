"""The report of a sweep: the plots and the table of Li et al. 2025, with the meter beside their proxy."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from quietheat.control.site import NoiseCost
from quietheat.control.values import Status
from quietheat.testbed.experiment import OpenLoop
from quietheat.testbed.loop import Run
from quietheat.testbed.report import page
from quietheat.testbed.report.measures import KPIS, MEASURES, NO_VALUE, Measure, change
from quietheat.testbed.report.page import Chart, Trace, axis, figure, numbers
from quietheat.testbed.report.runs import facts, subtitle
from quietheat.testbed.scores import Scores, score
from quietheat.testbed.sweep import Sweep
from quietheat.units import STEPS_PER_DAY

_PUBLISHED = {
    "ratio": ("−24.09 %", "−30.43 %", "+8.89 %", "−0.74 dB", "−1.51 dB", "−1.54 h", "2.17 s"),
    "excess": ("−84.48 %", "−39.38 %", "+3.50 %", "−2.60 dB", "−6.15 dB", "−3.39 h", "0.87 s"),
}
"""From arXiv:2504.04182, in the order of `_PUBLISHED_ROWS`."""
_PUBLISHED_ROWS = (
    "Noise cost", "Real noise cost", "Proxy cost", "L_den", "L_quiet", "Domination time", "Mean solve time",
)  # fmt: skip
_CHANGES = (
    ("real_noise_cost", "%", 1),
    ("proxy_cost", "%", 1),
    ("bill", "%", 1),
    ("seasonal_cop", "", 2),
    ("l_den_dba", "dB", 2),
    ("l_quiet_dba", "dB", 2),
    ("domination_h_per_day", "h", 2),
    ("discomfort_kh", "K·h", 2),
)
_LISTED = (
    "proxy_cost", "bill", "seasonal_cop", "noise_cost_ratio", "noise_cost_excess", "real_noise_cost",
    "l_den_dba", "l_quiet_dba", "domination_h_per_day", "discomfort_kh", "starts_per_day", "solve_mean_ms",
)  # fmt: skip


def every_run(sweep: Sweep) -> list[Run]:
    weighted = [run for runs in sweep.weighted.values() for run in runs]
    return [sweep.thermostat, sweep.baseline, sweep.cheapest, *weighted]


def sweep_csv(sweep: Sweep) -> str:
    """A row for each run. Cost and weight are blank where they do not apply."""
    rows = []
    for run in every_run(sweep):
        scores, noise = score(run), run.site.noise
        figures = {key: value for key, value in scores.to_dict().items() if not isinstance(value, dict)}
        rows.append(
            {
                "run": run.name,
                "cost": noise.cost if noise.weight else None,
                "weight": None if run in (sweep.thermostat, sweep.baseline) else noise.weight,
                **figures,
                **{f"steps_{status}": scores.statuses.get(status, 0) for status in Status},
                **{kpi.key: kpi.value(scores) for kpi in KPIS},
            }
        )
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def best_table(sweep: Sweep) -> tuple[list[str], list[list[str]]]:
    """Headings and rows of the paper's table: each cost at its quietest weight, against weight 0."""
    reference = score(sweep.cheapest)
    headings, columns = [""], []
    for cost, runs in sweep.weighted.items():
        best = min(runs, key=lambda run: score(run).noise_cost(cost))
        scores = score(best)
        ours = {
            "Weight η": f"{best.site.noise.weight:g}",
            "Noise cost": change(scores.noise_cost(cost), reference.noise_cost(cost), "%"),
        }
        for key, unit, digits in _CHANGES:
            measure = MEASURES[key]
            ours[measure.label] = change(measure.value(scores), measure.value(reference), unit, digits)
        ours["Mean solve time"] = f"{(scores.solve_mean_ms or 0) / 1000:.2f} s"
        headings.append(cost)
        columns.append(ours)
        if cost in _PUBLISHED:
            headings.append(f"{cost}, published")
            columns.append(dict(zip(_PUBLISHED_ROWS, _PUBLISHED[cost], strict=True)))
    return headings, [[label, *(column.get(label, NO_VALUE) for column in columns)] for label in columns[0]]


def runs_table(sweep: Sweep, keys: Sequence[str] = _LISTED) -> tuple[list[str], list[list[str]]]:
    rows = []
    for run in every_run(sweep):
        scores = score(run)
        rows.append([run.name.partition(", ")[2] or run.name, *(MEASURES[key].text(scores) for key in keys)])
    return ["", *(MEASURES[key].heading for key in keys)], rows


def sweep_page(sweep: Sweep, predictions: Mapping[str, OpenLoop], model: str) -> str:
    best_headings, best_rows = best_table(sweep)
    headings, rows = runs_table(sweep)
    controller = sweep.cheapest.name.partition(", ")[0]
    return page.render(
        "sweep.html",
        title=f"What quiet costs: the {controller.lower()}",
        subtitle=subtitle(sweep.cheapest),
        best_headings=best_headings,
        best_rows=best_rows,
        published=any(cost in _PUBLISHED for cost in sweep.weighted),
        costs=[(cost, *_cost_charts(sweep, cost)) for cost in sweep.weighted],
        key=[(page.TEAL, controller.lower()), (page.AMBER, "thermostat"), (page.PURPLE, "paper's baseline")],
        predictions=[_prediction_chart(title, each) for title, each in predictions.items()],
        headings=headings,
        rows=rows,
        facts=facts(sweep.cheapest, model),
    )


def _cost_charts(sweep: Sweep, cost: NoiseCost) -> tuple[list[Chart], list[Chart]]:
    runs = (sweep.cheapest, *sweep.weighted[cost])
    points = {f"{run.site.noise.weight:g}": score(run) for run in runs}
    marks = [
        ("thermostat", score(sweep.thermostat), page.AMBER, "square"),
        ("baseline", score(sweep.baseline), page.PURPLE, "diamond"),
    ]
    own = Measure(f"noise_cost_{cost}", "Noise cost", "", 0)
    noises = [*([own] if cost in _PUBLISHED else []), MEASURES["real_noise_cost"]]
    trade_offs = [
        _trade_off(points, marks, MEASURES[money], noise)
        for noise in noises
        for money in ("proxy_cost", "bill")
    ]
    keys = ("l_den_dba", "l_quiet_dba", "domination_h_per_day", "proxy_cost", "bill", "seasonal_cop")
    return trade_offs, [_trend(points, marks, MEASURES[key]) for key in keys]


_Mark = tuple[str, Scores, str, str]


def _values(measure: Measure, scores: Sequence[Scores]) -> list[float | None]:
    return numbers(np.array([measure.value(each) for each in scores], dtype=np.float64), 3)


def _curve(**data: Any) -> Trace:
    return {"name": "controller", "mode": "lines+markers", "line": {"color": page.TEAL}, **data}


def _trade_off(points: dict[str, Scores], marks: list[_Mark], x: Measure, y: Measure) -> Chart:
    scores = list(points.values())
    curve = _curve(
        x=_values(x, scores),
        y=_values(y, scores),
        mode="lines+markers+text",
        text=[
            f"η = {weight}" if index in (0, len(points) - 1) else "" for index, weight in enumerate(points)
        ],
        textposition="top center",
        hovertext=[f"η = {weight}" for weight in points],
        cliponaxis=False,
    )
    marked = [
        {
            "x": _values(x, [each]),
            "y": _values(y, [each]),
            "name": name,
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 11},
        }
        for name, each, colour, symbol in marks
    ]
    layout = figure([curve, *marked], 280, xaxis=axis(x.heading), yaxis=axis(y.heading), showlegend=False)
    return Chart(f"{y.label} against {x.label.lower()}", layout)


def _trend(points: dict[str, Scores], marks: list[_Mark], y: Measure) -> Chart:
    weights = list(points)
    marked = [
        {
            "x": [weights[0], weights[-1]],
            "y": _values(y, [each, each]),
            "name": name,
            "mode": "lines",
            "line": {"color": colour, "dash": "dash", "width": 1.5},
        }
        for name, each, colour, _ in marks
    ]
    traces = [_curve(x=weights, y=_values(y, list(points.values()))), *marked]
    layout = figure(traces, 210, xaxis=axis("η", type="category"), yaxis=axis(y.unit), showlegend=False)
    return Chart(f"{y.label} against η", layout)


def _prediction_chart(title: str, prediction: OpenLoop) -> Chart:
    traces = [
        {"x0": 0, "dx": 1 / STEPS_PER_DAY, "y": numbers(values), "name": name, "line": {"color": colour}}
        for name, values, colour in (
            ("measured", prediction.measured_c, page.INK),
            ("predicted", prediction.predicted_c, page.TEAL),
        )
    ]
    layout = figure(
        traces, 260, xaxis=axis("days", hoverformat=".2f"), yaxis=axis("°C"), hovermode="x unified"
    )
    return Chart(title, layout, f"mean absolute error {prediction.mae_k:.2f} K")
