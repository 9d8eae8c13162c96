"""The tidy table, and its spelling as CSV."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    step: timedelta
    timezone: str | None
    warnings: tuple[str, ...]


def tidy_csv(frame: pd.DataFrame) -> str:
    """The frame as a tidy table: ISO 8601 UTC times, and a blank for each unknown value."""
    return frame.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n", index_label="time")
