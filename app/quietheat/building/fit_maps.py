"""Learning a unit's heat or power map from the rows in which it heated the house throughout."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from quietheat.building.drive import flows_c, read_flows_c
from quietheat.building.heat_pump import FLOW_RANGE_C, PER_FLOW_K_RANGE, UnitMap, outdoor_factor
from quietheat.building.model import BuildingModel
from quietheat.building.prepare import OFF_MODULATION, FitLog
from quietheat.building.series import bridged
from quietheat.building.templates import typical_heat_map, typical_power_map
from quietheat.units import Bools, Floats

Quantity = Literal["heat_kw", "power_kw"]

PER_K_RANGE = (-0.04, 0.06)
LEAST_ROWS = 8
# Neighbouring rows share their errors: against a prior, four count as one, and a log as this many at most.
_OBSERVATIONS = 60
# The prior's standard deviations: the logarithm of the value at full speed, the fixed share, the outdoor
# slope, the bend, and the flow slope.
_SIZE_SD, _UNKNOWN_SIZE_SD = 0.15, 5.0
_FIXED_SD, _PER_K_SD, _BEND_SD = 0.12, 0.008, 0.03
_PER_FLOW_K_SD = {"heat_kw": 0.0015, "power_kw": 0.005}
# Where no flow is read, the slope also takes up the error of the model's water, of about this share.
_UNREAD_FLOW_SHARE = 0.5
_LOWEST = (-12.0, 0.0, PER_K_RANGE[0], -0.25, PER_FLOW_K_RANGE[0])
_HIGHEST = (12.0, 0.95, PER_K_RANGE[1], 0.25, PER_FLOW_K_RANGE[1])
_BEND, _FLOW = 3, 4
# A knot at half speed costs the solver a segment, so it must move the map by this share of full output.
_LEAST_BEND = 0.015
# A unit whose fixed share is this much above the prior's is of another kind, and the prior's bend is not its.
_OTHER_KIND = 0.25
_RATING_FLOWS_C = np.array([35.0, 45.0, 55.0])


@dataclass(frozen=True, eq=False)
class _Rows:
    """Rows in which one unit ran. The flow temperature is None if nothing is known of it."""

    modulation: Floats
    outdoor_c: Floats
    flow_c: Floats | None
    kw: Floats
    flow_is_read: bool

    def expected_kw(self, each: UnitMap) -> Floats:
        running = each.running(self.modulation, self.outdoor_c)
        return running if self.flow_c is None else running * each.flow_factor(self.flow_c)


def maps_of(model: BuildingModel, quantity: Quantity) -> tuple[UnitMap, ...]:
    return model.heat_maps if quantity == "heat_kw" else model.power_maps


def fit_maps(data: FitLog, quantity: Quantity, model: BuildingModel | None = None) -> tuple[UnitMap, ...]:
    """One map a unit, leaning on the model's where the log is silent; the model's if it has nothing to say."""
    priors, found = () if model is None else maps_of(model, quantity), []
    for unit, rows in enumerate(_running_rows(data, quantity, model, 0)):
        if len(rows.kw) >= LEAST_ROWS:
            found.append(_fit(rows, *_prior(rows, quantity, priors[unit] if priors else None)))
        elif priors:
            found.append(priors[unit])
        else:
            return ()
    return tuple(found) or priors


def map_error_kw(data: FitLog, quantity: Quantity, model: BuildingModel, first_row: int) -> float | None:
    """Mean absolute error of the model's maps from that row on, or None if there are too few running rows."""
    errors = [
        np.abs(rows.expected_kw(each) - rows.kw)
        for each, rows in zip(
            maps_of(model, quantity), _running_rows(data, quantity, model, first_row), strict=False
        )
    ]
    return float(np.concatenate(errors).mean()) if sum(map(len, errors)) >= LEAST_ROWS else None


def row_weight(rows: int) -> float:
    """What to multiply each row's error by, in standard deviations, to set it against a prior."""
    return float(np.sqrt(min(_OBSERVATIONS / rows, 0.25)))


def _running_rows(
    data: FitLog, quantity: Quantity, model: BuildingModel | None, first_row: int
) -> list[_Rows]:
    """For each unit. Where there are enough rows with running before and after, only those."""
    log = data.log
    modulation, values = log.column("modulation"), log.column(quantity)
    if data.driven_by != "modulation" or modulation is None or values is None:
        return []
    if values.shape != modulation.shape:
        return []
    read = read_flows_c(log, values.shape[1])
    flows = read if model is None else flows_c(model, log)
    found, normal = [], data.usable & ~data.upset & (np.arange(len(log)) >= first_row)
    for unit, (speed, kw) in enumerate(zip(modulation.T, values.T, strict=True)):
        running = speed > OFF_MODULATION
        rows = normal & running & (kw > 0)
        steady = rows & np.append(False, running[:-1]) & np.append(running[1:], False)
        rows = steady if steady.sum() >= max(3 * LEAST_ROWS, rows.sum() / 3) else rows
        flow_c = None if flows is None else bridged(flows[:, unit], len(log))[rows]
        flow_c = flow_c if flow_c is not None and np.isfinite(flow_c).all() else None
        found.append(_Rows(speed[rows], log.outdoor_temp_c[rows], flow_c, kw[rows], read is not None))
    return found


