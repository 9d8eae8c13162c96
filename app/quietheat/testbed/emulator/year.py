"""A year of hourly weather, as a file or the generator gives it."""

from dataclasses import dataclass

from quietheat.testbed.emulator.sky import Location
from quietheat.units import DAY_S, Floats

YEAR_S = 365 * DAY_S
YEAR_HOURS = 365 * 24
TABLE_STEP_S = 900
TABLE_ROWS = YEAR_S // TABLE_STEP_S + 1  # both ends of the year


@dataclass(frozen=True)
class WeatherYear:
    """8760 values each. Value k holds at hour k of the year; sunlight is the mean of the hour before."""

    location: Location
    air_c: Floats
    dew_point_c: Floats
    humidity_percent: Floats
    infrared_w_m2: Floats
    global_w_m2: Floats
    beam_w_m2: Floats
    diffuse_w_m2: Floats
    wind_direction_deg: Floats
    wind_m_s: Floats
    cover_tenths: Floats
    opaque_tenths: Floats
    ceiling_m: Floats
