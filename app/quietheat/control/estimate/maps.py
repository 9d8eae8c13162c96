"""How a unit differs from its heat and power maps, between the daily refits."""

from dataclasses import replace
from math import isnan

import numpy as np

from quietheat.control.estimate.applied import Applied
from quietheat.control.estimate.fits import TANK_RUN_STEPS, WEEKS_H, Filter, Unknown
from quietheat.control.learned import UnitRecord
from quietheat.control.pose.curves import Curves
from quietheat.units import Floats

# A datasheet is right to about a tenth, and typical frost takes about a tenth of the heat.
_SCALE = Unknown(1.0, 0.08, WEEKS_H, 0.4, 1.6)
_FROST_SHARE = Unknown(0.08, 0.06, 5 * WEEKS_H, 0.0, 0.35)
# Wide enough for a unit of another kind, such as one whose fan and pump draw half of its power.
_REOPENED_SD = 12.0
HEAT = Filter((_SCALE, _FROST_SHARE))
# Of full power: a pump and a controller that the map leaves out.
_FIXED_DRAW_SD = 0.02
# The scatter of a step's mean. A defrost falls whole into one step of several, so frost adds to it.
_READING_SD, _FROST_SD = 0.1, 0.25
# A defrost gives no heat for its own length, and takes back about this much more.
_DEFROST_LOSS = 1.7
# Two steps of a unit that cycles seldom agree so well. Far under the lowest speed, they do by chance.
_STEADY_SHARE, _LEAST_SHARE = 0.02, 0.6
# With the flow this far under its target, even a slow integral moves the speed by more than that in a step.
_SATURATED_K = 3.0


def at_end_stop(
    record: UnitRecord, applied: Applied, curves: Curves, ceiling: float, short_k: float
) -> Applied | None:
    """For a speed that was worked out from the power: the step as it must have been, if the maps cannot be right.

    A steady draw is steady running, and so between the lowest speed and the ceiling. It is at the ceiling if the flow
    stays far under its target, by ``short_k``. The COP is taken as the maps'.
    """
    speed = (
        ceiling if short_k > _SATURATED_K else float(np.clip(applied.modulation, curves.knots[0], ceiling))
    )
    steady = abs(applied.house_kw - record.house_kw) < _STEADY_SHARE * applied.house_kw
    # By the map as it stands, too: else each such step would lower the bar for the next.
    least_kw = _LEAST_SHARE * np.interp(speed, curves.knots, curves.knot_power_kw[0])
    if not (steady and applied.power_kw > least_kw and speed != applied.modulation > _LEAST_SHARE * speed):
        return None
    cop = np.interp(speed, curves.knots, curves.heat_table_kw[0] / curves.knot_power_kw[0])
    heat_kw = float(cop * applied.power_kw) if isnan(applied.heat_kw) else applied.heat_kw
    return replace(applied, modulation=speed, heat_kw=heat_kw)


def corrected(
    record: UnitRecord,
    applied: Applied,
    curves: Curves,
    frost: Floats,
    *,
    maybe_tank: bool = False,
    inferred: bool = False,
) -> UnitRecord:
    """After a step of steady space heating. ``curves`` are the maps' own, free of frost; ``frost`` is (K,).

    If the step may have been a tank's run that nothing reported, a surprising draw must outlast such a run to count.
    A speed that is ``inferred`` from the maps themselves cannot show a unit of another kind, or a first fixed draw.
    """
    heat, power, speed = record.heat, record.power, applied.modulation
    if not (heat and applied.certain and applied.tank_share == 0 and speed >= max(curves.knots[0], 0.1)):
        return record
    reopened_sd = 1.0 if inferred else _REOPENED_SD
    exposure, mapped_heat_kw, mapped_kw = (
        max(float(np.interp(speed, curves.knots, values)), 1e-6)
        for values in (frost, curves.heat_table_kw[0], curves.knot_power_kw[0])
    )
    share = applied.heat_kw / mapped_heat_kw
    if isnan(share):
        share = heat.mean[0] * (1 - _DEFROST_LOSS * applied.defrost_share)
    if not isnan(share):
        heat = replace(HEAT, reopened_sd=reopened_sd).corrected(
            HEAT.aged(heat, 1), np.array([1.0, -exposure]), share, _READING_SD + _FROST_SD * exposure
        )
    if applied.power_kw > 0 and not applied.defrost_share > 0:
        full_kw = float(curves.knot_power_kw.max())
        unknowns = Filter(
            (_SCALE, Unknown(0.0, _FIXED_DRAW_SD * full_kw, WEEKS_H, 0.0, full_kw)), reopened_sd
        )
        if maybe_tank:
            unknowns = replace(unknowns, lasting_steps=TANK_RUN_STEPS)
        power = unknowns.aged(power or unknowns.first(), 1)
        terms = np.array([mapped_kw, not inferred or power.mean[1] > 0])
        power = unknowns.corrected(power, terms, applied.power_kw, _READING_SD * mapped_kw)
    return record.model_copy(update={"heat": heat, "power": power})
