"""Day-ahead prices from the ENTSO-E Transparency Platform (document type A44)."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

import httpx
from defusedxml import ElementTree

from quietheat.sources.feeds.allowance import Allowance
from quietheat.sources.feeds.download import download, endpoint
from quietheat.sources.feeds.grid import Interval, Span, step_means, utc_text
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.settings import PriceSettings
from quietheat.sources.feeds.zones import EIC_BY_ZONE
from quietheat.units import Floats

NAME = "ENTSO-E"
DEFAULT_URL = "https://web-api.tp.entsoe.eu"
ALLOWANCE = Allowance(burst=100, interval_s=1.0)  # it bans an address or a token above 400 calls a minute
OTHER_AUCTION = "other_auction_per_kwh"


def address(settings: PriceSettings, window: Span | None) -> httpx.URL:
    area = EIC_BY_ZONE.get(settings.zone or "", settings.zone or "")
    parameters = {
        "securityToken": settings.secret(),
        "documentType": "A44",
        "in_Domain": area,
        "out_Domain": area,
        "contract_MarketAgreement.type": "A01",
    }
    if window:
        parameters["periodStart"] = utc_text(window.start_s, "%Y%m%d%H%M")
        parameters["periodEnd"] = utc_text(window.end_s, "%Y%m%d%H%M")
    return endpoint(settings.url or DEFAULT_URL, "/api", parameters)


def load(settings: PriceSettings, window: Span, deadline_s: float) -> dict[str, Floats]:
    """Per kWh: the coupled market's prices, and apart from them those of any other auction."""
    reply = download(address(settings, window), deadline_s)
    # "No data" is an acknowledgement document, under status 200 or 400.
    acknowledged = b"Acknowledgement_MarketDocument" in reply.body[:1000]
    if acknowledged and (reply.status == 200 or b"no matching data" in reply.body.lower()):
        raise FeedError("feed_no_data", "has no prices for this zone and these dates")
    reply.require_success("; check the token and zone")
    try:
        document = ElementTree.fromstring(reply.body.strip(), forbid_dtd=True)
        if not document.tag.endswith("Publication_MarketDocument"):
            raise ValueError("another document")
        coupled, other = _auctions(document)
    except (ParseError, ValueError, LookupError, OverflowError):
        raise FeedError("feed_bad_reply", "sent something other than a price document") from None
    return {"price_per_kwh": step_means(coupled, window), OTHER_AUCTION: step_means(other, window)}


def _auctions(document: Element) -> tuple[list[Interval], list[Interval]]:
    """Each from coarse to fine, so that the finer resolution wins where two overlap."""
    periods: list[tuple[int, bool, list[Interval]]] = []
    for series in document.iterfind("{*}TimeSeries"):
        if _text(series, "price_Measure_Unit.name", "MWH").upper() != "MWH":
            raise FeedError("feed_bad_reply", "sent prices that are not per MWh")
        if _text(series, "contract_MarketAgreement.type", "A01") != "A01":
            continue
        coupled = _text(series, "classificationSequence_AttributeInstanceComponent.position", "1") == "1"
        repeats_omitted = _text(series, "curveType", "A03") == "A03"
        for period in series.iterfind("{*}Period"):
            step_s = _resolution_s(_text(period, "resolution"))
            periods.append((step_s, coupled, list(_intervals(period, step_s, repeats_omitted))))
    periods.sort(key=lambda period: -period[0])
    return (
        [interval for _, coupled, intervals in periods if coupled for interval in intervals],
        [interval for _, coupled, intervals in periods if not coupled for interval in intervals],
    )


def _intervals(period: Element, step_s: int, repeats_omitted: bool) -> Iterator[Interval]:
    start_s, end_s = (_unix_s(_text(period, f"timeInterval/{{*}}{edge}")) for edge in ("start", "end"))
    points = sorted(
        (start_s + (int(_text(point, "position")) - 1) * step_s, float(_text(point, "price.amount")))
        for point in period.iterfind("{*}Point")
    )
    for index, (from_s, per_mwh) in enumerate(points):
        if not (start_s <= from_s < end_s and math.isfinite(per_mwh)):
            raise ValueError("a point outside its period, or without a price")
        next_s = points[index + 1][0] if index + 1 < len(points) else end_s
        yield from_s, next_s if repeats_omitted else from_s + step_s, per_mwh / 1000


def _text(element: Element, path: str, default: str = "") -> str:
    return element.findtext(f"{{*}}{path}", default).strip()


def _unix_s(text: str) -> float:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        raise ValueError("a time with no zone")
    return moment.timestamp()


def _resolution_s(text: str) -> int:
    found = re.fullmatch(r"PT([1-9]\d{0,2})([MH])", text)
    if not found:
        raise ValueError("an unknown resolution")
    return int(found[1]) * (60 if found[2] == "M" else 3600)
