"""Everything that the house does not decide: weather, prices and occupancy, as one table of the year."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from quietheat.testbed.emulator.points import FORECASTS, WEATHER
from quietheat.testbed.emulator.readers import read_prices, read_weather
from quietheat.testbed.emulator.sky import sky_temperature_k, south_window_w_m2, sun_at, wet_bulb_c
from quietheat.testbed.emulator.synthetic import synthetic_prices, synthetic_weather
from quietheat.testbed.emulator.year import TABLE_ROWS, TABLE_STEP_S, YEAR_HOURS, YEAR_S, WeatherYear
from quietheat.units import DAY_S, ZERO_CELSIUS_K, Bools, Floats, Ints

PEOPLE = 5
CONVECTIVE_GAIN_W = 146.0
RADIANT_GAIN_W = 219.0
LATENT_GAIN_W = 225.0
_TABLE_TIMES_S = np.arange(TABLE_ROWS, dtype=np.float64) * TABLE_STEP_S
_COLUMNS = {name: column for column, name in enumerate(FORECASTS)}


def at_home(time_s: Floats, leaving_h: float = 7.0) -> Bools:
    """Everyone is out until 20:00 on weekdays. Day 0 is a Tuesday."""
    day, second = np.divmod(time_s % YEAR_S, DAY_S)
    weekday = day % 7
    return np.asarray((weekday == 4) | (weekday == 5) | (second < leaving_h * 3600) | (second >= 20 * 3600))


def comfort_band_k(home: Bools) -> tuple[Floats, Floats]:
    return np.where(home, 21, 15) + ZERO_CELSIUS_K, np.where(home, 24, 30) + ZERO_CELSIUS_K


def _resample(hourly: Floats, low: float = -np.inf, high: float = np.inf, lead_s: float = 0) -> Floats:
    """From hours to the table's rows by Akima's spline, as BOPTEST does, with the year as a ring."""
    hours = np.arange(-3, YEAR_HOURS + 4)
    spline = Akima1DInterpolator(hours * 3600.0, hourly[hours % YEAR_HOURS])
    return np.asarray(np.clip(spline(_TABLE_TIMES_S + lead_s), low, high))


def _weather_columns(year: WeatherYear) -> dict[str, Floats]:
    sun = sun_at(_TABLE_TIMES_S, year.location)
    air_c, humidity_percent = _resample(year.air_c), _resample(year.humidity_percent, 0, 100)
    air_k, dew_point_k = air_c + ZERO_CELSIUS_K, _resample(year.dew_point_c) + ZERO_CELSIUS_K
    opaque = _resample(year.opaque_tenths, 0, 10) / 10
    zenith = np.arccos(sun.cos_zenith)
    return {
        "TDryBul": air_k,
        "TWetBul": wet_bulb_c(air_c, humidity_percent) + ZERO_CELSIUS_K,
        "TDewPoi": dew_point_k,
        "TBlaSky": sky_temperature_k(air_k, dew_point_k, opaque),
        # An hour's mean is stamped with the hour's end, and belongs to its middle.
        "HGloHor": _resample(year.global_w_m2, 0, lead_s=1800),
        "HDirNor": _resample(year.beam_w_m2, 0, lead_s=1800),
        "HDifHor": _resample(year.diffuse_w_m2, 0, lead_s=1800),
        "HHorIR": _resample(year.infrared_w_m2, 0),
        "relHum": humidity_percent / 100,
        "pAtm": np.full(TABLE_ROWS, 101_325.0),
        "nTot": _resample(year.cover_tenths, 0, 10) / 10,
        "nOpa": opaque,
        "ceiHei": _resample(year.ceiling_m, 0),
        "winSpe": _resample(year.wind_m_s, 0),
        "winDir": np.radians(_resample(year.wind_direction_deg, 0, 360)),
        "lat": np.full(TABLE_ROWS, np.radians(year.location.latitude_deg)),
        "lon": np.full(TABLE_ROWS, np.radians(year.location.longitude_deg)),
        "cloTim": _TABLE_TIMES_S,
        "solTim": sun.solar_time_s,
        "solDec": sun.declination_rad,
        "solHouAng": sun.hour_angle_rad,
        "solZen": zenith,
        "solAlt": np.pi / 2 - zenith,
    }


def _schedule_columns() -> dict[str, Floats]:
    # BOPTEST's table, behind forecasts and discomfort, lets the family leave one row later than its plant.
    home = at_home(_TABLE_TIMES_S, leaving_h=7.25)
    lower_k, upper_k = comfort_band_k(home)
    return {
        "Occupancy[1]": np.where(home, float(PEOPLE), 0.0),
        "LowerSetp[1]": lower_k,
        "UpperSetp[1]": upper_k,
        "InternalGainsCon[1]": np.where(home, CONVECTIVE_GAIN_W, 0.0),
        "InternalGainsRad[1]": np.where(home, RADIANT_GAIN_W, 0.0),
        "InternalGainsLat[1]": np.where(home, LATENT_GAIN_W, 0.0),
        "UpperCO2[1]": np.full(TABLE_ROWS, 894.0),
        "EmissionsElectricPower": np.full(TABLE_ROWS, 0.167),
    }


def _locate(time_s: Floats) -> tuple[Ints, Floats]:
    """The table's row at or before each time, and how far the time is towards the next row."""
    row, share = np.divmod(time_s % YEAR_S / TABLE_STEP_S, 1)
    return row.astype(np.int64), share


