"""A microphone at the neighbour's: a unit that differs from its datasheet, over a street."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np

from quietheat.acoustics import tones
from quietheat.acoustics.levels import OFF_DBA, energy, level_dba, mix_dba
from quietheat.acoustics.meter import Samples, frames
from quietheat.control.site import Points
from quietheat.units import Bools, Floats, Ints

CLIP_RATE_HZ = 640
FULL_SPEED_HZ = 100.0
_SWING_DB, _TANK_DB, _DEFROST_DB = 0.3, 2.0, 6.0
# The compressor's line, unweighted, against the unit's dB(A): in a resonance (a recorded air conditioner), and else.
_LINE_DB = (-1.0, -30.0)
_LEVEL_STEP_DB = 3.0


@dataclass(frozen=True)
class RealSound:
    """How the unit really sounds where it stands."""

    datasheet: Points
    offset_db: float
    tilt_db: float
    """From the lowest speed to the highest."""
    resonance_speed: float
    resonance_width: float
    """Where it is half as high."""
    resonance_db: float

    @classmethod
    def drawn(cls, datasheet: Points, random: np.random.Generator, speeds: Floats) -> Self:
        """The resonance lies at one of these speeds."""
        error_db = random.uniform(-3, 6), random.uniform(-3, 3)
        return cls(datasheet, *error_db, float(random.choice(speeds)), random.uniform(0.05, 0.1), 5.0)

    def without_resonance(self) -> Self:
        return replace(self, resonance_db=0.0)

    def resonating(self, speed: Floats) -> Floats:
        """From 0 to 1."""
        return np.asarray(
            0.5 ** (((speed - self.resonance_speed) / (self.resonance_width / 2)) ** 2)
            * (self.resonance_db > 0)
        )

    def dba(self, speed: Floats) -> Floats:
        share = np.interp(speed, [self.datasheet[0][0], 1], [-0.5, 0.5])
        level = np.interp(speed, *np.transpose(self.datasheet)) + self.offset_db + self.tilt_db * share
        return np.where(speed > 0, level + self.resonance_db * self.resonating(speed), OFF_DBA)


@dataclass(frozen=True)
class Ran:
    """The unit, minute by minute."""

    unix_s: Ints
    speed: Floats
    hot_water: Bools
    defrost: Bools


def heard_dba(sound: RealSound, ran: Ran, street_dba: Floats, random: np.random.Generator) -> Floats:
    """Hot water and defrosts are louder than their speed says."""
    more_db = (
        random.normal(0, _SWING_DB, len(ran.speed)) + _TANK_DB * ran.hot_water + _DEFROST_DB * ran.defrost
    )
    return mix_dba(sound.dba(ran.speed) + more_db, street_dba)


def heard_hums(
    sound: RealSound,
    ran: Ran,
    street_dba: Floats,
    clips: Sequence[Samples],
    playing: Ints,
    others: Sequence[tuple[Floats, Floats]],
) -> list[tones.Line | None]:
    """What `listen` finds in each minute, with lines mixed into a recording.

    `clips` are at `CLIP_RATE_HZ`, scaled to 0 dB(A), and `playing` says which stands for the street in each minute.
    `others` are the pitch and the level of lines that are not the unit's.
    """

    @cache
    def found(clip: int, *lines: tuple[float, float]) -> tones.Line | None:
        phase = 2 * np.pi * np.arange(len(clips[clip])) / CLIP_RATE_HZ
        mixed = clips[clip] + sum(np.sqrt(2 * energy(over_db)) * np.sin(hz * phase) for hz, over_db in lines)
        return tones.hum(frames(np.asarray(mixed, dtype=np.float32), CLIP_RATE_HZ).mean(axis=0), 1.0)

    unit_dba = sound.dba(ran.speed)
    own_db = unit_dba + level_dba(
        energy(_LINE_DB[0]) * sound.resonating(ran.speed) ** 2 + energy(_LINE_DB[1])
    )
    lines = [
        zip(
            (2 * hz).round() / 2,
            _LEVEL_STEP_DB * ((db - mix_dba(unit_dba, street_dba)) / _LEVEL_STEP_DB).round(),
            strict=True,
        )
        for hz, db in ((FULL_SPEED_HZ * ran.speed, own_db), *others)
    ]
    return [
        found(int(clip), *(line for line in each if line[1] > _LINE_DB[1]))
        for clip, *each in zip(playing, *lines, strict=True)
    ]


def samples(
    ran: Ran, laeq_db: Floats, hums: Sequence[tones.Line | None] | None = None
) -> list[dict[str, Any]]:
    """As `POST /samples` takes them."""
    times = np.datetime_as_string(ran.unix_s.astype("datetime64[s]"), timezone="UTC").tolist()
    columns = {"time": times, "laeq_db": laeq_db.round(1).tolist(), "modulation": ran.speed.round(3).tolist()}
    columns |= {"hot_water": ran.hot_water.tolist(), "defrost": ran.defrost.tolist()}
    if hums:
        columns |= {
            f"hum_{name}": [line and round(getattr(line, name), 1) for line in hums] for name in ("hz", "db")
        }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
