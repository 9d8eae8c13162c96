"""Keeps a plan from draining the house at the end of its horizon.

Left alone, a plan stops heating hours before its end, since the cold comes too late to count. So the house must
still be in its band some hours after the end, supplied meanwhile with no more than its modelled heat loss.
"""

import numpy as np

from quietheat.building.linear import LinearModel
from quietheat.control.pose.response import Response, held
from quietheat.control.pose.task import EndCondition
from quietheat.units import Floats

_STEPS_AFTER = 16
# A weather curve that is shifted by 5 K gives about this share more than the heat loss.
_SPARE_SHARE = 0.3


def on_the_way_c(response: Response, later_min_c: Floats, holding: Floats, full_drive: Floats) -> Floats:
    """(n,): how warm to be at the horizon's end, to meet the bounds (steps, n) after it by gentle heating."""
    spare = np.minimum(_SPARE_SHARE * holding, (full_drive - holding) / 2)
    rise_k = np.outer(np.arange(len(later_min_c)), np.maximum(response.impulse[-1] @ spare, 0))
    return np.asarray((later_min_c - rise_k).max(axis=0))


def end_condition(
    system: LinearModel,
    response: Response,
    free_state: Floats,
    weather: Floats,
    target_c: Floats,
    drive: Floats,
) -> EndCondition:
    """``free_state`` is the state at the horizon's end with no heating; ``drive`` holds ``target_c`` in ``weather``."""
    c_x, c_drive, c_weather = held(system, _STEPS_AFTER)
    return EndCondition(
        response.c @ np.linalg.matrix_power(response.a, _STEPS_AFTER),
        target_c - c_x @ free_state - c_drive @ drive - c_weather @ weather,
    )
