"""The site file's tables [weather], [price], [ambient] and [home_assistant]."""

import os
import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import httpx
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

from quietheat.acoustics.periods import Window
from quietheat.acoustics.profiles import TYPICAL
from quietheat.errors import InputError
from quietheat.files import read_text
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.zones import EIC_BY_ZONE, known_zone

OPEN_METEO_KEY_VARIABLE = "QUIETHEAT_OPEN_METEO_KEY"
ENTSOE_TOKEN_VARIABLE = "QUIETHEAT_ENTSOE_TOKEN"
LEVEL_RANGE_DBA = (0.0, 120.0)

_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_NAMED_DAYS = {"all": _WEEK, "weekdays": _WEEK[:5], "weekends": _WEEK[5:]}


def _url(text: str) -> str:
    try:
        url = httpx.URL(text)
        usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 65536
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable or re.search(r"[\s#]", text):
        raise ValueError("must be an http:// or https:// address, with no space and no #")
    return text


def _window(text: str) -> str:
    try:
        Window.parse(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    return text


def _days(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given not in (*_NAMED_DAYS, *_WEEK):
        raise ValueError('must be "all", "weekdays", "weekends" or a list such as ["fri", "sat"]')
    return _NAMED_DAYS.get(given, (given,))


def _bidding_zone(text: str) -> str:
    zone = known_zone(text) or text
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9()-]{1,23}", zone):
        raise ValueError("must be a bidding zone such as DE-LU, or its 16-character EIC code")
    return zone


def _rising_hours(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
        raise ValueError("the hours of the [hour, dB] points must rise")
    return points


def _typical(name: str) -> str:
    if name not in TYPICAL:
        raise ValueError(f"must be one of {', '.join(TYPICAL)}")
    return name


def _filled(secret: SecretStr) -> SecretStr:
    if not 0 < len(secret.get_secret_value().strip()) <= 512:
        raise ValueError("must hold 1 to 512 characters")
    return secret


def _secret(given: SecretStr | None, variable: str) -> str:
    return (given.get_secret_value() if given else os.environ.get(variable, "")).strip()


Number = Annotated[float, Field(strict=True)]
Money = Annotated[Number, Field(ge=-1e6, le=1e6)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
_Secret = Annotated[SecretStr, AfterValidator(_filled)]
_Variable = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]{0,99}$")]
_Url = Annotated[str, Field(max_length=2000), AfterValidator(_url)]
Entities = Annotated[
    tuple[Annotated[str, Field(pattern=r"^[a-z0-9_]{1,64}\.[a-z0-9_]{1,255}$")], ...],
    Field(max_length=8),
    BeforeValidator(lambda given: (given,) if isinstance(given, str) else given),
]
_Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_Hour = Annotated[Number, Field(ge=0, le=24)]
_Level = Annotated[Number, Field(ge=LEVEL_RANGE_DBA[0], le=LEVEL_RANGE_DBA[1])]
_Profile = Annotated[
    tuple[tuple[_Hour, _Level], ...], Field(min_length=1, max_length=289), AfterValidator(_rising_hours)
]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)


class _Table(Frozen):
    _OUTSIDE: ClassVar[tuple[str, ...]]

    url: _Url | None = Field(None, repr=False)

    def reaches_out(self) -> list[str]:
        """The keys set here that name a file, URL or environment variable of the writer's choosing."""
        return [key for key in self._OUTSIDE if getattr(self, key) is not None]

    def redacted(self) -> Self:
        """A copy fit to show: no token or key, and no password or query in the URL."""
        changes: dict[str, str | None] = {key: None for key, value in self if isinstance(value, SecretStr)}
        if self.url:
            changes["url"] = str(httpx.URL(self.url).copy_with(userinfo=b"", query=None))
        return self.model_copy(update=changes)

    def _given(self) -> set[str]:
        """The keys that differ from their defaults."""
        return {key for key, value in self if value != type(self).model_fields[key].default}


class WeatherSettings(_Table):
    """Outdoor temperature, sun and humidity from Open-Meteo."""

    _OUTSIDE = ("url", "api_key_env")

    source: Literal["open-meteo"] = "open-meteo"
    latitude: Latitude
    longitude: Longitude
    api_key: _Secret | None = None
    api_key_env: _Variable | None = None

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if self.api_key and self.api_key_env:
            raise ValueError("give api_key or api_key_env, not both")
        return self

    def secret(self) -> str:
        """The key, or nothing for the free tier. FeedError if a variable is named but empty."""
        key = _secret(self.api_key, self.api_key_env or OPEN_METEO_KEY_VARIABLE)
        if self.api_key_env and not key:
            raise FeedError("feed_misconfigured", "weather.api_key_env: the variable it names is not set")
        return key


class Period(Frozen):
    """An amount per kWh for some hours of the local clock, on some days of the local calendar."""

    hours: Annotated[str, AfterValidator(_window)] = "00:00-24:00"
    days: Annotated[tuple[_Day, ...], Field(min_length=1, max_length=7), BeforeValidator(_days)] = (
        "mon", "tue", "wed", "thu", "fri", "sat", "sun",
    )  # fmt: skip
    per_kwh: Money

    @property
    def weekdays(self) -> list[int]:
        """Monday is 0."""
        return [_WEEK.index(day) for day in self.days]


_Periods = Annotated[tuple[Period, ...], Field(max_length=96)]
_PriceSource = Literal["fixed", "time-of-use", "entsoe", "energy-charts", "octopus", "home-assistant"]

# For each source: the keys it needs, and those it may have besides the fees.
_PRICE_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "fixed": ({"per_kwh"}, {"tax_percent"}),
    "time-of-use": ({"per_kwh", "periods"}, {"tax_percent"}),
    "entsoe": ({"zone"}, {"tax_percent", "exchange_rate", "url", "token", "token_env"}),
    "energy-charts": ({"zone"}, {"tax_percent", "exchange_rate", "url"}),
    "octopus": ({"product", "region"}, {"url", "payment_method", "economy_7", "night_hours"}),
    "home-assistant": ({"entities"}, {"tax_percent", "exchange_rate"}),
}


