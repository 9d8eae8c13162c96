"""Frost on the outdoor coil, after OpenEnergyMonitor's event model, for the table's unit.

The coil is 3 to 8 K colder than the air, and a fifth of the moisture that the air holds in excess of
saturation at the coil freezes. At 1 kg the unit reverses for five minutes, and takes heat from the water.
"""

from math import exp

FULL_KG = 1.0
DEFROST_MINUTES = 5
DEFROST_SPEED = 0.5
"""Assumed; it sounds as it does at that speed. No measured level was found."""
DEFROST_HEAT_KW = -0.155 * 60 / DEFROST_MINUTES
DEFROST_POWER_KW = 0.5
THAW_KG_PER_K_H = 0.1
TEST_HUMIDITY_PERCENT = 84.0
"""EN 14511's, at 2 °C."""

_AIR_KG_PER_H = 3500 * 1.27
_FREEZING_SHARE = 0.2
_FROSTY_BELOW_C, _CLEAR_ABOVE_C = 3.0, 7.0
_RATIO_PER_HPA = 0.622 / 1013


def frost_kg_per_h(speed: float, outdoor_c: float, humidity_percent: float) -> tuple[float, float]:
    """At this humidity, and at that of the maker's test."""
    coil_c = outdoor_c - 3 - 5 * speed
    if outdoor_c >= _CLEAR_ABOVE_C or coil_c >= 0:
        return 0.0, 0.0
    # Magnus's formula, over water for the air and over ice for the coil
    air_hpa = 6.112 * exp(17.62 * outdoor_c / (243.12 + outdoor_c))
    coil_hpa = 6.112 * exp(22.46 * coil_c / (272.62 + coil_c))
    fade = min((_CLEAR_ABOVE_C - outdoor_c) / (_CLEAR_ABOVE_C - _FROSTY_BELOW_C), 1.0)
    kg_per_h_hpa = fade * _FREEZING_SHARE * _AIR_KG_PER_H * (0.4 + 0.6 * speed) * _RATIO_PER_HPA
    return (
        kg_per_h_hpa * max(air_hpa * humidity_percent / 100 - coil_hpa, 0.0),
        kg_per_h_hpa * max(air_hpa * TEST_HUMIDITY_PERCENT / 100 - coil_hpa, 0.0),
    )


def defrost_per_running(kg_per_h: float) -> float:
    """Minutes of defrost for each minute of running."""
    return kg_per_h / FULL_KG * DEFROST_MINUTES / 60


def between_defrosts_kw(mean_kw: float, defrost_kw: float, test_kg_per_h: float) -> float:
    """The table's means include the test's defrosts. Without this, the plant would count them twice."""
    return mean_kw + (mean_kw - defrost_kw) * defrost_per_running(test_kg_per_h)
