"""One small linear programme that relaxes a problem, for a bound and a guide, and polishes a found plan.

Each point of a unit (see ``pieces``) has a column 0 ≤ x ≤ 1, for the way to it from the point before, or from off:

    drive[k] = Σ x · the drive gained on that way          cost = Σ x · the cost added on it

Where cost is convex, the ways fill in order with no row to make them, and the simplex method passes many of them
in one pivot. So the relaxation takes the convex envelope of each step's cost, and leaves out run times, starts and
swings. The polish takes the true costs and swings, and keeps each step within one convex run.

A comfort row is added only once a solution breaks it: most never bind.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.control.solve.duals import Guide, Prices
from quietheat.control.solve.highs import LinearProgramme, Solution
from quietheat.control.solve.matrices import Matrices
from quietheat.control.solve.pieces import NO_GAIN, Envelope
from quietheat.control.solve.prepared import Problem
from quietheat.units import Floats

_BROKEN_K = 1e-7
# A relaxation that rides a bound would need every row. It starts with those of the first steps and of every so
# many, and between these it may sag this far: it only guides, and a bound from fewer rows still holds.
_ROW_EVERY_STEPS = 4
_SAG_K = 0.2
# Rows this near to breaking are added along with the broken ones, which saves a round.
_NEAR_K = 0.1


@dataclass(frozen=True)
class Relaxed:
    """A plan in which a step may mix several modulations, off among them."""

    objective: float
    """Bill and weighted noise."""
    outside_band_k: float
    """Avoidable discomfort, summed over steps and zones."""
    bill: float
    guide: Guide
    prices: Prices


class Relaxation:
    def __init__(self, problem: Problem, until: float) -> None:
        self.problem, steps = problem, problem.steps
        self._matrices = matrices = Matrices(problem)
        self._ways = [matrices.columns(len(pieces.step), 0, 1) for pieces in problem.pieces]
        self._gains = [pieces.increments(pieces.drive) for pieces in problem.pieces]
        self._drive_rows = matrices.rows(matrices.drive.size, 0, 0).reshape(-1, steps)
        self._cap_rows = matrices.rows(steps * problem.shared_cap.any(), -np.inf, 1 + 1e-6)
        for unit, (pieces, ways) in enumerate(zip(problem.pieces, self._ways, strict=True)):
            matrices.put(self._drive_rows[unit], matrices.drive[unit], -1)
            matrices.put(
                self._drive_rows[unit, pieces.step], ways, self._gains[unit] / problem.full_drive[unit]
            )
            if len(self._cap_rows):
                matrices.put(self._cap_rows[pieces.step], ways, pieces.increments(pieces.cap_share))
        if problem.task.tank:  # the two share the step's time, even at their most
            rows, most = matrices.rows(steps, -np.inf, 1 + 1e-6), problem.most_drive
            for unit in (0, -1):
                share = problem.full_drive[unit] / np.where(most[:, unit] > 0, most[:, unit], np.inf)
                matrices.put(rows, matrices.drive[unit], share)
        first_steps = np.union1d(
            problem.task.steps[:_ROW_EVERY_STEPS], problem.task.steps[::-_ROW_EVERY_STEPS]
        )
        self._places = (first_steps[:, None] * problem.zones + np.arange(problem.zones)).ravel()
        self._comfort_rows = matrices.add_comfort(self._places, problem.band)
        first_rows = matrices.take_rows()
        self._swing_bounds = first_rows.low[matrices.swing_rows]
        self._programme = LinearProgramme(matrices, first_rows, self._drive_rows.ravel(), until)

    def solve(self, weight: float) -> Relaxed:
        problem, matrices, must_heat = self.problem, self._matrices, self.problem.must_heat
        costs, low, high = matrices.penalty_costs(weight), matrices.low.copy(), matrices.high.copy()
        envelopes = [Envelope(each, weight, must_heat[:, unit]) for unit, each in enumerate(problem.pieces)]
        for unit, (pieces, ways, envelope) in enumerate(
            zip(problem.pieces, self._ways, envelopes, strict=True)
        ):
            costs[ways], low[ways] = envelope.increments(pieces.cost(weight)), envelope.anchor
            high[ways] = envelope.most * problem.may_run[pieces.step, unit]
        solution = self._solve(weight, (costs, low, high), swings=False)
        values, duals = solution.values, solution.row_duals
        bills = [
            envelope.increments(each.bill) for envelope, each in zip(envelopes, problem.pieces, strict=True)
        ]
        comfort_worth = np.zeros(problem.band.low.shape)
        comfort_worth.flat[self._places] = duals[self._comfort_rows]
        guide = Guide(
            self._modulation(values, low, high),
            values[matrices.drive].T * problem.full_drive,
            self._by_step(values, [pieces.increments(pieces.cap_share) for pieces in problem.pieces]),
            comfort_worth,
            duals[matrices.end_rows],
        )
        return Relaxed(
            float(sum(costs[ways] @ values[ways] for ways in self._ways)),
            float(values[matrices.outside].sum()),
            float(self._by_step(values, bills).sum()),
            guide,
            self._prices(solution, costs),
        )

    def polish(self, weight: float, modulation: Floats) -> tuple[Floats, Prices]:
        """The best modulation (N, m), with each step off, or in the convex run, as in this plan."""
        problem, matrices = self.problem, self._matrices
        chosen = problem.runs_of(weight, modulation)
        self._guard(self._unguarded_k(problem.task.drive(modulation)))
        costs, low, high = matrices.penalty_costs(weight), matrices.low.copy(), matrices.high.copy()
        for unit, (pieces, ways) in enumerate(zip(problem.pieces, self._ways, strict=True)):
            runs, run, point = problem.runs(weight)[unit], chosen[pieces.step, unit], np.arange(len(ways))
            costs[ways] = pieces.increments(pieces.cost(weight))
            low[ways] = (run >= 0) & (point <= runs.first[run])
            high[ways] = (run >= 0) & (point <= runs.last[run])
        high[matrices.stand_in] = chosen[: len(matrices.stand_in), -1] >= 0
        solution = self._solve(weight, (costs, low, high), swings=True)
        return self._modulation(solution.values, low, high), self._prices(solution, costs)

    def _modulation(self, values: Floats, low: Floats, high: Floats) -> Floats:
        """(N, m): what gives a solution's drive. Ways of equal slope may have been filled out of order."""
        problem, filled = self.problem, values.copy()
        for unit, (pieces, gain) in enumerate(zip(problem.pieces, self._gains, strict=True)):
            ways, drive = self._ways[unit], values[self._matrices.drive[unit]] * problem.full_drive[unit]
            in_order = 1 + (drive[pieces.step] - pieces.drive) / np.maximum(gain, NO_GAIN)
            filled[ways] = np.clip(np.where(gain > NO_GAIN, in_order, values[ways]), low[ways], high[ways])
        return self._by_step(filled, [pieces.increments(pieces.modulation) for pieces in problem.pieces])

    def _solve(self, weight: float, columns: tuple[Floats, Floats, Floats], swings: bool) -> Solution:
        """Takes costs and gives duals in money. HiGHS gets multiples of the dearest step, for any currency."""
        problem, matrices, programme = self.problem, self._matrices, self._programme
        (costs, low, high), scale = columns, problem.penalties(weight).scale
        programme.set_columns(costs / scale, low, high)
        slack = 0.0 if swings else np.inf
        programme.bound_rows(matrices.swing_rows, self._swing_bounds - slack, self._swing_bounds + slack)
        loose = not (swings or problem.task.control.exact)
        sag_k = np.where(loose & (problem.task.steps >= _ROW_EVERY_STEPS), _SAG_K, _BROKEN_K)[:, None]
        while True:
            solution = programme.solve()
            past_k = self._unguarded_k(solution.values[matrices.drive].T * problem.full_drive) - sag_k
            if past_k.max() <= 0:
                return Solution(solution.values, solution.row_duals * scale, solution.objective * scale)
            self._guard(past_k)

    def _unguarded_k(self, drive: Floats) -> Floats:
        """(N, n): how far this drive passes the inner bounds; -inf where a row guards them already."""
        response, band = self.problem.task.response, self.problem.band
        rise_k = response.states(drive) @ response.c.T
        past_k = np.maximum(band.inner_low - rise_k, rise_k - band.inner_high)
        past_k.flat[self._places] = -np.inf
        return np.asarray(past_k)

    def _guard(self, past_k: Floats) -> None:
        if len(places := np.flatnonzero(past_k > -_NEAR_K)):
            self._places = np.append(self._places, places)
            self._comfort_rows = np.append(
                self._comfort_rows, self._matrices.add_comfort(places, self.problem.band)
            )
            self._programme.add_rows(self._matrices.take_rows())

    def _by_step(self, values: Floats, increments: list[Floats]) -> Floats:
        """(N, m): the sum of a quantity over the ways that a solution fills."""
        return np.column_stack(
            [
                np.bincount(pieces.step, values[ways] * each, self.problem.steps)
                for pieces, ways, each in zip(self.problem.pieces, self._ways, increments, strict=True)
            ]
        )

    def _prices(self, solution: Solution, costs: Floats) -> Prices:
        problem, values, duals = self.problem, solution.values, solution.row_duals
        worth = duals[self._drive_rows]
        cap = -duals[self._cap_rows] if len(self._cap_rows) else np.zeros(problem.steps)
        rest = solution.objective + (worth * values[self._matrices.drive]).sum()
        for pieces, ways in zip(problem.pieces, self._ways, strict=True):
            rest -= (costs[ways] + cap[pieces.step] * pieces.increments(pieces.cap_share)) @ values[ways]
        return Prices(worth.T / problem.full_drive, cap, float(rest))
