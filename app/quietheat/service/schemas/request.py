"""The body of ``/setpoint`` and ``/plan``. Only the form is checked here: a bad value is a warning, not a 422."""

import math
from datetime import datetime
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, WithJsonSchema, model_validator

from quietheat.control.site import MAX_UNITS, Level, NoiseCost
from quietheat.control.values import Mode
from quietheat.units import STEP_MINUTES

MAX_SERIES_LENGTH = 3000
_NO_VALUE = ("", "unavailable", "unknown", "none", "null", "n/a")
_MODES: tuple[Mode, ...] = get_args(Mode)


def has_no_value(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _NO_VALUE)


def _mode(value: object) -> Mode | None:
    """An unknown word is refused, as text that is no number is. As heating, it could command a cooling unit."""
    if has_no_value(value):
        return None
    for mode in _MODES:
        if isinstance(value, str) and value.strip().lower() == mode:
            return mode
    raise ValueError(f"expected one of {', '.join(_MODES)}, or null. Hot water and standby count as heating")


def _reading(value: object) -> float:
    """NaN for no value. Numbers may come as text, as Home Assistant's states do."""
    if has_no_value(value):
        return math.nan
    try:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise ValueError
        number = float(value)
    except (ValueError, OverflowError):
        raise ValueError('expected a number, or null or "unavailable" for no value') from None
    return number if math.isfinite(number) else math.nan


def _readings(value: object) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        return (_reading(value),)
    if not 1 <= len(value) <= MAX_UNITS:
        raise ValueError(f"a list has one entry for each zone or unit: 1 to {MAX_UNITS}, not {len(value)}")
    return tuple(map(_reading, value))


def _entries(value: object) -> list[object] | tuple[object, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError("expected a list with one value for each step of the forecast")
    if len(value) > MAX_SERIES_LENGTH:
        raise ValueError(f"{len(value):,} values, and the limit is {MAX_SERIES_LENGTH:,}")
    return value


def _series(value: object) -> tuple[float, ...] | None:
    return None if value is None else tuple(map(_reading, _entries(value)))


def _zone_series(value: object) -> tuple[tuple[float, ...], ...] | None:
    return None if value is None else tuple(map(_readings, _entries(value)))


def _instant(value: object) -> datetime | None:
    if value is None:
        return None
    try:
        time = value if isinstance(value, datetime) else datetime.fromisoformat(str(value).strip().upper())
    except ValueError:
        raise ValueError("expected ISO 8601 with an offset, as in 2027-01-17T06:00:00+01:00") from None
    if (offset := time.utcoffset()) is None:
        raise ValueError("needs an offset, as in 2027-01-17T06:00:00+01:00 or 2027-01-17T05:00:00Z")
    if offset.total_seconds() % 60:
        raise ValueError("the offset must be whole minutes")
    if not 1 < time.year < 9999:  # a horizon must fit in the calendar on either side
        raise ValueError("the year must lie between 2 and 9998")
    return time


_ONE: list[dict[str, Any]] = [
    {"type": "number"},
    {"type": "null"},
    {"type": "string", "enum": ["unavailable", "unknown"]},
]
_MANY = {"type": "array", "items": {"anyOf": _ONE}, "minItems": 1, "maxItems": MAX_UNITS}


def _list_schema(entry: list[dict[str, Any]]) -> WithJsonSchema:
    series = {"type": "array", "items": {"anyOf": entry}, "maxItems": MAX_SERIES_LENGTH}
    return WithJsonSchema({"anyOf": [series, {"type": "null"}]})


Reading = Annotated[float | None, PlainValidator(_reading), WithJsonSchema({"anyOf": _ONE})]
Readings = Annotated[tuple[float, ...], PlainValidator(_readings), WithJsonSchema({"anyOf": [*_ONE, _MANY]})]
MaybeReadings = Annotated[
    tuple[float, ...] | None, PlainValidator(_readings), WithJsonSchema({"anyOf": [*_ONE, _MANY]})
]
Series = Annotated[tuple[float, ...] | None, PlainValidator(_series), _list_schema(_ONE)]
ZoneSeries = Annotated[
    tuple[tuple[float, ...], ...] | None, PlainValidator(_zone_series), _list_schema([*_ONE, _MANY])
]
ModeReading = Annotated[
    Mode | None,
    PlainValidator(_mode),
    WithJsonSchema({"anyOf": [{"type": "string", "enum": list(_MODES)}, *_ONE[1:]]}),
]
Instant = Annotated[
    datetime | None,
    PlainValidator(_instant),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "date-time"}, {"type": "null"}]}),
]
DryRun = Annotated[
    bool,
    Field(strict=True, exclude=True, description="True checks the body and answers, but changes nothing."),
]


