"""Fitting an RC network and its Kalman filter together, on multi-step prediction error.

The parameters are deviations from a base model, in standard deviations of a prior around it: a typical house
for a first fit, the model in use for a refit. Whatever is zero in the base stays zero, and whatever is
positive stays positive, so the result is stable and heating warms it.
"""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.building.drive import corrections, drive_of
from quietheat.building.fit_maps import PER_K_RANGE
from quietheat.building.greybox import FilterNoise, GreyBox
from quietheat.building.heat_pump import UnitMap
from quietheat.building.linear import NoisyModel, recur
from quietheat.building.model import BuildingModel
from quietheat.building.prepare import FitLog
from quietheat.building.templates import EmitterName, typical_house
from quietheat.building.windows import Windows, windows_of
from quietheat.units import Floats

# Standard deviations of the prior. Most are of a logarithm: 1 is a factor of e.
_SIZE_SD = 0.7
_ELEMENT_SD = 1.0
_SHARE_SD = 1.5
_SOLAR_SD = 1.2
_NOISE_SD = 1.0
_GAIN_SD_K = 2.0
_FIXED_HEAT_SD = 0.7
_PER_K_SD = 0.012
# A simulated log is free of noise; the sensor that the model meets later is not.
_LEAST_SENSOR_K = 0.01
# Within its own log a model needs little disturbance; in the months after, it needs more.
_LEAST_DRIFT_K = 0.3
# A further node must lower the error by this share.
_NODE_GAIN = 0.02
_STRUCTURES: tuple[tuple[int, EmitterName], ...] = (
    (1, "floor"),
    (2, "floor"),
    (3, "floor"),
    (3, "radiators"),
)
# A few days of steady heating mislead a fit more than a typical house does, so its prior is narrowed for them.
_FIRM_DAYS, _MOST_FIRMNESS = 10.0, 2.0
_DOUBLINGS = 12  # as far as 4096 steps of the filter


@dataclass(frozen=True, eq=False)
class _Problem:
    base: BuildingModel
    house: GreyBox
    windows: Windows
    factor: Floats
    term: Floats
    """The drive's `corrections` in the windows' rows."""
    shapes_heat: bool
    """Whether the heat maps' fixed part and outdoor slope are fitted here, for want of a heat meter."""

    @property
    def size(self) -> int:
        house = self.house
        positive = sum(np.count_nonzero(values) for values in self._positive(house))
        return int(1 + positive + house.zones + 2 * house.units * self.shapes_heat)

    @staticmethod
    def _positive(house: GreyBox) -> tuple[Floats, ...]:
        noise = house.noise
        return (
            *(house.capacity_kwh_per_k, np.triu(house.conductance_kw_per_k, 1), house.outdoor_kw_per_k),
            *(house.heat_share, house.solar_m2),
            *(np.array([noise.sensor_k]), noise.node_drift_k, noise.disturbance_drift_kw),
        )

    def model(self, parameters: Floats) -> BuildingModel:
        house, parameters = self.house, np.clip(parameters, -8, 8)
        size, at, varied = np.exp(_SIZE_SD * parameters[0]), 1, []
        spreads = (*[_ELEMENT_SD] * 3, _SHARE_SD, _SOLAR_SD, *[_NOISE_SD] * 3)
        for values, spread in zip(self._positive(house), spreads, strict=True):
            values, count = values.copy(), int(np.count_nonzero(values))
            values[values != 0] *= np.exp(spread * parameters[at : at + count])
            varied.append(values)
            at += count
        capacity, links, outdoor, share, solar, sensor, node_drift, drift = varied
        gain_kw, n = house.gain_kw.copy(), house.zones
        gain_kw[:n] += _GAIN_SD_K * house.outdoor_kw_per_k.sum() / n * parameters[at : at + n]
        share *= house.heat_share.sum(axis=0) / np.maximum(share.sum(axis=0), 1e-12)
        sensor_k = max(float(sensor[0]), _LEAST_SENSOR_K, self.windows.resolution_k / 12**0.5)
        drift = np.maximum(drift, _LEAST_DRIFT_K * outdoor.sum() / n)
        noise = FilterNoise(sensor_k, node_drift, drift, house.noise.disturbance_hours)
        fitted = resized(GreyBox(n, capacity, links + links.T, outdoor, share, solar, gain_kw, noise), size)
        maps = self.base.heat_maps
        if self.shapes_heat:
            maps = tuple(map(_reshaped, maps, parameters[at + n :].reshape(-1, 2)))
        return replace(self.base, house=fitted, heat_maps=maps)

    def errors(self, parameters: Floats) -> Floats:
        """Predicted minus measured, (O, H, n)."""
        model, w = self.model(parameters), self.windows
        assert isinstance(model.house, GreyBox)
        drive = self.factor * drive_of(model, w.command, w.outdoor_c) + self.term
        try:
            return _errors(model.house, w, drive)
        except (np.linalg.LinAlgError, ValueError):
            return np.full(w.scored.shape, np.inf)

    def solve(self, start: Floats, rounds: tuple[int, ...], firmness: float = 1.0) -> "GreyFit":
        found = self.windows.minimise(self.errors, lambda parameters: firmness * parameters, start, rounds)
        return GreyFit(self.model(found), self.windows.score(self.errors(found)), self.house, found)


@dataclass(frozen=True, eq=False)
class GreyFit:
    model: BuildingModel
    score: float
    base: GreyBox
    parameters: Floats


