"""The street's own noise in a simulation: what it really was, and what the controller is told beforehand."""

from dataclasses import dataclass
from datetime import date
from typing import Protocol
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.ambient import forecast_ambient
from quietheat.acoustics.metrics import grouped_leq_dba
from quietheat.acoustics.periods import day_date, wall_seconds
from quietheat.acoustics.profiles import STUDY_PROFILE_DBA, Profile
from quietheat.errors import InputError
from quietheat.sources.tables import Table
from quietheat.testbed.scenario import PLANT_ZONE, YEAR_DAYS, Scenario, step_starts
from quietheat.units import DAY_S, STEP_SECONDS, Floats, Ints

HISTORY_DAYS = 56
MIN_HISTORY_DAYS = 2
MIN_COVERAGE = 0.9
"""The share of the simulated days that a recording must cover. The rest is interpolated."""
_STUDY = Profile("the study's street", STUDY_PROFILE_DBA, STUDY_PROFILE_DBA)


class Street(Protocol):
    """Times are the Unix seconds at which steps begin."""

    @property
    def name(self) -> str: ...

    def levels_dba(self, unix_s: Ints) -> Floats:
        """The truth, which scores use."""

    def forecast_dba(self, unix_s: Ints) -> Floats:
        """What could be known at the first of these times."""


@dataclass(frozen=True)
class ProfileStreet:
    """The same every week, and known exactly."""

    name: str
    profile: Profile

    def levels_dba(self, unix_s: Ints) -> Floats:
        return self.profile.levels_dba(unix_s, PLANT_ZONE)

    def forecast_dba(self, unix_s: Ints) -> Floats:
        return self.levels_dba(unix_s)


@dataclass(frozen=True)
class StudyStreet(ProfileStreet):
    name: str = "the study's daily profile, known in advance"
    profile: Profile = _STUDY


@dataclass(frozen=True, eq=False)
class RecordedStreet:
    """A recording, moved onto the simulated dates. Unless `perfect`, forecasts know only its past."""

    name: str
    unix_s: Ints
    """When each reading's interval begins, rising."""
    recorded_dba: Floats
    step_s: int
    perfect: bool = False

    def levels_dba(self, unix_s: Ints) -> Floats:
        # Held over each interval, and a straight line across a gap.
        edges = np.column_stack([self.unix_s, self.unix_s + self.step_s - 1]).ravel()
        return np.asarray(np.interp(unix_s, edges, np.repeat(self.recorded_dba, 2)))

    def forecast_dba(self, unix_s: Ints) -> Floats:
        if self.perfect:
            return self.levels_dba(unix_s)
        now_s = unix_s[0]
        past = (self.unix_s + self.step_s <= now_s) & (self.unix_s >= now_s - HISTORY_DAYS * DAY_S)
        return forecast_ambient(self.unix_s[past], self.recorded_dba[past], unix_s, PLANT_ZONE).low_dba


def recorded_street(
    table: Table, name: str, scenario: Scenario, *, start: date | None = None, perfect: bool = False
) -> RecordedStreet:
    """Lay a recording over the scenario, hour of the clock on hour of the clock.

    The scenario's first day is the recording's `start`. Left out, that is a day that is well covered and
    has the most past to learn from; of those, the same weekday; of those, the nearest in season.
    """
    if "ambient_noise_dba" not in table.frame:
        raise InputError(f"{name} has no noise column; name it with --column ambient_noise_dba=HEADER")
    if not table.dated:
        raise InputError(f"{name} has no dates, so its nights are unknown; give --log-start")
    step_s = max(STEP_SECONDS, int(table.step.total_seconds()))
    unix_s = pd.DatetimeIndex(table.frame.index).as_unit("s").to_numpy(dtype="datetime64[s]").astype(np.int64)
    wall_s = wall_seconds(unix_s, ZoneInfo(table.timezone or "UTC"))
    slots, levels_dba, _ = grouped_leq_dba(wall_s // step_s, table.frame["ambient_noise_dba"].to_numpy(float))
    wall_s = slots * step_s
    if not wall_s.size:
        raise InputError(f"{name} holds no noise levels")

    first_s = step_starts(scenario.start.replace(hour=0), 1)
    simulated_day = int(wall_seconds(first_s, PLANT_ZONE)[0]) // DAY_S
    days = np.arange(wall_s[0] // DAY_S, wall_s[-1] // DAY_S + 1)
    if start is not None:
        days = days[days == (start - day_date(0)).days]

    def recorded_days(begin: Ints, end: Ints) -> Floats:
        readings = np.searchsorted(wall_s, end * DAY_S) - np.searchsorted(wall_s, begin * DAY_S)
        return np.asarray(readings * step_s / DAY_S)

    touched_days = scenario.end_day - scenario.start_day
    coverage = recorded_days(days, days + touched_days) / touched_days
    history_days = recorded_days(days - HISTORY_DAYS, days)
    usable = (coverage >= MIN_COVERAGE) & (perfect | (history_days >= MIN_HISTORY_DAYS))
    if not usable.any():
        raise InputError(
            f"{name} does not cover {scenario.days} day{'s' * (scenario.days > 1)}"
            + (f" from {start}" if start else "")
            + ("" if perfect else f", with {MIN_HISTORY_DAYS} more before to learn from")
            + f": it runs from {day_date(int(wall_s[0]) // DAY_S)} to {day_date(int(wall_s[-1]) // DAY_S)}"
        )
    apart = days - simulated_day
    season_days = np.abs((apart + YEAR_DAYS / 2) % (YEAR_DAYS + 0.25) - YEAR_DAYS / 2)
    history_weeks = np.minimum(history_days // 7, HISTORY_DAYS // 7 - 1)
    order = np.lexsort((season_days, apart % 7 != 0, -history_weeks, -coverage.round(2), ~usable))
    day, missing = int(days[order[0]]), 1 - float(coverage[order[0]])
    return RecordedStreet(
        name=f"{name} from {day_date(day)}"
        + ("" if table.timezone else " UTC")
        + (f" ({missing:.0%} interpolated)" if missing >= 0.005 else "")
        + (", known in advance" if perfect else ", forecast from its own past"),
        unix_s=wall_s - day * DAY_S + first_s[0],
        recorded_dba=levels_dba,
        step_s=step_s,
        perfect=perfect,
    )
