"""Everything that could be written to one unit, and how far each would leave it from the plan, step by step."""

from dataclasses import dataclass

import numpy as np

from quietheat.control.learned import UnitRecord
from quietheat.control.pose import lever, reach
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.water import Loop
from quietheat.control.site import Command
from quietheat.units import Bools, Floats

PROPORTIONAL_BAND_K = 1.5
"""A room thermostat typically goes from off to full output over this many kelvin."""
# Costs are in squared modulation, by which the unit is expected to miss the plan.
WRONG = 1.0
"""Running for standing, or the reverse."""
FORBIDDEN = 100.0
# Room under a quiet level that the plan does not need is room for a burst.
_HEADROOM = 0.08
# For each kelvin, squared, by which the target lies beyond the flow that the unit is let reach. Its controller sums
# that up, and answers with a burst or its electric heater.
_WINDUP = 4e-3
_SHORT_CYCLING = 0.01
# Units stop when their target falls about 3 K below the flow, and race when it leaps.
_MOST_FALL_K = 2.0
_MOST_RISE_K = 4.0
_RAMP = 0.3
# SG Ready moves a unit in one big step, with a burst to follow.
_NOT_NORMAL = 0.02
# A unit that sums up its shortfall follows a target late. So the target leads by this much for a difference of full
# speed, and by a little more until the unit has started.
_LEAD_K = 4.0
_STARTING_K = 1.0
_MOST_URGING_K = 1.5
# Makers call the heater from about 460 degree minutes. Past this many, the target is eased to repay them.
_USUAL_DEBT_K_MINUTES = 300.0
_REPAID_IN_MINUTES = 120.0
_SPEED_GRID = 16
_NEAR = 0.015


@dataclass(frozen=True)
class Options:
    """S combinations."""

    setting: Floats
    ceiling: Floats
    """The highest modulation that it allows."""
    enabled: Bools
    """False if it blocks space heating."""


@dataclass(frozen=True)
class Wish:
    """What the plan wants of one unit in some steps."""

    curves: Curves
    loop: Loop
    record: UnitRecord
    outdoor_c: Floats
    indoor_c: Floats
    modulation: Floats
    """For the house. In a step at the tank: what it is to go on with."""
    heat_kw: Floats
    """What the house gets."""
    tank_modulation: Floats
    """0 where it is not to serve the tank."""
    cap_dba: Floats
    settled: Bools
    """A run time, a rest time or a person has decided between running and standing."""
    ordered: Bools
    """By a person."""
    cannot_stop: Bools
    cold: bool
    """The house is clearly below its band now."""

    @property
    def speed(self) -> Floats:
        return np.where(self.tank_modulation > 0, self.tank_modulation, self.modulation)


def options(command: Command, wish: Wish, max_c: float, held_ceiling: float | None) -> Options:
    if command.sets_speed:
        grid = np.linspace(wish.curves.knots[0], 1, _SPEED_GRID if len(wish.modulation) > 1 else 0)
        ceiling = np.unique([0.0, wish.speed[0], held_ceiling or 0.0, *grid])
        return Options(np.zeros(len(ceiling)), ceiling, ceiling > 0)
    settings = lever.settings(command, max_c)
    enabled = np.ones(len(settings), dtype=bool)
    if command.lever in ("flow_temp", "curve_offset", "sg_ready"):
        # Blocked at the lowest setting, where the unit's controller sums up no debt.
        settings, enabled = np.append(settings, settings[0]), np.append(enabled, False)
    ceilings = command.quiet_levels or (1.0,)
    return Options(
        np.repeat(settings, len(ceilings)),
        np.tile(ceilings, len(settings)),
        np.repeat(enabled, len(ceilings)),
    )


