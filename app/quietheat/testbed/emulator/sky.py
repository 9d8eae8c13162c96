"""The sun's position, the sky's temperature, and sunlight on a wall that faces south."""

from dataclasses import dataclass

import numpy as np

from quietheat.units import DAY_S, ZERO_CELSIUS_K, Floats

STEFAN_BOLTZMANN_W_M2_K4 = 5.670374e-8
GROUND_ALBEDO = 0.2
# The sky model of Perez et al. (1990): F11, F12, F13, F21, F22, F23 for eight classes of clearness
_PEREZ_CLEARNESS = (1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2)
_PEREZ = np.array(
    [
        [-0.008, 0.588, -0.062, -0.060, 0.072, -0.022],
        [0.130, 0.683, -0.151, -0.019, 0.066, -0.029],
        [0.330, 0.487, -0.221, 0.055, -0.064, -0.026],
        [0.568, 0.187, -0.295, 0.109, -0.152, -0.014],
        [0.873, -0.392, -0.362, 0.226, -0.462, 0.001],
        [1.132, -1.237, -0.412, 0.288, -0.823, 0.056],
        [1.060, -1.600, -0.359, 0.264, -1.127, 0.131],
        [0.678, -0.327, -0.250, 0.156, -1.377, 0.251],
    ]
)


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


def _brightening(sun: Sun, beam_w_m2: Floats, diffuse_w_m2: Floats) -> tuple[Floats, Floats]:
    """Perez's F1 and F2: how much of the diffuse light comes from around the sun, and from the horizon."""
    zenith = np.arccos(np.maximum(sun.cos_zenith, 0))
    air_mass = 1 / (np.cos(zenith) + 0.15 * (93.885 - np.degrees(zenith)) ** -1.253)
    slant = 1.041 * zenith**3
    clearness = (1 + beam_w_m2 / np.maximum(diffuse_w_m2, 1e-3) + slant) / (1 + slant)
    factors = _PEREZ[np.digitize(clearness, _PEREZ_CLEARNESS)].T
    terms = np.array([np.ones_like(zenith), diffuse_w_m2 * air_mass / 1367, zenith])
    return np.clip((factors[:3] * terms).sum(axis=0), 0, 1), (factors[3:] * terms).sum(axis=0)


def south_window_w_m2(
    sun: Sun, beam_w_m2: Floats, diffuse_w_m2: Floats, global_w_m2: Floats
) -> tuple[Floats, Floats]:
    """Direct and scattered light on south glazing, the first less what glances off the glass.

    The bright sky around the sun counts as direct. Glancing loss follows the one-parameter modifier
    1 - b (1 / cos - 1), with b = 0.2 for double glazing.
    """
    facing = np.maximum(sun.cos_south, 0)
    around_sun, horizon = _brightening(sun, beam_w_m2, diffuse_w_m2)
    normal_w_m2 = beam_w_m2 + diffuse_w_m2 * around_sun / np.maximum(sun.cos_zenith, 0.087)
    direct = normal_w_m2 * np.maximum(facing - 0.2 * (1 - facing), 0)
    sky_w_m2 = diffuse_w_m2 * np.maximum((1 - around_sun) / 2 + horizon, 0)
    return direct, sky_w_m2 + GROUND_ALBEDO * global_w_m2 / 2
