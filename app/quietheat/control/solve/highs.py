"""HiGHS without a modelling layer: a relaxation that is solved again from its last basis, and proofs."""

from dataclasses import dataclass
from time import monotonic
from typing import Any

import highspy
import numpy as np

from quietheat.control.solve.backends import HIGHS_PROOF_OPTIONS, Answer
from quietheat.control.solve.milp import Milp
from quietheat.errors import SolverError
from quietheat.units import Floats, Ints

_DEVEX = 1


def _load(milp: Milp, costs: Floats, options: dict[str, object]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    matrix, whole = milp.matrix, np.zeros(len(costs), dtype=np.int32)
    whole[milp.binaries] = 1
    sizes = (len(costs), len(milp.row_low), matrix.nnz)
    by_column, minimise, offset = 1, 1, 0.0
    bounds = (milp.low, milp.high, milp.row_low, milp.row_high)
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    status = highs.passModel(*sizes, by_column, minimise, offset, costs, *bounds, *entries, whole)
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the problem")
    return highs


@dataclass(frozen=True)
class Solution:
    values: Floats
    row_duals: Floats
    objective: float


class LinearProgramme:
    """Costs and bounds can change between solves; a few pivots then replace hundreds."""

    def __init__(self, milp: Milp, until: float) -> None:
        self._until = until
        self._columns = np.arange(len(milp.low), dtype=np.int32)
        # Presolve, scaling and steepest-edge pricing each cost more than they save on problems this small.
        options = {
            "presolve": "off",
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": _DEVEX,
        }
        self._highs = _load(milp, np.zeros(len(milp.low)), options)

    def bound_rows(self, rows: Ints, low: Floats, high: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), low, high)

    def solve(self, costs: Floats, low: Floats, high: Floats) -> Solution:
        highs, count = self._highs, len(self._columns)
        highs.changeColsCost(count, self._columns, costs)
        highs.changeColsBounds(count, self._columns, low, high)
        for method in ("simplex", "ipm"):  # a house that answers slowly can make a basis all but singular
            highs.setOptionValue("solver", method)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(self._until - monotonic(), 1e-3))
            highs.run()
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                return Solution(
                    np.array(solution.col_value), np.array(solution.row_dual), highs.getObjectiveValue()
                )
            highs.clearSolver()
        raise SolverError(f"HiGHS did not solve the relaxation: {highs.modelStatusToString(status)}")


def prove(milp: Milp, costs: Floats, start: Floats, absolute_gap: float, until: float) -> Answer:
    """Branch and bound, from the binaries ``start`` of a known plan."""
    limits = {"mip_abs_gap": absolute_gap, "time_limit": max(until - monotonic(), 0.01)}
    highs = _load(milp, costs, HIGHS_PROOF_OPTIONS | limits)
    highs.setSolution(len(start), milp.binaries.astype(np.int32), start)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Answer(None, proven=False)
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer(np.array(highs.getSolution().col_value), proven)
