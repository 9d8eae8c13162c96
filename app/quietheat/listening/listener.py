"""One run of ``quietheat listen``: from recordings or a microphone, through a calibration, to rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from quietheat.acoustics.levels import leq_dba
from quietheat.acoustics.meter import Meter, Response
from quietheat.errors import InputError
from quietheat.listening import live
from quietheat.listening.audio import Warn, opened
from quietheat.listening.minutes import Faults, Minute, minutes_of
from quietheat.listening.page import Heard
from quietheat.listening.summary import Spectrogram

_LEAST_REFERENCE_S = 1.0


@dataclass
class Listener:
    channel: int
    response: Response | None
    full_scale_db: float | None
    warn: Warn
    take: Callable[[dict[str, Any]], None]
    """Is given each row."""
    reference_dba: float | None = None
    """What a meter reads during the first minute that is heard, which then sets `full_scale_db`."""

    def calibrate(self, reference: Path) -> None:
        """By a recording of what the meter heard, in place of the first minute."""
        readings = [minute.reading for minute in self._of_file(reference, None, None, [])]
        level_db = leq_dba([each.laeq_db for each in readings], [each.seconds for each in readings])
        self._calibrate(level_db, any(each.clipped for each in readings))

    def _calibrate(self, level_db: float, clipped: bool) -> None:
        assert self.reference_dba is not None
        if clipped or not np.isfinite(level_db):
            raise InputError(
                f"--reference-dba: that sound is {'clipped' if clipped else 'silent'}, so it cannot calibrate"
            )
        self.full_scale_db, self.reference_dba = round(self.reference_dba - level_db, 2), None
        self.warn(f"calibrated. For this microphone at this gain, use --full-scale-db {self.full_scale_db:g}")

    def _pass_on(self, minute: Minute, **more: str) -> None:
        if self.reference_dba is not None:
            if minute.reading.seconds < _LEAST_REFERENCE_S:
                return
            self._calibrate(minute.reading.laeq_db, minute.reading.clipped)
        self.take(minute.row(self.full_scale_db) | more)

    def _of_file(
        self, path: Path, start: datetime | None, picture: Spectrogram | None, warnings: list[str]
    ) -> Iterator[Minute]:
        def warn(message: str) -> None:
            warnings.append(message)
            self.warn(f"{path}: {message}")

        faults, minute = Faults(warn), None
        try:
            with opened(path, self.channel, warn) as audio:
                meter = Meter(audio.rate_hz, self.response, picture.add if picture else None)
                for minute in minutes_of(audio, meter, start, warn):
                    faults.check(minute)
                    yield minute
            if minute is None:
                raise InputError("it holds no sound, or less than a tenth of a second")
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def hear(self, path: Path, start: datetime | None, *, drawn: bool) -> Heard:
        name, picture = path.name.encode(errors="replace").decode(), Spectrogram()
        readings, warnings = [], list[str]()
        for minute in self._of_file(path, start, picture if drawn else None, warnings):
            self._pass_on(minute, file=name)
            readings.append(minute.reading)
        return Heard(name, readings, picture, warnings)

    def hear_live(self, device: str, stopping: Callable[[], bool]) -> None:
        faults = Faults(self.warn)
        for start, audio in live.stretches(device, self.channel, self.warn, stopping):
            for minute in minutes_of(audio, Meter(audio.rate_hz, self.response), start, self.warn):
                faults.check(minute)
                self._pass_on(minute)
