"""The copies that all sites share, and the only place that decides when a source is fetched.

A *source* is one thing to fetch: a place's weather, a zone's prices. A *provider* is an API and host, with one
allowance and one line for all its sources. The lock is never held over a fetch, or over a call to the store.
"""

import logging
import math
import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field

from quietheat.sources.feeds import sharing
from quietheat.sources.feeds.allowance import Allowance, Gate
from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.line import Line
from quietheat.sources.feeds.notices import FeedError, timed_out
from quietheat.sources.feeds.query import Answer, Lifetime, Query
from quietheat.sources.feeds.sharing import CLOCK_SKEW_S, Copy, Store, record_key

MAX_SOURCES = 4096
PERIODS_KEPT = 3  # of each source
MOST_AWAITED = 16
FIRST_BACKOFF_S = 5.0
MAX_BACKOFF_S = 300.0
MAX_STRETCH_S = 6 * 3600.0
_UNLIMITED = Allowance(burst=math.inf, interval_s=1.0, connections=64)

_log = logging.getLogger(__name__)


@dataclass
class _Provider:
    line: Line
    sources: int = 0


@dataclass
class _Source:
    provider: _Provider
    copies: dict[Hashable, tuple[Grid, float]] = field(default_factory=dict)  # oldest first, with the time
    # The periods of calls that have yet to read their copy: simulated sites that share a source differ in their dates.
    awaited: deque[Hashable] = field(default_factory=lambda: deque(maxlen=MOST_AWAITED))
    tried_at_s: float = -math.inf
    fault: FeedError | None = None
    failures: int = 0
    retry_at_s: float = -math.inf
    empty_period: Hashable = None  # if the fault was a lack of data, which says nothing of other periods

    def fault_for(self, period: Hashable) -> FeedError | None:
        return self.fault if self.empty_period in (None, period) else None

    def keep(self, period: Hashable, grid: Grid, fetched_at_s: float) -> None:
        self.tried_at_s = fetched_at_s
        self.fault, self.failures, self.retry_at_s = None, 0, -math.inf
        self.copies.pop(period, None)
        self.copies[period] = (grid, fetched_at_s)
        for older in list(self.copies)[:-PERIODS_KEPT]:
            if older not in self.awaited:
                del self.copies[older]

    def fail(self, period: Hashable, fault: FeedError, now_s: float) -> None:
        self.tried_at_s, self.fault, self.failures = now_s, fault, self.failures + 1
        self.empty_period = period if fault.code == "feed_no_data" else None
        # A single failure is retried by the very next call. "Nothing for these dates" is an answer, and is not.
        if self.failures > 1 or fault.code == "feed_no_data":
            backoff_s = FIRST_BACKOFF_S * 2 ** min(max(self.failures - 2, 0), 16)
            self.retry_at_s = now_s + min(backoff_s, MAX_BACKOFF_S)


@dataclass(frozen=True)
class _Fetch:
    """One query of one source, as a line needs it."""

    query: Query
    source: _Source
    clock: Callable[[], float]
    lock: threading.RLock
    store: Store | None

    @property
    def key(self) -> str:
        return record_key("copy", self.query.provider, self.query.source, self.query.period)

    def held(self) -> tuple[Answer, Lifetime] | None:
        """The copy for this very period, and how long it lasts."""
        if not (copy := self.source.copies.get(self.query.period)) or (age_s := self.clock() - copy[1]) < 0:
            return None
        lifetime, allowance = self.query.lifetime(copy[0]), self.query.allowance
        # Many sources renew less often, so that each gets its turn within the provider's allowance.
        round_s = self.source.provider.sources * allowance.interval_s if allowance else 0.0
        stretch_s = max(0.0, min(round_s, MAX_STRETCH_S) - lifetime.renew_s)
        return Answer(copy[0], age_s), Lifetime(lifetime.renew_s + stretch_s, lifetime.current_s + stretch_s)

    def current(self) -> Answer | None:
        return held[0] if (held := self.held()) and held[0].age_s < held[1].current_s else None

    def is_due(self) -> bool:
        return not (held := self.held()) or held[0].age_s >= held[1].renew_s

    def tried_at_s(self) -> float:
        return self.source.tried_at_s

    def is_slow(self) -> bool:
        return self.source.fault is not None and self.source.fault.code == "feed_timeout"

    def borrow(self) -> bool:
        copy, now_s = sharing.read(self.store, self.key, Copy), self.clock()
        if copy is None or copy.fetched_at_s > now_s + CLOCK_SKEW_S:
            return False
        with self.lock:
            own = self.source.copies.get(self.query.period)
            # Two times within the skew of each other are taken for the same fetch.
            if own and copy.fetched_at_s - CLOCK_SKEW_S <= own[1] <= now_s:
                return False
            self.source.keep(self.query.period, copy.grid, min(copy.fetched_at_s, now_s))
        return True

    def load(self, deadline_s: float) -> Grid | FeedError:
        try:
            return self.query.load(deadline_s)
        except FeedError as error:  # copied, since its traceback would keep the reply in memory
            return FeedError(error.code, str(error), error.pause_s)
        except Exception as error:  # whatever a reply does to a parser, the heating goes on
            return FeedError("feed_bad_reply", f"could not be understood ({type(error).__name__})")

    def settle(self, outcome: Grid | FeedError) -> None:
        if isinstance(outcome, Grid):
            self.source.keep(self.query.period, outcome, self.clock())
            return
        if not self.source.failures:
            _log.warning("%s %s", self.query.name, outcome)
        self.source.fail(self.query.period, outcome, self.clock())

    def publish(self, grid: Grid) -> None:
        sharing.update(self.store, self.key, Copy, lambda _: Copy.of(grid, self.clock()))


