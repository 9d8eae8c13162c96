"""Prices and solar power in the shapes that Home Assistant's integrations publish them.

a list of entries, each with a time and a value   Nord Pool, ENTSO-e, EPEX Spot, Octopus, Frank, Zonneplan, Solcast
a mapping from times to values                    Open-Meteo Solar Forecast, Forecast.Solar, Predbat
plain lists `today` and `tomorrow`                Tibber's custom integration
"""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from statistics import median
from typing import Any

from quietheat.sources.feeds.grid import Interval
from quietheat.units import HOUR_S, STEP_SECONDS

_STARTS = (
    "start",
    "start_time",
    "startsAt",
    "from",
    "valid_from",
    "period_start",
    "time",
    "timestamp",
    "datetime",
    "hour",
)
_ENDS = ("end", "end_time", "till", "valid_to")
# By key, the first that an entry has: to money per kWh, or None where the entity's own unit holds.
_PRICES: Mapping[str, float | None] = {
    "price_per_kwh": 1, "price_ct_per_kwh": 0.01, "price_eur_per_mwh": 0.001, "value_inc_vat": 1, "per_kwh": 1,
    "electricity_price": 1e-7, "total": None, "value": None, "price": None,
}  # fmt: skip
_POWERS: Mapping[str, float | None] = {"pv_estimate": 1, "watts": 0.001}
_HUNDREDTHS = re.compile(r"\b(c|ct|cents?|p|pence|øre|öre|rp|gr)\b|¢")

_Point = tuple[float, float | None, float]  # start, any end, value


def number(value: object) -> float | None:
    try:
        return None if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None


def _unix_s(text: object, zone: tzinfo) -> float | None:
    try:
        moment = datetime.fromisoformat(str(text))
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        return None


def price_scale(attributes: Mapping[str, Any]) -> float:
    """From the entity's unit to whole money per kWh."""
    unit = str(attributes.get("unit_of_measurement") or attributes.get("unit") or "").lower()
    per = 0.001 if "mwh" in unit else 1000 if re.search(r"\bwh", unit) else 1
    return per * (0.01 if _HUNDREDTHS.search(unit) or attributes.get("price_in_cents") is True else 1)


def _points(
    entries: list[Any], keys: Mapping[str, float | None], scale: float, zone: tzinfo
) -> Iterator[_Point]:
    for entry in (each for each in entries if isinstance(each, dict)):
        start, end, key = (
            next((name for name in names if name in entry), "") for names in (_STARTS, _ENDS, keys)
        )
        start_s, value = _unix_s(entry.get(start), zone), number(entry.get(key))
        if start_s is not None and value is not None:
            yield start_s, _unix_s(entry.get(end), zone), value * (keys[key] or scale)


def _lasting(points: list[_Point]) -> list[Interval]:
    """One with no end lasts as long as those around it do, so that a hole stays a hole."""
    points = sorted(points, key=lambda point: point[0])
    gaps_s = [later[0] - earlier[0] for earlier, later in pairwise(points) if later[0] > earlier[0]]
    usual_s = min(median(gaps_s), HOUR_S) if gaps_s else HOUR_S
    return [(start_s, end_s or start_s + usual_s, value) for start_s, end_s, value in points]


def _by_time(mapping: Mapping[str, Any], scale: float, zone: tzinfo) -> list[tuple[float, float]]:
    pairs = ((_unix_s(text, zone), number(value)) for text, value in mapping.items())
    return sorted((at_s, value * scale) for at_s, value in pairs if at_s is not None and value is not None)


def midnight_s(day: date, zone: tzinfo, days_later: int = 0) -> float:
    return datetime.combine(day + timedelta(days_later), time(), zone).timestamp()


def _finest_last(series: list[list[Interval]]) -> list[Interval]:
    """Later intervals win, so a series by the quarter hour replaces its twin by the hour."""
    return [
        each for one in sorted(filter(None, series), key=lambda one: one[0][0] - one[0][1]) for each in one
    ]


def prices_per_kwh(attributes: Mapping[str, Any], scale: float, today: date, zone: tzinfo) -> list[Interval]:
    """``today`` is the day on which the entity was last written."""
    series = []
    for value in attributes.values():
        if isinstance(value, list):
            series.append(_lasting(list(_points(value, _PRICES, scale, zone))))
        elif isinstance(value, dict) and (steps := _by_time(value, scale, zone)):
            # Only the changes may be listed.
            ends_s = [*(at_s for at_s, _ in steps[1:]), steps[-1][0] + HOUR_S]
            series.append([(at_s, end_s, price) for (at_s, price), end_s in zip(steps, ends_s, strict=True)])
    if any(series):
        return _finest_last(series)
    found = []
    for later, name in enumerate(("today", "tomorrow")):
        if isinstance(values := attributes.get(name), list) and values:
            start_s = midnight_s(today, zone, later)
            length_s = (midnight_s(today, zone, later + 1) - start_s) / len(values)
            found += [
                (start_s + index * length_s, start_s + (index + 1) * length_s, price * scale)
                for index, price in enumerate(map(number, values))
                if price is not None
            ]
    return found


def solar_kw(attributes: Mapping[str, Any], zone: tzinfo) -> list[Interval]:
    if isinstance(watts := attributes.get("watts"), dict) and (moments := _by_time(watts, 0.001, zone)):
        return _between(moments, zone)
    lists = (value for value in attributes.values() if isinstance(value, list))
    return _finest_last([_lasting(list(_points(each, _POWERS, 1, zone))) for each in lists])


def _between(moments: list[tuple[float, float]], zone: tzinfo) -> list[Interval]:
    """Power at some moments of whole days: linear between them, and none before the first or after the last."""
    first, last = (datetime.fromtimestamp(moments[index][0], zone).date() for index in (0, -1))
    found = [(midnight_s(first, zone), midnight_s(last, zone, 1), 0.0)]
    for (start_s, start_kw), (end_s, end_kw) in pairwise(moments):
        pieces = min(max(round((end_s - start_s) / STEP_SECONDS), 1), 96)
        length_s, rise_kw = (end_s - start_s) / pieces, (end_kw - start_kw) / pieces
        found += [
            (start_s + index * length_s, start_s + (index + 1) * length_s, start_kw + (index + 0.5) * rise_kw)
            for index in range(pieces)
        ]
    return found