class PriceSettings(_Table):
    """What a kWh costs: (energy price × exchange rate + fee) × (1 + tax)."""

    _OUTSIDE = ("url", "token_env")

    source: _PriceSource
    per_kwh: Money | None = None
    periods: _Periods = ()
    entities: Entities = ()
    zone: Annotated[str, AfterValidator(_bidding_zone)] | None = None
    token: _Secret | None = None
    token_env: _Variable | None = None
    product: Annotated[str, Field(pattern=r"^[A-Z0-9]+(-[A-Z0-9]+)*$", max_length=60)] | None = None
    region: Annotated[str, Field(pattern=r"^[A-HJ-NP]$")] | None = None
    payment_method: Literal["DIRECT_DEBIT", "NON_DIRECT_DEBIT"] = "DIRECT_DEBIT"
    economy_7: bool = False
    night_hours: Annotated[str, AfterValidator(_window)] | None = None
    exchange_rate: Annotated[Number, Field(gt=0, le=1e5)] = 1.0
    fee_per_kwh: Money | None = None
    fee_periods: _Periods = ()
    tax_percent: Annotated[Number, Field(ge=0, le=100)] = 0.0
    holidays_as_sunday: bool = False

    @model_validator(mode="before")
    @classmethod
    def _own_tariffs_need_no_source(cls, data: Any) -> Any:
        if isinstance(data, dict) and "source" not in data and data.get("entities"):
            return {**data, "source": "home-assistant"}
        if isinstance(data, dict) and "source" not in data and ("per_kwh" in data or "periods" in data):
            return {**data, "source": "time-of-use" if data.get("periods") else "fixed"}
        return data

    @model_validator(mode="before")
    @classmethod
    def _a_tariff_code_says_it_all(cls, data: Any) -> Any:
        product = data.get("product") if isinstance(data, dict) else None
        if not (isinstance(product, str) and (code := re.fullmatch(r"E-([12])R-(.+)-([A-Z])", product))):
            return data
        parts = {"economy_7": code[1] == "2", "region": code[3]}
        if clash := [key for key, value in parts.items() if data.get(key) not in (None, value)]:
            raise ValueError(f"{clash[0]} disagrees with the tariff code in product")
        return data | parts | {"product": code[2]}

    @model_validator(mode="after")
    def _keys_fit_the_source(self) -> Self:
        needed, optional = _PRICE_KEYS[self.source]
        given = self._given() - {"source", "fee_per_kwh", "fee_periods", "holidays_as_sunday"}
        if missing := needed - given:
            raise ValueError(f'source "{self.source}" needs {" and ".join(sorted(missing))}')
        if self.source == "octopus" and self.tax_percent:
            raise ValueError("tax_percent would count twice: Octopus's rates include VAT")
        if unused := given - needed - optional:
            raise ValueError(f'source "{self.source}" does not use {" or ".join(sorted(unused))}')
        if self.token and self.token_env:
            raise ValueError("give token or token_env, not both")
        if 0 < self.tax_percent < 1:
            raise ValueError("tax_percent is in per cent: 19, not 0.19")
        zone = self.zone or ""
        if self.source == "entsoe" and not (zone in EIC_BY_ZONE or re.fullmatch(r"\d\dY[A-Z0-9-]{13}", zone)):
            raise ValueError(f"zone must be an area's EIC code, or one of {', '.join(EIC_BY_ZONE)}")
        return self

    def secret(self) -> str:
        """ENTSO-E's token, or nothing for another source. FeedError if it is missing."""
        if self.source != "entsoe":
            return ""
        if token := _secret(self.token, self.token_env or ENTSOE_TOKEN_VARIABLE):
            return token
        if self.token_env:  # the name is not repeated: it may be a token pasted in the wrong place
            raise FeedError("feed_misconfigured", "price.token_env: the variable it names is not set")
        raise FeedError(
            "feed_misconfigured", f"price.token: ENTSO-E needs one; give it, or set {ENTSOE_TOKEN_VARIABLE}"
        )


