"""Published prices: which dates to ask a provider for, and what to put where none is published."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo
from statistics import median
from typing import Protocol

import httpx
import numpy as np

from quietheat.acoustics.periods import wall_seconds
from quietheat.sources.feeds import energy_charts, entsoe, octopus
from quietheat.sources.feeds.allowance import Allowance
from quietheat.sources.feeds.download import origin
from quietheat.sources.feeds.grid import Grid, Span, plausible, utc_text
from quietheat.sources.feeds.notices import FeedError, Notice
from quietheat.sources.feeds.padding import OF_PRICES
from quietheat.sources.feeds.query import Lifetime, Query
from quietheat.sources.feeds.settings import PriceSettings
from quietheat.units import DAY_S, STEP_SECONDS, STEPS_PER_DAY, Floats

PRICE = "price_per_kwh"
HISTORY_DAYS = 7
MAX_PER_KWH = 100.0  # far beyond any market's cap, in any currency that these providers quote
_PADDING = replace(
    OF_PRICES, least_s=2 * 3600
)  # an auction's last hour may clear at 0, and is four steps here


class _Provider(Protocol):
    """One of the modules of price providers."""

    NAME: str
    ALLOWANCE: Allowance

    def address(self, settings: PriceSettings, window: Span | None) -> httpx.URL:
        """The request; without a window, the part of it that stays the same from day to day."""

    def load(self, settings: PriceSettings, window: Span, deadline_s: float) -> dict[str, Floats]: ...


PROVIDERS: Mapping[str, _Provider] = {"entsoe": entsoe, "energy-charts": energy_charts, "octopus": octopus}


def query(settings: PriceSettings, span: Span) -> Query:
    """Whole UTC days around the span, so that a zone's sites share one fetch whatever their fees."""
    provider = PROVIDERS[settings.source]
    first_s = (span.start_s // DAY_S - HISTORY_DAYS) * DAY_S
    window = Span(first_s, (HISTORY_DAYS + span.days_to_fetch) * STEPS_PER_DAY)
    url = provider.address(settings, None)

    def load(deadline_s: float) -> Grid:
        loaded = provider.load(settings, window, deadline_s)
        series = {
            name: _PADDING.removed(plausible(values, -MAX_PER_KWH, MAX_PER_KWH), STEP_SECONDS)
            for name, values in loaded.items()
        }
        if np.isnan(list(series.values())).all():
            raise FeedError("feed_no_data", "has no prices for these dates")
        return Grid(window.start_s, series)

    def lifetime(grid: Grid) -> Lifetime:
        # A published price does not change; one that is awaited is looked for at every step.
        return Lifetime(6 * 3600, DAY_S) if grid.known(PRICE, span) == span.steps else Lifetime(600, 600)

    return Query(
        name=provider.NAME,
        provider=(settings.source, origin(url)),
        source=(str(url), settings.payment_method, settings.night_hours),
        period=window,
        load=load,
        lifetime=lifetime,
        stands_in=lambda grid, _age_s: any(grid.known(name, _with_history(span)) for name in grid.series),
        allowance=provider.ALLOWANCE,
    )


def prices_per_kwh(grid: Grid, span: Span, zone: tzinfo) -> tuple[Floats, list[Notice]]:
    """The published price of each step, else another auction's, else an estimate; with what to warn of."""
    whole = _with_history(span)
    coupled = grid.take(PRICE, whole)
    published = np.where(np.isnan(coupled), grid.take(entsoe.OTHER_AUCTION, whole), coupled)
    first = whole.steps - span.steps
    prices = estimate_missing(published, whole, first, zone)
    notices = []
    for code, steps, what in (
        ("price_other_auction", np.isnan(coupled) & np.isfinite(published), "come from an earlier auction"),
        ("price_estimated", np.isnan(published) & np.isfinite(prices), "are estimated from past days"),
    ):
        if (times_s := span.unix_s[steps[first:]]).size:
            which = f"{times_s.size} of {span.steps} steps, the first at {utc_text(times_s[0])},"
            notices.append((code, f"{PRICE}: {which} {what}"))
    return prices[first:], notices


def estimate_missing(published: Floats, span: Span, first: int, zone: tzinfo) -> Floats:
    """Fill the gaps from index ``first`` on, from the prices at the same local time on earlier days.

    The estimate is halfway between the latest such price, which knows the weather, and the median of the
    last seven, which forgets a spike.
    """
    prices = published.copy()
    slots = wall_seconds(span.unix_s, zone) % DAY_S
    known = np.isfinite(published)
    for index in first + np.flatnonzero(~known[first:]):
        earlier = published[:index][known[:index] & (slots[:index] == slots[index])][-HISTORY_DAYS:]
        if earlier.size:
            prices[index] = (earlier[-1] + median(earlier.tolist())) / 2
    return prices


def _with_history(span: Span) -> Span:
    steps = HISTORY_DAYS * STEPS_PER_DAY
    return Span(span.start_s - steps * STEP_SECONDS, steps + span.steps)
