"""Weather from Open-Meteo's forecast API."""

from datetime import UTC, datetime
from typing import Annotated

import httpx
import numpy as np
from pydantic import BaseModel, Field, NaiveDatetime, StrictInt

from quietheat.sources.feeds.allowance import Allowance
from quietheat.sources.feeds.download import download, endpoint, origin
from quietheat.sources.feeds.grid import Grid, Span, plausible, require_parallel, step_means
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.padding import OF_HUMIDITY, OF_TEMPERATURES
from quietheat.sources.feeds.query import Lifetime, Query
from quietheat.sources.feeds.settings import WeatherSettings
from quietheat.units import DAY_S, STEP_SECONDS, STEPS_PER_DAY, Floats

FREE_URL = "https://api.open-meteo.com"
CUSTOMER_URL = "https://customer-api.open-meteo.com"
SERIES = ("outdoor_temp_c", "solar_w_m2")
HUMIDITY = "humidity_percent"

# The free tier allows an address 600 calls a minute, 5,000 an hour and 10,000 a day: this makes at most 9,140 a
# day. It refuses a sixth call at once, and may still count one that was hung up on.
FREE_ALLOWANCE = Allowance(burst=500, interval_s=10.0, connections=4)
CUSTOMER_ALLOWANCE = Allowance(burst=2000, interval_s=0.1, connections=4)
# Its 429 has no Retry-After, but says which limit was met.
_PAUSES_S = {b"concurrent": 5.0, b"minutely": 60.0, b"daily": 3600.0}

_MAX_STEPS = 15 * STEPS_PER_DAY
_PAST_STEPS = 4  # for a caller whose clock is a little behind
_LONGEST_INTERVAL_S = 3600


class _Block(BaseModel):
    time: list[Annotated[StrictInt, Field(ge=0, lt=2**38)]] | list[NaiveDatetime]
    temperature_2m: list[float | None]
    shortwave_radiation: list[float | None]
    relative_humidity_2m: list[float | None] | None = None


class _Units(BaseModel):
    temperature_2m: str = "°C"


class _Refusal(BaseModel):
    reason: str


class _Reply(BaseModel):
    utc_offset_seconds: int = Field(0, ge=-DAY_S, le=DAY_S)
    minutely_15: _Block | None = None
    minutely_15_units: _Units = _Units()
    hourly: _Block | None = None
    hourly_units: _Units = _Units()


def query(settings: WeatherSettings, span: Span) -> Query:
    """The forecast from now on, for the place rounded to about a kilometre so that neighbours share it."""
    key = settings.secret()
    steps = min(span.days_to_fetch * STEPS_PER_DAY, _MAX_STEPS)
    parameters = {
        "latitude": f"{settings.latitude:.2f}",
        "longitude": f"{settings.longitude:.2f}",
        "minutely_15": "temperature_2m,shortwave_radiation,relative_humidity_2m",
        "forecast_minutely_15": str(steps + 1),  # the last step's sun is stamped at its end
        "past_minutely_15": str(_PAST_STEPS),
        "timeformat": "unixtime",
    } | ({"apikey": key} if key else {})
    url = endpoint(settings.url or (CUSTOMER_URL if key else FREE_URL), "/v1/forecast", parameters)
    private = bool(key or url.userinfo or set(url.params) - set(parameters))

    def lifetime(grid: Grid) -> Lifetime:
        whole = grid.known("outdoor_temp_c", span) == span.steps
        return Lifetime(3600, 7200) if whole else Lifetime(600, 600)

    return Query(
        name="Open-Meteo",
        provider=("open-meteo", origin(url), key),
        source=str(url),
        period=None,
        load=lambda deadline_s: _load(url, private, deadline_s),
        lifetime=lifetime,
        stands_in=lambda grid, age_s: age_s < DAY_S and grid.known("outdoor_temp_c", span) > 0,
        allowance=CUSTOMER_ALLOWANCE if key else FREE_ALLOWANCE,
    )


def _load(url: httpx.URL, private: bool, deadline_s: float) -> Grid:
    answer = download(url, deadline_s, _PAUSES_S)
    hint = "; check the place and api_key"
    # A reason may repeat the request, so it is quoted only if the request held nothing private.
    if answer.status == 400 and b'"reason"' in answer.body and not private:
        hint = f": {answer.json(_Refusal).reason[:160]!r}"
    answer.require_success(hint)
    reply = answer.json(_Reply)
    block = reply.minutely_15 or reply.hourly
    units = reply.minutely_15_units if reply.minutely_15 else reply.hourly_units
    if block is None:
        raise FeedError("feed_bad_reply", "sent neither minutely_15 nor hourly")
    if units.temperature_2m != "°C":
        raise FeedError("feed_bad_reply", "sent temperatures that are not in °C")
    return _on_grid(block, reply.utc_offset_seconds)


def _on_grid(block: _Block, utc_offset_s: int) -> Grid:
    """Temperature and humidity are values at a stamp; sun is the mean of the interval that ends there."""
    stamps_s = np.array([_unix_s(stamp, utc_offset_s) for stamp in block.time], dtype=np.float64)
    require_parallel(stamps_s, block.temperature_2m, block.shortwave_radiation)
    outdoor_c = plausible(block.temperature_2m, -80, 60)
    if len(stamps_s) < 2 or np.isnan(outdoor_c).all():
        raise FeedError("feed_no_data", "sent no temperatures")
    step_s = min(float(np.diff(stamps_s).min()), _LONGEST_INTERVAL_S)
    first, last = (int(stamp_s // STEP_SECONDS) for stamp_s in (stamps_s[0] - step_s, stamps_s[-1]))
    span = Span(first * STEP_SECONDS, min(last - first + 1, _MAX_STEPS + 2 * STEPS_PER_DAY))
    solar_w_m2 = np.maximum(plausible(block.shortwave_radiation, -10, 1500), 0)
    series = {
        "outdoor_temp_c": _between_stamps(stamps_s, OF_TEMPERATURES.removed(outdoor_c, step_s), span),
        "solar_w_m2": step_means(zip(stamps_s - step_s, stamps_s, solar_w_m2, strict=True), span),
    }
    humidity_percent = plausible(block.relative_humidity_2m or [], 0, 100)
    if len(humidity_percent) == len(stamps_s) and not np.isnan(humidity_percent).all():
        series[HUMIDITY] = _between_stamps(stamps_s, OF_HUMIDITY.removed(humidity_percent, step_s), span)
    return Grid(span.start_s, series)


def _unix_s(stamp: int | datetime, utc_offset_s: int) -> float:
    return stamp if isinstance(stamp, int) else stamp.replace(tzinfo=UTC).timestamp() - utc_offset_s


def _between_stamps(stamps_s: Floats, values: Floats, span: Span) -> Floats:
    """Linear between known values that are at most an hour apart."""
    stamps_s, values = stamps_s[np.isfinite(values)], values[np.isfinite(values)]
    unix_s = span.unix_s
    before_s = np.r_[-np.inf, stamps_s][np.searchsorted(stamps_s, unix_s, side="right")]
    after_s = np.r_[stamps_s, np.inf][np.searchsorted(stamps_s, unix_s, side="left")]
    return np.where(after_s - before_s <= _LONGEST_INTERVAL_S, np.interp(unix_s, stamps_s, values), np.nan)