class HomeAssistantSettings(_Table):
    """Where the entities of [price] and [solar] are."""

    _OUTSIDE = ("url", "token_file", "token_env")

    url: _Url = Field(repr=False)
    token_file: Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=1000)] | None = None
    token_env: _Variable | None = None

    @model_validator(mode="after")
    def _one_token(self) -> Self:
        if (self.token_file is None) == (self.token_env is None):
            raise ValueError("give one of token_file and token_env, for a long-lived access token")
        return self

    def secret(self, base_dir: Path | None = None) -> str:
        """FeedError if there is none."""
        key = f"home_assistant.{'token_file' if self.token_file else 'token_env'}"
        try:
            path = self.token_file and (base_dir or Path()) / self.token_file
            token = read_text(path, 10_000).strip() if path else _secret(None, self.token_env or "")
        except InputError:  # the name is not repeated: it may be a token pasted in the wrong place
            raise FeedError("feed_misconfigured", f"{key}: the file cannot be read") from None
        if not re.fullmatch(r"[!-~]+", token):
            raise FeedError("feed_misconfigured", f"{key}: what it names holds no token")
        return token


class AmbientSettings(_Table):
    """The street's level at the listener, from at most one source. The service acts on ``learn``."""

    _OUTSIDE = ("url", "recording")

    profile_dba: _Profile | None = None
    weekend_profile_dba: _Profile | None = None
    typical: Annotated[str, AfterValidator(_typical)] | None = None
    recording: Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=1000)] | None = None
    recording_column: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    recording_timezone: Annotated[str, Field(min_length=1, max_length=64)] | None = None
    learn: bool = True

    @property
    def source(self) -> str | None:
        """The key that gives the forecast, if any does."""
        return next(iter(self._sources()), None)

    def _sources(self) -> list[str]:
        return [key for key in ("url", "profile_dba", "typical", "recording") if getattr(self, key)]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self._sources()) > 1:
            raise ValueError(f"give only one of {' and '.join(self._sources())}")
        if self.weekend_profile_dba and not self.profile_dba:
            raise ValueError("weekend_profile_dba needs profile_dba for the other days")
        if (self.recording_column or self.recording_timezone) and not self.recording:
            raise ValueError("recording_column and recording_timezone need recording")
        return self
