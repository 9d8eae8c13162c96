"""Whether a model is physical, and the figures that describe it."""

import numpy as np

from quietheat.building.model import BuildingModel
from quietheat.units import Floats

# A zone that a unit barely reaches may come out slightly negative in a fit.
_CROSS_TOLERANCE = 0.1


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
