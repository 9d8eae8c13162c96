"""What must outlive a crash: above all the unit's own settings, which reach the disk before any write to it."""

import os
import sys
from pathlib import Path

from pydantic import BaseModel, ValidationError

from quietheat.bridge.points import Raw
from quietheat.errors import ConfigError
from quietheat.files import read_text


class Entry(BaseModel):
    """One setting of the unit. Values are raw, and times are Unix seconds."""

    own: Raw | None = None
    """What to restore; None while the unit has it."""
    ours: list[Raw] = []
    """What the unit may hold because the bridge wrote it."""
    pending: Raw | None = None
    """Written, and not read back yet."""
    sent_s: float = 0.0
    changes_s: list[float] = []
    by_hand_s: float | None = None


class Saved(BaseModel):
    format_version: int = 1
    settings: dict[str, Entry] = {}
    quiet_cost_by_step: dict[int, float] = {}
    """The newest step's own share, and under 0 the sum of all before it."""


class Journal:
    """Holds a lock until it is closed: a second bridge would take the first one's values for the unit's own."""

    def __init__(self, path: Path) -> None:
        self.path = path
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
        self._on_disk = self.saved.model_dump_json(indent=1)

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
        try:
            return (
                Saved.model_validate_json(read_text(self.path, 1_000_000)) if self.path.exists() else Saved()
            )
        except ValidationError:
            raise ConfigError(
                f"{self.path}: damaged, and it may have held the unit's own settings. "
                "Check those at the unit, then delete this file."
            ) from None

    def save(self) -> None:
        """Whole or not at all, and through to the disk. Raises OSError."""
        text = self.saved.model_dump_json(indent=1)
        if text == self._on_disk:
            return
        draft = self.path.with_name(f".{self.path.name}.tmp")
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)
        if sys.platform != "win32":
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        self._on_disk = text

    def close(self) -> None:
        self._lock.close()
