"""What can be wrong with a series in a request. The readings are the controller's to screen."""

import zlib
from dataclasses import dataclass

import numpy as np

from quietheat.control.values import Remark
from quietheat.service.step.resampling import Merge
from quietheat.sources.feeds.padding import OF_HUMIDITY, OF_PRICES, OF_TEMPERATURES, Padding
from quietheat.sources.feeds.solar_settings import MAX_SOLAR_KW
from quietheat.units import DAY_S, ZERO_CELSIUS_K, Floats

STUCK_AFTER_S = 3 * 3600
_FAHRENHEIT_MEDIAN = 45.0
_FAHRENHEIT_MISS_K = 12.0
_ABSURD_PRICE_FACTOR = 20
_WATTS_SHARE = 0.2

Seen = tuple[int, float]
"""A checksum of a series' values, and the start that they were first sent with, in Unix seconds."""


@dataclass(frozen=True)
class Quantity:
    name: str
    prefix: str
    """Its warning codes begin with this."""
    unit: str
    low: float
    high: float
    merge: Merge = "mean"
    used: tuple[float, float] = (-np.inf, np.inf)
    """Plausible values are clipped to this."""
    padding: Padding | None = None

    def remark(self, fault: str, message: str) -> Remark:
        return Remark(f"{self.prefix}_{fault}", f"forecast.{self.name} {message}")


OUTDOOR = Quantity("outdoor_temp_c", "outdoor_forecast", "°C", -60, 55, padding=OF_TEMPERATURES)
SOLAR = Quantity("solar_w_m2", "solar_forecast", "W/m²", -50, 1500, used=(0, np.inf))
PRICE = Quantity("price_per_kwh", "price_forecast", "per kWh", -1e6, 1e6, padding=OF_PRICES)
AMBIENT = Quantity("ambient_noise_dba", "ambient_forecast", "dB(A)", 5, 120, "energy")
COMFORT_MIN = Quantity("comfort_min_c", "comfort_forecast", "°C", 5, 35, "highest")
COMFORT_MAX = Quantity("comfort_max_c", "comfort_forecast", "°C", 5, 45, "lowest")
HOT_WATER = Quantity("hot_water_kw", "hot_water_forecast", "kW", 0, 100, "amount")
HUMIDITY = Quantity("humidity_percent", "humidity_forecast", "%", 0, 105, used=(0, 100), padding=OF_HUMIDITY)
SURPLUS = Quantity("pv_surplus_kw", "pv_forecast", "kW", -MAX_SOLAR_KW, MAX_SOLAR_KW, used=(0, np.inf))
EXPORT_PRICE = Quantity(
    "export_price_per_kwh", "export_price_forecast", "per kWh", -1e6, 1e6, padding=OF_PRICES
)
PRICES = (PRICE, EXPORT_PRICE)


def _temperature_unit(quantity: Quantity, known: Floats, reading: float) -> str | None:
    middle = float(np.median(known))
    if quantity.low <= middle - ZERO_CELSIUS_K <= quantity.high:
        return "kelvin"
    fahrenheit = middle > _FAHRENHEIT_MEDIAN and quantity.low <= (middle - 32) / 1.8 <= quantity.high
    # A winter's day in °F passes for a summer's in °C; only the thermometer can tell.
    betrayed = abs(known[0] - reading) > _FAHRENHEIT_MISS_K and abs((known[0] - 32) / 1.8 - reading) < 4
    too_hot = (
        quantity is OUTDOOR and np.mean(known > quantity.high) > 0.2 and known.max() < 131 and middle > 30
    )
    return "°F" if fahrenheit or betrayed or too_hot else None


def _likely_unit(quantity: Quantity, known: Floats, reading: float) -> str | None:
    if quantity.unit == "°C":
        return _temperature_unit(quantity, known, reading)
    positive = known[known > 0]
    if quantity is SOLAR and positive.size > 1 and np.median(positive) > quantity.high:
        return "lux or J/m²"
    if quantity is SOLAR and np.unique(positive).size > 4 and positive.max() < 1.5:
        return "kW/m²"
    if quantity is AMBIENT and positive.size == known.size and known.max() < quantity.low:
        return "pascal"
    if quantity is HUMIDITY and positive.size and known.max() <= 1:
        return "a share of 1"
    if quantity.unit == "kW" and positive.size and np.mean(positive > quantity.high) > _WATTS_SHARE:
        return "W"  # all of it, or the few watts at dawn would pass for kilowatts
    return None


def screened(quantity: Quantity, values: Floats, reading: float = np.nan) -> tuple[Floats, list[Remark]]:
    """The values with NaN for those not to be used. `reading` is the latest known value, if any."""
    known = values[~np.isnan(values)].clip(-1e12, 1e12)
    if known.size and (unit := _likely_unit(quantity, known, reading)):
        message = f"looks like {unit}, not {quantity.unit}, and is not used"
        return np.full_like(values, np.nan), [quantity.remark("wrong_unit", message)]
    outside = (values < quantity.low) | (values > quantity.high)
    remarks = []
    if outside.any():
        limits = f"{quantity.low:g} to {quantity.high:g} {quantity.unit}"
        message = f"has {outside.sum()} value(s) outside {limits}, such as {values[outside][0]:g}; not used"
        remarks.append(quantity.remark("implausible", message))
    return np.where(outside, np.nan, values.clip(*quantity.used)), remarks


def screened_prices(quantity: Quantity, prices: Floats, max_per_kwh: float) -> tuple[Floats, list[Remark]]:
    """A high level is flagged and kept, since the currency is not known. Only lone absurd values are dropped."""
    sizes = np.abs(prices)
    if not np.any(sizes > max_per_kwh):
        return prices, []
    middle = float(np.nanmedian(sizes))
    if middle > max_per_kwh:
        unit = "a price per MWh" if middle > 14 * max_per_kwh else "cents"
        message = (
            f"is about {middle:g}, which looks like {unit}, not money per kWh. It is used as it is, and swamps "
            "the noise weight. If the currency is to blame, raise checks.max_price_per_kwh"
        )
        return prices, [quantity.remark("wrong_unit", message)]
    absurd = _ABSURD_PRICE_FACTOR * max_per_kwh
    message = f"reaches {np.nanmax(sizes):g} per kWh; values beyond {absurd:g} are not used"
    return np.where(sizes > absurd, np.nan, prices), [quantity.remark("implausible", message)]


def stuck(quantity: Quantity, values: Floats, start_s: float, seen: Seen | None) -> tuple[Seen, list[Remark]]:
    """A frozen source sends the same values under an ever later start.

    A flat tariff, band or street is no fault, nor is a daily pattern sent anew each day. Flat weather is, once
    it has lasted for a day.
    """
    checksum = zlib.crc32(values.tobytes())
    if seen is None or seen[0] != checksum:
        return (checksum, start_s), []
    moved_s = start_s - seen[1]
    if np.unique(values).size > 1:
        frozen = moved_s >= STUCK_AFTER_S and moved_s % DAY_S != 0
    else:
        frozen = moved_s > DAY_S and (
            quantity is OUTDOOR or (quantity in (SOLAR, SURPLUS) and bool(np.any(values > 0)))
        )
    message = f"has had the same values while its start moved on by {moved_s / 3600:g} h; it is used as it is"
    return seen, [quantity.remark("stuck", message)] if frozen else []
