"""What the pages share: the template engine, and Plotly figures as plain data."""

import html
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike
from plotly.offline import get_plotlyjs

from quietheat import __version__

Trace = dict[str, Any]

INK, MUTED, GRID = "#1d2733", "#66717e", "#e7eaee"
TEAL, RED, AMBER, BLUE, PURPLE = "#13877c", "#e0482f", "#c98500", "#3b6fd4", "#8a56c2"
ORANGE = "#f07f13"


@dataclass(frozen=True)
class Chart:
    title: str
    figure: dict[str, Any]
    note: str = ""


def numbers(values: ArrayLike, digits: int = 2) -> list[float | None]:
    """For JSON, which has no infinity or NaN."""
    rounded = np.round(np.asarray(values, dtype=np.float64), digits).tolist()
    return [value if np.isfinite(value) else None for value in rounded]


def plain(text: str) -> str:
    """Plotly reads tags in its labels."""
    return html.escape(text, quote=False)


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    look = {"gridcolor": GRID, "zeroline": False, "automargin": True}
    return look | {"title": {"text": title, "standoff": 6}} | settings


def figure(traces: list[Trace], height: int, **layout: Any) -> dict[str, Any]:
    look = {
        "height": height,
        "margin": {"l": 48, "r": 20, "t": 16, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": MUTED},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"color": INK}},
    }
    return {"data": traces, "layout": look | layout}


def render(template: str, **values: Any) -> str:
    """A page that needs no other file and no network."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plotly_js = Markup(get_plotlyjs())
    return environment.get_template(template).render(plotly_js=plotly_js, version=__version__, **values)
