"""A task made ready to solve: each unit's pieces, and comfort as bounds and penalties on the forced response.

What no plan can avoid is taken out of the comfort bounds. That changes the penalty by a constant only, and
leaves an objective that is mostly the cost which a plan controls, so that a gap on it has meaning.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quietheat.control.pose.task import Task
from quietheat.control.solve.pieces import Pieces, cut
from quietheat.units import Floats

# Penalties per kelvin and step, in multiples of the dearest step. The band's makes comfort strict to within
# about a millikelvin; the margin's lets it be spent when keeping it would be dear.
_BAND_PENALTY = 1e4
_MARGIN_PENALTY = 2.0
# A shortfall at the horizon's end costs this many times the dearest way to heat for it.
_END_PENALTY = 3.0
# Changing drive from none to full costs this share of the dearest step's bill. A plan that rides a bound would
# otherwise swing up and down from step to step, for a gain of microkelvins.
_SWING_PENALTY = 0.04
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
    band: float
    margin: float
    end: float
    swing: float


class Problem:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.steps, self.zones = task.free_temp_c.shape
        self.pieces: tuple[Pieces, ...] = tuple(cut(task, unit) for unit in range(len(task.units)))
        self.full_drive = np.maximum([unit.knot_drive.max() for unit in task.units], 1e-9)
        self.most_drive = np.zeros((self.steps, len(task.units)))
        self.least_drive = np.full_like(self.most_drive, np.inf)
        for unit, pieces in enumerate(self.pieces):
            np.maximum.at(self.most_drive[:, unit], pieces.step, pieces.drive)
            np.minimum.at(self.least_drive[:, unit], pieces.step, pieces.drive)
        self.most_drive[task.commitment.must_rest] = 0.0
        self.least_drive[~task.commitment.must_run] = 0.0
        self.band = self.band_for(task.free_temp_c)

    @cached_property
    def _reach_k(self) -> tuple[Floats, Floats]:
        """The least and the most rise that any plan gives."""
        least, most = np.zeros((2, self.steps, self.zones))
        for zone, unit in np.ndindex(self.zones, len(self.pieces)):
            impulse = self.task.response.impulse[:, zone, unit]
            warming, cooling = np.maximum(impulse, 0), np.minimum(impulse, 0)
            low, high = self.least_drive[:, unit], self.most_drive[:, unit]
            least[:, zone] += (np.convolve(warming, low) + np.convolve(cooling, high))[: self.steps]
            most[:, zone] += (np.convolve(warming, high) + np.convolve(cooling, low))[: self.steps]
        return least, most

    def band_for(self, free_temp_c: Floats) -> Band:
        task, (least, most) = self.task, self._reach_k
        low, high = task.min_c - free_temp_c, task.max_c - free_temp_c
        return Band(
            np.minimum(low, most),
            np.minimum(low + task.margin_k, most),
            np.maximum(high - task.margin_k, least),
            np.maximum(high, least),
        )

    def penalties(self, weight: float) -> Penalties:
        task = self.task
        dearest = max(float(np.abs(pieces.cost(weight)).max(initial=0.0)) for pieces in self.pieces)
        scale = max(dearest, *(unit.start_cost for unit in task.units), 1e-6)
        end = 0.0
        if task.end is not None:
            step_rise_k = (task.end.weights @ task.response.b * self.full_drive).max(axis=1).min()
            end = scale * min(_END_PENALTY / max(step_rise_k, 1e-9), _BAND_PENALTY / 20)
        swing = _SWING_PENALTY * max(float(np.abs(pieces.bill).max(initial=0.0)) for pieces in self.pieces)
        return Penalties(scale, _BAND_PENALTY * scale, _MARGIN_PENALTY * scale, end, swing)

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
            total += penalties.end * np.maximum(task.end.rise_k - task.end.weights @ states[-1], 0).sum()
        if task.last_drive is not None:
            swings = np.abs(np.diff(drive, axis=0, prepend=task.last_drive[None])) / self.full_drive
            total += penalties.swing * swings.sum()
        return float(total)


def beyond(value: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value lies outside its bounds."""
    return np.maximum(np.maximum(low - value, value - high), 0.0)
