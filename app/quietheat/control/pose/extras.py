"""Adds the backup heater and the tank to the task of a house, each as one more unit, and the tank as one more zone."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from quietheat.control.learned import Learned
from quietheat.control.levers import Lever
from quietheat.control.pose import legionella, schedule, tank
from quietheat.control.pose.curves import Curves, UnitModel, humidity_of
from quietheat.control.pose.response import Response
from quietheat.control.pose.start import Start
from quietheat.control.pose.task import Commitment, EndCondition, Task
from quietheat.control.site import Site
from quietheat.control.values import Forecast
from quietheat.units import STEP_HOURS, Bools, Floats

# A tank that has not been read for longer goes back to the unit.
_BRIDGED_STEPS = 2
# A charge is a change of sound, at a higher pressure, and can be had by day. At night it counts as this much louder.
_NIGHT_CHARGE_DB = 6.0
# Just past the funnel's mouth.
_COLD_ROOM_K = 0.3
_SILENT_DBA = -100.0


def with_extras(
    task: Task, site: Site, lever: Lever, unit: UnitModel, start: Start, forecast: Forecast
) -> tuple[Task, Learned]:
    """The task with what the site has of them, and what is learned with the legionella cycle placed.

    Neither is planned under an override, or without the writes to start and to stop it.
    """
    settings, learned, record = site.hot_water, start.learned, start.learned.units[0]
    overridden, writes_left = (
        ~np.isnan(task.commitment.ordered[:, 0]),
        start.writes_left(site.command.max_writes_per_day),
    )
    unwritable = np.zeros_like(overridden) if writes_left is None else writes_left < 2
    if site.backup:
        task = _with_backup(task, site.backup.power_kw, unit.drive_per_kw, overridden | unwritable)
    if (
        settings is None
        or learned.tank is None
        or learned.tank.unread_steps > _BRIDGED_STEPS
        or start.tank_released
    ):
        return task, learned

    draws_k = STEP_HOURS * np.array(learned.tank.draws_k)[schedule.hours_of_week(site, start.starts_s)]
    if forecast.hot_water_kw is not None:
        draws_k = STEP_HOURS * np.maximum(forecast.hot_water_kw, 0) / tank.capacity_kwh_per_k(settings)
    away = schedule.is_away(start.away, start.starts_s)
    draws_k[away] = 0
    outdoor_c, coil_c = forecast.outdoor_temp_c, tank.coil_c(settings, tank.unheated_c(learned.tank, draws_k))
    conditions = unit.conditions(
        record, outdoor_c, humidity_of(forecast), coil_c, tank.COIL_K / unit.full_heat_kw
    )
    curves = tank.serving_tank(unit.curves(outdoor_c, conditions), lever)
    if site.noise.cost == "intrusion":
        night = schedule.rest_penalty_db(site, start.starts_s) >= schedule.NIGHT_PENALTY_DB
        annoyance_db = _NIGHT_CHARGE_DB * night[:, None] + 0 * curves.knot_drive
        frost_db = curves.knot_annoyance_db
        curves = replace(
            curves, knot_annoyance_db=annoyance_db if frost_db is None else annoyance_db + frost_db
        )
    placed = learned.tank.model_copy(update={"cycle_at_s": None})
    if settings.legionella_c is not None:
        placed = legionella.placed(
            settings, learned.tank, _cost_per_kwh(task, curves), start.now_s, start.away
        )
    needed = tank.needed_modulation(record.tank_steps, site.command)
    node = tank.tank_node(settings, placed, curves, draws_k, needed, start)
    commanded = bool(learned.levers and learned.levers.hot_water)
    charging, must_rest = commanded or record.tank_steps > 0, overridden | (unwritable & (not commanded))
    must_rest[0] |= placed.ended  # only a new request starts another charge
    if placed.standing and placed.ignored_k:  # no set point would start a tank this warm
        warmest_c = max(settings.max_c - placed.ignored_k, settings.min_c)
        must_rest |= np.append(placed.temp_c, node.free_c[:-1]) > warmest_c
    if placed.standing and (start.indoor_c < start.min_c[0] - _COLD_ROOM_K).any():  # the rooms come first
        must_rest[0] |= placed.waited_steps >= tank.PATIENCE_STEPS or not charging
    task = _with_tank(task, node, charging, must_rest)
    return task, learned.model_copy(update={"tank": placed})


def _cost_per_kwh(task: Task, curves: Curves) -> Floats:
    """(N,): of the tank's heat at a middling speed, noise included; no step under a cap that forbids it comes near."""
    alone, steps = replace(task, units=(curves,)), task.steps
    speed = np.full(len(steps), np.median(curves.knots))
    cost = alone.bill_of(0, steps, speed) + task.weight * alone.noise_cost_of(0, steps, speed)
    cost = cost / np.maximum(STEP_HOURS * curves.drive(steps, speed), 1e-6)
    return np.asarray(cost + 10 * np.abs(cost).max() * (curves.sound_dba(speed) > task.cap_dba))


def _with_unit(task: Task, curves: Curves, response: Response, running: bool, must_rest: Bools) -> Task:
    before, steps = task.commitment, len(must_rest)
    commitment = Commitment(
        np.append(before.running, running),
        np.column_stack([before.must_run, np.zeros(steps, dtype=bool)]),
        np.column_stack([before.must_rest, must_rest]),
        np.column_stack([before.ordered, np.full(steps, np.nan)]),
    )
    last_drive = None if task.last_drive is None else np.append(task.last_drive, 0.0)
    return replace(
        task, units=(*task.units, curves), response=response, commitment=commitment, last_drive=last_drive
    )


def _with_backup(task: Task, power_kw: float, drive_per_kw: float, must_rest: Bools) -> Task:
    """A silent unit that heats as the first one does, with a kW for each kW."""
    ramp = np.tile([0.0, power_kw], (len(must_rest), 1))
    curves = Curves(np.array([0.0, 1.0]), np.full(2, _SILENT_DBA), ramp, drive_per_kw * ramp, 1, 1, 0.0)
    a, b, c = task.response.a, task.response.b, task.response.c
    return _with_unit(
        task, curves, Response(a, np.hstack([b, b[:, :1]]), c, len(must_rest)), False, must_rest
    )


def _with_tank(task: Task, node: tank.TankNode, charging: bool, must_rest: Bools) -> Task:
    """Its band ranks with the rooms'. It has no floor: the unit's own thermostat is that."""
    house, steps, end = task.response, len(must_rest), task.end

    def beside(rooms: Floats, values: Floats | float) -> Floats:
        return np.column_stack([rooms, np.broadcast_to(values, steps)])

    response = Response(
        block_diag(house.a, tank.KEEP), block_diag(house.b, node.k_per_kw), block_diag(house.c, 1.0), steps
    )
    if end:
        end = EndCondition(block_diag(end.weights, 1.0), np.append(end.rise_k, node.end_c - node.free_c[-1]))
    return replace(
        _with_unit(task, node.curves, response, charging, must_rest),
        tank=True,
        free_temp_c=beside(task.free_temp_c, node.free_c),
        min_c=beside(task.min_c, node.min_c),
        max_c=beside(task.max_c, node.max_c),
        floor_c=beside(task.floor_c, node.free_c.min() - 1),
        margin_k=beside(task.margin_k, node.reserve_k),
        end=end,
    )
