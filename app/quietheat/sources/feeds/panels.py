"""What solar panels give, from the sun on level ground.

Global horizontal sun is split into beam and diffuse light (Erbs, Klein and Duffie, 1982), turned onto each roof
(Hay and Davies, 1980), and made power by PVWatts' linear model. Shade and snow are not modelled.
Directions are unit vectors of east, north and up.
"""

import numpy as np
from numpy.typing import ArrayLike

from quietheat.sources.feeds.solar_settings import SolarSettings
from quietheat.units import DAY_S, STEP_SECONDS, Floats

_J2000_S = 946_728_000  # noon UTC on 1 January 2000
_SOLAR_CONSTANT_W_M2 = 1366.0
_LOWEST_SUN = 0.065  # sine of the height, 3.7°, below which all light counts as diffuse
_GROUND_ALBEDO = 0.2
_CELL_RISE_K_PER_W_M2 = 0.03  # a nominal operating cell temperature of 44 °C
_LOSS_PER_K = 0.0037  # of crystalline silicon, from 25 °C


def towards_sun(unix_s: ArrayLike, latitude_deg: float, longitude_deg: float) -> Floats:
    """(3, N), by the Astronomical Almanac's short formulas, without refraction."""
    days = (np.asarray(unix_s, dtype=np.float64) - _J2000_S) / DAY_S
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
    hour_angle = np.radians(280.46062 + 360.98564737 * days + longitude_deg) - ascension
    latitude = np.radians(latitude_deg)
    polar, meridian = np.sin(declination), np.cos(declination) * np.cos(hour_angle)
    return np.array(
        [
            -np.cos(declination) * np.sin(hour_angle),
            np.cos(latitude) * polar - np.sin(latitude) * meridian,
            np.sin(latitude) * polar + np.cos(latitude) * meridian,
        ]
    )


def _diffuse_share(clearness: Floats) -> Floats:
    between = np.polyval([12.336, -16.638, 4.388, -0.1604, 0.9511], clearness)
    return np.select([clearness <= 0.22, clearness <= 0.8], [1 - 0.09 * clearness, between], 0.165)


def on_roof_w_m2(
    global_w_m2: Floats, unix_s: Floats, sun: Floats, azimuth_deg: float, tilt_deg: float
) -> Floats:
    """The light on a plane that faces that compass bearing, and is tilted that far from level."""
    space_w_m2 = _SOLAR_CONSTANT_W_M2 * (
        1 + 0.0334 * np.cos(2 * np.pi * (unix_s - _J2000_S) / DAY_S / 365.25)
    )
    height = np.maximum(sun[2], _LOWEST_SUN)
    clearness = global_w_m2 / (space_w_m2 * height)
    # An hour's mean, held over a dawn, is more than so low a sun can give. The excess counts as diffuse.
    beam_w_m2 = (
        space_w_m2 * np.minimum(clearness, 1) * (1 - _diffuse_share(clearness)) * (sun[2] > _LOWEST_SUN)
    )
    diffuse_w_m2 = global_w_m2 - beam_w_m2 * height
    around_sun = beam_w_m2 / space_w_m2

    azimuth, tilt = np.radians(azimuth_deg), np.radians(tilt_deg)
    normal = np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])
    facing, sky = np.maximum(normal @ sun, 0), (1 + np.cos(tilt)) / 2
    return np.asarray(
        (beam_w_m2 + diffuse_w_m2 * around_sun / height) * facing
        + diffuse_w_m2 * (1 - around_sun) * sky
        + global_w_m2 * _GROUND_ALBEDO * (1 - sky)
    )


def surplus_kw(
    solar: SolarSettings, place_deg: tuple[float, float], start_s: float, global_w_m2: Floats, air_c: Floats
) -> Floats:
    """For each step from `start_s`: what the panels give less what the rest of the house draws, or 0."""
    middles_s = start_s + STEP_SECONDS * (np.arange(len(global_w_m2), dtype=np.float64) + 0.5)
    sun = towards_sun(middles_s, *place_deg)
    panels_kw = np.zeros(len(global_w_m2))
    for peak_kw, azimuth_deg, tilt_deg in solar.roofs:
        light_w_m2 = on_roof_w_m2(global_w_m2, middles_s, sun, azimuth_deg, tilt_deg)
        cell_c = air_c + _CELL_RISE_K_PER_W_M2 * light_w_m2
        panels_kw += peak_kw * light_w_m2 / 1000 * (1 - _LOSS_PER_K * (cell_c - 25))
    made_kw = np.minimum(panels_kw * (1 - solar.loss_percent / 100), solar.inverter_kw or np.inf)
    return np.asarray(np.maximum(made_kw - solar.house_kw, 0))
