"""The settings of each lever, and how a unit answers to them.

Under any lever but ``modulation`` the unit chases a flow temperature with its own controller:

    target = level + slope · (7 °C − outdoor) / 10 K + gain · (setting − the lever's neutral setting)

The three are learned (``estimate.unit_learning``). They start from the curve that would hold the modelled house.
"""

from collections.abc import Callable

import numpy as np

from quietheat.building.heat_pump import RATING_OUTDOOR_C
from quietheat.building.water import Water
from quietheat.control.learned import Fit, UnitRecord
from quietheat.control.pose.curves import Curves
from quietheat.control.site import Command, Lever
from quietheat.control.values import Levers
from quietheat.units import Floats

SETPOINT_STEP_K = 0.5
IN_CHARGE: tuple[Lever, ...] = ("quiet_level", "sg_ready")
"""Under these the unit is in charge of the room."""
_LOWEST_SETPOINT_C = 10.0
_NEUTRAL: dict[Lever, float] = {"flow_temp": 35.0, "room_setpoint": 21.0}
CURVE_ABOVE_BAND_K = 0.8
"""An installer's curve holds the room about this far above the band's lower bound."""
_RAISED_K = 4.0


def settings(command: Command, max_c: float) -> Floats:
    """What the lever can be set to, rising. For SG Ready, 1 is raised; a lever that only limits has one setting."""
    match command.lever:
        case "flow_temp":
            return np.arange(command.min_flow_c, command.highest_flow_c + 1, dtype=float)
        case "curve_offset":
            # A reply gives whole kelvin, so each of the unit's steps is asked for by the nearest.
            step_k = command.offset_step_k
            steps = np.arange(np.ceil(command.min_offset_k / step_k), command.max_offset_k // step_k + 1)
            return np.round(steps * step_k).astype(float)
        case "room_setpoint":
            return np.arange(_LOWEST_SETPOINT_C, max(max_c, _LOWEST_SETPOINT_C) + 1e-9, SETPOINT_STEP_K)
        case "sg_ready":
            return np.array([0.0, 1.0])
        case _:
            return np.zeros(1)


def setting_in(levers: Levers, lever: Lever, unit: int) -> float | None:
    """The setting that a command gave a unit; None if it was made for another lever."""
    match lever:
        case "flow_temp":
            return levers.flow_temp_c[unit] if levers.flow_temp_c else None
        case "curve_offset":
            return levers.curve_offset_k[unit] if levers.curve_offset_k else None
        case "room_setpoint":
            one_each = len(levers.room_setpoint_c) == len(levers.modulation)
            return levers.room_setpoint_c[unit] if one_each else max(levers.room_setpoint_c)
        case "sg_ready":
            return float(levers.sg_ready[unit] == "raised") if levers.sg_ready else None
        case _:
            return 0.0


def ceiling_in(levers: Levers, command: Command, unit: int, curves: Curves) -> float:
    """The highest modulation that a command allowed, in the first step of these curves."""
    if command.lever == "power_cap":
        return float(
            curves.modulation_for(curves.knot_power_kw[:1], np.array([[levers.power_cap_kw[unit]]]))[0, 0]
        )
    if command.lever == "modulation":
        return levers.modulation[unit]
    known = levers.quiet_level and levers.quiet_level[unit] < len(command.quiet_levels)
    return command.quiet_levels[levers.quiet_level[unit]] if levers.quiet_level and known else 1.0


def terms(lever: Lever, outdoor_c: Floats | float, setting: Floats | float) -> Floats:
    """What level, slope and gain multiply, along a last axis. Broadcasts."""
    colder = (RATING_OUTDOOR_C - np.asarray(outdoor_c)) / 10
    return np.stack(np.broadcast_arrays(1.0, colder, setting - _NEUTRAL.get(lever, 0.0)), axis=-1)


def target_c(record: UnitRecord, lever: Lever, outdoor_c: Floats | float, setting: Floats | float) -> Floats:
    parts = terms(lever, outdoor_c, setting)
    return parts @ record.answer.mean if record.answer else np.full(parts.shape[:-1], np.inf)


def first_answer(
    lever: Lever, water: Water, band_c: tuple[float, float], holding_kw: Callable[[float, float], float]
) -> Fit | None:
    """``holding_kw`` is the unit's heat that holds the house, given the outdoor and the indoor temperature."""
    if lever == "modulation":
        return None
    if lever == "flow_temp":
        return Fit(mean=(_NEUTRAL[lever], 0, 1), covariance=np.diag([0.5, 0, 0]).tolist())
    room_c = band_c[1] if lever == "power_cap" else _NEUTRAL.get(lever, band_c[0] + CURVE_ABOVE_BAND_K)
    mild_c, cold_c = (
        room_c + water.offset_k + water.steady_k_per_kw * holding_kw(outdoor_c, room_c)
        for outdoor_c in (RATING_OUTDOOR_C, RATING_OUTDOOR_C - 10)
    )
    slope_k = cold_c - mild_c
    gain, gain_sd = {"room_setpoint": (1 + slope_k / 10, 0.6), "sg_ready": (_RAISED_K, 2.0)}.get(
        lever, (1, 0.15)
    )
    spread = np.array([3.0, 0.3 * slope_k + 0.3, gain_sd])
    return Fit(mean=(mild_c, slope_k, gain), covariance=np.diag(spread**2).tolist())
