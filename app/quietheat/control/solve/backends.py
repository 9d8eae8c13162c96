"""The MILP in cvxpy, on SCIP or HiGHS. Both report a time limit in ways that look like an answer."""

import warnings
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np

from quietheat.control.solve.milp import Milp
from quietheat.errors import SolverError
from quietheat.units import Floats

_HIGHS_FEASIBLE = 2
# The search has already found a good plan, so HiGHS is spared its own heuristics and goes on to the proof.
HIGHS_PROOF_OPTIONS: dict[str, object] = {
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


@dataclass(frozen=True)
class Answer:
    values: Floats | None
    """None when time ran out before any solution."""
    proven: bool
    bound: float = -np.inf
    """No solution costs less."""


def load_cvxpy() -> Any:
    """Imported late: it takes a second and 100 MB, which a process that only delegates never needs."""
    import cvxpy

    return cvxpy


def solve_with_cvxpy(milp: Milp, costs: Floats, solver: str, absolute_gap: float, until: float) -> Answer:
    """``until`` is on the monotonic clock; the gap is in the unit of the costs."""
    cp = load_cvxpy()
    whole = np.zeros(len(costs), dtype=bool)
    whole[milp.binaries] = True
    binaries = cp.Variable(int(whole.sum()), boolean=True)
    others = cp.Variable(int((~whole).sum()), bounds=[milp.low[~whole], milp.high[~whole]])
    matrix, row_low, row_high = milp.matrix, milp.all_rows.low, milp.all_rows.high

    def rows(which: Any) -> Any:
        return matrix[which][:, whole] @ binaries + matrix[which][:, ~whole] @ others

    equal = row_low == row_high
    above, below = np.isfinite(row_low) & ~equal, np.isfinite(row_high) & ~equal
    constraints = [
        rows(equal) == row_low[equal],
        binaries >= milp.low[whole],
        binaries <= milp.high[whole],
    ]
    constraints += [rows(above) >= row_low[above]] if above.any() else []
    constraints += [rows(below) <= row_high[below]] if below.any() else []
    programme = cp.Problem(cp.Minimize(costs[whole] @ binaries + costs[~whole] @ others), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # "Solution may be inaccurate": the true outcome is read below
            programme.get_problem_data(solver.upper())
            found, proven, bound = _SOLVERS[solver](programme, absolute_gap, max(until - monotonic(), 0.01))
    except cp.SolverError:
        return Answer(None, proven=False)  # how SCIP says that time ran out with no plan
    except Exception as error:  # solvers also fail with ValueError, KeyError and bare Exception
        raise SolverError(f"{solver} failed: {error}") from error
    if not found or binaries.value is None:
        return Answer(None, proven=False)
    values = np.empty(len(costs))
    values[whole], values[~whole] = binaries.value, others.value
    return Answer(values, proven, bound)


def _scip(programme: Any, absolute_gap: float, seconds: float) -> tuple[bool, bool, float]:
    programme.solve(
        solver="SCIP",
        scip_params={
            "limits/time": seconds,
            "limits/absgap": absolute_gap,
            # The relaxation is already tight: restarts and long rounds of cuts cost more than they save.
            "presolving/maxrestarts": 0,
            "separating/maxroundsroot": 3,
            "separating/aggregation/freq": -1,
        },
    )
    stats = programme.solver_stats.extra_stats
    return True, stats["scip_status"] in ("optimal", "gaplimit"), stats["model"].getDualbound()


def _highs(programme: Any, absolute_gap: float, seconds: float) -> tuple[bool, bool, float]:
    programme.solve(
        solver="HIGHS", time_limit=seconds, mip_abs_gap=absolute_gap, threads=1, **HIGHS_PROOF_OPTIONS
    )
    info = programme.solver_stats.extra_stats
    return info.primal_solution_status == _HIGHS_FEASIBLE, programme.status == "optimal", info.mip_dual_bound


_SOLVERS = {"scip": _scip, "highs": _highs}
