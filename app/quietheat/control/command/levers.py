"""From a plan to what the site's BMS writes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quietheat.acoustics.periods import DAY_S
from quietheat.control.command import plans
from quietheat.control.command.choosing import Choice, Chooser
from quietheat.control.command.hot_water import tank_levers
from quietheat.control.command.options import PROPORTIONAL_BAND_K
from quietheat.control.learned import Learned
from quietheat.control.pose import reach
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.task import Outcome
from quietheat.control.priorities import Priority
from quietheat.control.site import Site
from quietheat.control.values import Levers, Plan, Remark, SgReady
from quietheat.units import Floats

# A cap at exactly the lowest draw would stop a unit that draws a little more than is known.
_OVER_LOWEST_DRAW = 1.1
_HELD_BACK_MODULATION = 0.25
_PASSED_FOR = {
    Priority.NOISE_CAP: "would break a noise cap",
    Priority.COMFORT_BAND: "would keep the house outside its comfort band",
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


def power_cap_kw(power_kw: float) -> float:
    """Rounded up to the 0.01 kW that units take, so that the cap never cuts the plan."""
    return math.ceil(round(power_kw * 100, 4)) / 100


class Commander:
    """For one step."""

    def __init__(self, site: Site, posed: Posed, with_flow: bool) -> None:
        self._site, self._command, self._posed, self._task = site, site.command, posed, posed.task
        self._with_flow = with_flow
        self._fields, held = site.written_fields, posed.learned.levers
        complete = all(getattr(held, name, None) is not None for name in self._fields)
        self._held = held if complete and not site.control.advisory else None

    def command(self, outcome: Outcome) -> Commanded:
        posed, modulation, choices, warnings = self._posed, outcome.modulation, None, []
        plan = plans.shaped(posed, modulation, self._with_flow)
        if self._command.lever != "modulation" or posed.writes_left is not None:
            choices, modulation = Chooser(self._site, posed, outcome, plan, self._held).choose()
        if not np.array_equal(modulation, outcome.modulation):
            plan = plans.shaped(posed, modulation, self._with_flow)
        levers, at_stake = self._levers(plan, modulation, choices), self._at_stake(choices or [])
        spent = posed.writes_left is not None and not posed.writes_left[0]
        if spent and self._held and at_stake < Priority.WRITE_LIMIT:
            levers = replace(levers, **{name: getattr(self._held, name) for name in self._fields})
        if spent and self._differs(levers) and at_stake in _PASSED_FOR:
            message = f"command.max_writes_per_day is used up, but the last command {_PASSED_FOR[at_stake]}."
            warnings.append(Remark("write_limit_passed", message))
        elif (
            spent
            and not self._differs(levers)
            and np.abs(modulation[0] - outcome.modulation[0]).max() > _HELD_BACK_MODULATION
        ):
            warnings.append(
                Remark("write_limit", "command.max_writes_per_day is used up, so the last command stands.")
            )
        return Commanded(modulation, plan, levers, self._remembered(levers, modulation), tuple(warnings))

    def _levers(self, plan: Plan, modulation: Floats, choices: list[Choice] | None) -> Levers:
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
            hot_water, setpoint_c = tank_levers(site.hot_water, plan, self._posed, self._held)
            levers = replace(levers, hot_water=hot_water, tank_setpoint_c=setpoint_c)
        return self._with_choices(levers, choices) if choices else levers

    def _with_choices(self, levers: Levers, choices: list[Choice]) -> Levers:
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
                return replace(levers, power_cap_kw=tuple(self._cap_kw(*pair) for pair in enumerate(choices)))
            case _:
                return levers

    def _cap_kw(self, unit: int, choice: Choice) -> float:
        if choice.held and self._held:
            return self._held.power_cap_kw[unit]
        curves = choice.curves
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
        weights, indoor_c = self._zone_weights(), self._posed.start.indoor_c
        heating = weights @ modulation[0, : self._posed.units] / weights.sum(axis=1)
        on_c = np.clip(indoor_c + PROPORTIONAL_BAND_K * heating, plan.comfort_min_c[0], plan.comfort_max_c[0])
        off_c = np.minimum(indoor_c - PROPORTIONAL_BAND_K / 2, plan.comfort_max_c[0])
        return tuple(np.where(heating > 1e-3, on_c, off_c).tolist())

    def _differs(self, levers: Levers) -> bool:
        return self._held is None or any(
            getattr(levers, name) != getattr(self._held, name) for name in self._fields
        )

    def _at_stake(self, choices: list[Choice]) -> Priority:
        """What would suffer if the last command stood."""
        posed, held = self._posed, self._held
        overdue = any(record.blocked_steps >= reach.LONGEST_BLOCK_STEPS for record in posed.learned.units)
        if overdue or (posed.start.tank_released and held and held.hot_water):
            return Priority.GUARD
        if posed.overridden:
            return Priority.OVERRIDE
        return max((choice.at_stake for choice in choices), default=Priority.QUIET_AND_BILL)

    def _remembered(self, levers: Levers, modulation: Floats) -> Learned:
        posed, learned, now_s = self._posed, self._posed.learned, self._posed.start.now_s
        writes_s: tuple[int, ...] = ()
        if posed.writes_left is not None:
            recent_s = (time_s for time_s in learned.writes_s if abs(now_s - time_s) < DAY_S)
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
