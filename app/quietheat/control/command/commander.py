"""From a plan to what the site's BMS writes, in as few writes as will do."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.control.command import plans
from quietheat.control.command.hot_water import RESTING_C, tank_levers
from quietheat.control.command.orders import Orders, loudest_dba, power_cap_kw, under_held_command
from quietheat.control.learned import Learned, Order
from quietheat.control.levers.room_setpoint import PROPORTIONAL_BAND_K
from quietheat.control.pose.poser import USUAL_WRITES_PER_DAY, Posed
from quietheat.control.pose.reach import ceilings_of
from quietheat.control.pose.task import Outcome
from quietheat.control.priorities import Priority
from quietheat.control.site import Site
from quietheat.control.solve.check import CAP_TOLERANCE_DB
from quietheat.control.values import Levers, Plan, Remark
from quietheat.units import DAY_S, STEPS_PER_DAY, Floats

_LASTING_STEPS = STEPS_PER_DAY // USUAL_WRITES_PER_DAY
# Of the day's usual writes. Past it the dead band widens. Chosen on the population, to stay under that number.
_UNHURRIED_SHARE = 0.6
# A house this far outside its band is harmed by a command that is so many dead bands from the plan.
_OUTSIDE_K, _HARMFUL_SLACK = 0.5, 3.0
_PASSED_FOR = {
    Priority.NOISE_CAP: "would break a noise cap",
    Priority.COMFORT_BAND: "would keep the house outside its comfort band",
    Priority.TANK_BAND: "would leave the tank cold",
}


@dataclass(frozen=True)
class Commanded:
    modulation: Floats
    """The task's units, as they are expected to run."""
    plan: Plan
    levers: Levers
    learned: Learned
    warnings: tuple[Remark, ...]


def quiet_level(modulation: float, ceilings: tuple[float, ...]) -> int:
    """The quietest level that still allows this modulation; 0 if none does."""
    return max(sum(ceiling >= modulation - 1e-6 for ceiling in ceilings) - 1, 0)


def _used_up(clause: str, code: str) -> Remark:
    return Remark(code, f"command.max_writes_per_day is used up, {clause}.")


