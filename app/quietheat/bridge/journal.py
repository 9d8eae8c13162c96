"""What must outlive a crash: above all the unit's own settings, which reach the disk before any write to it."""

import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError, model_validator

from quietheat.bridge.points import Raw, same
from quietheat.errors import ConfigError, InputError
from quietheat.files import read_text

log = logging.getLogger(__name__)


def within(seconds: float, time_s: float | None, now_s: float) -> bool:
    """In either direction, since a clock may be set back."""
    return time_s is not None and abs(now_s - time_s) < seconds


class Write(BaseModel):
    """A value that the bridge has sent, once or more often."""

    raw: Raw
    before: Raw | None = None
    """What the unit showed until then."""
    answers: list[Raw] = []
    """What it has shown for it since: perhaps the request at first, and then a rounded value."""
    held: bool = False
    """An answer was seen to hold for the confirmation time."""
    sent_s: float = 0.0
    replaced_s: float | None = None

    def shown_as(self, raw: Raw | None) -> bool:
        return any(same(raw, form) for form in (self.raw, *self.answers))


class Entry(BaseModel):
    """One setting of the unit. Values are raw, and times are Unix seconds."""

    own: Raw | None = None
    """What to restore; None while the unit is known to have it."""
    former: Raw | None = None
    """The own value before a change at the unit, for as long as the unit may yet undo that change."""
    shown: Raw | None = None
    """The last value that the unit showed for a known cause."""
    other: Raw | None = None
    """A new value that it has shown since ``by_hand_s``, and that has not lasted yet."""
    by_hand_s: float | None = None
    writes: list[Write] = []
    changes_s: list[float] = []
    """When it was written, repeats included."""

    @property
    def last(self) -> Write | None:
        """The newest write, until the unit has its own value back."""
        return self.writes[-1] if self.own is not None and self.writes else None

    @model_validator(mode="before")
    @classmethod
    def _of_format_1(cls, saved: Any) -> Any:
        """That had the values alone, under ``ours``, and the one that was not read back under ``pending``."""
        if not isinstance(saved, dict) or not isinstance(ours := saved.get("ours"), list) or not ours:
            return saved
        pending, sent_s = saved.get("pending"), saved.get("sent_s", 0.0)
        writes = [
            {"raw": raw, "answers": [] if raw == pending else [raw], "held": raw != pending, "sent_s": sent_s}
            for raw in ours
        ]
        return saved | {"writes": writes, "shown": ours[-1]}


class Saved(BaseModel):
    format_version: int = 2
    settings: dict[str, Entry] = {}
    unknown: list[str] = []
    """The settings whose own values were lost with a damaged file, and that have not been read since."""
    quiet_cost_by_step: dict[int, float] = {}
    """The newest step's own share, and under 0 the sum of all before it."""


class Journal:
    """Holds a lock until it is closed: a second bridge would take the first one's values for the unit's own."""

    def __init__(self, path: Path) -> None:
        self.path, self._spare = path, path.with_name(f"{path.name}.spare")
        self.lost = False
        """There was a file, and no copy of it could be read."""
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = path.with_name(f".{path.name}.lock").open("w")
        except OSError as error:
            raise ConfigError(
                f"{path}: the unit's own settings cannot be saved here ({error.strerror}); set state_file"
            ) from error
        try:
            self._take_lock()
            self.saved = self._read()
        except BaseException:
            self.close()
            raise
        self._on_disk: str | None = None

    def _take_lock(self) -> None:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(self._lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            raise ConfigError(f"{self.path}: another bridge is running with this file") from error

    def _read(self) -> Saved:
        copies = [path for path in (self.path, self._spare) if path.exists()]
        for path in copies:
            try:
                saved = Saved.model_validate_json(read_text(path, 1_000_000))
            except (ValidationError, InputError):
                saved = Saved()
            if "settings" in saved.model_fields_set:
                if path == self._spare:
                    log.warning("%s is missing or damaged; going on with its spare copy.", self.path)
                return saved.model_copy(update={"format_version": Saved().format_version})
            with suppress(OSError):
                path.with_name(f"{path.name}.damaged").write_bytes(path.read_bytes())
        self.lost = bool(copies)
        return Saved()

    def save(self) -> None:
        """Raises OSError."""
        text = self.saved.model_dump_json(indent=1)
        if text != self._on_disk:
            for path in (self.path, self._spare):
                _write_through(path, text)
            self._on_disk = text

    def close(self) -> None:
        self._lock.close()


def _write_through(path: Path, text: str) -> None:
    """Whole or not at all, and through to the disk."""
    draft = path.with_name(f".{path.name}.tmp")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
