"""A task made ready to solve: each unit's pieces, and comfort as bounds and penalties on the forced response.

What no plan can avoid is taken out of the comfort bounds. That changes the penalty by a constant only, and
leaves an objective that is mostly the cost which a plan controls, so that a gap on it has meaning.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.control.pose.task import Task
from quietheat.control.solve.phases import start_costs
from quietheat.control.solve.pieces import Pieces, Runs, cut, shared_caps
from quietheat.units import Floats, Ints

# Penalties per kelvin and step, in multiples of the dearest step. The band's makes comfort strict to within
# about a millikelvin; the margin's lets it be spent when keeping it would be dear.
_BAND_PENALTY = 1e4
_MARGIN_PENALTY = 2.0
# Breaking a commitment or a run time. Should those contradict each other, the fallback still has to answer.
_BREACH_PENALTY = 1e10
# A shortfall at the horizon's end costs this many times the dearest way to heat for it.
_END_PENALTY = 3.0
# Changing drive from none to full costs this share of the unit's dearest bill for a step. A plan that rides a
# bound would otherwise swing up and down from step to step, for a gain of microkelvins.
_SWING_PENALTY = 0.04
# About this much change of speed takes one write.
_SPEED_PER_WRITE = 0.15
# Solvers hold a bound to about 1e-6, and commands are rounded.
_TOLERANCE_K = 2e-5


@dataclass(frozen=True)
class Band:
    """Bounds (N, n) on the rise over the free response, in K: the inner pair keeps the margin."""

    low: Floats
    inner_low: Floats
    inner_high: Floats
    high: Floats


@dataclass(frozen=True)
class Penalties:
    scale: float
    """The dearest step, in money."""
    breach: float
    band: float
    margin: float
    end: Floats
    """(n,), or empty with no end condition."""
    swing: Floats
    """(m,)."""


class Problem:
    """The arrays of steps and units are (N, m)."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.steps, self.zones = task.free_temp_c.shape
        self.pieces: tuple[Pieces, ...] = tuple(cut(task, unit) for unit in range(len(task.units)))
        self.shared_cap = shared_caps(task)
        self.full_drive = np.maximum([unit.knot_drive.max() for unit in task.units], 1e-9)
        lowest = np.column_stack([each.lowest(each.modulation, self.steps) for each in self.pieces])
        self.may_run = np.isfinite(lowest) & ~task.commitment.must_rest
        self.must_heat = task.commitment.must_run.copy()
        """Where a unit has to run itself: a step at the tank can carry on the first one's run."""
        if task.tank:
            self.must_heat[:, 0] &= ~self.may_run[:, -1] | (task.commitment.ordered[:, 0] > 0)
            self.may_run[:, 0] &= ~self.must_heat[:, -1]
            self.may_run[:, -1] &= ~self.must_heat[:, 0]
        self.fades_out = self.may_run & (lowest == 0)
        """Where the curves run smoothly into off, which then needs no decision of its own."""
        least, most = (
            np.column_stack([sign * each.lowest(sign * each.drive, self.steps) for each in self.pieces])
            for sign in (1, -1)
        )
        self.least_drive = np.where(self.must_heat & self.may_run, least, 0.0)
        self.most_drive = np.where(self.may_run, np.maximum(most, 0), 0.0)
        self._penalties: dict[float, Penalties] = {}
        self._runs: dict[float, tuple[Runs, ...]] = {}
        self.band = self._band()

    def _reach(self) -> tuple[Floats, Floats]:
        """The least and the most rise that any plan gives."""
        least, most = np.zeros((2, self.steps, self.zones))
        for zone, unit in np.ndindex(self.zones, len(self.pieces)):
            impulse = self.task.response.impulse[:, zone, unit]
            warming, cooling = np.maximum(impulse, 0), np.minimum(impulse, 0)
            low, high = self.least_drive[:, unit], self.most_drive[:, unit]
            least[:, zone] += (np.convolve(warming, low) + np.convolve(cooling, high))[: self.steps]
            most[:, zone] += (np.convolve(warming, high) + np.convolve(cooling, low))[: self.steps]
        return least, most

    def _band(self) -> Band:
        task, (least, most) = self.task, self._reach()
        low, high = task.min_c - task.free_temp_c, task.max_c - task.free_temp_c
        return Band(
            np.minimum(low, most),
            np.minimum(low + task.margin_k, most),
            np.maximum(high - task.margin_k, least),
            np.maximum(high, least),
        )

    def penalties(self, weight: float) -> Penalties:
        if weight not in self._penalties:
            task, end = self.task, np.empty(0)
            dearest = max(float(np.abs(pieces.cost(weight)).max(initial=0.0)) for pieces in self.pieces)
            scale = max(dearest, *(unit.start_cost for unit in task.units), 1e-6)
            if task.end is not None:
                step_rise_k = (task.end.weights @ task.response.b * self.full_drive).max(axis=1)
                end = scale * np.minimum(_END_PENALTY / np.maximum(step_rise_k, 1e-9), _BAND_PENALTY / 20)
            swing = _SWING_PENALTY * np.array([np.abs(each.bill).max(initial=0.0) for each in self.pieces])
            swing += task.write_cost / _SPEED_PER_WRITE
            self._penalties[weight] = Penalties(
                scale, _BREACH_PENALTY * scale, _BAND_PENALTY * scale, _MARGIN_PENALTY * scale, end, swing
            )
        return self._penalties[weight]

    def runs(self, weight: float) -> tuple[Runs, ...]:
        if weight not in self._runs:
            self._runs[weight] = tuple(pieces.runs(weight) for pieces in self.pieces)
        return self._runs[weight]

    def runs_of(self, weight: float, modulation: Floats) -> Ints:
        """(N, m): the run that each step of a plan lies in, or nearest to; -1 for off."""
        runs, chosen = self.runs(weight), np.full(modulation.shape, -1)
        for unit, pieces in enumerate(self.pieces):
            first, last = runs[unit].first, runs[unit].last
            step = pieces.step[first]
            distance = beyond(modulation[step, unit], pieces.modulation[first], pieces.modulation[last])
            order = np.lexsort((distance, step))
            nearest = order[np.diff(step[order], prepend=-1) > 0]
            chosen[step[nearest], unit] = nearest
        on = (modulation > 0) | self.fades_out
        if self.task.tank:
            on[:, -1] = modulation[:, -1] > 0
            on[:, 0] &= ~on[:, -1]
        return np.where(on, chosen, -1)

    def score(self, modulation: Floats, weight: float) -> float:
        """Objective plus penalties, by plain arithmetic: what candidate plans are compared by."""
        task, band, penalties = self.task, self.band, self.penalties(weight)
        drive = task.drive(modulation)
        states = task.response.states(drive)
        rise_k = states @ task.response.c.T
        outside_k = beyond(rise_k, band.low - _TOLERANCE_K, band.high + _TOLERANCE_K).sum()
        in_margin_k = beyond(np.clip(rise_k, band.low, band.high), band.inner_low, band.inner_high).sum()
        total = (
            task.objective(modulation, weight) + penalties.band * outside_k + penalties.margin * in_margin_k
        )
        if task.end is not None:
            total += (start_costs(task, weight) - task.start_costs(weight))[task.starts(modulation)].sum()
            total += penalties.end @ np.maximum(task.end.rise_k - task.end.weights @ states[-1], 0)
        if task.last_drive is not None:
            drive = np.vstack([task.last_drive, drive])
            for step in np.flatnonzero(modulation[:, -1]) if task.tank else ():
                drive[step + 1, 0] = drive[step, 0]
            total += penalties.swing @ (np.abs(drive[1:] - drive[:-1]).sum(axis=0) / self.full_drive)
        return float(total)


def beyond(value: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value lies outside its bounds."""
    return np.maximum(np.maximum(low - value, value - high), 0.0)
