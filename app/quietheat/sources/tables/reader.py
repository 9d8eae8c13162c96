"""Reads tidy tables."""

import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from quietheat.errors import InputError
from quietheat.files import decode_text, read_text
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.table import Table


def read_table(sources: Sequence[Path | tuple[str, bytes]], options: ReadOptions | None = None) -> Table:
    """Join the files, each a path or a (name, content) pair, into one tidy table."""
    options = options or ReadOptions()
    texts = [read_text(each, 2**29) if isinstance(each, Path) else decode_text(each[1]) for each in sources]
    try:
        frame = pd.concat([pd.read_csv(io.StringIO(text)) for text in texts])
        frame = frame.rename(columns={header: name for name, header in options.columns.items()})
        frame["time"] = pd.to_datetime(frame["time"], utc=True, format="ISO8601")
        frame = frame.groupby("time").first().astype(float)
        step = frame.index.to_series().diff().mode().iloc[0]
    except (ValueError, KeyError, IndexError) as error:
        raise InputError(f"not a tidy table: {error}") from error
    return Table(frame.asfreq(step), step.to_pytimedelta(), options.timezone, ())
