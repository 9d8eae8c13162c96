"""The mixed-integer programme as matrices, for any solver. The house's rows are in ``matrices``.

For each unit and step k, weights λ on its points (see ``pieces``) mix drive and cost:

    on[k] = Σ λ          drive[k] = Σ λ · drive at the point          cost = Σ λ · cost at the point
    z[r] = Σ λ over run r, binary

Each run has its own copy of the points that it shares. This implies the corrected piece constraint of Li et al.
2025 (Σλ = 1, Σz = 1, λ[i] ≤ z[i] + z[i+1]), with a binary for each convex run instead of each piece, and its
relaxation is the convex hull of the step's choices. Power is tied to λ by equality, so negative prices are safe.

A compressor's run and rest times U and D use the tight form of Rajan and Takriti 2005:

    start[k] ≥ on[k] − on[k−1]      Σ start[k−U+1..k] ≤ on[k]      Σ start[k−D+1..k] ≤ 1 − on[k−D]

With a tank, on[k] + tank[k] ≤ 1 for the first unit, and its times hold for held[k] = on[k] + tank[k] · held[k−1].
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from quietheat.control.solve.matrices import Matrices
from quietheat.control.solve.phases import start_costs
from quietheat.control.solve.pieces import Runs
from quietheat.control.solve.prepared import Problem
from quietheat.units import Floats, Ints


@dataclass(frozen=True)
class _UnitColumns:
    point: Ints
    """For each weight, the point that it belongs to, and the run."""
    run: Ints
    weight: Ints
    on: Ints


class Milp(Matrices):
    """With binaries on the first ``whole_steps``."""

    def __init__(self, problem: Problem, runs: tuple[Runs, ...], whole_steps: int) -> None:
        super().__init__(problem)
        task, self._runs = problem.task, runs
        self.low[self.drive], self.high[self.drive] = 0, 1
        self._binaries: list[Ints] = []
        self._units = tuple(self._add_unit(unit, whole_steps) for unit in range(len(runs)))
        running = [columns.on for columns in self._units]
        if task.tank:
            running[0] = self._add_tank(running[0], running[-1])
        self._starts = {
            unit: self._add_protection(unit, on)
            for unit, on in enumerate(running)
            if task.units[unit].protected
        }
        self._add_shared_caps()
        self.add_comfort(np.arange(problem.steps * problem.zones), problem.band)
        self.all_rows = rows = self.take_rows()
        self.matrix = sparse.csr_array(
            (rows.values, rows.columns, rows.starts), (len(rows.low), len(self.low))
        )
        self.binaries = np.concatenate(self._binaries)

    def _add_unit(self, unit: int, whole_steps: int) -> _UnitColumns:
        problem, steps, pieces = self.problem, self.problem.steps, self.problem.pieces[unit]
        point, run = self._runs[unit].points()
        weight = self.columns(len(point), 0, 1)
        # Where off is a point of the first run, being "on" is no choice, unless it bars the tank or the house.
        alone = not problem.task.tank or 0 < unit < len(self._runs) - 1
        must_run = problem.must_heat[:, unit] | (problem.fades_out[:, unit] & alone)
        on = self.columns(steps, must_run.astype(float), problem.may_run[:, unit].astype(float))
        for total, values in ((on, 1.0), (self.drive[unit], pieces.drive[point] / problem.full_drive[unit])):
            rows = self.rows(steps, 0, 0)
            self.put(rows[pieces.step[point]], weight, values)
            self.put(rows, total, -1)
        whole = pieces.step[self._runs[unit].first] < whole_steps
        chosen, rows = self.columns(len(whole), 0, 1), self.rows(len(whole), 0, 0)
        self.put(rows[run], weight, 1)
        self.put(rows, chosen, -1)
        self._binaries += [chosen[whole], on[:whole_steps]]
        return _UnitColumns(point, run, weight, on)

    def _add_tank(self, on: Ints, tank: Ints) -> Ints:
        """Gives the columns of held[k]. Where a commitment settles it, the step before has no say."""
        commitment, steps = self.problem.task.commitment, self.problem.steps
        must_run, must_rest = commitment.must_run[:, 0], commitment.must_rest[:, 0]
        held = self.columns(steps, must_run.astype(float), (~must_rest).astype(float))
        was_held = np.append(commitment.running[0], np.zeros(steps - 1))
        for low, high, of_on, of_tank, of_held, of_held_before in (
            (-np.inf, 1.0, 1, 1, 0, 0),
            (0.0, np.inf, -1, 0, 1, 0),
            (-np.inf, 0.0, -1, -1, 1, 0),
            (-np.inf, np.where(must_run, np.inf, was_held), -1, 0, 1, -1),
            (np.where(must_rest, -np.inf, was_held - 1), np.inf, -1, -1, 1, -1),
        ):
            rows = self.rows(steps, low, high)
            for columns, value in ((on, of_on), (tank, of_tank), (held, of_held)):
                self.put(rows, columns, value)
            self.put(rows[1:], held[:-1], of_held_before)
        rows = self.rows(len(self.stand_in), -np.inf, 0)
        self.put(rows, self.stand_in, 1)
        self.put(rows, tank[: len(rows)], -1)
        return held

    def _add_protection(self, unit: int, on: Ints) -> Ints:
        steps, task = self.problem.steps, self.problem.task
        was_on = float(task.commitment.running[unit])
        start = self.columns(steps, 0, 1)
        rows = self.rows(steps, np.where(task.steps == 0, -was_on, 0.0), np.inf)
        self.put(rows, start, 1)
        self.put(rows, on, -1)
        self.put(rows[1:], on[:-1], 1)

        run_steps, rest_steps = task.units[unit].min_run_steps, task.units[unit].min_off_steps
        running_rows = self.rows(steps, -np.inf, 0)
        self.put(running_rows, on, -1)
        resting_rows = self.rows(steps, -np.inf, np.where(task.steps < rest_steps, 1 - was_on, 1.0))
        self.put(resting_rows[rest_steps:], on[:-rest_steps], 1)
        for rows, window in ((running_rows, run_steps), (resting_rows, rest_steps)):
            for lag in range(min(window, steps)):
                self.put(rows[lag:], start[: steps - lag], 1)
        return start

    def _add_shared_caps(self) -> None:
        if self.problem.shared_cap.any():
            rows = self.rows(self.problem.steps, -np.inf, 1 + 1e-6)
            for pieces, columns in zip(self.problem.pieces, self._units, strict=True):
                self.put(rows[pieces.step[columns.point]], columns.weight, pieces.cap_share[columns.point])

    def costs(self, weight: float) -> Floats:
        """In multiples of the dearest step, which keeps any currency and weight within a solver's tolerances."""
        costs = self.penalty_costs(weight)
        for pieces, columns in zip(self.problem.pieces, self._units, strict=True):
            costs[columns.weight] = pieces.cost(weight)[columns.point]
        for unit, start in self._starts.items():
            costs[start] = start_costs(self.problem.task, weight)[:, unit]
        return costs / self.problem.penalties(weight).scale

    def holds(self, values: Floats) -> bool:
        """Whether a solver's answer is a solution at all: one that ran out of time may return all zeros."""
        rows, tolerance = self.matrix @ values, 1e-4
        return bool(
            np.all((rows >= self.all_rows.low - tolerance) & (rows <= self.all_rows.high + tolerance))
            and np.all((values >= self.low - tolerance) & (values <= self.high + tolerance))
            and np.all(np.abs(values[self.binaries] - values[self.binaries].round()) <= tolerance)
        )

    def modulation(self, values: Floats) -> Floats:
        """(N, m): the plan in a solution."""
        modulation = np.zeros_like(self.problem.most_drive)
        for unit, (pieces, runs, columns) in enumerate(
            zip(self.problem.pieces, self._runs, self._units, strict=True)
        ):
            share, drive, mean = (
                np.bincount(columns.run, values[columns.weight] * each, len(runs.first))
                for each in (1.0, pieces.drive[columns.point], pieces.modulation[columns.point])
            )
            for run in np.flatnonzero(share > 0.5):
                first, last = runs.first[run], runs.last[run]
                modulation[pieces.step[first], unit] = pieces.unmix(first, last, drive[run], mean[run])
        return modulation

    def start_from(self, chosen: Ints) -> Floats:
        """Values of the binaries, in their order, for a choice of runs in every step."""
        parts = []
        for unit, runs in enumerate(self._runs):
            parts += [np.isin(np.arange(len(runs.first)), chosen[:, unit]), chosen[:, unit] >= 0]
        return np.concatenate(parts).astype(float)
