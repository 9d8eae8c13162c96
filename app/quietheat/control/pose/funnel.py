"""A funnel on the band's lower side: a room that is a little cold may take its time to come back.

A real unit follows late, and leaves for hot water and defrosts, so this is common. Full speed for a twentieth of a
kelvin would be loud and dear.
"""

from dataclasses import replace

import numpy as np

from quietheat.control.pose.task import Task
from quietheat.units import Floats

# Of the day's mean heat loss, or of the unit's lowest output. Chosen on the population.
_REHEAT_FACTOR = 1.4
# The funnel's mouth: two steps of a room sensor, and a little.
_MOUTH_K = 0.25
# A charge of the tank takes about so long.
_TANK_STEPS = 3
# The back-off is a share of the margin, and grows for each K·h that the house has lately been cold. Both are chosen
# on the population, for under 2 K·h a week.
_MARGIN_SHARE, _BACK_OFF_K_PER_KH = 0.3, 0.3
# The margin is the error two hours ahead. It is nearly twice that eight hours ahead, so plans keep more for then.
_FAR_SHARE, _FAR_STEPS = 0.6, 32


def with_funnel(task: Task, holding: Floats, cold_kh: float, tank_first: bool) -> Task:
    """``holding`` (m,) is the drive that covers the heat loss; ``tank_first`` says that the tank has the unit now."""
    reheating = np.column_stack(
        [
            np.minimum(_REHEAT_FACTOR * np.maximum(drive, curves.knot_drive[:, 0]), curves.knot_drive[:, -1])
            for curves, drive in zip(task.units, holding, strict=True)
        ]
    )
    reheating[task.commitment.must_rest] = reheating[: _TANK_STEPS * tank_first, 0] = 0
    reached_c = task.free_temp_c + task.response.states(reheating) @ task.response.c.T
    # A bound that is still to rise gives time enough to meet it.
    min_c = np.clip(reached_c, task.min_c - _MOUTH_K * (task.min_c <= task.min_c[0]), task.min_c)
    shares = _MARGIN_SHARE + _FAR_SHARE * np.minimum(task.steps / _FAR_STEPS, 1)[:, None]
    back_off_k = np.minimum(
        shares * task.margin_k + _BACK_OFF_K_PER_KH * cold_kh, (task.max_c - task.min_c) / 4
    )
    margin_k = np.clip(reached_c - min_c, 0, back_off_k)
    return replace(task, min_c=min_c, floor_c=np.minimum(task.floor_c, min_c), margin_k=margin_k)
