"""Bodies and replies of the routes that look back."""

from datetime import datetime, tzinfo
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator

from quietheat.evidence.comparison_report import number
from quietheat.evidence.nights import Night, Sound
from quietheat.evidence.verdict import Result
from quietheat.languages import figure, tr
from quietheat.service.schemas.reply import Shown
from quietheat.service.schemas.request import Body, DryRun

MAX_NOTE_LETTERS = 500


class RemedyReply(Shown):
    less_db: float | None = Field(description="How much quieter the unit must be to pass, dB.")
    distance_m: float | None = Field(description="A distance that would pass by itself, m.")
    barrier: str | None = Field(description="A screen that would, if any does.")
    sound_power_dba: float | None = Field(description="A sound power that would, dB(A).")


class VerdictReply(Shown):
    """As `quietheat init` and `quietheat assess` give it. A planning aid, not legal advice."""

    result: Result | None = Field(description="Null if the site has no rule or cap, or it cannot be judged.")
    passed: bool | None = Field(description="Whether the limits are kept; null if that cannot be told.")
    margin_db: float | None = Field(
        description="Under the nearest limit, at the loudest that the lever allows, dB; negative if over."
    )
    verdict: str = Field(description="The same in plain words.")
    assumed: list[str] = Field(description="What it takes for granted.")
    heating: list[str] = Field(description="The coldest weather in which the house stays warm.")
    changes: list[str] = Field(description="What would change the result.")
    remedy: RemedyReply = Field(description="The same in figures, as far as `[installation]` allows.")


class NightReply(Shown):
    """A night is `noise.limit.night`. Levels are the units' own at the listener, and null for silence."""

    date: str = Field(description="The local date of its evening.")
    start: str = Field(description="ISO 8601.")
    end: str = Field(description="ISO 8601.")
    finished: bool = Field(description="False for a night that is still going on.")
    control: str = Field(
        description="Who was in control for nine tenths of it, as in the history; else `mixed` or `unknown`."
    )
    sound: Sound = Field(
        description="`calculated` from the reported speed or power; `planned`, where the unit reported nothing and its "
        "command stands in; or `unknown`, when all the unit's figures are null."
    )
    curve: Literal["datasheet", "measured"] = Field(
        description="The sound curve behind the levels: see `/sound`."
    )
    measured: bool = Field(description="Whether a microphone heard the night: see `microphone_dba`.")
    coverage: float = Field(
        description="The share of the night, 0 to 1, for which the units' level is known."
    )
    level_dba: float | None = Field(description="The equivalent level over that part, dB(A).")
    loudest_dba: float | None = Field(description="The loudest quarter hour, dB(A).")
    loudest_time: str | None = Field(description="When that began.")
    silence_hours: float | None = Field(description="The longest unbroken silence.")
    silence_from: str | None = Field(description="When that began.")
    bedtime_silence_hours: float | None = Field(
        description="The silence from `noise.bedtime`, if there is one."
    )
    starts: int | None = Field(description="Runs that followed a silent step. Shorter rests are not seen.")
    hot_water_minutes: float | None = Field(description="Time given to the tank.")
    microphone_dba: float | None = Field(description="Measured: units and street together, dB(A).")
    outdoor_temp_c: float | None = Field(description="The night's mean, °C.")
    day_outdoor_temp_c: float | None = Field(
        description="The mean of the 24 hours that end with the night, °C."
    )
    metered: bool = Field(
        description="True if the energy is from `power_kw`, false if calculated from the speed."
    )
    energy_kwh: float | None = Field(description="Electricity in the night, the backup heater included, kWh.")
    bill: float | None = Field(
        description="Its cost at the steps' prices, money. Own solar power is not set off."
    )
    day_energy_kwh: float | None = Field(
        description="In those 24 hours, which hold the night's stored heat, kWh."
    )
    day_bill: float | None = Field(description="Its cost, money.")

    @classmethod
    def of(cls, night: Night, zone: tzinfo, measured_curve: bool) -> Self:
        def time(unix_s: int | None) -> str | None:
            return None if unix_s is None else datetime.fromtimestamp(unix_s, zone).isoformat()

        same = {name: getattr(night, name) for name in cls.model_fields if hasattr(night, name)}
        values = {
            name: number(value, 3) if isinstance(value, float) else value for name, value in same.items()
        }
        values |= {
            "date": night.date.isoformat(),
            "start": time(night.start_s),
            "end": time(night.end_s),
            "curve": "measured" if measured_curve else "datasheet",
            "measured": values["microphone_dba"] is not None,
            "loudest_time": time(night.loudest_s),
            "silence_from": time(night.silence_from_s),
            "outdoor_temp_c": number(night.outdoor_c),
            "day_outdoor_temp_c": number(night.day_outdoor_c),
        }
        return cls.model_validate(values)


