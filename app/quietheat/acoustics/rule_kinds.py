"""How each kind of legal rule rates a schedule, and the per-step caps that are enough to pass it.

A rule averages over an hour or a night, but a plan is made afresh every step. So each cap is the level that
could be held throughout: a schedule within the caps always passes, and one that breaks a cap still may.
"""

from abc import ABC, abstractmethod
from collections.abc import Container
from dataclasses import dataclass
from datetime import date, tzinfo
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from quietheat.acoustics.levels import level_for_emergence_dba, mix_dba, subtract_dba
from quietheat.acoustics.metrics import grouped_leq_dba
from quietheat.acoustics.periods import SUNDAY, Window, clock_hours, local_weekdays
from quietheat.units import STEP_SECONDS, Bools, Floats, Ints

_TOLERANCE_DB = 0.005
_WORKDAY_REST = tuple(map(Window.parse, ("06-07", "20-22")))
_SUNDAY_REST = tuple(map(Window.parse, ("06-09", "13-15", "20-22")))
_REST_SURCHARGE_DB = 6.0


@dataclass(frozen=True)
class Period:
    """A part of the day with its own limit, and the interval over which the rule averages in it."""

    name: str
    window: Window
    limit_db: float
    interval: Literal["period", "hour", "quarter-hour", "sample"] = "period"
    surcharge_db: float = 0.0

    def labels(self, unix_s: Ints, zone: tzinfo) -> Ints:
        """One label for all the samples of an interval."""
        if self.interval == "period":
            return self.window.opened_on(unix_s, zone)
        if self.interval == "hour":
            return clock_hours(unix_s, zone)
        return unix_s // STEP_SECONDS if self.interval == "quarter-hour" else unix_s


@dataclass(frozen=True)
class Finding:
    """The worst interval of one period. `rating_db` is -inf if the unit never counted, NaN with no data."""

    period: Period
    rating_db: float
    worst_unix_s: int | None
    intervals: int
    intervals_over: int

    @property
    def margin_db(self) -> float:
        """Positive when under the limit."""
        return self.period.limit_db - self.rating_db

    @property
    def passed(self) -> bool | None:
        return self.intervals_over == 0 if self.intervals else None


@dataclass(frozen=True, kw_only=True)
class Rule(ABC):
    """A preset. Levels are sound pressure at the place that `where` names."""

    title: str
    where: str
    quantity: str
    note: str
    periods: tuple[Period, ...]
    conditions: tuple[str, ...] = ()
    """What a result takes for granted, each to follow the words "provided that"."""
    walls_within_m: float = 1.0
    """How near a wall must be to count as a reflecting one."""
    default_tone_db: float = 0.0
    takes_tone: bool = True
    decimals: int | None = None
    """The rating is rounded, half up, to this many decimals before it is compared."""

    schedulable: ClassVar[bool] = True
    needs_ambient: ClassVar[bool] = False

    def caps_dba(
        self,
        unix_s: ArrayLike,
        zone: tzinfo,
        ambient_dba: ArrayLike,
        tone_db: float | None = None,
        holidays: Container[date] = (),
    ) -> Floats:
        """The cap on the unit's own level in each step; +inf where there is none.

        `tone_db` is the surcharge for tones and impulses, by default the rule's usual one. A rule that
        compares with the street sets no cap where the street's level is NaN.
        """
        times = np.asarray(unix_s).astype(np.int64)
        caps = np.full(times.shape, np.inf)
        if not self.schedulable:
            return caps
        for period in self.periods:
            allowed = self._allowed_dba(period.limit_db, np.asarray(ambient_dba, dtype=np.float64))
            caps = np.where(period.window.contains(times, zone), allowed - period.surcharge_db, caps)
        return np.where(np.isnan(caps), np.inf, caps - self._surcharge_db(times, zone, tone_db, holidays))

    def assess(
        self,
        unix_s: ArrayLike,
        zone: tzinfo,
        unit_dba: ArrayLike,
        ambient_dba: ArrayLike = np.nan,
        tone_db: float | None = None,
        holidays: Container[date] = (),
    ) -> tuple[Finding, ...]:
        """Rate samples of equal length, in time order. An interval is rated on the samples that it has."""
        times = np.asarray(unix_s).astype(np.int64)
        rated = np.asarray(unit_dba, dtype=np.float64) + self._surcharge_db(times, zone, tone_db, holidays)
        ambient = np.broadcast_to(np.asarray(ambient_dba, dtype=np.float64), times.shape)
        known = ~np.isnan(rated + ambient if self.needs_ambient else rated)
        findings = []
        for period in self.periods:
            inside = known & period.window.contains(times, zone)
            _, first, labels = np.unique(period.labels(times[inside], zone), True, True)
            ratings = self._ratings_db(labels, rated[inside] + period.surcharge_db, ambient[inside])
            findings.append(self._worst(period, ratings, times[inside][first]))
        return tuple(findings)

    def applied_tone_db(self, tone_db: float | None) -> float:
        """The surcharge for tones and impulses that this rule adds."""
        return tone_db if self.takes_tone and tone_db is not None else self.default_tone_db

    def _worst(self, period: Period, ratings_db: Floats, starts_s: Ints) -> Finding:
        if not ratings_db.size:
            return Finding(period, np.nan, None, 0, 0)
        worst = int(np.argmax(ratings_db))
        if self.decimals is not None:
            ratings_db = np.floor(ratings_db * 10**self.decimals + 0.5) / 10**self.decimals
        over = int(np.sum(ratings_db > period.limit_db + _TOLERANCE_DB))
        when = int(starts_s[worst]) if np.isfinite(ratings_db[worst]) else None
        return Finding(period, float(ratings_db[worst]), when, ratings_db.size, over)

    def _surcharge_db(
        self, unix_s: Ints, zone: tzinfo, tone_db: float | None, holidays: Container[date]
    ) -> Floats:
        return np.full(unix_s.shape, self.applied_tone_db(tone_db), dtype=np.float64)

    def _allowed_dba(self, limit_db: float, ambient_dba: Floats) -> Floats:
        """The steady level, surcharges included, that just meets the limit."""
        return np.asarray(limit_db, dtype=np.float64)

    @abstractmethod
    def _ratings_db(self, labels: Ints, rated_dba: Floats, ambient_dba: Floats) -> Floats:
        """One rating for each label, from the unit's level with its surcharges."""


