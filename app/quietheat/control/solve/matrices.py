"""What the linear and the mixed-integer programme share: the house, as rows over each unit's drive.

    minimise costs · v,   with   row_low ≤ matrix · v ≤ row_high   and   low ≤ v ≤ high

Comfort is soft. With rise[k] the forced response at the end of step k (see ``response``):

    inner_low ≤ rise + into the lower margin + below the band − into the upper margin − above it ≤ inner_high

The rise comes straight from all earlier drives: dense, yet faster to solve than with the states as variables.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.control.solve.prepared import Band, Problem
from quietheat.units import Floats, Ints

_SMALLEST = 1e-9
_NONE = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Rows:
    """Some rows of the matrix, compressed by row."""

    low: Floats
    high: Floats
    starts: Ints
    columns: Ints
    values: Floats


class Matrices:
    """Collects columns, rows and coefficients in blocks. Drive is in shares of the unit's full drive."""

    def __init__(self, problem: Problem) -> None:
        self.problem, task = problem, problem.task
        self.low, self.high = np.empty((2, 0))
        self.row_count = 0
        self._row_bounds: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        units, places = len(task.units), problem.steps * problem.zones
        self.drive = self.columns(units * problem.steps, -np.inf, np.inf).reshape(units, -1)
        self.margins = self.columns(2 * places, 0, self.margin_widths_k(problem.band))
        self.outside = self.columns(2 * places, 0, np.inf)
        self._end_shortfall = self.columns(problem.zones if task.end else 0, 0, np.inf)
        self.end_rows = self._add_end()
        self.swing_rows, self._swings, self.stand_in = self._add_swings()

    def columns(self, count: int, low: Floats | float, high: Floats | float) -> Ints:
        offset = len(self.low)
        self.low = np.concatenate([self.low, np.full(count, low, dtype=float)])
        self.high = np.concatenate([self.high, np.full(count, high, dtype=float)])
        return np.arange(offset, offset + count)

    def rows(self, count: int, low: Floats | float, high: Floats | float) -> Ints:
        bounds = np.empty((2, count))
        bounds[0], bounds[1] = low, high
        self._row_bounds.append(bounds)
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def put(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        self._entries.append((rows, columns, np.full(len(rows), values, dtype=float)))

    def take_rows(self) -> Rows:
        """The rows that have been added since the last call."""
        low, high = np.hstack(self._row_bounds)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        self._row_bounds, self._entries = [], []
        kept = np.flatnonzero(np.abs(value) > _SMALLEST)
        kept = kept[np.argsort(row[kept], kind="stable")]
        starts = np.searchsorted(row[kept], np.arange(self.row_count - len(low), self.row_count + 1))
        return Rows(low, high, starts, column[kept], value[kept])

    def _add_end(self) -> Ints:
        problem, end, response = self.problem, self.problem.task.end, self.problem.task.response
        if end is None:
            return _NONE
        rows = self.rows(problem.zones, end.rise_k, np.inf)
        self.put(rows, self._end_shortfall, 1)
        for unit, drive in enumerate(self.drive):
            pulse = np.zeros_like(problem.most_drive)
            pulse[0, unit] = problem.full_drive[unit]
            left_at_end_k = end.weights @ response.states(pulse)[::-1].T
            self.put(np.repeat(rows, len(drive)), np.tile(drive, len(rows)), left_at_end_k.ravel())
        return rows

    def _add_swings(self) -> tuple[Ints, Ints, Ints]:
        """drive[k] − drive[k−1] = up[k] − down[k]. In a step at the tank, the first unit has a free stand-in."""
        task, units = self.problem.task, len(self.drive)
        if task.last_drive is None:
            return _NONE, _NONE.reshape(2, units, 0), _NONE
        before = np.zeros(self.drive.shape)
        before[:, 0] = task.last_drive / self.problem.full_drive
        rows = self.rows(before.size, before.ravel(), before.ravel()).reshape(units, -1)
        swings = self.columns(2 * before.size, 0, np.inf).reshape(2, units, -1)
        self.put(rows.ravel(), swings[0].ravel(), -1)
        self.put(rows.ravel(), swings[1].ravel(), 1)
        stand_in = self.columns(self.problem.steps if task.tank else 0, 0, 1)
        for own_rows, columns in [*zip(rows, self.drive, strict=True), (rows[0, : len(stand_in)], stand_in)]:
            self.put(own_rows, columns, 1)
            self.put(own_rows[1:], columns[:-1], -1)
        return rows.ravel(), swings, stand_in

    def add_comfort(self, places: Ints, band: Band) -> Ints:
        """The rows for these places, which count the zones of each step in turn."""
        problem, (step, zone) = self.problem, np.divmod(places, self.problem.zones)
        rows = self.rows(len(places), band.inner_low[step, zone], band.inner_high[step, zone])
        for slack in (self.margins, self.outside):
            self.put(rows, slack[places], 1)
            self.put(rows, slack[places + len(slack) // 2], -1)
        row, earlier = np.nonzero(step[:, None] >= problem.task.steps)
        lag_and_zone = (step[row] - earlier) * problem.zones + zone[row]
        for unit, drive in enumerate(self.drive):
            impulse_k = problem.task.response.impulse[:, :, unit].ravel() * problem.full_drive[unit]
            self.put(rows[row], drive[earlier], impulse_k[lag_and_zone])
        return rows

    @staticmethod
    def margin_widths_k(band: Band) -> Floats:
        return np.concatenate([(band.inner_low - band.low).ravel(), (band.high - band.inner_high).ravel()])

    def penalty_costs(self, weight: float) -> Floats:
        """In money, with zeros for the columns that the units add."""
        penalties, costs = self.problem.penalties(weight), np.zeros(len(self.low))
        costs[self.margins], costs[self.outside] = penalties.margin, penalties.band
        costs[self._end_shortfall], costs[self._swings] = penalties.end, penalties.swing[:, None]
        return costs
