"""Every feed behind one object, which a process creates once and all its sites share."""

import time
from collections.abc import Callable, Container, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from quietheat.errors import ConfigError, InputError
from quietheat.sources.feeds import home_assistant, market, noise_source, open_meteo, recording, street
from quietheat.sources.feeds.cache import SharedCache
from quietheat.sources.feeds.grid import Span, utc_text
from quietheat.sources.feeds.market import PRICE
from quietheat.sources.feeds.noise_source import LEVEL, LOW
from quietheat.sources.feeds.notices import WARNINGS, FeedError, Fetched, Notice
from quietheat.sources.feeds.open_meteo import HUMIDITY
from quietheat.sources.feeds.query import Answer, Query
from quietheat.sources.feeds.settings import (
    AmbientSettings,
    HomeAssistantSettings,
    PriceSettings,
    WeatherSettings,
)
from quietheat.sources.feeds.sharing import Store
from quietheat.sources.feeds.tariff import bill_per_kwh
from quietheat.units import Floats

__all__ = ["WARNINGS", "Feeds", "Fetched", "FromEntities"]

_WHOLESALE = (
    "price_wholesale",
    "price.fee_per_kwh is not set, so prices lack grid fees and levies; set it, to 0 if there are none",
)


@dataclass(frozen=True)
class FromEntities:
    """One series from Home Assistant. ``field`` is the key of the site file that lists the entities."""

    field: str
    home: HomeAssistantSettings | None
    entities: tuple[str, ...]
    kind: home_assistant.Kind

    def query(self, span: Span, zone: ZoneInfo, base_dir: Path | None) -> Query:
        return home_assistant.query(self.home, self.entities, self.kind, span, zone, base_dir)


