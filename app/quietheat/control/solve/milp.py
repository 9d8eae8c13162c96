"""The mixed-integer programme as matrices, for any solver.

For each unit and step k, weights λ on its points (see ``pieces``) mix drive and cost:

    on[k] = Σ λ          drive[k] = Σ λ · drive at the point          cost = Σ λ · cost at the point
    z[r] = Σ λ over run r, binary

Each run has its own copy of the points that it shares. This implies the corrected piece constraint of Li et al.
2025 (Σλ = 1, Σz = 1, λ[i] ≤ z[i] + z[i+1]), with a binary for each convex run instead of each piece, and its
relaxation is the convex hull of the step's choices. Power is tied to λ by equality, so negative prices are safe.

A compressor's run and rest times U and D use the tight form of Rajan and Takriti 2005:

    start[k] ≥ on[k] − on[k−1]      Σ start[k−U+1..k] ≤ on[k]      Σ start[k−D+1..k] ≤ 1 − on[k−D]

Comfort is soft. With rise[k] the forced response at the end of step k (see ``response``):

    inner_low ≤ rise + into the lower margin + below the band − into the upper margin − above it ≤ inner_high
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from quietheat.control.solve.pieces import Runs
from quietheat.control.solve.prepared import Band, Problem
from quietheat.units import Floats, Ints


@dataclass(frozen=True)
class _UnitColumns:
    point: Ints
    """For each weight, the point that it belongs to."""
    weight: Ints
    on: Ints
    drive: Ints
    start: Ints
    swing: Ints


class _Builder:
    """Collects columns, rows and coefficients in blocks."""

    def __init__(self) -> None:
        self.column_bounds: list[Floats] = []
        self.row_bounds: list[Floats] = []
        self.entries: list[tuple[Ints, Ints, Floats]] = []

    @staticmethod
    def _add(blocks: list[Floats], count: int, low: Floats | float, high: Floats | float) -> Ints:
        offset = sum(block.shape[1] for block in blocks)
        blocks.append(np.empty((2, count)))
        blocks[-1][0], blocks[-1][1] = np.ravel(low), np.ravel(high)
        return np.arange(offset, offset + count)

    def columns(self, count: int, low: Floats | float, high: Floats | float) -> Ints:
        return self._add(self.column_bounds, count, low, high)

    def rows(self, count: int, low: Floats | float, high: Floats | float) -> Ints:
        return self._add(self.row_bounds, count, low, high)

    def put(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        row, column, value = np.broadcast_arrays(rows, columns, values)
        kept = np.abs(value) > 1e-9
        self.entries.append((row[kept], column[kept], value[kept]))


class Milp:
    """minimise costs · v, with row_low ≤ matrix · v ≤ row_high and low ≤ v ≤ high.

    Without ``runs`` it is the linear relaxation, whose columns are the same for every noise weight.
    """

    def __init__(self, problem: Problem, runs: tuple[Runs, ...] | None = None, whole_steps: int = 0) -> None:
        self.problem, self._runs, self._build = problem, runs, _Builder()
        self._full_drive = problem.full_drive
        self._binaries: list[Ints] = [np.empty(0, dtype=np.int64)]
        self.units = tuple(self._add_unit(unit, whole_steps) for unit in range(len(problem.pieces)))
        self._add_shared_caps()
        self._add_comfort()
        self.low, self.high = np.hstack(self._build.column_bounds)
        self.row_low, self.row_high = np.hstack(self._build.row_bounds)
        row, column, value = (np.concatenate(part) for part in zip(*self._build.entries, strict=True))
        self.matrix = sparse.csc_array((value, (row, column)), shape=(len(self.row_low), len(self.low)))
        self.binaries = np.concatenate(self._binaries)

    def _add_unit(self, unit: int, whole_steps: int) -> _UnitColumns:
        build, steps, pieces = self._build, self.problem.steps, self.problem.pieces[unit]
        curves, commitment = self.problem.task.units[unit], self.problem.task.commitment
        point, run = self._runs[unit].points() if self._runs else (np.arange(len(pieces.step)), None)
        weight = build.columns(len(point), 0, 1)
        # Where off is a point of the first run, being "on" is no choice.
        must_run = commitment.must_run[:, unit] | (curves.fades_out & ~commitment.must_rest[:, unit])
        on = build.columns(steps, must_run.astype(float), (~commitment.must_rest[:, unit]).astype(float))
        drive = build.columns(steps, 0, 1)
        for total, values in ((on, 1.0), (drive, pieces.drive[point] / self._full_drive[unit])):
            rows = build.rows(steps, 0, 0)
            build.put(rows[pieces.step[point]], weight, values)
            build.put(rows, total, -1)
        if self._runs and run is not None:
            whole = pieces.step[self._runs[unit].first] < whole_steps
            chosen, rows = build.columns(len(whole), 0, 1), build.rows(len(whole), 0, 0)
            build.put(rows[run], weight, 1)
            build.put(rows, chosen, -1)
            self._binaries += [chosen[whole], on[:whole_steps]]
        start = self._add_protection(unit, on) if curves.protected else np.empty(0, dtype=np.int64)
        return _UnitColumns(point, weight, on, drive, start, self._add_swings(unit, drive))

    def _add_swings(self, unit: int, drive: Ints) -> Ints:
        """drive[k] − drive[k−1] = up[k] − down[k]."""
        build, task = self._build, self.problem.task
        if task.last_drive is None:
            return np.empty(0, dtype=np.int64)
        before = np.where(task.steps == 0, task.last_drive[unit] / self._full_drive[unit], 0.0)
        rows, swing = build.rows(len(drive), before, before), build.columns(2 * len(drive), 0, np.inf)
        build.put(rows, drive, 1)
        build.put(rows[1:], drive[:-1], -1)
        build.put(np.tile(rows, 2), swing, np.repeat([-1.0, 1.0], len(drive)))
        return swing

    def _add_protection(self, unit: int, on: Ints) -> Ints:
        build, steps, task = self._build, self.problem.steps, self.problem.task
        was_on = float(task.commitment.running[unit])
        start = build.columns(steps, 0, 1)
        rows = build.rows(steps, np.where(task.steps == 0, -was_on, 0.0), np.inf)
        build.put(rows, start, 1)
        build.put(rows, on, -1)
        build.put(rows[1:], on[:-1], 1)

        run_steps, rest_steps = task.units[unit].min_run_steps, task.units[unit].min_off_steps
        running_rows = build.rows(steps, -np.inf, 0)
        build.put(running_rows, on, -1)
        resting_rows = build.rows(steps, -np.inf, np.where(task.steps < rest_steps, 1 - was_on, 1.0))
        build.put(resting_rows[rest_steps:], on[:-rest_steps], 1)
        for rows, window in ((running_rows, run_steps), (resting_rows, rest_steps)):
            for lag in range(min(window, steps)):
                build.put(rows[lag:], start[: steps - lag], 1)
        return start

    def _add_shared_caps(self) -> None:
        if any(pieces.cap_share.any() for pieces in self.problem.pieces):
            rows = self._build.rows(self.problem.steps, -np.inf, 1 + 1e-6)
            for pieces, columns in zip(self.problem.pieces, self.units, strict=True):
                self._build.put(
                    rows[pieces.step[columns.point]], columns.weight, pieces.cap_share[columns.point]
                )

    def _add_comfort(self) -> None:
        build, problem, end = self._build, self.problem, self.problem.task.end
        count, band = problem.steps * problem.zones, problem.band
        self.comfort_rows = build.rows(count, band.inner_low, band.inner_high)
        self.margins = build.columns(2 * count, 0, self.margin_widths_k(band))
        self._outside = build.columns(2 * count, 0, np.inf)
        for slack in (self.margins, self._outside):
            build.put(np.tile(self.comfort_rows, 2), slack, np.repeat([1.0, -1.0], count))
        self.end_rows = build.rows(problem.zones if end else 0, end.rise_k if end else 0.0, np.inf)
        self._end_shortfall = build.columns(len(self.end_rows), 0, np.inf)
        build.put(self.end_rows, self._end_shortfall, 1)
        self._add_rise()

    def _add_rise(self) -> None:
        """Straight from all earlier drives: dense, yet faster to solve than with the states as variables."""
        task, rows = self.problem.task, self.comfort_rows.reshape(self.problem.steps, 1, -1)
        for unit, columns in enumerate(self.units):
            self._build.put(rows, columns.drive[:, None], task.response.gains(unit) * self._full_drive[unit])
            if task.end:
                pulse = np.zeros((self.problem.steps, len(self.units)))
                pulse[0, unit] = self._full_drive[unit]
                left_at_end = task.response.states(pulse)[::-1] @ task.end.weights.T
                self._build.put(self.end_rows, columns.drive[:, None], left_at_end)

    @staticmethod
    def margin_widths_k(band: Band) -> Floats:
        return np.concatenate([(band.inner_low - band.low).ravel(), (band.high - band.inner_high).ravel()])

    def costs(self, weight: float) -> Floats:
        """In multiples of the dearest step, which keeps any currency and weight within a solver's tolerances."""
        penalties, costs = self.problem.penalties(weight), np.zeros(len(self.low))
        for curves, pieces, columns in zip(
            self.problem.task.units, self.problem.pieces, self.units, strict=True
        ):
            costs[columns.weight] = pieces.cost(weight)[columns.point]
            costs[columns.start], costs[columns.swing] = curves.start_cost, penalties.swing
        costs[self.margins], costs[self._outside] = penalties.margin, penalties.band
        costs[self._end_shortfall] = penalties.end
        return costs / penalties.scale

    def mixed(self, values: Floats, quantity: str) -> Floats:
        """(N, m): a quantity of ``Pieces``, mixed by the weights in a solution."""
        return np.column_stack(
            [
                np.bincount(
                    pieces.step[columns.point],
                    values[columns.weight] * getattr(pieces, quantity)[columns.point],
                    self.problem.steps,
                )
                for pieces, columns in zip(self.problem.pieces, self.units, strict=True)
            ]
        )

    def outside_band_k(self, values: Floats) -> float:
        """A solution's avoidable discomfort, summed over steps and zones."""
        return float(values[self._outside].sum())

    def holds(self, values: Floats) -> bool:
        """Whether a solver's answer is a solution at all: one that ran out of time may return all zeros."""
        rows, tolerance = self.matrix @ values, 1e-4
        return bool(
            np.all((rows >= self.row_low - tolerance) & (rows <= self.row_high + tolerance))
            and np.all((values >= self.low - tolerance) & (values <= self.high + tolerance))
            and np.all(np.abs(values[self.binaries] - values[self.binaries].round()) <= tolerance)
        )

    def modulation(
        self, values: Floats, runs: tuple[Runs, ...] | None = None, chosen: Ints | None = None
    ) -> Floats:
        """(N, m): the plan in a solution. A relaxation has to be told the run (-1 for off) of each step."""
        runs = runs or self._runs
        assert runs is not None
        chosen = self._chosen_runs(values, runs) if chosen is None else chosen
        drive, mean = self.mixed(values, "drive"), self.mixed(values, "modulation")
        modulation = np.zeros(chosen.shape)
        for step, unit in np.argwhere(chosen >= 0):
            first, last = runs[unit].first[chosen[step, unit]], runs[unit].last[chosen[step, unit]]
            modulation[step, unit] = self.problem.pieces[unit].unmix(
                first, last, drive[step, unit], mean[step, unit]
            )
        return modulation

    def _chosen_runs(self, values: Floats, runs: tuple[Runs, ...]) -> Ints:
        chosen = np.full((self.problem.steps, len(self.units)), -1)
        for unit, columns in enumerate(self.units):
            share = np.bincount(runs[unit].points()[1], values[columns.weight], len(runs[unit].first))
            taken = np.flatnonzero(share > 0.5)
            chosen[self.problem.pieces[unit].step[runs[unit].first[taken]], unit] = taken
        return chosen

    def start_from(self, chosen: Ints) -> Floats:
        """Values of the binaries, in their order, for a choice of runs in every step."""
        assert self._runs is not None
        parts = []
        for unit, runs in enumerate(self._runs):
            parts += [np.isin(np.arange(len(runs.first)), chosen[:, unit]), chosen[:, unit] >= 0]
        return np.concatenate(parts).astype(float)
