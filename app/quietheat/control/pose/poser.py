"""From where the house stands and what is forecast, to the task that a solver is given."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.building.linear import LinearModel
from quietheat.building.unit import Loop
from quietheat.control.learned import Learned
from quietheat.control.levers import Lever
from quietheat.control.pose import compressor, ledger, schedule, water
from quietheat.control.pose.costs import CostTerm, usual_price
from quietheat.control.pose.curves import Curves, UnitModel, humidity_of, loop_of
from quietheat.control.pose.ending import end_condition, on_the_way_c
from quietheat.control.pose.extras import with_extras
from quietheat.control.pose.funnel import with_funnel
from quietheat.control.pose.quiet import Quiet
from quietheat.control.pose.reach import Reach, left_free
from quietheat.control.pose.response import Response, free_states, holding_drive
from quietheat.control.pose.start import Start
from quietheat.control.pose.task import Task
from quietheat.control.site import Site
from quietheat.control.values import Forecast, Override
from quietheat.units import STEP_HOURS, Bools, Floats, Ints

USUAL_WRITES_PER_DAY = 24
"""At this rate an EEPROM's 100,000 writes last over ten years."""
# What a write costs, as a share of a step at full power. Chosen on the population, to keep under that rate.
_WRITE_SHARE = 0.025


@dataclass(frozen=True)
class Posed(Reach):
    """A task, and what it takes to read its answer. The site's n rooms and m units come first in it."""

    task: Task
    learned: Learned
    caps_dba: Floats
    """The site's own."""
    cannot_stop: Bools
    """(N, m)."""
    writes_left: Ints | None
    twin_start: Start | None

    @property
    def zones(self) -> int:
        return len(self.start.indoor_c)

    @property
    def units(self) -> int:
        return len(self.loops)

    @property
    def overridden(self) -> bool:
        return not np.isnan(self.task.commitment.ordered[0, 0])

    @property
    def promised(self) -> Bools:
        """(N,): the steps of a promised silence."""
        return self.caps_dba <= schedule.SILENCE_DBA

    @property
    def tank_rests(self) -> bool:
        """Whether even the unit's own thermostat is to leave the tank alone."""
        away = self.task.tank and schedule.is_away(self.start.away, self.start.starts_s)[0]
        return bool((self.promised[0] or away) and not self.start.tank_released)


