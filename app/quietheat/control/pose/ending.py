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
