"""The rows under the header: which column tells the time, and every cell that may be needed."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quietheat.errors import InputError
from quietheat.sources.tables import limits, names
from quietheat.sources.tables.layout import CLOCK, Layout
from quietheat.sources.tables.numerals import Numbers, is_number, parse_numbers
from quietheat.sources.tables.stamps import Stamps, is_stamp, looks_readable, parse_stamps
from quietheat.sources.tables.wording import counted, printable, quoted, visible
from quietheat.units import Bools, Floats

_CHUNK_ROWS, _CHUNK_CELLS = 100_000, 2_000_000
_OFFSET = re.compile(r":\d\d(Z|\+\d\d:?\d\d)$|:\d\d:\d\d-\d\d:?\d\d$")
_CALENDAR = (
    "year|yyyy|jahr|jaar|annee",
    "month|monat|maand|mois",
    "day|tag|dag|jour",
    "hour|stunde|uur|heure",
    "minute|min|minuut",
)


@dataclass(frozen=True)
class TimeColumns:
    """One column; a date and a time of day; or year, month, day, hour and minute. None for a log without."""

    indices: tuple[int, ...]
    spelling: str
    """Either "dates", "numbers" or "clock", which is a time of day alone."""
    at_end: bool = False
    """Whether the file says that these are the ends of intervals."""


@dataclass
class Body:
    """The rows that have a time."""

    times: Stamps | Floats
    numbers: dict[int, Numbers]
    labels: NDArray[np.int32]
    """For a long export, each row's place in `entities`."""
    entities: list[str] = field(default_factory=list)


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


def _with_time_of_day(layout: Layout, date: int, clocks: list[int]) -> TimeColumns:
    """A column of dates, and if they have no time of day, the column that has."""
    days = [row[date] for row in layout.sample]
    if not parse_stamps(days)["clock_s"].any():
        if clocks:
            return TimeColumns((date, clocks[0]), "dates", names.names_end(layout.headers[clocks[0]]))
        for index, header in enumerate(layout.headers):
            if re.fullmatch(f"{_CALENDAR[3]}|hh", names.bare_name(header)) and len(set(days)) < len(days):
                hours = {row[index] for row in layout.sample}  # markets count them from 1 to 24
                return TimeColumns((date, index), "dates", at_end="24" in hours and "0" not in hours)
    return TimeColumns((date,), "dates", names.names_end(layout.headers[date]))


def find_time_columns(layout: Layout, chosen: list[int] | None) -> TimeColumns:
    """The columns that were asked for; else the first full date, preferring the start of an interval."""
    headers = layout.headers
    if chosen and len(chosen) > 1:
        return TimeColumns(tuple(chosen), "dates")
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
            header.lower() != "time",
            not names.names_time(header),
            constant,
        )

    ranked = sorted(spellings, key=preference)
    clocks = [index for index in ranked if spellings[index] == "clock"]
    dates = [index for index in chosen or ranked if spellings[index] == "dates"]
    if dates:
        return _with_time_of_day(layout, dates[0], clocks)
    if not chosen and (calendar := _calendar_columns(headers)):
        return TimeColumns(calendar, "dates")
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
    return TimeColumns((), "numbers")


