"""Adds the backup heater and the tank to the task of a house, each as one more unit, and the tank as one more zone."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from quietheat.control.pose.curves import Curves
from quietheat.control.pose.response import Response
from quietheat.control.pose.tank import KEEP, TankNode
from quietheat.control.pose.task import Commitment, EndCondition, Task
from quietheat.units import Bools, Floats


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


def with_backup(task: Task, power_kw: float, drive_per_kw: float, must_rest: Bools) -> Task:
    """A silent unit that heats as the first one does, with a kW for each kW."""
    ramp = np.tile([0.0, power_kw], (len(must_rest), 1))
    curves = Curves(np.array([0.0, 1.0]), np.zeros(2), ramp, drive_per_kw * ramp, 1, 1, 0.0)
    a, b, c = task.response.a, task.response.b, task.response.c
    return _with_unit(
        task, curves, Response(a, np.hstack([b, b[:, :1]]), c, len(must_rest)), False, must_rest
    )


def with_tank(task: Task, tank: TankNode, charging: bool, must_rest: Bools) -> Task:
    """Its band ranks with the rooms'. It has no floor: the unit's own thermostat is that."""
    house, steps, end = task.response, len(must_rest), task.end

    def beside(rooms: Floats, values: Floats | float) -> Floats:
        return np.column_stack([rooms, np.broadcast_to(values, steps)])

    response = Response(
        block_diag(house.a, KEEP), block_diag(house.b, tank.k_per_kw), block_diag(house.c, 1.0), steps
    )
    if end:
        end = EndCondition(block_diag(end.weights, 1.0), np.append(end.rise_k, tank.end_c - tank.free_c[-1]))
    return replace(
        _with_unit(task, tank.curves, response, charging, must_rest),
        tank=True,
        free_temp_c=beside(task.free_temp_c, tank.free_c),
        min_c=beside(task.min_c, tank.min_c),
        max_c=beside(task.max_c, tank.max_c),
        floor_c=beside(task.floor_c, tank.free_c.min() - 1),
        margin_k=beside(task.margin_k, tank.reserve_k),
        end=end,
    )
