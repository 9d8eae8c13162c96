"""Forecasts the street's level from its own past.

Readings are laid out as days × slots of the local clock, and outliers are pulled in. Then

    median = the slot's recent mean + (workday or free day) + (weekday) + what the latest readings add
    low    = median + the 10th percentile of the errors that the first three terms made on past days

The two calendar terms are shrunk to nothing where the history is too thin to show them, so one day is enough
to start. The constants were chosen on the tuning spans of benchmarks/forecast_noise.py.
"""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from quietheat.acoustics.metrics import grouped_leq_dba
from quietheat.acoustics.periods import SATURDAY, wall_seconds, weekdays_of
from quietheat.acoustics.profiles import TYPICAL_SPREAD_DB
from quietheat.acoustics.readings import faulty, without_unit
from quietheat.errors import InputError
from quietheat.units import DAY_S, HOUR_S, STEP_SECONDS, Floats, Ints

HISTORY_DAYS = 112
"""Readings more than this long before the latest are not used."""
LOW_QUANTILE = 0.1

_EVE_H = 4  # an evening sounds like the day that follows it: Friday's is free, Sunday's is not
_LONGEST_HOLE_H = 6
_SMOOTHING_H = 2
_CLIP_SIGMAS = 1.5
_SLOT_MEMORY_DAYS = 7.0
_CALENDAR_MEMORY_DAYS = 60.0
_KIND_SHRINKAGE = 1.0
_WEEKDAY_SHRINKAGE = 0.7
_WEEKDAY_DOUBT_DAYS = 1.0  # one loud Tuesday may be that day's wind, so it counts half; the doubt fades fast
_ERROR_MEMORY_DAYS = 9.0
_SPIKE_SIGMAS = 5.0
_RISE_SIGMAS = 2.5  # a street that turns louder is believed half as far as one that turns quieter
_CORRECTIONS = (  # hours of errors that are averaged, the share passed on, hours over which it fades
    (18.0, 0.6, 48.0),  # weather, school holidays
    (0.8, 0.65, 6.0),  # what is happening now
)


@dataclass(frozen=True)
class AmbientForecast:
    """The street's level at each target time: as likely louder as quieter, and quieter one time in ten."""

    median_dba: Floats
    low_dba: Floats


