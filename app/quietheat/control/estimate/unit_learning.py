"""Follows one unit from call to call: its water, how it differs from its maps, and how it answers to the lever.

Daily refits learn the maps. This learns what cannot wait a day, or depends on the command, by recursive least squares.
"""

from dataclasses import dataclass
from math import isnan

import numpy as np

from quietheat.control.estimate.applied import Applied
from quietheat.control.learned import Fit, UnitRecord
from quietheat.control.pose.curves import Curves, Unit
from quietheat.control.pose.lever import IN_CHARGE, terms
from quietheat.control.pose.water import Loop
from quietheat.control.site import Lever
from quietheat.units import STEP_MINUTES, Floats

_FIRST_STEP = np.zeros(1, dtype=np.int64)
# Typical frost takes about a tenth of the heat. A map that was fitted with no eye for frost holds that already.
_USUAL_FROST_SHARE = 0.08
_HEAT_SD = np.array([0.08, 0.06])
_HEAT_DRIFT = np.array([0.003, 0.001])
# Like the drift: of the scale, and of the fixed draw as a share of full power.
_POWER_SD = np.array([0.05, 0.005])
_POWER_DRIFT = np.array([0.003, 0.0002])
# A unit that draws this many times what is expected is of another kind than its map, such as one with a large fan.
_OTHER_KIND = 1.5
_OTHER_KIND_SD = 0.3
_SCALE_RANGE = (0.6, 1.6)
# A defrost gives no heat for its own length, and takes back about this much more.
_DEFROST_LOSS = 1.7

# The shares of a flow reading's surprise that go to the emitter's state and to the lasting bias.
_STORED_GAIN = 0.7
_BIAS_GAIN = 0.1
_MOST_SURPRISE_K = 6.0
_ANSWER_DRIFT = np.array([0.15, 0.02, 0.005])
_ANSWER_SD_K = 1.2
_AT_LIMIT = 0.03
_IDLE_STEPS = 2
_TRIM_K, _TRIM_KEPT, _MOST_TRIM_K = 0.6, 0.98, 1.0
_MOST_DEBT_K_MINUTES = 600.0


@dataclass(frozen=True)
class Asked:
    """What the lever said in the step that just ended."""

    lever: Lever
    setting: float
    ceiling: float
    """The highest modulation that a cap or a quiet level allowed."""
    outdoor_c: float
    modulation: float
    """What the unit was expected to do."""


def first_heat_fit(unit: Unit, before: Fit | None = None) -> Fit:
    """For new maps. What was learned of frost stays."""
    frost_share = before.mean[1] if before else _USUAL_FROST_SHARE * unit.knows_water
    return Fit(mean=(1.0, frost_share), covariance=np.diag(_HEAT_SD**2).tolist())


def _updated(fit: Fit, parts: Floats, seen: float, sd: float, drift: Floats) -> tuple[Floats, Floats]:
    mean, covariance = np.array(fit.mean), np.array(fit.covariance)
    covariance += np.diag(np.where(np.diag(covariance) > 0, drift**2, 0))
    cross = covariance @ parts
    variance = parts @ cross + sd**2
    surprise = np.clip(seen - parts @ mean, -3 * np.sqrt(variance), 3 * np.sqrt(variance))
    return mean + cross * surprise / variance, covariance - np.outer(cross, cross) / variance


def corrected(record: UnitRecord, applied: Applied, curves: Curves, frost: Floats) -> UnitRecord:
    """Heat, frost and power, from a step of steady space heating.

    ``curves`` are the maps' own, free of frost; ``frost`` is (K,).
    """
    if not (record.heat and applied.certain and applied.tank_share == 0):
        return record
    if applied.modulation < max(curves.knots[0], 0.1):
        return record
    speed, update = np.array([applied.modulation]), dict[str, object]()
    exposure = float(np.interp(applied.modulation, curves.knots, frost))
    share = applied.heat_kw / max(float(curves.heat_kw(_FIRST_STEP, speed)[0]), 1e-6)
    if isnan(share):
        share = record.heat.mean[0] * (1 - _DEFROST_LOSS * applied.defrost_share)
    if not isnan(share):
        # A defrost falls whole into one step of several, so in frost single readings scatter widely.
        parts, sd = np.array([1.0, -exposure]), 0.08 + 0.25 * exposure
        mean, covariance = _updated(record.heat, parts, share, sd, _HEAT_DRIFT)
        mean = np.clip(mean, (_SCALE_RANGE[0], 0), (_SCALE_RANGE[1], 0.35))
        update["heat"] = Fit(mean=mean.tolist(), covariance=covariance.tolist())
    if applied.power_kw > 0 and not applied.defrost_share > 0:
        mapped_kw = max(float(curves.power_kw(_FIRST_STEP, speed)[0]), 1e-6)
        update["power"] = _power_fit(
            record.power, applied.power_kw, mapped_kw, float(curves.knot_power_kw.max())
        )
    return record.model_copy(update=update)


