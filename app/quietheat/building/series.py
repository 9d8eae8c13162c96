"""Gaps and step changes in columns of numbers, where NaN is a missing value."""

import numpy as np

from quietheat.units import Floats


def bridged(values: Floats, longest: int) -> Floats:
    """Gaps of up to that many rows filled by a straight line, or by the nearest value at either end."""
    if values.ndim == 2:
        return np.column_stack([bridged(column, longest) for column in values.T])
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    rows = np.arange(len(values))
    before = np.maximum.accumulate(np.where(known, rows, -1))
    after = np.minimum.accumulate(np.where(known, rows, len(rows))[::-1])[::-1]
    return np.where(after - before - 1 <= longest, np.interp(rows, rows[known], values[known]), np.nan)


def held(values: Floats) -> Floats:
    """Each gap filled with the value before it, and one at the start with the first value."""
    if values.ndim == 2:
        return np.column_stack([held(column) for column in values.T])
    known = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), np.argmax(known)))
    return np.asarray(values[latest])


def block_means(values: Floats, rows: float) -> Floats:
    """Means over consecutive blocks of that many rows, whole or not; NaN where half or more is missing."""
    if values.ndim == 2:
        return np.column_stack([block_means(column, rows) for column in values.T])
    edges = np.arange(int(len(values) / rows + 1e-9) + 1) * rows

    def totals(column: Floats) -> Floats:
        running = np.append(0.0, np.cumsum(column))
        return np.asarray(np.diff(np.interp(edges, np.arange(len(running)), running)))

    covered = totals(np.isfinite(values).astype(float))
    means = totals(np.nan_to_num(values)) / np.maximum(covered, 1e-9)
    return np.where(covered > rows / 2, means, np.nan)


def block_starts(values: Floats, rows: float) -> Floats:
    """The value at the start of each such block; NaN where no reading lies within half a block."""
    if values.ndim == 2:
        return np.column_stack([block_starts(column, rows) for column in values.T])
    starts = np.arange(int(len(values) / rows + 1e-9)) * rows
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(starts), np.nan)
    near = np.searchsorted(known, starts + rows / 2) > np.searchsorted(known, starts - rows / 2)
    return np.where(near, np.interp(starts, known, values[known]), np.nan)
