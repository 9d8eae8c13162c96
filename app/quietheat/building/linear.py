"""The one linear form that every building model compiles to, for n zones and m units.

    x[k+1] = a x[k] + b drive[k] + e [outdoor_c[k], solar_w_m2[k], 1]
    y[k]   = c x[k]

y[k] is the indoor temperature in °C at the start of step k; the inputs are means over step k.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.units import Floats


def recur(a: Floats, first: Floats, forcing: Floats) -> Floats:
    """x[0] to x[T] of x[k+1] = a x[k] + forcing[k], in log2(T) array operations (a prefix scan)."""
    states, power, shift = np.vstack([first, forcing]), a.T, 1
    while shift < len(states):
        states[shift:] += states[:-shift] @ power
        power, shift = power @ power, 2 * shift
        power[np.abs(power) < 1e-100] = 0  # subnormal numbers are slow
    return states


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Matrices a (nx, nx), b (nx, m), e (nx, 3) and c (n, nx)."""

    a: Floats
    b: Floats
    e: Floats
    c: Floats

    @property
    def states(self) -> int:
        return int(self.a.shape[0])

    @property
    def zones(self) -> int:
        return int(self.c.shape[0])

    @property
    def units(self) -> int:
        return int(self.b.shape[1])

    def step(self, state: Floats, drive: Floats, outdoor_c: float, solar_w_m2: float) -> Floats:
        """The state one step later."""
        return np.asarray(self.a @ state + self.b @ drive + self.e @ np.array([outdoor_c, solar_w_m2, 1.0]))

    def forcing(self, drive: Floats, outdoor_c: Floats, solar_w_m2: Floats) -> Floats:
        """What the inputs of T steps add to the state, (T, nx), from drive (T, m) and weather (T,)."""
        weather = np.column_stack([outdoor_c, solar_w_m2, np.ones(len(drive))])
        return np.asarray(drive @ self.b.T + weather @ self.e.T)

    def simulate(self, state: Floats, drive: Floats, outdoor_c: Floats, solar_w_m2: Floats) -> Floats:
        """Indoor temperatures at the end of each of T steps, (T, n)."""
        return recur(self.a, state, self.forcing(drive, outdoor_c, solar_w_m2))[1:] @ self.c.T

    def repeated(self, steps: int) -> "LinearModel":
        """The same model on a step that many times longer, over which the inputs are held."""
        nx = self.states
        block = np.eye(nx + self.units + 3)
        block[:nx] = np.hstack([self.a, self.b, self.e])
        top = np.linalg.matrix_power(block, steps)[:nx]
        return LinearModel(top[:, :nx], top[:, nx:-3], top[:, -3:], self.c)

    def spectral_radius(self) -> float:
        """Below 1 if the model is stable."""
        return float(np.abs(np.linalg.eigvals(self.a)).max())


@dataclass(frozen=True, eq=False)
class NoisyModel:
    """A linear model with what a Kalman filter needs to know about its errors."""

    system: LinearModel
    process_covariance: Floats
    """Added to the state's covariance by each step, (nx, nx)."""
    sensor_variance_k2: float
    start_covariance: Floats
    """Of a state guessed from a single reading, (nx, nx)."""

    def repeated(self, steps: int) -> "NoisyModel":
        """The same model on a step that many times longer."""
        a, total = self.system.a, self.process_covariance
        for _ in range(steps - 1):
            total = a @ total @ a.T + self.process_covariance
        return NoisyModel(self.system.repeated(steps), total, self.sensor_variance_k2, self.start_covariance)
