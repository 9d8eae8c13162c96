"""The solver is not trusted: the check, the fallback, the workers, and how solvers report a time limit."""

import os
import signal
import sys
import threading
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quietheat.control.solve.planner import no_solver, solve_here
from quietheat.control.solve.pool import SolverPool
from tests.control import houses
from tests.control.houses import REAL_UNIT, SLOW, codes, controller, forecast, plan_once


def spoiled(change):
    def solver(task, seconds):
        outcome = solve_here(task, seconds)
        return replace(outcome, modulation=change(outcome.modulation))

    return solver


def raising(task, seconds):
    raise KeyError("status")


@pytest.mark.parametrize(
    "solver",
    [
        spoiled(np.zeros_like),
        spoiled(np.ones_like),
        spoiled(lambda plan: plan * np.nan),
        spoiled(lambda plan: plan[:-1]),
        spoiled(lambda plan: np.where(plan > 0, plan, 0.1)),
        spoiled(lambda plan: np.where(np.arange(16)[:, None] % 2, 0.0, 0.8)),
        raising,
    ],
    ids=["all zeros", "over the cap", "not finite", "short", "below minimum", "cycling", "exception"],
)
def test_a_bad_answer_gives_a_labelled_fallback(solver):
    control = controller(heat_pump=REAL_UNIT | {"min_run_minutes": 30}, noise={"limit": {"night_dba": 52}})
    decision = plan_once(control, 20.5, solver=solver)
    assert decision.status == "fallback"
    assert codes(decision) == {"solver_fallback"}
    assert decision.plan.indoor_temp_c.min() >= 19 - 1e-3
    assert decision.plan.noise_dba.max() <= 52.001


def test_with_no_time_there_is_still_a_command():
    decision = plan_once(controller(), 18.0, seconds=0.0)
    assert (decision.status, decision.modulation) == ("fallback", (1,))


@pytest.mark.parametrize("solver", ["auto", "scip", "highs"])
def test_a_time_limit_leaves_a_checked_plan(solver):
    control = controller(SLOW, noise={"cost": "ratio", "weight": 0.2}, horizon_hours=12, solver=solver, gap=0)
    decision = plan_once(control, 19.4, forecast(48), solver=lambda task, _: solve_here(task, 1.0))
    assert decision.status == "feasible"
    assert decision.plan.indoor_temp_c.min() >= 19 - 1e-3


@given(
    seed=st.integers(0, 10**6),
    two=st.booleans(),
    exact=st.booleans(),
    solver=st.sampled_from([solve_here, no_solver]),
    cost=st.sampled_from(["ratio", "excess", "emergence"]),
    weight=st.sampled_from([0, 0.2, 50]),
    indoor=st.floats(12, 28),
    cap_dba=st.sampled_from([None, 35, 46, 52]),
    dwell=st.integers(0, 4),
)
def test_every_plan_keeps_to_the_units_limits(seed, two, exact, solver, cost, weight, indoor, cap_dba, dwell):
    random = np.random.default_rng(seed)
    lowest = float(random.choice([0, 0.3, 1]))
    knots = np.unique([lowest, *random.uniform(lowest, 1, 2), 1])
    unit = {
        "sound_dba": np.column_stack([knots, random.uniform(36, 58, len(knots))]).tolist(),
        "power_kw": np.column_stack([knots, random.uniform(1, 4, len(knots))]).tolist(),
        "min_run_minutes": 15 * dwell,
        "min_off_minutes": 15 * dwell,
    }
    control = controller(
        houses.TWO_ZONES if two else SLOW,
        heat_pump=unit,
        noise={"cost": cost, "weight": weight, "limit": {"night_dba": cap_dba}},
        exact=exact,
        horizon_hours=1.5,
        deadline_seconds=60,
    )
    series = forecast(
        6, random.uniform(-15, 15), 0.0, random.uniform(-0.2, 0.6, 6), random.uniform(30, 60, 6)
    )

    decision = plan_once(control, [indoor] * (1 + two), series, solver=solver)

    modulation = decision.plan.modulation
    assert (decision.status == "fallback") == (solver is no_solver)
    assert ((modulation == 0) | ((modulation >= lowest) & (modulation <= 1))).all()
    assert all(length >= dwell for u in modulation.T for _, length in houses.spells(np.append(False, u > 0)))
    assert (
        cap_dba is None
        or decision.plan.noise_dba.max() <= cap_dba + 1e-3
        or "safety_floor" in codes(decision)
    )


@pytest.fixture
def pool():
    with SolverPool(1) as started:
        assert started.wait_ready(120)
        yield started


def test_a_worker_gives_the_plan_that_this_process_would(pool):
    here, there = (plan_once(controller(), 19.5, solver=solver) for solver in (solve_here, pool.solver()))
    assert there.status == "optimal"
    np.testing.assert_allclose(there.plan.modulation, here.plan.modulation)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_frozen_worker_is_killed_and_replaced(pool):
    (frozen,) = pool.pids
    os.kill(frozen, signal.SIGSTOP)
    assert plan_once(controller(), 18.0, solver=pool.solver(), seconds=0.5).status == "fallback"
    assert plan_once(controller(), 18.0, solver=pool.solver(), seconds=120).status == "optimal"
    assert pool.restarts == 1
    assert len(pool.pids) == 1
    with pytest.raises(ProcessLookupError):
        os.kill(frozen, 0)


def test_an_urgent_caller_gets_the_next_free_worker(pool):
    busy, served = pool._take(True, 1), []

    def wait(urgent):
        worker = pool._take(urgent, 60)
        served.append(urgent)
        pool._release(worker)

    threads = [threading.Thread(target=wait, args=(urgent,)) for urgent in (False, False, True)]
    for queued, thread in enumerate(threads, 1):
        thread.start()
        while len(pool._queue) < queued:
            thread.join(0.001)
    pool._release(busy)
    for thread in threads:
        thread.join()
    assert served == [True, False, False]


def market_split(slack):
    """Equalities over 40 binaries: hard to satisfy, and with slack hard to prove."""
    weights = np.random.default_rng(0).integers(0, 100, (5, 40))
    chosen, miss = cp.Variable(40, boolean=True), cp.Variable(5)
    constraints = [weights @ chosen + miss == weights.sum(axis=1) // 2] + ([] if slack else [miss == 0])
    return cp.Problem(cp.Minimize(cp.norm1(miss) + 1), constraints), chosen


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_how_cvxpy_reports_a_time_limit_has_not_changed():
    """The adapter reads the true outcome from these places."""
    problem, _ = market_split(slack=True)
    problem.solve(solver="HIGHS", time_limit=1.0, threads=1)
    assert (problem.status, problem.solver_stats.extra_stats.primal_solution_status) == ("user_limit", 2)
    problem.solve(solver="SCIP", scip_params={"limits/time": 1.0})
    assert (problem.status, problem.solver_stats.extra_stats["scip_status"]) == (
        "optimal_inaccurate",
        "timelimit",
    )

    problem, chosen = market_split(slack=False)
    problem.solve(solver="HIGHS", time_limit=0.05, threads=1)
    assert (problem.status, problem.solver_stats.extra_stats.primal_solution_status) == ("user_limit", 0)
    assert not chosen.value.any()
    with pytest.raises(cp.SolverError):
        problem.solve(solver="SCIP", scip_params={"limits/time": 0.05})
