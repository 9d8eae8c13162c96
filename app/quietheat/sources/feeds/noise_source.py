"""The street's level from an HTTP source that speaks the protocol of ``quietheat noise-stub``."""

import httpx
import numpy as np
from pydantic import AwareDatetime, BaseModel, Field

from quietheat.sources.feeds.download import download, origin
from quietheat.sources.feeds.grid import Grid, Span, plausible, step_means, utc_text
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.query import Lifetime, Query
from quietheat.sources.feeds.settings import LEVEL_RANGE_DBA
from quietheat.units import DAY_S, STEP_MINUTES, STEPS_PER_DAY, Floats

LEVEL = "ambient_noise_dba"
LOW = "ambient_noise_low_dba"


class _Reply(BaseModel):
    start: AwareDatetime
    step_minutes: int = Field(STEP_MINUTES, ge=1, le=1440)
    ambient_noise_dba: list[float | None]
    ambient_noise_low_dba: list[float | None] | None = None
    typical: bool = False


def query(address: str, span: Span) -> Query:
    """Asked anew for each step, as it may follow a microphone; and for a day more, to bridge an outage."""
    url = httpx.URL(address)
    if url.path == "/":
        url = url.copy_with(path="/forecast")
    window = Span(span.start_s, (-(-span.steps // STEPS_PER_DAY) + 1) * STEPS_PER_DAY)
    return Query(
        name="the noise source",
        provider=("noise", origin(url)),
        source=str(url),
        period=window,
        load=lambda deadline_s: _load(url, window, deadline_s),
        lifetime=lambda _grid: Lifetime(900, 900),
        stands_in=lambda grid, age_s: age_s < DAY_S and grid.known(LEVEL, span) > 0,
    )


def _load(url: httpx.URL, window: Span, deadline_s: float) -> Grid:
    asked = httpx.QueryParams(start=utc_text(window.start_s), steps=window.steps, step_minutes=STEP_MINUTES)
    answer = download(url.copy_merge_params(asked), deadline_s)
    answer.require_success("; check ambient.url")
    reply = answer.json(_Reply)
    series = {LEVEL: _on_grid(reply, reply.ambient_noise_dba, window)}
    if np.isnan(series[LEVEL]).all():
        raise FeedError("feed_no_data", "sent no plausible level for these dates")
    if reply.ambient_noise_low_dba is not None:
        if len(reply.ambient_noise_low_dba) != len(reply.ambient_noise_dba):
            raise FeedError("feed_bad_reply", "sent arrays of different lengths")
        series[LOW] = np.minimum(_on_grid(reply, reply.ambient_noise_low_dba, window), series[LEVEL])
    return Grid(window.start_s, series, typical=reply.typical)


def _on_grid(reply: _Reply, levels_dba: list[float | None], window: Span) -> Floats:
    """Finer steps are averaged in decibels, which errs on the quiet side."""
    edges_s = reply.start.timestamp() + reply.step_minutes * 60 * np.arange(len(levels_dba) + 1)
    levels = plausible(levels_dba, *LEVEL_RANGE_DBA)
    inside = (edges_s[1:] > window.start_s) & (edges_s[:-1] < window.end_s)
    return step_means(zip(edges_s[:-1][inside], edges_s[1:][inside], levels[inside], strict=True), window)
