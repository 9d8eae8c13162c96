"""HiGHS without a modelling layer: a linear programme that is solved again from its last basis, and proofs."""

from dataclasses import dataclass
from time import monotonic
from typing import Any

import highspy
import numpy as np

from quietheat.control.solve.backends import HIGHS_PROOF_OPTIONS, Answer
from quietheat.control.solve.matrices import Matrices, Rows
from quietheat.control.solve.milp import Milp
from quietheat.errors import SolverError
from quietheat.units import Floats, Ints

_DEVEX = 1
_BY_ROW, _MINIMISE = 2, 1


def _entries(rows: Rows) -> tuple[Any, Any, Floats]:
    return rows.starts.astype(np.int32), rows.columns.astype(np.int32), rows.values


def _load(matrices: Matrices, rows: Rows, costs: Floats, whole: Ints, options: dict[str, object]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    kinds = np.zeros(len(costs), dtype=np.int32)
    kinds[whole] = 1
    sizes = (len(costs), len(rows.low), len(rows.values))
    bounds = (matrices.low, matrices.high, rows.low, rows.high)
    status = highs.passModel(*sizes, _BY_ROW, _MINIMISE, 0.0, costs, *bounds, *_entries(rows), kinds)
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the problem")
    return highs


@dataclass(frozen=True)
class Solution:
    values: Floats
    row_duals: Floats
    objective: float


class LinearProgramme:
    """Costs, bounds and rows can change between solves; a few pivots then replace many."""

    def __init__(self, matrices: Matrices, rows: Rows, defining_rows: Ints, until: float) -> None:
        """``defining_rows`` define the drives. With those in the first basis, no pivot is spent on them."""
        self._until = until
        self._columns = np.arange(len(matrices.low), dtype=np.int32)
        self._costs, self._low, self._high = np.zeros(len(self._columns)), matrices.low, matrices.high
        # Presolve, scaling and steepest-edge pricing each cost more than they save on problems this small.
        options = {
            "presolve": "off",
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": _DEVEX,
        }
        self._highs = _load(matrices, rows, self._costs, defining_rows[:0], options)
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        of_columns = np.full(len(self._columns), status.kLower, dtype=object)
        of_rows = np.full(len(rows.low), status.kBasic, dtype=object)
        of_columns[matrices.drive], of_rows[defining_rows] = status.kBasic, status.kLower
        basis.col_status, basis.row_status, basis.alien = of_columns.tolist(), of_rows.tolist(), False
        self._highs.setBasis(basis)

    def add_rows(self, rows: Rows) -> None:
        self._highs.addRows(len(rows.low), rows.low, rows.high, len(rows.values), *_entries(rows))

    def bound_rows(self, rows: Ints, low: Floats, high: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), low, high)

    def set_columns(self, costs: Floats, low: Floats, high: Floats) -> None:
        """Only what has changed is passed on, as HiGHS takes its time over each column."""
        changed = self._columns[costs != self._costs]
        self._highs.changeColsCost(len(changed), changed, costs[changed])
        changed = self._columns[(low != self._low) | (high != self._high)]
        self._highs.changeColsBounds(len(changed), changed, low[changed], high[changed])
        self._costs, self._low, self._high = costs, low, high

    def solve(self) -> Solution:
        highs = self._highs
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
    highs = _load(milp, milp.all_rows, costs, milp.binaries, HIGHS_PROOF_OPTIONS | limits)
    highs.setSolution(len(start), milp.binaries.astype(np.int32), start)
    highs.run()
    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Answer(None, proven=False)
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer(np.array(highs.getSolution().col_value), proven, info.mip_dual_bound)
