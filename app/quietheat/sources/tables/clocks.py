"""From a file's clock to UTC: zones, both clock changes, and times that are bare numbers."""

import re
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from quietheat.errors import InputError
from quietheat.sources.tables.wording import counted, duration, quoted, wall_time
from quietheat.units import DAY_S, Bools, Floats

_SECONDS_IN = {
    "ms": 0.001, "s": 1, "sec": 1, "second": 1, "seconds": 1, "min": 60, "minute": 60, "minutes": 60,
    "h": 3600, "hr": 3600, "hrs": 3600, "hour": 3600, "hours": 3600, "d": DAY_S, "day": DAY_S, "days": DAY_S,
}  # fmt: skip
_ZONES_IN_TEXT = (
    (r"cet ?/ ?cest|mez ?/ ?mesz", "Europe/Brussels"),
    (r"eet ?/ ?eest", "Europe/Helsinki"),
    (r"wet ?/ ?west", "Europe/Lisbon"),
    (r"gmt ?/ ?bst|uk time", "Europe/London"),
    (r"(?:utc|gmt)(?! ?[+-] ?\d)", "UTC"),
)
# These are written both for the standard time and for the clock that follows the seasons.
_LOOSE_ZONES = ((r"ces?t|mes?z", "Europe/Brussels"), (r"ees?t", "Europe/Helsinki"), (r"bst", "Europe/London"))
_FIXED_OFFSET = r"(?:utc|gmt) ?([+-]) ?(\d\d?)(?::?00)?(?![\d:])"
_UNIX_1995_S, _UNIX_2100_S = 788_918_400, 4_102_444_800
_SERIAL_1970, _SERIAL_1995, _SERIAL_2100 = 25_569, 34_700, 73_051


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def _fixed_zone(match: re.Match[str]) -> str | None:
    # The Etc zones count westwards.
    return _zone_names().get(f"etc/gmt{'-' if match[1] == '+' else '+'}{int(match[2])}")


def zone_name(given: str) -> str:
    """The IANA name for what was given to --timezone, which may also be ``UTC+1``."""
    text = given.strip().lower()
    fixed = re.fullmatch(_FIXED_OFFSET, f"utc{text}" if text.startswith(("+", "-")) else text)
    name = _fixed_zone(fixed) if fixed else _zone_names().get(text)
    if name is None:
        raise InputError(f"--timezone {quoted(given)} is unknown; write it as in Europe/Berlin, UTC or UTC+1")
    return name


def _first_zone(text: str, patterns: tuple[tuple[str, str], ...]) -> str | None:
    return next((zone for form, zone in patterns if re.search(rf"(?<![a-z])(?:{form})(?![a-z])", text)), None)


def _zone_in(text: str) -> str | None:
    for area_and_city in re.findall(r"\b[a-z]{3,10}(?:/[a-z_]+){1,2}", text):
        if area_and_city in _zone_names():
            return _zone_names()[area_and_city]
    fixed = re.search(_FIXED_OFFSET, text)
    return _fixed_zone(fixed) if fixed else _first_zone(text, _ZONES_IN_TEXT)


def choose_zone(header: str, preamble: str, given: str | None, warnings: list[str]) -> str | None:
    """The zone of stamps without an offset: the one the header names, else the flag's, else the title's."""
    if named := _zone_in(header.lower()):
        return named
    if given:
        return given
    about_time = r"zone|\btimes? (?:are |is )?in\b|\b(?:europe|america|australia|asia|africa|pacific)/"
    title = "\n".join(line for line in preamble.lower().splitlines() if re.search(about_time, line))
    zone = _first_zone(header.lower(), _LOOSE_ZONES) or _zone_in(title) or _first_zone(title, _LOOSE_ZONES)
    if zone:
        warnings.append(f"times are read in {zone}, going by the file's heading; --timezone overrides that")
    return zone


def _second_pass(wall_s: Floats) -> Bools:
    """Of one night's stamps in the repeated hour, in the order logged: which came after the change."""
    back = np.flatnonzero(np.diff(wall_s) < 0)
    if len(back):
        return np.arange(len(wall_s)) > int(back[0])
    return np.append(False, np.diff(wall_s) == 0)


