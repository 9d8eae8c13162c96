"""Learning a unit's heat or power map from the rows in which it ran throughout."""

from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from quietheat.building.heat_pump import UnitMap, outdoor_factor
from quietheat.building.prepare import OFF_MODULATION, FitLog
from quietheat.building.templates import typical_heat_map, typical_power_map
from quietheat.units import Bools, Floats

Quantity = Literal["heat_kw", "power_kw"]

PER_K_RANGE = (-0.04, 0.06)
_LEAST_ROWS = 8
# Neighbouring rows share their errors: against the prior, a log counts as this many observations at most.
_OBSERVATIONS = 60
# The prior's standard deviations: fixed part and bend as shares of full output, and the outdoor slope.
_FIXED_SD, _BEND_SD, _PER_K_SD = 0.15, 0.03, 0.012
# A knot at half speed costs the solver a segment, so it must move the map by this share of full output.
_LEAST_BEND = 0.015


def fit_maps(data: FitLog, quantity: Quantity, priors: tuple[UnitMap, ...] = ()) -> tuple[UnitMap, ...]:
    """One map a unit, leaning on the priors where the log is silent; the priors if it has nothing to say."""
    found = []
    for unit, (modulation, outdoor_c, kw, steady) in enumerate(_running_rows(data, quantity)):
        if len(kw) < _LEAST_ROWS:
            if not priors:
                return ()
            found.append(priors[unit])
            continue
        typical = typical_heat_map if quantity == "heat_kw" else typical_power_map
        prior = priors[unit] if priors else typical(1.0)
        chosen = steady if steady.sum() >= max(3 * _LEAST_ROWS, len(kw) / 3) else np.ones_like(steady)
        found.append(_fit(modulation[chosen], outdoor_c[chosen], kw[chosen], prior))
    return tuple(found) or priors


def map_error_kw(data: FitLog, quantity: Quantity, maps: tuple[UnitMap, ...]) -> float | None:
    """Mean absolute error of the maps while the units run, or None if the log has too few such rows."""
    errors = [
        np.abs(each.running(modulation, outdoor_c) - kw)
        for each, (modulation, outdoor_c, kw, _) in zip(maps, _running_rows(data, quantity), strict=False)
    ]
    return float(np.concatenate(errors).mean()) if sum(map(len, errors)) >= _LEAST_ROWS else None


def _running_rows(data: FitLog, quantity: Quantity) -> list[tuple[Floats, Floats, Floats, Bools]]:
    """For each unit: modulation, outdoor temperature, kW, and whether it also ran before and after."""
    modulation, values = data.log.column("modulation"), data.log.column(quantity)
    if data.driven_by != "modulation" or modulation is None or values is None:
        return []
    if values.shape != modulation.shape:
        return []
    found, normal = [], data.usable & ~data.upset
    for speed, kw in zip(modulation.T, values.T, strict=True):
        kw = _aligned(speed, kw)
        running = speed > OFF_MODULATION
        steady = np.append(False, running[:-1]) & np.append(running[1:], False)
        rows = normal & running & (kw > 0)
        found.append((speed[rows], data.log.outdoor_temp_c[rows], kw[rows], steady[rows]))
    return found


def _aligned(modulation: Floats, kw: Floats) -> Floats:
    """Loggers that sample a meter at each stamp record the command of the row before; undo that."""
    later = np.append(kw[1:], np.nan)
    known = np.isfinite(modulation + kw + later)
    if known.sum() < _LEAST_ROWS or min(values[known].std() for values in (modulation, kw, later)) < 1e-9:
        return kw
    same, shifted = np.corrcoef([modulation[known], kw[known], later[known]])[0, 1:]
    return later if 1 - shifted < 0.7 * (1 - same) else kw


def _fit(modulation: Floats, outdoor_c: Floats, kw: Floats, prior: UnitMap) -> UnitMap:
    """A row in which the unit ran part of the time lies below the map, mostly at low mean modulation.

    So the faster half of the rows gives the first line, and rows far from it then count for little.
    """
    full_kw = float(np.median(kw / (prior.running(modulation, outdoor_c) + 1e-9))) * prior.kw[-1]
    centre = np.array([prior.kw[0] / prior.kw[-1], 1 - prior.kw[0] / prior.kw[-1], prior.per_k, 0.0])
    spread = np.array([_FIXED_SD, 1.0, _PER_K_SD, _BEND_SD])
    tent = 1 - np.abs(2 * modulation - 1)

    def errors(p: Floats) -> Floats:
        variable = (p[1] * modulation + p[3] * tent) * outdoor_factor(p[2], outdoor_c)
        return np.asarray(p[0] + variable - kw / full_kw)

    def solve(start: Floats, rows: Bools, bend: float) -> Floats:
        for _ in range(4):
            scale = max(1.5 * float(np.median(np.abs(errors(start)[rows]))), 0.004)
            weights = rows / (1 + (errors(start) / (2.5 * scale)) ** 2)
            weights = weights / scale * np.sqrt(min(_OBSERVATIONS / rows.sum(), 1))
            bounds = ([0, 0.05, PER_K_RANGE[0], -bend], [2, 20, PER_K_RANGE[1], bend])
            start = least_squares(
                lambda p, w: np.concatenate([w * errors(p), (p - centre) / spread]),
                np.clip(start, *bounds),
                bounds=bounds,
                x_scale=spread,
                args=(weights,),
            ).x
        return start

    every = np.ones(len(kw), dtype=bool)
    line = solve(solve(centre, modulation >= np.median(modulation), 1e-9), every, 1e-9)
    covered = min(np.sum(modulation < 0.3), np.sum(modulation > 0.7)) >= _LEAST_ROWS
    bent = solve(line, every, 0.2 * line[1]) if covered else line
    use_bend = abs(bent[3]) >= _LEAST_BEND * (bent[0] + bent[1]) and abs(bent[3]) < bent[1] / 2
    fixed, rise, per_k, bend = (bent if use_bend else line).tolist()
    points = {0.0: fixed, **({0.5: fixed + rise / 2 + bend} if use_bend else {}), 1.0: fixed + rise}
    return UnitMap(tuple(points), tuple(full_kw * value for value in points.values()), per_k)
