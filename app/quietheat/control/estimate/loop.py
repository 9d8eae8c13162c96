"""Follows one unit's water and regulator (see ``building.unit``), by the flow and the speed that it reaches.

Both are linear in what is unknown of them, with lead the model's own lift of the water over the room:

    flow   = room + offset + scale · lead + water's disturbance
    target = flow + Σ lead[i] · (speed − integral[i]) + regulator's disturbance

The second holds only while the unit is free to follow. At a ceiling, or standing, it gives a bound.
With no flow reading, it alone cannot tell offset, scale and leads apart. Of those, only the scale is then learned.

The flow is read at an instant, and the heat is a step's mean. So they show the scale only while the unit runs evenly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from quietheat.building.heat_pump import RATING_OUTDOOR_C
from quietheat.building.unit import curve_terms
from quietheat.building.water import Water
from quietheat.control.estimate.applied import Applied
from quietheat.control.estimate.fits import TANK_RUN_STEPS, WEEKS_H, Filter, Unknown
from quietheat.control.learned import Fit, Order, UnitRecord
from quietheat.control.levers.base import CurveGuess
from quietheat.control.pose.curves import regulator_of
from quietheat.units import Floats

# The filter's unknowns, in order. The curve's three follow them.
_DISTURBANCE, _OFFSET, _SCALE, _REGULATOR_DISTURBANCE, _QUICK, _SLOW = range(6)
# Each is about as large as the error of a flow reading against the model. A disturbance lasts about one cycle.
_DISTURBANCE_K = Unknown(0.0, 1.5, 2.0, -10, 10)
_OFFSET_K = Unknown(0.0, 1.5, WEEKS_H, -8, 8)
# An installer's design flow, heat loss and unit size are each uncertain by a fifth or so.
_SCALE_SHARE = Unknown(1.0, 0.35, WEEKS_H, 0.3, 3.0)
# Known regulators give 0.04 to 0.1 of full speed for a kelvin, so the two leads add up to 10 to 25 K.
_LEAD_K = Unknown(7.0, 5.0, WEEKS_H, 1.0, 20.0)
# Installers commonly set a curve within this of what the house needs.
_CURVE_SD_K = 3.0
WATER = Filter((_DISTURBANCE_K, _OFFSET_K, _SCALE_SHARE))
# Of a flow reading against the model, in even running.
_FLOW_SD_K = 1.0
# Units cycle within 2 to 3 K of their target.
_STEADY_SD_K, _CYCLING_SD_K = 1.5, 2.5
# Of the heat: a larger change from one step to the next may be a run for the tank.
_EVEN_SHARE = 0.25
# Of full speed: a step's mean this near an end stop has touched it.
_AT_END_STOP = 0.04
# A speed that is worked out from the power and an unread flow can be as low as this share of the true one.
_UNREAD_SHARE = 0.7


def loop_filter(
    water: Water, guess: CurveGuess | None, holding_kw: Callable[[float, float], float]
) -> Filter:
    """``holding_kw`` is the unit's heat that holds the house, given the outdoor and the indoor temperature."""
    curve = (Unknown(0, 0, WEEKS_H), Unknown(0, 0, WEEKS_H), Unknown(1, 0, WEEKS_H))
    if guess:
        mild_c, cold_c = (
            guess.room_c + water.offset_k + water.steady_k_per_kw * holding_kw(outdoor_c, guess.room_c)
            for outdoor_c in (RATING_OUTDOOR_C, RATING_OUTDOOR_C - 10)
        )
        curve = (
            Unknown(mild_c, _CURVE_SD_K, WEEKS_H, 5, 75),
            Unknown(cold_c - mild_c, _CURVE_SD_K / 2, WEEKS_H, 0, 20),
            Unknown(guess.gain, guess.gain_sd, WEEKS_H, 0.5, 10),
        )
    return Filter((*WATER.unknowns, _DISTURBANCE_K, _LEAD_K, _LEAD_K, *curve))


def for_new_water(fit: Fit, first: Fit) -> Fit:
    """What corrected the old water is dropped. The regulator is still the same, but as uncertain as at first."""
    count = len(WATER.unknowns)
    return Fit(mean=(*first.mean[:count], *fit.mean[count:]), covariance=first.covariance)


def taken_over(record: UnitRecord, first: Fit) -> Fit:
    """The first guess, with what an earlier release had learned of the water and of the unit's curve."""
    mean = list(first.mean)
    mean[_OFFSET] = min(max(record.bias_k, _OFFSET_K.low), _OFFSET_K.high)
    if record.answer and first.covariance[-2][-2]:
        mean[-3:] = record.answer.mean
    return Fit(mean=mean, covariance=first.covariance)


@dataclass(frozen=True)
class Seen:
    """The step that just ended."""

    applied: Applied
    lowest: float
    """The unit's lowest speed."""
    full_heat_kw: float
    order: Order | None
    """None if it is not known what the unit chased."""
    neutral: float
    outdoor_c: float
    indoor_c: float
    flow_c: float
    """NaN unless it is a reading of the house's circuit with its pump running."""
    steps: int
    speed_is_read: bool
    flow_is_read: bool

    def at_ceiling(self, ceiling: float) -> bool:
        """Or it may be."""
        read = self.speed_is_read or self.flow_is_read
        return self.applied.modulation >= (ceiling - _AT_END_STOP if read else _UNREAD_SHARE * ceiling)


