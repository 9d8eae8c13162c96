"""A call waits for its feeds before it takes a turn, and on no thread: so it can hold up no other site."""

import asyncio
import math
from datetime import datetime
from pathlib import Path
from time import monotonic

import numpy as np

from quietheat.service.schemas.request import SentForecast, SetpointRequest
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.step.entities import from_entities
from quietheat.service.step.requested import Requested
from quietheat.service.step.series_faults import AMBIENT, EXPORT_PRICE, OUTDOOR, PRICE, SOLAR, SURPLUS
from quietheat.sources.feeds.hub import Feeds

LONGEST_WAIT_S = 4.0
_SHARE_OF_DEADLINE = 1 / 3


async def await_feeds(
    feeds: Feeds,
    base_dir: Path | None,
    site: SiteSettings,
    body: SetpointRequest,
    time: datetime,
    until: float,
) -> None:
    """Start every fetch that is due, and wait for those that give what the request lacks.

    `until` is the call's deadline, by `time.monotonic`.
    """
    timeout_s = max(min((until - monotonic()) * _SHARE_OF_DEADLINE, LONGEST_WAIT_S), 0)
    reading_c = math.nan if body.outdoor_temp_c is None else body.outdoor_temp_c
    requested = Requested(body.forecast or SentForecast(), site, time, reading_c, {})
    awaited = []
    for table, gives in (
        (site.weather, (OUTDOOR, SOLAR)),
        (site.price, (PRICE,)),
        (site.ambient, (AMBIENT,)),
        *((from_entities(site, each), (each,)) for each in (PRICE, EXPORT_PRICE, SURPLUS)),
    ):
        fetch = feeds.begin(
            table, time, site.control.steps, site.zone, timeout_s=timeout_s, base_dir=base_dir
        )
        if fetch and any(np.isnan(requested.series(quantity)).any() for quantity in gives):
            awaited.append(asyncio.wrap_future(fetch))
    if not awaited:
        return
    try:
        await asyncio.wait(awaited, timeout=timeout_s)
    finally:
        for each in awaited:
            each.cancel()  # the wait only: the fetch goes on for the next call
