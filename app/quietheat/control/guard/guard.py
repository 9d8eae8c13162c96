"""Holds what is measured against what was asked, and hands the unit or its tank back when the two disagree."""

from dataclasses import dataclass
from math import isnan

import numpy as np

from quietheat.control.guard.rules import ROOM_RULES, RULES, TANK_RULES, told
from quietheat.control.site import Site
from quietheat.control.state import Asked, Hold, Watch
from quietheat.control.values import Mode, Override, Remark
from quietheat.units import Bools, Floats

COLD_K = 0.8
"""Under the band."""
COOL_K = 0.5
"""Under the band; and how far a room that was already cold may fall further."""
HOT_K = 0.7
WARMING_K = 0.2
TANK_WARMING_K = 0.5
TANK_FULL_K = 2.5
"""Under its set point."""
TOO_FAST, TOO_SLOW = 0.15, 0.3
"""Of full speed, beside what was asked."""
NEARLY = 0.8
"""A unit at this share of a speed counts as still running at it."""
FIRST_WAIT_HOURS, LONGEST_WAIT_HOURS = 2.0, 48.0
RECOVERY_HOURS = 12.0
"""How much longer the unit's own control is given to bring a room back into its band."""
# A floor goes on cooling its room for a while after a noise cap has ended.
_AFTER_CAP_HOURS = 1.0
# The sensor of a layered tank can lag a charge by hours, so time counts for less while the unit says it is charging.
_CHARGING_SHARE = 0.4
# One call is evidence of an hour at most. After a longer gap than two, the unit has been on its own.
_CALL_HOURS, _OUTAGE_HOURS = 1.0, 2.0


@dataclass(frozen=True)
class Measured:
    """NaN is no reading, or none to believe."""

    now_s: int
    mode: Mode
    room_c: Floats
    """(n,), like the band."""
    min_c: Floats
    max_c: Floats
    speed: Floats
    """(m,): each unit's mean modulation over the step that just ended."""
    speed_is_read: bool
    """False if it was worked out from a meter, which tells for sure only whether the unit ran."""
    at_tank: bool
    """The first unit says that it served the tank in that step."""
    defrosted: bool
    tank_c: float


def watched(site: Site, watch: Watch, now: Measured, override: Override | None) -> Watch:
    """The guard's memory after this call. Its ``unit`` and ``tank`` say what is handed back."""
    gap_hours = (now.now_s - watch.now_s) / 3600 if watch.now_s else 0.0
    if gap_hours < 0:  # the clock was set back
        watch, gap_hours = Watch(), 0.0
    aside = (
        f"unit_{now.mode}" if now.mode != "heating" else "paused" if override and override.release else None
    )
    if aside or site.control.advisory:
        return Watch(now_s=now.now_s, unit=Hold(code=aside, until_s=now.now_s) if aside else None)

    asked, step_hours = watch.asked if gap_hours <= _OUTAGE_HOURS else None, min(gap_hours, _CALL_HOURS)
    capped_s = now.now_s if _held_by_cap(asked, now) else watch.capped_s
    under_cap = capped_s is not None and now.now_s - capped_s <= 3600 * _AFTER_CAP_HOURS
    reached_c = _reached_c(site, watch, now, asked is None or override is not None, under_cap)
    signs = {
        **(
            dict.fromkeys(ROOM_RULES, 0.0) if override else _of_rooms(watch, asked, now, reached_c, under_cap)
        ),
        "unit_not_answering": _of_unit(site, watch, asked, now),
        **(_of_tank(watch, asked, now) if site.hot_water else {}),
    }
    hours = {
        code: watch.hours.get(code, 0.0) + step_hours * (sign or 0.0)
        for code, sign in signs.items()
        if sign != 0
    }
    due = [code for code, lasted in hours.items() if lasted >= RULES[code].hours]
    unit = None if override and watch.unit and watch.unit.code in ROOM_RULES else watch.unit
    charging = asked is not None and asked.charge_to_c is not None and signs.get("tank_not_charging") != 0
    return Watch(
        now_s=now.now_s,
        unit=_hold(site, unit, [code for code in due if code not in TANK_RULES], now),
        tank=_hold(site, watch.tank, [code for code in due if code in TANK_RULES], now),
        hours={code: lasted for code, lasted in hours.items() if lasted and code not in due},
        reached_c=np.where(np.isnan(reached_c), site.comfort.floor_c, reached_c).tolist(),
        capped_s=capped_s,
        from_speed=watch.from_speed
        if asked and _too_fast(asked, now).any()
        else np.nan_to_num(now.speed).tolist(),
        from_tank_c=_known(np.fmin(watch.from_tank_c or now.tank_c, now.tank_c) if charging else now.tank_c),
    )


def remark(hold: Hold, now_s: int) -> Remark:
    return told(hold.code, (hold.until_s - now_s) / 3600)


# Each sign is 1 while it shows, 0 once it has gone, and None where this step tells nothing.


