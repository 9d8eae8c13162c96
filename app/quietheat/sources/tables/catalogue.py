"""The canonical columns, and what the reader knows of each."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

INDOOR, OUTDOOR, SOLAR, MODULATION = "indoor_temp_c", "outdoor_temp_c", "solar_w_m2", "modulation"
HEAT, POWER, PRICE, NOISE = "heat_kw", "power_kw", "price_per_kwh", "ambient_noise_dba"
FLOW, RETURN, TANK, BACKUP = "flow_temp_c", "return_temp_c", "tank_temp_c", "backup_kw"
HOT_WATER, DEFROST, DRAWN = "hot_water_share", "defrost_share", "hot_water_kw"
HUMIDITY, SURPLUS, EXPORT_PRICE = "humidity_percent", "pv_surplus_kw", "export_price_per_kwh"
MODE = "mode"
MODES = ("heating", "cooling", "off", "away", "fault")
"""The unit's own. A table holds the index of each, and a file the word."""

Measure = Literal["temperature", "sun", "speed", "share", "power", "price", "sound", "humidity", "word"]


@dataclass(frozen=True)
class Quantity:
    measure: Measure
    """Which units it comes in."""
    possible: tuple[float, float]
    """Wide on purpose: this catches faults, and leaves unusual houses and currencies alone."""
    instant: bool = False
    """Whether it is the reading at a row's start, rather than the mean over the row."""
    numbered: bool = False
    """Whether each zone or unit has its own."""
    held_h: float = 48
    """A longer silence in an on-change log is an outage."""
    extra: bool = False
    """Whether every command can do without it, so that it never sets the table's step or stops a reading."""


_WATER = Quantity("temperature", (-20, 100), instant=True, numbered=True, extra=True)
_SHARE = Quantity("share", (-0.05, 1.05), numbered=True, extra=True)
_PRICE = Quantity("price", (-50, 5000), held_h=math.inf)

QUANTITIES = {
    INDOOR: Quantity("temperature", (-30, 100), instant=True, numbered=True, held_h=72),
    OUTDOOR: Quantity("temperature", (-70, 70), held_h=24),
    SOLAR: Quantity("sun", (-50, 2000)),
    MODULATION: Quantity("speed", (-0.05, 1.05), numbered=True),
    HEAT: Quantity("power", (-200, 1000), numbered=True),
    POWER: Quantity("power", (-0.5, 1000), numbered=True),
    PRICE: _PRICE,
    NOISE: Quantity("sound", (1, 140), held_h=3),
    FLOW: _WATER,
    RETURN: _WATER,
    TANK: replace(_WATER, numbered=False),
    HOT_WATER: _SHARE,
    DEFROST: _SHARE,
    BACKUP: Quantity("power", (-0.5, 1000), extra=True),
    DRAWN: Quantity("power", (0, 1000), extra=True),
    HUMIDITY: Quantity("humidity", (0, 105), held_h=24, extra=True),
    SURPLUS: Quantity("power", (-1000, 1000), extra=True),
    EXPORT_PRICE: replace(_PRICE, extra=True),
    MODE: Quantity("word", (0, len(MODES) - 1), instant=True, held_h=math.inf, extra=True),
}

_NUMBERED = re.compile(
    rf"({'|'.join(name for name, each in QUANTITIES.items() if each.numbered)})_([1-9]\d?)"
)


def quantity_of(canonical: str) -> str | None:
    """``indoor_temp_c`` for itself and for ``indoor_temp_c_2``; None for a name that is not canonical."""
    numbered = _NUMBERED.fullmatch(canonical)
    return numbered[1] if numbered else canonical if canonical in QUANTITIES else None


def column_order(canonical: str) -> tuple[int, int]:
    numbered = _NUMBERED.fullmatch(canonical)
    return list(QUANTITIES).index(numbered[1] if numbered else canonical), int(numbered[2]) if numbered else 0