class SharedCache:
    """Thread-safe. ``clock`` gives the seconds by which copies age; waits always use real time."""

    def __init__(
        self, clock: Callable[[], float], max_sources: int = MAX_SOURCES, store: Store | None = None
    ) -> None:
        self._clock, self._max_sources, self._store = clock, max_sources, store
        self._lock = threading.RLock()
        self._sources: OrderedDict[tuple[Hashable, Hashable], _Source] = OrderedDict()
        self._providers: dict[Hashable, _Provider] = {}
        self._closed: FeedError | None = None

    def __len__(self) -> int:
        return len(self._sources)

    def close(self) -> None:
        """Release whoever waits, and fetch no more."""
        with self._lock:
            self._closed = FeedError("feed_unavailable", "was not waited for: shutting down")
            for provider in self._providers.values():
                provider.line.close()

    def begin(self, query: Query, timeout_s: float) -> Future[None] | None:
        """Put the source in line if it is due. Returns what to wait for, unless there is a current copy."""
        with self._lock:
            fetch = self._fetch(query)
            fetch.source.awaited.append(query.period)
            if self._closed or not fetch.is_due():
                return None
            source, key = fetch.source, fetch.key
            source.provider.line.expire(key)
            if 0 < source.retry_at_s - self._clock() <= MAX_BACKOFF_S and source.fault_for(query.period):
                return None
            current = fetch.current()
            asked = source.provider.line.ask(key, fetch, 0 if current else timeout_s, query.patient_s)
            if isinstance(asked, FeedError):
                fetch.settle(asked)
                return None
            return None if current else asked

    def peek(self, query: Query) -> Answer:
        """The best answer at hand."""
        with self._lock:
            fetch = self._fetch(query)
            if query.period in fetch.source.awaited:
                fetch.source.awaited.remove(query.period)
            if answer := fetch.current():
                return answer
            source, key = fetch.source, fetch.key
            source.provider.line.expire(key)
            fault = self._closed or source.provider.line.refusal(key) or source.fault_for(query.period)
            for grid, fetched_at_s in reversed(source.copies.values()):
                if query.stands_in(grid, age_s := max(0.0, self._clock() - fetched_at_s)):
                    return Answer(grid, age_s, fault or timed_out())
            return Answer(None, fault=fault or timed_out())

    def get(self, query: Query, timeout_s: float) -> Answer:
        """The best answer to be had within the time."""
        if pending := self.begin(query, timeout_s):
            wait([pending], timeout_s)
        return self.peek(query)

    def _fetch(self, query: Query) -> _Fetch:
        key, store = (query.provider, query.source), self._store if query.allowance else None
        if key not in self._sources:
            if query.provider not in self._providers:
                allowance = query.allowance or _UNLIMITED
                gate = Gate(record_key("allowance", query.provider), allowance, self._clock, store)
                self._providers[query.provider] = _Provider(
                    Line(gate, allowance.connections, self._clock, self._lock)
                )
            self._providers[query.provider].sources += 1
            self._sources[key] = _Source(self._providers[query.provider])
            if len(self._sources) > self._max_sources:
                (provider_key, _), dropped = self._sources.popitem(last=False)
                dropped.provider.sources -= 1
                if not dropped.provider.sources:
                    self._providers.pop(provider_key).line.close()
        self._sources.move_to_end(key)
        return _Fetch(query, self._sources[key], self._clock, self._lock, store)
