"""The tank's two fields. The unit's own thermostat stays a safety net, but for a promised silence and while away."""

from math import ceil

import numpy as np

from quietheat.control.learned import TankRecord
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.tank import CYCLE_LEAD_STEPS, PATIENCE_STEPS, needed_modulation
from quietheat.control.site import HotWater
from quietheat.control.values import Levers, Plan
from quietheat.units import STEP_SECONDS

# Between charges, the unit starts one by itself this far below the band.
_NET_BELOW_K = 2.0
# A common factory setting.
_USUAL_SETPOINT_C = 50.0
RESTING_C = 20.0
"""A set point that ends a charge, and at which only a tank full of mains water starts one."""
# A unit ignores a charge to a set point that the tank has all but reached.
_LEAST_RISE_K = 3.0
# A charge that is under way keeps its set point within this, which saves a write.
_SAME_CHARGE_K = 2.0
# A power cap of 0 would keep a tank that is the unit's own cold for as long as the house needs no heat.
_COLD_TANK_C = 42.0
# And a slow charge leaves a house that is this near its band's edge without heat for too long.
_WAITING_HOUSE_K = 0.6
# Makers' eco modes charge at about half speed.
_CHARGE_MODULATION = 0.55
# A tank that is so near the room's temperature is switched off. The power that was left for it would heat the house.
_UNUSED_TANK_K = 5.0


def in_cycle(record: TankRecord | None, now_s: int) -> bool:
    at_s = record.cycle_at_s if record else None
    return at_s is not None and at_s - now_s <= CYCLE_LEAD_STEPS * STEP_SECONDS


def usual_setpoint_c(settings: HotWater) -> float:
    return min(max(_USUAL_SETPOINT_C, settings.min_c + settings.hysteresis_k), settings.max_c)


def tank_levers(settings: HotWater, plan: Plan, posed: Posed, held: Levers | None) -> tuple[bool, float]:
    """``hot_water`` and ``tank_setpoint_c``. With no plan for the tank, or under an override, it is the unit's."""
    record, now_s = posed.learned.tank, posed.start.now_s
    # A unit that ignores a forced charge starts by its own thermostat, further down than it was ever seen not to.
    starts_k = max(settings.hysteresis_k, ceil(record.ignored_k + 0.5)) if record else settings.hysteresis_k
    idle_c = min(settings.min_c + starts_k - _NET_BELOW_K, settings.max_c)
    if posed.overridden and not plan.modulation[0].any():  # a higher set point would start the unit
        return False, idle_c
    if posed.tank_rests and not (posed.overridden or (plan.hot_water is not None and plan.hot_water[0])):
        return False, RESTING_C
    if plan.hot_water is None or plan.tank_temp_c is None or record is None or posed.overridden:
        return False, usual_setpoint_c(settings)
    if not plan.hot_water[0]:
        return False, idle_c
    end_c = plan.tank_temp_c[int(np.append(plan.hot_water, False).argmin()) - 1]
    if settings.legionella_c is not None and in_cycle(record, now_s) and end_c > settings.max_c - 1:
        return True, settings.legionella_c + 1
    if record.waited_steps >= PATIENCE_STEPS:
        return True, settings.max_c
    rise_k = starts_k if record.ignored_k and record.standing else _LEAST_RISE_K
    wanted_c = min(max(ceil(max(end_c, record.temp_c + rise_k)), idle_c), settings.max_c)
    going_c = held.tank_setpoint_c if held and held.hot_water else None
    if (
        going_c
        and abs(going_c - wanted_c) <= _SAME_CHARGE_K
        and record.temp_c + 1 < going_c <= settings.max_c
    ):
        return True, going_c
    return True, float(wanted_c)


def own_charge_speed(posed: Posed, unit: int, house: float) -> float:
    """The speed to leave a unit for a tank that it runs by itself."""
    start, steps = posed.start, posed.learned.units[unit].tank_steps
    cold = unit == 0 and start.indoor_c.max() + _UNUSED_TANK_K < start.tank_c < _COLD_TANK_C
    shut_out = posed.lever.limits_speed and not house and (steps or cold)
    waiting = steps and (start.indoor_c - start.min_c[0]).min() < _WAITING_HOUSE_K
    return max(needed_modulation(steps, posed.lever.command), _CHARGE_MODULATION * bool(shut_out or waiting))
