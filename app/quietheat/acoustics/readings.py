"""From a microphone's readings to the street's own level: without sensor faults, and without the unit."""

from datetime import tzinfo

import numpy as np

from quietheat.acoustics.levels import subtract_dba, subtraction_is_reliable
from quietheat.acoustics.periods import local_hours
from quietheat.units import HOUR_S, Bools, Floats, Ints

PLAUSIBLE_DBA = (10.0, 115.0)
"""Outside this, a reading is a sentinel or a dead sensor, not a street."""

_SUSPECT_RUN_S = 3 * HOUR_S
_STUCK_RUN_S = 18 * HOUR_S
_DEEPEST_UNDER_UNIT_DB = 15.0


def faulty(unix_s: Ints, readings_dba: Floats) -> Bools:
    """Which readings, in time order, are missing, implausible, or from a stuck sensor."""
    bad = ~((readings_dba > PLAUSIBLE_DBA[0]) & (readings_dba < PLAUSIBLE_DBA[1]))
    if not bad.all():
        bad[~bad] = _stuck(unix_s[~bad], readings_dba[~bad])
    return bad


def _stuck(unix_s: Ints, readings_dba: Floats) -> Bools:
    """One value for most of a day is stuck. One value for hours is too, unless this sensor often repeats
    itself, or returns to that value night after night as one does at the bottom of its range."""
    first = np.flatnonzero(np.diff(readings_dba, prepend=np.nan) != 0)
    lengths = np.diff(first, append=readings_dba.size)
    lasted_s = np.where(lengths > 3, unix_s[first + lengths - 1] - unix_s[first], 0)
    suspect = lasted_s >= _SUSPECT_RUN_S
    values, runs = np.unique(readings_dba[first][suspect], return_counts=True)
    habitual = np.isin(readings_dba[first], values[runs >= 3])
    lively = np.mean(lengths == 1) > 0.7
    return np.repeat((lasted_s >= _STUCK_RUN_S) | (suspect & ~habitual & lively), lengths)


def without_unit(unix_s: Ints, readings_dba: Floats, unit_dba: Floats, zone: tzinfo) -> Floats:
    """The street alone; NaN for readings not to be used.

    `unit_dba` is -inf when the unit was off, and NaN or +inf when its level is not known. Readings with the
    unit off are the only ones used, in each hour of the day that has enough of them. In the other hours the
    unit's energy is subtracted. Where it drowns the street, the street is taken to be at its quietest:
    dropping those readings would leave only the loud ones, and promise cover that is not there.
    """
    off = np.isneginf(unit_dba)
    hour = local_hours(unix_s, zone).astype(np.int64)
    off_count, count = np.bincount(hour[off], minlength=24), np.bincount(hour, minlength=24)
    enough = np.where(np.isfinite(unit_dba), np.clip(count / 4, 1, 24)[hour], 1)
    needed = ~off & (off_count[hour] < enough)
    remainder_dba = subtract_dba(readings_dba, unit_dba)
    clear = needed & subtraction_is_reliable(readings_dba, unit_dba)
    street_dba = np.where(off, readings_dba, np.where(clear, remainder_dba, np.nan))
    quietest_dba = np.nanquantile(street_dba, 0.1) if (off | clear).any() else np.nan
    drowned_dba = np.where(
        np.isfinite(unit_dba),
        np.fmin(np.fmax(remainder_dba, readings_dba - _DEEPEST_UNDER_UNIT_DB), quietest_dba),
        np.minimum(readings_dba, quietest_dba),
    )
    return np.where(needed & ~clear, drowned_dba, street_dba)