class Feeds:
    """Thread-safe. Each method gives ``steps`` values from the step that contains ``start``, waits at
    most ``timeout_s`` for a source, and reports the source's faults as warnings instead of raising.
    With a ``timeout_s`` of None it fetches nothing, and gives what came of ``begin``.

    ``clock`` gives the seconds by which cached copies age. It is the wall clock because that also runs
    while the machine sleeps. Processes with one ``store`` share the providers' allowances, and their replies.
    """

    def __init__(self, clock: Callable[[], float] = time.time, store: Store | None = None) -> None:
        self._cache = SharedCache(clock, store=store)

    def close(self) -> None:
        self._cache.close()

    def check(
        self,
        *tables: WeatherSettings | PriceSettings | AmbientSettings | HomeAssistantSettings | None,
        zone: ZoneInfo,
        base_dir: Path | None = None,
    ) -> None:
        """For start-up: ConfigError, naming the field, for a missing token or an unusable recording.

        It calls no provider. It does read the recording, which the first step then finds cached.
        """
        for settings in tables:
            if isinstance(settings, WeatherSettings | PriceSettings | HomeAssistantSettings):
                try:
                    if isinstance(settings, HomeAssistantSettings):
                        settings.secret(base_dir)
                    else:
                        settings.secret()
                except FeedError as error:
                    raise ConfigError(str(error)) from None
            elif settings and settings.recording:
                now = datetime.now(zone)
                read = self.ambient(
                    settings, now, 1, zone, timeout_s=recording.READ_LIMIT_S, base_dir=base_dir
                )
                if read.degraded:
                    raise ConfigError(read.warnings[0][1])

    def begin(
        self,
        settings: WeatherSettings | PriceSettings | AmbientSettings | FromEntities | None,
        start: datetime,
        steps: int,
        zone: ZoneInfo,
        *,
        timeout_s: float,
        base_dir: Path | None = None,
    ) -> Future[None] | None:
        """Start the table's fetch if one is due, without blocking. Returns what to wait for, if anything."""
        span = Span.at(start, steps)
        try:
            match settings:
                case WeatherSettings():
                    query = open_meteo.query(settings, span)
                case PriceSettings() if settings.source in market.PROVIDERS:
                    query = market.query(settings, span)
                case AmbientSettings() if settings.recording:
                    query = recording.query(settings, zone, base_dir)
                case AmbientSettings() if settings.url:
                    query = noise_source.query(settings.url, span)
                case FromEntities():
                    query = settings.query(span, zone, base_dir)
                case _:
                    return None
        except FeedError:  # it is reported when the values are asked for
            return None
        return self._cache.begin(query, timeout_s)

    def weather(
        self,
        settings: WeatherSettings,
        start: datetime,
        steps: int,
        zone: ZoneInfo,
        *,
        timeout_s: float | None,
        base_dir: Path | None = None,
        holidays: Container[date] = (),
    ) -> Fetched:
        """``outdoor_temp_c`` at each step's start, ``solar_w_m2`` as its mean, and any ``humidity_percent``."""
        span = Span.at(start, steps)
        answer, notices = self._ask("weather", lambda: open_meteo.query(settings, span), timeout_s)
        fetched = _forecast("weather", answer, notices, open_meteo.SERIES, span)
        if answer.grid and HUMIDITY in answer.grid.series:  # plans do without it, so its gaps are no fault
            fetched.series[HUMIDITY] = answer.grid.take(HUMIDITY, span)
        return fetched

    def price(
        self,
        settings: PriceSettings,
        start: datetime,
        steps: int,
        zone: ZoneInfo,
        *,
        timeout_s: float | None,
        base_dir: Path | None = None,
        holidays: Container[date] = (),
        home: HomeAssistantSettings | None = None,
    ) -> Fetched:
        """``price_per_kwh``, fees and tax included."""
        span = Span.at(start, steps)
        if settings.entities:
            wanted = FromEntities("price.entities", home, settings.entities, "price_per_kwh")
            raw = self.entities(wanted, start, steps, zone, timeout_s=timeout_s, base_dir=base_dir)
            return replace(
                raw, series={PRICE: bill_per_kwh(settings, raw.series[PRICE], span, zone, holidays)}
            )
        if settings.source not in market.PROVIDERS:
            return Fetched({PRICE: bill_per_kwh(settings, None, span, zone, holidays)})
        answer, notices = self._ask("price", lambda: market.query(settings, span), timeout_s)
        market_prices = _published(answer, notices, span, zone)
        if answer.grid is None:
            return market_prices
        wholesale = settings.source != "octopus" and settings.fee_per_kwh is None and not settings.fee_periods
        series = {PRICE: bill_per_kwh(settings, market_prices.series[PRICE], span, zone, holidays)}
        return Fetched(series, (*market_prices.warnings, *[_WHOLESALE] * wholesale), market_prices.degraded)

    def entities(
        self,
        wanted: FromEntities,
        start: datetime,
        steps: int,
        zone: ZoneInfo,
        *,
        timeout_s: float | None,
        base_dir: Path | None = None,
        holidays: Container[date] = (),
    ) -> Fetched:
        """The series that is named by its kind, as Home Assistant gives it."""
        span = Span.at(start, steps)
        answer, notices = self._ask(wanted.field, lambda: wanted.query(span, zone, base_dir), timeout_s)
        if wanted.kind == PRICE:
            return _published(answer, notices, span, zone)
        return _forecast(wanted.field, answer, notices, (wanted.kind,), span)

    def ambient(
        self,
        settings: AmbientSettings,
        start: datetime,
        steps: int,
        zone: ZoneInfo,
        *,
        timeout_s: float | None,
        base_dir: Path | None = None,
        holidays: Container[date] = (),
    ) -> Fetched:
        """``ambient_noise_dba``, and ``ambient_noise_low_dba`` if the source has a low quantile.

        With no source in the settings, every level is NaN and there is no warning.
        """
        span = Span.at(start, steps)
        if settings.profile_dba:
            weekend = settings.weekend_profile_dba
            return street.from_profile(settings.profile_dba, weekend, span.unix_s, zone, holidays)
        if settings.typical:
            return street.from_typical(settings.typical, span.unix_s, zone, holidays)
        if settings.recording:
            read = self._ask(
                "ambient.recording", lambda: recording.query(settings, zone, base_dir), timeout_s
            )
            return _learned(*read, span, zone, holidays)
        if not (url := settings.url):
            return Fetched({LEVEL: np.full(steps, np.nan)})
        answer, notices = self._ask("ambient.url", lambda: noise_source.query(url, span), timeout_s)
        if answer.grid and answer.grid.typical:
            notices.append(("ambient_typical", f"{LEVEL}: the noise source serves a typical profile"))
        names = (LEVEL, LOW) if answer.grid and LOW in answer.grid.series else (LEVEL,)
        return _forecast("ambient.url", answer, notices, names, span)

    def _ask(
        self, field: str, build: Callable[[], Query], timeout_s: float | None
    ) -> tuple[Answer, list[Notice]]:
        try:
            query = build()
        except FeedError as error:
            return Answer(None, fault=error), [(error.code, str(error))]
        answer = self._cache.peek(query) if timeout_s is None else self._cache.get(query, timeout_s)
        return answer, [(answer.fault.code, f"{field}: {query.name} {answer.fault}")] if answer.fault else []