def _storable(text: str) -> str:
    """PostgreSQL holds no NUL."""
    return text.replace("\0", " ").strip()


class ComplaintRequest(Body):
    time: datetime | None = Field(
        None,
        description="When the noise was heard, ISO 8601. Without an offset, the site's local time. Default: now.",
    )
    note: Annotated[str, Field(max_length=MAX_NOTE_LETTERS), AfterValidator(_storable)] = Field(
        "", description="Who complained, and of what. It is printed on the before-and-after page."
    )
    dry_run: DryRun = False

    @field_validator("time")
    @classmethod
    def _is_in_the_calendar(cls, time: datetime | None) -> datetime | None:
        if time and not 1970 < time.year < 9000:
            raise ValueError("the year must lie between 1971 and 8999")
        return time


class ComplaintReply(Shown):
    id: str = Field(description="For `DELETE /complaints/{id}`.")
    time: str = Field(description="ISO 8601, in the site's zone.")
    note: str = Field(description="As it was written.")
    state: str = Field(
        description="In that quarter hour: `still`, `heating`, `hot_water`, `defrost`, `other_mode` or `unknown`."
    )
    level_dba: float | None = Field(description="The units' level then, calculated from their speed, dB(A).")
    planned: bool = Field(description="True if the unit reported nothing, and its command stands in.")
    control: str = Field(description="Who was in control, as in the history.")
    unit: str = Field(description="The same in plain words.")


class RangeReply(Shown):
    low: float = Field(description="About four simulated homes in five came out between this and `high`.")
    likely: float = Field(description="The estimate.")
    high: float = Field(description="The other end.")


class WatchingReply(Shown):
    """What quietheat would have changed. The figures are null unless `status` is `ready`."""

    status: Literal["in_control", "too_early", "working", "failed", "ready"] = Field(
        description="See `message`."
    )
    message: str = Field(description="The estimate, or why there is none, in plain words.")
    nights: int | None = Field(None, description="How many nights it rests on.")
    silence_before_hours: float | None = Field(None, description="The median night's silence, as it was.")
    silence_hours: RangeReply | None = Field(
        None, description="Under quietheat: from `noise.bedtime`, or without one, the longest."
    )
    level_db: RangeReply | None = Field(None, description="The change of the units' level at night, dB.")
    bill_percent: RangeReply | None = Field(None, description="The change of the heat pump's bill.")
    bill_per_day: RangeReply | None = Field(
        None, description="The same in money; null if no prices were known."
    )
    room_k: float | None = Field(None, description="The change of the rooms' mean temperature, K.")

    @classmethod
    def of(cls, found: dict[str, Any], bedtime: str | None) -> Self:
        def rounded(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: rounded(each) for name, each in value.items()}
            return number(value) if isinstance(value, float) else value

        def span(name: str, form: str, unit: str) -> str:
            ends = {key: figure(found[name][key], form) for key in ("low", "likely", "high")}
            return tr("{likely}{unit} ({low} to {high})", unit=unit, **ends)

        message = tr(
            "Over {nights} nights, {silence} would have been about {hours}, where it was {before:.1f} h. "
            "The nights' level would have changed by {level}, and the bill by {bill}.",
            nights=found["nights"],
            silence=tr("the silence from {time}", time=bedtime) if bedtime else tr("the longest silence"),
            hours=span("silence_hours", ".1f", " h"),
            before=found["silence_before_hours"],
            level=span("level_db", "+z.1f", " dB"),
            bill=span("bill_percent", "+z.0f", " %"),
        )
        return cls(status="ready", message=message, **rounded(found))
