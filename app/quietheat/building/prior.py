"""A first model for a house with no log, from what an installer knows.

The figures below are round engineering values for a masonry house, scaled by its heat loss. They need only
be near enough for the filter's disturbance to absorb the rest until the site has a history to refit from.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quietheat.building.greybox import FilterNoise, GreyBox
from quietheat.building.heat_pump import UnitMap
from quietheat.building.model import BuildingModel
from quietheat.errors import InputError

Emitter = Literal["floor", "radiators"]


@dataclass(frozen=True)
class _Emitter:
    hours: float
    """Its heat capacity over its conductance to the room."""
    design_excess_k: float
    """How far it stands above the room at the design load."""
    cop: float
    """Of the whole unit at full output and 7 °C outdoors, at this emitter's usual flow temperature."""


_EMITTERS = {"floor": _Emitter(4.0, 7.0, 3.8), "radiators": _Emitter(0.6, 25.0, 3.0)}

# Heat capacities in hours of the heat loss; conductance and apertures as multiples of it.
_ROOM_HOURS = 10.0
_MASS_HOURS = 60.0
_MASS_LINK = 8.0
_SOLAR_M2_PER_KW_PER_K = 20.0
_GAIN_K = 1.5
# Output falls by about 2.5 % for each kelvin of colder air, while the draw hardly changes.
_HEAT_PER_K = 0.025
# Fan, pump and compressor losses, as shares of full output and full draw.
_FIXED_HEAT = 0.05
_FIXED_POWER = 0.25


def first_model(
    *,
    design_heat_loss_kw: float,
    unit_heat_kw: float,
    emitter: Emitter = "floor",
    design_outdoor_c: float = -10.0,
    design_indoor_c: float = 20.0,
    min_modulation: float = 0.25,
    cop: float | None = None,
) -> BuildingModel:
    """A three-node grey box driven by modulation, with heat and power maps.

    `design_heat_loss_kw` holds the house at `design_indoor_c` when it is `design_outdoor_c` outside.
    `unit_heat_kw` and `cop` are the unit's at full speed and 7 °C outdoors; the COP defaults to a typical one.
    """
    if emitter not in _EMITTERS:
        raise InputError(f"emitter: must be one of {', '.join(_EMITTERS)}")
    kind = _EMITTERS[emitter]
    cop = kind.cop if cop is None else cop
    span_k = design_indoor_c - design_outdoor_c
    for name, value, low, high in (
        ("design heat loss in kW", design_heat_loss_kw, 0.2, 500),
        ("the unit's heat output in kW", unit_heat_kw, 0.2, 500),
        ("design indoor minus outdoor temperature in K", span_k, 5, 80),
        ("minimum modulation", min_modulation, 0, 1),
        ("COP", cop, 1, 8),
    ):
        if not (math.isfinite(value) and low <= value <= high):
            raise InputError(f"{name}: must lie between {low:g} and {high:g}, not {value:g}")
    power_kw = unit_heat_kw / cop
    return BuildingModel(
        _house(design_heat_loss_kw / span_k, design_heat_loss_kw / kind.design_excess_k, kind.hours),
        "modulation",
        (UnitMap((0.0, 1.0), (_FIXED_HEAT * unit_heat_kw, unit_heat_kw), _HEAT_PER_K),),
        (UnitMap((0.0, 1.0), (_FIXED_POWER * power_kw, power_kw)),),
    )


def _house(loss_kw_per_k: float, emitter_kw_per_k: float, emitter_hours: float) -> GreyBox:
    """Nodes: room, emitter, building mass."""
    links = np.zeros((3, 3))
    links[0, 1:] = links[1:, 0] = emitter_kw_per_k, _MASS_LINK * loss_kw_per_k
    return GreyBox(
        zones=1,
        capacity_kwh_per_k=np.array(
            [_ROOM_HOURS * loss_kw_per_k, emitter_hours * emitter_kw_per_k, _MASS_HOURS * loss_kw_per_k]
        ),
        conductance_kw_per_k=links,
        outdoor_kw_per_k=np.array([loss_kw_per_k, 0.0, 0.0]),
        heat_share=np.array([[0.0], [1.0], [0.0]]),
        solar_m2=_SOLAR_M2_PER_KW_PER_K * loss_kw_per_k * np.array([0.5, 0.0, 0.5]),
        gain_kw=np.array([_GAIN_K * loss_kw_per_k, 0.0, 0.0]),
        noise=FilterNoise(0.03, np.array([0.1, 0.2, 0.05]), np.array([0.5 * loss_kw_per_k])),
    )
