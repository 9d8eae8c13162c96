"""Levels and legal margins of a heat pump's running, real or supposed, beside one street."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from datetime import date, tzinfo

import numpy as np

from quietheat.acoustics import metrics
from quietheat.acoustics.levels import emergence_db, leq_dba, level_dba, level_sum_dba, mix_dba
from quietheat.acoustics.periods import local_hours
from quietheat.acoustics.rule_kinds import Finding, Rule
from quietheat.units import Floats, Ints


@dataclass(frozen=True)
class SoundCurve:
    """One unit's level at the listener: [modulation, dB(A)] points, and the lowest modulation it runs at."""

    points: Sequence[tuple[float, float]]
    min_modulation: float

    def running_dba(self, modulation: Floats | float) -> Floats:
        return np.asarray(np.interp(modulation, *np.array(self.points, dtype=np.float64).T))

    def mean_dba(self, modulation: Floats) -> Floats:
        """The level over an interval with this mean modulation. Under its minimum, the unit cycled."""
        duty = np.clip(modulation / max(self.min_modulation, 1e-9), 0, 1)
        return self.running_dba(np.maximum(modulation, self.min_modulation)) + level_dba(duty)

    def louder(self, more_db: float) -> "SoundCurve":
        return replace(self, points=[(modulation, dba + more_db) for modulation, dba in self.points])

    def loudest_up_to_dba(self, ceiling: float) -> float:
        """A ceiling allows every speed under it."""
        speeds = np.minimum([0, ceiling, *(modulation for modulation, _ in self.points)], ceiling)
        return float(self.running_dba(np.maximum(speeds, self.min_modulation)).max())

    @property
    def range_dba(self) -> tuple[float, float]:
        """The quietest and the loudest that it runs."""
        corners = np.maximum([0, *(modulation for modulation, _ in self.points)], self.min_modulation)
        levels = self.running_dba(corners)
        return float(levels.min()), float(levels.max())


@dataclass(frozen=True)
class Setting:
    """What a unit is judged against: evenly spaced times, the street's own level then, and the rules."""

    unix_s: Ints
    zone: tzinfo
    street_dba: Floats
    rules: tuple[Rule, ...] = ()
    tone_db: float | None = None
    holidays: Container[date] = ()
    low_dba: Floats | None = None
    """The cautious line under the street, if it has one."""

    @property
    def planning_dba(self) -> Floats:
        """The street that a controller's caps follow."""
        return self.street_dba if self.low_dba is None else self.low_dba

    def caps_dba(self) -> Floats:
        """The lowest cap of any rule in each step."""
        caps = [
            rule.caps_dba(self.unix_s, self.zone, self.planning_dba, self.tone_db, self.holidays)
            for rule in self.rules
        ]
        return np.asarray(np.min([np.full(self.unix_s.shape, np.inf), *caps], axis=0))

    def levels_dba(self, series_dba: Floats) -> dict[str, float]:
        """The usual summaries of a series. Day, evening and night begin at 07:00, 19:00 and 23:00."""
        series = (self.unix_s, series_dba, self.zone)
        day, evening, night = (metrics.window_leq_dba(*series, window) for window in metrics.den_windows())
        return {
            "leq_dba": leq_dba(series_dba),
            "l_day_dba": day,
            "l_evening_dba": evening,
            "l_night_dba": night,
            # From the whole span's energy, as the directive has it: a day of silence then drags nothing down.
            "l_den_dba": metrics.combine_den_dba([day, evening, night]),
            "l_quiet_dba": metrics.window_leq_dba(*series, metrics.QUIET_HOURS),
        }

    @property
    def hours(self) -> Ints:
        return local_hours(self.unix_s, self.zone).astype(np.int64)

    def by_hour_dba(self, series_dba: Floats) -> Floats:
        """The equivalent level in each of the 24 local hours, over all days."""
        hours, levels, _ = metrics.grouped_leq_dba(self.hours, series_dba)
        by_hour = np.full(24, np.nan)
        by_hour[hours] = levels
        return by_hour


@dataclass(frozen=True)
class Case:
    """One way of running, with a finding for each period of each rule."""

    name: str
    unit_dba: Floats
    findings: tuple[tuple[Rule, Finding], ...]
    domination_hours_per_day: float
    mean_emergence_db: float
    together_dba: Floats

    @property
    def passed(self) -> bool | None:
        """False if any period fails, and otherwise None unless there was data for them all."""
        verdicts = [finding.passed for _, finding in self.findings]
        if False in verdicts:
            return False
        return True if verdicts and None not in verdicts else None

    @property
    def margin_db(self) -> float:
        """Under the nearest limit; negative if over, and +inf if nothing was rated."""
        return float(np.nanmin([np.inf, *(finding.margin_db for _, finding in self.findings)]))

    @property
    def nearest_period(self) -> str:
        return next(found.period.name for _, found in self.findings if found.margin_db == self.margin_db)

    def of_rules(self, *, schedulable: bool) -> "Case":
        """With only the findings of the rules that a schedule can meet, or of the others."""
        return replace(
            self, findings=tuple(each for each in self.findings if each[0].schedulable == schedulable)
        )


def assess_case(name: str, setting: Setting, unit_dba: Floats, declared_dba: float | None = None) -> Case:
    """Judge the unit's level in each step. Rules that ignore the schedule judge `declared_dba`, if given."""
    findings = []
    for rule in setting.rules:
        judged = (
            unit_dba if rule.schedulable or declared_dba is None else np.full_like(unit_dba, declared_dba)
        )
        found = rule.assess(
            setting.unix_s, setting.zone, judged, setting.street_dba, setting.tone_db, setting.holidays
        )
        findings += [(rule, finding) for finding in found]
    emergence = emergence_db(unit_dba, setting.street_dba)
    known = emergence[~np.isnan(emergence)]
    return Case(
        name,
        unit_dba,
        tuple(findings),
        metrics.domination_hours_per_day(unit_dba, setting.street_dba),
        float(known.mean()) if known.size else np.nan,
        mix_dba(unit_dba, setting.street_dba),
    )


def range_of_dba(curves: Sequence[SoundCurve]) -> tuple[float, float]:
    """The quietest that any one unit runs, and the loudest that all run together."""
    quietest, loudest = np.array([curve.range_dba for curve in curves]).T
    return float(quietest.min()), float(level_sum_dba(loudest))
