"""The gap that the default reports, against the optimum that branch and bound proves."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.control.pose.task import EndCondition
from quietheat.control.solve.check import fault
from quietheat.control.solve.planner import solve_here
from quietheat.control.solve.prepared import Problem
from tests.control.solve.tasks import ROUTES, house_only, unit, with_tank


def random_task(seed, kind):
    """Ten steps with a margin, an end condition, a cost on swings, and curves that bend either way."""
    random = np.random.default_rng(seed)

    def bent(**more):
        return unit(
            10, (0.3, 0.6, 1), (42, random.uniform(44, 52), 54), (0.8, random.uniform(1.2, 2.6), 3), **more
        )

    protected = bent(dwell=(3, 2), start_cost=0.05)
    task = with_tank(seed, 10, running=seed % 2 == 1, house=protected)
    if kind != "tank":
        units = {"protected": [protected], "free": [bent()], "shared cap": [protected, bent()]}[kind]
        task = house_only(task, *units)
    zones = task.free_temp_c.shape[1]
    return replace(
        task,
        margin_k=task.margin_k + 0.1,
        cap_dba=np.where(random.uniform(size=10) < 0.5, 49.0, np.inf),
        end=EndCondition(np.eye(zones), task.min_c[-1] + 0.3 - task.free_temp_c[-1]),
        last_drive=np.zeros(len(task.units)),
    )


@pytest.mark.parametrize("kind", ["free", "protected", "shared cap", "tank"])
@pytest.mark.parametrize("seed", range(4))
def test_no_plan_is_better_by_more_than_the_gap(kind, seed):
    task = random_task(seed, kind)
    outcome, best = solve_here(task, 60), ROUTES["proof"](task)
    found, least = (Problem(task).score(each.modulation, task.weight) for each in (outcome, best))

    assert best.proven
    assert fault(task, outcome) is None
    assert 0 <= outcome.gap < 0.5
    assert found - least <= outcome.gap * task.objective(outcome.modulation, task.weight) + 1e-4


def test_a_plan_that_runs_steadily_is_proven_without_branching():
    """A step's loss of 0.26 K takes modulation 0.65, and any other speed makes dearer heat on balance."""
    curves = unit(48, (0.3, 0.65, 1), (42, 48, 54), (0.7, 1.6, 3), dwell=(4, 4), start_cost=0.05)
    task = replace(
        house_only(with_tank(0, 48, gap=0.002), curves),
        free_temp_c=19 - 0.26 * np.cumsum(0.99 ** np.arange(48))[:, None],
        price_per_kwh=np.full(48, 0.3),
        ambient_dba=np.full(48, 60.0),
    )
    outcome = solve_here(task, 60)
    assert outcome.proven
    assert outcome.gap <= 0.002
    np.testing.assert_allclose(outcome.modulation, 0.65, atol=1e-5)