def _chunks(text: bytes, layout: Layout, as_text: list[int], as_numbers: list[int]) -> Iterator[pd.DataFrame]:
    """Columns are named by position. One beyond the header's shows the rows that have too many fields."""
    spare = len(layout.headers)
    separator = layout.separator
    heading = separator.join(map(str, range(spare + 1))).encode() + b"\n"
    try:
        with pd.read_csv(
            io.BytesIO(b"".join((heading, memoryview(text)[layout.body_offset :]))),
            sep=r"\s+" if separator == " " else separator,
            decimal=layout.decimal if layout.decimal != separator else "\x01" if separator == "," else ".",
            usecols=sorted({*as_text, *as_numbers, spare}),
            dtype={str(index): object for index in (*as_text, spare)},
            index_col=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            chunksize=min(_CHUNK_ROWS, _CHUNK_CELLS // (spare + 1)),
        ) as reader:
            yield from reader
    except (pd.errors.ParserError, OverflowError) as error:
        cause = "a quote is opened and never closed" if "EOF inside" in str(error) else printable(str(error))
        raise InputError(f"cannot be read as CSV: {cause}") from error


def _time_text(chunk: pd.DataFrame, indices: tuple[int, ...]) -> NDArray[np.object_]:
    parts = [chunk[str(index)].to_numpy(dtype=object, na_value="") for index in indices]
    if len(parts) == 1:
        return parts[0]
    if len(parts) == 2:  # a spreadsheet may give the date a midnight of its own
        joined = [
            f"{re.sub(r'[ T]0?0:00(:00)?$', '', date)} {clock}" for date, clock in zip(*parts, strict=True)
        ]
    else:
        joined = ["{}-{}-{} {}:{:0>2}".format(*row, "0", "0") for row in zip(*parts, strict=True)]
    return np.array(joined, dtype=object)


def _clock_s(cell: str) -> float:
    match = CLOCK.fullmatch(cell.strip()[:40])
    if not match:
        return np.nan
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return hour * 3600.0 + int(match[2]) * 60 + int(match[3] or 0)


def _read_times(chunk: pd.DataFrame, time: TimeColumns, decimal: str) -> tuple[Stamps | Floats, Bools]:
    if not time.indices:
        return np.zeros(len(chunk)), np.ones(len(chunk), dtype=bool)
    if time.spelling == "dates":
        stamps = parse_stamps(_time_text(chunk, time.indices))
        return stamps, looks_readable(stamps)
    if time.spelling == "clock":
        numbers = np.array([_clock_s(cell) for cell in _time_text(chunk, time.indices)])
    else:
        numbers = parse_numbers(chunk[str(time.indices[0])], decimal).values
    return numbers, ~np.isnan(numbers)


def _read_labels(cells: "pd.Series[str]", places: dict[str, int]) -> NDArray[np.int32]:
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object, na_value=""))
    found = [places.setdefault(visible(name), len(places)) for name in distinct[: limits.MAX_COLUMNS + 1]]
    if max(len(places), len(distinct)) > limits.MAX_COLUMNS:
        raise InputError(f"has more than the limit of {limits.MAX_COLUMNS:,} entities")
    return np.array(found, dtype=np.int32)[codes]


def read_body(
    text: bytes, layout: Layout, time: TimeColumns, wanted: list[int], label: int | None, warnings: list[str]
) -> Body:
    """Parse the `wanted` columns a chunk of rows at a time, so that only numbers are ever kept."""
    rows = text.count(b"\n", layout.body_offset)
    if rows > limits.MAX_ROWS or rows * max(len(wanted), len(layout.headers) / 4) > limits.MAX_CELLS:
        raise InputError(f"is over the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells")
    as_text = [*(time.indices if time.spelling != "numbers" else ()), *([] if label is None else [label])]
    times, labels = [], []
    numbers: dict[int, list[Numbers]] = {index: [] for index in wanted}
    places: dict[str, int] = {}
    timeless, overlong, example = 0, 0, ""
    for chunk in _chunks(text, layout, as_text, [*time.indices, *wanted]):
        parsed, readable = _read_times(chunk, time, layout.decimal)
        too_long = readable & chunk[str(len(layout.headers))].notna().to_numpy()
        overlong += int(too_long.sum())
        for cells in chunk[~readable].to_numpy(dtype=object, na_value=""):
            content = " ".join(filter(None, (str(cell).strip() for cell in cells)))
            if content and not content.startswith(("#", "```")):
                timeless, example = timeless + 1, example or content
        keep = readable & ~too_long
        kept = chunk if keep.all() else chunk[keep]
        times.append(parsed[keep])
        for index in wanted:
            numbers[index].append(parse_numbers(kept[str(index)], layout.decimal))
        if label is not None:
            labels.append(_read_labels(kept[str(label)], places))
    if timeless:
        warnings.append(
            f"dropped {counted(timeless, 'row')} without a readable time, such as {quoted(example)}"
        )
    if overlong:
        warnings.append(f"dropped {counted(overlong, 'row')} with more fields than the header")
    if not sum(map(len, times)):
        raise InputError("holds no rows with a readable time")
    return Body(
        cast("Stamps | Floats", np.concatenate(times)),
        {index: Numbers.joined(numbers.pop(index)) for index in wanted},
        np.concatenate(labels) if labels else np.empty(0, dtype=np.int32),
        list(places),
    )
