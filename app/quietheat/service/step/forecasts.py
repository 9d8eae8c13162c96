"""Assembles a step's forecast. Each series comes from the request, else the site, else a stated default."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quietheat.acoustics.profiles import TYPICAL
from quietheat.control.values import Forecast, Remark
from quietheat.public_holidays import public_holidays
from quietheat.service.schemas.request import SentForecast, SetpointRequest
from quietheat.service.sites.stored import Loaded
from quietheat.service.step import series_faults
from quietheat.service.step.entities import from_entities
from quietheat.service.step.memory import Carry
from quietheat.service.step.requested import Requested
from quietheat.service.step.resampling import extended, filled
from quietheat.service.step.series_faults import (
    AMBIENT,
    COMFORT_MAX,
    COMFORT_MIN,
    EXPORT_PRICE,
    HOT_WATER,
    HUMIDITY,
    OUTDOOR,
    PRICE,
    SOLAR,
    SURPLUS,
    Quantity,
    Seen,
)
from quietheat.sources.feeds import panels
from quietheat.sources.feeds.hub import Feeds, Fetched
from quietheat.units import STEP_SECONDS, Floats

DEFAULT_OUTDOOR_C = 5.0
DEFAULT_PRICE_PER_KWH = 0.30
DEFAULT_STREET = "suburban"
_PRICE_CONFLICT_FACTOR = 3
_HELD_K_PER_STEP = 3.0
_LOW = "ambient_noise_low_dba"


@dataclass(frozen=True)
class Sources:
    """Where a site's own series come from. The feeds are not waited for here: see `await_feeds`."""

    feeds: Feeds
    base_dir: Path | None
    learned_street: Callable[[], Floats | None]


@dataclass(frozen=True)
class Assembled:
    forecast: Forecast
    warnings: tuple[Remark, ...]
    seen: dict[str, Seen]
    degraded: bool
    """A feed failed, so the same call may get a better answer later."""


