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
from quietheat.control.pose.task import Outcome, Solver, Task, Twin
from quietheat.control.solve import highs
from quietheat.control.solve.backends import Answer, solve_with_cvxpy
from quietheat.control.solve.beam import Effort
from quietheat.control.solve.check import broken_limit, tidied
from quietheat.control.solve.duals import Prices, lower_bound
from quietheat.control.solve.fallback import last_plan_continued
from quietheat.control.solve.milp import Milp
from quietheat.control.solve.prepared import Problem
from quietheat.control.solve.relaxation import Relaxation, Relaxed
from quietheat.control.solve.search import CAREFUL, THOROUGH, USUAL, search
from quietheat.control.solve.yardstick import Yardstick, highest_weight
from quietheat.errors import SolverError
from quietheat.units import Floats

__all__ = ["Solver", "no_solver", "solve_here"]

# Without ``exact``, a named solver has binaries on these first steps, and the search completes its plan.
_WHOLE_STEPS = 8
# A plan that misses the band by this much more than the relaxation, in K summed over steps, gets more effort.
_AVOIDABLE_K = 0.02
# A plan this near to the relaxation's bound may be proven by the bound from its own polish.
_HOPEFUL_SHARE = 0.05
# A relaxation with no more steps a unit than these below the running range is worth rounding.
_MOST_ROUNDED_STEPS = 3
# A plan that overspends a budget is tried again, for that much less and this share of the bill.
_BUDGET_RETREAT = 0.005
_BUDGET_TRIES = 2
# The search itself ends about this far from the optimum, so less is not worth searching for.
_GROWN_GAP = 0.01
# What rounding adds to a relaxed plan's bill is a mean over about so many of the twin's plans.
_ROUNDING_PLANS = 4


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


def _rounded(task: Task, modulation: Floats) -> Floats | None:
    """A relaxed plan as a real one, if it all but is one."""
    least, _ = task.running_range()
    if ((modulation > 1e-6) & (modulation < least - 1e-6)).sum() > _MOST_ROUNDED_STEPS * len(task.units):
        return None
    rounded = tidied(task, np.where(modulation > least / 2, modulation, 0.0))
    return None if broken_limit(task, rounded, task.cap_dba) else rounded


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


