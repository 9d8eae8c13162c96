"""The unit without quietheat, set as well as it allows: left alone, in silent mode, set back, or on a timer.

Each is tuned with hindsight, on the very days that it is scored on. No installer could do better.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from quietheat.control.pose.schedule import comfort_band
from quietheat.control.site import Site
from quietheat.testbed.emulator.conditions import Conditions
from quietheat.testbed.inverter.home import Home
from quietheat.testbed.inverter.house import InverterHouse, Timers, cold_water_minutes
from quietheat.testbed.scenario import Scenario, step_starts
from quietheat.units import STEP_HOURS, STEPS_PER_DAY, Floats

DISCOMFORT_KH_PER_DAY = 2 / 7
COLD_WATER_MINUTES_PER_DAY = 15 / 7
SHIFT_STEP_K, MOST_STEPS = 0.25, 40
TANK_SETBACKS_K = (20.0, 10.0, 5.0, 0.0)
"""The deepest that keeps showers warm leaves the most to the timer."""
NIGHT_SETBACK = Timers(night_speed=1.0, night_offset_k=-3.0, tank_setback_k=None)

_FIRST_STEPS = -10
_FLOW_K_PER_ROOM_K = 2.5
"""Roughly; it only guides the search."""


def shifted(home: Home, shift_k: float) -> Home:
    return replace(home, settings=replace(home.settings, curve_shift_k=shift_k))


def lacking_k(short_k: Floats, kh_per_day: float = DISCOMFORT_KH_PER_DAY) -> float:
    """How much warmer a room that is so far short of its bound, step by step, must be to keep to that."""
    allowed_kh = kh_per_day * len(short_k) / STEPS_PER_DAY

    def excess_kh(rise_k: float) -> float:
        return STEP_HOURS * float(np.maximum(short_k - rise_k, 0).sum()) - allowed_kh

    return float(brentq(excess_kh, short_k.min() - 1, short_k.max()))


def lowest_shift_k(short_k_at: Callable[[float], Floats], first_steps: int = _FIRST_STEPS) -> float:
    """The lowest curve that leaves the room too cold for under 2 K·h a week; the highest, if none does."""
    too_low, enough, steps = -MOST_STEPS - 1, MOST_STEPS, first_steps
    while enough - too_low > 1:
        steps = min(max(steps, too_low + 1), enough - 1)
        rise_k = lacking_k(short_k_at(steps * SHIFT_STEP_K))
        too_low, enough = (steps, enough) if rise_k >= 0 else (too_low, steps)
        steps += round(rise_k * _FLOW_K_PER_ROOM_K / SHIFT_STEP_K)
    return enough * SHIFT_STEP_K


@dataclass(frozen=True)
class Tuner:
    """Its results are remembered, since each costs a few runs."""

    home: Home
    scenario: Scenario
    conditions: Conditions
    site: Site
    """For its comfort schedule, if the scenario follows it."""

    def tried(self, shift_k: float, timers: Timers | None = None) -> tuple[Floats, int]:
        """How far the room is under its lower bound in each scored step, and the minutes of cold water."""
        whole = self.scenario.with_learning
        house = InverterHouse(shifted(self.home, shift_k), self.conditions, "", timers)
        house.start(whole)
        min_c = np.full(whole.steps, house.band_c[0])
        if whole.scheduled:
            min_c = comfort_band(self.site, step_starts(whole.start, whole.steps), zones=1)[0][:, 0]
        short_k, cold_minutes = [], 0
        for index, bound_c in enumerate(min_c.tolist()):
            minutes = house.leave_alone(bound_c)
            if index >= whole.steps - self.scenario.steps:
                short_k.append(bound_c - sum(minute.room_c for minute in minutes) / len(minutes))
                cold_minutes += cold_water_minutes(minutes)
        return np.array(short_k), cold_minutes


@lru_cache(maxsize=64)
def own_shift_k(tuner: Tuner) -> float:
    return lowest_shift_k(lambda shift_k: tuner.tried(shift_k)[0])


@lru_cache(maxsize=64)
def silent_settings(tuner: Tuner) -> tuple[float, Timers]:
    """The curve's shift, and the timers."""
    tried, own_k = lru_cache(tuner.tried), own_shift_k(tuner)
    for setback_k in TANK_SETBACKS_K:
        timers = Timers(tank_setback_k=setback_k)
        if tried(own_k, timers)[1] <= COLD_WATER_MINUTES_PER_DAY * tuner.scenario.days:
            break
    return lowest_shift_k(lambda shift_k: tried(shift_k, timers)[0], round(own_k / SHIFT_STEP_K)), timers


@lru_cache(maxsize=64)
def setback_shift_k(tuner: Tuner) -> float:
    first_steps = round((own_shift_k(tuner) - NIGHT_SETBACK.night_offset_k / 2) / SHIFT_STEP_K)
    return lowest_shift_k(lambda shift_k: tuner.tried(shift_k, NIGHT_SETBACK)[0], first_steps)


def timer_settings(tuner: Tuner, first_minute: int, hours: float) -> tuple[float, Timers]:
    """The curve's shift that keeps the house warm through a nightly block; and the timers, the tank's among them."""
    silent_k, silent = silent_settings(tuner)
    timers = replace(silent, night_speed=1.0, block_minutes=(first_minute, round(60 * hours)))
    return lowest_shift_k(
        lambda shift_k: tuner.tried(shift_k, timers)[0], round(silent_k / SHIFT_STEP_K)
    ), timers
