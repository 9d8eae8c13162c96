"""From a plan to what the site's BMS writes.

Under a lever that is no modulation, each unit gets the option (see ``options``) that is expected to bring it nearest
to the plan. With a limit on writes the options are chosen over the whole horizon, and the plan becomes what they give.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from quietheat.control.command import plans
from quietheat.control.command.hot_water import tank_levers
from quietheat.control.command.options import FORBIDDEN, Options, Wish, judged, options
from quietheat.control.command.pacing import paced
from quietheat.control.learned import Learned
from quietheat.control.pose import reach
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.tank import needed_modulation
from quietheat.control.pose.task import Outcome
from quietheat.control.site import Site
from quietheat.control.values import Levers, Plan, Remark, SgReady
from quietheat.units import STEP_SECONDS, STEPS_PER_DAY, Bools, Floats

# A room controller typically goes from off to full output over this many kelvin.
_PROPORTIONAL_BAND_K = 1.5
# A write is worth it if the unit would otherwise miss the plan by this much modulation for a step.
_WORTH_A_WRITE = 0.03
_HELD_BACK = 0.25
# A cap at exactly the lowest draw would stop a unit that draws a little more than is known.
_OVER_LOWEST_DRAW = 1.1
# A power cap of 0 would keep a tank that is the unit's own cold for as long as the house needs no heat.
_COLD_TANK_C = 42.0
_ERRAND_MODULATION = 0.55


@dataclass(frozen=True)
class Commanded:
    modulation: Floats
    """The task's units, as they are expected to run."""
    plan: Plan
    levers: Levers
    learned: Learned
    warnings: tuple[Remark, ...]


@dataclass(frozen=True)
class _Choice:
    """One unit's option for the first step."""

    setting: float
    ceiling: float
    enabled: bool
    held: bool


def quiet_level(modulation: float, ceilings: tuple[float, ...]) -> int:
    """The quietest level that still allows this modulation; 0 if none does."""
    return max(sum(ceiling >= modulation - 1e-6 for ceiling in ceilings) - 1, 0)


def power_cap_kw(power_kw: float) -> float:
    """Rounded up to the 0.01 kW that units take, so that the cap never cuts the plan."""
    return math.ceil(round(power_kw * 100, 4)) / 100