def _nothing(names: Sequence[str], span: Span, notices: Sequence[Notice]) -> Fetched:
    return Fetched({name: np.full(span.steps, np.nan) for name in names}, tuple(notices), degraded=True)


def _stale(field: str, answer: Answer) -> list[Notice]:
    message = f"{field}: using the copy from {answer.age_s / 60:.0f} minutes ago"
    return [("feed_stale", message)] if answer.fault else []


def _gaps(series: dict[str, Floats], span: Span) -> list[Notice]:
    notices = []
    for name, values in series.items():
        if (times_s := span.unix_s[np.isnan(values)]).size:
            which = f"{times_s.size} of {span.steps} steps, the first at {utc_text(times_s[0])}"
            notices.append(("feed_incomplete", f"{name}: the feed has no value for {which}"))
    return notices


def _forecast(field: str, answer: Answer, notices: list[Notice], names: Sequence[str], span: Span) -> Fetched:
    if answer.grid is None:
        return _nothing(names, span, notices)
    series = {name: answer.grid.take(name, span) for name in names}
    faults = _stale(field, answer) + _gaps(series, span)
    return Fetched(series, (*notices, *faults), degraded=bool(faults))


def _published(answer: Answer, notices: list[Notice], span: Span, zone: ZoneInfo) -> Fetched:
    """Prices, with estimates for those that are not out yet."""
    if answer.grid is None:
        return _nothing((PRICE,), span, notices)
    prices, stand_ins = market.prices_per_kwh(answer.grid, span, zone)
    gaps = _gaps({PRICE: prices}, span)
    if not stand_ins and not gaps:
        notices = []  # a published price stays true, however long ago it was fetched
    # Waiting for tomorrow's auction is normal; having no price for the present is not.
    degraded = bool(notices or gaps) or not answer.grid.known(PRICE, Span(span.start_s, 1))
    return Fetched({PRICE: prices}, (*notices, *stand_ins, *gaps), degraded)


def _learned(
    answer: Answer, notices: list[Notice], span: Span, zone: ZoneInfo, holidays: Container[date]
) -> Fetched:
    if answer.grid is None:
        return _nothing((LEVEL,), span, notices)
    try:
        learned = street.from_recording(answer.grid, span.unix_s, zone, holidays)
    except InputError as error:
        return _nothing((LEVEL,), span, [*notices, ("feed_misconfigured", f"ambient.recording: {error}")])
    warnings = (*notices, *_stale("ambient.recording", answer), *learned.warnings)
    return Fetched(learned.series, warnings, degraded=bool(notices))
