"""From a task to a plan: relax, search, polish and, where it is asked for, prove.

The relaxation gives a bound, and duals that guide the search to a valid plan; one more linear solve then tunes
that plan's modulations. This is all that the default controller does. With ``exact``, or a solver named in the
site file, branch and bound follows until the gap is proven or time runs out.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from quietheat.control.pose.floor import caps_for_floor
from quietheat.control.pose.task import Comparison, Outcome, Solver, Task
from quietheat.control.solve import budget, highs
from quietheat.control.solve.backends import Answer, solve_with_cvxpy
from quietheat.control.solve.beam import Effort
from quietheat.control.solve.check import broken_limit, tidied
from quietheat.control.solve.fallback import last_plan_continued
from quietheat.control.solve.milp import Milp
from quietheat.control.solve.prepared import Problem
from quietheat.control.solve.relaxation import Prices, Relaxation, Relaxed, lower_bound, runs_of
from quietheat.control.solve.search import THOROUGH, USUAL, search
from quietheat.errors import SolverError
from quietheat.units import Floats

__all__ = ["Solver", "no_solver", "solve_here"]

# Without ``exact``, a named solver has binaries on these first steps, and the search completes its plan.
_WHOLE_STEPS = 8
# A plan that misses the band by this much more than the relaxation, in K summed over steps, gets more effort.
_AVOIDABLE_K = 0.02
# A plan that overspends a budget is tried again, for that much less and this share of the bill.
_BUDGET_RETREAT = 0.005
_BUDGET_TRIES = 2


def no_solver(task: Task, seconds: float, /) -> Outcome:
    """Sends the controller straight to its fallback."""
    raise SolverError("no solver was free")


def solve_here(task: Task, seconds: float, /) -> Outcome:
    """Solve in this process. Nothing can stop a solver that overruns here: a service uses ``SolverPool``."""
    until = monotonic() + seconds
    planner = _Planner(task, until)
    found = planner.first_plan()
    if caps_for_floor(task, found.modulation) is not None:
        # The caps give way only if the best plan under them, too, falls below the floor.
        found = planner.improved(found, (monotonic() + until) / 2)
        if (cap_dba := caps_for_floor(task, found.modulation)) is None:
            return planner.outcome(found)
        planner = _Planner(replace(task, cap_dba=cap_dba), until)
        found = planner.first_plan()
    return planner.outcome(planner.improved(found, until))


@dataclass(frozen=True)
class _Found:
    modulation: Floats
    score: float
    weight: float
    relaxed: Relaxed
    prices: Prices | None
    """Of its polish."""
    bound: float = -np.inf
    proven: bool = False


@dataclass(frozen=True)
class _Yardstick:
    """The cheapest plans, which quiet is costed against."""

    relaxed: Relaxed
    twin: Relaxed
    rounding_share: float
    found: _Found | None

    def bill(self, relaxed: Relaxed) -> float:
        """Of a real plan, estimated from its relaxation."""
        return relaxed.bill + self.rounding_share * abs(relaxed.bill)


class _Planner:
    def __init__(self, task: Task, until: float) -> None:
        self._task, self._problem, self._began = task, Problem(task), monotonic()
        # A linear solve may overrun a little: it is short, and the plan in hand depends on it.
        self._relaxation = Relaxation(self._problem, until + 0.05)
        self._most_bill = np.inf
        self._yardstick = self._measure_cheapest() if task.weight > 0 else None

    def _measure_cheapest(self) -> _Yardstick:
        task, twin = self._task, self._task.twin
        for_twin = self._relaxation.cheapest_for(twin) if twin else None
        rounding_share = (
            twin.rounding_share if twin and (task.budget_share is None or twin.weight is not None) else None
        )
        if rounding_share is not None:
            relaxed, found = self._relaxation.solve(0.0), None
        else:
            found = self._searched(0.0, USUAL)
            relaxed, bill = found.relaxed, float(task.step_bills(found.modulation).sum())
            rounding_share = float(np.clip((bill - relaxed.bill) / max(abs(relaxed.bill), 1e-9), 0, 1))
        return _Yardstick(relaxed, for_twin or relaxed, rounding_share, found)

    def first_plan(self) -> _Found:
        task, yardstick = self._task, self._yardstick
        small = task.control.exact and len(task.units) * self._problem.steps <= 96
        if task.budget_share is None or yardstick is None:
            return self._searched(task.weight, THOROUGH if small else USUAL)
        here, twin = yardstick.bill(yardstick.relaxed), task.twin
        rounding = (here - yardstick.relaxed.bill) / 2
        if twin and twin.weight is not None:
            extra = budget.allowance(task.budget_share, yardstick.twin.bill, twin.credit)
            aim = here + extra - rounding
            allowed = budget.highest_weight(self._relaxation, aim, task.weight) if extra > 0 else 0.0
            return self._searched(budget.steadied(allowed, twin.weight), USUAL)
        # The first plan under a budget has no ledger to lean on, and keeps to it by itself.
        assert yardstick.found is not None
        self._most_bill = here + task.budget_share * abs(here)
        aim = self._most_bill - rounding
        for _ in range(_BUDGET_TRIES if task.budget_share else 0):
            if not (weight := budget.highest_weight(self._relaxation, aim, task.weight)):
                break
            found = self._searched(weight, USUAL)
            if (over := task.step_bills(found.modulation).sum() - self._most_bill) <= 0:
                return found
            aim = found.relaxed.bill - over - _BUDGET_RETREAT * abs(here)
        return yardstick.found

    def _searched(self, weight: float, effort: Effort) -> _Found:
        task, problem, relaxed = self._task, self._problem, self._relaxation.solve(weight)
        found = self._polished(search(problem, weight, effort, relaxed.guide), weight, relaxed)
        if self._misses_band(found):
            guide = replace(relaxed.guide, crowded_worth=found.prices.drive[:, 0] if found.prices else None)
            again = search(problem, weight, THOROUGH, guide, share_caps=False)
            found = self._better(found, self._polished(again, weight, relaxed))
        if (continued := last_plan_continued(task)) is not None:
            found = self._better(found, self._polished(continued, weight, relaxed))
        return found

    def _polished(self, modulation: Floats, weight: float, relaxed: Relaxed) -> _Found:
        runs = tuple(pieces.runs(weight) for pieces in self._problem.pieces)
        task, prices = self._task, None
        with suppress(SolverError):  # out of time, or a shared cap that only the exact levels fit under
            modulation, prices = self._relaxation.polish(
                weight, runs, runs_of(self._problem, runs, modulation)
            )
        modulation = tidied(task, modulation)
        valid = broken_limit(task, modulation, task.cap_dba) is None
        score = self._problem.score(modulation, weight) if valid else np.inf
        return _Found(modulation, score, weight, relaxed, prices)

    def _bounded(self, found: _Found) -> _Found:
        """The polish's prices know of swings too, but with a tank they hold only for its own steps at the tank."""
        bound = lower_bound(self._problem, found.weight, found.relaxed.prices)
        if found.prices is not None and not self._task.tank:
            bound = max(bound, lower_bound(self._problem, found.weight, found.prices))
        return replace(
            found, bound=bound, proven=found.score - bound <= self._gap(found.weight, found.relaxed)
        )

    def _gap(self, weight: float, relaxed: Relaxed) -> float:
        """In money, and on the controllable cost alone."""
        return max(
            self._task.control.gap * abs(relaxed.objective), 1e-5 * self._problem.penalties(weight).scale
        )

    @staticmethod
    def _better(first: _Found, second: _Found) -> _Found:
        return second if second.score < first.score else first

    def _misses_band(self, found: _Found) -> bool:
        task, band = self._task, self._problem.band
        rise_k = task.indoor_temp_c(found.modulation) - task.free_temp_c
        outside_k = (np.maximum(band.low - rise_k, 0) + np.maximum(rise_k - band.high, 0)).sum()
        return bool(outside_k > found.relaxed.outside_band_k + _AVOIDABLE_K)

    def improved(self, found: _Found, until: float) -> _Found:
        """Branch and bound, if the settings ask for it. The plan in hand stands unless this beats it."""
        task, control, problem, found = self._task, self._task.control, self._problem, self._bounded(found)
        # Loading the programme and polishing its answer take about as long as the first plan did.
        until -= min(monotonic() - self._began, 0.2 * (until - monotonic()))
        if (control.solver == "auto" and (found.proven or not control.exact)) or monotonic() >= until:
            return found
        runs = tuple(pieces.runs(found.weight) for pieces in problem.pieces)
        whole_steps = problem.steps if control.exact else min(_WHOLE_STEPS, problem.steps)
        milp = Milp(problem, runs, whole_steps)
        costs = milp.costs(found.weight)
        scale = problem.penalties(found.weight).scale
        gap = self._gap(found.weight, found.relaxed) / scale
        answer: Answer
        if control.solver == "auto":
            answer = highs.prove(
                milp, costs, milp.start_from(runs_of(problem, runs, found.modulation)), gap, until
            )
        else:
            answer = solve_with_cvxpy(milp, costs, control.solver, gap, until)
        if answer.values is None or not milp.holds(answer.values):
            return found
        modulation = milp.modulation(answer.values)
        if whole_steps < problem.steps:
            modulation = search(
                problem, found.weight, USUAL, found.relaxed.guide, settled=modulation[:whole_steps]
            )
        solved = self._polished(modulation, found.weight, found.relaxed)
        if not np.isfinite(solved.score) or task.step_bills(solved.modulation).sum() > self._most_bill:
            return found
        best = self._better(found, solved)
        bound = max(found.bound, answer.bound * scale)
        return replace(
            best,
            bound=bound,
            proven=best.score - bound <= gap * scale or (answer.proven and whole_steps == problem.steps),
        )

    def outcome(self, found: _Found) -> Outcome:
        task, yardstick, comparison = self._task, self._yardstick, None
        if yardstick is not None:
            comparison = Comparison(
                max(float(task.step_bills(found.modulation).sum()) - yardstick.bill(yardstick.relaxed), 0.0),
                yardstick.rounding_share,
                found.relaxed.guide.drive - yardstick.relaxed.guide.drive,
                yardstick.twin.guide.drive[0],
                float(yardstick.twin.step_bills[0]),
            )
        discomfort_kh = task.discomfort_kh(task.indoor_temp_c(found.modulation))
        over = max(found.score - found.bound, 0.0)
        size = max(
            abs(task.objective(found.modulation, found.weight)), self._problem.penalties(found.weight).scale
        )
        gap = min(over / size, 1.0)
        return Outcome(
            found.modulation, discomfort_kh, found.proven, found.weight, task.cap_dba, comparison, gap
        )
