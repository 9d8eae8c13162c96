"""The ARX model of Li et al. (2025), for any orders, zones and units.

    y[t+1] = Σ a[k] y[t−k] + Σ b[k] drive[t−k] + Σ c[k] outdoor[t−k] + Σ d[k] sun[t−k] + offset,  k from 0

Its state is the lags themselves, newest first: temperatures, then past drives, outdoor temperatures and sun.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import block_diag

from quietheat.building.linear import LinearModel, NoisyModel
from quietheat.errors import ModelError
from quietheat.units import STEP_MINUTES, Floats

MAX_STATES = 600

# The filter's settings at a 15-minute step. A room sensor is good to a few hundredths of a kelvin between
# readings; the disturbance, in K a step, drifts slowly enough to follow days rather than hours.
_SENSOR_K = 0.02
_EQUATION_K = 0.03
_DRIFT_K = 0.001
_DISTURBANCE_HOURS = 240.0


@dataclass(frozen=True, eq=False)
class Arx:
    """Coefficients a (na, n, n), b (nb, n, m), c (nc, n), d (nd, n) and offset (n,)."""

    step_minutes: float
    a: Floats
    b: Floats
    c: Floats
    d: Floats
    offset: Floats

    @property
    def zones(self) -> int:
        return int(self.b.shape[1])

    @property
    def units(self) -> int:
        return int(self.b.shape[2])

    @property
    def orders(self) -> tuple[int, int, int, int]:
        return len(self.a), len(self.b), len(self.c), len(self.d)

    @property
    def states(self) -> int:
        past_weather = max(len(self.c) - 1, 0) + max(len(self.d) - 1, 0)
        return len(self.a) * self.zones + (len(self.b) - 1) * self.units + past_weather

    def system(self) -> LinearModel:
        """The state-space form, at the model's own step."""
        n, m, nx = self.zones, self.units, self.states
        a, inputs = np.zeros((nx, nx)), np.zeros((nx, m + 3))
        at = len(self.a) * n
        a[:n, :at] = np.hstack(list(self.a))
        a[n:at, : at - n] = np.eye(at - n)
        inputs[:n, -1] = self.offset
        for lags, column in ((self.b, 0), (self.c[:, :, None], m), (self.d[:, :, None], m + 1)):
            width = lags.shape[2]
            if len(lags):
                inputs[:n, column : column + width] = lags[0]
            if len(lags) > 1:
                end = at + (len(lags) - 1) * width
                a[:n, at:end] = np.hstack(list(lags[1:]))
                a[at + width : end, at : end - width] = np.eye(end - at - width)
                inputs[at : at + width, column : column + width] = np.eye(width)
                at = end
        return LinearModel(a, inputs[:, :m], inputs[:, m:], np.eye(n, nx))

    def stretched(self, parts: int) -> "Arx":
        """The same equation evaluated that many times a step, on the mean inputs of each whole step."""
        a = np.zeros((len(self.a) * parts, self.zones, self.zones))
        a[parts - 1 :: parts] = self.a
        b, c, d = (np.repeat(lags, parts, axis=0) / parts for lags in (self.b, self.c, self.d))
        return Arx(self.step_minutes / parts, a, b, c, d, self.offset)

    def noisy(self, step_minutes: float, disturbed: bool) -> NoisyModel:
        """The model at any step that shares a divisor with its own, with a disturbance a zone if asked."""
        fine, repeats = self._on_divisor(step_minutes)
        system, n = fine.system(), self.zones
        lags = len(fine.a) * n
        process, start = np.zeros((2, system.states, system.states))
        # Stretched, the equation skips the newest lags; an error moves them all, or a reading would go unheard.
        parts = len(fine.a) // len(self.a)
        variance = _EQUATION_K**2 * fine.step_minutes / STEP_MINUTES
        process[: parts * n, : parts * n] = variance * np.kron(np.ones((parts, parts)), np.eye(n))
        # One reading says little about the trend, which is the difference between the lags.
        start[:lags, :lags] = _SENSOR_K**2 * np.eye(lags)
        if not disturbed:
            return NoisyModel(system, process, 1e-10, start).repeated(repeats)
        decay = np.exp(-fine.step_minutes / 60 / _DISTURBANCE_HOURS)
        a = block_diag(system.a, decay * np.eye(n))
        a[:n, -n:] = np.eye(n)
        below = ((0, n), (0, 0))
        system = LinearModel(a, np.pad(system.b, below), np.pad(system.e, below), np.eye(n, len(a)))
        drift = (_DRIFT_K * self.step_minutes / STEP_MINUTES) ** 2 * np.eye(n)
        process = block_diag(process, drift * fine.step_minutes / STEP_MINUTES)
        return NoisyModel(system, process, _SENSOR_K**2, block_diag(start, 100 * drift)).repeated(repeats)

    def first_state(
        self, step_minutes: float, indoor_c: Floats, drive: Floats, outdoor_c: float, solar_w_m2: float
    ) -> Floats:
        """The state, without disturbances, if the past equals the present."""
        fine, _ = self._on_divisor(step_minutes)
        return np.concatenate(
            [
                np.tile(indoor_c, len(fine.a)),
                np.tile(drive, len(fine.b) - 1),
                np.full(max(len(fine.c) - 1, 0), outdoor_c),
                np.full(max(len(fine.d) - 1, 0), solar_w_m2),
            ]
        ).astype(float)

    def _on_divisor(self, step_minutes: float) -> tuple["Arx", int]:
        """This model on the largest step that divides both, and how many of those make the step asked for."""
        ratio = Fraction(step_minutes / self.step_minutes).limit_denominator(MAX_STATES)
        if np.isclose(float(ratio) * self.step_minutes, step_minutes) and (
            self.states * ratio.denominator <= MAX_STATES
        ):
            fine = self.stretched(ratio.denominator)
            if fine.states <= MAX_STATES:
                return fine, ratio.numerator
        raise ModelError(
            f"step_minutes: an ARX model with a step of {self.step_minutes:g} minutes cannot run at "
            f"{step_minutes:g} minutes; a grey box (identify --kind greybox) runs at any step"
        )
