"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """One field for each reading flag. Whatever is left out is read from the file."""

    timezone: str | None = None
    """IANA name of the clock that stamps without an offset were read from."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """Canonical name to header. ``A+B`` adds columns, ``FILE:HEADER`` picks a file, nothing leaves it out."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Canonical name to the unit that the file has it in."""
    max_hz: float | None = None
    """The compressor frequency that is modulation 1."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    log_start: str | None = None
    """When an undated log began, in ISO 8601."""
    log_step: str | None = None
    """The table's step, such as ``15min``: for a log without times, or in place of the file's own."""
    stamped_at_end: bool = False
    """Each row describes the interval that ends at its time."""
    on_change: bool | None = None
    """Whether a value holds until the next one. By default, it does where the stamps keep no step."""
    keep_frozen: bool = False
    missing: tuple[float, ...] = ()
    """Numbers that stand for "no reading", beyond the well-known ones."""
