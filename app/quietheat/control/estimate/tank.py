"""Follows the tank's sensor: what draws take from it in each hour of the week, and what a kWh gives back."""

from dataclasses import replace
from math import isnan

import numpy as np

from quietheat.control.estimate.applied import Applied
from quietheat.control.estimate.screen import TANK, Screen
from quietheat.control.learned import TankRecord
from quietheat.control.pose.legionella import window_s
from quietheat.control.pose.tank import KEEP, PATIENCE_STEPS, ROOM_C, capacity_kwh_per_k
from quietheat.control.site import HotWater
from quietheat.control.values import Away, Levers
from quietheat.units import STEP_HOURS, STEPS_PER_DAY

# A day's draws by hour, in per cent: a morning and an evening peak, as in EN 16147's tapping cycles, but broader.
_TYPICAL_DAY = np.array([0, 0, 0, 0, 0, 1, 7, 15, 9, 4, 3, 3, 4, 3, 2, 2, 3, 4, 6, 8, 10, 10, 5, 1]) / 100
# The share of an hour's surprise that goes to that hour of the same weekday, of like days, and of the others.
_GAINS = (0.35, 0.2, 0.1)
# The first guess counts as this many days of watching.
_FIRST_GUESS_DAYS = 1.5
# The first guess of a kWh's worth counts as one charge, and about 30 steps of charging are remembered.
_FIRST_CHARGES_KWH = 5.0
_CHARGES_KEPT = 0.97
# One step of a coarse tank sensor.
_CONFIRMED_WITHIN_K = 0.5


def first_record(settings: HotWater, temp_c: float, now_s: int) -> TankRecord:
    capacity = capacity_kwh_per_k(settings)
    return TankRecord(
        temp_c=temp_c,
        draws_k=np.tile(settings.daily_kwh / capacity * _TYPICAL_DAY, 7).round(3).tolist(),
        charged_k=_FIRST_CHARGES_KWH / capacity,
        charged_kwh=_FIRST_CHARGES_KWH,
        cycle_done_s=now_s,
    )


def read_tank(
    screen: Screen, sent_c: float | None, settings: HotWater | None, heat_kw: float, away: bool
) -> float:
    """The reading, or NaN. ``heat_kw`` went to the tank in the step that just ended."""
    reading_c = screen.plausible(TANK, np.nan if settings and sent_c is None else sent_c)
    rise_k = STEP_HOURS * heat_kw / capacity_kwh_per_k(settings) if settings else 0.0
    sensor = replace(TANK, restless=not away)
    return np.nan if screen.is_stuck(sensor, reading_c, screen.moved_by(TANK.field, rise_k)) else reading_c


def started(
    record: TankRecord, levers: Levers, reading_c: float, applied: Applied, elapsed_steps: int
) -> TankRecord:
    """Learns how far under its set point the tank must be for a charge to begin, and sees a charge end."""
    if isnan(reading_c) or levers.tank_setpoint_c is None:
        return record.model_copy(update={"ended": False})
    under_k, full = levers.tank_setpoint_c - record.temp_c, reading_c >= levers.tank_setpoint_c
    # A unit gives up a long charge. While it runs, a larger fall is a draw.
    share, stood = applied.hot_water_share, applied.known and not applied.modulation
    given_up = not (record.standing or share > 0) and (
        stood or 0 <= record.temp_c - reading_c < _CONFIRMED_WITHIN_K
    )
    record = record.model_copy(update={"ended": bool(levers.hot_water and (full or given_up))})
    if share > 0 or reading_c > record.temp_c + _CONFIRMED_WITHIN_K * record.standing:
        # It is seen to begin only if it had not been asked to.
        refuted = not levers.hot_water and record.standing and under_k + 1 < record.ignored_k
        update = {"waited_steps": 0, "standing": False, "ignored_k": 0.0 if refuted else record.ignored_k}
        return record.model_copy(update=update)
    waited = record.waited_steps + elapsed_steps if levers.hot_water and under_k > 1 else 0
    ignored_k = max(record.ignored_k, under_k) if waited >= PATIENCE_STEPS else record.ignored_k
    return record.model_copy(update={"waited_steps": waited, "standing": True, "ignored_k": ignored_k})


def followed(
    record: TankRecord, reading_c: float, heat_kw: float, hour_of_week: int | None, elapsed_steps: int
) -> TankRecord:
    """After the step that began in that hour of the week; None if nobody was at home, so that it tells of no habit."""
    draws_k, heat_kwh = np.array(record.draws_k).reshape(7, 24), STEP_HOURS * heat_kw
    (day, hour), at_home = divmod(hour_of_week or 0, 24), hour_of_week is not None
    cooled_c = ROOM_C + KEEP * (record.temp_c - ROOM_C) - STEP_HOURS * draws_k[day, hour] * at_home
    if isnan(reading_c):
        temp_c = float(np.clip(cooled_c + heat_kwh * record.charged_k / record.charged_kwh, ROOM_C, 90))
        return record.model_copy(
            update={"temp_c": temp_c, "unread_steps": record.unread_steps + elapsed_steps}
        )
    update: dict[str, object] = {"temp_c": reading_c, "unread_steps": 0}
    # A rise with no heat to explain it teaches nothing.
    explained = heat_kwh > 0 or reading_c < record.temp_c + 1
    if at_home and explained and elapsed_steps == 1 and not record.unread_steps:
        weekend, days = np.arange(7) >= 5, record.watched_steps / STEPS_PER_DAY
        gains = np.where(np.arange(7) == day, _GAINS[0], np.where(weekend == weekend[day], *_GAINS[1:]))
        gains = np.maximum(gains, 1 / (days + _FIRST_GUESS_DAYS))
        seen_k = cooled_c - reading_c + STEP_HOURS * draws_k[day, hour]
        if heat_kwh > 0:
            # A charge hides the draws in it. They fade, or a guess would keep its own hour from being seen.
            seen_k = STEP_HOURS * draws_k[day, hour] / 2
            update["charged_k"] = _CHARGES_KEPT * record.charged_k + max(reading_c - cooled_c, 0.05)
            update["charged_kwh"] = _CHARGES_KEPT * record.charged_kwh + heat_kwh
        draws_k[:, hour] += gains * (seen_k - STEP_HOURS * draws_k[:, hour])
        update["draws_k"] = tuple(np.maximum(draws_k, 0).round(3).ravel().tolist())
        update["watched_steps"] = min(record.watched_steps + 1, 30 * STEPS_PER_DAY)
    return record.model_copy(update=update)


def cycle_checked(
    screen: Screen, settings: HotWater, record: TankRecord, reading_c: float, now_s: int, away: Away | None
) -> TankRecord:
    """Only a reading confirms a legionella cycle, whoever ran it."""
    if settings.legionella_c is None:
        return record.model_copy(update={"cycle_done_s": now_s})
    if reading_c >= settings.legionella_c - _CONFIRMED_WITHIN_K:
        return record.model_copy(update={"cycle_done_s": now_s, "cycle_at_s": None, "cycle_tried_s": None})
    if now_s < record.cycle_done_s:  # the clock was set back
        record = record.model_copy(update={"cycle_done_s": now_s, "cycle_at_s": None, "cycle_tried_s": None})
    if record.cycle_tried_s is not None or now_s > window_s(settings, record, away)[1]:
        screen.warn(
            "legionella_missed",
            f"tank_temp_c has not reached hot_water.legionella_c, {settings.legionella_c:g} °C, for "
            f"{(now_s - record.cycle_done_s) / 86_400:.1f} days. The unit may need its electric heater for that: "
            "keep its own cycle on.",
        )
    return record
