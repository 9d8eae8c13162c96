"""What the measurements show. A sign is 1 while it shows, 0 once it has gone, and None if this step tells nothing."""

from dataclasses import dataclass
from math import isnan

import numpy as np

from quietheat.control.site import Site
from quietheat.control.state import Asked, Watch
from quietheat.control.values import Mode
from quietheat.units import Bools, Floats

Signs = dict[str, float | None]

COLD_K = 0.8
"""Under the band."""
COOL_K = 0.5
"""Under the band; and how far a room that was already cold may fall further."""
HOT_K = 0.7
WARMING_K = 0.2
TOO_FAST, TOO_SLOW = 0.15, 0.3
"""Of full speed, beside what was asked."""
NEARLY = 0.8
"""A unit at this share of a speed counts as running at it."""
TANK_WARMING_K = 0.5
TANK_FULL_K = 2.5
"""Under its set point."""
CHARGING_SHARE = 0.4
"""A layered tank's sensor can lag a charge by hours, so time counts for less while the unit says it is charging."""


@dataclass(frozen=True)
class Measured:
    """NaN is no reading, or none to believe."""

    now_s: int
    mode: Mode
    room_c: Floats
    """One a zone, like the band."""
    min_c: Floats
    max_c: Floats
    speed: Floats
    """Each unit's mean modulation over the step that just ended."""
    speed_is_read: bool
    """False if it was worked out from a meter, which tells for sure only whether the unit ran."""
    at_tank: bool
    """The unit says that it served the tank in that step."""
    defrosted: bool
    tank_c: float


def held_by_cap(asked: Asked | None, now: Measured) -> bool:
    """A noise cap explains a cool house only if the unit gave about all that the cap allows."""
    if asked is None or asked.cap_speed is None:
        return False
    supposed = np.isnan(now.speed) | ((now.speed > 0) & (not now.speed_is_read))
    return bool(np.where(supposed, asked.most, now.speed).mean() >= NEARLY * asked.cap_speed)


def reached_c(site: Site, watch: Watch, now: Measured, in_control: bool, under_cap: bool) -> Floats:
    """The warmest that each room has been, up to its band. A cold that is not quietheat's doing lowers it."""
    floor_c = np.array(site.comfort.floor_c)
    before_c = (
        np.array(watch.reached_c) if in_control else np.where(np.isnan(now.room_c), floor_c, now.room_c)
    )
    if under_cap:
        before_c = np.fmin(before_c, np.maximum(now.room_c, floor_c))
    warmed = now.room_c >= np.minimum(before_c + WARMING_K - 1e-6, now.min_c)
    return np.asarray(np.minimum(np.where(warmed, now.room_c, before_c), now.min_c))


def of_rooms(watch: Watch, now: Measured, reached_c: Floats, under_cap: bool) -> Signs:
    unseen = bool(np.isnan(now.room_c).any())
    if watch.asked is None:
        return {"room_unseen": float(unseen)}
    cold = (now.room_c < np.minimum(now.min_c - COLD_K, reached_c - COOL_K)).any()
    warming = (reached_c > watch.reached_c).any()
    cool = (now.room_c < now.min_c - COOL_K).any() and not (warming or under_cap)
    needlessly_heated = watch.asked.heating and now.speed.any() and not _needs_heat(now)
    hot = needlessly_heated and (now.room_c > now.max_c + HOT_K).any()
    gone = None if unseen else 0.0
    return {
        "house_cold": 1.0 if cold else gone,
        "house_stays_cool": 1.0 if cool else gone,
        "house_hot": 1.0 if hot else gone,
        "room_unseen": float(unseen),
    }


def of_unit(watch: Watch, now: Measured) -> Signs:
    """It runs faster than it may and has not even slowed; or it stands or lags, though it was told to heat."""
    if (asked := watch.asked) is None:
        return {}
    if np.isnan(now.speed).all() or now.at_tank or now.defrosted or asked.charge_to_c is not None:
        return {"unit_not_answering": None}
    racing = too_fast(asked, now) & (now.speed > NEARLY * np.array(watch.from_speed))
    least = np.array(asked.least)
    lagging = ((least > 0) & (now.speed == 0)) | (now.speed_is_read & (now.speed < least - TOO_SLOW))
    # A unit that regulates itself may stand for hours while the house needs nothing.
    lagging &= asked.obeyed or _needs_heat(now)
    return {"unit_not_answering": float((racing | lagging).any())}


def of_tank(watch: Watch, now: Measured) -> Signs:
    asked, waiting = watch.asked, None
    if asked is None or now.tank_c >= (watch.from_tank_c or now.tank_c) + TANK_WARMING_K:
        waiting = 0.0
    elif asked.charge_to_c is not None and now.tank_c < asked.charge_to_c - TANK_FULL_K:
        waiting = CHARGING_SHARE if now.at_tank else 1.0
    return {"tank_not_charging": waiting, "tank_unseen": float(isnan(now.tank_c))}


def too_fast(asked: Asked, now: Measured) -> Bools:
    most = np.array(asked.most) if now.speed_is_read else np.ceil(asked.most)
    return np.asarray(now.speed > most + TOO_FAST)


def _needs_heat(now: Measured) -> bool:
    return not (now.room_c >= now.min_c + COOL_K).all()
