"""Typical houses, emitters and units: where a fit starts, and what it leans on where a log is silent.

The figures are round engineering values for a masonry house and an inverter-driven air-to-water unit.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import block_diag

from quietheat.building.greybox import FilterNoise, GreyBox
from quietheat.building.heat_pump import UnitMap
from quietheat.building.water import Water

EmitterName = Literal["floor", "radiators"]


@dataclass(frozen=True)
class Emitter:
    hours: float
    """Its heat capacity over its conductance to the room."""
    link: float
    """That conductance, as a multiple of the heat loss."""
    cop: float
    """Of the whole unit at full speed, 7 °C outdoors and `flow_c`."""
    flow_c: float
    """Its usual design flow temperature, which is also one at which EN 14511 rates units."""
    exponent: float
    """Its output grows with this power of its lead over the room (EN 1264, EN 442)."""
    fast_share: float
    """The part of the flow's lead that follows the heat at once: half the spread, and pipe to surface."""


EMITTERS: dict[EmitterName, Emitter] = {
    "floor": Emitter(hours=4.0, link=4.0, cop=3.8, flow_c=35.0, exponent=1.1, fast_share=0.4),
    "radiators": Emitter(hours=0.6, link=1.2, cop=3.0, flow_c=45.0, exponent=1.3, fast_share=0.15),
}

# The median Keymark COP falls from 4.8 at W35 to 2.9 at W55: 2.5 % a kelvin, most of it as more power.
HEAT_PER_FLOW_K = -0.005
POWER_PER_FLOW_K = 0.02
USUAL_COP = 3.0
"""Of a unit of which only the power is known. Its water is then in kilowatts of heat at this COP."""
# A unit is usually sized so that the design load is this share of its output at 7 °C.
_DESIGN_SHARE = 0.65
# An emitter's curve is taken as the straight line through the design load and this share of it.
_USUAL_LOAD_SHARE = 0.4
ROOM_C = 20.0
"""The room temperature that emitters are rated at."""

# Heat capacities in hours of the heat loss; conductances and the aperture as multiples of it.
_ROOM_HOURS = 8.0
_MASS_HOURS = 50.0
_MASS_LINK = 6.0
_ZONE_LINK = 0.5
_SOLAR_M2_PER_KW_PER_K = 25.0
_GAIN_K = 1.5
_DISTURBANCE_K = 0.4


def typical_heat_map(full_kw: float, flow_c: float = 35.0) -> UnitMap:
    """Output falls by about 2.5 % a kelvin of colder air; the compressor's losses end up in the water."""
    return UnitMap((0.0, 1.0), (0.07 * full_kw, full_kw), 0.025, HEAT_PER_FLOW_K, flow_c)


def typical_power_map(full_kw: float, flow_c: float = 35.0) -> UnitMap:
    """The draw hardly changes with the weather, and grows faster than the speed.

    A slow compressor leaves the coils oversized and so lifts the heat less far. The COP at half speed is a
    quarter above that at full speed; below that, fan, pump and electronics eat most of the further gain.
    """
    return UnitMap((0.0, 0.5, 1.0), (0.04 * full_kw, 0.43 * full_kw, full_kw), 0.0, POWER_PER_FLOW_K, flow_c)


def design_water(design_heat_kw: float, design_lead_k: float, emitter: EmitterName) -> Water:
    """The water of emitters that give that heat when the flow is that much warmer than the room."""
    kind = EMITTERS[emitter]
    slope = (1 - _USUAL_LOAD_SHARE ** (1 / kind.exponent)) / (1 - _USUAL_LOAD_SHARE)
    k_per_kw = slope * design_lead_k / design_heat_kw
    fast_k_per_kw = kind.fast_share * k_per_kw
    return Water(fast_k_per_kw, k_per_kw - fast_k_per_kw, kind.hours, (1 - slope) * design_lead_k)


def typical_water(full_heat_kw: float, emitter: EmitterName = "floor") -> Water:
    """For a unit of which only the output at full speed and 7 °C is known."""
    return design_water(_DESIGN_SHARE * full_heat_kw, EMITTERS[emitter].flow_c - ROOM_C, emitter)


def typical_house(
    loss_kw_per_k: float,
    emitter: EmitterName,
    nodes: int = 3,
    zones: int = 1,
    units: int = 1,
    emitter_kw_per_k: float | None = None,
) -> GreyBox:
    """Each zone has a room, then the building's mass, then the emitter; with fewer nodes they merge."""
    kind, loss = EMITTERS[emitter], loss_kw_per_k / zones
    link = kind.link if emitter_kw_per_k is None else emitter_kw_per_k / loss_kw_per_k
    hours, links, outdoor, heat, sun = {
        1: ([_ROOM_HOURS + _MASS_HOURS], [], [1.0], [1.0], [1.0]),
        2: ([_ROOM_HOURS, _MASS_HOURS], [_MASS_LINK], [0.8, 0.2], [0.5, 0.5], [0.5, 0.5]),
        3: (
            [_ROOM_HOURS, _MASS_HOURS, kind.hours * link],
            [_MASS_LINK, link],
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
