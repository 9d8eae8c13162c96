"""Every warning code that a reply can carry, in plain words."""

from collections.abc import Mapping

from quietheat.control.command.warnings import WARNINGS as CONTROLLER_WARNINGS
from quietheat.sources.feeds.hub import WARNINGS as FEED_WARNINGS

_SERIES = {
    "outdoor_forecast": "outdoor temperature forecast",
    "solar_forecast": "sun forecast",
    "price_forecast": "price forecast",
    "ambient_forecast": "street noise forecast",
    "comfort_forecast": "comfort band in the request",
    "hot_water_forecast": "forecast of hot water drawn",
    "humidity_forecast": "humidity forecast",
    "pv_forecast": "forecast of surplus solar power",
    "export_price_forecast": "export price forecast",
}
_FAULTS = {
    "short": "The {} ends before the horizon does, and was extended.",
    "gaps": "The {} has holes, which were filled.",
    "stuck": "The {} repeats itself while time moves on: its source may be frozen.",
    "wrong_unit": "The {} seems to be in another unit.",
    "implausible": "The {} has values that cannot be right.",
}
_OWN = {
    "outdoor_forecast_missing": "There is no outdoor forecast: the latest temperature is held, or else 5 °C.",
    "solar_forecast_missing": "There is no sun forecast: no sun is assumed.",
    "price_forecast_missing": "There are no prices: a flat 0.30 per kWh is assumed.",
    "ambient_forecast_missing": "There is no street noise forecast: a typical suburban street is assumed.",
    "price_forecast_conflict": "The request's prices differ threefold or more from the site's tariff.",
    "comfort_forecast_conflict": "The lower comfort bound lies above the upper one.",
    "demo_house": "This is the built-in demo house, not yours. Start the service with a site file.",
    "call_out_of_order": "A later step was already answered. This call got a command, and is not in the history.",
    "store_unavailable": "The database is down, locked or full. The command holds, but the step was not saved.",
    "state_unreadable": "What was saved of the last step cannot be read; the estimate starts from an earlier one.",
    "store_damaged": "A stored value cannot be read. The message says what stands in, and how to mend it.",
    "calls_too_rare": "Calls keep coming over 15 minutes apart: commands expire between them, and nothing is refitted.",
    "release_kept": "The heat pump stays on its own settings, since this step could not tell whether to take over.",
    "overloaded": "Too many calls were waiting for a solver, so this one got the fallback.",
    "internal_error": "A fault in quietheat was worked around with a fresh estimate. Please report the log.",
}

CAP_BROKEN = frozenset({"noise_cap_exceeded", "safety_floor"})
STANDING_NOTES = frozenset({
    "ambient_typical", "ambient_recording_old", "ambient_forecast_missing", "solar_forecast_missing", "defrost",
    "price_forecast_missing", "price_estimated", "price_other_auction", "price_wholesale", "silence_limited",
})  # fmt: skip
"""They come with the way a site is set up, or with any ordinary day, so they are no news."""

CATALOGUE: Mapping[str, str] = {
    **CONTROLLER_WARNINGS,
    **{
        f"{prefix}_{fault}": text.format(what)
        for prefix, what in _SERIES.items()
        for fault, text in _FAULTS.items()
    },
    **{
        f"{prefix}_padded": f"The {_SERIES[prefix]} ends in zeros or the like, which count as unknown."
        for prefix in ("outdoor_forecast", "price_forecast", "export_price_forecast", "humidity_forecast")
    },
    **FEED_WARNINGS,
    **_OWN,
}