@dataclass(frozen=True)
class _History:
    """The street's level in each slot that has one, and the slot's place in the days × slots table."""

    unix_s: Ints
    levels_dba: Floats
    slot_s: int
    rows: Ints
    slots: Ints
    weekdays: Ints

    def table(self, values: Floats) -> Floats:
        table = np.full((self.weekdays.size, DAY_S // self.slot_s), np.nan)
        table[self.rows, self.slots] = values
        return table


def forecast_ambient(
    history_unix_s: ArrayLike,
    history_dba: ArrayLike,
    target_unix_s: ArrayLike,
    zone: tzinfo,
    holidays: Container[date] = (),
    unit_dba: ArrayLike | None = None,
) -> AmbientForecast:
    """Forecast the level of the intervals that start at the target times.

    The history may have any step up to a few hours, any order, gaps, NaN and sensor faults; steps under 15
    minutes are averaged to 15. `unit_dba` is the unit's own level at the microphone during each reading: -inf
    when off, NaN when not known. Raises InputError unless the usable readings go once round the clock.
    """
    history = _lay_out(*_street_readings(history_unix_s, history_dba, unit_dba, zone), zone, holidays)
    usual_dba, sigma_db = _usual_levels(history)
    errors_db = history.levels_dba - usual_dba[history.rows, history.slots]

    targets = np.asarray(target_unix_s).astype(np.int64)
    days, slots = _place(targets, zone, history.slot_s)
    lead_h = np.abs(targets - history.unix_s[-1]) / HOUR_S
    median_dba = usual_dba[history.weekdays.size + weekdays_of(days, holidays), slots]
    median_dba += (
        _latest_correction_db(history, errors_db / sigma_db[history.slots], lead_h) * sigma_db[slots]
    )
    return AmbientForecast(median_dba, median_dba - _low_margin_db(history, errors_db)[slots])


def _street_readings(
    history_unix_s: ArrayLike, history_dba: ArrayLike, unit_dba: ArrayLike | None, zone: tzinfo
) -> tuple[Ints, Floats]:
    times, readings = np.asarray(history_unix_s).astype(np.int64), np.asarray(history_dba, dtype=np.float64)
    used = np.argsort(times, kind="stable")
    used = used[~faulty(times[used], readings[used])]
    used = used[times[used] > times[used].max(initial=np.iinfo(np.int64).min // 2) - HISTORY_DAYS * DAY_S]
    times, street = times[used], readings[used]
    if unit_dba is not None:
        street = without_unit(times, street, np.asarray(unit_dba, dtype=np.float64)[used], zone)
    times, street = times[~np.isnan(street)], street[~np.isnan(street)]

    hours = np.flatnonzero(np.bincount(wall_seconds(times, zone) % DAY_S // HOUR_S))
    if not hours.size or np.diff(hours, append=hours[0] + 24).max() > _LONGEST_HOLE_H + 1:
        raise InputError(
            f"too little to forecast the street from: usable ambient_noise_dba readings cover {hours.size} "
            "of the day's 24 hours. Record a whole day; stuck and implausible readings, and those of "
            "the unit itself, do not count"
        )
    return times, street


def _place(unix_s: Ints, zone: tzinfo, slot_s: int) -> tuple[Ints, Ints]:
    """The day and the slot of each time."""
    shifted_s = wall_seconds(unix_s, zone) + _EVE_H * HOUR_S
    return shifted_s // DAY_S, shifted_s % DAY_S // slot_s


def _lay_out(unix_s: Ints, street_dba: Floats, zone: tzinfo, holidays: Container[date]) -> _History:
    gaps_s = np.diff(unix_s)
    step_s = np.median(gaps_s[gaps_s > 0])
    slot_s = next((s for s in (STEP_SECONDS, 2 * STEP_SECONDS) if step_s <= 1.1 * s), HOUR_S)
    starts_s, levels_dba, _ = grouped_leq_dba(unix_s - wall_seconds(unix_s, zone) % slot_s, street_dba)
    days, slots = _place(starts_s, zone, slot_s)
    weekdays = weekdays_of(np.arange(days.min(), days.max() + 1), holidays)
    return _History(starts_s, levels_dba, slot_s, days - days.min(), slots, weekdays)


def _median(table: Floats) -> Floats:
    """Of each column's known values; np.nanmedian is several times slower, and warns of empty columns."""
    if not len(table):
        return np.full(table.shape[1], np.nan)
    ordered, count = np.sort(table, axis=0), np.sum(~np.isnan(table), axis=0)
    columns = np.arange(table.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2)


def _filled(by_slot: Floats) -> Floats:
    """Empty slots interpolated round the clock."""
    known = np.flatnonzero(~np.isnan(by_slot))
    return np.asarray(np.interp(np.arange(by_slot.size), known, by_slot[known], period=by_slot.size))


@cache
def _kernel(count: int) -> Floats:
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    kernel = np.maximum(1 - np.minimum(apart, count - apart) / (_SMOOTHING_H * count / 24 + 1), 0)
    return np.asarray(kernel / kernel.sum(axis=0))


def _around(by_slot: Floats | Ints) -> Floats:
    """A triangular mean of the nearby slots, round the clock."""
    return np.asarray(by_slot @ _kernel(by_slot.shape[-1]))


def _weighted_mean(weights: Floats, table: Floats) -> tuple[Floats, Floats]:
    """For each row of weights over the days: each slot's mean (0 if it has no data) and total weight."""
    known = ~np.isnan(table)
    total = weights @ known.astype(np.float64)
    return weights @ np.where(known, table, 0) / np.maximum(total, 1e-12), total


def _habit(deviations_db: Floats) -> Floats:
    """What most of one weekday's days share, as a market or a student night does. One day is no habit."""
    known = np.sum(~np.isnan(deviations_db), axis=0)
    tie_break = np.where(known % 2 == 0, 0.0, np.nan)
    return np.where(known >= 2, _median(np.vstack([deviations_db, tie_break])), 0.0)


def _tamed(table: Floats, weekdays: Ints) -> tuple[Floats, Floats]:
    """The table with its outliers pulled in, and each slot's standard deviation."""
    free = weekdays >= SATURDAY
    overall = _filled(_median(table))
    by_kind = np.array([_median(table[free == kind]) for kind in (0, 1)])
    counts = np.array([np.sum(~np.isnan(table[free == kind]), axis=0) for kind in (0, 1)])
    # A median of one or two days may be the outlier itself, so there the neighbouring slots get a vote.
    plain = np.where(np.isnan(by_kind), overall, by_kind)
    reach = max(1, table.shape[1] // 48)
    voted = np.median([np.roll(plain, shift, axis=1) for shift in range(-reach, reach + 1)], axis=0)
    centre = np.where(counts >= 3, plain, voted)[free.astype(np.int64)]
    spread = _around(_filled(_median(np.abs(table - centre))))
    sigma_db = np.maximum(1.48 * spread, 0.3 + 2 / np.sqrt(len(table)))
    # What the whole day shares, or the whole weekday, is no outlier.
    deviations_db, reach_db = table - centre, _CLIP_SIGMAS * sigma_db
    day_db = np.minimum(np.nan_to_num(_median(deviations_db.T)), 2 * sigma_db.mean())[:, None]
    habit_db = np.array([_habit(deviations_db[weekdays == weekday]) for weekday in range(7)])[weekdays]
    lowest_db = np.minimum(day_db, 0) + np.minimum(habit_db, 0) - reach_db
    highest_db = np.maximum(day_db, 0) + np.maximum(habit_db, 0) + reach_db
    return centre + np.clip(deviations_db, lowest_db, highest_db), sigma_db


def _usual_levels(history: _History) -> tuple[Floats, Floats]:
    """The level expected of each slot, and its standard deviation.

    There is a row for each past day, made without that day's readings, and then one for each weekday to come.
    """
    past = history.weekdays.size
    weekdays = np.concatenate([history.weekdays, np.arange(7)])
    free = (weekdays >= SATURDAY).astype(np.float64)
    table, sigma_db = _tamed(history.table(history.levels_dba), history.weekdays)
    ago = np.subtract.outer(np.minimum(np.arange(past + 7), past), np.arange(past))

    def recent_mean(values: Floats) -> Floats:
        # Later days stand in, faintly, only for the first days, which have none before them.
        weights = np.exp(-np.abs(ago) / _SLOT_MEMORY_DAYS) * np.where(ago > 0, 1, 0.02) * (ago != 0)
        mean, total = _weighted_mean(weights, values)
        return np.where(total > 0, mean, _filled(_median(values)))

    def calendar_term(values: Floats, groups: Floats | Ints, shrinkage: float, doubt_days: float) -> Floats:
        same = np.equal.outer(groups, groups[:past]) & (ago != 0)
        mean, total = _weighted_mean(same * np.exp(-np.abs(ago) / _CALENDAR_MEMORY_DAYS), values)
        signal = _around(mean**2) * total
        chance_db = np.clip(mean, -2 * sigma_db, 2 * sigma_db)
        mean = mean - chance_db * doubt_days / np.maximum(total**2 + doubt_days, 1e-12)
        return np.asarray(mean * signal / (signal + shrinkage * sigma_db**2))

    workdays = _weighted_mean(np.exp(-np.abs(ago[:past]) / _SLOT_MEMORY_DAYS) * (1.001 - free[:past]), table)[
        0
    ]
    kind_db = calendar_term(table - workdays, free, _KIND_SHRINKAGE, 0) * free[:, None]
    kind_db *= np.any(free[:past] == 0)
    weekday_db = calendar_term(
        table - workdays - kind_db[:past], weekdays, _WEEKDAY_SHRINKAGE, _WEEKDAY_DOUBT_DAYS
    )
    calendar_db = kind_db + weekday_db
    return recent_mean(table - calendar_db[:past]) + calendar_db, sigma_db


def _latest_correction_db(history: _History, errors: Floats, lead_h: Floats) -> Floats:
    """What the last hours and the last days say of the next, in standard deviations."""
    age_h = (history.unix_s[-1] - history.unix_s) / HOUR_S
    # A wild reading counts only once the next one bears it out.
    before = np.concatenate([[0.0], errors[:-1]])
    errors = np.where(np.abs(errors - before) > _SPIKE_SIGMAS, np.minimum(before, 0), errors)
    errors = np.clip(errors, -2 * _RISE_SIGMAS, _RISE_SIGMAS)
    correction = np.zeros(lead_h.shape)
    for memory_h, gain, fade_h in _CORRECTIONS:
        mean = np.average(errors, weights=np.exp(-age_h / memory_h))
        correction += gain * mean * np.exp(-lead_h / fade_h)
        errors = errors - gain * mean
    return correction


def _low_margin_db(history: _History, errors_db: Floats) -> Floats:
    """For each slot, how far under the median a tenth of the readings lie."""
    weights = np.exp(-(history.unix_s[-1] - history.unix_s) / DAY_S / _ERROR_MEMORY_DAYS)
    shortfall_db = np.clip(-errors_db, 0, 10)
    count = DAY_S // history.slot_s
    sums = [_around(np.bincount(history.slots, w, count)) for w in (weights * shortfall_db, weights)]
    scale_db = (sums[0] + 0.1 * sums[0].mean()) / (sums[1] + 0.1 * sums[1].mean()) + 0.02
    scaled = errors_db / scale_db[history.slots]
    learned_db = -np.quantile(scaled, LOW_QUANTILE, weights=weights, method="inverted_cdf") * scale_db
    days = history.unix_s.size * history.slot_s / DAY_S
    trust = max(days - 1, 0) ** 2 / (max(days - 1, 0) ** 2 + 16)
    return np.asarray(trust * np.maximum(learned_db, 0.1) + (1 - trust) * TYPICAL_SPREAD_DB)
