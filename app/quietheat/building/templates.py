"""Typical houses, scaled by their heat loss: where a fit starts, and what it leans on where a log is silent.

The figures are round engineering values for a masonry house.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from quietheat.building.greybox import FilterNoise, GreyBox
from quietheat.building.heat_pump import UnitMap

EmitterName = Literal["floor", "radiators"]


@dataclass(frozen=True)
class Emitter:
    hours: float
    """Its heat capacity over its conductance to the room."""
    link: float
    """That conductance, as a multiple of the heat loss."""
    cop: float
    """Of the whole unit at full output and 7 °C outdoors, at this emitter's usual flow temperature."""


EMITTERS: dict[EmitterName, Emitter] = {"floor": Emitter(4.0, 4.0, 3.8), "radiators": Emitter(0.6, 1.2, 3.0)}

# Heat capacities in hours of the heat loss; conductances and the aperture as multiples of it.
_ROOM_HOURS = 8.0
_MASS_HOURS = 50.0
_MASS_LINK = 6.0
_ZONE_LINK = 0.5
_SOLAR_M2_PER_KW_PER_K = 25.0
_GAIN_K = 1.5
_DISTURBANCE_K = 0.4


def typical_heat_map(full_kw: float) -> UnitMap:
    """Output falls by about 2.5 % a kelvin of colder air; the compressor's losses end up in the water."""
    return UnitMap((0.0, 1.0), (0.07 * full_kw, full_kw), 0.025)


def typical_power_map(full_kw: float, fixed_share: float = 0.2) -> UnitMap:
    """The draw hardly changes with the weather; fan, pump and losses are a fixed share of it."""
    return UnitMap((0.0, 1.0), (fixed_share * full_kw, full_kw), 0.0)


def typical_house(
    loss_kw_per_k: float, emitter: EmitterName, nodes: int = 3, zones: int = 1, units: int = 1
) -> GreyBox:
    """Each zone has a room, then the building's mass, then the emitter; with fewer nodes they merge."""
    kind, loss = EMITTERS[emitter], loss_kw_per_k / zones
    hours, links, outdoor, heat, sun = {
        1: ([_ROOM_HOURS + _MASS_HOURS], [], [1.0], [1.0], [1.0]),
        2: ([_ROOM_HOURS, _MASS_HOURS], [_MASS_LINK], [0.8, 0.2], [0.5, 0.5], [0.5, 0.5]),
        3: (
            [_ROOM_HOURS, _MASS_HOURS, kind.hours * kind.link],
            [_MASS_LINK, kind.link],
            [0.8, 0.2, 0.0],
            [0.05, 0.0, 0.95],
            [0.4, 0.3, 0.3 if emitter == "floor" else 0.0],
        ),
    }[nodes]
    within = np.zeros((nodes, nodes))
    within[0, 1:] = within[1:, 0] = links
    between = block_diag(_ZONE_LINK * (1 - np.eye(zones)), np.zeros(((nodes - 1) * zones,) * 2))
    # With as many units as zones, each is presumed to heat its own; a fit may find otherwise.
    served = np.ones((zones, units)) + (20 * np.eye(zones) if zones == units else 0)
    outdoor_kw_per_k = loss * np.repeat(outdoor, zones)
    return GreyBox(
        zones=zones,
        capacity_kwh_per_k=loss * np.repeat(hours, zones),
        conductance_kw_per_k=loss * (np.kron(within, np.eye(zones)) + between),
        outdoor_kw_per_k=outdoor_kw_per_k,
        heat_share=np.kron(np.array(heat)[:, None], served / served.sum(axis=0)),
        solar_m2=_SOLAR_M2_PER_KW_PER_K * loss * np.repeat(sun, zones),
        gain_kw=np.where(np.arange(nodes * zones) < zones, _GAIN_K * loss, 0.0),
        noise=FilterNoise(
            0.03, np.repeat([0.1, 0.05, 0.15][:nodes], zones), np.full(zones, _DISTURBANCE_K * loss)
        ),
    )
