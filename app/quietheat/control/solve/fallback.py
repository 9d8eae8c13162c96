"""The plan for when no solver answers: the unguided search, in NumPy alone."""

from dataclasses import replace

import numpy as np

from quietheat.control.pose.floor import caps_for_floor
from quietheat.control.pose.task import Outcome, Task
from quietheat.control.solve.check import broken_limit, tidied
from quietheat.control.solve.prepared import Problem
from quietheat.control.solve.search import QUICK, search
from quietheat.units import Floats


def fall_back(task: Task, weight: float) -> Outcome:
    task = replace(task, weight=weight)
    modulation = _plan(task)
    if (cap_dba := caps_for_floor(task, modulation)) is not None:
        task = replace(task, cap_dba=cap_dba)
        modulation = _plan(task)
    return Outcome(
        modulation, task.discomfort_kh(task.indoor_temp_c(modulation)), False, weight, task.cap_dba
    )


def _plan(task: Task) -> Floats:
    problem = Problem(task)
    plans = [search(problem, task.weight, QUICK)]
    if problem.shared_cap.any():
        plans.append(search(problem, task.weight, QUICK, share_caps=False))
    if (continued := last_plan_continued(task)) is not None:
        plans.append(continued)
    best = min(plans, key=lambda plan: problem.score(plan, task.weight)) if len(plans) > 1 else plans[0]
    return tidied(task, best)


def last_plan_continued(task: Task) -> Floats | None:
    """The last plan with its final step repeated to the horizon, if it is still valid."""
    if task.last_plan is None or not len(task.last_plan):
        return None
    if task.last_plan.shape[1:] != (len(task.units),):  # a tank or a heater has come or gone
        return None
    plan = tidied(task, task.last_plan[np.minimum(task.steps, len(task.last_plan) - 1)])
    return None if broken_limit(task, plan, task.cap_dba) else plan
