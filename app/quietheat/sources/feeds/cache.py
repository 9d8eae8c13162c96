"""The cache that all sites share, and the only place that decides when a provider is called.

A *source* is one thing to fetch (a place's weather, a zone's prices) and has at most one fetch in
flight. A *provider* is an API, host and credential, with one allowance of calls for all its sources.
Fetches run in threads of their own, so a caller can always leave on time.
"""

import logging
import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.notices import FeedError

MAX_SOURCES = 4096
PERIODS_KEPT = 3  # of each source
MAX_FLIGHTS = 256
MAX_FLIGHTS_PER_PROVIDER = 64
CONNECTIONS_PER_PROVIDER = 8
PATIENT_S = 30.0  # the time allowed to a fetch that may outlast its caller
MIN_ATTEMPT_S = 0.1
FIRST_BACKOFF_S = 5.0
MAX_BACKOFF_S = 300.0
MAX_STRETCH_S = 6 * 3600.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Allowance:
    """A token bucket: so many fetches at once, then one for each interval."""

    burst: float
    interval_s: float


@dataclass(frozen=True)
class Lifetime:
    """Ages of a copy: from when it is renewed in the background, and until when it counts as current."""

    renew_s: float
    current_s: float


@dataclass(frozen=True)
class Query:
    """What a site wants, and how to get it. Keys may hold secrets, so they are never shown."""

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


@dataclass
class _Provider:
    tokens: float
    counted_at_s: float
    paused_until_s: float = -math.inf
    sources: int = 0
    flights: int = 0
    connections: threading.Semaphore = field(
        default_factory=lambda: threading.Semaphore(CONNECTIONS_PER_PROVIDER)
    )


@dataclass
class _Flight:
    period: Hashable
    deadline_s: float
    done: threading.Event = field(default_factory=threading.Event)
    outcome: Grid | FeedError | None = None


@dataclass
class _Source:
    provider: _Provider
    copies: dict[Hashable, tuple[Grid, float]] = field(default_factory=dict)  # oldest first, with the time
    flight: _Flight | None = None
    fault: FeedError | None = None
    failures: int = 0
    retry_at_s: float = -math.inf
    empty_period: Hashable = None  # if the fault was a lack of data, which says nothing of other periods
    slow: bool = False


def _timed_out() -> FeedError:
    return FeedError("feed_timeout", "did not answer in time")


