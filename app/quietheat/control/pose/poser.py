"""From where the house stands and what is forecast, to the task that a solver is given."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.acoustics.levels import energy, level_sum_dba
from quietheat.building.linear import LinearModel
from quietheat.control.learned import Learned, UnitRecord
from quietheat.control.pose import compressor, extras, ledger, legionella, reach, schedule, tank, water
from quietheat.control.pose.costs import DEFAULT_LEVEL, intrusion_shares, level_weight
from quietheat.control.pose.curves import Curves, Unit
from quietheat.control.pose.ending import end_condition
from quietheat.control.pose.frost import humidity_of
from quietheat.control.pose.response import Response, free_states, holding_drive
from quietheat.control.pose.task import Commitment, Task
from quietheat.control.site import Level, Site
from quietheat.control.state import Compressor, Ledger, State
from quietheat.control.values import Forecast, Override
from quietheat.units import STEP_HOURS, STEP_SECONDS, STEPS_PER_DAY, Bools, Floats, Ints

_DAY_S = STEPS_PER_DAY * STEP_SECONDS
_BRISK = 1.4
"""Times the day's mean heat loss, or the unit's lowest output."""
_SLIP_K = 0.25
_MARGIN_SHARE = 0.6


@dataclass(frozen=True)
class Start:
    """What a plan starts from."""

    starts_s: Ints
    """(N,): when each step begins."""
    state: Floats
    indoor_c: Floats
    min_c: Floats
    """(N, n), like the next three: at the end of each step."""
    max_c: Floats
    floor_c: Floats
    margin_k: Floats
    compressors: tuple[Compressor, ...]
    drive: Floats
    """(m,): in the step that just ended."""
    learned: Learned
    tank_is_read: bool
    ledger: Ledger | None
    earlier: State | None
    elapsed_steps: int
    handed_out: Bools | None
    """(m,): whether an earlier reply for this step had space heating on."""
    late: bool


@dataclass(frozen=True)
class Posed:
    """A task, and what it takes to read its answer. The site's n rooms and m units come first in it."""

    task: Task
    min_c: Floats
    """(N, n): the site's own bound, like the caps below."""
    loops: tuple[water.Loop, ...]
    """One a unit."""
    caps_dba: Floats
    cannot_stop: Bools
    """(N, m)."""
    outdoor_c: Floats
    learned: Learned
    writes_left: Ints | None
    """(N,): how many writes a plan may have made by each step."""

    @property
    def zones(self) -> int:
        return int(self.min_c.shape[1])

    @property
    def units(self) -> int:
        return len(self.loops)


