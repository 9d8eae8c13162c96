"""What a recording holds, in plain words and in a picture of bounded size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from quietheat.acoustics.levels import leq_dba
from quietheat.acoustics.meter import TONE_STEP_HZ, Reading
from quietheat.acoustics.tones import TONE_RANGE_HZ, Line
from quietheat.units import Floats

PRIVACY = "No audio is stored or sent: only levels and pitches, for each minute."
RELATIVE = (
    "The levels are relative, since the microphone is not calibrated. Differences and pitches hold, "
    "but they cannot be held against a legal limit."
)
PICTURE_HZ = np.geomspace(20, TONE_RANGE_HZ[1], 241)
"""The edges of a spectrogram's rows."""
_MOST_COLUMNS = 1200
# A column is never shorter than this, a second, so that no speech can be read off the picture.
_LEAST_FRAMES = 5
_MAINS_HZ, _SAME_HZ = (50, 60, 100, 120), 0.4
# Of the level over its background. A steady source has under this much.
_STEADY_DB = 2.0
_CLEAR_TONE_DB, _STRONG_TONE_DB = 4.0, 9.0


@dataclass
class Spectrogram:
    """Its columns double in length whenever there would be too many."""

    columns: list[Floats] = field(default_factory=list)
    _frames_each: int = _LEAST_FRAMES
    _waiting: Floats = field(default_factory=lambda: np.zeros((0, len(PICTURE_HZ) - 1)))

    def add(self, frames: Floats) -> None:
        lines = np.round(PICTURE_HZ / TONE_STEP_HZ).astype(int)
        rows = np.maximum.reduceat(frames, lines, axis=1)[:, :-1]
        self._waiting = np.vstack([self._waiting, rows])
        while len(self._waiting) >= self._frames_each:
            self.columns.append(self._waiting[: self._frames_each].mean(axis=0))
            self._waiting = self._waiting[self._frames_each :]
            if len(self.columns) == _MOST_COLUMNS:
                self.columns = [
                    (one + two) / 2 for one, two in zip(self.columns[::2], self.columns[1::2], strict=True)
                ]
                self._frames_each *= 2


def length_words(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.1f} hours"


def _commonest(lines: Sequence[Line | None]) -> tuple[Line, int] | None:
    """The pitch that most rows have, to within 3 %, and how many do."""
    found = np.array([(line.hz, line.db) for line in lines if line]).reshape(-1, 2)
    if not len(found):
        return None
    hz = np.sort(found[:, 0])
    counts = np.searchsorted(hz, 1.03 * hz, side="right") - np.searchsorted(hz, hz / 1.03)
    near = found[np.abs(np.log(found[:, 0] / hz[counts.argmax()])) <= np.log(1.03)]
    return Line(*np.median(near, axis=0).tolist()), len(near)


def in_words(readings: Sequence[Reading], full_scale_db: float | None) -> Iterator[str]:
    seconds = [each.seconds for each in readings]
    level_db, low_db = (
        leq_dba([getattr(each, name) for each in readings], seconds) for name in ("laeq_db", "lceq_db")
    )
    if not np.isfinite(level_db):
        yield "There is no sound in it."
        return
    offset_db, background_db = full_scale_db or 0.0, float(np.median([each.la90_db for each in readings]))
    unit = "dB(A) relative to full scale" if full_scale_db is None else "dB(A)"
    yield (
        f"Its level is {level_db + offset_db:.1f} {unit}, "
        f"and {low_db + offset_db:.1f} dB(C), which counts deep sound too."
    )
    if level_db - background_db < _STEADY_DB:
        yield "The sound is steady."
    elif np.isfinite(background_db):
        yield f"The sound comes and goes, over a background of {background_db + offset_db:.1f}."

    def when(count: int) -> str:
        return f", in {count} of {len(readings)} minutes" if len(readings) > 1 else ""

    if found := _commonest([each.hum for each in readings]):
        hum, count = found
        yield f"There is a hum at {hum.hz:.0f} Hz, {hum.db:.0f} dB over the sound around that pitch{when(count)}."
        if any(abs(hum.hz - hz) <= _SAME_HZ for hz in _MAINS_HZ):
            yield "That is the pitch of the mains, so it may be a transformer, a unit of fixed speed, or the recorder."
        yield "It is the heat pump's only if it stops, or changes pitch, when the heat pump does."
    else:
        yield "No hum stands out."
    if found := _commonest([each.tone for each in readings]):
        tone, count = found
        how = "strong" if tone.db > _STRONG_TONE_DB else "clear" if tone.db > _CLEAR_TONE_DB else "faint"
        yield (
            f"There is a {how} tone at {tone.hz:.0f} Hz, "
            f"{tone.db:.1f} dB over where it would just be heard{when(count)}."
        )
    else:
        yield "No tone can be heard over the rest of the sound."
