"""Times each sign, hands the unit or its tank back once one has lasted, and decides when to try again."""

from math import isnan

import numpy as np

from quietheat.control.guard import signs
from quietheat.control.guard.rules import ROOM_RULES, RULES, TANK_RULES
from quietheat.control.guard.signs import Measured
from quietheat.control.site import Site
from quietheat.control.state import Hold, Watch
from quietheat.control.values import Override

FIRST_WAIT_HOURS, LONGEST_WAIT_HOURS = 2.0, 48.0
RECOVERY_HOURS = 12.0
"""How much longer the unit's own control is given to bring a room back into its band."""
AFTER_CAP_HOURS = 1.0
"""A floor goes on cooling its room for a while after a noise cap has ended."""
CALL_HOURS = 1.0
"""One call is evidence of no more than this."""
OUTAGE_HOURS = 2.0
"""After a longer gap between calls, the unit has been on its own."""


def watched(site: Site, watch: Watch, now: Measured, override: Override | None) -> Watch:
    """The guard's memory after this call. Its ``unit`` and ``tank`` say what is handed back."""
    if now.mode != "heating":
        return Watch(now_s=now.now_s, unit=Hold(code=f"unit_{now.mode}", until_s=now.now_s))
    if override and override.release:
        return Watch(now_s=now.now_s, unit=Hold(code="paused", until_s=now.now_s))
    if site.control.advisory:
        return Watch()

    gap_hours = (now.now_s - watch.now_s) / 3600
    if not watch.now_s or gap_hours < 0:  # the first call, or the clock was set back
        watch, gap_hours = Watch(), 0.0
    if gap_hours > OUTAGE_HOURS:
        watch = watch.model_copy(update={"asked": None})
    capped_s = now.now_s if signs.held_by_cap(watch.asked, now) else watch.capped_s
    under_cap = capped_s is not None and now.now_s - capped_s <= 3600 * AFTER_CAP_HOURS
    reached_c = signs.reached_c(site, watch, now, watch.asked is not None and not override, under_cap)

    shown = {} if override else signs.of_rooms(watch, now, reached_c, under_cap)
    shown |= signs.of_unit(watch, now)
    shown |= signs.of_tank(watch, now) if site.hot_water else {}
    hours = {
        code: watch.hours.get(code, 0.0) + min(gap_hours, CALL_HOURS) * (sign or 0.0)
        for code, sign in shown.items()
        if sign != 0
    }
    due = [code for code, lasted in hours.items() if lasted >= RULES[code].hours]
    overruled = override and watch.unit and watch.unit.code in ROOM_RULES
    return Watch(
        now_s=now.now_s,
        unit=None if overruled else _hold(site, watch.unit, [c for c in due if c not in TANK_RULES], now),
        tank=_hold(site, watch.tank, [c for c in due if c in TANK_RULES], now),
        hours={code: lasted for code, lasted in hours.items() if lasted and code not in due},
        reached_c=reached_c.tolist(),
        capped_s=capped_s,
        from_speed=_from_speed(watch, now),
        from_tank_c=_from_tank_c(watch, now, waiting="tank_not_charging" in hours),
    )


def _from_speed(watch: Watch, now: Measured) -> tuple[float, ...]:
    if watch.asked and signs.too_fast(watch.asked, now).any():
        return watch.from_speed
    return tuple(np.nan_to_num(now.speed).tolist())


def _from_tank_c(watch: Watch, now: Measured, waiting: bool) -> float | None:
    if isnan(now.tank_c):
        return watch.from_tank_c
    return min(watch.from_tank_c or now.tank_c, now.tank_c) if waiting else now.tank_c


def _hold(site: Site, hold: Hold | None, due: list[str], now: Measured) -> Hold | None:
    """Each failure doubles the wait. Failures are forgotten once control has held for the longest wait."""
    if hold and hold.active:
        ended = hold.model_copy(update={"active": False, "until_s": now.now_s})
        return ended if _may_try_again(site, hold, now) else hold
    failures = hold.failures if hold and now.now_s < hold.until_s + 3600 * LONGEST_WAIT_HOURS else 0
    if not due:
        return hold if failures else None
    wait_hours = min(FIRST_WAIT_HOURS * 2 ** min(failures, 10), LONGEST_WAIT_HOURS)
    return Hold(code=due[0], until_s=now.now_s + round(3600 * wait_hours), failures=failures + 1)


def _may_try_again(site: Site, hold: Hold, now: Measured) -> bool:
    late_hours = (now.now_s - hold.until_s) / 3600
    if late_hours < 0 or (hold.code == "tank_unseen" and isnan(now.tank_c)):
        return False
    if hold.code not in ROOM_RULES:
        return True
    if np.isnan(now.room_c).any():
        return False
    in_band = ((now.room_c >= now.min_c) & (now.room_c <= now.max_c)).all()
    own_control_fails = late_hours >= RECOVERY_HOURS or (now.room_c < site.comfort.floor_c).any()
    return bool(hold.code == "room_unseen" or in_band or own_control_fails)
