"""The tidy table, the account of how it was read, and its spelling as CSV."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from quietheat.sources.tables.catalogue import MODE, MODES
from quietheat.units import Floats

_ROWS_PER_PIECE = 100_000


@dataclass(frozen=True)
class ColumnReport:
    """What became of one column of a file."""

    header: str
    canonical: str | None
    """None if the column is unused."""
    note: str
    """The unit it was read in, or why it is unused."""


@dataclass(frozen=True)
class FileReport:
    """How one file, or one sheet of a workbook, was understood."""

    name: str
    layout: str
    rows: int
    columns: tuple[ColumnReport, ...]


@dataclass(frozen=True)
class Table:
    """Canonical float columns, NaN for none, on a sorted and regular UTC index named ``time``."""

    frame: pd.DataFrame
    step: timedelta
    timezone: str | None
    """The IANA zone that was given, else the one a file names."""
    warnings: tuple[str, ...]
    dated: bool = True
    """False if a log only counts time from its start, so that the dates in the index mean nothing."""
    files: tuple[FileReport, ...] = ()
    zone_assumed: bool = False
    """True if times without a zone were read as UTC, so that the index may well show the home's own clock."""
    tank_heat_kw: Floats | None = None
    """For each row, the heat for hot water that ``heat_kw`` leaves out, if ``power_kw`` includes its electricity."""
    tank_power_kw: Floats | None = None
    """Or else the part of ``power_kw`` that was for hot water."""


def tidy_pieces(frame: pd.DataFrame) -> Iterator[str]:
    """The text of `tidy_csv` a piece at a time, so that a long table is never held twice."""
    for first in range(0, max(len(frame), 1), _ROWS_PER_PIECE):
        piece = frame.iloc[first : first + _ROWS_PER_PIECE]
        if MODE in piece:
            piece = piece.assign(**{MODE: piece[MODE].map(dict(enumerate(MODES)))})
        times = np.datetime_as_string(
            pd.to_datetime(piece.index, utc=True).tz_convert(None).to_numpy(), unit="s", timezone="UTC"
        )
        yield piece.set_axis(pd.Index(times, name="time")).to_csv(header=first == 0, lineterminator="\n")


def tidy_csv(frame: pd.DataFrame) -> str:
    """The frame as a tidy table: ISO 8601 UTC times, and a blank for each unknown value."""
    return "".join(tidy_pieces(frame))
