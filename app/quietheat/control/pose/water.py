"""The water over a horizon, and what warming it costs.

Heat in one step leaves the emitter, and so the water, warmer in the next, where the same heat then takes more power.
That cost is a product of two steps' heat. Around a reference r, the last plan smoothed, it is a curve for each step:

    knock_on(heat) = slope · heat + curvature · (heat² − 2 · r · heat)

The slope is exact at the reference. The curvature holds a plan near it, so that from call to call the two converge.
"""

import numpy as np

from quietheat.building.water import Water
from quietheat.control.pose.curves import Curves
from quietheat.units import STEP_HOURS, Floats

# Of the curvature of a lasting change of heat. Over a half, the iteration from call to call cannot swing.
_CURVATURE_SHARE = 0.6
_SMOOTHING = np.hanning(9)[1:-1] / np.hanning(9).sum()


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
