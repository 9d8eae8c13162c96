"""From a series at its own step to the 15-minute steps of a plan. Nothing is interpolated."""

from typing import Literal

import numpy as np

from quietheat.acoustics.levels import energy, level_dba
from quietheat.units import STEP_SECONDS, STEPS_PER_DAY, Floats

Merge = Literal["mean", "amount", "energy", "highest", "lowest"]

_SUN_FADE_STEPS = 8


def align(values: Floats, offset_s: float, step_s: float, steps: int, merge: Merge) -> Floats:
    """Value k holds from `offset_s + k * step_s` after the plan's start. NaN where no value touches a step.

    Values that share a step are merged by the time that each holds in it. An `amount` is a mean to which the
    rest of the step adds nothing, so five minutes of a shower do not become fifteen.
    """
    horizon_s = steps * STEP_SECONDS
    own_edges = np.clip(offset_s + step_s * np.arange(len(values) + 1), 0, horizon_s)
    edges = np.union1d(own_edges, np.arange(0, horizon_s + 1, STEP_SECONDS))
    middles, lengths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    index = np.floor((middles - offset_s) / step_s)
    pieces = np.append(values, np.nan)[np.where((index >= 0) & (index < len(values)), index, -1).astype(int)]
    known = ~np.isnan(pieces)
    pieces, lengths, step = pieces[known], lengths[known], (middles[known] // STEP_SECONDS).astype(int)

    if merge == "amount":
        total = np.bincount(step, pieces * (lengths / STEP_SECONDS), steps)
        return np.where(np.bincount(step, minlength=steps) > 0, total, np.nan)
    highest, lowest = np.full(steps, np.nan), np.full(steps, np.nan)
    np.fmax.at(highest, step, pieces)
    np.fmin.at(lowest, step, pieces)
    if merge in ("highest", "lowest"):
        return highest if merge == "highest" else lowest
    shares = lengths / np.bincount(step, lengths, steps)[step]
    mean = np.bincount(step, shares * (energy(pieces) if merge == "energy" else pieces), steps).astype(float)
    # A step with one value keeps it to the last bit.
    return np.where(highest > lowest, level_dba(mean) if merge == "energy" else mean, highest)


def filled(series: Floats, other: Floats | None) -> Floats:
    """The series, with the other's values where it has none."""
    return series if other is None else np.where(np.isnan(series), other, series)


def extended(series: Floats, *, fading: bool = False, usual: float | None = None) -> Floats:
    """Without holes: the value a day earlier, else the one before, else the first. Needs one value.

    Sun is `fading`: noon held through the night would promise heat that never comes. Nor does a shower last:
    with a `usual` value, that stands in for the one before.
    """
    result = series.copy()
    last = first = int(np.argmax(~np.isnan(series)))
    for step in np.flatnonzero(np.isnan(series)).tolist():
        if step and not np.isnan(series[step - 1]):
            last = step - 1
        if step - STEPS_PER_DAY >= first:
            result[step] = result[step - STEPS_PER_DAY]
        elif usual is not None:
            result[step] = usual
        else:
            result[step] = series[last] * (max(1 - abs(step - last) / _SUN_FADE_STEPS, 0) if fading else 1)
    return result
