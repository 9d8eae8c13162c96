"""The Kalman filter that tracks a model's unmeasured states.

    predict, over step k:     x ← a x + b drive + e weather        P ← a P aᵀ + Q
    correct, at its end:      K = P cᵀ (c P cᵀ + R)⁻¹              x ← x + K (reading − c x)
                              P ← (I − K c) P (I − K c)ᵀ + K R Kᵀ

K corrects the state at the instant of the reading; it is not the gain of a one-step predictor.

A grey box's last state g is the error of its solar gain: the house receives (1 + g) times the modelled sun.
Windows catch far more of the horizontal irradiance in January than in April, so no one aperture holds all
winter. The sun is known, so the filter stays linear: `a` gains a column, the sun's effect over that step.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from quietheat.building.arx import Arx
from quietheat.building.linear import LinearModel, NoisyModel
from quietheat.building.model import BuildingModel
from quietheat.units import STEP_MINUTES, Floats

# The solar gain wanders by this share over a season, and is that uncertain at the start.
_SUN_SD = 0.4
_SUN_HOURS = 60 * 24.0
_SUN_FACTOR_RANGE = (0.0, 3.0)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The state (nx,) at one instant, and its covariance (nx, nx)."""

    mean: Floats
    covariance: Floats


class Observer:
    """A model's filter at one step length. It holds no state of its own.

    With `exact` there is no disturbance, and readings replace the predicted room temperatures, which for
    an ARX model is its plain recursion. A grey box's hidden nodes then run on uncorrected.
    """

    def __init__(self, model: BuildingModel, exact: bool, step_minutes: float = STEP_MINUTES) -> None:
        self._house, self._step_minutes = model.house, step_minutes
        self.tracks_sun = model.kind == "greybox" and model.uses_sun and not exact
        if isinstance(model.house, Arx):
            self._noisy = model.house.noisy(step_minutes, disturbed=not exact)
            self.system = self._noisy.system
            # Between sparser readings the lags are estimates, and replacing only one would fake a trend.
            parts = model.house.step_minutes / step_minutes
            self._replaces = exact and bool(np.isclose(parts, round(parts)))
        else:
            self._noisy = model.house.noisy(step_minutes)
            if self.tracks_sun:
                self._noisy = _with_sun_state(self._noisy, step_minutes)
            self.system = model.house.system(step_minutes) if exact else self._noisy.system
            self._replaces = exact

    def start(self, indoor_c: Floats, drive: Floats, outdoor_c: float, solar_w_m2: float) -> Estimate:
        """The estimate from one reading of each zone, taking the past to equal the present."""
        indoor_c, drive = np.asarray(indoor_c, dtype=float), np.asarray(drive, dtype=float)
        if isinstance(self._house, Arx):
            known = self._house.first_state(self._step_minutes, indoor_c, drive, outdoor_c, solar_w_m2)
        else:
            known = self._house.first_state(indoor_c, drive, outdoor_c, solar_w_m2)
        nx = self.system.states
        covariance = np.zeros((nx, nx)) if self._replaces else self._noisy.start_covariance.copy()
        return Estimate(np.pad(known, (0, nx - len(known))), covariance)

    def predict(self, estimate: Estimate, drive: Floats, outdoor_c: float, solar_w_m2: float) -> Estimate:
        """The estimate one step later, given that step's mean inputs."""
        received = solar_w_m2 * self.sun_factor(estimate.mean)
        mean = self.system.step(estimate.mean, np.asarray(drive, dtype=float), outdoor_c, received)
        return Estimate(mean, self.spread(estimate.covariance, solar_w_m2))

    def sun_factor(self, state: Floats) -> float:
        """What to multiply the forecast sun by before it enters `system`; `predict` does so itself."""
        if not self.tracks_sun:
            return 1.0
        return min(max(1 + float(state[-1]), _SUN_FACTOR_RANGE[0]), _SUN_FACTOR_RANGE[1])

    def correct(self, estimate: Estimate, indoor_c: Floats) -> Estimate:
        """The estimate after readings (n,) taken at its instant; NaN is no reading."""
        indoor_c = np.asarray(indoor_c, dtype=float)
        seen = np.flatnonzero(np.isfinite(indoor_c))
        if not len(seen):
            return estimate
        gain, covariance = self.gain(estimate.covariance, seen.tolist())
        return Estimate(estimate.mean + gain @ (indoor_c[seen] - estimate.mean[seen]), covariance)

    def spread(self, covariance: Floats, solar_w_m2: float) -> Floats:
        """The covariance one step later."""
        if self._replaces:
            return covariance
        a = self.system.a
        if self.tracks_sun:
            a = a.copy()
            a[:, -1] += self.system.e[:, 1] * solar_w_m2
        return a @ covariance @ a.T + self._noisy.process_covariance

    def gain(self, covariance: Floats, zones: list[int]) -> tuple[Floats, Floats]:
        """K for readings of those zones, and the covariance after them."""
        c = self.system.c[zones]
        if self._replaces:
            return c.T, covariance
        variance = self._noisy.sensor_variance_k2
        cross = c @ covariance
        gain = np.asarray(np.linalg.solve(cross @ c.T + variance * np.eye(len(zones)), cross).T, dtype=float)
        kept = np.eye(len(covariance)) - gain @ c
        after = kept @ covariance @ kept.T + variance * gain @ gain.T
        return gain, (after + after.T) / 2


def _with_sun_state(noisy: NoisyModel, step_minutes: float) -> NoisyModel:
    system, decay, below = noisy.system, np.exp(-step_minutes / 60 / _SUN_HOURS), ((0, 1), (0, 0))
    a = block_diag(system.a, decay)
    return NoisyModel(
        LinearModel(a, np.pad(system.b, below), np.pad(system.e, below), np.eye(system.zones, len(a))),
        block_diag(noisy.process_covariance, _SUN_SD**2 * (1 - decay**2)),
        noisy.sensor_variance_k2,
        block_diag(noisy.start_covariance, _SUN_SD**2),
    )