def _power_fit(fit: Fit | None, power_kw: float, mapped_kw: float, full_kw: float) -> Fit:
    units, parts = np.array([1, full_kw]), np.array([mapped_kw, 1.0])
    fit = fit or Fit(mean=(1.0, 0.0), covariance=np.diag((_POWER_SD * units) ** 2).tolist())
    if power_kw > _OTHER_KIND * (parts @ fit.mean):
        fit = Fit(mean=fit.mean, covariance=np.diag((_OTHER_KIND_SD * units) ** 2).tolist())
    mean, covariance = _updated(fit, parts, power_kw, 0.1 * mapped_kw, _POWER_DRIFT * units)
    return Fit(
        mean=np.clip(mean, (0.3, 0), (_SCALE_RANGE[1], full_kw)).tolist(), covariance=covariance.tolist()
    )


def warmed(
    record: UnitRecord, unit: Unit, heats_kw: list[float], indoor_c: float, flow_c: float
) -> UnitRecord:
    """The water after steps with this heat. ``flow_c`` is NaN unless it is a reading of the house's circuit."""
    water, stored_k, bias_k = unit.water, record.stored_k, record.bias_k
    for heat_kw in heats_kw:
        stored_k = water.keep * stored_k + (1 - water.keep) * water.slow_k_per_kw * heat_kw
    if not isnan(flow_c):
        modelled_c = Loop(water, stored_k, indoor_c + water.offset_k + bias_k).now_c(heats_kw[-1])
        surprise_k = min(max(flow_c - modelled_c, -_MOST_SURPRISE_K), _MOST_SURPRISE_K)
        stored_k, bias_k = stored_k + _STORED_GAIN * surprise_k, bias_k + _BIAS_GAIN * surprise_k
    return record.model_copy(update={"stored_k": stored_k, "bias_k": bias_k, "house_kw": heats_kw[-1]})


def trimmed(record: UnitRecord, asked: Asked, applied: Applied, lowest: float) -> UnitRecord:
    """Integral action on the speed, which rests while the unit is at the end of its range that it is pushed to."""
    short = asked.modulation - applied.modulation
    at_end = (
        applied.modulation >= asked.ceiling - _AT_LIMIT
        if short > 0
        else applied.modulation <= lowest + _AT_LIMIT
    )
    if at_end or not (applied.known and applied.running and asked.modulation) or applied.tank_share:
        return record
    trim_k = np.clip(_TRIM_KEPT * record.trim_k + _TRIM_K * short, -_MOST_TRIM_K, _MOST_TRIM_K)
    return record.model_copy(update={"trim_k": float(trim_k)})


def indebted(record: UnitRecord, asked: Asked, applied: Applied, mean_flow_c: float) -> UnitRecord:
    """The unit's degree minutes, as far as they can be told from outside."""
    debt = 0.0
    if record.answer and (applied.running or applied.tank_share):
        short_k = float(terms(asked.lever, asked.outdoor_c, asked.setting) @ record.answer.mean) - mean_flow_c
        debt = min(max(record.debt_k_minutes + STEP_MINUTES * short_k, 0.0), _MOST_DEBT_K_MINUTES)
    return record.model_copy(update={"debt_k_minutes": debt})


def answered(record: UnitRecord, asked: Asked, applied: Applied, lowest: float, flow_c: float) -> UnitRecord:
    """What the unit chased, by the flow that it reached. At an end of its range that is only a bound."""
    if record.answer is None or not applied.known or applied.tank_share or applied.defrost_share > 0:
        return record
    parts = terms(asked.lever, asked.outdoor_c, asked.setting)
    expected_c = float(parts @ record.answer.mean)
    if applied.modulation >= asked.ceiling - _AT_LIMIT:
        if expected_c > flow_c + 0.5:
            return record
        flow_c += 1
    elif (
        applied.modulation <= lowest + _AT_LIMIT and asked.lever not in IN_CHARGE
    ):  # else its cycles average out
        starting = not applied.running and record.unheeded_steps < _IDLE_STEPS
        if expected_c < flow_c + 1 or starting:
            return record
    mean, covariance = _updated(record.answer, parts, flow_c, _ANSWER_SD_K, _ANSWER_DRIFT)
    if asked.lever == "flow_temp":
        mean[0] = np.clip(mean[0], 30, 40)
    mean = np.clip(mean, (5, 0, 0.5), (75, 20, 10))
    return record.model_copy(update={"answer": Fit(mean=mean.tolist(), covariance=covariance.tolist())})
