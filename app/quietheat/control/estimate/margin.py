"""A comfort margin that follows the model's own recent errors.

A probe predicts two hours ahead on the forecast it had at its start and the heating that was really applied,
so its error holds both the model's and the forecast's. The margin is that error's recent size. That is ample,
since each plan is corrected after 15 minutes.
"""

import numpy as np

from quietheat.building.linear import LinearModel
from quietheat.control.estimate.tracking import Past, Tracked
from quietheat.control.state import Probe
from quietheat.control.values import Forecast
from quietheat.units import STEP_HOURS, STEPS_PER_DAY, Floats

PROBE_STEPS = 8
# One step of a room sensor.
_FIRST_ERROR_K = 0.1
# Past this the model is too wrong for a margin to help, and the guard is near.
_MOST_MARGIN_K = 0.6
# About as long as a kind of weather lasts.
_COLD_MEMORY_STEPS = 3 * STEPS_PER_DAY


def follow_errors(
    probe: Probe | None, system: LinearModel, tracked: Tracked, past: Past | None, forecast: Forecast
) -> Probe:
    error_k = np.array(probe.error_k) if probe else np.full(len(tracked.readings_c), _FIRST_ERROR_K)
    if probe and past and tracked.continuous and len(past.drive) == 1:
        mean = system.step(np.array(probe.mean), past.drive[0], *probe.weather[0])
        steps = probe.steps + 1
        if probe.counts:
            seen_k = (tracked.readings_c - system.c @ mean) * np.sqrt(PROBE_STEPS / steps)
            variance_k2 = error_k**2 + (np.minimum(seen_k**2, 1.0) - error_k**2) / STEPS_PER_DAY
            error_k = np.where(np.isnan(seen_k), error_k, np.sqrt(variance_k2))
        if rest := probe.weather[1:]:
            return Probe(
                mean=mean.tolist(), weather=rest, steps=steps, error_k=error_k.tolist(), counts=probe.counts
            )
    weather = np.column_stack([forecast.outdoor_temp_c, forecast.solar_w_m2])[:PROBE_STEPS]
    return Probe(
        mean=tracked.belief.mean,
        weather=weather.tolist(),
        error_k=error_k.tolist(),
        counts=tracked.continuous,
    )


def cold_kh(before_kh: float, below_band_k: float) -> float:
    """One step on. Far under the band the cause is no small error, but a cap, an open window or a cold start."""
    counted_k = below_band_k if 0 < below_band_k < _MOST_MARGIN_K else 0.0
    return min((1 - 1 / _COLD_MEMORY_STEPS) * before_kh + STEP_HOURS * counted_k, _MOST_MARGIN_K)


def margin_k(probe: Probe, tracked: Tracked, min_c: Floats, max_c: Floats) -> Floats:
    """(N, n). It grows while a room is unseen, and never takes more than half of the band."""
    unseen_k = [
        _MOST_MARGIN_K / 2 if room.stuck else 0.01 * room.doubted_steps for room in tracked.belief.rooms
    ]
    wanted_k = np.minimum(np.array(probe.error_k) + unseen_k, _MOST_MARGIN_K)
    return np.asarray(np.minimum(wanted_k, (max_c - min_c) / 4))