def judged(command: Command, wish: Wish, choices: Options, held: int | None) -> tuple[Floats, Floats]:
    """The cost of each option in each step, and the modulation that it would give the house: both (steps, S).

    With no answer to the lever on record, the unit is a room thermostat.
    """
    wanted, steps = wish.modulation[:, None], len(wish.modulation)
    cost = _of_ceilings(command, wish, choices)
    if command.sets_speed:
        expected = np.tile(choices.ceiling, (steps, 1))
        cost += (expected - wish.speed[:, None]) ** 2
        return cost + _of_running(wish, expected > 0, wish.speed > 0), expected

    if wish.record.answer is None:
        above_k = choices.setting - wish.indoor_c[:, None]
        expected = np.clip(above_k / PROPORTIONAL_BAND_K, 0, choices.ceiling)
        cost += np.where(wanted > 0, (expected - wanted) ** 2, 1e-5 * above_k**2)
        calling = above_k > np.where(wanted > 0, 0, -lever.SETPOINT_STEP_K)
        return cost + _of_running(wish, calling, wish.modulation > 0), expected

    curves, lowest, (unheated_c, k_per_kw) = (
        wish.curves,
        wish.curves.knots[0],
        wish.loop.mid_step(wish.heat_kw),
    )
    target_c = lever.target_c(wish.record, command.lever, wish.outdoor_c[:, None], choices.setting)
    lift_k = target_c - unheated_c[:, None]
    if command.lever not in lever.IN_CHARGE and steps == 1:
        lift_k -= _urging_k(wish)
    free = curves.modulation_for(curves.heat_table_kw[:steps], lift_k / k_per_kw)
    expected = np.minimum(free, choices.ceiling) * choices.enabled
    cost += (expected - wanted) ** 2 + _SHORT_CYCLING * ((wanted > 0) & (free < lowest))
    if command.lever == "quiet_level":
        return cost, expected
    beyond_k = lift_k - k_per_kw * curves.heat_kw(np.arange(steps)[:, None], expected)
    cost += choices.enabled * _WINDUP * np.maximum(beyond_k, 0) ** 2
    if command.lever == "sg_ready":
        return cost + _of_blocking(wish, choices), expected

    if command.lever == "room_setpoint":
        standing = ((lift_k < -_MOST_FALL_K) | (choices.setting == choices.setting.min())) & (
            choices.setting <= wish.indoor_c[:, None] - lever.SETPOINT_STEP_K
        )
        cost += (
            (wanted == 0) * 1e-5 * (target_c - wish.loop.room_c) ** 2
        )  # off even once the water has cooled
        # A unit that also has a thermostat would not heat a cold house to a set point at or under its temperature.
        too_low = wish.cold & (wish.modulation[0] > 0) & (choices.setting < wish.indoor_c[0] + 1)
        cost[0] += WRONG / 2 * too_low
        cost += _of_running(wish, ~standing, wish.modulation > 0)
    else:
        cost += _of_running(wish, choices.enabled[None], wish.modulation > 0)
    cost += FORBIDDEN * (
        (target_c > command.highest_flow_c)
        & (choices.setting > choices.setting.min())
        & (command.lever != "flow_temp")
    )
    if wish.modulation[0] > 0:
        cost[0] += _of_ramps(command, wish, choices, target_c[0], held)
    return cost, expected


def _urging_k(wish: Wish) -> float:
    """What to add to the target now, by what the unit really did: its controller is slow, and remembers."""
    record, wanted = wish.record, float(wish.modulation[0])
    if not wanted:
        return 0.0
    owed_k = min(max(record.debt_k_minutes - _USUAL_DEBT_K_MINUTES, 0) / _REPAID_IN_MINUTES, _MOST_URGING_K)
    if wish.tank_modulation[0] > 0:
        return -_MOST_URGING_K
    if record.house_modulation is None:
        return record.trim_k - owed_k
    lead_k = _LEAD_K * (wanted - record.house_modulation) + _STARTING_K * (record.house_kw <= 0)
    return float(np.clip(record.trim_k + lead_k - owed_k, -_MOST_URGING_K, 2 * _MOST_URGING_K))


def _of_ceilings(command: Command, wish: Wish, choices: Options) -> Floats:
    speed, ceiling = wish.speed[:, None], choices.ceiling
    under_cap = wish.curves.sound_dba(ceiling) <= wish.cap_dba[:, None] + 1e-3
    if command.sets_speed:
        return np.asarray(FORBIDDEN * (~under_cap & (ceiling > speed)))
    enough = np.where(ceiling >= speed - _NEAR, ceiling, ceiling.max()).min(axis=1, keepdims=True)
    strict = (wish.tank_modulation > 0) | wish.ordered | (command.lever == "quiet_level")
    too_slow = strict[:, None] & (ceiling < enough)
    return np.asarray(
        FORBIDDEN * (~under_cap & (ceiling > enough)) + WRONG * too_slow + _HEADROOM * (ceiling - speed) ** 2
    )


def _of_running(wish: Wish, running: Bools, wanted: Bools) -> Floats:
    forbidden = wish.settled | (~wanted & (wish.cap_dba < wish.curves.knot_sound_dba.min()))
    return np.asarray((running != wanted[:, None]) * np.where(forbidden, FORBIDDEN, WRONG)[:, None])


def _of_blocking(wish: Wish, choices: Options) -> Floats:
    """SG Ready is left normal unless blocking or raising it is what the plan asks for."""
    barred = wish.cannot_stop | (wish.speed > 0)
    barred[0] |= wish.record.blocked_steps >= reach.LONGEST_BLOCK_STEPS
    must = ~barred & (wish.settled | (wish.cap_dba < wish.curves.knot_sound_dba.min()))
    blocked = ~choices.enabled
    return np.asarray(
        FORBIDDEN * np.where(blocked, barred[:, None], must[:, None])
        + _NOT_NORMAL * (blocked | (choices.setting > 0))
    )


def _of_ramps(command: Command, wish: Wish, choices: Options, target_c: Floats, held: int | None) -> Floats:
    flow_c = wish.loop.now_c(wish.record.house_kw)
    cost = np.zeros(len(target_c))
    before_c = target_c[held] if held is not None and choices.enabled[held] else -np.inf
    if wish.record.house_kw > 0 or wish.record.tank_steps:
        cost += np.maximum(
            max(before_c, flow_c if wish.record.house_kw > 0 else 0) - _MOST_FALL_K - target_c - 0.01, 0
        )
    if not command.quiet_levels:
        cost += 0.1 * np.maximum(target_c - flow_c - _MOST_RISE_K, 0)
    return np.asarray(_RAMP * cost * choices.enabled)