class Body(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SentForecast(Body):
    """Value k holds over the interval k steps after `start`. A series that is left out comes from the site's
    feed or schedule, else from a default. One that ends early is extended."""

    start: Instant = Field(None, description="When value 0 begins. Default: the start of the call's step.")
    step_minutes: float = Field(
        STEP_MINUTES, ge=1, le=1440, strict=True, description="How long each value holds, in minutes."
    )
    outdoor_temp_c: Series = Field(None, description="Outdoor air, °C.")
    solar_w_m2: Series = Field(None, description="Global horizontal sun, W/m².")
    price_per_kwh: Series = Field(None, description="Money per kWh, as in 0.246: not cents, not per MWh.")
    ambient_noise_dba: Series = Field(
        None, description="The street at the listener, without the unit, dB(A)."
    )
    comfort_min_c: ZoneSeries = Field(
        None,
        description="Lower comfort bound, °C, at both ends of its interval. An entry may list the zones.",
    )
    comfort_max_c: ZoneSeries = Field(None, description="Upper comfort bound, °C, likewise.")
    hot_water_kw: Series = Field(
        None,
        description="Heat drawn from the tank, kW. Default: the learned pattern, at first a typical one.",
    )
    humidity_percent: Series = Field(None, description="Relative humidity outdoors, 0 to 100.")
    pv_surplus_kw: Series = Field(
        None,
        description="Own generation less the rest of the house, kW. Power up to it costs the export price.",
    )
    export_price_per_kwh: Series = Field(None, description="What the surplus would earn, money per kWh.")


class SetpointRequest(Body):
    """Readings may be null. With several zones or units, a reading is a list with one entry for each."""

    time: Instant = Field(
        None,
        description="ISO 8601 with an offset; default now. The call is for the 15 minutes that contain it.",
    )
    indoor_temp_c: Readings = Field(description="Room temperature at `time`, °C.")
    outdoor_temp_c: Reading = Field(None, description="Outdoor air at `time`, °C.")
    solar_w_m2: Reading = Field(None, description="Global horizontal sun at `time`, W/m².")
    ambient_noise_dba: Reading = Field(
        None,
        description="A microphone at the listener, dB(A), the unit included. The street is learned from it.",
    )
    applied_modulation: MaybeReadings = Field(
        None,
        description="Mean output over the step that just ended, 0 to 1, the tank's part included. "
        "Default: the last command under the lever `modulation`, else unknown.",
    )
    power_kw: MaybeReadings = Field(None, description="Mean draw at the meter over that step, kW.")
    heat_kw: MaybeReadings = Field(
        None, description="Mean heat delivered over that step, kW; negative during a defrost."
    )
    flow_temp_c: MaybeReadings = Field(
        None, description="The water leaving the unit at `time`, whichever circuit it serves, °C."
    )
    return_temp_c: MaybeReadings = Field(None, description="The water entering the unit at `time`, °C.")
    tank_temp_c: Reading = Field(None, description="The hot-water tank at `time`, °C.")
    hot_water_share: MaybeReadings = Field(
        None, description="The share, 0 to 1, of the step that just ended in which the unit served the tank."
    )
    defrost_share: MaybeReadings = Field(None, description="The share, 0 to 1, in which it defrosted.")
    backup_kw: Reading = Field(
        None, description="Mean power of an electric heater over that step, kW; no part of `power_kw`."
    )
    mode: ModeReading = Field(
        None,
        description="The unit's own mode at `time`, one word for the site. Default: `heating`, which takes in "
        "hot water and standby. In any other, the unit is handed back.",
    )
    forecast: SentForecast | None = Field(None, description="Any of the series that the plan looks ahead on.")


class Quietness(Body):
    """How much quiet is worth: one of `level`, `weight` and `budget_percent`. Noise caps are not touched."""

    level: Level | None = Field(None, description="A named weight, from cheapest to quietest.")
    weight: float | None = Field(None, ge=0, le=1e4, description="Money per hour for each unit of the cost.")
    budget_percent: float | None = Field(
        None, ge=0, le=1000, description="As quiet as this much more on the bill allows, in per cent."
    )
    cost: NoiseCost | None = Field(None, description="How noise is weighed. Default: as the site has it.")

    @model_validator(mode="after")
    def _one_setting(self) -> Self:
        if sum(value is not None for value in (self.level, self.weight, self.budget_percent)) != 1:
            raise ValueError("give exactly one of level, weight and budget_percent")
        return self


class PlanRequest(SetpointRequest):
    """The body of `/setpoint`, and optionally another quietness to try."""

    noise: Quietness | None = Field(None, description="Plan with this quietness in place of the site's.")
