"""When each row of a file was logged, in UTC and in order."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from quietheat.errors import InputError
from quietheat.sources.tables import clocks
from quietheat.sources.tables.body import Body
from quietheat.sources.tables.cadence import Cadence, find_cadence, strays
from quietheat.sources.tables.layout import Layout
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.stamps import Stamps, wall_clock
from quietheat.sources.tables.time_columns import TimeColumns
from quietheat.sources.tables.wording import counted, moment, quoted
from quietheat.units import DAY_S, Floats, Ints

_EARLIEST_S, _LATEST_S = -2_208_988_800, 7_258_118_400  # 1900 and 2200


@dataclass(frozen=True)
class Times:
    """The time of every row of a file; NaN where the row is dropped."""

    unix_s: Floats
    description: str
    zone: str | None = None
    dated: bool = True
    at_end: bool = False
    zone_assumed: bool = False
    """Whether local times were read as UTC, for want of a zone."""
    offset_s: float | None = None
    """Of the file's own clock from UTC in its first row, where the stamps state it."""


@dataclass(frozen=True)
class Timeline:
    """The rows of a wide file, or of one entity of a long one, sorted by time."""

    rows: Ints
    unix_s: Floats
    cadence: Cadence | None
    holds: bool
    """Whether a value stands until the next one, as in an on-change log."""
    end_s: float
    """The last stamp of the whole file."""


def _oldest_first(rows: Ints, times: Floats) -> Ints:
    changes = np.diff(times[rows])
    return rows[::-1] if (changes < 0).sum() > (changes > 0).sum() else rows


def _localise(
    wall_s: Floats, offset_s: Floats, groups: list[Ints], zone: str | None, warnings: list[str]
) -> Floats:
    unix_s = wall_s - offset_s
    local = np.isnan(offset_s) & ~np.isnan(wall_s)
    if zone in (None, "UTC"):
        if zone is None and local.any():
            warnings.append("its times name no zone and are read as UTC; if they are local, give --timezone")
        return np.where(local, wall_s, unix_s)
    for group in groups:
        rows = _oldest_first(group[local[group]], wall_s)
        unix_s[rows] = clocks.to_utc(wall_s[rows], str(zone), warnings)
    return unix_s


def _into_the_day(midnight_s: Floats, counts: Floats, of_hours: bool) -> tuple[Floats, Floats, bool]:
    """For hours or periods that are counted: seconds on the clock, seconds beyond that, and whether they mark ends.

    Markets count from 1 to 24, and to 23 or 25 when the clocks change: that is time elapsed since midnight.
    """
    highest = counts.max()
    if highest > 300:  # 2345 is a quarter to midnight
        return counts // 100 * 3600 + counts % 100 * 60, np.zeros(len(counts)), False
    a_day = 24 if of_hours else next((each for each in (24, 48, 96) if highest <= each * 25 / 24), 288)
    period_s, first = DAY_S / a_day, int(counts.min() >= 1 and (highest >= 24 or not of_hours))
    days, day_of_row = np.unique(midnight_s, return_inverse=True)
    last = np.zeros(len(days))
    np.maximum.at(last, day_of_row, counts - first + 1)
    start_s = (counts - first) * period_s
    on_clock_s = np.where((last[day_of_row] == a_day) | (first == 0 and highest < a_day), start_s, 0)
    return on_clock_s, start_s - on_clock_s + first * period_s, bool(first)


def _undated(elapsed_s: Floats, description: str, options: ReadOptions, warnings: list[str]) -> Times:
    if options.log_start is None:
        warnings.append("has no dates, so its times are counted from 1970-01-01; --log-start dates it")
        return Times(elapsed_s, description, dated=False)
    start_s = clocks.parse_start(options.log_start, options.timezone)
    return Times(elapsed_s - np.nanmin(elapsed_s) + start_s, description)


