"""A site's settings, as far as the controller needs them. The names are those of ``site.toml``."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    field_validator,
    model_validator,
)

from quietheat.acoustics.periods import Window, clock_text
from quietheat.acoustics.rules import RULES
from quietheat.errors import InputError
from quietheat.public_holidays import public_holidays
from quietheat.units import STEP_HOURS

MAX_HORIZON_HOURS = 48
MAX_UNITS = 8
MAX_CURVE_POINTS = 32
DEFAULT_FLOOR_C = 16.0
DEFAULT_MAX_FLOW_C = 55

NoiseCost = Literal["ratio", "excess", "emergence", "intrusion"]
Level = Literal["cheapest", "thrifty", "balanced", "quiet", "quietest"]
SolverName = Literal["auto", "scip", "highs"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
AfterExpiry = Literal["release", "follow_plan", "hold"]
Lever = Literal[
    "modulation", "flow_temp", "curve_offset", "room_setpoint", "power_cap", "quiet_level", "sg_ready"
]
Points = tuple[tuple[float, float], ...]

_LEVER_FIELDS: dict[Lever, tuple[str, ...]] = {
    "modulation": ("modulation",),
    "flow_temp": ("flow_temp_c", "heating"),
    "curve_offset": ("curve_offset_k", "heating"),
    "room_setpoint": ("room_setpoint_c",),
    "power_cap": ("power_cap_kw",),
    "quiet_level": (),
    "sg_ready": ("sg_ready",),
}


def _checked_window(text: str) -> str:
    try:
        Window.parse(text)
    except InputError as error:
        raise ValueError(str(error)) from error
    return text


def _checked_clock(value: object) -> str:
    """TOML has a time of its own, which is written without quotes."""
    try:
        return clock_text(str(value))
    except InputError as error:
        raise ValueError(str(error)) from error


def _checked_curve(points: Points) -> Points:
    modulation = [point[0] for point in points]
    if not all(0 <= value <= 1 for value in modulation):
        raise ValueError("each point is [modulation, value], with modulation from 0 to 1")
    if any(later <= earlier for earlier, later in pairwise(modulation)):
        raise ValueError("modulation must rise from each point to the next")
    if modulation[-1] != 1:
        raise ValueError("the last point must be at modulation 1")
    if not all(0 <= point[1] <= 1000 for point in points):
        raise ValueError("values must lie between 0 and 1000 (power and heat are in kW, not W)")
    return points


def _as_tuple(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


WindowText = Annotated[str, Field(max_length=32), AfterValidator(_checked_window)]
Clock = Annotated[str, BeforeValidator(_checked_clock)]
Day = Annotated[date, PlainSerializer(date.isoformat, return_type=str)]
Curve = Annotated[Points, Field(min_length=1, max_length=MAX_CURVE_POINTS), AfterValidator(_checked_curve)]
ZoneTemps = Annotated[
    tuple[Annotated[float, Field(ge=0, le=40)], ...],
    Field(min_length=1, max_length=MAX_UNITS),
    BeforeValidator(_as_tuple),
]
LevelDba = Annotated[float, Field(ge=0, le=140)]


class Table(BaseModel):
    """One table of the site file: frozen, finite, and with no keys but its own."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True)


def _check_band(min_c: tuple[float, ...], max_c: tuple[float, ...]) -> None:
    zones = max(len(min_c), len(max_c))
    if {len(min_c), len(max_c)} - {1, zones}:
        raise ValueError(f"min_c lists {len(min_c)} zones and max_c {len(max_c)}")
    if any(min_c[zone % len(min_c)] > max_c[zone % len(max_c)] for zone in range(zones)):
        raise ValueError("min_c is above max_c")


class Period(Table):
    """Some hours of some days. One that passes midnight belongs to the day on which it starts."""

    hours: WindowText = Field("00:00-24:00", description='Local time, such as "22:00-06:00".')
    days: tuple[Weekday, ...] | None = Field(
        None, max_length=7, description="The days on which the period starts; all if left out."
    )
    first_day: Day | None = Field(None, alias="from", description="The first date on which it starts.")
    until: Day | None = Field(None, description="The last date on which it starts.")

    @model_validator(mode="after")
    def _dates_are_ordered(self) -> Self:
        if self.first_day and self.until and self.until < self.first_day:
            raise ValueError(f"until, {self.until}, lies before from, {self.first_day}")
        return self


