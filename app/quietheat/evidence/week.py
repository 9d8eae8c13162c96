"""The ordinary week on which a site is judged."""

from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from quietheat.acoustics.assessment import Setting
from quietheat.control.site import Site
from quietheat.errors import InputError
from quietheat.evidence.noise_log import STREET
from quietheat.evidence.source import rules_of
from quietheat.sources.feeds.hub import Feeds
from quietheat.sources.feeds.settings import AmbientSettings
from quietheat.units import STEP_SECONDS, STEPS_PER_DAY

_STEPS = 7 * STEPS_PER_DAY
_READING_S = 300.0


def ordinary_week(
    site: Site, ambient: AmbientSettings | None, folder: Path | None, feeds: Feeds | None = None
) -> Setting:
    """The coming Monday to Sunday, with no holidays. It calls no provider, so an `ambient.url` gives no street.

    `folder` is where the site file lies.
    """
    today = datetime.now(site.zone).date()
    start = datetime.combine(today + timedelta(days=7 - today.weekday()), time(), site.zone)
    unix_s, limit = int(start.timestamp()) + STEP_SECONDS * np.arange(_STEPS), site.noise.limit
    series = {STREET: np.full(_STEPS, np.nan)}
    if ambient and ambient.source not in (None, "url"):
        asked = feeds or Feeds()
        try:
            found = asked.ambient(ambient, start, _STEPS, site.zone, timeout_s=_READING_S, base_dir=folder)
        finally:
            if feeds is None:
                asked.close()
        if np.isnan(found.series[STREET]).any():
            raise InputError("; ".join(message for _, message in found.warnings))
        series = dict(found.series)
    low_dba = series.get("ambient_noise_low_dba")
    return Setting(unix_s, site.zone, series[STREET], rules_of(limit), limit.tone_db, low_dba=low_dba)
