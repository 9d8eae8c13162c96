"""The body of ``/samples``, and the reply of ``/sound``."""

import re
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from quietheat.acoustics.hums import Hum
from quietheat.acoustics.own_curve import DATASHEET_UNCERTAINTY_DB
from quietheat.acoustics.weighting import BANDS_HZ
from quietheat.evidence.hearing import Hearing
from quietheat.service.schemas.reply import Shown
from quietheat.service.schemas.request import Body, DryRun, Instant, Reading, has_no_value

MAX_SAMPLES = 1440
_UNKEPT = re.compile(
    "|".join(["seconds|lceq_db|la90_db|tone_hz|tone_db|file", *(f"band_{hz:g}_db" for hz in BANDS_HZ)])
)
_POSSIBLE = {
    "laeq_db": (0, 140),
    "hum_hz": (5, 1000),
    "hum_db": (0, 200),
    "modulation": (0, 1.05),
    "compressor_hz": (0, 500),
    "wind_m_s": (0, 100),
}
_FLAGS = ("hot_water", "defrost", "rain")

Flag = Annotated[
    bool | Annotated[float, Field(ge=0, le=1000)] | None,
    BeforeValidator(lambda value: None if has_no_value(value) else value),
]


class Sample(Body):
    """One minute. The other columns of `quietheat listen --csv` may be sent too, and are not kept."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    time: Instant = Field(description="ISO 8601 with an offset: any time within the minute.")
    laeq_db: Reading = Field(
        None, description="The microphone's equivalent level, unit and street together, dB(A)."
    )
    relative: Flag = Field(
        None, description="True if that level is not calibrated. Only the hum is then used."
    )
    clipped: Flag = Field(
        None, description="True if the sound was clipped. Neither level nor hum is then used."
    )
    hum_hz: Reading = Field(None, description="The pitch of the strongest low line, if any.")
    hum_db: Reading = Field(None, description="How far it stands over its surroundings.")
    modulation: Reading = Field(None, description="The unit's mean speed, 0 to 1.")
    compressor_hz: Reading = Field(
        None, description="The same in hertz; alone, it needs `heat_pump.full_speed_hz`."
    )
    hot_water: Flag = Field(
        None, description="Whether the unit served its tank in that minute, or for what share."
    )
    defrost: Flag = Field(None, description="Likewise for a defrost.")
    wind_m_s: Reading = Field(None, description="Minutes with over 5 m/s are left out.")
    rain: Flag = Field(None, description="True, or any amount above 0, leaves the minute out.")

    @model_validator(mode="before")
    @classmethod
    def _without_what_is_not_kept(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: value for name, value in given.items() if not _UNKEPT.fullmatch(name)}
        return given

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.time is None:
            raise ValueError("time is required")
        return self

    def values(self) -> tuple[dict[str, float], list[str]]:
        """What to store, and the names of the values that cannot be right."""
        unused = ("laeq_db", "hum_hz", "hum_db") if self.clipped else ("laeq_db",) if self.relative else ()
        given = {name: getattr(self, name) for name in (*_POSSIBLE, *_FLAGS) if name not in unused}
        known = {
            name: float(value) for name, value in given.items() if value is not None and not np.isnan(value)
        }
        wrong = [name for name, (low, high) in _POSSIBLE.items() if not low <= known.get(name, low) <= high]
        return {name: value for name, value in known.items() if name not in wrong}, wrong


class SamplesRequest(Body):
    samples: list[Sample] = Field(
        max_length=MAX_SAMPLES, description="In any order. Those of one minute are joined."
    )
    dry_run: DryRun = False


class SamplesReply(Shown):
    minutes: int = Field(description="How many minutes the samples told of.")
    warnings: list[str] = Field(description="Values that cannot be right, and were left out.")


class SoundPoint(Shown):
    modulation: float = Field(description="The speed, 0 to 1.")
    dba: float = Field(
        description="The unit's own level at the microphone, dB(A); the datasheet's if it was never heard."
    )
    uncertainty_db: float = Field(
        description="Either way, 19 times in 20, without the microphone's own error, dB."
    )
    minutes: int = Field(
        description="How long this speed was heard, without hot water, defrosts, wind and rain."
    )
    datasheet_dba: float = Field(description="What `heat_pump.sound_dba` gives, dB(A).")
    measured: bool = Field(
        description="Whether it was heard for long enough, and clearly enough over the street."
    )


class HumReply(Shown):
    modulation: tuple[float, float] = Field(
        description="From and to. It can go into `heat_pump.avoid` as it is."
    )
    compressor_hz: tuple[float, float] | None = Field(
        description="The same in hertz, if full speed is known."
    )
    hum_hz: float | None = Field(
        description="The pitch in the middle of the band; null if only the level shows it."
    )
    louder_db: float | None = Field(
        description="In dB(A), than just above and below; null if it is only a line."
    )
    minutes: int = Field(description="How long the unit ran in that band.")
    advice: str = Field(description="The same in plain words.")

    @classmethod
    def of(cls, hum: Hum, hearing: Hearing) -> Self:
        hz = hearing.full_speed_hz
        return cls(
            modulation=(round(hum.low, 3), round(hum.high, 3)),
            compressor_hz=(round(hz * hum.low, 1), round(hz * hum.high, 1)) if hz else None,
            hum_hz=hum.hz_per_speed and round(hum.hz_per_speed * (hum.low + hum.high) / 2, 1),
            louder_db=hum.louder_db and round(hum.louder_db, 1),
            minutes=hum.minutes,
            advice=hearing.advice(hum),
        )


class SoundReply(Shown):
    curve: list[SoundPoint] = Field(description="By rising speed.")
    hums: list[HumReply] = Field(
        description="The speeds at which the unit hums, or is louder than on either side."
    )
    summary: str = Field(description="Measured against the datasheet, in plain words.")
    steers: bool = Field(description="Whether plans use the measured curve: see `learning.sound`.")
    notes: list[str] = Field(description="What keeps it from learning more.")

    @classmethod
    def of(cls, hearing: Hearing, steers: bool) -> Self:
        curve, heard = hearing.curve, hearing.curve.minutes > 0
        unheard_db = np.maximum(
            DATASHEET_UNCERTAINTY_DB, np.abs(curve.dba - curve.datasheet_dba) + curve.uncertainty_db
        )
        columns = {
            "modulation": curve.speeds.round(4),
            "dba": np.where(heard, curve.dba, curve.datasheet_dba).round(2),
            "uncertainty_db": np.where(heard, curve.uncertainty_db, unheard_db).round(2),
            "minutes": curve.minutes,
            "datasheet_dba": curve.datasheet_dba.round(2),
            "measured": hearing.measured,
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return cls(
            curve=[SoundPoint(**dict(zip(columns, row, strict=True))) for row in rows],
            hums=[HumReply.of(hum, hearing) for hum in hearing.hums],
            summary=hearing.summary,
            steers=steers and bool(hearing.measured.any()),
            notes=hearing.worded_notes,
        )
