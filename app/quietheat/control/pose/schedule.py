"""What a site's settings ask of each step: the comfort band, the noise cap and the level, by the local wall clock."""

from datetime import date
from typing import get_args

import numpy as np

from quietheat.acoustics.periods import Window, hours_since, local_hours, local_weekdays, weekdays_of
from quietheat.acoustics.rules import RULES
from quietheat.control.site import Level, Period, Site, Weekday
from quietheat.control.values import Away
from quietheat.errors import ConfigError
from quietheat.public_holidays import public_holidays
from quietheat.units import STEP_MINUTES, STEP_SECONDS, STEPS_PER_DAY, Bools, Floats, Ints

NIGHT_PENALTY_DB = 10.0
SILENCE_DBA = 0.0
"""The cap of a promised silence."""
_EPOCH = date(1970, 1, 1)


def check_zones(site: Site, zones: int) -> None:
    comfort = site.comfort
    lists = [("comfort", name, getattr(comfort, name)) for name in ("min_c", "max_c", "floor_c")]
    for index, period in enumerate(comfort.schedule):
        lists += [(f"comfort.schedule[{index}]", name, getattr(period, name)) for name in ("min_c", "max_c")]
    for table, name, values in lists:
        if values and len(values) not in (1, zones):
            raise ConfigError(f"{table}.{name} lists {len(values)} zones, but the model has {zones}")


def _inside(site: Site, period: Period, unix_s: Ints) -> Bools:
    window = Window.parse(period.hours)
    inside, days = window.contains(unix_s, site.zone), window.opened_on(unix_s, site.zone)
    if period.days is not None:
        weekdays = weekdays_of(days, public_holidays(site.holidays))
        inside &= np.isin(weekdays, [get_args(Weekday).index(day) for day in period.days])
    first, last = (((period.first_day or date.min) - _EPOCH).days, ((period.until or date.max) - _EPOCH).days)
    return inside & (days >= first) & (days <= last)


def comfort_band(site: Site, unix_s: Ints, zones: int) -> tuple[Floats, Floats]:
    """Lower and upper bounds (N, n) over the steps that start at these times."""
    min_c, max_c = np.empty((2, len(unix_s), zones))
    min_c[:], max_c[:] = site.comfort.min_c, site.comfort.max_c
    for period in site.comfort.schedule:
        inside = _inside(site, period, unix_s)
        min_c[inside], max_c[inside] = period.min_c or site.comfort.min_c, period.max_c or site.comfort.max_c
    return min_c, max_c


def is_away(away: Away | None, unix_s: Ints) -> Bools:
    """(N,): the steps that are over by the return."""
    return unix_s + STEP_SECONDS <= (away.until_s if away else -np.inf)


def while_away(min_c: Floats, away: Away | None, unix_s: Ints) -> Floats:
    """The lower bound (N, n), which being away never raises."""
    return np.where(is_away(away, unix_s)[:, None], np.minimum(min_c, away.min_c), min_c) if away else min_c


def later_min_c(site: Site, away: Away | None, unix_s: Ints, min_c: Floats) -> Floats | None:
    """The lower bound in the week after a horizon, where a date or a return puts it over any of ``min_c`` within."""
    if not (away or any(period.first_day or period.until for period in site.comfort.schedule)):
        return None
    later_s = unix_s[-1] + STEP_SECONDS * np.arange(1, 7 * STEPS_PER_DAY)
    later_c = while_away(comfort_band(site, later_s, min_c.shape[1])[0], away, later_s)
    higher = later_c > min_c.max(axis=0)
    return np.where(higher, later_c, 0.0) if higher.any() else None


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


def hours_in_bed(site: Site, unix_s: Ints) -> Floats:
    """Since bedtime, at the last minute of each step; +inf for a site that has none."""
    if site.noise.bedtime is None:
        return np.full(len(unix_s), np.inf)
    return hours_since(site.noise.bedtime, unix_s + STEP_SECONDS - 60, site.zone)


def scheduled_levels(site: Site, unix_s: Ints) -> list[tuple[Level, Bools]]:
    """Each with the steps in which it applies, the one that outranks the others last."""
    return [(each.level, _inside(site, each, unix_s)) for each in site.noise.schedule if each.level]


def limits_dba(site: Site, unix_s: Ints, ambient_dba: Floats) -> Floats:
    """(N,): those of ``noise.limit``, +inf where there is none. A step that the night touches keeps to the stricter."""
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


def noise_caps_dba(site: Site, unix_s: Ints, ambient_dba: Floats) -> Floats:
    """(N,): the limits, and the schedule's caps and promises in every step that holds a minute of them."""
    caps_dba, minutes_s = (
        limits_dba(site, unix_s, ambient_dba),
        unix_s[:, None] + 60 * np.arange(STEP_MINUTES),
    )
    for period in site.noise.schedule:
        if (cap_dba := SILENCE_DBA if period.silent else period.max_dba) is not None:
            touched = _inside(site, period, minutes_s).any(axis=1)
            caps_dba[touched] = np.minimum(caps_dba[touched], cap_dba)
    return caps_dba
