"""The noise metrics of Li et al. 2025 (arXiv:2504.04182), over samples of equal length.

Times are interval starts in Unix seconds. Missing samples (NaN) are left out, and a metric with no sample is
NaN. The paper takes L_den and L_quiet of the mixed level, `levels.mix_dba`.
"""

from datetime import tzinfo

import numpy as np
from numpy.typing import ArrayLike

from quietheat.acoustics.levels import emergence_db, energy, leq_dba, level_dba
from quietheat.acoustics.periods import Window, wall_seconds
from quietheat.units import DAY_S, STEP_HOURS, Floats, Ints

QUIET_HOURS = Window.parse("22:00-07:00")
DEN_STARTS = (7, 19, 23)
"""The hours at which day, evening and night begin by default in Directive 2002/49/EC."""
_DEN_PENALTIES_DB = np.array([0.0, 5.0, 10.0])


def grouped_leq_dba(labels: Ints, levels_dba: Floats) -> tuple[Ints, Floats, Ints]:
    """For each label that has a known sample: the label, its equivalent level and its number of samples."""
    known = ~np.isnan(levels_dba)
    distinct, index, counts = np.unique(labels[known], return_inverse=True, return_counts=True)
    return distinct, level_dba(np.bincount(index, energy(levels_dba[known])) / counts), counts


def den_windows(starts: tuple[int, int, int] = DEN_STARTS) -> tuple[Window, ...]:
    """Day, evening and night."""
    return tuple(Window(starts[i] * 60, starts[(i + 1) % 3] * 60) for i in range(3))


def combine_den_dba(period_levels_dba: ArrayLike, hours: ArrayLike = (12, 4, 8)) -> float:
    """L_den from the levels of day, evening (+5 dB) and night (+10 dB), and their nominal lengths."""
    penalised = np.asarray(period_levels_dba) + _DEN_PENALTIES_DB
    return float(level_dba(np.sum(np.asarray(hours) * energy(penalised)) / 24))


def window_leq_dba(unix_s: ArrayLike, levels_dba: ArrayLike, zone: tzinfo, window: Window) -> float:
    """The equivalent level of all samples inside a daily window."""
    return leq_dba(np.asarray(levels_dba)[window.contains(unix_s, zone)])


def _days_since_start(unix_s: ArrayLike, zone: tzinfo) -> Ints:
    wall_s = wall_seconds(unix_s, zone)
    return (wall_s - wall_s.min()) // DAY_S if wall_s.size else wall_s


def l_den_dba(
    unix_s: ArrayLike, levels_dba: ArrayLike, zone: tzinfo, starts: tuple[int, int, int] = DEN_STARTS
) -> float:
    """Each day's L_den, averaged in decibels over the days; the official L_den is a yearly energy mean.

    Days run from the first sample's time of day, and one that lacks a period is left out. Each period's level
    is taken over its real length and weighted by its nominal one, so a clock change shifts no weight.
    """
    levels, days = np.asarray(levels_dba, dtype=np.float64), _days_since_start(unix_s, zone)
    windows = den_windows(starts)
    by_day = np.full((days.max(initial=-1) + 1, 3), np.nan)
    for column, window in enumerate(windows):
        inside = window.contains(unix_s, zone)
        rows, period_dba, _ = grouped_leq_dba(days[inside], levels[inside])
        by_day[rows, column] = period_dba
    hours = [window.hours for window in windows]
    daily = [combine_den_dba(day, hours) for day in by_day if not np.isnan(day).any()]
    return float(np.mean(daily)) if daily else np.nan


def l_quiet_dba(unix_s: ArrayLike, levels_dba: ArrayLike, zone: tzinfo) -> float:
    """Each day's equivalent level from 22:00 to 07:00, averaged in decibels over the days of `l_den_dba`.

    A day that has only some of those hours counts in proportion.
    """
    inside = QUIET_HOURS.contains(unix_s, zone)
    levels = np.asarray(levels_dba, dtype=np.float64)
    _, daily_dba, counts = grouped_leq_dba(_days_since_start(unix_s, zone)[inside], levels[inside])
    return float(np.average(daily_dba, weights=counts)) if counts.size else np.nan


def domination_hours_per_day(unit_dba: ArrayLike, ambient_dba: ArrayLike) -> float:
    """Hours a day in which the unit is louder than the street."""
    excess_db = np.asarray(unit_dba, dtype=np.float64) - np.asarray(ambient_dba, dtype=np.float64)
    known = excess_db[~np.isnan(excess_db)]
    # A plan that sits on the street's level, to a solver's tolerance, does not dominate it.
    return float(24 * np.mean(known > 1e-3)) if known.size else np.nan


def real_noise_cost_db(unit_dba: ArrayLike, ambient_dba: ArrayLike, step_hours: float = STEP_HOURS) -> float:
    """Σ (L_mix − L_amb) over 15-minute steps. Samples of another length are weighted to match."""
    return float(np.nansum(emergence_db(unit_dba, ambient_dba)) * step_hours / STEP_HOURS)