def _read_clock(
    body: Body,
    layout: Layout,
    time: TimeColumns,
    groups: list[Ints],
    options: ReadOptions,
    warnings: list[str],
) -> Times:
    header = " + ".join(layout.headers[index] for index in time.indices)
    if not time.indices:
        if options.log_step is None:
            raise InputError(
                f"no time column among {', '.join(map(quoted, layout.headers[:12]))}; name it with "
                "--column time=HEADER, or give --log-step for a log without one"
            )
        return _undated(
            np.arange(float(len(body.times))) * clocks.parse_step(options.log_step), "", options, warnings
        )
    if time.spelling == "dates":
        example = quoted(next((row[time.indices[0]] for row in layout.sample if row[time.indices[0]]), ""))
        wall_s, offset_s = wall_clock(
            cast(Stamps, body.times), options.date_order, options.timezone, example, warnings
        )
        description = "dates"
    elif time.spelling == "clock":
        clock_s = np.asarray(body.times, dtype=float)
        midnights = np.append(0, np.cumsum(np.diff(clock_s) < -DAY_S / 2))
        return _undated(clock_s + midnights * DAY_S, "time of day", options, warnings)
    else:
        numbers = np.asarray(body.times, dtype=float)
        wall_s, description = clocks.numeric_times(numbers, header, options.units.get("time"), warnings)
        if description == "elapsed time":
            return _undated(wall_s, description, options, warnings)
        offset_s = np.full(len(wall_s), 0.0 if description == "Unix time" else np.nan)
        wall_s = np.where((wall_s > _EARLIEST_S) & (wall_s < _LATEST_S), wall_s, np.nan)
    beyond_s, at_end = np.zeros(1), time.at_end
    if time.count:
        on_clock_s, beyond_s, at_end = _into_the_day(wall_s, body.counts, time.count == "hours")
        wall_s = wall_s + on_clock_s
    if options.log_start is not None:
        warnings.append("has dates of its own, so --log-start does not apply")
    if (lost := np.isnan(wall_s)).any():
        warnings.append(
            f"dropped {counted(lost.sum(), 'row')} with a date that does not exist; check --date-order"
        )
    local = bool(np.isnan(offset_s).any())
    zone = clocks.choose_zone(header, layout.preamble, options.timezone, warnings) if local else None
    if description != "Unix time":
        description += f" in {zone or 'UTC (assumed)'}" if local else " with offsets"
    unix_s = _localise(wall_s, offset_s, groups, zone, warnings) + beyond_s
    stated_s = None if local else float(offset_s[0])
    return Times(unix_s, description, zone, at_end=at_end, zone_assumed=local and not zone, offset_s=stated_s)


def read_times(
    body: Body,
    layout: Layout,
    time: TimeColumns,
    groups: list[Ints],
    options: ReadOptions,
    warnings: list[str],
) -> Times:
    """`groups` holds the rows of each entity, since each goes through a clock change on its own."""
    times = _read_clock(body, layout, time, groups, options, warnings)
    unix_s = times.unix_s
    known = np.flatnonzero(~np.isnan(unix_s))
    if not len(known):
        raise InputError("holds no rows with a time that exists")
    if len(far := known[strays(unix_s[known])]):
        example = moment(float(np.clip(unix_s[far[0]], _EARLIEST_S, _LATEST_S)))
        warnings.append(f"dropped {counted(len(far), 'row')} dated far from all others, such as {example}")
        unix_s[far] = np.nan
    if np.nanmin(unix_s) < _EARLIEST_S - DAY_S or np.nanmax(unix_s) > _LATEST_S + DAY_S:
        raise InputError("its times fall outside the years 1900 to 2199; check --units time and --log-start")
    return times


def make_timeline(rows: Ints, unix_s: Floats, end_s: float, on_change: bool | None) -> Timeline:
    """Sort the rows that have a time. Unless `on_change` says, values hold where the stamps keep no step."""
    rows = _oldest_first(rows[~np.isnan(unix_s[rows])], unix_s)
    rows = rows[np.argsort(unix_s[rows], kind="stable")]
    cadence = find_cadence(unix_s[rows])
    holds = cadence is None and len(rows) > 1 if on_change is None else on_change
    if holds and cadence and not cadence.is_round:  # two changes are always some time apart
        cadence = None
    return Timeline(rows, unix_s[rows], cadence, holds, end_s)
