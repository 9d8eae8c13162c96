"""Gives each unit the option (see ``options``) that is expected to bring it nearest to the plan.

With a limit on writes the options are chosen over the whole horizon, and the plan becomes what they give.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.control.command.options import FORBIDDEN, Options, Wish, judged, options
from quietheat.control.command.pacing import paced
from quietheat.control.pose import lever
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.tank import needed_modulation
from quietheat.control.pose.task import Outcome
from quietheat.control.priorities import Priority
from quietheat.control.site import Site
from quietheat.control.values import Levers, Plan
from quietheat.units import Bools, Floats, Ints

# A write is worth it if the unit would otherwise miss the plan by this much modulation for a step.
_WORTH_A_WRITE = 0.03
_INSIDE_DEAD_BAND = 0.1
_COLD_K = 0.5
# A house this far outside its band is harmed by a command that misses the plan by this much.
_OUTSIDE_K, _HARMFUL_MODULATION = 0.5, 0.2
# A power cap of 0 would keep a tank that is the unit's own cold for as long as the house needs no heat.
_COLD_TANK_C = 42.0
# And a slow charge leaves a house that is this near its band's edge without heat for too long.
_WAITING_HOUSE_K = 0.6
_ERRAND_MODULATION, _HURRIED_MODULATION = 0.55, 0.75


@dataclass(frozen=True)
class Choice:
    """One unit's option for the first step."""

    setting: float
    ceiling: float
    enabled: bool
    held: bool
    """It is the one in force."""
    curves: Curves
    """The unit's, for the circuit that it serves then."""
    at_stake: Priority
    """What the option in force would harm."""


