"""What a feed asks of the cache, and what it gets."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from quietheat.sources.feeds.allowance import Allowance
from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.notices import FeedError


@dataclass(frozen=True)
class Lifetime:
    """Ages of a copy: from when it is renewed in the background, and until when it counts as current."""

    renew_s: float
    current_s: float


@dataclass(frozen=True)
class Query:
    """What a site wants, and how to get it. Keys may hold secrets, so they are never shown.

    A query with an allowance is shared among replicas, so the reprs of its keys must be the same in each.
    """

    name: str
    provider: Hashable = field(repr=False)
    source: Hashable = field(repr=False)
    period: Hashable  # copies of one source differ by this: the dates asked for, or a file's version
    load: Callable[[float], Grid]  # takes a deadline on time.monotonic
    lifetime: Callable[[Grid], Lifetime]
    stands_in: Callable[[Grid, float], bool]  # may this copy, so many seconds old, replace a failed fetch?
    allowance: Allowance | None = None
    patient_s: float | None = None  # set for work that cannot be cancelled: every attempt gets this long


@dataclass(frozen=True)
class Answer:
    """A current copy; or a fault, with an older copy if one may stand in."""

    grid: Grid | None
    age_s: float = 0.0
    fault: FeedError | None = None
