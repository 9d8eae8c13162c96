"""Local clock time for arrays of Unix seconds.

Periods follow the wall clock and are half-open, [start, end). So a night holds one hour fewer in spring, and
in autumn the repeated hour counts twice.
"""

import re
from bisect import bisect_left
from collections.abc import Container
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from quietheat.errors import InputError
from quietheat.units import DAY_S, HOUR_S, Bools, Floats, Ints

SATURDAY = 5
SUNDAY = 6

_EPOCH = date(1970, 1, 1)
_FIRST_DAY = (date.min - _EPOCH).days + 2
_LAST_DAY = (date.max - _EPOCH).days - 2
_WINDOW = re.compile(r"(\d{1,2})(?::([0-5]\d))?\s*[-–]\s*(\d{1,2})(?::([0-5]\d))?")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.]([0-5]\d)(?::00)?)?")


@lru_cache(maxsize=16384)
def _offsets_on(day: int, zone: tzinfo) -> tuple[int, int, int]:
    """For one UTC day: the offset at its start, the instant of any clock change, and the offset after."""

    def offset_s(unix_s: int) -> int:
        return int((datetime.fromtimestamp(unix_s, zone).utcoffset() or timedelta()).total_seconds())

    start = min(max(day, _FIRST_DAY), _LAST_DAY) * DAY_S
    before, after = offset_s(start), offset_s(start + DAY_S)
    if before == after:
        return before, start, after
    return before, start + bisect_left(range(DAY_S), True, key=lambda s: offset_s(start + s) == after), after


def wall_seconds(unix_s: ArrayLike, zone: tzinfo) -> Ints:
    """What the local clock shows, as seconds since it showed 1970-01-01 00:00."""
    seconds = np.asarray(unix_s).astype(np.int64)
    days, index = np.unique(seconds // DAY_S, return_inverse=True)
    table = np.array([_offsets_on(day, zone) for day in days.tolist()], dtype=np.int64).reshape(-1, 3)
    before, change, after = (column[index].reshape(seconds.shape) for column in table.T)
    return seconds + np.where(seconds < change, before, after)


def local_hours(unix_s: ArrayLike, zone: tzinfo) -> Floats:
    """The local time of day in hours, from 0 up to 24."""
    return wall_seconds(unix_s, zone) % DAY_S / HOUR_S


def local_days(unix_s: ArrayLike, zone: tzinfo) -> Ints:
    """The local date, as days since 1970-01-01."""
    return wall_seconds(unix_s, zone) // DAY_S


def day_date(day: int) -> date:
    """The date of one value of `local_days`."""
    return _EPOCH + timedelta(days=min(max(day, _FIRST_DAY), _LAST_DAY))


def weekdays_of(days: Ints, holidays: Container[date] = ()) -> Ints:
    """For values of `local_days`: Monday is 0 and Sunday 6. A holiday counts as a Sunday."""
    distinct, index = np.unique(days, return_inverse=True)
    holiday = np.array([day_date(day) in holidays for day in distinct.tolist()], dtype=bool)
    return np.where(holiday[index].reshape(days.shape), SUNDAY, (days + _EPOCH.weekday()) % 7)


def local_weekdays(unix_s: ArrayLike, zone: tzinfo, holidays: Container[date] = ()) -> Ints:
    """The `weekdays_of` each time's local date."""
    return weekdays_of(local_days(unix_s, zone), holidays)


def clock_hours(unix_s: ArrayLike, zone: tzinfo) -> Ints:
    """The Unix second at which each time's clock hour began. The repeated autumn hour is two hours."""
    return np.asarray(unix_s).astype(np.int64) - wall_seconds(unix_s, zone) % HOUR_S


def clock_text(text: str) -> str:
    """A time of day as "23:00", from that, "23" or "23.00"."""
    found = _CLOCK.fullmatch(text.strip())
    minute = int(found[1]) * 60 + int(found[2] or 0) if found else None
    if minute is None or minute > 1440:
        raise InputError(f'{text[:32]!r} is not a time of day: use the 24-hour clock, as in "23:00"')
    return f"{minute // 60 % 24:02}:{minute % 60:02}"


def hours_since(clock: str, unix_s: ArrayLike, zone: tzinfo) -> Floats:
    """Since the local clock last showed that ``clock_text``."""
    return (local_hours(unix_s, zone) - int(clock[:2]) - int(clock[3:]) / 60 + 1e-9) % 24


@dataclass(frozen=True)
class Window:
    """A daily stretch of local time, which may pass midnight. "00:00-24:00" is the whole day."""

    start_minute: int
    end_minute: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read "22:00-07:00", or "22-07"."""
        found = _WINDOW.fullmatch(text.strip())
        if found:
            start, end = (int(found[i]) * 60 + int(found[i + 1] or 0) for i in (1, 3))
            if start % 1440 != end and max(start, end) <= 1440:
                return cls(start % 1440, end)
        raise InputError(f'{text!r} is not a time window: give two different times, as in "22:00-07:00"')

    def __str__(self) -> str:
        return "-".join(f"{m // 60:02}:{m % 60:02}" for m in (self.start_minute, self.end_minute))

    @property
    def hours(self) -> float:
        """The length on a day with no clock change."""
        return ((self.end_minute - self.start_minute) % 1440 or 1440) / 60

    def contains(self, unix_s: ArrayLike, zone: tzinfo) -> Bools:
        return self._since_start_s(unix_s, zone) % DAY_S < round(self.hours * HOUR_S)

    def opened_on(self, unix_s: ArrayLike, zone: tzinfo) -> Ints:
        """The local day on which the window last opened: one label for all of a night."""
        return self._since_start_s(unix_s, zone) // DAY_S

    def _since_start_s(self, unix_s: ArrayLike, zone: tzinfo) -> Ints:
        return wall_seconds(unix_s, zone) - self.start_minute * 60