class Chooser:
    """For one step. ``held`` is the command in force."""

    def __init__(self, site: Site, posed: Posed, outcome: Outcome, plan: Plan, held: Levers | None) -> None:
        self._command, self._posed, self._outcome = site.command, posed, outcome
        self._plan, self._held, self._blocks = plan, held, "heating" in site.written_fields
        self._writes_left = None if posed.overridden else posed.writes_left

    def choose(self) -> tuple[list[Choice], Floats]:
        """The choices, and the modulation of the task's units that they lead to."""
        command, posed = self._command, self._posed
        modulation, written, choices = self._outcome.modulation.copy(), self._written_anyway(), []
        write_cost = (command.dead_band / 2 if command.sets_speed else _WORTH_A_WRITE) ** 2
        for unit in range(posed.units):
            wish = self._wish(unit, 1 if self._writes_left is None else len(modulation))
            column = -1 if posed.task.tank and wish.tank_modulation[0] else unit
            serving = posed.task.units[column]
            ceiling = lever.ceiling_in(self._held, command, unit, serving) if self._held else None
            every = options(command, wish, float(posed.start.max_c[0].max()), ceiling)
            held = self._held_option(unit, every, ceiling)
            cost, expected = judged(command, wish, every, held)
            if command.lever == "room_setpoint" and held is not None:
                moved_k = np.abs(every.setting - every.setting[held])
                cost[0] += _INSIDE_DEAD_BAND * ((moved_k > 0) & (moved_k < command.dead_band_k))
            harms = self._harms(wish, every, cost[0], expected[0])
            at_stake = Priority.QUIET_AND_BILL if held is None else Priority(harms[held])
            if self._writes_left is None:
                first = int((cost[0] + write_cost * (np.arange(cost.shape[1]) != held)).argmin())
            else:
                cold = (posed.start.indoor_c < posed.start.min_c[0]).any()
                kept_back = not (
                    held is None or cost[0, held] >= FORBIDDEN or cold
                )  # one, for the unforeseen
                urgent = at_stake > Priority.WRITE_LIMIT
                cost[0] += FORBIDDEN * (harms > Priority.WRITE_LIMIT)
                writes_left = np.maximum(self._writes_left - kept_back, int(urgent))
                chosen = paced(cost, held, writes_left, written, write_cost)
                written = written | (np.diff(chosen, prepend=-1 if held is None else held) != 0)
                gets, lowest, first = expected[posed.task.steps, chosen], wish.curves.knots[0], int(chosen[0])
                running = every.enabled[chosen] if self._blocks else gets > lowest / 2
                modulation[:, unit] = np.where(
                    running & (wish.tank_modulation == 0), np.maximum(gets, lowest), 0
                )
            setting, ceiling, enabled = every.setting[first], every.ceiling[first], every.enabled[first]
            if self._writes_left is None and not command.sets_speed and not posed.overridden:
                modulation[0, column] = min(modulation[0, column], max(ceiling, serving.knots[0]))
            choices.append(
                Choice(float(setting), float(ceiling), bool(enabled), first == held, serving, at_stake)
            )
        return choices, modulation

    def _harms(self, wish: Wish, every: Options, cost: Floats, expected: Floats) -> Ints:
        """(S,): the highest priority that each option would harm in this step."""
        start, allowed = self._posed.start, cost < FORBIDDEN
        wanted = np.clip(wish.modulation[0], expected.min(), expected[allowed].max(initial=expected.min()))
        cold = (start.indoor_c < start.min_c[0] - _OUTSIDE_K).any() & (
            expected < wanted - _HARMFUL_MODULATION
        )
        hot = (start.indoor_c > start.max_c[0] + _OUTSIDE_K).any() & (expected > wanted + _HARMFUL_MODULATION)
        loud = ~allowed & every.enabled & (wish.curves.sound_dba(every.ceiling) > wish.cap_dba[0] + 1e-3)
        return np.select(
            [loud, cold | hot], [Priority.NOISE_CAP, Priority.COMFORT_BAND], Priority.QUIET_AND_BILL
        )

    def _written_anyway(self) -> Bools:
        """(N,): the steps in which the tank's or the heater's field changes."""
        plan, held = self._plan, self._held
        written = np.zeros(len(plan.modulation), dtype=bool)
        if plan.hot_water is not None:
            written |= np.diff(plan.hot_water, prepend=bool(held and held.hot_water))
        if plan.backup_kw is not None:
            written |= np.diff(plan.backup_kw > 0, prepend=bool(held and held.backup_kw))
        return written

    def _wish(self, unit: int, steps: int) -> Wish:
        posed, outcome = self._posed, self._outcome
        task, curves = posed.task, posed.task.units[unit]
        record, house = posed.learned.units[unit], outcome.modulation[:, unit].copy()
        tank = outcome.modulation[:, -1].copy() if task.tank and unit == 0 else np.zeros_like(house)
        if tank.any():
            # At its lowest: whatever the target asks for meanwhile, the unit will want to make up in a burst.
            house = np.where(tank > 0, curves.knots[0] * task.running(outcome.modulation)[:, 0], house)
        elif not task.tank and not posed.overridden:
            tank[0] = self._own_errand(unit, float(house[0]))
        commitment = task.commitment
        settled = (commitment.must_run | commitment.must_rest)[:, unit] & ~posed.cannot_stop[:, unit]
        indoor_c = np.append(posed.start.indoor_c.min(), self._plan.indoor_temp_c.min(axis=1))
        heat_kw = curves.heat_kw(task.steps, outcome.modulation[:, unit])
        now = slice(steps)
        return Wish(
            curves,
            posed.loops[unit],
            record,
            posed.outdoor_c[now],
            indoor_c[now],
            house[now],
            heat_kw[now],
            tank[now],
            outcome.cap_dba[now],
            settled[now],
            ~np.isnan(commitment.ordered[now, unit]),
            posed.cannot_stop[now, unit],
            bool((posed.start.indoor_c < posed.start.min_c[0] - _COLD_K).any()),
        )

    def _own_errand(self, unit: int, house: float) -> float:
        """The speed to leave a unit for a tank that it runs by itself, if that is more than the house needs."""
        posed, name, start = self._posed, self._command.lever, self._posed.start
        steps, curves = posed.learned.units[unit].tank_steps, posed.task.units[unit]
        needed = needed_modulation(steps, self._command)
        shut_out = (
            name == "power_cap" and not house and (steps or (unit == 0 and start.tank_c < _COLD_TANK_C))
        )
        spare_k = (start.indoor_c - start.min_c[0]).min()
        if shut_out or (steps and spare_k < _WAITING_HOUSE_K):
            needed = max(needed, _ERRAND_MODULATION if spare_k > 0 else _HURRIED_MODULATION, curves.knots[0])
        allowed = curves.sound_dba(np.array(needed)) <= posed.task.cap_dba[0]
        return needed if needed > house and allowed and name != "modulation" else 0.0

    def _held_option(self, unit: int, every: Options, ceiling: float | None) -> int | None:
        held, name = self._held, self._command.lever
        if held is None:
            return None
        same = every.ceiling == ceiling
        if not self._command.sets_speed:
            blocked = (name == "sg_ready" and held.sg_ready and held.sg_ready[unit] == "blocked") or (
                self._blocks and held.heating and not held.heating[unit]
            )
            same &= (every.setting == lever.setting_in(held, name, unit)) & (every.enabled != bool(blocked))
        return int(same.argmax()) if same.any() else None
