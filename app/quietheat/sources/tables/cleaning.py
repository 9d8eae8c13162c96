"""Readings that are none: sentinels, impossible values and frozen sensors."""

import numpy as np

from quietheat.sources.tables.catalogue import INDOOR, NOISE, OUTDOOR, QUANTITIES
from quietheat.units import Bools, Floats, Ints

# What loggers write for "no reading": runs of nines, and the ends of 16 and 32 bits, also in tenths.
_SENTINELS = (
    -99, -99.9, -99.99, -999, -999.9, -9999, -99999, 9999, 99999,
    -32768, 32767, 65535, -3276.8, 3276.7, 6553.5, 2**31 - 1, 2**32 - 1,
)  # fmt: skip
# The ends of a probe's range, and a DS18B20's codes for "unplugged" and "just reset".
_TEMPERATURE_SENTINELS = (-127, -50, -40, 85, 99, 99.9, 127, 255, 999, 999.9)
_APART_K = 8.0
_FROZEN_HOURS = {INDOOR: 6, OUTDOOR: 12, NOISE: 6}
_FROZEN_RUNS = 8
_FINE_TICK = 0.03


def sentinels(quantity: str, values: Floats) -> Bools:
    """Well-known codes, in the file's own unit, where they stand well apart from all other readings."""
    temperature = QUANTITIES[quantity].measure == "temperature"
    codes = (*_SENTINELS, *(_TEMPERATURE_SENTINELS if temperature else ()))
    suspect = np.isin(values, (*codes, 0) if quantity == INDOOR else codes)
    others = values[~suspect & ~np.isnan(values)]
    if not suspect.any() or not len(others):
        return suspect & (np.abs(values) > 90)
    low, high = others.min(), others.max()
    margin = _APART_K if temperature else (high - low) / 2
    return np.asarray(suspect & ((values < low - margin) | (values > high + margin)))


def frozen_stretches(quantity: str, values: Floats, step_s: float) -> list[Ints]:
    """The rows of each stretch in which a sensor repeats its last value although the world moves on.

    A coarse sensor in a steady room is flat too. So a stretch must be far longer than this sensor's usual
    ones, and must either end in a jump, or be a dead stop of a sensor that resolves hundredths.
    """
    rows = np.flatnonzero(~np.isnan(values))
    if quantity not in _FROZEN_HOURS or len(rows) < 2:
        return []
    changes = np.abs(np.diff(values[rows]))
    starts = np.append(0, np.flatnonzero(changes > 1e-9) + 1)
    if len(starts) < 5:
        return []
    jumps = changes[starts[1:] - 1]
    lengths = np.diff(np.append(starts, len(rows)))
    usual = np.quantile(lengths, 0.9, method="lower")
    long = (lengths >= _FROZEN_RUNS * usual) & (lengths * step_s >= _FROZEN_HOURS[quantity] * 3600)
    tick = jumps.min()
    # A room that starts to cool or warm goes on doing so; a sensor that comes back jumps once.
    ordinary = np.minimum(np.quantile(jumps, 0.9), np.append(jumps[1:], np.inf))
    ends_in_jump = np.append((jumps > max(2.5 * tick, 0.3)) & (jumps > 2 * ordinary), False)
    dead_stop = np.append(False, (jumps > 2.5 * tick) & (jumps > 1e-3) & (tick < _FINE_TICK))
    frozen = long & (ends_in_jump | dead_stop)
    if quantity == NOISE:  # a quiet night may sit at the bottom of the meter's range
        frozen &= values[rows[starts]] > values[rows].min()
    return [rows[starts[run] : starts[run] + lengths[run]] for run in np.flatnonzero(frozen)]
