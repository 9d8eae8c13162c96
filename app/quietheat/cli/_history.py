"""The columns of the service's own CSV that no other log has."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from quietheat.sources.tables import Table

_OWN = ["control", "reported"]


def with_own_columns(table: Table, paths: Sequence[Path]) -> Table:
    """With who was in control and whether the unit reported, if the files are histories as the service wrote them."""
    parts = []
    for path in filter(Path.is_file, paths):
        try:
            own = pd.read_csv(path, usecols=["time", *_OWN], dtype={"control": str, "reported": float})
            parts.append(own.set_axis(pd.to_datetime(own["time"], format="ISO8601", utc=True))[_OWN])
        except (ValueError, OSError, csv.Error):
            return table
    if not parts:
        return table
    joined = pd.concat(parts)
    return replace(table, frame=table.frame.join(joined[~joined.index.duplicated()]))
