"""Unit rates of an Octopus Energy tariff, such as Agile."""

import math

import httpx
from pydantic import AwareDatetime, BaseModel

from quietheat.sources.feeds.cache import Allowance
from quietheat.sources.feeds.download import download, endpoint, follow
from quietheat.sources.feeds.grid import Interval, Span, step_means, utc_text
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.settings import PriceSettings
from quietheat.units import Floats

NAME = "Octopus"
DEFAULT_URL = "https://api.octopus.energy"
ALLOWANCE = Allowance(burst=50, interval_s=5.0)  # its limit is not confirmed, so this is modest
MAX_PAGES = 20


class _Rate(BaseModel):
    valid_from: AwareDatetime
    valid_to: AwareDatetime | None = None
    value_inc_vat: float | None
    payment_method: str | None = None


class _Page(BaseModel):
    next: str | None = None
    results: list[_Rate]


def address(settings: PriceSettings, window: Span | None) -> httpx.URL:
    tariff = f"E-1R-{settings.product}-{settings.region}"
    path = f"/v1/products/{settings.product}/electricity-tariffs/{tariff}/standard-unit-rates/"
    parameters = {"page_size": "1500"}
    if window:
        parameters |= {"period_from": utc_text(window.start_s), "period_to": utc_text(window.end_s)}
    return endpoint(settings.url or DEFAULT_URL, path, parameters)


def load(settings: PriceSettings, window: Span, deadline_s: float) -> dict[str, Floats]:
    """Pounds per kWh, VAT included."""
    url = address(settings, window)
    intervals: list[Interval] = []
    for _ in range(MAX_PAGES):
        answer = download(url, deadline_s)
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
        if not page.next:  # rates come newest first, and a newer one must replace an open-ended one
            return {"price_per_kwh": step_means(sorted(intervals), window)}
        url = follow(url, page.next)
    raise FeedError("feed_bad_reply", f"sent more than {MAX_PAGES} pages")