class Poser:
    def __init__(
        self,
        site: Site,
        lever: Lever,
        units: tuple[UnitModel, ...],
        system: LinearModel,
        own_term: CostTerm | None,
    ) -> None:
        self._site, self._lever, self._units, self._system = site, lever, units, system
        self._response = Response.of(system, site.control.steps)
        self._quiet = Quiet(site, lever, tuple(unit.curves(np.zeros(1)) for unit in units), own_term)
        heats = self._response.impulse.sum(axis=0)
        self.served_by: tuple[int, ...] = tuple(heats.argmax(axis=1).tolist())
        """For each room, the unit that heats it most."""

    def pose(self, start: Start, forecast: Forecast, override: Override | None) -> Posed:
        price = usual_price(start.learned.usual_price_per_kwh, forecast.price_per_kwh, start.elapsed_steps)
        site, learned = self._site, start.learned.model_copy(update={"usual_price_per_kwh": price})
        start, indoor_c = replace(start, learned=learned), float(start.indoor_c.mean())
        pairs = zip(self._units, learned.units, strict=True)
        loops = tuple(loop_of(unit.water, record, indoor_c) for unit, record in pairs)
        plain, holding = self._for_the_house(start, forecast, loops, override)
        outdoor_c = forecast.outdoor_temp_c
        reach = Reach(self._lever, start, loops, outdoor_c, left_free(self._lever, plain, start, outdoor_c))
        task, cannot_stop = reach.limited(plain)
        if not site.control.exact and (self._units[0].knows_water or not self._lever.obeyed):
            tank_low = site.hot_water is not None and start.tank_c < site.hot_water.min_c + 1
            task = with_funnel(task, holding, learned.cold_kh, tank_low or learned.units[0].tank_steps > 0)
        task, learned = with_extras(task, site, self._lever, self._units[0], start, forecast)
        task = self._with_write_cost(task, price)
        task, twin_start = self._with_twin(_following_on(task, start), start, forecast)
        return Posed(
            **vars(reach),
            task=task,
            learned=learned,
            caps_dba=plain.cap_dba,
            cannot_stop=cannot_stop,
            writes_left=start.writes_left(site.command.max_writes_per_day),
            twin_start=twin_start,
        )

    def _with_twin(self, task: Task, start: Start, forecast: Forecast) -> tuple[Task, Start | None]:
        """The twin begins again from the real house if a tank or a heater has come or gone."""
        booked, twin_start, twin_task = start.ledger, None, None
        if not (booked and task.weight and len(booked.state) == len(task.response.a)):
            return task, None
        if booked.drives and len(booked.drives[0]) != len(task.units):
            return task, None
        if len(booked.bills) < 2:
            twin_start = ledger.twin_start(start, booked, self._units, self._response)
            twin_task = self.pose(twin_start, forecast, None).task
        return replace(task, twin=ledger.twin_of(booked, task.budget_share, twin_task)), twin_start

    def _with_write_cost(self, task: Task, usual_price_per_kwh: float) -> Task:
        """A start is two writes. The fewer a site allows, the dearer they are."""
        limit = self._site.command.max_writes_per_day
        if self._site.control.exact or (limit is None and self._lever.obeyed):
            return task
        cost = _WRITE_SHARE * STEP_HOURS * usual_price_per_kwh * self._quiet.full_power_kw
        cost *= max(USUAL_WRITES_PER_DAY / (limit or USUAL_WRITES_PER_DAY), 1) ** 2
        units = tuple(
            replace(each, start_cost=each.start_cost + 2 * cost * each.heard) for each in task.units
        )
        return replace(task, units=units, write_cost=cost)

    def _for_the_house(
        self, start: Start, forecast: Forecast, loops: tuple[Loop, ...], override: Override | None
    ) -> tuple[Task, Floats]:
        """The task for units that obey, and the drive (m,) that would cover the day's heat loss."""
        site, system, outdoor_c = self._site, self._system, forecast.outdoor_temp_c
        free = free_states(system, start.state, outdoor_c, forecast.solar_w_m2)
        weather = np.array([outdoor_c.mean(), forecast.solar_w_m2.mean(), 1.0])
        inner_c = start.min_c + start.margin_k
        target_c = np.maximum(inner_c[-1], inner_c.mean(axis=0))
        rated = [unit.curves(outdoor_c) for unit in self._units]
        full_drive = np.array([curves.knot_drive[:, -1].mean() for curves in rated])
        holding = holding_drive(system, free[-1], weather, target_c, full_drive)
        if start.later_min_c is not None:
            later_c = start.later_min_c
            needed = holding_drive(system, free[-1], weather, later_c.max(axis=0), full_drive)
            target_c = np.maximum(target_c, on_the_way_c(self._response, later_c, needed, full_drive))
            holding = holding_drive(system, free[-1], weather, target_c, full_drive)
        end = end_condition(system, self._response, free[-1], weather, target_c, holding)

        units = tuple(
            self._curves(index, loops[index], start, forecast, float(holding[index]))
            if unit.knows_water or start.learned.units[index].heat
            else rated[index]
            for index, unit in enumerate(self._units)
        )
        compressors = start.compressors
        if start.handed_out is not None:
            compressors = compressor.holding(compressors, start.handed_out, units, start.late)
        task = Task(
            units,
            self._response,
            free @ system.c.T,
            start.min_c,
            start.max_c,
            start.floor_c,
            start.margin_k,
            forecast.price_per_kwh,
            forecast.ambient_noise_dba,
            schedule.noise_caps_dba(site, start.starts_s, forecast.ambient_noise_dba),
            compressor.commit(compressors, units, override, site.control.steps),
            site.noise.cost,
            0.0,
            site.control,
            end=None if site.control.exact else end,
            last_drive=None if site.control.exact else start.drive,
        )
        task = self._quiet.priced(task, start, holding / np.maximum(full_drive, 1e-9))
        return _with_own_power(task, forecast), holding

    def _curves(self, index: int, loop: Loop, start: Start, forecast: Forecast, holding: float) -> Curves:
        """One unit, working against the water that the last plan, or else steady heating, would leave."""
        unit, record, outdoor_c = self._units[index], start.learned.units[index], forecast.outdoor_temp_c
        reference_kw = np.full(len(outdoor_c), holding / max(unit.drive_per_kw, 1e-9))
        planned_kw = record.planned_kw[start.elapsed_steps :][: len(outdoor_c)]
        reference_kw[: len(planned_kw)] = planned_kw
        reference_kw = water.smoothed(reference_kw)
        water_c, k_per_kw = loop.unheated_c(reference_kw), loop.water.step_k_per_kw
        conditions = unit.conditions(record, outdoor_c, humidity_of(forecast), water_c, k_per_kw)
        curves = unit.curves(outdoor_c, conditions, unit.knows_water and not self._lever.limits_speed)
        if not unit.cost_per_flow_k:
            return curves
        room_k_per_kw = self._response.impulse[:, :, index].max(axis=1) * unit.drive_per_kw
        cost_per_k = unit.cost_per_flow_k * forecast.price_per_kwh
        knock_on = water.knock_on(loop.water, curves, reference_kw, cost_per_k, room_k_per_kw)
        return replace(
            curves, knot_knock_on=knock_on + (0 if curves.knot_knock_on is None else curves.knot_knock_on)
        )


def _with_own_power(task: Task, forecast: Forecast) -> Task:
    if forecast.pv_surplus_kw is None:
        return task
    surplus_kw, export = np.maximum(forecast.pv_surplus_kw, 0), forecast.export_price_per_kwh
    return replace(
        task, surplus_kw=surplus_kw, export_price_per_kwh=0 * surplus_kw if export is None else export
    )


def _following_on(task: Task, start: Start) -> Task:
    """With what is left of the last plan, if it fits this task."""
    earlier = start.earlier
    if earlier is None:
        return task
    last_plan = np.array(earlier.modulation_plan)
    if earlier.learned.other_plans:
        last_plan = np.column_stack([last_plan, *earlier.learned.other_plans])
    return replace(
        task,
        searched_gap=earlier.searched_gap,
        last_plan=last_plan[start.elapsed_steps :] if last_plan.shape[1] == len(task.units) else None,
    )
