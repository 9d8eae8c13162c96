"""A first model for a house with no log, from what an installer knows.

It need only be near enough for the filter's disturbance to absorb the rest, until the site has a history.
"""

from dataclasses import replace

import numpy as np

from quietheat.building.fit_maps import PER_K_RANGE
from quietheat.building.heat_pump import RATING_OUTDOOR_C, UnitMap
from quietheat.building.model import BuildingModel
from quietheat.building.templates import (
    EMITTERS,
    EmitterName,
    typical_heat_map,
    typical_house,
    typical_power_map,
)
from quietheat.errors import InputError

# The fixed draw is set so that the unit keeps this share of its COP at its slowest, within usual bounds.
_SLOWEST_COP_SHARE = 0.7
_FIXED_POWER_RANGE = (0.15, 0.3)
_MOST_BELOW_K = 32.0  # a map is flat below -25 °C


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
) -> BuildingModel:
    """A three-node grey box driven by modulation, with heat and power maps.

    `design_heat_loss_kw` holds the house at `design_indoor_c` when it is `design_outdoor_c` outside.
    `unit_heat_kw` and `cop` are the unit's at full speed and 7 °C outdoors; the default COP is typical.
    `unit_design_heat_kw` is its output at full speed and `design_outdoor_c`; left out, it falls as is typical.
    """
    if emitter not in EMITTERS:
        raise InputError(f"emitter: must be one of {', '.join(EMITTERS)}")
    cop = EMITTERS[emitter].cop if cop is None else cop
    span_k = design_indoor_c - design_outdoor_c
    for name, value, low, high in (
        ("design heat loss in kW", design_heat_loss_kw, 0.2, 500),
        ("the unit's heat output in kW", unit_heat_kw, 0.2, 500),
        ("design indoor minus outdoor temperature in K", span_k, 5, 80),
        ("minimum modulation", min_modulation, 0, 1),
        ("COP", cop, 1, 8),
    ):
        if not low <= value <= high:
            raise InputError(f"{name}: must lie between {low:g} and {high:g}, not {value:g}")
    heat = typical_heat_map(unit_heat_kw)
    if unit_design_heat_kw is not None:
        heat = _through(heat, design_outdoor_c, unit_design_heat_kw)
    slowest = min(min_modulation, 0.9)
    draw_share = np.interp(slowest, heat.modulation, heat.kw) / unit_heat_kw / _SLOWEST_COP_SHARE
    fixed_share = float(np.clip((draw_share - slowest) / (1 - slowest), *_FIXED_POWER_RANGE))
    power = typical_power_map(unit_heat_kw / cop, fixed_share)
    return BuildingModel(
        typical_house(design_heat_loss_kw / span_k, emitter), "modulation", (heat,), (power,)
    )


def _through(heat: UnitMap, outdoor_c: float, full_kw: float) -> UnitMap:
    """The map that gives this output at full speed in this weather, as far as a slope that a fit allows can."""
    below_k = min(RATING_OUTDOOR_C - outdoor_c, _MOST_BELOW_K)
    if below_k < 1:
        return heat
    lost_share = (heat.kw[-1] - full_kw) / (heat.kw[-1] - heat.kw[0])
    return replace(heat, per_k=float(np.clip(lost_share / below_k, *PER_K_RANGE)))
