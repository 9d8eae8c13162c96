"""The self-contained page that ``quietheat identify --plot`` writes."""

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from quietheat.building.forecast import Prediction
from quietheat.building.identify import Identification

_MEASURED, _FITTED, _UNSEEN, _HEATING, _OUTDOOR = "#222222", "#3b82c4", "#d95f02", "#7a6bb0", "#1b9e77"
_DRIVE_TITLES = {"modulation": "Modulation", "heat_kw": "Heat, kW", "power_kw": "Power, kW"}

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>How well the model fits</title><link rel="icon" href="data:,">
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }}
th {{ text-align: left; vertical-align: top; padding-right: 1.5rem }}
li {{ color: #8a4b00 }}
</style></head><body>
<h1>How well the model fits</h1>
<table>{facts}</table><ul>{warnings}</ul>
<p>Each coloured line is a 24-hour prediction, given the weather and heating that followed. They start every
12 hours, and come from a fit that never saw the shaded days. The saved model was then fitted to all days.</p>
{chart}
</body></html>
"""


def fit_page(found: Identification, start: pd.Timestamp, facts: Mapping[str, str]) -> str:
    """HTML with the figures and a chart; `start` is the time of the log's first row."""
    return _PAGE.format(
        facts="".join(f"<tr><th>{escape(name)}<td>{escape(text)}" for name, text in facts.items()),
        warnings="".join(f"<li>{escape(warning)}" for warning in found.warnings),
        chart=_chart(found, start).to_html(full_html=False, config={"displaylogo": False}),
    )


def _chart(found: Identification, start: pd.Timestamp) -> go.Figure:
    log, zones = found.log, found.log.zones
    times = pd.date_range(start, periods=len(log), freq=pd.Timedelta(minutes=log.step_minutes))
    stamps = np.array(times.strftime("%Y-%m-%d %H:%M"), dtype=object)
    heights = [3] * zones + [1, 1]
    figure = make_subplots(len(heights), 1, shared_xaxes=True, row_heights=heights, vertical_spacing=0.03)

    def add(row: int, name: str, x: object, y: object, legend: bool = False, **line: object) -> None:
        trace = go.Scatter(x=x, y=y, name=name, mode="lines", legendgroup=name, showlegend=legend, line=line)
        figure.add_trace(trace, row=row, col=1)

    for zone in range(zones):
        add(zone + 1, "Measured", stamps, log.indoor_temp_c[:, zone], zone == 0, color=_MEASURED, width=1.5)
        for name, colour, unseen in (("Predicted", _FITTED, False), ("Predicted, unseen", _UNSEEN, True)):
            chosen = [each for each in found.predictions if (each.row >= found.test_row) == unseen]
            add(zone + 1, name, *_strands(chosen, stamps, zone), zone == 0, color=colour, width=1.3)
        figure.update_yaxes(title=f"Zone {zone + 1}, °C" if zones > 1 else "Indoor, °C", row=zone + 1)
    driven_by = found.model.driven_by
    for values in getattr(log, driven_by).T:
        add(zones + 1, _DRIVE_TITLES[driven_by], stamps, values, color=_HEATING, width=1, shape="hv")
    add(zones + 2, "Outdoor", stamps, log.outdoor_temp_c, color=_OUTDOOR, width=1.3)
    figure.update_yaxes(title=_DRIVE_TITLES[driven_by], row=zones + 1)
    figure.update_yaxes(title="Outdoor, °C", row=zones + 2)
    figure.update_xaxes(title="Time, UTC", row=zones + 2)
    figure.add_vrect(stamps[found.test_row], stamps[-1], fillcolor=_UNSEEN, opacity=0.07, line_width=0)
    figure.update_layout(
        template="plotly_white",
        height=120 * sum(heights) + 80,
        margin={"l": 60, "r": 10, "t": 30, "b": 50},
        legend={"orientation": "h", "y": 1.0, "yanchor": "bottom"},
    )
    return figure


def _strands(
    predictions: Sequence[Prediction], stamps: np.ndarray, zone: int
) -> tuple[list[str | None], list[float | None]]:
    """Many predictions as one trace, broken by None."""
    x: list[str | None] = []
    y: list[float | None] = []
    for each in predictions:
        x += [*stamps[each.row + 1 : each.row + 1 + len(each.indoor_temp_c)], None]
        y += [*each.indoor_temp_c[:, zone].round(3).tolist(), None]
    return x, y