class Assembler:
    """For one call. `earlier` is what the steps before it left behind."""

    def __init__(
        self, site: Loaded, body: SetpointRequest, time: datetime, sources: Sources, earlier: Carry
    ) -> None:
        self._site, self._settings, self._time, self._sources = site, site.settings, time, sources
        self._sent = body.forecast or SentForecast()
        self._steps = site.settings.control.steps
        reading = body.outdoor_temp_c
        self._outdoor_c = (
            reading if reading is not None and OUTDOOR.low <= reading <= OUTDOOR.high else math.nan
        )
        self._last_outdoor_c = math.nan if earlier.outdoor_c is None else earlier.outdoor_c
        if any(share > 0 for share in np.atleast_1d(body.defrost_share or 0) if share is not None):
            # Its steam warms the unit's own sensor.
            self._outdoor_c = min(self._outdoor_c, self._last_outdoor_c)
        since_s = 0 if earlier.outdoor_s is None else time.timestamp() - earlier.outdoor_s
        self._believed_jump_k = _HELD_K_PER_STEP * max(since_s / STEP_SECONDS, 1)
        latest_c = self._last_outdoor_c if math.isnan(self._outdoor_c) else self._outdoor_c
        self._requested = Requested(self._sent, site.settings, time, latest_c, earlier.seen)
        self._warnings = self._requested.warnings
        self._weather: dict[str, Floats] | None = None
        self._guessed: set[str] = set()
        self._degraded = False
        self._price_feed = partial(sources.feeds.price, home=site.settings.home_assistant)

    def assemble(self) -> Assembled:
        outdoor = self._series(OUTDOOR, lambda: self._site_weather(OUTDOOR))
        solar = self._series(SOLAR, lambda: self._site_weather(SOLAR))
        price = self._series(PRICE, self._site_prices)
        ambient = self._series(AMBIENT, self._site_street)
        if outdoor is None:
            outdoor = self._held_outdoor()
        if solar is None:
            solar = self._default(SOLAR, 0.0, "no sun is assumed")
        if price is None:
            price = self._default(PRICE, DEFAULT_PRICE_PER_KWH, f"a flat {DEFAULT_PRICE_PER_KWH} is assumed")
        if ambient is None:
            unix_s = self._time.timestamp() + STEP_SECONDS * np.arange(self._steps)
            typical = TYPICAL[DEFAULT_STREET].low_dba(unix_s, self._settings.zone)
            ambient = self._default(AMBIENT, typical, f"a typical {DEFAULT_STREET} street is assumed")
        low, high = self._band()
        forecast = Forecast(
            *(outdoor, solar, price, ambient, low, high, frozenset(self._guessed)),
            hot_water_kw=self._draws(),
            humidity_percent=self._series(HUMIDITY, self._site_humidity),
            pv_surplus_kw=self._series(SURPLUS, lambda: self._site_surplus(solar, outdoor)),
            export_price_per_kwh=self._series(EXPORT_PRICE, self._site_export_prices),
        )
        return Assembled(forecast, tuple(dict.fromkeys(self._warnings)), self._requested.seen, self._degraded)

    def _series(self, quantity: Quantity, from_site: Callable[[], Floats | None]) -> Floats | None:
        series = self._requested.series(quantity)
        if np.isnan(series).any():
            series = filled(series, from_site())
        elif quantity is PRICE:
            self._compare_with_tariff(series)
        return None if np.isnan(series).all() else extended(series, fading=quantity in (SOLAR, SURPLUS))

    def _draws(self) -> Floats | None:
        series, tank = self._requested.series(HOT_WATER), self._settings.hot_water
        return None if np.isnan(series).all() else extended(series, usual=tank.daily_kwh / 24 if tank else 0)

    def _fetch(self, feed: Callable[..., Fetched], table: Any) -> Fetched:
        return feed(
            table,
            self._time,
            self._steps,
            self._settings.zone,
            timeout_s=None,
            base_dir=self._sources.base_dir,
            holidays=public_holidays(self._settings.holidays),
        )

    def _used(self, feed: Callable[..., Fetched], table: Any) -> dict[str, Floats]:
        if table is None:
            return {}
        fetched = self._fetch(feed, table)
        self._warnings += [Remark(*notice) for notice in fetched.warnings]
        self._degraded |= fetched.degraded
        return fetched.series

    def _site_weather(self, quantity: Quantity) -> Floats | None:
        if self._weather is None:
            self._weather = self._used(self._sources.feeds.weather, self._settings.weather)
        return self._weather.get(quantity.name)

    def _site_humidity(self) -> Floats | None:
        """A plan does without it, so by itself it is not worth a warning."""
        if self._weather is None and (table := self._settings.weather):
            return self._fetch(self._sources.feeds.weather, table).series.get(HUMIDITY.name)
        return self._site_weather(HUMIDITY)

    def _of_entities(self, quantity: Quantity) -> Floats:
        series = self._used(self._sources.feeds.entities, from_entities(self._settings, quantity))
        return next(iter(series.values()), np.full(self._steps, np.nan))

    def _site_surplus(self, solar_w_m2: Floats, outdoor_c: Floats) -> Floats | None:
        """By Home Assistant's forecast; where that has none, from the sun."""
        if (table := self._settings.solar) is None:
            return None
        surplus_kw, place_deg = (
            np.maximum(self._of_entities(SURPLUS) - table.house_kw, 0),
            self._settings.place_deg,
        )
        if not (table.roofs and place_deg) or SOLAR.name in self._guessed:
            return surplus_kw
        return filled(
            surplus_kw, panels.surplus_kw(table, place_deg, self._time.timestamp(), solar_w_m2, outdoor_c)
        )

    def _site_export_prices(self) -> Floats | None:
        if (table := self._settings.solar) is None:
            return None
        prices = self._of_entities(EXPORT_PRICE)
        if table.export_price_per_kwh is not None:
            prices = filled(prices, np.full(self._steps, table.export_price_per_kwh))
        return None if np.isnan(prices).all() else self._screened(EXPORT_PRICE, prices)

    def _site_prices(self) -> Floats | None:
        prices = self._used(self._price_feed, self._settings.price).get(PRICE.name)
        return None if prices is None else self._screened(PRICE, prices)

    def _screened(self, quantity: Quantity, prices: Floats) -> Floats:
        prices, remarks = series_faults.screened_prices(
            quantity, prices, self._settings.checks.max_price_per_kwh
        )
        self._warnings += remarks
        return prices

    def _compare_with_tariff(self, prices: Floats) -> None:
        if self._settings.price is None:
            return
        own = self._fetch(self._price_feed, self._settings.price).series[PRICE.name]
        if not (known := ~np.isnan(own)).any():
            return
        sent, expected = float(np.abs(prices[known]).mean()), float(np.abs(own[known]).mean())
        if max(sent, expected) > _PRICE_CONFLICT_FACTOR * min(sent, expected):
            message = f"is about {sent:.3g}, and the site's tariff {expected:.3g}; the request's is used"
            self._warnings.append(PRICE.remark("conflict", message))

    def _site_street(self) -> Floats | None:
        """A live source, then the site's own readings, then a recording or a profile."""
        table = self._settings.ambient
        learned = self._sources.learned_street() if table is None or table.learn else None
        if learned is not None and not (table and table.url):
            return learned
        series = self._used(self._sources.feeds.ambient, table)
        if AMBIENT.name not in series:
            return None
        return filled(filled(series.get(_LOW, series[AMBIENT.name]), series[AMBIENT.name]), learned)

    def _held_outdoor(self) -> Floats:
        """One false reading, held over the horizon, would outrank a noise cap. So a jump is followed in steps."""
        if abs(jump_k := self._outdoor_c - self._last_outdoor_c) > self._believed_jump_k:
            held_c = self._last_outdoor_c + math.copysign(self._believed_jump_k, jump_k)
            return self._default(
                OUTDOOR, held_c, f"the reading jumped to {self._outdoor_c:g} °C; {held_c:.1f} °C is held"
            )
        if not math.isnan(self._outdoor_c):
            return self._default(OUTDOOR, self._outdoor_c, f"the reading of {self._outdoor_c:g} °C is held")
        if not math.isnan(last_c := self._last_outdoor_c):
            return self._default(OUTDOOR, last_c, f"the last known {last_c:.1f} °C is held")
        return self._default(OUTDOOR, DEFAULT_OUTDOOR_C, f"{DEFAULT_OUTDOOR_C:g} °C is assumed")

    def _default(self, quantity: Quantity, value: float | Floats, what: str) -> Floats:
        self._guessed.add(quantity.name)
        self._warnings.append(quantity.remark("missing", f"comes from neither request nor site: {what}"))
        return np.zeros(self._steps) + value

    def _band(self) -> tuple[Floats | None, Floats | None]:
        """The comfort bounds, or None for both where the site's schedule holds throughout."""
        if self._sent.comfort_min_c is None and self._sent.comfort_max_c is None:
            return None, None
        own_low, own_high = self._site.controller.comfort_band(self._time)
        zones = self._site.controller.zones
        sent_low, sent_high = (self._requested.bound(each, zones) for each in (COMFORT_MIN, COMFORT_MAX))
        low, high = filled(sent_low, own_low), filled(sent_high, own_high)
        if (crossed := low > high).any():
            message = (
                f"is above comfort_max_c in {crossed.any(axis=1).sum()} step(s). A bound in the request moves "
                "the site's other one; where the request gives both, the site's band holds"
            )
            self._warnings.append(COMFORT_MIN.remark("conflict", message))
            both = crossed & ~np.isnan(sent_low) & ~np.isnan(sent_high)
            meeting = filled(sent_low, sent_high)
            low = np.where(both, own_low, np.where(crossed, meeting, low))
            high = np.where(both, own_high, np.where(crossed, meeting, high))
        return low, high