class Commander:
    """One step's."""

    def __init__(
        self, site: Site, posed: Posed, indoor_c: Floats, tank_c: float, now_s: int, knows_water: bool
    ) -> None:
        self._site, self._command, self._posed, self._task = site, site.command, posed, posed.task
        self._indoor_c, self._tank_c, self._now_s = indoor_c, tank_c, now_s
        self._with_flow = knows_water or site.command.lever == "flow_temp"
        self._ordered = not np.isnan(posed.task.commitment.ordered[0, 0])
        self._fields, held = site.written_fields, posed.learned.levers
        usable = (
            held
            and not site.control.advisory
            and all(getattr(held, name) is not None for name in self._fields)
        )
        self._held = held if usable else None

    def command(self, outcome: Outcome) -> Commanded:
        posed, modulation, choices = self._posed, outcome.modulation, None
        plan = plans.shaped(posed, modulation, self._with_flow)
        if self._command.lever != "modulation" or posed.writes_left is not None:
            choices, modulation = self._chosen(outcome, plan)
            plan = (
                plan if modulation is outcome.modulation else plans.shaped(posed, modulation, self._with_flow)
            )
        levers, warnings = self._within_limit(self._levers(plan, modulation, choices)), []
        spent = posed.writes_left is not None and not posed.writes_left[0] and not self._differs(levers)
        if spent and np.abs(modulation[0] - outcome.modulation[0]).max() > _HELD_BACK:
            warnings.append(
                Remark("write_limit", "command.max_writes_per_day is used up, so the last command stands.")
            )
        return Commanded(modulation, plan, levers, self._remembered(levers, modulation), tuple(warnings))

    def _chosen(self, outcome: Outcome, plan: Plan) -> tuple[list[_Choice], Floats]:
        command, posed, limited = self._command, self._posed, self._posed.writes_left is not None
        modulation = outcome.modulation.copy() if limited else outcome.modulation
        written, choices = self._written_anyway(plan), []
        for unit in range(posed.units):
            wish = self._wish(unit, outcome, plan, len(modulation) if limited else 1)
            ceiling = (
                reach.ceiling_in(self._held, command, unit, self._serving(unit, plan)) if self._held else None
            )
            every = options(command, wish, float(plan.comfort_max_c[0].max()), ceiling)
            held = self._held_option(unit, every, ceiling)
            cost, expected = judged(command, wish, every, held)
            if command.lever == "room_setpoint" and held is not None:
                moved_k = np.abs(every.setting - every.setting[held])
                cost[0] += 0.1 * ((moved_k > 0) & (moved_k < command.dead_band_k))
            write_cost = (command.dead_band / 2 if command.sets_speed else _WORTH_A_WRITE) ** 2
            if posed.writes_left is None or self._ordered:
                chosen = np.array([(cost[0] + write_cost * (np.arange(cost.shape[1]) != held)).argmin()])
            else:
                # One write is kept back for the unforeseen.
                urgent = (
                    held is None
                    or cost[0, held] >= FORBIDDEN
                    or (self._indoor_c < plan.comfort_min_c[0]).any()
                )
                chosen = paced(
                    cost, held, np.maximum(posed.writes_left - (not urgent), 0), written, write_cost
                )
                written = written | (np.diff(chosen, prepend=-1 if held is None else held) != 0)
                gets, lowest = expected[np.arange(len(chosen)), chosen], wish.curves.knots[0]
                running = (every.enabled[chosen] if "heating" in self._fields else gets > lowest / 2) & (
                    wish.tank_modulation == 0
                )
                modulation[:, unit] = np.where(running, np.maximum(gets, lowest), 0.0)
            first = chosen[0]
            choices.append(
                _Choice(
                    float(every.setting[first]),
                    float(every.ceiling[first]),
                    bool(every.enabled[first]),
                    first == held,
                )
            )
        return choices, modulation

    def _written_anyway(self, plan: Plan) -> Bools:
        """(N,): the steps in which the tank's or the heater's field changes."""
        written, held = np.zeros(len(plan.modulation), dtype=bool), self._held
        if plan.hot_water is not None:
            written |= np.diff(plan.hot_water, prepend=bool(held and held.hot_water))
        if plan.backup_kw is not None:
            written |= np.diff(plan.backup_kw > 0, prepend=bool(held and held.backup_kw))
        return written

    def _serving(self, unit: int, plan: Plan) -> Curves:
        """The unit's curves for whichever circuit it serves in the first step."""
        return self._task.units[
            -1 if unit == 0 and plan.hot_water is not None and plan.hot_water[0] else unit
        ]

    def _wish(self, unit: int, outcome: Outcome, plan: Plan, steps: int) -> Wish:
        task, posed, curves = self._task, self._posed, self._task.units[unit]
        record, house = posed.learned.units[unit], outcome.modulation[:, unit].copy()
        tank = outcome.modulation[:, -1].copy() if task.tank and unit == 0 else np.zeros_like(house)
        if tank.any():
            # At its lowest: whatever the target asks for meanwhile, the unit will want to make up in a burst.
            house = np.where(tank > 0, curves.knots[0] * task.running(outcome.modulation)[:, 0], house)
        elif not task.tank and not self._ordered:
            tank[0] = self._own_errand(unit, float(house[0]))
        commitment = task.commitment
        settled = (commitment.must_run | commitment.must_rest)[:, unit] & ~posed.cannot_stop[:, unit]
        indoor_c = np.append(self._indoor_c.min(), plan.indoor_temp_c.min(axis=1))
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
            posed.cannot_stop[now, unit],
        )

    def _own_errand(self, unit: int, house: float) -> float:
        """The speed to leave a unit for a tank that it runs by itself, if that is more than the house needs."""
        record, curves = self._posed.learned.units[unit], self._task.units[unit]
        needed = needed_modulation(record.tank_steps, self._command)
        if (
            self._command.lever == "power_cap"
            and not house
            and unit == 0
            and (record.tank_steps or self._tank_c < _COLD_TANK_C)
        ):
            needed = max(needed, _ERRAND_MODULATION, curves.knots[0])
        allowed = curves.sound_dba(np.array(needed)) <= self._task.cap_dba[0]
        return needed if needed > house and allowed and self._command.lever != "modulation" else 0.0

    def _held_option(self, unit: int, every: Options, ceiling: float | None) -> int | None:
        held, lever = self._held, self._command.lever
        if held is None:
            return None
        same = every.ceiling == ceiling
        if not self._command.sets_speed:
            blocked = (lever == "sg_ready" and held.sg_ready and held.sg_ready[unit] == "blocked") or (
                "heating" in self._fields and held.heating and not held.heating[unit]
            )
            same &= (every.setting == reach.setting_in(held, lever, unit)) & (every.enabled != bool(blocked))
        return int(same.argmax()) if same.any() else None

    def _levers(self, plan: Plan, modulation: Floats, choices: list[_Choice] | None) -> Levers:
        """Every form that follows from the plan, with the chosen options for the site's own lever."""
        site, command = self._site, self._command
        speeds = plan.modulation[0].tolist()
        ceilings = [choice.ceiling for choice in choices] if choices else speeds
        flow_c = None
        if plan.flow_temp_c is not None:
            heating_c = np.where(modulation[0, : len(speeds)] > 0, plan.flow_temp_c[0], command.min_flow_c)
            flow_c = tuple(
                round(value) for value in heating_c.clip(command.min_flow_c, command.highest_flow_c)
            )
        levers = Levers(
            tuple(ceilings if command.lever == "modulation" else speeds),
            tuple(power_cap_kw(power) for power in plan.power_kw[0]),
            self._proportional_setpoints_c(plan, modulation),
            tuple(quiet_level(ceiling, command.quiet_levels) for ceiling in ceilings)
            if command.quiet_levels
            else None,
            flow_c,
            heating=tuple(self._task.running(modulation)[0, : len(speeds)].tolist()),
            backup_kw=None if plan.backup_kw is None else round(float(plan.backup_kw[0]), 1),
        )
        if site.hot_water:
            record = self._posed.learned.tank
            hot_water, setpoint_c = tank_levers(
                site.hot_water, plan, record, self._held, self._now_s, self._ordered
            )
            levers = replace(levers, hot_water=hot_water, tank_setpoint_c=setpoint_c)
        return self._with_choices(levers, plan, choices) if choices else levers

    def _with_choices(self, levers: Levers, plan: Plan, choices: list[_Choice]) -> Levers:
        whole = tuple(round(choice.setting) for choice in choices)
        enabled = tuple(choice.enabled for choice in choices)
        match self._command.lever:
            case "flow_temp":
                return replace(levers, flow_temp_c=whole, heating=enabled)
            case "curve_offset":
                return replace(levers, curve_offset_k=whole, heating=enabled)
            case "sg_ready":
                states: tuple[SgReady, ...] = ("blocked", "normal", "raised")
                return replace(
                    levers,
                    sg_ready=tuple(states[on + raised] for on, raised in zip(enabled, whole, strict=True)),
                )
            case "room_setpoint":
                serving = self._zone_weights().argmax(axis=1)
                return replace(levers, room_setpoint_c=tuple(choices[unit].setting for unit in serving))
            case "power_cap":
                return replace(
                    levers, power_cap_kw=tuple(self._cap_kw(*pair, plan) for pair in enumerate(choices))
                )
            case _:
                return levers

    def _cap_kw(self, unit: int, choice: _Choice, plan: Plan) -> float:
        if choice.held and self._held:
            return self._held.power_cap_kw[unit]
        curves = self._serving(unit, plan)
        power_kw = float(curves.power_kw(np.zeros(1, dtype=np.int64), np.array([choice.ceiling]))[0])
        return power_cap_kw(
            max(power_kw, _OVER_LOWEST_DRAW * curves.knot_power_kw[0, 0]) if choice.enabled else 0.0
        )

    def _zone_weights(self) -> Floats:
        """(n, m): how much each unit heats each room."""
        impulse = self._task.response.impulse[:, : self._posed.zones, : self._posed.units]
        return np.asarray(np.maximum(impulse.sum(axis=0), 0) + 1e-12)

    def _proportional_setpoints_c(self, plan: Plan, modulation: Floats) -> tuple[float, ...]:
        """Above the room in proportion to the command, within the band; or clearly below the room for off."""
        weights, indoor_c = self._zone_weights(), self._indoor_c
        heating = weights @ modulation[0, : self._posed.units] / weights.sum(axis=1)
        on_c = np.clip(
            indoor_c + _PROPORTIONAL_BAND_K * heating, plan.comfort_min_c[0], plan.comfort_max_c[0]
        )
        off_c = np.minimum(indoor_c - _PROPORTIONAL_BAND_K / 2, plan.comfort_max_c[0])
        return tuple(np.where(heating > 1e-3, on_c, off_c).tolist())

    def _differs(self, levers: Levers) -> bool:
        return self._held is None or any(
            getattr(levers, name) != getattr(self._held, name) for name in self._fields
        )

    def _within_limit(self, levers: Levers) -> Levers:
        """With no write left the last command stands, but for an override, or a block that must end."""
        posed, held = self._posed, self._held
        overdue = any(record.blocked_steps >= reach.LONGEST_BLOCK_STEPS for record in posed.learned.units)
        if held is None or posed.writes_left is None or posed.writes_left[0] or self._ordered or overdue:
            return levers
        return replace(levers, **{name: getattr(held, name) for name in self._fields})

    def _remembered(self, levers: Levers, modulation: Floats) -> Learned:
        posed, learned, now_s = self._posed, self._posed.learned, self._now_s
        writes_s: tuple[int, ...] = ()
        if posed.writes_left is not None:
            recent_s = (
                time_s for time_s in learned.writes_s if abs(now_s - time_s) < STEPS_PER_DAY * STEP_SECONDS
            )
            writes_s = (*recent_s, *(now_s,) * self._differs(levers))
        heats_kw = plans.house_heat_kw(posed, modulation).round(2).T.tolist()
        units = tuple(
            record.model_copy(
                update={"told_to_run": on, "planned_kw": tuple(heat_kw) if self._with_flow else ()}
            )
            for record, on, heat_kw in zip(learned.units, levers.heating or (), heats_kw, strict=True)
        )
        others = tuple(map(tuple, modulation[:, posed.units :].T.tolist()))
        return learned.model_copy(
            update={"units": units, "levers": levers, "writes_s": writes_s, "other_plans": others}
        )
