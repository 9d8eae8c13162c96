"""The rows under the header: their times, and every cell that may be needed."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quietheat.errors import InputError
from quietheat.sources.tables import limits
from quietheat.sources.tables.layout import CLOCK, Layout
from quietheat.sources.tables.long_exports import LongExport
from quietheat.sources.tables.numerals import Numbers, parse_numbers
from quietheat.sources.tables.stamps import Stamps, looks_readable, parse_stamps
from quietheat.sources.tables.time_columns import TimeColumns, count_in, plain_date
from quietheat.sources.tables.wording import counted, printable, quoted, visible
from quietheat.units import Bools, Floats

_CHUNK_ROWS, _CHUNK_CELLS = 100_000, 2_000_000
_TIME_CURE = "write times as in 2025-01-17 06:00, or name their columns with --column time=DATE+TIME"


@dataclass
class Body:
    """The rows that have a time."""

    times: Stamps | Floats
    numbers: dict[int, Numbers]
    labels: NDArray[np.int32]
    """For a long export, each row's place in `entities`."""
    entities: dict[str, str]
    """Each one's name, and its unit if a column states one."""
    counts: Floats
    """Each row's hour or period of the day, if a column counts them."""


@dataclass
class _Entities:
    """The entities of a long export, numbered as they are met."""

    columns: tuple[int, ...]
    unit_column: int | None
    places: dict[str, int] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)

    def label(self, chunk: pd.DataFrame) -> NDArray[np.int32]:
        first, *others = (_cells(chunk, index) for index in self.columns)
        for cells in others:
            first = first + " " + cells
        codes, distinct = pd.factorize(first)
        named = (visible(name).removesuffix(" value") for name in distinct[: limits.MAX_COLUMNS + 1])
        found = [self.places.setdefault(name, len(self.places)) for name in named]
        if max(len(self.places), len(distinct)) > limits.MAX_COLUMNS:
            raise InputError(f"has more than the limit of {limits.MAX_COLUMNS:,} entities")
        labels: NDArray[np.int32] = np.array(found, dtype=np.int32)[codes]
        if self.unit_column is not None:
            units = _cells(chunk, self.unit_column)
            stated, firsts = np.unique(labels[units != ""], return_index=True)
            self.units = dict(zip(stated.tolist(), units[units != ""][firsts], strict=True)) | self.units
        return labels


def _cells(chunk: pd.DataFrame, index: int) -> NDArray[np.object_]:
    return chunk[str(index)].to_numpy(dtype=object, na_value="")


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


def _time_text(chunk: pd.DataFrame, time: TimeColumns) -> NDArray[np.object_]:
    dates, *rest = (_cells(chunk, index) for index in time.indices)
    if not rest:
        return dates
    # A date may stand only in its day's first row.
    above = np.maximum.accumulate(np.where(dates != "", np.arange(len(dates)), 0))
    codes, distinct = pd.factorize(np.where(rest[0] != "", dates[above], dates))
    dates = np.array([plain_date(date) for date in distinct], dtype=object)[codes]
    if time.count:
        return np.asarray(dates)
    return np.array(
        [time.form.format(*row, "0", "0") for row in zip(dates, *rest, strict=True)], dtype=object
    )


def _read_counts(chunk: pd.DataFrame, time: TimeColumns) -> Floats:
    codes, distinct = pd.factorize(_cells(chunk, time.indices[1]))
    return np.array([count_in(cell) for cell in distinct], dtype=float)[codes]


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
        stamps = parse_stamps(_time_text(chunk, time))
        return stamps, looks_readable(stamps) & (~np.isnan(_read_counts(chunk, time)) if time.count else True)
    if time.spelling == "clock":
        numbers = np.array([_clock_s(cell) for cell in _time_text(chunk, time)])
    else:
        numbers = parse_numbers(chunk[str(time.indices[0])], decimal).values
    return numbers, ~np.isnan(numbers)


def _timeless_rows(chunk: pd.DataFrame) -> list[str]:
    """What the rows hold, but for comments and empty ones."""
    rows = chunk.to_numpy(dtype=object, na_value="")
    contents = (" ".join(filter(None, (str(cell).strip() for cell in cells))) for cells in rows)
    return [content for content in contents if content and not content.startswith(("#", "```"))]


def read_body(
    text: bytes,
    layout: Layout,
    time: TimeColumns,
    wanted: list[int],
    export: LongExport | None,
    warnings: list[str],
) -> Body:
    """Parse the `wanted` columns a chunk of rows at a time, so that only numbers are ever kept."""
    rows = text.count(b"\n", layout.body_offset)
    if rows > limits.MAX_ROWS or rows * max(len(wanted), len(layout.headers) / 4) > limits.MAX_CELLS:
        raise InputError(f"is over the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells")
    entities = _Entities(export.entity, export.unit) if export else _Entities((), None)
    as_text = [*(time.indices if time.spelling != "numbers" else ()), *entities.columns]
    as_text += [] if entities.unit_column is None else [entities.unit_column]
    times, labels, counts = [], [np.empty(0, dtype=np.int32)], [np.empty(0)]
    numbers: dict[int, list[Numbers]] = {index: [] for index in wanted}
    timeless, overlong, example = 0, 0, ""
    for chunk in _chunks(text, layout, as_text, [*time.indices, *wanted]):
        parsed, readable = _read_times(chunk, time, layout.decimal)
        too_long = readable & chunk[str(len(layout.headers))].notna().to_numpy()
        overlong += int(too_long.sum())
        if dropped := _timeless_rows(chunk[~readable]):
            timeless, example = timeless + len(dropped), example or dropped[0]
        keep = readable & ~too_long
        kept = chunk if keep.all() else chunk[keep]
        times.append(parsed[keep])
        for index in wanted:
            numbers[index].append(parse_numbers(kept[str(index)], layout.decimal))
        if export:
            labels.append(entities.label(kept))
        if time.count:
            counts.append(_read_counts(kept, time))
    read = sum(map(len, times))
    if timeless:
        cure = f"; {_TIME_CURE}" if 10 * timeless > read else ""
        warnings.append(
            f"dropped {counted(timeless, 'row')} without a readable time, such as {quoted(example)}{cure}"
        )
    if overlong:
        warnings.append(
            f"dropped {counted(overlong, 'row')} with more fields than the header; give each column a header, "
            "and quote a cell that holds the separator"
        )
    if not read:
        raise InputError(f"holds no rows with a readable time; {_TIME_CURE}")
    return Body(
        cast("Stamps | Floats", np.concatenate(times)),
        {index: Numbers.joined(numbers.pop(index)) for index in wanted},
        np.concatenate(labels),
        {name: entities.units.get(place, "") for name, place in entities.places.items()},
        np.concatenate(counts),
    )
