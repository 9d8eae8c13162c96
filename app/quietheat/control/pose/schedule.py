"""What a site's settings ask of each step: the comfort band and the noise cap, by the local wall clock."""

from typing import get_args

import numpy as np

from quietheat.acoustics.periods import Window, local_hours, local_weekdays, weekdays_of
from quietheat.acoustics.rules import RULES
from quietheat.control.site import Site, Weekday
from quietheat.errors import ConfigError
from quietheat.public_holidays import public_holidays
from quietheat.units import Floats, Ints

NIGHT_PENALTY_DB = 10.0


def check_zones(site: Site, zones: int) -> None:
    comfort = site.comfort
    lists = [("comfort", name, getattr(comfort, name)) for name in ("min_c", "max_c", "floor_c")]
    for index, period in enumerate(comfort.schedule):
        lists += [(f"comfort.schedule[{index}]", name, getattr(period, name)) for name in ("min_c", "max_c")]
    for table, name, values in lists:
        if values and len(values) not in (1, zones):
            raise ConfigError(f"{table}.{name} lists {len(values)} zones, but the model has {zones}")


def comfort_band(site: Site, unix_s: Ints, zones: int) -> tuple[Floats, Floats]:
    """Lower and upper bounds (N, n) over the steps that start at these times."""
    min_c, max_c = np.empty((2, len(unix_s), zones))
    min_c[:], max_c[:] = site.comfort.min_c, site.comfort.max_c
    for period in site.comfort.schedule:
        window = Window.parse(period.hours)
        inside = window.contains(unix_s, site.zone)
        if period.days is not None:
            weekdays = weekdays_of(window.opened_on(unix_s, site.zone), public_holidays(site.holidays))
            inside &= np.isin(weekdays, [get_args(Weekday).index(day) for day in period.days])
        min_c[inside], max_c[inside] = period.min_c or site.comfort.min_c, period.max_c or site.comfort.max_c
    return min_c, max_c


def at_step_ends(min_c: Floats, max_c: Floats) -> tuple[Floats, Floats]:
    """A bound holds at both ends of its step, so the end of one step answers to the next as well.

    Where two bands do not meet, the temperature may lie anywhere between them.
    """
    low = np.maximum(min_c, np.vstack([min_c[1:], min_c[-1:]]))
    high = np.minimum(max_c, np.vstack([max_c[1:], max_c[-1:]]))
    return np.minimum(low, high), np.maximum(low, high)


def hours_of_week(site: Site, unix_s: Ints) -> Ints:
    """From Monday 00:00. Holidays count as Sundays."""
    weekdays = local_weekdays(unix_s, site.zone, public_holidays(site.holidays))
    return 24 * weekdays + local_hours(unix_s, site.zone).astype(np.int64)


def rest_penalty_db(site: Site, unix_s: Ints) -> Floats:
    """L_den's: 5 dB from 19:00, and 10 dB in the site's night."""
    night = Window.parse(site.noise.limit.night).contains(unix_s, site.zone)
    return np.where(night, NIGHT_PENALTY_DB, np.where(local_hours(unix_s, site.zone) >= 19, 5.0, 0.0))


def noise_caps_dba(site: Site, unix_s: Ints, ambient_dba: Floats) -> Floats:
    """(N,), +inf where there is none. A step that the night only touches keeps to the stricter cap."""
    limit, night = site.noise.limit, Window.parse(site.noise.limit.night)
    day_dba, night_dba = (np.inf if cap is None else cap for cap in (limit.day_dba, limit.night_dba))
    at_both_ends = night.contains(np.array([unix_s, unix_s + 899]), site.zone)
    caps_dba: Floats = np.where(at_both_ends, night_dba, day_dba).min(axis=0)
    if limit.rule is not None:
        legal_dba = RULES[limit.rule].caps_dba(
            unix_s, site.zone, ambient_dba, limit.tone_db, public_holidays(site.holidays)
        )
        caps_dba = np.minimum(caps_dba, legal_dba)
    return caps_dba
