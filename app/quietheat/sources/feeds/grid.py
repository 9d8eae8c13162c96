"""Series on the controller's 15-minute grid, whatever step they arrived in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from quietheat.sources.feeds.notices import FeedError
from quietheat.units import STEP_MINUTES, STEP_SECONDS, STEPS_PER_DAY, Floats, Ints

_ABSURD = 1e12  # in any unit; sums of larger values could overflow

Interval = tuple[float, float, float]  # start and end in Unix seconds, and the value that holds between


@dataclass(frozen=True)
class Span:
    """Consecutive steps, the first of which starts at a quarter-hour in Unix seconds."""

    start_s: int
    steps: int

    @classmethod
    def at(cls, start: datetime, steps: int) -> "Span":
        """From the step that contains ``start``."""
        if start.tzinfo is None:
            raise ValueError("start needs a time zone")
        return cls(int(start.timestamp() // STEP_SECONDS) * STEP_SECONDS, steps)

    @property
    def end_s(self) -> int:
        return self.start_s + self.steps * STEP_SECONDS

    @property
    def unix_s(self) -> Ints:
        return np.arange(self.start_s, self.end_s, STEP_SECONDS, dtype=np.int64)

    @property
    def days_to_fetch(self) -> int:
        """Whole days, so that most horizons share a copy; and one spare, to bridge an outage."""
        return max(2, -(-self.steps // STEPS_PER_DAY)) + 1


@dataclass(frozen=True)
class Grid:
    """Named series that start together. They are shared between sites, so readers get copies."""

    start_s: int
    series: Mapping[str, Floats]
    typical: bool = False  # the source says that these are neither measured nor learned on site

    def take(self, name: str, span: Span) -> Floats:
        """The values over a span; NaN where there are none."""
        taken = np.full(span.steps, np.nan)
        held = self.series.get(name, taken[:0])
        index = (span.unix_s - self.start_s) // STEP_SECONDS
        inside = (index >= 0) & (index < len(held))
        taken[inside] = held[index[inside]]
        return taken

    def known(self, name: str, span: Span) -> int:
        """How many steps of the span have a value."""
        return int(np.isfinite(self.take(name, span)).sum())


def step_means(intervals: Iterable[Interval], span: Span) -> Floats:
    """The mean over each step, to the minute; NaN unless all of it is covered. Later intervals win."""
    minutes = np.full(span.steps * STEP_MINUTES, np.nan)
    for start_s, end_s, value in intervals:
        first, last = (min(max(float(s) - span.start_s, 0) / 60, minutes.size) for s in (start_s, end_s))
        minutes[round(first) : round(last)] = value if abs(value) < _ABSURD else np.nan
    return np.asarray(minutes.reshape(-1, STEP_MINUTES).mean(axis=1).round(9))


def plausible(values: Sequence[float | None] | Floats, low: float, high: float) -> Floats:
    """As an array, with NaN for nulls and for whatever lies outside the bounds."""
    array = np.array(values, dtype=np.float64)
    return np.where((array >= low) & (array <= high), array, np.nan)


def require_parallel(stamps_s: Floats, *series: Sequence[object]) -> None:
    if any(len(values) != len(stamps_s) for values in series):
        raise FeedError("feed_bad_reply", "sent arrays of different lengths")
    if not ((np.abs(stamps_s) < _ABSURD).all() and (np.diff(stamps_s) > 0).all()):
        raise FeedError("feed_bad_reply", "sent time stamps out of order, or of no date")


def utc_text(unix_s: float, layout: str = "%Y-%m-%dT%H:%M:%SZ") -> str:
    return datetime.fromtimestamp(unix_s, UTC).strftime(layout)
