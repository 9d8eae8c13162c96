"""One compressor for the house and the tank, against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.control.solve.check import broken_limit
from quietheat.control.solve.planner import solve_here
from quietheat.control.solve.prepared import Problem
from tests.control.solve.tasks import ROUTES, costs, every_plan, every_route, planned, unit, with_tank


def one_speed(seed, **more):
    """With one speed each, brute force lists every plan that there is."""
    house = unit(8, [1], [50], [3], dwell=(3, 2), start_cost=0.05)
    task = with_tank(
        seed, 8, running=seed % 2 == 1, house=house, tank=unit(8, [1], [55], [4], start_cost=0.03), **more
    )
    committed = task.commitment.must_run if seed % 2 else task.commitment.must_rest
    committed[: seed % 3, 0] = True
    return replace(task, free_temp_c=task.free_temp_c + np.array([0.2, 0]))


@pytest.mark.parametrize("solver", ["auto", "scip", "highs"])
@pytest.mark.parametrize("seed", range(6))
def test_the_proven_plan_is_the_best_of_all(solver, seed):
    task = one_speed(seed, exact=True, solver=solver)
    best = costs(task, every_plan(8, [1], [1])).min()

    outcome = solve_here(task, 60)

    assert outcome.proven
    assert outcome.gap < 1e-4
    assert costs(task, outcome.modulation[None])[0] == pytest.approx(best, rel=1e-4)
    assert task.objective(outcome.modulation, task.weight) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_check_refuses_just_what_brute_force_does(seed):
    task, plans = one_speed(seed), every_plan(8, [1], [1])[seed::23]
    task = replace(task, min_c=task.min_c - 99, max_c=task.max_c + 99)
    passed = [broken_limit(task, plan, task.cap_dba) is None for plan in plans]
    assert passed == np.isfinite(costs(task, plans)).tolist()
    assert "at once" in broken_limit(task, np.ones((8, 2)), task.cap_dba)


def test_the_default_beats_a_grid_on_average_and_its_gap_covers_each_loss():
    plans, overs = every_plan(6, [0.3, 0.65, 1], [0.3, 0.65, 1]), []
    for seed in range(12):
        task = with_tank(seed, running=seed % 2 == 1)
        best, outcome = costs(task, plans).min(), solve_here(task, 60)
        found = costs(task, outcome.modulation[None])[0]
        assert found * (1 - outcome.gap) <= best + 1e-6
        overs.append(found / best - 1)
    assert np.mean(overs) < 0


@every_route
def test_a_charge_in_july_starts_no_space_heating(route):
    task = with_tank(1, 12, room_c=22.9, tank_c=41)
    modulation = planned(task, route)
    assert modulation[:, 1].any()
    assert not modulation[:, 0].any()
    assert not task.starts(modulation)[:, 0].any()


@every_route
def test_a_charge_in_mid_run_costs_no_rest(route):
    task = with_tank(1, running=True, room_c=17.0, tank_c=52, house=unit(6, dwell=(4, 4), start_cost=0.05))
    task.commitment.must_run[:3, 0] = task.commitment.must_run[1, 1] = True
    task.commitment.must_rest[[0, 2, 3, 4, 5], 1] = True
    task.commitment.ordered[1, 1] = 0.5

    modulation = planned(task, route)

    assert modulation.tolist() == [[1, 0], [0, 0.5], [1, 0], [1, 0], [1, 0], [1, 0]]
    assert task.starts(modulation).sum(axis=0).tolist() == [0, 1]


@every_route
def test_an_override_of_the_house_leaves_the_tank_its_turn_only_when_off(route):
    for ordered, tank_runs in ((0.0, True), (0.6, False)):
        task = with_tank(1, running=True, tank_c=30)
        task.commitment.ordered[:2, 0] = ordered
        (task.commitment.must_run if ordered else task.commitment.must_rest)[:3, 0] = True
        modulation = planned(task, route)
        assert modulation[:2, 0].tolist() == [ordered] * 2
        assert (modulation[0, 1] > 0) == tank_runs


def test_a_step_at_the_tank_is_no_swing_of_the_house():
    task = with_tank(1, 3, running=True, room_c=21, tank_c=50)
    task = replace(task, free_temp_c=np.tile([21.0, 45.0], (3, 1)))
    steady = replace(task, last_drive=np.array([0.5, 0.0]))
    plan = np.array([[0.5, 0], [0, 1], [0.5, 0]])
    tank_alone = 2 * Problem(steady).penalties(0).swing[1]
    assert Problem(steady).score(plan, 0) - Problem(task).score(plan, 0) == pytest.approx(tank_alone)


@pytest.mark.parametrize("route", ["default", "fallback"])
def test_a_day_with_a_night_cap_and_a_legionella_cycle(route):
    task = with_tank(3, 96, room_c=20)
    task.min_c[60, 1], task.max_c[52:, 1], task.cap_dba[:24] = 60, 63, 49
    task = replace(task, last_drive=np.zeros(2))

    modulation = planned(task, route)

    assert not Problem(task).shared_cap.any()
    assert np.isfinite(costs(task, modulation[None])[0])


@every_route
def test_the_cap_gives_way_to_the_tanks_floor_and_no_further(route):
    task = with_tank(1, room_c=22, tank_c=50)
    task.cap_dba[:], task.floor_c[:, 1] = 44, 40
    task = replace(task, free_temp_c=np.column_stack([np.full(6, 22.0), [50, 50, 50, 36, 36, 36]]))

    outcome = ROUTES[route](task)

    assert task.indoor_temp_c(outcome.modulation)[:, 1].min() > 39.99
    # 4 K take modulation 0.5, which makes 48.4 dB.
    assert 48.4 < task.sound_dba(outcome.modulation).max() < 48.6