def _prior(rows: _Rows, quantity: Quantity, given: UnitMap | None) -> tuple[UnitMap, Floats]:
    """The map to lean on, and its standard deviations."""
    typical = (typical_heat_map if quantity == "heat_kw" else typical_power_map)(1.0)
    prior = given or replace(typical, per_flow_k=0.0)
    if rows.flow_c is not None and not prior.per_flow_k:
        usual_c = _RATING_FLOWS_C[np.argmin(np.abs(_RATING_FLOWS_C - np.median(rows.flow_c)))]
        prior = replace(prior, per_flow_k=typical.per_flow_k, flow_c=float(usual_c))
    size_sd = _UNKNOWN_SIZE_SD if given is None else _SIZE_SD
    unread_sd = 0.0 if rows.flow_is_read else _UNREAD_FLOW_SHARE * prior.per_flow_k
    flow_sd = np.hypot(_PER_FLOW_K_SD[quantity], unread_sd)
    return prior, np.array([size_sd, _FIXED_SD, _PER_K_SD, _BEND_SD, flow_sd])


def _fit(rows: _Rows, prior: UnitMap, spread: Floats) -> UnitMap:
    """A row in which the unit ran part of the time lies below the map, mostly at low mean modulation.

    So the faster half of the rows gives the first curve, and rows far from it then count for little.
    """
    size = float(np.median(rows.kw / (rows.expected_kw(prior) + 1e-9)))
    prior_fixed = prior.kw[0] / prior.kw[-1]
    prior_bend = (np.interp(0.5, prior.modulation, prior.kw) - prior.kw[0]) / (
        prior.kw[-1] - prior.kw[0]
    ) - 0.5
    centre = np.array([0.0, prior_fixed, prior.per_k, prior_bend, prior.per_flow_k])
    tent = 1 - np.abs(2 * rows.modulation - 1)
    warmer_k = 0.0 if rows.flow_c is None else np.clip(rows.flow_c, *FLOW_RANGE_C) - prior.flow_c

    def errors(p: Floats) -> Floats:
        variable = (1 - p[1]) * (rows.modulation + p[_BEND] * tent) * outdoor_factor(p[2], rows.outdoor_c)
        return np.asarray(
            (np.exp(p[0] + p[_FLOW] * warmer_k) * (p[1] + variable) - rows.kw / prior.kw[-1]) / size
        )

    def residuals(values: Floats, start: Floats, free: Bools, weights: Floats) -> Floats:
        p = start.copy()
        p[free] = values
        deviations = p - centre
        deviations[_BEND] += prior_bend * np.clip((p[1] - prior_fixed) / _OTHER_KIND, 0, 1)
        return np.concatenate([weights * errors(p), deviations / spread])

    def solve(start: Floats, chosen: Bools, free: Bools) -> Floats:
        start, bounds = np.clip(start, _LOWEST, _HIGHEST), np.array([_LOWEST, _HIGHEST])[:, free]
        for _ in range(4):
            scale = max(1.5 * float(np.median(np.abs(errors(start)[chosen]))), 0.004)
            weights = chosen / (1 + (errors(start) / (2.5 * scale)) ** 2) / scale * row_weight(chosen.sum())
            start[free] = least_squares(
                residuals, start[free], bounds=bounds, x_scale=spread[free], args=(start, free, weights)
            ).x
        return start

    every, free = np.ones(len(rows.kw), dtype=bool), np.array([True] * _FLOW + [rows.flow_c is not None])
    found = solve(np.append(np.log(size), centre[1:]), rows.modulation >= np.median(rows.modulation), free)
    found = solve(found, every, free)
    if abs(found[_BEND]) * (1 - found[1]) < _LEAST_BEND:
        found[_BEND], free[_BEND] = 0.0, False
        found = solve(found, every, free)
    log_size, fixed, per_k, bend, per_flow_k = found.tolist()
    shares = {0.0: fixed, **({0.5: fixed + (1 - fixed) * (0.5 + bend)} if bend else {}), 1.0: 1.0}
    kw = tuple(float(np.exp(log_size) * prior.kw[-1] * share) for share in shares.values())
    return UnitMap(tuple(shares), kw, per_k, per_flow_k, prior.flow_c)
