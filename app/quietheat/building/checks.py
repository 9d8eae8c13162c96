"""Whether a model is physical, and the figures that describe it."""

import numpy as np

from quietheat.building.log import Log
from quietheat.building.model import BuildingModel, DrivenBy
from quietheat.units import Floats

# A zone that a unit barely reaches may come out slightly negative in a fit.
_CROSS_TOLERANCE = 0.1
# From a passive flat to a block of flats. Electrical watts are fewer by the COP.
_HEAT_LOSS_RANGE_W_PER_K = (15.0, 30_000.0)
_PEAK_RANGE_KW = (0.05, 700.0)
_COP_RANGE = (1.2, 9.0)
_HIGH_COP = 5.0


def flaws(model: BuildingModel) -> list[str]:
    """Reasons not to control a house with this model; none if it is sound."""
    radius = model.own_system()[0].spectral_radius()
    if radius > 1 + 1e-9:
        return [f"the model is unstable: left alone, its temperature grows {radius:.6g}-fold each step"]
    found = []
    rises = np.stack([heating_response(model, hours) for hours in (8, 24, 24 * 60)])
    for unit in range(model.units):
        name = "heating" if model.units == 1 else f"heating with unit {unit + 1}"
        most, least = rises[:, :, unit].max(axis=1), rises[:, :, unit].min(axis=1)
        if np.any(least < -_CROSS_TOLERANCE * np.maximum(most, 0) - 1e-9):
            found.append(f"{name} cools the house in this model")
        elif most.max() <= 1e-9:
            found.append(f"{name} has no effect in this model")
    return found


def doubt_of_heat_loss(w_per_k: float, driven_by: DrivenBy) -> str | None:
    """Why a fitted heat loss cannot be a house's, if it cannot."""
    low, high = _HEAT_LOSS_RANGE_W_PER_K
    if low / (_HIGH_COP if driven_by == "power_kw" else 1) <= w_per_k <= high:
        return None
    name = "heat_kw or power_kw" if driven_by == "modulation" else driven_by
    return f"a heat loss of {w_per_k:.3g} W/K is not a house's: check the unit of {name}"


def doubt_of_size(log: Log, name: DrivenBy) -> str | None:
    """Why a column of heat or power cannot be a heat pump's, if it cannot."""
    values = log.column(name)
    peak_kw = 0.0 if values is None else float(np.nanpercentile(values, 99))
    if peak_kw <= 0 or _PEAK_RANGE_KW[0] <= peak_kw <= _PEAK_RANGE_KW[1]:
        return None
    return f"{name} peaks at {peak_kw:.3g} kW, which is not a heat pump's"


def metered_cop(log: Log) -> float | None:
    """Heat over electricity in the rows that have both and in which the unit worked; None if there are none."""
    heat_kw, power_kw = log.column("heat_kw"), log.column("power_kw")
    if heat_kw is None or power_kw is None:
        return None
    heat_kw = heat_kw.sum(axis=1) + (0 if log.tank_heat_kw is None else np.nan_to_num(log.tank_heat_kw))
    power_kw = power_kw.sum(axis=1) - (0 if log.tank_power_kw is None else np.nan_to_num(log.tank_power_kw))
    both = np.isfinite(heat_kw + power_kw)
    if not both.any() or power_kw[both].max() <= 0:
        return None
    working = both & (power_kw > 0.1 * np.percentile(power_kw[both], 99))
    return float(heat_kw[working].sum() / power_kw[working].sum())


def doubt_of_cop(log: Log) -> str | None:
    """Why a log's heat and power cannot both be one heat pump's, if they cannot."""
    cop = metered_cop(log)
    if cop is None or _COP_RANGE[0] <= cop <= _COP_RANGE[1]:
        return None
    return f"heat_kw over power_kw gives a COP of {cop:.2g}, which is not a heat pump's"


def heating_response(model: BuildingModel, hours: float) -> Floats:
    """Rise in K of each zone, (n, m), after that long with one more unit of each drive."""
    system, step_minutes = model.own_system()
    return system.c @ system.repeated(max(round(hours * 60 / step_minutes), 1)).b


def time_constants_hours(model: BuildingModel) -> tuple[float, ...]:
    """Time constants of the modes that decay without alternating in sign, slowest first."""
    system, step_minutes = model.own_system()
    poles = np.linalg.eigvals(system.a)
    sizes = np.abs(poles[(poles.real > 1e-9) & (poles.imag >= 0) & (np.abs(poles) < 1)])
    return tuple(sorted((-step_minutes / 60 / np.log(sizes)).tolist(), reverse=True))