class Poser:
    def __init__(self, site: Site, units: tuple[Unit, ...], system: LinearModel) -> None:
        self._site, self._units, self._system = site, units, system
        self._response = Response.of(system, site.control.steps)
        self._rated = tuple(unit.curves(np.zeros(1)) for unit in units)

    def pose(self, start: Start, forecast: Forecast, override: Override | None) -> Posed:
        site, system, records = self._site, self._system, start.learned.units
        free = free_states(system, start.state, forecast.outdoor_temp_c, forecast.solar_w_m2)
        weather, inner_c = (
            np.array([forecast.outdoor_temp_c.mean(), forecast.solar_w_m2.mean(), 1.0]),
            start.min_c + start.margin_k,
        )
        target_c = np.maximum(inner_c[-1], inner_c.mean(axis=0))
        full_drive = np.array(
            [unit.curves(forecast.outdoor_temp_c).knot_drive[:, -1].mean() for unit in self._units]
        )
        holding = holding_drive(system, free[-1], weather, target_c, full_drive)

        indoor_c = float(start.indoor_c.mean())
        loops = tuple(
            water.Loop.of(unit.water, record, indoor_c)
            for unit, record in zip(self._units, records, strict=True)
        )
        units = tuple(
            self._curves(index, loop, start, forecast, float(holding[index]))
            for index, loop in enumerate(loops)
        )
        caps_dba = schedule.noise_caps_dba(site, start.starts_s, forecast.ambient_noise_dba)
        compressors = start.compressors
        if start.handed_out is not None:
            compressors = compressor.holding(compressors, start.handed_out, units, start.late)
        commitment = compressor.commit(compressors, units, override, site.control.steps)
        units, commitment, cannot_stop, task_caps_dba = self._within_reach(
            units, commitment, loops, start, forecast, caps_dba
        )

        weight, energy_share = self._worth_of_quiet(
            start.starts_s, forecast, holding / np.maximum(full_drive, 1e-9)
        )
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
            task_caps_dba,
            commitment,
            site.noise.cost,
            weight,
            site.control,
            None if site.noise.budget_percent is None else site.noise.budget_percent / 100,
            None
            if site.control.exact
            else end_condition(system, self._response, free[-1], weather, target_c, holding),
            last_drive=None if site.control.exact else start.drive,
            surplus_kw=None
            if forecast.pv_surplus_kw is None
            else np.maximum(forecast.pv_surplus_kw, 0) / len(units),
            export_price_per_kwh=np.zeros(len(caps_dba))
            if forecast.export_price_per_kwh is None
            else forecast.export_price_per_kwh,
            energy_share=energy_share,
        )
        if self._units[0].knows_water or site.command.lever != "modulation":
            record = start.learned.tank
            low = site.hot_water and record and record.temp_c < site.hot_water.min_c + 1
            task = _without_sprints(task, holding, bool(low or records[0].tank_steps))
        writes_left = _writes_left(site.command.max_writes_per_day, start)
        task, learned = self._with_extras(task, start, forecast, writes_left)
        return Posed(
            _following_on(task, start),
            start.min_c,
            loops,
            caps_dba,
            cannot_stop,
            forecast.outdoor_temp_c,
            learned,
            writes_left,
        )

    def _curves(
        self, index: int, loop: water.Loop, start: Start, forecast: Forecast, holding: float
    ) -> Curves:
        """One unit, working against the water that the last plan, or else steady heating, would leave."""
        unit, record, outdoor_c = self._units[index], start.learned.units[index], forecast.outdoor_temp_c
        if not (unit.knows_water or record.heat):
            return unit.curves(outdoor_c)
        reference_kw = np.full(len(outdoor_c), holding / max(unit.drive_per_kw, 1e-9))
        planned_kw = record.planned_kw[start.elapsed_steps :][: len(outdoor_c)]
        reference_kw[: len(planned_kw)] = planned_kw
        reference_kw = water.smoothed(reference_kw)
        water_c, k_per_kw = loop.unheated_c(reference_kw), unit.water.step_k_per_kw
        curves = unit.curves(
            outdoor_c, unit.conditions(record, outdoor_c, humidity_of(forecast), water_c, k_per_kw)
        )
        if not unit.cost_per_flow_k:
            return curves
        room_k_per_kw = self._response.impulse[:, :, index].max(axis=1) * unit.drive_per_kw
        cost_per_k = unit.cost_per_flow_k * forecast.price_per_kwh
        return replace(
            curves, knot_knock_on=water.knock_on(unit.water, curves, reference_kw, cost_per_k, room_k_per_kw)
        )

    def _within_reach(
        self,
        units: tuple[Curves, ...],
        commitment: Commitment,
        loops: tuple[water.Loop, ...],
        start: Start,
        forecast: Forecast,
        caps_dba: Floats,
    ) -> tuple[tuple[Curves, ...], Commitment, Bools, Floats]:
        """The units, commitments, steps with no way of stopping, and caps, as the site's lever has them."""
        command, free = self._site.command, np.isnan(commitment.ordered)
        caps_dba = reach.caps_kept(command, units, caps_dba)
        reaches = []
        for index, (curves, record) in enumerate(zip(units, start.learned.units, strict=True)):
            may_block = np.zeros(len(caps_dba), dtype=bool)
            if command.lever == "sg_ready":
                locked = bool(commitment.must_run[0, index])
                may_block = reach.blockable(record, curves, caps_dba, forecast.price_per_kwh, locked)
            found = reach.reach(
                command,
                curves,
                record,
                loops[index],
                forecast.outdoor_temp_c,
                float(start.max_c.max()),
                may_block,
            )
            reaches.append(found.but_for(~free[:, index]))
        units = tuple(each.curves for each in reaches)
        cannot_stop = np.column_stack([each.cannot_stop for each in reaches])
        runs = np.column_stack([each.runs_anyway for each in reaches]) & ~commitment.must_rest
        commitment = replace(commitment, must_run=commitment.must_run | runs)
        return (
            units,
            commitment,
            cannot_stop,
            compressor.caps_allowing(commitment, units, caps_dba, cannot_stop),
        )

    def _worth_of_quiet(
        self, starts_s: Ints, forecast: Forecast, load: Floats
    ) -> tuple[float, Floats | None]:
        """The weight, and the share of sound energy in the cost. ``load`` (m,) is the share of full heat needed."""
        noise, energy_share, fade = self._site.noise, None, 1.0
        if noise.cost == "intrusion":
            levels_dba = [
                curves.sound_dba(np.maximum(share, 1e-3))
                for curves, share in zip(self._rated, load, strict=True)
            ]
            penalty_db = schedule.rest_penalty_db(self._site, starts_s)
            exposure = float(
                energy(level_sum_dba(levels_dba) + penalty_db - forecast.ambient_noise_dba).mean()
            )
            fade, energy_share = intrusion_shares(penalty_db, exposure if noise.weight is None else None)
        if noise.weight is not None:
            return noise.weight, energy_share
        full_power_kw = float(np.mean([curves.knot_power_kw.max() for curves in self._rated]))
        level: Level = "quietest" if noise.budget_percent is not None else noise.level or DEFAULT_LEVEL
        return fade * level_weight(level, noise.cost, forecast.price_per_kwh, full_power_kw), energy_share

    def _with_extras(
        self, task: Task, start: Start, forecast: Forecast, writes_left: Ints | None
    ) -> tuple[Task, Learned]:
        """Neither heater nor tank is planned under an override, or without the writes to start and to stop it."""
        site, learned = self._site, start.learned
        overridden = ~np.isnan(task.commitment.ordered[:, 0])
        unwritable = np.zeros_like(overridden) if writes_left is None else writes_left < 2
        if site.backup:
            task = extras.with_backup(
                task, site.backup.power_kw, self._units[0].drive_per_kw, overridden | unwritable
            )
        if site.hot_water is None or learned.tank is None or not start.tank_is_read:
            return task, learned
        record, now_s = learned.units[0], int(start.starts_s[0])
        if forecast.hot_water_kw is None:
            draws_k = tank.expected_draws_k(learned.tank, schedule.hours_of_week(site, start.starts_s))
        else:
            draws_k = (
                STEP_HOURS * np.maximum(forecast.hot_water_kw, 0) / tank.capacity_kwh_per_k(site.hot_water)
            )
        curves = self._tank_curves(
            record, forecast, tank.coil_c(site.hot_water, tank.unheated_c(learned.tank, draws_k))
        )
        top = np.full(len(overridden), np.median(curves.knots))
        alone = replace(task, units=(curves,))
        cost = alone.bill_of(0, task.steps, top) + task.weight * alone.noise_cost_of(0, task.steps, top)
        placed = legionella.placed(
            site.hot_water, learned.tank, cost / np.maximum(curves.drive(task.steps, top), 1e-6), now_s
        )
        needed = tank.needed_modulation(record.tank_steps, site.command)
        node = tank.tank_node(site.hot_water, placed, curves, draws_k, needed, now_s)
        commanded = bool(learned.levers and learned.levers.hot_water)
        task = extras.with_tank(
            task, node, commanded or record.tank_steps > 0, overridden | (unwritable & (not commanded))
        )
        return task, learned.model_copy(update={"tank": placed})

    def _tank_curves(self, record: UnitRecord, forecast: Forecast, coil_c: Floats) -> Curves:
        unit, outdoor_c = self._units[0], forecast.outdoor_temp_c
        curves = unit.curves(
            outdoor_c,
            unit.conditions(
                record, outdoor_c, humidity_of(forecast), coil_c, tank.COIL_K / unit.full_heat_kw
            ),
        )
        return tank.serving_tank(curves, self._site.command)