class ComfortPeriod(Period):
    """Another band for a while. Where periods overlap, the later one holds."""

    min_c: ZoneTemps | None = Field(None, description="Lower bound, °C.")
    max_c: ZoneTemps | None = Field(None, description="Upper bound, °C.")


class Comfort(Table):
    """Temperatures are one number for all zones, or a list with one for each."""

    min_c: ZoneTemps = Field((20.0,), description="Lower bound of the comfort band, °C.")
    max_c: ZoneTemps = Field((24.0,), description="Upper bound of the comfort band, °C.")
    floor_c: ZoneTemps = Field(
        (DEFAULT_FLOOR_C,),
        description="Safety floor, °C, which outranks noise caps. It never lies above the lower bound.",
    )
    schedule: tuple[ComfortPeriod, ...] = Field((), max_length=32, description="Periods with another band.")

    @model_validator(mode="after")
    def _bands_are_ordered(self) -> Self:
        _check_band(self.min_c, self.max_c)
        for period in self.schedule:
            _check_band(period.min_c or self.min_c, period.max_c or self.max_c)
        return self


class HeatPump(Table):
    """One unit. Curves are [modulation, value] points, linear in between."""

    sound_dba: Curve = Field(description="Sound pressure at the listener, dB(A).")
    power_kw: Curve | None = Field(
        None, description="The whole unit at the meter, kW; left out, the model's learned map is used."
    )
    heat_kw: Curve | None = Field(None, description="Delivered heat, kW; for a model driven by heat.")
    min_modulation: float | None = Field(
        None,
        ge=0,
        le=1,
        description="It runs between this and 1, or is off. Default: where the curves begin.",
    )
    min_run_minutes: float | None = Field(
        None, ge=0, le=360, description="Shortest run. Default 60, or 0 with `exact`."
    )
    min_off_minutes: float | None = Field(
        None, ge=0, le=360, description="Shortest rest. Default 60, or 0 with `exact`."
    )
    start_cost: float | None = Field(
        None,
        ge=0,
        le=1e4,
        description="Money per compressor start. Default 0.05; 0.015 if the model knows its water; 0 with `exact`.",
    )
    avoid: Points = Field(
        (), max_length=8, description="[from, to] bands of modulation that plans keep out of."
    )
    full_speed_hz: float | None = Field(
        None, gt=0, le=500, description="For samples that give only `compressor_hz`."
    )

    @model_validator(mode="after")
    def _curves_cover_the_running_range(self) -> Self:
        if max(level for _, level in self.sound_dba) > 140:
            raise ValueError("sound_dba is above 140 dB(A)")
        if not all(0 <= low < high <= 1 for low, high in self.avoid):
            raise ValueError(
                "avoid: each band is [from, to] in modulation, from 0 to 1, as in [[0.42, 0.48]]"
            )
        for name in ("sound_dba", "power_kw", "heat_kw"):
            curve = getattr(self, name)
            if curve and self.min_modulation is not None and curve[0][0] > self.min_modulation:
                raise ValueError(
                    f"{name} begins at modulation {curve[0][0]:g}, "
                    f"above min_modulation {self.min_modulation:g}"
                )
        return self


class NoiseLimit(Table):
    """Caps on the level of all units together, at the listener. The lowest that applies holds."""

    day_dba: LevelDba | None = Field(None, description="Cap outside the night, dB(A).")
    night_dba: LevelDba | None = Field(None, description="Cap during the night, dB(A).")
    night: WindowText = Field("22:00-07:00", description="The night, in local time.")
    rule: str | None = Field(None, description=f"A legal preset: {', '.join(RULES)}.")
    tone_db: float | None = Field(
        None, ge=0, le=10, description="The rule's penalty for a tonal unit, dB; left out, the usual one."
    )

    @field_validator("rule")
    @classmethod
    def _rule_is_known(cls, name: str | None) -> str | None:
        if name is not None and name not in RULES:
            raise ValueError(f"unknown rule; choose from {', '.join(RULES)}")
        return name


class NoisePeriod(Period):
    """A promise of silence, a cap or another level for a while. The lowest cap holds, and the latest level."""

    silent: bool | None = Field(
        None, description="The unit stands still, for the tank too. It ranks with the caps."
    )
    max_dba: LevelDba | None = Field(None, description="A cap, dB(A).")
    level: Level | None = Field(None, description="How much quiet is worth meanwhile.")

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.silent is None and self.max_dba is None and self.level is None:
            raise ValueError("give silent = true, max_dba or level")
        return self


