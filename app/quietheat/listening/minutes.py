"""A stream of sound, cut into minutes and measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from quietheat.acoustics.meter import PIECE_S, Meter, Reading, Samples
from quietheat.acoustics.weighting import BAND_EDGES_HZ, BANDS_HZ
from quietheat.listening.audio import Audio, Warn

BAND_COLUMNS = tuple(f"band_{hz:g}_db" for hz in BANDS_HZ)
COLUMNS = (
    "time", "seconds", "laeq_db", "lceq_db", "la90_db", *BAND_COLUMNS, "hum_hz", "hum_db", "tone_hz", "tone_db",
    "relative", "clipped",
)  # fmt: skip
# Less than this at the end is an encoder's padding.
_LEAST_S = 0.1
# Of full scale. A file of floats may pass it a little; more is no sound.
_MOST_SAMPLE = 1e6


@dataclass(frozen=True)
class Minute:
    """Or what is left over of one."""

    offset_s: float
    start: datetime | None
    """Of the whole stream, if that is known."""
    reading: Reading

    @property
    def time(self) -> str:
        """ISO 8601, or else the time into the recording."""
        if self.start:
            return (self.start + timedelta(seconds=self.offset_s + 0.5)).isoformat(timespec="seconds")
        whole_s = round(self.offset_s)
        return f"{whole_s // 3600:02}:{whole_s // 60 % 60:02}:{whole_s % 60:02}"

    def row(self, full_scale_db: float | None) -> dict[str, Any]:
        """By `COLUMNS`. None is blank."""
        reading = self.reading
        levels_db = np.array([reading.laeq_db, reading.lceq_db, reading.la90_db, *reading.bands_db])
        levels = [
            round(db, 2) if np.isfinite(db) else None for db in (levels_db + (full_scale_db or 0)).tolist()
        ]
        lines = [
            round(getattr(line, name), 1) if line else None
            for line in (reading.hum, reading.tone)
            for name in ("hz", "db")
        ]
        values = [
            self.time,
            round(reading.seconds, 2),
            *levels,
            *lines,
            full_scale_db is None,
            reading.clipped,
        ]
        return dict(zip(COLUMNS, values, strict=True))


def _pieces(audio: Audio, first_s: float) -> Iterator[tuple[Samples, bool]]:
    """Each with whether it ends a minute, of which the first lasts so long."""
    rate_hz, waiting = audio.rate_hz, np.zeros(0, dtype=np.float32)
    left = round(first_s * rate_hz)
    while True:
        piece = np.empty(min(left, PIECE_S * rate_hz), dtype=np.float32)
        filled = 0
        while filled < len(piece):
            if not len(waiting):
                if (chunk := next(audio.chunks, None)) is None:
                    yield piece[:filled], True
                    return
                waiting = chunk
            taken, waiting = waiting[: len(piece) - filled], waiting[len(piece) - filled :]
            piece[filled : filled + len(taken)] = taken
            filled += len(taken)
        left -= len(piece)
        yield piece, not left
        left = left or 60 * rate_hz


def minutes_of(audio: Audio, meter: Meter, start: datetime | None, warn: Warn) -> Iterator[Minute]:
    """With a start, they are the clock's."""
    if audio.rate_hz / 2 < BAND_EDGES_HZ[-1]:
        warn(
            f"at its sample rate of {audio.rate_hz:,} Hz it holds nothing above {audio.rate_hz // 2:,} Hz. "
            "Higher bands are blank, and dB(A) may read low"
        )
    offset_s, damaged = 0.0, False
    for piece, last in _pieces(audio, 60 - (start.timestamp() % 60 if start else 0)):
        if not (sound := np.abs(piece) < _MOST_SAMPLE).all():
            piece[~sound] = 0
            if not damaged:
                warn("some of its samples are no numbers, and count as silence")
            damaged = True
        if len(piece):
            meter.add(piece)
        if last and meter.seconds:
            if (reading := meter.read()).seconds >= _LEAST_S:
                yield Minute(offset_s, start, reading)
            offset_s += reading.seconds


class Faults:
    """Tells of clipping and of silence, once as each begins."""

    def __init__(self, warn: Warn) -> None:
        self._warn, self._told = warn, set[str]()

    def check(self, minute: Minute) -> None:
        found = {
            "it is clipped, so levels read low and tones may be false. Lower the gain": minute.reading.clipped,
            "it is completely silent, so levels are blank. Is the microphone muted, or on another --channel?": (
                minute.reading.laeq_db == -np.inf
            ),
        }
        now = {message for message, holds in found.items() if holds}
        for message in now - self._told:
            self._warn(f"from {minute.time} {message}")
        self._told = now