@dataclass(frozen=True, kw_only=True)
class LevelRule(Rule):
    """The unit's equivalent level plus surcharges, whatever the street does."""

    rest_hours: bool = False
    """Whether TA Lärm's K_R applies: 6 dB more in the morning, the evening and on Sunday afternoons."""

    def _surcharge_db(
        self, unix_s: Ints, zone: tzinfo, tone_db: float | None, holidays: Container[date]
    ) -> Floats:
        def within(windows: tuple[Window, ...]) -> Bools:
            return np.asarray(np.any([window.contains(unix_s, zone) for window in windows], axis=0))

        surcharge_db = super()._surcharge_db(unix_s, zone, tone_db, holidays)
        if not self.rest_hours:
            return surcharge_db
        sunday = local_weekdays(unix_s, zone, holidays) == SUNDAY
        resting = np.where(sunday, within(_SUNDAY_REST), within(_WORKDAY_REST))
        return surcharge_db + np.where(resting, _REST_SURCHARGE_DB, 0.0)

    def _ratings_db(self, labels: Ints, rated_dba: Floats, ambient_dba: Floats) -> Floats:
        return grouped_leq_dba(labels, rated_dba)[1]


@dataclass(frozen=True, kw_only=True)
class DeclaredRule(Rule):
    """A sum on the datasheet's level, with no surcharges. No schedule changes the result."""

    background_dba: float = -np.inf
    takes_tone: bool = False
    schedulable: ClassVar[bool] = False

    def _ratings_db(self, labels: Ints, rated_dba: Floats, ambient_dba: Floats) -> Floats:
        return mix_dba(grouped_leq_dba(labels, rated_dba)[1], self.background_dba)


@dataclass(frozen=True, kw_only=True)
class BackgroundRule(Rule):
    """The unit's equivalent level plus surcharges, minus the street's."""

    needs_ambient: ClassVar[bool] = True

    def _allowed_dba(self, limit_db: float, ambient_dba: Floats) -> Floats:
        return ambient_dba + limit_db

    def _ratings_db(self, labels: Ints, rated_dba: Floats, ambient_dba: Floats) -> Floats:
        return grouped_leq_dba(labels, rated_dba)[1] - grouped_leq_dba(labels, ambient_dba)[1]


@dataclass(frozen=True, kw_only=True)
class EmergenceRule(Rule):
    """The level with the unit minus the level without, while it runs and the total is above a threshold."""

    threshold_dba: float
    takes_tone: bool = False
    needs_ambient: ClassVar[bool] = True

    def _allowed_dba(self, limit_db: float, ambient_dba: Floats) -> Floats:
        unassessed_dba = subtract_dba(self.threshold_dba, ambient_dba)
        return np.fmax(level_for_emergence_dba(ambient_dba, limit_db), unassessed_dba)

    def _ratings_db(self, labels: Ints, rated_dba: Floats, ambient_dba: Floats) -> Floats:
        total_dba = mix_dba(rated_dba, ambient_dba)
        counts = np.isfinite(rated_dba) & (total_dba > self.threshold_dba + _TOLERANCE_DB)
        rated, with_dba, _ = grouped_leq_dba(labels[counts], total_dba[counts])
        ratings_db = np.full(labels.max(initial=-1) + 1, -np.inf)
        ratings_db[rated] = with_dba - grouped_leq_dba(labels[counts], ambient_dba[counts])[1]
        return ratings_db
