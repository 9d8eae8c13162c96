"""Which columns tell the time."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Literal

import numpy as np

from quietheat.errors import InputError
from quietheat.sources.tables import names
from quietheat.sources.tables.clocks import is_serial_date, unix_ticks_per_s
from quietheat.sources.tables.layout import CLOCK, COUNT, Layout
from quietheat.sources.tables.meanings import meaning_of
from quietheat.sources.tables.numerals import is_number, parse_number
from quietheat.sources.tables.stamps import is_stamp, parse_stamps
from quietheat.sources.tables.wording import quoted

_OFFSET = re.compile(r":\d\d(Z|\+\d\d:?\d\d)$|:\d\d:\d\d-\d\d:?\d\d$")
_CALENDAR = (
    "year|yyyy|jahr|jaar|annee",
    "month|monat|maand|mois",
    "day|tag|dag|jour",
    "hours?|hh|hr|stunden?|uur|heures?|hora|ora|timme|tunti|godzina|hourending|he",
    "minute|min|minuut",
)
_PERIOD = "(settlement|trading)?period[eo]?|interval|quarter|slot|time|uhrzeit|zeit|tijd|hhmm"
_SERIAL_DAY = re.compile(r"([3-6][0-9]{4})(?:[.,]0+)?")
_PERIODS_A_DAY = (24, 48, 96, 288)


@dataclass(frozen=True)
class TimeColumns:
    """One column; a date and a time of day; or year, month, day, hour and minute. None for a log without."""

    indices: tuple[int, ...]
    spelling: str
    """Either "dates", "numbers" or "clock", which is a time of day alone."""
    at_end: bool = False
    """Whether the file says that these are the ends of intervals."""
    form: str = "{} {}"
    """How the cells of several columns make one stamp."""
    count: Literal["hours", "periods"] | None = None
    """What the second column counts through each day, if it is no time of day."""


def _mostly(layout: Layout, index: int, fits: Callable[[str], object]) -> bool:
    cells = [row[index] for row in layout.sample if row[index]]
    return 2 * sum(bool(fits(cell)) for cell in cells) > len(cells)


def _spelling(layout: Layout, index: int) -> str | None:
    tests = (("dates", is_stamp), ("clock", CLOCK.fullmatch), ("numbers", is_number))
    if _mostly(layout, index, str.isdigit) and not all(
        is_stamp(row[index]) for row in layout.sample if row[index].isdigit()
    ):
        return "numbers"
    return next((name for name, fits in tests if _mostly(layout, index, fits)), None)


def _calendar_columns(headers: list[str]) -> tuple[int, ...]:
    found: list[int] = []
    for pattern in _CALENDAR:
        matches = [
            index for index, header in enumerate(headers) if re.fullmatch(pattern, names.bare_name(header))
        ]
        if not matches:
            break
        found.append(matches[0])
    return tuple(found) if len(found) >= 3 else ()


def count_in(cell: str) -> int | None:
    match = COUNT.fullmatch(" ".join(cell[:20].split()))
    return int(match[1] or match[2]) if match else None


def _counts_through_days(layout: Layout, index: int) -> bool:
    """Whether the column goes up, or down, in ones for a whole day."""
    counts = [count for row in layout.sample if (count := count_in(row[index])) is not None]
    steady = sum(abs(later - earlier) == 1 for earlier, later in pairwise(counts)) >= 0.9 * (len(counts) - 1)
    return (
        steady
        and bool(counts)
        and min(counts) <= 1
        and any(abs(max(counts) - n) <= 1 for n in _PERIODS_A_DAY)
    )


def _with_count(layout: Layout, date: int, candidates: list[int], asked: bool) -> TimeColumns | None:
    """The column that counts the hours or periods of each day, going by its name or by its values."""
    bare = [names.bare_name(header) for header in layout.headers]
    counting = [
        index for index in candidates if _mostly(layout, index, lambda cell: count_in(cell) is not None)
    ]
    for index in counting:
        if re.fullmatch(_CALENDAR[3], bare[index]) or _mostly(layout, index, re.compile(r"\d\s*[-–]").search):
            minutes = [each for each in counting if re.fullmatch(_CALENDAR[4], bare[each])]
            if minutes:
                return TimeColumns((date, index, minutes[0]), "dates", form="{} {}:{:0>2}")
            return TimeColumns((date, index), "dates", count="hours")
    for index in counting:
        may_count = re.fullmatch(_PERIOD, bare[index]) or not meaning_of(layout.headers[index])
        clock_digits = re.fullmatch(_PERIOD, bare[index]) and any(
            len(row[index]) > 3 for row in layout.sample
        )
        if asked or clock_digits or (may_count and _counts_through_days(layout, index)):
            return TimeColumns((date, index), "dates", count="periods")
    return None


def plain_date(cell: str) -> str:
    """The date of a cell that a spreadsheet has given a midnight of its own, or has left as a serial number."""
    if serial := _SERIAL_DAY.fullmatch(cell):
        return str(datetime.date(1899, 12, 30) + datetime.timedelta(int(serial[1])))
    return re.sub(r"[ T]0?0:00(:00)?$", "", cell)


def _runs_to_24(layout: Layout, index: int) -> bool:
    """Times of day that reach 24:00 and never 0:00 are the ends of intervals."""
    cells = [row[index] for row in layout.sample]
    starts, ends = (any(re.fullmatch(f"{hour}(:00)*", cell) for cell in cells) for hour in ("0?0", "24"))
    return ends and not starts


def _with_time_of_day(layout: Layout, date: int, clocks: list[int]) -> TimeColumns:
    """A column of dates, and if they have no time of day, the column that has."""
    days = [row[date] for row in layout.sample]
    if not parse_stamps(days)["clock_s"].any():
        if clocks:
            at_end = names.names_end(layout.headers[clocks[0]]) or _runs_to_24(layout, clocks[0])
            return TimeColumns((date, clocks[0]), "dates", at_end)
        others = [index for index in range(min(len(layout.headers), 64)) if index != date]
        if len(set(days)) < len(days) and (counted := _with_count(layout, date, others, asked=False)):
            return counted
    return TimeColumns((date,), "dates", names.names_end(layout.headers[date]))


def _of_parts(layout: Layout, indices: tuple[int, ...]) -> TimeColumns:
    """A date and a time of day; a date, an hour and a minute; or the parts of a calendar."""
    if len(indices) == 2:
        return _with_count(layout, indices[0], [indices[1]], asked=True) or TimeColumns(indices, "dates")
    dated = _spelling(layout, indices[0]) == "dates"
    at_end = len(indices) == 4 and _runs_to_24(layout, indices[3])
    return TimeColumns(indices, "dates", at_end, form="{} {}:{:0>2}" if dated else "{}-{}-{} {}:{:0>2}")


def _counts_time(layout: Layout, index: int) -> bool:
    """Whether a column with no telling name runs one way through Unix times, or in steps through serial dates."""
    numbers = np.array([parse_number(row[index], layout.decimal)[0] for row in layout.sample if row[index]])
    steps = np.diff(numbers)
    if meaning_of(layout.headers[index]) or not steps.any() or np.isnan(steps).mean() > 0.1:
        return False
    if min((steps < 0).mean(), (steps > 0).mean()) > 0.1:
        return False
    middle = float(np.nanmedian(numbers))
    # A meter also rises through the range of serial dates, but not in even steps of whole minutes.
    minutes = np.abs(steps) * 1440
    usual = round(float(np.nanmedian(minutes)))
    even = usual in (1, 2, 5, 10, 15, 20, 30, 60) and (np.abs(minutes - usual) < 0.2).mean() > 0.8
    return bool(unix_ticks_per_s(middle) or (index == 0 and even and is_serial_date(middle)))


def find_time_columns(layout: Layout, chosen: list[int] | None) -> TimeColumns:
    """The columns that were asked for; else the first full date, preferring the start of an interval."""
    headers = layout.headers
    if chosen and len(chosen) > 1:
        return _of_parts(layout, tuple(chosen))
    spellings = {
        index: _spelling(layout, index)
        for index in range(len(headers))
        if index < 64 or names.names_time(headers[index]) or index in (chosen or ())
    }

    def preference(index: int) -> tuple[bool, ...]:
        header = headers[index]
        constant = len({row[index] for row in layout.sample}) == 1
        zoned = "utc" in header.lower() or _mostly(layout, index, _OFFSET.search)
        return (
            names.names_end(header),
            not zoned,
            names.words(header) != "time",
            not names.names_time(header),
            constant,
        )

    ranked = sorted(spellings, key=preference)
    clocks = [index for index in ranked if spellings[index] == "clock"]
    dates = [index for index in chosen or ranked if spellings[index] == "dates"]
    if dates:
        return _with_time_of_day(layout, dates[0], clocks)
    for index in chosen or ranked:
        if "dat" in headers[index].lower() and _mostly(layout, index, _SERIAL_DAY.fullmatch):
            found = _with_time_of_day(layout, index, clocks)
            if len(found.indices) > 1:
                return found
    if not chosen and (calendar := _calendar_columns(headers)):
        return _of_parts(layout, calendar)
    named = chosen or [index for index in ranked if names.names_time(headers[index])]
    for index in named:
        if spelling := spellings[index]:
            return TimeColumns((index,), spelling, names.names_end(headers[index]))
    if named:
        example = next((row[named[0]] for row in layout.sample if row[named[0]]), "")
        raise InputError(
            f"cannot read times such as {quoted(example)} in {quoted(headers[named[0]])}; "
            "write them as in 2025-01-17 06:00, or name another column with --column time=HEADER"
        )
    unnamed = (index for index in sorted(spellings) if spellings[index] == "numbers")
    return TimeColumns(
        tuple(islice((index for index in unnamed if _counts_time(layout, index)), 1)), "numbers"
    )
