"""Small random tasks with a tank, and their best plans by brute force, in arithmetic of its own."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from quietheat.control.pose.curves import Curves
from quietheat.control.pose.response import Response
from quietheat.control.pose.task import Commitment, Task
from quietheat.control.site import Control
from quietheat.control.solve.check import fault
from quietheat.control.solve.fallback import fall_back
from quietheat.control.solve.planner import solve_here

KEEPS = np.array([0.99, 0.995])
"""The share of their rise that the room and the tank keep over a step."""
KELVIN_A_STEP = np.array([0.4, 8.0])
ROUTES = {
    "default": lambda task: solve_here(task, 60),
    "fallback": lambda task: fall_back(task, task.weight),
    "proof": lambda task: solve_here(
        replace(task, control=task.control.model_copy(update={"exact": True})), 60
    ),
}
every_route = pytest.mark.parametrize("route", ROUTES)


def planned(task, route):
    outcome = ROUTES[route](task)
    assert fault(task, outcome) is None
    return outcome.modulation


def unit(
    steps, knots=(0.3, 1.0), sound_dba=(42, 54), power_kw=(0.8, 3.0), dwell=(1, 1), start_cost=0.0, **more
):
    """Its drive is its modulation."""
    knots, sound_dba = np.array(knots, dtype=float), np.array(sound_dba, dtype=float)
    tables = (np.tile(np.array(row, dtype=float), (steps, 1)) for row in (power_kw, knots))
    return Curves(knots, sound_dba, *tables, *dwell, start_cost, **more)


def with_tank(seed, steps=6, *, running=False, room_c=19.3, tank_c=45.0, house=None, tank=None, **control):
    """The room loses 0.15 K a step, and the tank 6 K at each of a few draws."""
    random = np.random.default_rng(seed)
    draws_k = 6.0 * (random.uniform(size=steps) < min(2 / steps + 0.03, 0.4))
    free_c = np.column_stack([room_c - 0.15 * np.arange(1, steps + 1), tank_c - draws_k.cumsum()])
    if steps > 16:  # what is lost fades as what is gained does
        losses_k = -np.diff(free_c, axis=0, prepend=[[room_c, tank_c]])
        faded = itertools.accumulate(losses_k, lambda lost, loss: KEEPS * lost + loss)
        free_c = [room_c, tank_c] - np.array(list(faded))
    never = np.zeros((steps, 2), dtype=bool)
    return Task(
        (
            house or unit(steps, dwell=(3, 2), start_cost=0.05),
            tank or unit(steps, sound_dba=(45, 57), power_kw=(1.2, 4.5), start_cost=0.03),
        ),
        Response(np.diag(KEEPS), np.diag(KELVIN_A_STEP), np.eye(2), steps),
        free_c,
        *(np.tile(bound_c, (steps, 1)) for bound_c in ([19.0, 40.0], [23.0, 55.0], [10.0, 10.0], [0.0, 0.0])),
        random.uniform(0.1, 0.4, steps),
        random.uniform(40, 56, steps),
        np.full(steps, np.inf),
        Commitment(np.array([running, False]), never, never.copy(), np.full((steps, 2), np.nan)),
        "excess",
        0.05,
        Control(**{"horizon_hours": steps / 4, "gap": 1e-5} | control),
        tank=True,
    )


def house_only(task, *units):
    """The same room with these units, which heat it alike."""
    steps, count = len(task.steps), len(units)
    never = np.zeros((steps, count), dtype=bool)
    return replace(
        task,
        units=units,
        response=Response(KEEPS[:1, None], np.full((1, count), KELVIN_A_STEP[0]), np.eye(1), steps),
        commitment=Commitment(never[0], never, never, np.full(never.shape, np.nan)),
        tank=False,
        **{
            name: getattr(task, name)[:, :1]
            for name in ("free_temp_c", "min_c", "max_c", "floor_c", "margin_k")
        },
    )


def costs(task, plans):
    """For plans (any, N, 2) of a task with a tank: the objective, or +inf where a limit or the band is broken."""
    total, rise_k = np.zeros(len(plans)), np.zeros((len(plans), 2))
    was = np.tile(task.commitment.running, (len(plans), 1))
    spell = np.full(was.shape, 99)
    for step in task.steps:
        u, must_run, must_rest = (
            plans[:, step],
            task.commitment.must_run[step],
            task.commitment.must_rest[step],
        )
        rise_k = KEEPS * rise_k + KELVIN_A_STEP * u
        temp_c, now = task.free_temp_c[step] + rise_k, u > 0
        broken = ((temp_c < task.min_c[step] - 1e-4) | (temp_c > task.max_c[step] + 1e-4)).any(axis=1)
        broken |= now.all(axis=1)
        now[:, 0] = np.where(now[:, 1], was[:, 0], now[:, 0])
        broken |= ((must_run & ~now) | (must_rest & now)).any(axis=1)
        for index, curves in enumerate(task.units):
            switch = now[:, index] != was[:, index]
            broken |= switch & (
                spell[:, index] < np.where(was[:, index], curves.min_run_steps, curves.min_off_steps)
            )
            power_kw = np.interp(u[:, index], curves.knots, curves.knot_power_kw[step])
            sound_dba = np.interp(u[:, index], curves.knots, curves.knot_sound_dba)
            hourly = task.price_per_kwh[step] * power_kw + task.weight * np.maximum(
                sound_dba - task.ambient_dba[step], 0
            )
            total += (u[:, index] > 0) * hourly / 4 + curves.start_cost * (switch & now[:, index])
            broken |= (u[:, index] > 0) & (sound_dba > task.cap_dba[step] + 1e-3)
        total[broken] = np.inf
        spell, was = np.where(now == was, spell + 1, 1), now
    return total


def every_plan(steps, house_levels, tank_levels):
    choices = [(0, 0), *((u, 0) for u in house_levels), *((0, u) for u in tank_levels)]
    return np.array(choices, dtype=float)[np.indices((len(choices),) * steps).reshape(steps, -1).T]
