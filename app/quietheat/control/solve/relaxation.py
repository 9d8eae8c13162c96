"""The linear relaxation of a problem: a bound, a guide for the search, and the polish of a found plan."""

from dataclasses import dataclass

import numpy as np

from quietheat.control.pose.task import Twin
from quietheat.control.solve.highs import LinearProgramme
from quietheat.control.solve.milp import Milp
from quietheat.control.solve.pieces import Runs
from quietheat.control.solve.prepared import Problem
from quietheat.control.solve.search import Guide
from quietheat.units import Floats, Ints


@dataclass(frozen=True)
class Relaxed:
    """A plan in which a step may mix several modulations, off among them."""

    bound: float
    """No real plan has a lower ``Problem.score``."""
    objective: float
    """The part of the bound that is bill and weighted noise."""
    outside_band_k: float
    step_bills: Floats
    guide: Guide

    @property
    def bill(self) -> float:
        return float(self.step_bills.sum())


class Relaxation:
    def __init__(self, problem: Problem, until: float) -> None:
        self.problem = problem
        self._milp = Milp(problem)
        self._programme = LinearProgramme(self._milp, until)

    def solve(self, weight: float) -> Relaxed:
        return self._solve(weight, self._milp.low, self._milp.high)

    def _solve(self, weight: float, low: Floats, high: Floats) -> Relaxed:
        milp, scale = self._milp, self.problem.penalties(weight).scale
        solution = self._programme.solve(milp.costs(weight), low, high)
        values, duals = solution.values, solution.row_duals * scale
        step_bills = milp.mixed(values, "bill").sum(axis=1)
        on = np.column_stack([values[columns.on] for columns in milp.units])
        guide = Guide(
            milp.mixed(values, "drive"),
            milp.mixed(values, "modulation") / np.maximum(on, 1e-9),
            milp.mixed(values, "cap_share"),
            duals[milp.comfort_rows].reshape(self.problem.steps, -1),
            duals[milp.end_rows],
        )
        objective = float(step_bills.sum() + weight * milp.mixed(values, "noise_cost").sum())
        return Relaxed(solution.objective * scale, objective, milp.outside_band_k(values), step_bills, guide)

    def cheapest_for(self, twin: Twin) -> Relaxed:
        """The cheapest plan for the twin, whose compressor owes nothing to the real one's past."""
        milp, task = self._milp, self.problem.task
        states = task.response.states(np.zeros_like(self.problem.most_drive), twin.state)
        band = self.problem.band_for(task.free_temp_c + states @ task.response.c.T)
        low, high = milp.low.copy(), milp.high.copy()
        high[milp.margins] = milp.margin_widths_k(band)
        for columns in milp.units:
            low[columns.on], high[columns.on] = 0, 1
        rows = np.concatenate([milp.comfort_rows, milp.end_rows])
        end_rise_k = task.end.rise_k - task.end.weights @ states[-1] if task.end else np.empty(0)
        self._programme.bound_rows(
            rows,
            np.append(band.inner_low, end_rise_k),
            np.append(band.inner_high, milp.row_high[milp.end_rows]),
        )
        try:
            return self._solve(0.0, low, high)
        finally:
            self._programme.bound_rows(rows, milp.row_low[rows], milp.row_high[rows])

    def polish(self, weight: float, runs: tuple[Runs, ...], chosen: Ints) -> Floats:
        """(N, m): the best modulation, given the run (-1 for off) of every step."""
        milp = self._milp
        low, high = milp.low.copy(), milp.high.copy()
        for unit, columns in enumerate(milp.units):
            point, run = runs[unit].points()
            high[columns.weight] = 0
            high[columns.weight[point[np.isin(run, chosen[:, unit])]]] = 1
            low[columns.on] = high[columns.on] = chosen[:, unit] >= 0
        return milp.modulation(self._programme.solve(milp.costs(weight), low, high).values, runs, chosen)


def runs_of(problem: Problem, runs: tuple[Runs, ...], modulation: Floats) -> Ints:
    """(N, m): the run that each step of a plan lies in, or nearest to; -1 for off."""
    chosen = np.full(modulation.shape, -1)
    for unit, pieces in enumerate(problem.pieces):
        first, last = runs[unit].first, runs[unit].last
        step = pieces.step[first]
        wanted = modulation[step, unit]
        distance = np.maximum(
            np.maximum(pieces.modulation[first] - wanted, wanted - pieces.modulation[last]), 0
        )
        order = np.lexsort((distance, step))
        nearest = order[np.diff(step[order], prepend=-1) > 0]
        chosen[step[nearest], unit] = nearest
        off = problem.task.commitment.must_rest if problem.task.units[unit].fades_out else modulation <= 0
        chosen[off[:, unit], unit] = -1
    return chosen
