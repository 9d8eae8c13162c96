"""The band's lower side for a real unit, which follows late and leaves for errands, so that small slips are common.

A sprint for a twentieth of a kelvin is loud and dear. So a house that has slipped comes back briskly, not flat out,
and the margin is what it has proved to need: small, and wider for each K·h that the house has lately been cold.
"""

from dataclasses import replace

import numpy as np

from quietheat.control.pose.task import Task
from quietheat.units import STEP_HOURS, STEPS_PER_DAY, Floats

_BRISK = 1.4
"""Times the day's mean heat loss, or the unit's lowest output."""
_SLIP_K = 0.25
_TANK_STEPS = 3
_MARGIN_SHARE = 0.6
_MARGIN_K_PER_KH = 0.6
_MOST_COLD_KH = 0.8
_COLD_KEPT = 1 - 1 / (3 * STEPS_PER_DAY)
# Further below the band is no slip: a cap, an open window or a cold start.
_DEEPEST_SLIP_K = 1.0


def cold_kh(before_kh: float, below_band_k: float) -> float:
    """A fading sum of the slips, one step on."""
    slip_k = below_band_k if 0 < below_band_k < _DEEPEST_SLIP_K else 0.0
    return min(_COLD_KEPT * before_kh + STEP_HOURS * slip_k, _MOST_COLD_KH)


def forgiving(task: Task, holding: Floats, lately_cold_kh: float, tank_first: bool) -> Task:
    """``holding`` (m,) is the drive that covers the heat loss; ``tank_first`` says that the tank has the unit now."""
    brisk = np.column_stack(
        [
            np.minimum(_BRISK * np.maximum(drive, curves.knot_drive[:, 0]), curves.knot_drive[:, -1])
            for curves, drive in zip(task.units, holding, strict=True)
        ]
    )
    brisk[task.commitment.must_rest] = brisk[: _TANK_STEPS * tank_first, 0] = 0
    reached_c = task.free_temp_c + task.response.states(brisk) @ task.response.c.T
    # A bound that is still to rise gives time enough to meet it.
    min_c = np.clip(reached_c, task.min_c - _SLIP_K * (task.min_c <= task.min_c[0]), task.min_c)
    wanted_k = np.minimum(
        _MARGIN_SHARE * task.margin_k + _MARGIN_K_PER_KH * lately_cold_kh, (task.max_c - task.min_c) / 4
    )
    margin_k = np.clip(reached_c - min_c, 0, wanted_k)
    return replace(task, min_c=min_c, floor_c=np.minimum(task.floor_c, min_c), margin_k=margin_k)
