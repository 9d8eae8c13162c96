"""Unit rates of an Octopus Energy tariff: one series of rates, as Agile has, or a day rate and a night rate."""

import math
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import httpx
import numpy as np
from pydantic import AwareDatetime, BaseModel

from quietheat.acoustics.periods import Window
from quietheat.sources.feeds.allowance import Allowance
from quietheat.sources.feeds.download import download, endpoint, follow
from quietheat.sources.feeds.grid import Interval, Span, step_means, utc_text
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.settings import PriceSettings
from quietheat.units import STEP_MINUTES, Floats

NAME = "Octopus"
DEFAULT_URL = "https://api.octopus.energy"
ALLOWANCE = Allowance(
    burst=50, interval_s=5.0, connections=4
)  # its limit is not confirmed, so this is modest
MAX_PAGES = 20

# The API does not say when the night rate holds. By a word of the product's code, on the UK's clock:
_NIGHTS = {"IOG": "23:30-05:30", "INTELLI": "23:30-05:30", "GO": "00:30-05:30"}
_ECONOMY_7_NIGHT_UTC = "00:30-07:30"  # of a smart meter, which ignores summer time


class _Rate(BaseModel):
    valid_from: AwareDatetime
    valid_to: AwareDatetime | None = None
    value_inc_vat: float | None
    payment_method: str | None = None


class _Page(BaseModel):
    next: str | None = None
    results: list[_Rate]


def address(settings: PriceSettings, window: Span | None, rates: str = "standard") -> httpx.URL:
    tariff = f"E-{2 if settings.economy_7 else 1}R-{settings.product}-{settings.region}"
    path = f"/v1/products/{settings.product}/electricity-tariffs/{tariff}/{rates}-unit-rates/"
    parameters = {"page_size": "1500"}
    if window:
        parameters |= {"period_from": utc_text(window.start_s), "period_to": utc_text(window.end_s)}
    return endpoint(settings.url or DEFAULT_URL, path, parameters)


def load(settings: PriceSettings, window: Span, deadline_s: float) -> dict[str, Floats]:
    """Pounds per kWh, VAT included."""
    if not settings.economy_7 and (standard := _rates(settings, window, "standard", deadline_s)):
        return {"price_per_kwh": step_means(standard, window)}
    try:
        day = _rates(settings, window, "day", deadline_s)
    except FeedError as error:
        if error.code != "feed_refused" or settings.economy_7:
            raise
        day = []  # it has one rate after all, and none for these dates
    if not day:
        raise FeedError("feed_no_data", "has no prices for this tariff and these dates")
    share = _night_share(settings, window)
    by_day = step_means(day, window)
    by_night = step_means(_rates(settings, window, "night", deadline_s), window)
    mixed = np.where(share < 1, (1 - share) * by_day, 0) + np.where(share > 0, share * by_night, 0)
    return {"price_per_kwh": mixed.round(9)}


def _rates(settings: PriceSettings, window: Span, rates: str, deadline_s: float) -> list[Interval]:
    """Oldest first, so that a newer rate replaces an open-ended one. Empty if the tariff has other routes."""
    url = address(settings, window, rates)
    intervals: list[Interval] = []
    for _ in range(MAX_PAGES):
        answer = download(url, deadline_s)
        if answer.status == 400 and b"day and night" in answer.body.lower():
            return []
        answer.require_success("; check the product and region")
        page = answer.json(_Page)
        intervals += [
            (
                rate.valid_from.timestamp(),
                rate.valid_to.timestamp() if rate.valid_to else math.inf,
                math.nan if rate.value_inc_vat is None else rate.value_inc_vat / 100,
            )
            for rate in page.results
            if rate.payment_method in (None, settings.payment_method)
        ]
        if not page.next:
            return sorted(intervals)
        url = follow(url, page.next)
    raise FeedError("feed_bad_reply", f"sent more than {MAX_PAGES} pages")


def _night(settings: PriceSettings) -> tuple[str, tzinfo]:
    named = (_NIGHTS[word] for word in (settings.product or "").split("-") if word in _NIGHTS)
    if hours := settings.night_hours or next(named, None):
        return hours, ZoneInfo("Europe/London")
    if settings.economy_7:
        return _ECONOMY_7_NIGHT_UTC, UTC
    raise FeedError(
        "feed_misconfigured",
        'has a day and a night rate for this tariff; set price.night_hours, as "00:30-07:30"',
    )


def _night_share(settings: PriceSettings, window: Span) -> Floats:
    hours, zone = _night(settings)
    minutes = Window.parse(hours).contains(np.arange(window.start_s, window.end_s, 60), zone)
    return np.asarray(minutes.reshape(-1, STEP_MINUTES).mean(axis=1))