def _of_rooms(
    watch: Watch, asked: Asked | None, now: Measured, reached_c: Floats, under_cap: bool
) -> dict[str, float | None]:
    unseen = bool(np.isnan(now.room_c).any())
    cold = (now.room_c < np.minimum(now.min_c - COLD_K, reached_c - COOL_K)).any()
    warming = len(watch.reached_c) == len(reached_c) and (reached_c > watch.reached_c).any()
    cool = (now.room_c < now.min_c - COOL_K).any() and not (warming or under_cap or asked is None)
    heated = asked is not None and asked.heating and not (now.speed == 0).all()
    hot = heated and (now.room_c > now.max_c + HOT_K).any() and not (now.room_c <= now.min_c + COOL_K).any()
    shown = {"house_cold": cold, "house_stays_cool": cool, "house_hot": hot}
    return {code: 1.0 if sign else None if unseen else 0.0 for code, sign in shown.items()} | {
        "room_unseen": float(unseen)
    }


def _of_unit(site: Site, watch: Watch, asked: Asked | None, now: Measured) -> float | None:
    """It runs faster than it may and has not even slowed; or it stands or lags, though it was told to heat."""
    if asked is None:
        return 0.0
    if np.isnan(now.speed).all() or now.at_tank or now.defrosted or asked.charge_to_c is not None:
        return None
    racing = _too_fast(asked, now) & (now.speed > NEARLY * np.array(watch.from_speed or now.speed))
    # A unit that regulates itself may stand for hours while the house needs nothing.
    needed = site.command.lever == "modulation" or bool((now.room_c < now.min_c + COOL_K).any())
    least = np.array(asked.least)
    lagging = ((least > 0) & (now.speed == 0)) | (now.speed_is_read & (now.speed < least - TOO_SLOW))
    return float(racing.any() or (needed and lagging.any()))


def _of_tank(watch: Watch, asked: Asked | None, now: Measured) -> dict[str, float | None]:
    waiting: float | None = None
    if asked is None or now.tank_c >= (watch.from_tank_c or now.tank_c) + TANK_WARMING_K:
        waiting = 0.0
    elif asked.charge_to_c is not None and now.tank_c < asked.charge_to_c - TANK_FULL_K:
        waiting = _CHARGING_SHARE if now.at_tank else 1.0
    return {"tank_not_charging": waiting, "tank_unseen": float(isnan(now.tank_c))}


def _too_fast(asked: Asked, now: Measured) -> Bools:
    return np.asarray(
        now.speed > (np.array(asked.most) if now.speed_is_read else np.ceil(asked.most)) + TOO_FAST
    )


def _held_by_cap(asked: Asked | None, now: Measured) -> bool:
    """A noise cap explains a cool house only if the unit gave about all that the cap allows."""
    if asked is None or asked.cap_speed is None:
        return False
    supposed = np.isnan(now.speed) | ((now.speed > 0) & (not now.speed_is_read))
    speed = np.where(supposed, asked.most, now.speed)
    return bool(speed.mean() >= NEARLY * asked.cap_speed)


def _reached_c(site: Site, watch: Watch, now: Measured, inherited: bool, under_cap: bool) -> Floats:
    """The warmest that each room has been, up to its band. A cold that is not quietheat's doing lowers it."""
    if inherited or len(watch.reached_c) != len(now.room_c):
        return np.fmin(now.room_c, now.min_c)
    before_c = np.array(watch.reached_c)
    if under_cap:
        before_c = np.fmin(before_c, np.maximum(now.room_c, site.comfort.floor_c))
    warmed = now.room_c >= np.minimum(before_c + WARMING_K - 1e-6, now.min_c)
    return np.minimum(np.where(warmed, now.room_c, before_c), now.min_c)


def _hold(site: Site, hold: Hold | None, due: list[str], now: Measured) -> Hold | None:
    """Each failure doubles the wait. Failures are forgotten once control has held for the longest wait."""
    if hold and hold.active:
        return (
            hold.model_copy(update={"active": False, "until_s": now.now_s})
            if _over(site, hold, now)
            else hold
        )
    failures = hold.failures if hold and now.now_s < hold.until_s + 3600 * LONGEST_WAIT_HOURS else 0
    if not due:
        return hold if failures else None
    wait_hours = min(FIRST_WAIT_HOURS * 2 ** min(failures, 10), LONGEST_WAIT_HOURS)
    return Hold(code=due[0], until_s=now.now_s + round(3600 * wait_hours), failures=failures + 1)


def _over(site: Site, hold: Hold, now: Measured) -> bool:
    late_hours = (now.now_s - hold.until_s) / 3600
    if hold.code == "tank_unseen":
        return late_hours >= 0 and not isnan(now.tank_c)
    if hold.code not in ROOM_RULES:
        return late_hours >= 0
    if late_hours < 0 or np.isnan(now.room_c).any():
        return False
    in_band = ((now.room_c >= now.min_c) & (now.room_c <= now.max_c)).all()
    failing = late_hours >= RECOVERY_HOURS or (now.room_c < site.comfort.floor_c).any()
    return bool(in_band or failing or hold.code == "room_unseen")


def _known(value: float) -> float | None:
    return None if isnan(value) else float(value)