class _Planner:
    def __init__(self, task: Task, until: float) -> None:
        self._task, self._problem, self._began = task, Problem(task), monotonic()
        # A linear solve may overrun a little: it is short, and the plan in hand depends on it.
        self._relaxation = Relaxation(self._problem, until + 0.05)
        self._most_bill, self._stands, self._until = np.inf, False, until
        self._yardstick: Yardstick | None = None

    def first_plan(self) -> _Found:
        task, twin, share = self._task, self._task.twin, self._task.budget_share
        usual = CAREFUL if task.control.exact else USUAL
        effort = THOROUGH if task.control.exact and task.commitment.must_run.size <= 96 else usual
        if task.weight == 0:
            return self._searched(0.0, effort)
        last_weight = twin.weight if twin else None
        if twin and (share is None or last_weight is not None):
            self._yardstick = Yardstick(self._relaxation.solve(0.0), *self._twin_planned(twin))
        else:
            cheapest = self._searched(0.0, usual)
            modulation = self._twin_planned(twin)[1] if twin else cheapest.modulation
            self._yardstick = Yardstick(cheapest.relaxed, self._rounding_share(cheapest), modulation)
            if share is not None:
                return self._first_under_budget(share, self._yardstick) or cheapest
        if share is not None and twin and last_weight is not None:
            return self._next_under_budget(share, self._yardstick, twin, last_weight)
        return self._searched(task.weight, effort)

    def _twin_planned(self, twin: Twin) -> tuple[float, Floats | None]:
        """The rounding share, and the twin's plan if it needs a new one."""
        if twin.task is None:
            return twin.rounding_share, None
        planner = _Planner(twin.task, self._until)
        found = planner._searched(0.0, USUAL)
        news = planner._rounding_share(found) - twin.rounding_share
        return twin.rounding_share + news / _ROUNDING_PLANS, found.modulation

    def _rounding_share(self, cheapest: _Found) -> float:
        bill = cheapest.relaxed.bill
        return float(np.clip((self._bill(cheapest) - bill) / max(abs(bill), 1e-9), 0, 1))

    def _first_under_budget(self, share: float, yardstick: Yardstick) -> _Found | None:
        """With no ledger to lean on, a plan keeps to the budget by itself."""
        self._most_bill = yardstick.bill + share * abs(yardstick.bill)
        aim = self._most_bill - yardstick.rounding
        for _ in range(_BUDGET_TRIES if share else 0):
            if not (weight := highest_weight(self._relaxation, aim)):
                break
            found = self._searched(weight, USUAL)
            if (over := self._bill(found) - self._most_bill) <= 0:
                return found
            aim = found.relaxed.bill - over - _BUDGET_RETREAT * abs(yardstick.bill)
        return None

    def _next_under_budget(self, share: float, yardstick: Yardstick, twin: Twin, last: float) -> _Found:
        """The relaxation can make quiet look cheap. No real plan is to spend more than its budget and the savings."""
        budget, credit = share * abs(twin.bill or yardstick.bill), yardstick.credit(self._task, twin)
        found = self._searched(yardstick.next_weight(self._relaxation, budget, credit, last), USUAL)
        if self._bill(found) > yardstick.bill + budget + max(credit, 0.0):
            return self._searched(found.weight / 2, USUAL)
        return found

    def _bill(self, found: _Found) -> float:
        return float(self._task.step_bills(found.modulation).sum())

    def _searched(self, weight: float, effort: Effort) -> _Found:
        """No search is needed if the last plan, or failing that the relaxation, is still good once polished."""
        task, problem, relaxed = self._task, self._problem, self._relaxation.solve(weight)
        guess, found = last_plan_continued(task), None
        guess = _rounded(task, relaxed.guide.modulation) if guess is None else guess
        if guess is not None:
            found = self._bounded(self._polished(guess, weight, relaxed))
            self._stands = (
                not self._misses_band(found) and self._share(found) < task.searched_gap + _GROWN_GAP
            )
            if (found.proven or self._stands) and not task.control.exact:
                return found
        self._stands = False
        found = self._better(found, search(problem, weight, effort, relaxed.guide), weight, relaxed)
        if self._misses_band(found):
            guide = replace(relaxed.guide, crowded_worth=found.prices.drive[:, 0] if found.prices else None)
            again = search(
                problem, weight, THOROUGH if task.control.exact else CAREFUL, guide, share_caps=False
            )
            found = self._better(found, again, weight, relaxed)
        return found

    def _better(self, found: _Found | None, modulation: Floats, weight: float, relaxed: Relaxed) -> _Found:
        """The plan in hand, or this one after its polish if that is better."""
        if found is None or not np.isfinite(found.score):
            return self._polished(modulation, weight, relaxed)
        runs_of = self._problem.runs_of
        if found.prices and np.array_equal(runs_of(weight, modulation), runs_of(weight, found.modulation)):
            return found
        other = self._polished(modulation, weight, relaxed)
        return replace(other, bound=found.bound) if other.score < found.score else found

    def _polished(self, modulation: Floats, weight: float, relaxed: Relaxed) -> _Found:
        task, prices = self._task, None
        with suppress(SolverError):  # out of time, or a shared cap that only the exact levels fit under
            modulation, prices = self._relaxation.polish(weight, modulation)
        modulation = tidied(task, modulation)
        valid = broken_limit(task, modulation, task.cap_dba) is None
        score = self._problem.score(modulation, weight) if valid else np.inf
        return _Found(modulation, score, weight, relaxed, prices)

    def _bounded(self, found: _Found) -> _Found:
        """The polish's prices know of swings too, but with a tank they hold only for its own steps at the tank."""
        bound = found.bound
        if not np.isfinite(bound):
            bound = lower_bound(self._problem, found.weight, found.relaxed.prices)
        if found.prices and not self._task.tank and found.score - bound < _HOPEFUL_SHARE * abs(found.score):
            bound = max(bound, lower_bound(self._problem, found.weight, found.prices))
        return replace(
            found, bound=bound, proven=found.score - bound <= self._gap(found.weight, found.relaxed)
        )

    def _gap(self, weight: float, relaxed: Relaxed) -> float:
        """In money, and on the controllable cost alone."""
        return max(
            self._task.control.gap * abs(relaxed.objective), 1e-5 * self._problem.penalties(weight).scale
        )

    def _misses_band(self, found: _Found) -> bool:
        task, band = self._task, self._problem.band
        rise_k = task.indoor_temp_c(found.modulation) - task.free_temp_c
        outside_k = (np.maximum(band.low - rise_k, 0) + np.maximum(rise_k - band.high, 0)).sum()
        return bool(outside_k > found.relaxed.outside_band_k + _AVOIDABLE_K)

    def improved(self, found: _Found, until: float) -> _Found:
        """Branch and bound, if the settings ask for it. The plan in hand stands unless this beats it."""
        control, problem, found = self._task.control, self._problem, self._bounded(found)
        # Loading the programme and polishing its answer take about as long as the first plan did.
        until -= min(monotonic() - self._began, 0.2 * (until - monotonic()))
        if (control.solver == "auto" and (found.proven or not control.exact)) or monotonic() >= until:
            return found
        whole_steps = problem.steps if control.exact else min(_WHOLE_STEPS, problem.steps)
        milp = Milp(problem, problem.runs(found.weight), whole_steps)
        costs = milp.costs(found.weight)
        scale = problem.penalties(found.weight).scale
        gap = self._gap(found.weight, found.relaxed) / scale
        answer: Answer
        if control.solver == "auto":
            answer = highs.prove(
                milp, costs, milp.start_from(problem.runs_of(found.weight, found.modulation)), gap, until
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
        if not np.isfinite(solved.score) or self._bill(solved) > self._most_bill:
            return found
        best = solved if solved.score < found.score else found
        bound = max(found.bound, answer.bound * scale)
        return replace(
            best,
            bound=bound,
            proven=best.score - bound <= gap * scale or (answer.proven and whole_steps == problem.steps),
        )

    def outcome(self, found: _Found) -> Outcome:
        task, yardstick = self._task, self._yardstick
        comparison = yardstick.compared(self._bill(found), found.relaxed) if yardstick else None
        discomfort_kh = task.discomfort_kh(task.indoor_temp_c(found.modulation))
        gap = self._share(found)
        searched_gap = min(gap, task.searched_gap) if self._stands else gap
        return Outcome(
            found.modulation,
            discomfort_kh,
            found.proven,
            found.weight,
            task.cap_dba,
            comparison,
            gap,
            searched_gap,
        )

    def _share(self, found: _Found) -> float:
        """The gap, as a share of what the plan costs."""
        scale = self._problem.penalties(found.weight).scale
        size = max(abs(self._task.objective(found.modulation, found.weight)), scale)
        return float(min(max(found.score - found.bound, 0.0) / size, 1.0))
