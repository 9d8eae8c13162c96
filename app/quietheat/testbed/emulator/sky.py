"""The sun's position, the sky's temperature, and sunlight on a wall that faces south."""

from dataclasses import dataclass

import numpy as np

from quietheat.testbed.plant import DAY_S
from quietheat.units import ZERO_CELSIUS_K, Floats

STEFAN_BOLTZMANN_W_M2_K4 = 5.670374e-8
GROUND_ALBEDO = 0.2


@dataclass(frozen=True)
class Location:
    latitude_deg: float
    longitude_deg: float
    utc_offset_h: float


BRUSSELS = Location(50.9, 4.53, 1.0)


@dataclass(frozen=True)
class Sun:
    solar_time_s: Floats
    declination_rad: Floats
    hour_angle_rad: Floats
    cos_zenith: Floats
    cos_south: Floats  # of the angle between the beam and the normal of a south wall


def sun_at(time_s: Floats, location: Location) -> Sun:
    """The textbook approximations of declination and equation of time, which BOPTEST's results follow."""
    day = time_s / DAY_S
    season = np.pi * (day - 80) / 182
    equation_s = 60 * (9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season))
    solar_time_s = time_s + equation_s + 240 * location.longitude_deg - 3600 * location.utc_offset_h
    declination = np.arcsin(-np.sin(np.radians(23.45)) * np.cos((day + 10) * 2 * np.pi / 365.25))
    hour_angle = 2 * np.pi * (solar_time_s / DAY_S - 0.5)
    latitude = np.radians(location.latitude_deg)
    equatorial, polar = np.cos(declination) * np.cos(hour_angle), np.sin(declination)
    return Sun(
        solar_time_s,
        declination,
        hour_angle,
        cos_zenith=np.clip(np.cos(latitude) * equatorial + np.sin(latitude) * polar, -1, 1),
        cos_south=np.sin(latitude) * equatorial - np.cos(latitude) * polar,
    )


def sky_temperature_k(air_k: Floats, dew_point_k: Floats, opaque_cover: Floats) -> Floats:
    """Clark and Allen's clear-sky emissivity with Walton's cloud factor; the cover runs from 0 to 1."""
    tenths = 10 * opaque_cover
    clear = 0.787 + 0.764 * np.log(np.minimum(air_k, dew_point_k) / ZERO_CELSIUS_K)
    cloud = 1 + 0.0224 * tenths - 0.0035 * tenths**2 + 0.00028 * tenths**3
    return np.asarray(air_k * (clear * cloud) ** 0.25)


def wet_bulb_c(air_c: Floats, humidity_percent: Floats) -> Floats:
    """Stull's empirical formula for sea level; within about 1 K."""
    return np.asarray(
        air_c * np.arctan(0.151977 * np.sqrt(humidity_percent + 8.313659))
        + np.arctan(air_c + humidity_percent)
        - np.arctan(humidity_percent - 1.676331)
        + 0.00391838 * humidity_percent**1.5 * np.arctan(0.023101 * humidity_percent)
        - 4.686035
    )


def south_window_w_m2(
    sun: Sun, beam_w_m2: Floats, diffuse_w_m2: Floats, global_w_m2: Floats
) -> tuple[Floats, Floats]:
    """Direct and scattered light on south glazing, the first less what glances off the glass.

    The bright sky around the sun counts as direct (Hay and Davies). Glancing loss follows the
    one-parameter modifier 1 - b (1 / cos - 1), with b = 0.2 for double glazing.
    """
    facing = np.where(sun.cos_zenith > 0, np.maximum(sun.cos_south, 0), 0)
    around_sun = np.clip(beam_w_m2 / 1367, 0, 1)
    normal_w_m2 = beam_w_m2 + diffuse_w_m2 * around_sun / np.maximum(sun.cos_zenith, 0.087)
    direct = normal_w_m2 * np.maximum(facing - 0.2 * (1 - facing), 0)
    return direct, (diffuse_w_m2 * (1 - around_sun) + GROUND_ALBEDO * global_w_m2) / 2