class SharedCache:
    """Thread-safe. ``clock`` gives the seconds by which copies age; waits always use real time."""

    def __init__(self, clock: Callable[[], float], max_sources: int = MAX_SOURCES) -> None:
        self._clock = clock
        self._max_sources = max_sources
        self._lock = threading.Lock()
        self._sources: OrderedDict[tuple[Hashable, Hashable], _Source] = OrderedDict()
        self._providers: dict[Hashable, _Provider] = {}
        self._flights = 0
        self._closed = False

    def __len__(self) -> int:
        return len(self._sources)

    def close(self) -> None:
        """Release whoever waits, and fetch no more. Fetches under way end by their own deadlines."""
        with self._lock:
            self._closed = True
            for source in self._sources.values():
                if source.flight:
                    source.flight.outcome = FeedError("feed_unavailable", "was not waited for: shutting down")
                    source.flight.done.set()
                    source.flight = None

    def get(self, query: Query, timeout_s: float) -> Answer:
        """The best answer to be had within the time."""
        leave_at_s = time.monotonic() + timeout_s
        while True:
            with self._lock:
                source = self._source(query)
                self._expire(query, source)
                if answer := self._current(query, source):
                    return answer
                flight = source.flight or self._launch(query, source, leave_at_s)
                if isinstance(flight, FeedError):
                    return self._stand_in(query, source, flight)
            flight.done.wait(max(0.0, min(leave_at_s, flight.deadline_s) - time.monotonic()))
            with self._lock:
                self._expire(query, source)
                if isinstance(flight.outcome, FeedError) and flight.period == query.period:
                    return self._stand_in(query, source, flight.outcome)
                if isinstance(flight.outcome, Grid) and flight.period == query.period:
                    return Answer(flight.outcome)
                if time.monotonic() >= leave_at_s:
                    return self._stand_in(query, source, _timed_out())

    def _source(self, query: Query) -> _Source:
        key = (query.provider, query.source)
        if key not in self._sources:
            burst = query.allowance.burst if query.allowance else 0.0
            provider = self._providers.setdefault(query.provider, _Provider(burst, self._clock()))
            provider.sources += 1
            self._sources[key] = _Source(provider)
            if len(self._sources) > self._max_sources:
                (provider_key, _), dropped = self._sources.popitem(last=False)
                dropped.provider.sources -= 1
                if not dropped.provider.sources:
                    del self._providers[provider_key]
        self._sources.move_to_end(key)
        return self._sources[key]

    def _current(self, query: Query, source: _Source) -> Answer | None:
        if query.period not in source.copies:
            return None
        grid, fetched_at_s = source.copies[query.period]
        age_s = self._clock() - fetched_at_s
        lifetime = query.lifetime(grid)
        # Many sources renew less often, so that each gets its turn within the provider's allowance.
        round_s = source.provider.sources * query.allowance.interval_s if query.allowance else 0.0
        stretch_s = max(0.0, min(round_s, MAX_STRETCH_S) - lifetime.renew_s)
        if not 0 <= age_s < lifetime.current_s + stretch_s:
            return None
        if age_s >= lifetime.renew_s + stretch_s and not source.flight:
            self._launch(query, source, math.inf)
        return Answer(grid, age_s)

    def _stand_in(self, query: Query, source: _Source, fault: FeedError) -> Answer:
        for grid, fetched_at_s in reversed(source.copies.values()):
            age_s = max(0.0, self._clock() - fetched_at_s)
            if query.stands_in(grid, age_s):
                return Answer(grid, age_s, fault)
        return Answer(None, fault=fault)

    def _objection(self, query: Query, source: _Source) -> FeedError | None:
        """Why the provider must not be called now; if it may, the call is counted."""
        provider, now_s = source.provider, self._clock()
        if self._closed:
            return FeedError("feed_unavailable", "was not asked: shutting down")
        if now_s < provider.paused_until_s:
            left_s = math.ceil(provider.paused_until_s - now_s)
            return FeedError("feed_rate_limited", f"asked for a pause, which lasts another {left_s} s")
        if now_s < source.retry_at_s and source.empty_period in (None, query.period):
            return source.fault
        if self._flights >= MAX_FLIGHTS or provider.flights >= MAX_FLIGHTS_PER_PROVIDER:
            return FeedError("feed_rate_limited", "was not asked: too many fetches are under way")
        if query.allowance:
            earned = max(0.0, now_s - provider.counted_at_s) / query.allowance.interval_s
            provider.tokens = min(query.allowance.burst, provider.tokens + earned)
            provider.counted_at_s = now_s
            if provider.tokens < 1:
                return FeedError("feed_rate_limited", "was not asked: its allowance of calls is used up")
            provider.tokens -= 1
        return None

    def _launch(self, query: Query, source: _Source, leave_at_s: float) -> _Flight | FeedError:
        if objection := self._objection(query, source):
            return objection
        # An attempt ends when its caller leaves, so that one hung connection does not hold up the next
        # call. The attempt after a time-out may run on, or a provider that is merely slow would never do.
        deadline_s = time.monotonic() + (query.patient_s or PATIENT_S)
        if not (query.patient_s or source.slow or leave_at_s - time.monotonic() < MIN_ATTEMPT_S):
            deadline_s = min(deadline_s, leave_at_s)
        flight = _Flight(query.period, deadline_s)
        try:
            threading.Thread(target=self._fly, args=(query, source, flight), name="feed", daemon=True).start()
        except RuntimeError:
            return FeedError("feed_unavailable", "was not asked: no thread could be started")
        source.flight = flight
        source.provider.flights += 1
        self._flights += 1
        return flight

    def _fly(self, query: Query, source: _Source, flight: _Flight) -> None:
        outcome: Grid | FeedError = _timed_out()
        connections = source.provider.connections
        if connections.acquire(timeout=max(0.0, flight.deadline_s - time.monotonic())):
            try:
                if self._clock() < source.provider.paused_until_s:  # a 429 came while this one queued
                    raise FeedError("feed_rate_limited", "asked for a pause")
                outcome = query.load(flight.deadline_s)
            except FeedError as error:  # copied, since its traceback would keep the reply in memory
                outcome = FeedError(error.code, str(error))
                if error.pause_s:
                    source.provider.paused_until_s = self._clock() + error.pause_s
            except Exception as error:  # whatever a reply does to a parser, the heating goes on
                outcome = FeedError("feed_bad_reply", f"could not be understood ({type(error).__name__})")
            finally:
                connections.release()
        with self._lock:
            source.provider.flights -= 1
            self._flights -= 1
            if source.flight is flight:
                self._settle(query, source, flight, outcome)

    def _expire(self, query: Query, source: _Source) -> None:
        """Give up on an overdue fetch, even if its thread is stuck, as in a name lookup."""
        if source.flight and time.monotonic() >= source.flight.deadline_s:
            self._settle(query, source, source.flight, _timed_out())

    def _settle(self, query: Query, source: _Source, flight: _Flight, outcome: Grid | FeedError) -> None:
        if isinstance(outcome, FeedError):
            source.fault, source.slow = outcome, outcome.code == "feed_timeout"
            source.empty_period = flight.period if outcome.code == "feed_no_data" else None
            source.failures += 1
            if source.failures > 1:  # a single failure is retried by the very next call
                backoff_s = FIRST_BACKOFF_S * 2 ** min(source.failures - 2, 16)
                source.retry_at_s = self._clock() + min(backoff_s, MAX_BACKOFF_S)
            else:
                _log.warning("%s %s", query.name, outcome)
        else:
            source.fault, source.slow, source.failures = None, False, 0
            source.copies.pop(flight.period, None)
            source.copies[flight.period] = (outcome, self._clock())
            if len(source.copies) > PERIODS_KEPT:
                del source.copies[next(iter(source.copies))]
        source.flight, flight.outcome = None, outcome
        flight.done.set()
