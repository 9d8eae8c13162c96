"""A plan's first step in the forms that real units take."""

import math

from quietheat.control.site import Command
from quietheat.control.values import Levers, Plan
from quietheat.units import Floats


def levers(plan: Plan, room_setpoint_c: Floats, command: Command) -> Levers:
    modulation = plan.modulation[0].tolist()
    return Levers(
        tuple(modulation),
        tuple(power_cap_kw(power) for power in plan.power_kw[0]),
        tuple(room_setpoint_c.tolist()),
        tuple(quiet_level(value, command.quiet_levels) for value in modulation)
        if command.quiet_levels
        else None,
    )


def quiet_level(modulation: float, ceilings: tuple[float, ...]) -> int:
    """The quietest level that still allows this modulation; 0 if none does."""
    return max(sum(ceiling >= modulation - 1e-6 for ceiling in ceilings) - 1, 0)


def power_cap_kw(power_kw: float) -> float:
    """Rounded up to the 0.01 kW that units take, so that the cap never cuts the plan."""
    return math.ceil(round(power_kw * 100, 4)) / 100