def _without_sprints(task: Task, holding: Floats, tank_first: bool) -> Task:
    """A house that has slipped a little is brought back briskly, not flat out.

    A real unit follows late, so small slips are common, and a sprint for a twentieth of a kelvin is loud and dear.
    """
    brisk = np.column_stack(
        [
            np.clip(_BRISK * drive, _BRISK * curves.knot_drive[:, 0], curves.knot_drive[:, -1])
            for curves, drive in zip(task.units, holding, strict=True)
        ]
    )
    brisk[task.commitment.must_rest] = brisk[: 3 * tank_first, 0] = 0
    reached_c = task.free_temp_c + task.response.states(brisk) @ task.response.c.T
    min_c = np.clip(reached_c, task.min_c - _SLIP_K, task.min_c)
    return replace(
        task,
        min_c=min_c,
        floor_c=np.minimum(task.floor_c, min_c),
        margin_k=np.clip(reached_c - min_c, 0, _MARGIN_SHARE * task.margin_k),
    )


def _writes_left(limit: int | None, start: Start) -> Ints | None:
    if limit is None:
        return None
    made: Ints = (np.array(start.learned.writes_s) > start.starts_s[:, None] - _DAY_S).sum(axis=1)
    return np.maximum(limit - made, 0)


def _following_on(task: Task, start: Start) -> Task:
    """With what the last step left: its plan and its twin, as far as they fit this task."""
    earlier, booked = start.earlier, start.ledger
    if earlier is None:
        return task
    last_plan = np.array(earlier.modulation_plan)
    if earlier.learned.other_plans:
        last_plan = np.column_stack([last_plan, *earlier.learned.other_plans])
    return replace(
        task,
        twin=ledger.twin_of(
            booked if booked and len(booked.state) == len(task.response.a) else None, task.budget_share
        ),
        last_plan=last_plan[start.elapsed_steps :] if last_plan.shape[1] == len(task.units) else None,
    )
