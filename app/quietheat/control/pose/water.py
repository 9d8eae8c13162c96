"""The water over a horizon, and what warming it costs.

Heat in one step leaves the emitter, and so the water, warmer in the next, where the same heat then takes more power.
That cost is a product of two steps' heat. Around a reference r, the last plan smoothed, it is a curve for each step:

    knock_on(heat) = slope · heat + curvature · (heat² − 2 · r · heat)

The slope is exact at the reference. The curvature holds a plan near it, so that from call to call the two converge.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.building.water import Water
from quietheat.control.learned import UnitRecord
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.response import accumulated
from quietheat.units import STEP_HOURS, Floats

# Of the curvature of a lasting change of heat. Over a half, the iteration from call to call cannot swing.
_CURVATURE_SHARE = 0.6
_SMOOTHING = np.hanning(9)[1:-1] / np.hanning(9).sum()


@dataclass(frozen=True)
class Loop:
    """One unit's water as it stands now."""

    water: Water
    stored_k: float
    room_c: float
    """The flow temperature of an emitter that has cooled down."""

    @classmethod
    def of(cls, water: Water, record: UnitRecord, indoor_c: float) -> "Loop":
        return cls(water, record.stored_k, indoor_c + water.offset_k + record.bias_k)

    def now_c(self, heat_kw: float) -> float:
        return self.room_c + self.stored_k + self.water.fast_k_per_kw * heat_kw

    def unheated_c(self, heat_kw: Floats) -> Floats:
        """The flow at the end of each step after this heat in the steps before, and none in the step itself."""
        keep, slow = self.water.keep, self.water.slow_k_per_kw
        gained_k = np.append(self.stored_k, (1 - keep) * slow * heat_kw[:-1])
        return np.asarray(self.room_c + keep * fading_sum(gained_k, keep))

    def mid_step(self, heat_kw: Floats) -> tuple[Floats, float]:
        """``unheated_c`` halfway through each step, and what a kW in that step adds to it."""
        water, end_c = self.water, self.unheated_c(heat_kw)
        start_c = self.room_c + (end_c - self.room_c) / water.keep
        return (start_c + end_c) / 2, max((water.fast_k_per_kw + water.step_k_per_kw) / 2, 1e-6)

    def chasing_kw(self, target_c: Floats, most_kw: Floats) -> Floats:
        """The heat in each step of a unit that holds the flow at these temperatures, as far as it can."""
        water, stored_k, heats_kw = self.water, self.stored_k, []
        keep, step_k_per_kw = water.keep, max(water.step_k_per_kw, 1e-6)
        for wanted_c, limit_kw in zip(target_c.tolist(), most_kw.tolist(), strict=True):
            heat_kw = min(max((wanted_c - self.room_c - keep * stored_k) / step_k_per_kw, 0.0), limit_kw)
            stored_k = keep * stored_k + (1 - keep) * water.slow_k_per_kw * heat_kw
            heats_kw.append(heat_kw)
        return np.array(heats_kw)


def fading_sum(values: Floats, keep: float) -> Floats:
    """total[k] = keep · total[k−1] + values[k]."""
    return accumulated(np.array([[keep]]), values[:, None])[:, 0]


def smoothed(values: Floats) -> Floats:
    return np.convolve(np.pad(values, len(_SMOOTHING) // 2, mode="edge"), _SMOOTHING, mode="valid")


def knock_on(
    water: Water, curves: Curves, reference_kw: Floats, cost_per_k: Floats, room_k_per_kw: Floats
) -> Floats:
    """(steps, K), in money.

    ``cost_per_k`` is the price times the share by which a kelvin raises the power; ``room_k_per_kw`` is the room's
    response to one step's heat, which lifts the water with it.
    """
    steps, heat_kw = len(reference_kw), curves.heat_table_kw
    per_k_and_kw = (
        STEP_HOURS * cost_per_k * curves.knot_power_kw.sum(axis=1) / np.maximum(heat_kw.sum(axis=1), 1e-9)
    )
    per_k = per_k_and_kw * reference_kw
    rise_k_per_kw = (1 - water.keep) * water.slow_k_per_kw * water.keep ** np.arange(steps) + room_k_per_kw
    rise_k_per_kw[0] = 0  # the step's own part is in its power
    slope = np.correlate(np.append(per_k, np.full(steps - 1, per_k.mean())), rise_k_per_kw, mode="valid")
    curvature = _CURVATURE_SHARE * np.maximum(per_k_and_kw, 0) * water.slow_k_per_kw * water.keep
    return np.asarray(heat_kw * (slope[:, None] + curvature[:, None] * (heat_kw - 2 * reference_kw[:, None])))