class Noise(Table):
    """How much quiet is worth: give one of `weight`, `level` and `budget_percent`. Default: balanced."""

    weight: float | None = Field(
        None, ge=0, le=1e4, description="Money per hour for each unit of the cost: the paper's η."
    )
    level: Level | None = Field(None, description="A named weight, from cheapest to quietest.")
    budget_percent: float | None = Field(
        None, ge=0, le=1000, description="As quiet as this much more on the bill allows."
    )
    bedtime: Clock | None = Field(
        None, description='Plans seek one unbroken silence from this local time, such as "23:00".'
    )
    cost: NoiseCost = Field(
        default_factory=lambda given: (
            "intrusion" if given.get("weight") is None or given.get("bedtime") else "emergence"
        ),
        description="How the unit's level is weighed against the street's. Default: `intrusion`, or with a "
        "`weight` and no `bedtime`, `emergence`.",
    )
    limit: NoiseLimit = NoiseLimit()
    schedule: tuple[NoisePeriod, ...] = Field(
        (), max_length=32, description="Periods of silence, with a cap, or with another level."
    )

    @model_validator(mode="after")
    def _one_setting(self) -> Self:
        given = [name for name in ("weight", "level", "budget_percent") if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each say how much quiet is worth; keep one")
        return self


class Control(Table):
    horizon_hours: float = Field(
        24, gt=0, le=MAX_HORIZON_HOURS, multiple_of=STEP_HOURS, description="How far a plan looks ahead."
    )
    solver: SolverName = Field("auto", description="`auto` is the fastest route to a checked plan.")
    deadline_seconds: float = Field(
        10, gt=0, le=600, description="The reply comes by then, with the best plan so far."
    )
    gap: float = Field(0.002, ge=0, le=1, description="A plan within this share of the bound is optimal.")
    exact: bool = Field(
        False, description="The plain problem: binaries on every step, no margin, end value or state filter."
    )
    advisory: bool = Field(False, description="Plan and log while another controller stays in charge.")

    @property
    def steps(self) -> int:
        return round(self.horizon_hours / STEP_HOURS)


class Command(Table):
    """How the unit takes its commands."""

    lever: Lever = Field("modulation", description="What the BMS writes, and so what plans can bring about.")
    dead_band: float = Field(
        0.1, ge=0, le=1, description="Smallest move of modulation, 0 to 1, that counts as a change."
    )
    dead_band_k: float = Field(
        0.5, ge=0, le=5, description="Smallest move of the room set point, K, that counts as a change."
    )
    quiet_levels: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(
        (), max_length=16, description="The highest modulation that quiet level 0, 1, 2... allows, falling."
    )
    min_flow_c: int = Field(20, ge=5, le=60, description="The lowest flow temperature to ask for, °C.")
    max_flow_c: int | None = Field(
        None,
        ge=20,
        le=80,
        description="The highest flow temperature to ask for space heating, °C. Default: 55 for `flow_temp`.",
    )
    min_offset_k: int = Field(
        -5, ge=-20, le=0, description="The lowest offset that the unit's curve takes, K."
    )
    max_offset_k: int = Field(5, ge=0, le=20, description="The highest, K.")
    offset_step_k: float = Field(1, ge=1, le=5, description="The size of one step of that offset, K.")
    max_writes_per_day: int | None = Field(
        None, ge=4, le=96, description="At most this many changed commands in any 24 hours."
    )
    after_valid_until: AfterExpiry = Field(
        "release", description="What the BMS is told to do once a command has expired with no new one."
    )

    @property
    def highest_flow_c(self) -> float:
        return self.max_flow_c or (DEFAULT_MAX_FLOW_C if self.lever == "flow_temp" else float("inf"))

    @field_validator("quiet_levels")
    @classmethod
    def _levels_fall(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if any(later >= earlier for earlier, later in pairwise(levels)):
            raise ValueError("each level must allow less modulation than the one before, as in [1, 0.7, 0.4]")
        return levels

    @model_validator(mode="after")
    def _lever_exists(self) -> Self:
        if self.lever == "quiet_level" and not self.quiet_levels:
            raise ValueError('lever "quiet_level" needs quiet_levels')
        if self.min_flow_c >= self.highest_flow_c:
            raise ValueError("min_flow_c must lie below max_flow_c")
        return self


class HotWater(Table):
    """The tank, which the first unit heats. Temperatures are those at its sensor."""

    volume_l: float = Field(ge=30, le=5000, description="Litres.")
    min_c: float = Field(40, ge=20, le=70, description="Lower bound of the tank's band, °C.")
    max_c: float = Field(55, ge=30, le=80, description="Upper bound, °C.")
    hysteresis_k: float = Field(
        6, ge=1, le=25, description="The unit starts a charge by itself this far below its set point, K."
    )
    daily_kwh: float = Field(6, ge=0, le=200, description="The first guess of the heat drawn in a day, kWh.")
    legionella_c: float | None = Field(
        None, ge=50, le=80, description="A cycle to place: its temperature, °C."
    )
    legionella_days: float | None = Field(
        None, ge=1, le=60, description="The longest time between two cycles, days; 7 if left out."
    )

    @model_validator(mode="after")
    def _band_has_room(self) -> Self:
        if self.max_c < self.min_c + 3:
            raise ValueError("max_c must lie at least 3 K above min_c")
        if self.legionella_days is not None and self.legionella_c is None:
            raise ValueError("legionella_days needs legionella_c")
        return self


class Backup(Table):
    """An electric heater in the first unit's water, which the BMS can switch."""

    power_kw: float = Field(gt=0, le=100, description="Its full power, kW.")


def _depth(value: object) -> int:
    return 1 + _depth(value[0]) if isinstance(value, list | tuple) and value else 0


def _one_table_per_unit(value: Any) -> Any:
    """Accept ``[heat_pump]``, whose entries may each be a list over the units, as well as ``[[heat_pump]]``."""
    if not isinstance(value, dict):
        return _as_tuple(value)
    curves = ("sound_dba", "power_kw", "heat_kw", "avoid")
    lists = {key: item for key, item in value.items() if _depth(item) == (3 if key in curves else 1)}
    if _depth(value.get("avoid")) == 1:
        raise ValueError(f"avoid is a list of bands: write [{list(value['avoid'])}]")
    counts = {len(item) for item in lists.values()} or {1}
    if len(counts) > 1:
        raise ValueError(f"{' and '.join(lists)} list different numbers of units")
    return [value | {key: item[unit] for key, item in lists.items()} for unit in range(counts.pop())]


class Site(Table):
    """Everything that the controller needs to know of a site, the building model aside."""

    timezone: str = Field("UTC", max_length=64, description="IANA zone that local schedules follow.")
    holidays: str | None = Field(
        None, max_length=16, description='Country whose public holidays count as Sundays: "NL", "DE-BY".'
    )
    comfort: Comfort = Comfort()
    heat_pump: Annotated[
        tuple[HeatPump, ...], Field(min_length=1, max_length=MAX_UNITS), BeforeValidator(_one_table_per_unit)
    ] = Field(description="One table for all units, or one for each.")
    noise: Noise = Noise()
    control: Control = Control()
    command: Command = Command()
    hot_water: HotWater | None = Field(None, description="The tank. Left out, the unit runs it by itself.")
    backup: Backup | None = Field(None, description="An electric heater that plans may use on purpose.")

    @field_validator("timezone")
    @classmethod
    def _zone_is_known(cls, name: str) -> str:
        try:
            if name == "localtime":  # the host's zone, under another name
                raise KeyError(name)
            ZoneInfo(name)
        except (KeyError, ValueError, OSError) as error:
            raise ValueError("unknown time zone; use an IANA name such as Europe/Brussels") from error
        return name

    @field_validator("holidays")
    @classmethod
    def _country_is_known(cls, country: str | None) -> str | None:
        try:
            public_holidays(country)
        except InputError as error:
            raise ValueError(str(error)) from error
        return country

    @property
    def written_fields(self) -> tuple[str, ...]:
        """The fields of a command that this site's BMS writes, its lever's own first."""
        return (
            *_LEVER_FIELDS[self.command.lever],
            *(("quiet_level",) if self.command.quiet_levels else ()),
            *(("hot_water", "tank_setpoint_c") if self.hot_water else ()),
            *(("backup_kw",) if self.backup else ()),
        )

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)
