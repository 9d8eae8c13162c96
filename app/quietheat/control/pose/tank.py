"""The hot-water tank as one more node, in the kelvins of its one sensor:

    temp[k+1] = temp[k] − (1 − keep) · (temp[k] − room) + h · k_per_kwh · heat[k] − draws[k]

A layered tank is no mixed one, so the draws and k_per_kwh are learned as that sensor shows them (``estimate.tank``).
"""

from dataclasses import dataclass, replace
from math import exp

import numpy as np

from quietheat.building.unit import fading_sum
from quietheat.control.learned import TankRecord
from quietheat.control.levers import Lever
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.schedule import is_away
from quietheat.control.pose.start import Start
from quietheat.control.site import Command, HotWater
from quietheat.units import STEP_HOURS, STEP_SECONDS, STEPS_PER_DAY, Floats

WATER_KWH_PER_L_K = 1.163e-3
ROOM_C = 18.0
KEEP = exp(-STEP_HOURS / 120)
"""A tank at 45 °C cools by about 0.22 K an hour."""
COIL_K = 10.0
"""How far the flow lies above the tank at full output."""
CYCLE_LEAD_STEPS = 12
PATIENCE_STEPS = 2
"""A charge that has not begun by then is taken as ignored."""

# Without a way to slow it, the unit charges flat out, for at least this share of a step.
_SHORTEST_SHARE = 0.4
# The reserve for an unusual day: a base, and a share of the draws that are expected in the next hours.
_RESERVE_K = 1.0
_RESERVE_SHARE = 0.5
_RESERVE_STEPS = 8
_REFILL_STEPS = 24
_AFTER_STEPS = 8
# A tank that is below its band is brought back at no less than this speed. The sensor of a layered tank reads cold
# long before the tap does.
_RECOVERY_MODULATION = 0.4
# A charge that has lasted this long gets the next louder level, and another for each further hour.
_SLOW_STEPS = 8


@dataclass(frozen=True)
class TankNode:
    curves: Curves
    k_per_kw: float
    """The rise from one step's heat."""
    free_c: Floats
    """(N,), like the next three: at the end of each step."""
    min_c: Floats
    max_c: Floats
    reserve_k: Floats
    end_c: float
    """What to leave in the tank at the horizon's end."""


def capacity_kwh_per_k(settings: HotWater) -> float:
    return settings.volume_l * WATER_KWH_PER_L_K


def unheated_c(record: TankRecord, draws_k: Floats) -> Floats:
    """(N,): at the end of each step."""
    pushes_k = -draws_k
    pushes_k[0] += KEEP * (record.temp_c - ROOM_C)
    return ROOM_C + fading_sum(pushes_k, KEEP)


def coil_c(settings: HotWater, free_c: Floats) -> Floats:
    """The water that a charge in each step works against: topping up a hot tank is dear."""
    return (np.maximum(free_c, settings.min_c) + settings.max_c) / 2


def needed_modulation(tank_steps: int, command: Command) -> float:
    """The speed that a charge must be allowed, after this many steps that did not finish it."""
    if tank_steps < _SLOW_STEPS:
        return 0.0
    ladder = sorted(command.quiet_levels) or [0.4, 0.6, 0.8, 1.0]
    return ladder[min(1 + (tank_steps - _SLOW_STEPS) // 4, len(ladder) - 1)]


def serving_tank(curves: Curves, lever: Lever) -> Curves:
    """``curves`` are the unit's at the tank's flow temperature. It charges as fast as it is let."""
    steps, lowest = len(curves.knot_drive), curves.knots[0]
    if lever.limits_speed:
        speeds = knots = np.unique(np.maximum(curves.knots, 0.1))
    elif len(levels := np.unique(np.maximum(lever.command.quiet_levels, lowest))) > 1:
        speeds = knots = levels
    else:
        speeds = np.repeat(levels[0] if len(levels) else 1.0, 2)
        knots = speeds * [_SHORTEST_SHARE, 1]
    if knots[-1] < 1:  # the range must end at 1, though `most` keeps plans from it
        speeds, knots, most = np.append(speeds, 1.0), np.append(knots, 1.0), knots[-1]
    else:
        most = 1.0
    step, at = np.arange(steps)[:, None], np.broadcast_to(speeds, (steps, len(speeds)))
    annoyance_db = (
        None if curves.knot_annoyance_db is None else curves.felt_dba(step, at) - curves.sound_dba(at)
    )
    return Curves(
        knots,
        curves.sound_dba(speeds),
        curves.power_kw(step, at) * knots / speeds,
        curves.heat_kw(step, at) * knots / speeds,
        1,
        1,
        curves.start_cost,
        knot_annoyance_db=annoyance_db,
        least=np.full(steps, knots[0]),
        most=np.full(steps, most),
        avoid=curves.avoid if np.array_equal(speeds, knots) else (),
    )


def tank_node(
    settings: HotWater, record: TankRecord, curves: Curves, draws_k: Floats, needed: float, start: Start
) -> TankNode:
    """``curves`` come from ``serving_tank``; ``needed`` from ``needed_modulation``."""
    steps, k_per_kw = len(draws_k), STEP_HOURS * record.charged_k / record.charged_kwh
    free_c = unheated_c(record, draws_k)
    gentle = np.full(steps, max(_RECOVERY_MODULATION, curves.knots[0]))
    recovered_c = free_c + np.cumsum(k_per_kw * curves.drive(np.arange(steps), gentle))
    min_c, max_c = np.minimum(settings.min_c, recovered_c), np.full(steps, settings.max_c, dtype=float)
    # The day after the horizon is taken to begin as the horizon's last day did.
    after_k = np.resize(draws_k[-STEPS_PER_DAY:], max(_RESERVE_STEPS, _AFTER_STEPS))
    coming_k = np.convolve(np.append(draws_k[1:], after_k), np.ones(_RESERVE_STEPS), mode="valid")[:steps]
    reserve_k = np.minimum(_RESERVE_K + _RESERVE_SHARE * coming_k, (settings.max_c - settings.min_c) / 3)
    # A reserve is there to be used: one that a draw has just taken is refilled when it suits, not at once.
    refilled_k = reserve_k * np.minimum(np.arange(steps) / _REFILL_STEPS, 1)
    reserve_k = np.clip(np.maximum(free_c - min_c, np.minimum(refilled_k, recovered_c - min_c)), 0, reserve_k)
    end_c = min(settings.min_c + reserve_k[-1] + after_k[:_AFTER_STEPS].sum(), settings.max_c - 3)
    unused = is_away(start.away, start.starts_s + STEP_SECONDS)
    min_c[unused], reserve_k[unused], end_c = 0, 0, 0 if unused[-1] else end_c
    # A margin is kept on both sides of a band, and a tank needs none at its top.
    max_c += reserve_k

    if settings.legionella_c is not None and record.cycle_at_s is not None:
        step = max((record.cycle_at_s - start.now_s) // STEP_SECONDS - 1, 0)
        if step < steps:
            min_c[step], reserve_k[step] = min(settings.legionella_c, recovered_c[step]), 0
            begin = max(step - CYCLE_LEAD_STEPS, 0)
            max_c[begin:] = np.maximum(max_c[begin:], settings.legionella_c + 4 + reserve_k[begin:])
    if needed and curves.least is not None and curves.most is not None:
        least = curves.least.copy()
        least[:4] = np.clip(needed, least[:4], curves.most[:4])
        curves = replace(curves, least=least)
    return TankNode(curves, k_per_kw, free_c, min_c, max_c, reserve_k, float(end_c))
