"""A house as a network of heat capacities and conductances, in continuous time.

    C[i] dT[i]/dt = Σ G[i,j] (T[j] − T[i]) + U[i] (outdoor − T[i]) + Σ share[i,u] heat[u] + A[i] sun + gain[i]

The first n nodes are the rooms, whose temperatures are measured. Each room also receives a disturbance: a
slowly drifting heat flow in kW, standing for occupants, wind and whatever the model has wrong.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from quietheat.building.linear import LinearModel, NoisyModel
from quietheat.units import Floats

# What one reading leaves open: the hidden nodes to about a kelvin, and the heat balance to the loss
# across 3 K, a fifth of a winter day's.
_START_NODE_K = 1.0
_START_BALANCE_K = 3.0
_START_HOURS = 2.0
_DOUBLINGS = 4


@dataclass(frozen=True, eq=False)
class FilterNoise:
    """Standard deviations for the Kalman filter; the drifts are those of a random walk over one hour."""

    sensor_k: float
    node_drift_k: Floats
    disturbance_drift_kw: Floats
    disturbance_hours: float = 240.0
    """Time constant with which a disturbance is expected to fade."""


@dataclass(frozen=True, eq=False)
class GreyBox:
    """Arrays have one entry a node; conductance is (nodes, nodes), symmetric; heat_share is (nodes, m)."""

    zones: int
    capacity_kwh_per_k: Floats
    conductance_kw_per_k: Floats
    outdoor_kw_per_k: Floats
    heat_share: Floats
    solar_m2: Floats
    gain_kw: Floats
    noise: FilterNoise

    @property
    def units(self) -> int:
        return int(self.heat_share.shape[1])

    @property
    def nodes(self) -> int:
        return len(self.capacity_kwh_per_k)

    def heat_loss_kw_per_k(self) -> float:
        """Steady heat into the rooms that keeps them all 1 K above the outdoor air."""
        n, loss = self.zones, self._loss_matrix()
        hidden = np.linalg.solve(loss[n:, n:], -loss[n:, :n].sum(axis=1))
        return float(self.outdoor_kw_per_k @ np.concatenate([np.ones(n), hidden]))

    def system(self, step_minutes: float) -> LinearModel:
        """The network alone, exactly discretised for inputs held over the step."""
        noisy, k = self.noisy(step_minutes).system, self.nodes
        return LinearModel(noisy.a[:k, :k], noisy.b[:k], noisy.e[:k], noisy.c[:, :k])

    def noisy(self, step_minutes: float) -> NoisyModel:
        """The network followed by one disturbance state a zone."""
        n, k = self.zones, self.nodes
        nx, hours = k + n, step_minutes / 60 / 2**_DOUBLINGS
        rates = np.zeros((nx + self.units + 3,) * 2)
        rates[:k] = np.hstack([-self._loss_matrix(), np.eye(k, n), self._input_matrix()])
        rates[:k] /= self.capacity_kwh_per_k[:, None]
        rates[k:nx, k:nx] = -np.eye(n) / self.noise.disturbance_hours
        block = expm(rates * hours)
        drift = np.diag(np.concatenate([self.noise.node_drift_k, self.noise.disturbance_drift_kw]) ** 2)
        a = block[:nx, :nx]
        process = (drift + a @ drift @ a.T) * hours / 2
        for _ in range(_DOUBLINGS):
            process = process + a @ process @ a.T
            block = block @ block
            a = block[:nx, :nx]
        balance_kw = _START_BALANCE_K * self.outdoor_kw_per_k.sum() / n
        start = np.repeat([self.noise.sensor_k, _START_NODE_K, balance_kw], [n, k - n, n])
        system = LinearModel(a, block[:nx, nx:-3], block[:nx, -3:], np.eye(n, nx))
        return NoisyModel(system, process, self.noise.sensor_k**2, np.diag(start**2))

    def first_state(self, indoor_c: Floats, drive: Floats, outdoor_c: float, solar_w_m2: float) -> Floats:
        """Node temperatures guessed from one reading.

        The house has been held at that temperature, and has had the present heat and sun for two hours.
        Taking them to have lasted for ever would put a day's heat into a floor that has just been started.
        """
        n, loss, inputs = self.zones, self._loss_matrix(), self._input_matrix()
        if self.nodes == n:
            return np.array(indoor_c, dtype=float)
        holding_kw = self.heat_loss_kw_per_k() * (np.mean(indoor_c) - outdoor_c) - self.gain_kw.sum()
        held = [*np.full(self.units, max(holding_kw, 0.0) / self.units), outdoor_c, 0.0, 1.0]
        flows = inputs[n:] @ np.column_stack([held, [*drive, outdoor_c, solar_w_m2, 1.0]])
        before, settled = np.linalg.solve(loss[n:, n:], flows - (loss[n:, :n] @ indoor_c)[:, None]).T
        remaining = expm(-loss[n:, n:] / self.capacity_kwh_per_k[n:, None] * _START_HOURS)
        return np.concatenate([indoor_c, settled + remaining @ (before - settled)])

    def _loss_matrix(self) -> Floats:
        links = self.conductance_kw_per_k
        return np.asarray(np.diag(links.sum(axis=1) + self.outdoor_kw_per_k) - links)

    def _input_matrix(self) -> Floats:
        return np.column_stack([self.heat_share, self.outdoor_kw_per_k, self.solar_m2 / 1000, self.gain_kw])
