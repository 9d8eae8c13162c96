"""A first model for a house with no log, from what an installer knows.

It need only be near enough for the filter's disturbance to absorb the rest, until the site has a history.
"""

from dataclasses import replace

import numpy as np

from quietheat.building.checks import heating_response
from quietheat.building.fit_maps import PER_K_RANGE
from quietheat.building.heat_pump import RATING_OUTDOOR_C, UnitMap
from quietheat.building.model import BuildingModel
from quietheat.building.templates import (
    EMITTERS,
    ROOM_C,
    USUAL_COP,
    EmitterName,
    design_water,
    typical_heat_map,
    typical_house,
    typical_power_map,
)
from quietheat.errors import InputError

_MOST_BELOW_K = 32.0  # a map is flat below -25 °C
_LEAST_KW = 0.2


def first_model(
    *,
    design_heat_loss_kw: float,
    unit_heat_kw: float,
    emitter: EmitterName = "floor",
    design_outdoor_c: float = -10.0,
    design_indoor_c: float = 20.0,
    min_modulation: float = 0.25,
    cop: float | None = None,
    unit_design_heat_kw: float | None = None,
    design_flow_c: float | None = None,
) -> BuildingModel:
    """A three-node grey box driven by modulation, with an inverter unit's heat and power maps, and its water.

    `design_heat_loss_kw` holds the house at `design_indoor_c` when it is `design_outdoor_c` outside, for which
    the emitters need `design_flow_c`. Modulation is the share of full compressor speed.

    `unit_heat_kw` and `cop` are the unit's at full speed, 7 °C outdoors and the emitter's usual flow
    temperature, whatever the design's: 35 °C for a floor, 45 °C for radiators. `unit_design_heat_kw` is its
    output at full speed, `design_outdoor_c` and `design_flow_c`. What is left out is typical.
    """
    if emitter not in EMITTERS:
        raise InputError(f"emitter: must be one of {', '.join(EMITTERS)}")
    kind = EMITTERS[emitter]
    cop = kind.cop if cop is None else cop
    design_flow_c = design_indoor_c + kind.flow_c - ROOM_C if design_flow_c is None else design_flow_c
    span_k = design_indoor_c - design_outdoor_c
    for name, value, low, high in (
        ("design heat loss in kW", design_heat_loss_kw, _LEAST_KW, 500),
        ("the unit's heat output in kW", unit_heat_kw, _LEAST_KW, 500),
        ("design indoor minus outdoor temperature in K", span_k, 5, 80),
        ("minimum modulation", min_modulation, 0, 1),
        ("COP", cop, 1, 8),
        ("design flow temperature in °C", design_flow_c, design_indoor_c + 5, 80),
    ):
        if not low <= value <= high:
            raise InputError(f"{name}: must lie between {low:g} and {high:g}, not {value:g}")
    heat = typical_heat_map(unit_heat_kw, kind.flow_c)
    if unit_design_heat_kw is not None:
        heat = _through(heat, design_outdoor_c, unit_design_heat_kw / float(heat.flow_factor(design_flow_c)))
    power = typical_power_map(unit_heat_kw / cop, kind.flow_c)
    water = design_water(design_heat_loss_kw, design_flow_c - design_indoor_c, emitter)
    house = typical_house(design_heat_loss_kw / span_k, emitter, emitter_kw_per_k=1 / water.slow_k_per_kw)
    return BuildingModel(house, "modulation", (heat,), (power,), (water,))


def with_design_water(
    model: BuildingModel,
    emitter: EmitterName,
    design_flow_c: float,
    design_outdoor_c: float,
    power_maps: tuple[UnitMap, ...],
) -> BuildingModel:
    """A fitted model with the water of emitters that need that flow to hold 20 °C in that weather.

    The units share the load as they do at equal drive. `power_maps` size those that the model says nothing of.
    """
    kw_per_drive = [USUAL_COP if model.driven_by == "power_kw" else 1.0] * model.units
    if model.driven_by == "modulation" and not model.uses_heat_map:
        cop = 1.0 if model.heat_maps else USUAL_COP
        maps = model.heat_maps or model.power_maps or power_maps
        kw_per_drive = [cop * float(each.running(1.0, design_outdoor_c)) for each in maps]
    drive = (ROOM_C - design_outdoor_c) / float(heating_response(model, 24 * 3650).sum(axis=1).mean())
    waters = (
        design_water(max(drive * kw, _LEAST_KW), design_flow_c - ROOM_C, emitter) for kw in kw_per_drive
    )
    return replace(model, waters=tuple(waters))


def _through(heat: UnitMap, outdoor_c: float, full_kw: float) -> UnitMap:
    """The map that gives this output at full speed in this weather, as far as a slope that a fit allows can."""
    below_k = min(RATING_OUTDOOR_C - outdoor_c, _MOST_BELOW_K)
    if below_k < 1:
        return heat
    lost_share = (heat.kw[-1] - full_kw) / (heat.kw[-1] - heat.kw[0])
    return replace(heat, per_k=float(np.clip(lost_share / below_k, *PER_K_RANGE)))
