"""Day-ahead prices from Fraunhofer ISE's Energy-Charts."""

import logging
from functools import lru_cache

import httpx
import numpy as np
from pydantic import BaseModel

from quietheat.sources.feeds.allowance import Allowance
from quietheat.sources.feeds.download import download, endpoint
from quietheat.sources.feeds.grid import Span, require_parallel, step_means, utc_text
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.settings import PriceSettings
from quietheat.units import STEP_SECONDS, Floats

NAME = "Energy-Charts"
DEFAULT_URL = "https://api.energy-charts.info"
# It allows an address two calls a minute. With this, no minute holds a third, however minutes are counted.
ALLOWANCE = Allowance(burst=2, interval_s=65.0)
_PAUSES_S = {b"": 65.0}

_log = logging.getLogger(__name__)


class _Reply(BaseModel):
    unix_seconds: list[float]
    price: list[float | None]
    unit: str
    license_info: str | None = None


def address(settings: PriceSettings, window: Span | None) -> httpx.URL:
    parameters = {"bzn": settings.zone or ""}
    if window:
        parameters |= {
            "start": utc_text(window.start_s, "%Y-%m-%d"),
            "end": utc_text(window.end_s, "%Y-%m-%d"),
        }
    return endpoint(settings.url or DEFAULT_URL, "/price", parameters)


def load(settings: PriceSettings, window: Span, deadline_s: float) -> dict[str, Floats]:
    """Wholesale prices per kWh."""
    answer = download(address(settings, window), deadline_s, _PAUSES_S)
    if answer.status == 404:
        raise FeedError("feed_no_data", "has no prices for this zone and these dates")
    answer.require_success("; check the zone")
    reply = answer.json(_Reply)
    unit = reply.unit.replace(" ", "").upper()
    if not (unit.endswith("/MWH") or unit == "NOUNIT"):  # it has sent "No Unit" with prices per MWh
        raise FeedError("feed_bad_reply", "sent prices that are not per MWh")
    if reply.license_info and "CC BY 4.0" not in reply.license_info:
        _log_terms_once(settings.zone, reply.license_info[:400])
    starts_s = np.array(reply.unix_seconds, dtype=np.float64)
    require_parallel(starts_s, reply.price)
    per_kwh = np.array(reply.price, dtype=np.float64) / 1000
    intervals = zip(starts_s, starts_s + _lengths_s(starts_s), per_kwh, strict=True)
    return {"price_per_kwh": step_means(intervals, window)}


@lru_cache(maxsize=128)
def _log_terms_once(zone: str, terms: str) -> None:
    _log.warning("Energy-Charts's prices for %s are not openly licensed: %r", zone, terms)


def _lengths_s(starts_s: Floats) -> Floats:
    """How long each price holds. The step may change within a reply, and a hole is not a long step.

    A price lasts until the next stamp if that distance is also the one before or after it. Otherwise,
    as for the last price, it lasts no longer than the price before it.
    """
    if len(starts_s) < 2:
        return np.full(len(starts_s), float(STEP_SECONDS))
    gaps_s = np.diff(starts_s)
    before_s, after_s = np.r_[gaps_s[0], gaps_s[:-1]], np.r_[gaps_s[1:], np.nan]
    lengths_s = np.where(gaps_s == after_s, gaps_s, np.minimum(gaps_s, before_s))
    return np.asarray(np.minimum(np.r_[lengths_s, lengths_s[-1]], 3600.0))
