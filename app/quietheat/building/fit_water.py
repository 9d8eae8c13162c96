"""Learning how warm a unit's water gets for a given heat, from the flow temperatures that it reported."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from quietheat.building.drive import read_flows_c, rooms_c, water_heat_kw
from quietheat.building.fit_maps import LEAST_ROWS, row_weight
from quietheat.building.model import BuildingModel
from quietheat.building.prepare import FitLog
from quietheat.building.templates import EMITTERS, design_water
from quietheat.building.water import HOURS_RANGE, MOST_K_PER_KW, OFFSET_RANGE_K, Water
from quietheat.units import Bools, Floats

# The prior's standard deviations: the logarithms of the whole lead, its two parts and the hours; the offset.
_SPREAD = np.array([0.5, 0.4, 0.3, 0.6, 1.5])
_LEAST_ERROR_K = 0.15
_BURN_IN_HOURS = 4.0
# With less heat than this share of the usual, the pump may have stood, and the sensor says nothing.
_RUNNING_SHARE = 0.1
_LEAST_LEAD_K = 1.0


@dataclass(frozen=True, eq=False)
class _Readings:
    """One unit's heat in every row, and the flow's lead over the room in those that can be compared."""

    heat_kw: Floats
    lead_k: Floats
    rows: Bools
    step_hours: float

    def errors_k(self, water: Water) -> Floats:
        return np.asarray((water.leads_k(self.heat_kw, self.step_hours) - self.lead_k)[self.rows])

    def error_k(self, water: Water) -> float:
        return float(np.abs(self.errors_k(water)).mean())


def fit_waters(data: FitLog, model: BuildingModel) -> tuple[Water, ...]:
    """One a unit, near the model's if it has any; the model's own if the log has too little to say."""
    found = []
    for unit, readings in enumerate(_readings(data, model, 0)):
        priors = model.waters[unit : unit + 1] or _typical(readings)
        found.append(min((_fit(readings, prior) for prior in priors), key=readings.error_k))
    return tuple(found) or model.waters


def water_error_k(data: FitLog, model: BuildingModel, first_row: int) -> float | None:
    """Mean absolute error of the flow temperature from that row on; None if it cannot be told."""
    errors = [each.error_k(water) for each, water in zip(_readings(data, model, first_row), model.waters)]  # noqa: B905
    return float(np.mean(errors)) if errors else None


def _readings(data: FitLog, model: BuildingModel, first_row: int) -> list[_Readings]:
    """Of every unit, or of none."""
    log = data.log
    flow_c, heat_kw = read_flows_c(log, model.units), water_heat_kw(model, log)
    if flow_c is None or heat_kw is None:
        return []
    settled = data.usable & ~data.upset & (np.arange(len(log)) >= first_row)
    for start, _ in data.stretches:
        settled[start : start + log.rows_in(_BURN_IN_HOURS)] = False
    found = []
    for kw, lead_k in zip(heat_kw.T, (flow_c - rooms_c(log, model.units)).T, strict=True):
        running = kw > _RUNNING_SHARE * np.percentile(kw, 95)
        rows = settled & np.isfinite(lead_k) & running & np.append(running[1:], False)
        # In the row of a start the flow is that of full running, and the mean heat is not.
        throughout = rows & np.append(False, running[:-1])
        rows = throughout if throughout.sum() >= LEAST_ROWS else rows
        if rows.sum() < LEAST_ROWS or np.median(lead_k[rows]) < _LEAST_LEAD_K:
            return []
        found.append(_Readings(kw, lead_k, rows, log.step_minutes / 60))
    return found


def _typical(readings: _Readings) -> tuple[Water, ...]:
    heat_kw, lead_k = (float(np.median(each[readings.rows])) for each in (readings.heat_kw, readings.lead_k))
    return tuple(design_water(heat_kw, lead_k, emitter) for emitter in EMITTERS)


def _fit(readings: _Readings, prior: Water) -> Water:
    def water(deviations: Floats) -> Water:
        size, fast, slow, hours, offset_k = (np.clip(deviations, -10, 10) * _SPREAD).tolist()
        return Water(
            min(prior.fast_k_per_kw * float(np.exp(size + fast)), MOST_K_PER_KW),
            min(prior.slow_k_per_kw * float(np.exp(size + slow)), MOST_K_PER_KW),
            float(np.clip(prior.hours * np.exp(hours), *HOURS_RANGE)),
            float(np.clip(prior.offset_k + offset_k, *OFFSET_RANGE_K)),
        )

    def residuals(deviations: Floats, scale_k: float) -> Floats:
        sizes = readings.errors_k(water(deviations)) / scale_k
        softened = sizes * np.sqrt(2 / (1 + np.sqrt(1 + sizes**2)))
        return np.concatenate([row_weight(len(sizes)) * softened, deviations])

    found = np.zeros(len(_SPREAD))
    for _ in range(3):
        scale_k = max(1.5 * float(np.median(np.abs(readings.errors_k(water(found))))), _LEAST_ERROR_K)
        found = least_squares(residuals, found, args=(scale_k,), ftol=1e-4).x
    return water(found)