def _after_flow(unknowns: Filter, fit: Fit, lead_k: float, read_k: float, swing_k: float) -> Fit:
    """``read_k`` is the flow reading, less that of the model's water once it has cooled down.

    ``swing_k`` is 0 in even running; else how far the flow at an instant may lie from what the step's heat gives.
    """
    terms = np.zeros(len(fit.mean))
    terms[[_DISTURBANCE, _OFFSET, _SCALE]] = 1, 1, lead_k
    if not swing_k:
        return unknowns.corrected(fit, terms, read_k, _FLOW_SD_K)
    terms[_SCALE] = 0
    return unknowns.corrected(fit, terms, read_k - lead_k * fit.mean[_SCALE], swing_k)


def _linearised(
    terms: Floats, fit: Fit, spare_k: float, water: Water, seen: Seen, maybe_tank: bool
) -> tuple[Floats, bool]:
    """The regulator's terms at the speed that was expected, and whether the unit ran steadily.

    At the speed that was seen, its noise would shrink every gain. So would the water's lift by the heat that was seen,
    if no flow reading corrects it: that holds every cycle and unreported tank run. The target's own lift stands in.
    """
    speed = max(seen.applied.modulation, seen.lowest)
    asked_lift_k = terms[_SCALE] + spare_k / fit.mean[_SCALE]
    k_per_speed = (water.fast_k_per_kw + water.step_k_per_kw) / 2 * seen.full_heat_kw
    by_speed = np.zeros_like(terms)
    by_speed[[_SCALE, _QUICK, _SLOW]] = k_per_speed, 1, 1
    expected = float(np.clip(speed + spare_k / (by_speed @ fit.mean), seen.lowest, 1))
    terms = terms + (expected - speed) * by_speed
    steady = min(seen.applied.modulation, expected) >= seen.lowest + _AT_END_STOP and not maybe_tank
    if not steady:  # the swing of a cycle tells where the water lies, and nothing of the gains
        terms[by_speed > 0] = 0
    if not seen.flow_is_read:
        terms[[_OFFSET, _SCALE, _QUICK, _SLOW]] = 0, max(asked_lift_k, 0), 0, 0
    return terms, steady


def followed(record: UnitRecord, unknowns: Filter, water: Water, seen: Seen) -> UnitRecord:
    """``water`` is the model's own."""
    assert record.loop
    applied, order, before_k = seen.applied, seen.order, record.stored_k
    stored_k = water.stored_after_k(before_k, record.house_kw, max(seen.steps - 1, 0))
    stored_k = water.stored_after_k(stored_k, applied.house_kw)
    fit, fast_k = unknowns.aged(record.loop, seen.steps), water.fast_k_per_kw * applied.house_kw
    cold_c, regulator = seen.indoor_c + water.offset_k, regulator_of(record)
    change_kw = abs(applied.house_kw - record.house_kw)
    if tank_unread := isnan(applied.hot_water_share):
        unknowns = replace(unknowns, lasting_steps=TANK_RUN_STEPS)
    maybe_tank = tank_unread and change_kw > _EVEN_SHARE * applied.house_kw
    if not isnan(seen.flow_c):
        cycled = 0 < applied.modulation < seen.lowest - _AT_END_STOP
        swing_k = max(_CYCLING_SD_K, water.step_k_per_kw * change_kw) if cycled or maybe_tank else 0.0
        fit = _after_flow(unknowns, fit, stored_k + fast_k, seen.flow_c - cold_c, swing_k)

    speed = max(applied.modulation, seen.lowest) * applied.running
    idle_steps = 0
    if order:
        speed, lift_k = max(applied.modulation, seen.lowest), (before_k + stored_k) / 2 + fast_k
        curve = curve_terms(seen.outdoor_c, order.setting - seen.neutral)
        terms = np.array([1, 1, lift_k, 1, *(speed - regulator.integrals), *-curve])
        spare_k = -cold_c - terms @ fit.mean  # of the target, over what this speed needs
        busy = applied.tank_share or applied.defrost or applied.defrost_share > 0
        free = order.on and applied.known and not busy
        idle_steps = (record.idle_steps + 1) * (free and not applied.running)
        held = seen.at_ceiling(order.ceiling) and spare_k > 0
        if free and not held and (applied.modulation > 0 or spare_k > 0):
            terms, steady = _linearised(terms, fit, spare_k, water, seen, maybe_tank)
            sd_k = _STEADY_SD_K if steady or record.stalled else _CYCLING_SD_K
            fit = unknowns.corrected(fit, terms, terms @ fit.mean + spare_k, sd_k)
        else:
            speed += spare_k / regulator.leads_k.sum()
    integrals = regulator.after(speed, seen.lowest).integrals.tolist()
    return record.model_copy(
        update={
            "stored_k": stored_k,
            "house_kw": applied.house_kw,
            "loop": fit,
            "integrals": tuple(integrals),
            "idle_steps": idle_steps,
        }
    )