class Commander:
    """For one step."""

    def __init__(self, site: Site, posed: Posed, with_flow: bool) -> None:
        self._site, self._command, self._posed, self._with_flow = site, site.command, posed, with_flow
        self._fields, held = site.written_fields, posed.learned.levers
        self._recent_s = [
            time_s for time_s in posed.learned.writes_s if abs(posed.start.now_s - time_s) < DAY_S
        ]
        complete = all(getattr(held, name, None) is not None for name in self._fields)
        self._held = held if complete and posed.learned.orders and not site.control.advisory else None

    def command(self, outcome: Outcome) -> Commanded:
        posed, modulation, warnings = self._posed, outcome.modulation, []
        plan = plans.shaped(posed, modulation, self._with_flow)
        lasting_steps, due = self._pace(modulation)
        read = Orders(posed, modulation, max(outcome.cap_dba[0], posed.caps_dba[0]), lasting_steps)
        orders, levers = read.fresh, self._levers(plan, modulation, read.fresh)
        if self._held and (posed.writes_left is not None or not posed.lever.obeyed):
            used_up = posed.writes_left is not None and not posed.writes_left[0]
            at_stake, held = self._at_stake(read), list(posed.learned.orders)
            switches = read.switches() or self._differs(self._levers(plan, modulation, held))
            worth_a_write = switches or (due and not read.as_good(self._slack(modulation)))
            if at_stake < Priority.WRITE_LIMIT and (used_up or not worth_a_write):
                if switches or not read.as_good(_HARMFUL_SLACK):
                    modulation = under_held_command(posed, modulation)
                    plan = plans.shaped(posed, modulation, self._with_flow)
                    warnings += [_used_up("so the last command stands", "write_limit")] * used_up
                written = {name: getattr(self._held, name) for name in self._fields}
                orders, levers = held, replace(self._levers(plan, modulation, held), **written)
            elif used_up and at_stake in _PASSED_FOR:
                warnings.append(
                    _used_up(f"but the last command {_PASSED_FOR[at_stake]}", "write_limit_passed")
                )
        over_db = loudest_dba(posed, orders) - posed.caps_dba[0] if len(ceilings_of(posed.lever)) else 0.0
        if over_db > CAP_TOLERANCE_DB and not posed.promised[0]:
            message = f"The quiet level allows {over_db:.1f} dB over noise.limit."
            warnings.append(Remark("noise_cap_exceeded", message))
        learned = self._remembered(levers, orders, modulation)
        return Commanded(modulation, plan, levers, learned, tuple(warnings))

    def _slack(self, modulation: Floats) -> float:
        """In dead bands. It widens as the day's writes near their usual number, but less so while noise is dear."""
        hurry = len(self._recent_s) / (_UNHURRIED_SHARE * USUAL_WRITES_PER_DAY)
        task, now = self._posed.task, np.zeros(1, dtype=np.int64)
        speed = np.maximum(modulation[:1, 0], task.units[0].lowest)
        bill, noise = abs(task.bill_of(0, now, speed)[0]), task.weight * task.noise_cost_of(0, now, speed)[0]
        return float(np.clip(hurry**2 * (bill + 1e-9) / (bill + noise + 1e-9), 1, _HARMFUL_SLACK))

    def _pace(self, modulation: Floats) -> tuple[int, bool]:
        """For how many steps an order is to last, and whether a write is left once the plan's switches have theirs."""
        posed = self._posed
        if posed.overridden or (posed.lever.obeyed and posed.writes_left is None):
            return 1, True
        if posed.writes_left is None:
            # After a silence the water warms quickly, and a target for the whole hour would begin with a burst.
            warming = posed.task.spared[0] and not posed.learned.units[0].house_kw
            return 1 if warming else _LASTING_STEPS, True
        switches = np.diff(modulation > 0, axis=0, prepend=modulation[:1] > 0).any(axis=1).cumsum()
        spare = posed.writes_left - switches
        return max(STEPS_PER_DAY // (max(int(spare[-1]), 0) + 1), _LASTING_STEPS), bool(spare.min() > 0)

    def _at_stake(self, read: Orders) -> Priority:
        """What would suffer if the last command stood."""
        posed, rooms = self._posed, self._posed.start.rooms
        overdue = any(
            not order.on and stop
            for order, stop in zip(posed.learned.orders, posed.cannot_stop[0], strict=True)
        )
        if overdue or (posed.start.tank_released and self._held and self._held.hot_water):
            return Priority.GUARD
        if posed.overridden:
            return Priority.OVERRIDE
        held_c = self._held.tank_setpoint_c if self._held else None
        if read.breaks_cap() or (posed.promised[0] and posed.tank_rests and held_c not in (None, RESTING_C)):
            return Priority.NOISE_CAP
        if held_c == RESTING_C and not posed.tank_rests:
            return Priority.TANK_BAND
        outside_k = np.maximum(rooms.min_c - rooms.indoor_c, rooms.indoor_c - rooms.max_c).max()
        harmed = outside_k > _OUTSIDE_K and not read.as_good(_HARMFUL_SLACK)
        return Priority.COMFORT_BAND if harmed else Priority.QUIET_AND_BILL

    def _levers(self, plan: Plan, modulation: Floats, orders: list[Order]) -> Levers:
        """Every form that follows from the plan, and the orders in the site's own lever."""
        site, command, posed = self._site, self._command, self._posed
        flow_c = None
        if plan.flow_temp_c is not None:
            heating_c = np.where(modulation[0, : posed.units] > 0, plan.flow_temp_c[0], command.min_flow_c)
            flow_c = tuple(
                round(value) for value in heating_c.clip(command.min_flow_c, command.highest_flow_c)
            )
        levels = tuple(quiet_level(order.ceiling, command.quiet_levels) for order in orders)
        levers = Levers(
            tuple(plan.modulation[0].tolist()),
            tuple(power_cap_kw(power) for power in plan.power_kw[0]),
            self._proportional_setpoints_c(plan, modulation),
            levels if command.quiet_levels else None,
            flow_c,
            heating=tuple(order.on for order in orders),
            backup_kw=None if plan.backup_kw is None else round(float(plan.backup_kw[0]), 1),
        )
        if site.hot_water:
            hot_water, setpoint_c = tank_levers(site.hot_water, plan, posed, self._held)
            levers = replace(levers, hot_water=hot_water, tank_setpoint_c=setpoint_c)
        return posed.lever.written(levers, orders, posed.start.rooms)

    def _proportional_setpoints_c(self, plan: Plan, modulation: Floats) -> tuple[float, ...]:
        """Above the room in proportion to the command, within the band; or clearly below the room for off."""
        rooms = self._posed.start.rooms
        heating = modulation[0, list(rooms.served_by)]
        on_c = np.clip(rooms.indoor_c + PROPORTIONAL_BAND_K * heating, rooms.min_c, plan.comfort_max_c[0])
        off_c = np.minimum(rooms.indoor_c - PROPORTIONAL_BAND_K / 2, plan.comfort_max_c[0])
        return tuple(np.where(heating > 1e-3, on_c, off_c).tolist())

    def _differs(self, levers: Levers) -> bool:
        return self._held is None or any(
            getattr(levers, name) != getattr(self._held, name) for name in self._fields
        )

    def _remembered(self, levers: Levers, orders: list[Order], modulation: Floats) -> Learned:
        posed, learned, now_s = self._posed, self._posed.learned, self._posed.start.now_s
        counted = posed.writes_left is not None or not posed.lever.obeyed
        writes_s = (*self._recent_s, *(now_s,) * self._differs(levers)) * counted
        heats_kw = plans.house_heat_kw(posed, modulation).round(2).T.tolist()
        running = posed.task.running(modulation)[0].tolist()
        units = tuple(
            record.model_copy(
                update={
                    "told_to_run": order.on if posed.lever.stops else on,
                    "planned_kw": tuple(heat_kw) if self._with_flow else (),
                }
            )
            for record, order, on, heat_kw in zip(learned.units, orders, running, heats_kw, strict=False)
        )
        others = tuple(map(tuple, modulation[:, posed.units :].T.tolist()))
        return learned.model_copy(
            update={
                "units": units,
                "levers": levers,
                "orders": tuple(orders),
                "lever": self._command.lever,
                "writes_s": writes_s,
                "other_plans": others,
            }
        )
