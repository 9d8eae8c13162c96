"""Dates and times in any common spelling.

A column holds few shapes, such as ``00/00/0000 0:00``. Each shape is matched once, and the digits of all
its rows are then read together, so that millions of rows are quick and spellings may be mixed.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from quietheat.errors import InputError
from quietheat.units import DAY_S, Floats, Ints

Stamps = NDArray[np.void]
"""One record of `_RECORD` a row: the three parts of the date, not yet put in order, and the time."""

_UNREADABLE, _YEAR_FIRST, _OPEN, _DOTTED = range(4)
_RECORD = np.dtype([("kind", "i1"), ("date", "i2", 3), ("clock_s", "f8"), ("offset_s", "f4"), ("zone", "i1")])
_LONGEST = 96
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}

# English, German, Dutch and French, by how each name begins.
_MONTHS = (
    "jan|jän", "f[eé][bv]", "m[aä]r|mrz|maa|mrt", "a[pv]r", "ma[yi]|mei", "jun|juin",
    "jul|juil", "aug|ao[uû]", "sep", "o[ck]t", "nov", "d[eé][cz]",
)  # fmt: skip
_OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "akst": -9, "akdt": -8, "hst": -10, "adt": -3, "nst": -3.5, "ndt": -2.5, "msk": 3, "sast": 2, "sgt": 8,
    "hkt": 8, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12,
    "nzdt": 13,
}  # fmt: skip
# Abbreviations that several zones share, and last those that are not known here. --timezone settles them.
_OPEN_ZONES = {"cst": (-6, 8, -5), "ist": (5.5, 1, 2), "ast": (-4, 3), "": ()}

_NAME = rf"(?P<name>(?:{'|'.join(_MONTHS)})[^\W\d]*)\.?"
_DAY = r"(?P<c>00?)(?:st|nd|rd|th|er|\.)?"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h-]?(?P<minute>00)(?:[:.-]?(?P<second>00)(?:[.,](?P<fraction>0+))?)?(?!0)|h?(?!0))"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?(?:\s*uhr)?"
)
_ZONE = (
    rf"(?:\s*\(?(?P<zone>{'|'.join(_OFFSET_HOURS)}|[a-z]{{1,3}}[sd]t)(?![a-z])\)?)?"
    r"(?:\s?(?P<sign>[+−-])(?P<offset_h>00?)(?::?(?P<offset_min>00))?(?![0./:-]))?"
)
_REST = r"\s*(?:$|[(\[/–-]|to |bis )"  # a zone's long name, or the end of an interval
_TIME = rf"(?:(?:t|[\s,_:-]+(?:at |um |à |om )?){_CLOCK})?{_ZONE}{_REST}"
_WEEKDAY = r"(?:[^\W\d]+\.?,?\s+)??"
_SHAPES = tuple(
    (kind, re.compile(rf"[\s']*{_WEEKDAY}{pattern}"))
    for kind, pattern in (
        (_YEAR_FIRST, rf"(?P<a>0000)[-/.年] ?(?P<b>00?)[-/.月] ?(?P<c>00?)[.日]?{_TIME}"),
        (_DOTTED, rf"(?P<a>00?)\. ?(?P<b>00?)\. ?(?P<c>0000|00){_TIME}"),
        (_OPEN, rf"(?P<a>00?)[-/](?P<b>00?)[-/](?P<c>0000|00){_TIME}"),
        (_YEAR_FIRST, rf"{_DAY}[ /-]?{_NAME},?[ /-]?(?P<a>0000|00){_TIME}"),
        (_YEAR_FIRST, rf"{_NAME}[ /-]+{_DAY}[, /-]+(?P<a>0000){_TIME}"),
        (_YEAR_FIRST, rf"(?P<a>0000)[ /-]{_NAME}[ /-]{_DAY}{_TIME}"),
        (_YEAR_FIRST, rf"{_NAME} +{_DAY} {_CLOCK}{_ZONE} (?P<a>0000)\s*$"),
        (_YEAR_FIRST, rf"(?P<a>0000)(?P<b>00)(?P<c>00)(?:[t _:-]?{_CLOCK})?{_ZONE}{_REST}"),
    )
)
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?")


@lru_cache(maxsize=1024)
def _match_shape(shape: str) -> tuple[int, re.Match[str]] | None:
    # Lower case and plain spaces, character for character, so that positions stay as they are.
    plain = "".join(" " if unicodedata.category(each) == "Zs" else each.lower()[0] for each in shape)
    return next(((kind, match) for kind, form in _SHAPES if (match := form.match(plain))), None)


def is_stamp(cell: str) -> bool:
    """Whether the cell is spelled like a date, with or without a time."""
    cell = cell.strip()
    if re.fullmatch(r"[\d.,]*", cell) and cell.count(".") != 2:
        return bool(_COMPACT.fullmatch(cell))
    return _match_shape(re.sub("[0-9]", "0", cell[:_LONGEST])) is not None


def _read_shape(kind: int, match: re.Match[str], codes: NDArray[np.uint32]) -> Stamps:
    found = match.groupdict()

    def number(group: str) -> Ints:
        start, end = match.span(group) if found.get(group) else (0, 0)
        digits = codes[:, start : min(end, start + 6)].astype(np.int64) - ord("0")
        return np.asarray(digits @ 10 ** np.arange(digits.shape[1] - 1, -1, -1))

    month = number("b")
    if found.get("name"):
        month += next(index for index, start in enumerate(_MONTHS, 1) if re.match(start, found["name"]))
    hour, minute, second = number("hour"), number("minute"), number("second")
    readable = (hour * 60 + minute <= 24 * 60) & (minute < 60) & (second <= 60)
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    fraction = number("fraction") / 10 ** min(len(found["fraction"] or ""), 6)
    stamps = np.zeros(len(codes), dtype=_RECORD)
    stamps["kind"] = np.where(readable, kind, _UNREADABLE)
    stamps["date"] = np.column_stack([number("a"), month, number("c")])
    stamps["clock_s"] = hour * 3600 + minute * 60 + second + fraction
    # "31.01.2024 06:00-07:00" is an interval, not a time seven hours west of Greenwich.
    interval = found["sign"] == "-" and kind != _YEAR_FIRST and not (found["second"] or found["zone"])
    if found["sign"] and found["hour"] and not interval:
        east = 1 if found["sign"] == "+" else -1
        stamps["offset_s"] = east * (number("offset_h") * 3600 + number("offset_min") * 60)
    else:
        stamps["offset_s"] = _OFFSET_HOURS.get(found["zone"], np.nan) * 3600
        if found["zone"] and found["zone"] not in _OFFSET_HOURS:
            stamps["zone"] = 1 + list(_OPEN_ZONES).index(
                found["zone"] if found["zone"] in _OPEN_ZONES else ""
            )
    return stamps


def parse_stamps(cells: Sequence[str] | NDArray[np.object_]) -> Stamps:
    """Split each cell into its parts; `wall_clock` makes times of them."""
    stamps = np.zeros(len(cells), dtype=_RECORD)
    width = min(max(map(len, cells), default=0), _LONGEST)
    if not width:
        return stamps
    codes = np.asarray(cells, dtype=f"U{width}").view(np.uint32).reshape(-1, width)
    shapes = np.where(codes - np.uint32(ord("0")) < 10, np.uint32(ord("0")), codes).view(f"U{width}").ravel()
    order = np.argsort(shapes, kind="stable")
    shapes = shapes[order]
    firsts = np.flatnonzero(np.append(True, shapes[1:] != shapes[:-1]))
    for first, rows in zip(firsts, np.split(order, firsts[1:]), strict=True):
        if found := _match_shape(str(shapes[first])):
            stamps[rows] = _read_shape(*found, codes[rows])
    return stamps


def looks_readable(stamps: Stamps) -> NDArray[np.bool_]:
    return np.asarray(stamps["kind"] != _UNREADABLE)


def _days(parts: NDArray[np.int16], order: str) -> Floats:
    """Days since 1970; NaN for a date that does not exist."""
    year, month, day = (parts[:, index].astype(np.int32) for index in _ORDERS[order])
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    months = np.arange("1900-01", "2200-02", dtype="datetime64[M]").astype("datetime64[D]").astype(float)
    index = ((year - 1900) * 12 + month - 1).clip(0, len(months) - 2)
    days = months[index] + day - 1
    exists = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    return np.where(exists & (days < months[index + 1]), days, np.nan)


def _find_order(stamps: Stamps, example: str, warnings: list[str]) -> str:
    """Which part of 01/02/03 is the day: the only way that gives real dates, or consecutive ones."""
    orders = list(_ORDERS) if stamps["date"][:, 2].max() < 100 else ["dmy", "mdy"]
    parts = stamps["date"][np.append(True, (np.diff(stamps["date"], axis=0) != 0).any(axis=1))]
    readings = {order: _days(parts, order) for order in orders}
    faults = {order: int(np.isnan(days).sum()) for order, days in readings.items()}
    possible = [order for order in orders if faults[order] == min(faults.values())]
    best = possible[0]
    if all(np.array_equal(readings[order], readings[best], equal_nan=True) for order in possible):
        return best
    if best == "dmy" and (stamps["kind"] == _DOTTED).all():  # no country writes month.day.year
        return best
    spans = {order: np.nanmax(readings[order]) - np.nanmin(readings[order]) for order in possible}
    best, second = sorted(possible, key=spans.__getitem__)[:2]
    # One row a day could as well be one row a month.
    if spans[second] > 3 * spans[best] and (len(stamps) >= 2 * len(parts) or len(parts) > 12):
        warnings.append(
            f"dates such as {example} are read as {best}, which alone makes the days follow each other; "
            "--date-order overrides that"
        )
        return best
    flags = " or ".join(f"--date-order {order}" for order in possible)
    raise InputError(f"cannot tell day from month in dates such as {example}; give {flags}")


def _offsets_s(stamps: Stamps, zone: str | None, example: str) -> Floats:
    """NaN where the stamp states none, or where its abbreviation leaves it to the zone's rules."""
    offset_s = stamps["offset_s"].astype(float)
    if len(np.unique(offset_s[offset_s < 0])) > 4:  # "06:00-07:00" after all
        offset_s[:] = np.nan
    for number, choices_h in enumerate(_OPEN_ZONES.values(), 1):
        if not (rows := stamps["zone"] == number).any():
            continue
        if zone is None:
            raise InputError(f"the zone in times such as {example} could be one of several; give --timezone")
        seasons = [datetime(2025, month, 1, tzinfo=ZoneInfo(zone)).utcoffset() for month in (1, 7)]
        offset_s[rows] = next((3600 * each for each in choices_h if timedelta(hours=each) in seasons), np.nan)
    return offset_s


def wall_clock(
    stamps: Stamps, order: str | None, zone: str | None, example: str, warnings: list[str]
) -> tuple[Floats, Floats]:
    """Seconds since 1970 on the file's own clock (NaN if unreadable), and its offset from UTC if stated."""
    days = np.where(stamps["kind"] == _YEAR_FIRST, _days(stamps["date"], "ymd"), np.nan)
    open_rows = stamps["kind"] >= _OPEN
    if open_rows.any():
        unsettled = stamps[open_rows]
        days[open_rows] = _days(unsettled["date"], order or _find_order(unsettled, example, warnings))
        if order and np.isnan(days[open_rows]).mean() > 0.05:
            raise InputError(f"--date-order {order} gives dates that do not exist")
    return days * DAY_S + stamps["clock_s"], _offsets_s(stamps, zone, example)
