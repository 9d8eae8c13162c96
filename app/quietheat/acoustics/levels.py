"""Arithmetic on A-weighted sound levels. Energies add and average; decibels never do.

A source that is off has the level -inf (energy 0), which is not 0 dB (energy 1). A missing sample is NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from quietheat.units import Bools, Floats

OFF_DBA = -np.inf
RELIABLE_GAP_DB = 3.0
"""A source that lifts the background by less than this cannot be told from the background's own swings."""


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def energy(level_dba: ArrayLike) -> Floats:
    """Squared sound pressure relative to (20 µPa)²: 10^(L/10)."""
    return np.power(10.0, _floats(level_dba) / 10)


def level_dba(energy: ArrayLike) -> Floats:
    """The inverse of `energy`: 10 lg E, and -inf for none."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(_floats(energy))


def level_sum_dba(levels: ArrayLike, axis: int = 0) -> Floats:
    """The level of independent sources heard together at one place."""
    return level_dba(energy(levels).sum(axis=axis))


def mix_dba(unit_dba: ArrayLike, ambient_dba: ArrayLike) -> Floats:
    """The unit and the street together; exactly the street where the unit is off."""
    together_dba = level_dba(energy(unit_dba) + energy(ambient_dba))
    return np.where(_floats(unit_dba) == OFF_DBA, ambient_dba, together_dba)


def leq_dba(levels_dba: ArrayLike, durations: ArrayLike = 1.0) -> float:
    """Equivalent level, weighted by durations in any unit. Missing samples are left out; NaN if all are."""
    levels, weights = np.broadcast_arrays(_floats(levels_dba), _floats(durations))
    known = ~np.isnan(levels) & (weights > 0)
    if not known.any():
        return np.nan
    return float(level_dba(np.average(energy(levels[known]), weights=weights[known])))


def emergence_db(unit_dba: ArrayLike, ambient_dba: ArrayLike) -> Floats:
    """How far the unit lifts the level above the street's own: 0 when off, 3.01 when as loud."""
    return level_dba(1 + energy(_floats(unit_dba) - _floats(ambient_dba)))


def level_for_emergence_dba(ambient_dba: ArrayLike, allowed_db: ArrayLike) -> Floats:
    """The loudest unit whose emergence is within `allowed_db`."""
    return _floats(ambient_dba) + level_dba(energy(allowed_db) - 1)


def subtract_dba(total_dba: ArrayLike, part_dba: ArrayLike) -> Floats:
    """What remains of a total without one of its sources; NaN (unknown) unless the total is the louder."""
    remainder = energy(total_dba) - energy(part_dba)
    return level_dba(np.where(remainder > 0, remainder, np.nan))


def subtraction_is_reliable(total_dba: ArrayLike, part_dba: ArrayLike) -> Bools:
    """Whether the total stands far enough above the part for `subtract_dba` to be trusted."""
    return _floats(total_dba) - _floats(part_dba) >= RELIABLE_GAP_DB
