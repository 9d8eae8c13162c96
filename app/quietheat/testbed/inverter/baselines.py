"""The unit without quietheat, set as well as its own settings allow: left alone, and in silent mode.

Each is tuned with hindsight on the very days that it is scored on, which no installer could do better.
"""

from collections.abc import Callable
from dataclasses import replace

from quietheat.testbed.inverter.home import Home
from quietheat.testbed.loop import Run

DISCOMFORT_KH_PER_DAY = 2 / 7
COLD_WATER_MINUTES_PER_DAY = 15 / 7
SHIFT_RANGE_K, SHIFT_STEP_K = (-8.0, 8.0), 0.25
TANK_SETBACKS_K = (20.0, 10.0, 5.0, 0.0)


def shifted(home: Home, shift_k: float) -> Home:
    return replace(home, settings=replace(home.settings, curve_shift_k=shift_k))


def lowest_shift_k(run_at: Callable[[float], Run]) -> float:
    """The lowest curve that leaves the house too cold for under 2 K·h a week; the highest if none does."""
    too_low, enough = SHIFT_RANGE_K
    while enough - too_low > SHIFT_STEP_K:
        run = run_at(middle := (too_low + enough) / 2)
        warm = run.column("indoor_temp_c") > (run.column("comfort_min_c") + run.column("comfort_max_c")) / 2
        if run.column("discomfort_kh")[~warm].sum() < DISCOMFORT_KH_PER_DAY * run.scenario.days:
            enough = middle
        else:
            too_low = middle
    return enough


def deepest_setback_k(run_at: Callable[[float], Run]) -> float:
    """The tank timer that leaves least to the thermostat, and still keeps showers warm."""
    for setback_k in TANK_SETBACKS_K:
        run = run_at(setback_k)
        if run.column("cold_water_minutes").sum() <= COLD_WATER_MINUTES_PER_DAY * run.scenario.days:
            break
    return setback_k