def to_utc(wall_s: Floats, zone: str, warnings: list[str]) -> Floats:
    """Unix seconds of local stamps in the order logged; NaN for a time that the clocks skipped."""
    whole_s = np.floor(wall_s).astype(np.int64)
    index = pd.DatetimeIndex(whole_s.astype("datetime64[s]"))

    def localised(summer: bool) -> Floats:
        local = index.tz_localize(ZoneInfo(zone), ambiguous=np.full(len(index), summer), nonexistent="NaT")
        utc_s = local.tz_convert(None).to_numpy().astype(np.int64)
        return np.where(local.isna(), np.nan, utc_s + (wall_s - whole_s))

    one, other = localised(True), localised(False)
    unix_s, later_s = np.minimum(one, other), np.maximum(one, other)
    repeated = np.flatnonzero(later_s > unix_s)
    nights = np.flatnonzero(np.abs(np.diff(wall_s[repeated])) > DAY_S / 2) + 1
    once = []
    for rows in np.split(repeated, nights) if len(repeated) else ():
        second = rows[_second_pass(wall_s[rows])]
        unix_s[second] = later_s[second]
        if not len(second):
            once.append(wall_s[rows[0]])
    if once:
        warnings.append(
            f"the hour that {zone} repeats is logged only once ({wall_time(once[0])}); it is taken as the first"
        )
    if (skipped := np.isnan(unix_s)).any():
        warnings.append(
            f"dropped {counted(skipped.sum(), 'row')} in an hour that {zone} skips "
            f"({wall_time(wall_s[skipped][0])}); for a clock without summer time, give one such as --timezone UTC+1"
        )
    return unix_s


def _counting_unit_s(numbers: Floats, header: str, warnings: list[str]) -> float:
    """The unit of a column that counts from the start of a log."""
    for word in reversed(re.findall("[a-z]+", header.lower())):
        if word in _SECONDS_IN:
            return _SECONDS_IN[word]
    steps = np.abs(np.diff(numbers))
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    if 30 <= step <= DAY_S:
        name = "s"
    elif any(abs(step * 1440 / minutes - 1) < 0.01 for minutes in (1, 2, 5, 10, 15, 20, 30, 60)):
        name = "d"
    else:
        raise InputError(
            f"{quoted(header)} counts time in steps of {step:g}, but not in what; "
            "give --units time=s, min, h or d"
        )
    warnings.append(
        f"{quoted(header)} is read in {'seconds' if name == 's' else 'days'}, which gives a step of "
        f"{duration(step * _SECONDS_IN[name])}; --units time=UNIT overrides that"
    )
    return _SECONDS_IN[name]


def unix_ticks_per_s(number: float) -> float | None:
    """If the number is a Unix time of these decades, how many of its units make a second."""
    return next((each for each in (1, 1e3, 1e6, 1e9) if _UNIX_1995_S < number / each < _UNIX_2100_S), None)


def is_serial_date(number: float) -> bool:
    return _SERIAL_1995 < number < _SERIAL_2100


def numeric_times(numbers: Floats, header: str, unit: str | None, warnings: list[str]) -> tuple[Floats, str]:
    """Seconds, and what they count: "Unix time", "spreadsheet dates" (on the wall clock) or "elapsed time"."""
    numbers = numbers.clip(-1e30, 1e30)
    known = numbers[~np.isnan(numbers)]
    middle = float(np.median(known)) if len(known) else 0.0
    if unit is not None and unit.lower() not in _SECONDS_IN:
        raise InputError(f"--units time={quoted(unit)} is unknown; it can be ms, s, min, h or d")
    if ticks_per_s := unix_ticks_per_s(middle):
        return numbers / ticks_per_s, "Unix time"
    if unit is not None:
        return numbers * _SECONDS_IN[unit.lower()], "elapsed time"
    if known.min(initial=middle) > _SERIAL_1995 and middle < _SERIAL_2100:
        steps = np.abs(np.diff(known))
        if not len(steps) or np.median(steps) < 1 or (np.median(steps) < 32 and "dat" in header.lower()):
            return np.round((numbers - _SERIAL_1970) * DAY_S), "spreadsheet dates"
    return np.round(numbers * _counting_unit_s(known, header, warnings), 3), "elapsed time"


def parse_start(text: str, zone: str | None) -> float:
    """Unix seconds of what was given to --log-start."""
    try:
        start = datetime.fromisoformat(text.strip())
    except ValueError as error:
        raise InputError(f"--log-start {quoted(text)} is not a time such as 2025-01-17T06:00") from error
    return start.replace(tzinfo=start.tzinfo or ZoneInfo(zone or "UTC")).timestamp()


def parse_step(text: str) -> int:
    """Seconds of what was given to --log-step."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([a-z]+)", text.strip().lower())
    seconds = float(match[1]) * _SECONDS_IN.get(match[2], 0) if match else 0.0
    if not (1 <= seconds <= 366 * DAY_S and seconds.is_integer()):
        raise InputError(f"--log-step {quoted(text)} is not a step of whole seconds such as 30s, 15min or 1h")
    return int(seconds)