class Conditions:
    """The year at 15 minutes, repeating. Read-only, so any number of houses can share one."""

    def __init__(self, weather: WeatherYear, prices: Mapping[str, Floats]) -> None:
        columns = _weather_columns(weather) | _schedule_columns() | dict(prices)
        self._table = np.stack([columns[name] for name in FORECASTS])
        direct, scattered = south_window_w_m2(
            sun_at(_TABLE_TIMES_S, weather.location),
            columns["HDirNor"],
            columns["HDifHor"],
            columns["HGloHor"],
        )
        outdoor_c, sky_c = columns["TDryBul"] - ZERO_CELSIUS_K, columns["TBlaSky"] - ZERO_CELSIUS_K
        season = 2 * np.pi * _TABLE_TIMES_S / YEAR_S
        self._exposure = np.column_stack(
            [
                outdoor_c,
                sky_c,
                direct,
                scattered,
                columns["HGloHor"],
                columns["winSpe"],
                -np.cos(season),
                -np.sin(season),
            ]
        )

    def sample(self, names: Sequence[str], time_s: Floats) -> dict[str, Floats]:
        """Forecast points at any times: weather is interpolated between rows, the rest is held."""
        row, share = _locate(time_s)
        columns = np.array([_COLUMNS[name] for name in names], dtype=np.int64)[:, None]
        now, then = self._table[columns, row], self._table[columns, row + 1]
        return dict(zip(names, now + (columns < len(WEATHER)) * share * (then - now), strict=True))

    def loads(self, time_s: Floats) -> Floats:
        """What acts on the building, a row for each time, in the order of `network.LOADS`."""
        row, share = _locate(time_s)
        now = self._exposure[row]
        exposure = now + share[:, None] * (self._exposure[row + 1] - now)
        return np.column_stack([exposure, at_home(time_s), np.ones(len(time_s))])


@cache
def _synthetic() -> Conditions:
    return Conditions(synthetic_weather(), synthetic_prices())


def load_conditions(weather: Path | None = None, prices: Path | None = None) -> Conditions:
    """From the files that are given; the synthetic year stands in for the others."""
    if weather is None and prices is None:
        return _synthetic()
    return Conditions(
        synthetic_weather() if weather is None else read_weather(weather),
        synthetic_prices() if prices is None else read_prices(prices),
    )
