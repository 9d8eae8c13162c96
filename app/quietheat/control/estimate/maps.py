"""How a unit differs from its heat and power maps, between the daily refits."""

from math import isnan

import numpy as np

from quietheat.control.estimate.applied import Applied
from quietheat.control.estimate.fits import WEEKS_H, Filter, Unknown
from quietheat.control.learned import UnitRecord
from quietheat.control.pose.curves import Curves
from quietheat.units import Floats

# A datasheet is right to about a tenth, and typical frost takes about a tenth of the heat.
_SCALE = Unknown(1.0, 0.08, WEEKS_H, 0.4, 1.6)
_FROST_SHARE = Unknown(0.08, 0.06, 5 * WEEKS_H, 0.0, 0.35)
HEAT = Filter((_SCALE, _FROST_SHARE))
# Of full power: a pump and a controller that the map leaves out.
_FIXED_DRAW_SD = 0.02
# The scatter of a step's mean. A defrost falls whole into one step of several, so frost adds to it.
_READING_SD, _FROST_SD = 0.1, 0.25
# A defrost gives no heat for its own length, and takes back about this much more.
_DEFROST_LOSS = 1.7


def corrected(record: UnitRecord, applied: Applied, curves: Curves, frost: Floats) -> UnitRecord:
    """After a step of steady space heating. ``curves`` are the maps' own, free of frost; ``frost`` is (K,)."""
    heat, power, speed = record.heat, record.power, applied.modulation
    if not (heat and applied.certain and applied.tank_share == 0 and speed >= max(curves.knots[0], 0.1)):
        return record
    exposure, mapped_heat_kw, mapped_kw = (
        max(float(np.interp(speed, curves.knots, values)), 1e-6)
        for values in (frost, curves.heat_table_kw[0], curves.knot_power_kw[0])
    )
    share = applied.heat_kw / mapped_heat_kw
    if isnan(share):
        share = heat.mean[0] * (1 - _DEFROST_LOSS * applied.defrost_share)
    if not isnan(share):
        heat = HEAT.corrected(
            HEAT.aged(heat, 1), np.array([1.0, -exposure]), share, _READING_SD + _FROST_SD * exposure
        )
    if applied.power_kw > 0 and not applied.defrost_share > 0:
        full_kw = float(curves.knot_power_kw.max())
        unknowns = Filter((_SCALE, Unknown(0.0, _FIXED_DRAW_SD * full_kw, WEEKS_H, 0.0, full_kw)))
        power = unknowns.aged(power or unknowns.first(), 1)
        power = unknowns.corrected(
            power, np.array([mapped_kw, 1.0]), applied.power_kw, _READING_SD * mapped_kw
        )
    return record.model_copy(update={"heat": heat, "power": power})