def fit_greybox(data: FitLog, units: BuildingModel, shapes_heat: bool) -> GreyFit:
    """The network with the fewest nodes that fits as well as any. `units` gives the maps."""
    windows = windows_of(data)
    drive = drive_of(units, windows.command, windows.outdoor_c).sum(axis=1)
    lift_k = max(float(windows.indoor_c.mean() - windows.outdoor_c.mean()) - 3, 3.0)
    loss_kw_per_k = max(float(np.abs(drive).mean()), 1e-3) / lift_k
    trials = []
    for nodes, emitter in _STRUCTURES:
        house = typical_house(loss_kw_per_k, emitter, nodes, units.zones, units.units)
        if data.log.solar_w_m2 is None:
            house = replace(house, solar_m2=np.zeros(house.nodes))
        problem = _problem(data, windows, replace(units, house=house), shapes_heat)
        fit = problem.solve(np.zeros(problem.size), (5, 7))
        trials.append((fit.score * (1 + _NODE_GAIN) ** nodes, problem, fit))
    _, problem, fit = min(trials, key=lambda trial: trial[0])
    return problem.solve(fit.parameters, (20,))


def continue_greybox(data: FitLog, units: BuildingModel, shapes_heat: bool, fit: GreyFit) -> GreyFit:
    """The same network and prior on more data, or on other data."""
    problem = _problem(data, windows_of(data), replace(units, house=fit.base), shapes_heat)
    start = np.pad(fit.parameters, (0, problem.size))[: problem.size]
    return problem.solve(start, (5, 12))


def adjust_greybox(data: FitLog, base: BuildingModel, shapes_heat: bool) -> GreyFit:
    """The base model moved towards the log, as far as the log gives reason to."""
    problem = _problem(data, windows_of(data), base, shapes_heat)
    firmness = float(np.sqrt(np.clip(_FIRM_DAYS / data.days, 1, _MOST_FIRMNESS**2)))
    return problem.solve(np.zeros(problem.size), (6, 12), firmness)


def resized(house: GreyBox, factor: float) -> GreyBox:
    """The house that behaves the same on that many times the heat."""
    return replace(
        house,
        capacity_kwh_per_k=factor * house.capacity_kwh_per_k,
        conductance_kw_per_k=factor * house.conductance_kw_per_k,
        outdoor_kw_per_k=factor * house.outdoor_kw_per_k,
        solar_m2=factor * house.solar_m2,
        gain_kw=factor * house.gain_kw,
        noise=replace(house.noise, disturbance_drift_kw=factor * house.noise.disturbance_drift_kw),
    )


def _problem(data: FitLog, windows: Windows, base: BuildingModel, shapes_heat: bool) -> _Problem:
    assert isinstance(base.house, GreyBox)
    factor, term = (each[windows.rows] for each in corrections(base, data.log, metered=not shapes_heat))
    return _Problem(base, base.house, windows, factor, term, shapes_heat and base.uses_heat_map)


def _reshaped(heat: UnitMap, change: Floats) -> UnitMap:
    """The map with another fixed part and outdoor slope, and the same full output."""
    kw = np.array(heat.kw)
    fixed_kw = min(kw[0] * np.exp(_FIXED_HEAT_SD * change[0]), 0.6 * kw[-1])
    kw = fixed_kw + (kw - kw[0]) * (kw[-1] - fixed_kw) / (kw[-1] - kw[0])
    per_k = float(np.clip(heat.per_k + _PER_K_SD * change[1], *PER_K_RANGE))
    return replace(heat, kw=tuple(kw.tolist()), per_k=per_k)


def steady_gain(noisy: NoisyModel) -> Floats:
    """The gain to which the Kalman filter settles, by the doubling algorithm (Anderson 1978).

    SciPy's Riccati solver gives the same, but would take a third of the whole fit's time.
    """
    c, variance = noisy.system.c, noisy.sensor_variance_k2
    a, information, before = noisy.system.a.T, c.T @ c / variance, noisy.process_covariance
    identity = np.eye(len(a))
    for _ in range(_DOUBLINGS):
        inverse = np.linalg.inv(identity + information @ before)
        left, right = a @ inverse, inverse @ a
        a, information, before = (
            left @ a,
            information + left @ information @ a.T,
            before + a.T @ before @ right,
        )
    return np.asarray(
        np.linalg.solve(c @ before @ c.T + variance * np.eye(len(c)), c @ before).T, dtype=float
    )


def _errors(house: GreyBox, w: Windows, drive: Floats) -> Floats:
    """By linearity, a prediction is the free run plus the decay of the filter's lead over it."""
    noisy = house.noisy(w.step_minutes)
    system, gain, n = noisy.system, steady_gain(noisy), house.zones
    filtered = system.a - gain @ system.a[:n]
    forcing = system.forcing(drive, w.outdoor_c, w.solar_w_m2)
    missed, lead = np.empty_like(w.indoor_c), np.empty_like(forcing)
    for start, stop in w.stretches:
        first = house.first_state(w.indoor_c[start], drive[start], w.outdoor_c[start], w.solar_w_m2[start])
        free = recur(system.a, np.append(first, np.zeros(n)), forcing[start : stop - 1])
        missed[start:stop] = w.indoor_c[start:stop] - free[:, :n]
        lead[start:stop] = recur(filtered, np.zeros(system.states), missed[start + 1 : stop] @ gain.T)
    decay = np.vstack([np.linalg.matrix_power(system.a, steps)[:n] for steps in w.ahead])
    return np.asarray((lead[w.origins] @ decay.T).reshape(w.scored.shape) - missed[w.targets])
