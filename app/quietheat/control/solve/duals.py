"""What the relaxation's duals are good for: they guide the search, and they bound every plan from below."""

from dataclasses import dataclass

import numpy as np

from quietheat.control.pose.response import accumulated
from quietheat.control.pose.task import Task
from quietheat.control.solve.phases import Phases
from quietheat.control.solve.prepared import Problem
from quietheat.units import Floats


@dataclass(frozen=True)
class Guide:
    """What the relaxation knows."""

    modulation: Floats
    """(N, m), like the next two. Below the running range it stands for running part of the step."""
    drive: Floats
    cap_share: Floats
    comfort_worth: Floats
    """(N, n): money per kelvin at the end of each step."""
    end_worth: Floats
    crowded_worth: Floats | None = None
    """(N,): what the first unit's drive was worth in a plan that missed the band. A tank then pays more for a step."""


def worth_of_states(task: Task, comfort_worth: Floats, end_worth: Floats) -> Floats:
    """(N, states): what a state at the end of each step saves in the steps after it."""
    response = task.response
    last = end_worth @ task.end.weights if task.end else np.zeros(len(response.a))
    return accumulated(response.a.T, np.vstack([last, comfort_worth[:0:-1] @ response.c @ response.a]))[::-1]


@dataclass(frozen=True)
class Prices:
    """The duals of a solve. With them the units can be planned apart from the house, which gives a bound."""

    drive: Floats
    """(N, m): what a unit of drive is worth."""
    cap: Floats
    """(N,): what the whole of a shared cap is worth."""
    rest: float
    """The solve's objective, less its units' costs at these prices."""


def lower_bound(problem: Problem, weight: float, prices: Prices) -> float:
    """Lagrange's bound on ``Problem.score``, in which each unit keeps its times and pays its starts."""
    task, bound = problem.task, prices.rest
    for unit, pieces in enumerate(problem.pieces):
        priced = prices.cap[pieces.step] * pieces.cap_share - prices.drive[pieces.step, unit] * pieces.drive
        on_cost = np.where(
            problem.may_run[:, unit], pieces.lowest(pieces.cost(weight) + priced, problem.steps), np.inf
        )
        if task.tank and unit == 0:
            on_cost = np.where(problem.may_run[:, -1], np.minimum(on_cost, 0), on_cost)
        phases = Phases(task, unit, weight)
        bound += phases.to_go(np.where(task.commitment.must_run[:, unit], np.inf, 0), on_cost)[
            0, phases.first
        ]
    return float(bound)
