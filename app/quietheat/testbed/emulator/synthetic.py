"""A made-up year of weather and prices with the character of Brussels. The same seed gives the same year."""

import numpy as np

from quietheat.testbed.emulator.points import TARIFFS
from quietheat.testbed.emulator.sky import BRUSSELS, STEFAN_BOLTZMANN_W_M2_K4, sky_temperature_k, sun_at
from quietheat.testbed.emulator.year import TABLE_ROWS, TABLE_STEP_S, YEAR_HOURS, WeatherYear
from quietheat.units import ZERO_CELSIUS_K, Floats

SEED = 2019
_HOURS = np.arange(YEAR_HOURS, dtype=np.float64)
_HOUR_OF_DAY = _HOURS % 24
_WINTER = np.cos(2 * np.pi * (_HOURS / 24 - 20) / 365)  # 1 on 21 January, -1 in July


def _spells(random: np.random.Generator, hours: float) -> Floats:
    """Noise of unit variance that lingers for about `hours` and joins up at New Year.

    Swings slower than three weeks are left out, so that every month stays near its climate.
    """
    per_hour = np.fft.rfftfreq(YEAR_HOURS)
    gain = (per_hour > 1 / (21 * 24)) / (1 + (2 * np.pi * per_hour * hours) ** 2)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(YEAR_HOURS)) * gain, YEAR_HOURS)
    return np.asarray(noise / noise.std())


def _sunlight_w_m2(cover: Floats) -> tuple[Floats, Floats, Floats]:
    """Global, beam and diffuse: Haurwitz's clear sky, dimmed by cloud after Kasten and Czeplak."""
    height = np.maximum(sun_at((_HOURS - 0.5) * 3600, BRUSSELS).cos_zenith, 0)
    safe_height = np.maximum(height, 0.05)
    global_w_m2 = 1000 * height * np.exp(-0.057 / safe_height) * (1 - 0.75 * cover**3.4)
    diffuse_share = 1 - 0.8 * (1 - cover**2) * (1 - np.exp(-6 * height))
    return global_w_m2, global_w_m2 * (1 - diffuse_share) / safe_height, global_w_m2 * diffuse_share


def synthetic_weather(seed: int = SEED) -> WeatherYear:
    """Means of 3.3 °C in January and 17.7 °C in July, with mild and cold spells under a mostly grey sky."""
    random = np.random.default_rng(seed)
    mildness = _spells(random, 20)
    # In winter the mild air comes from the sea, with cloud; in summer warmth comes with sun.
    cover = np.clip(0.76 + 0.1 * _WINTER * (1 + mildness) + 0.34 * _spells(random, 6), 0, 1)
    afternoon = np.cos(2 * np.pi * (_HOUR_OF_DAY - 15) / 24)
    swing_k = (4.4 - 1.9 * _WINTER) * (1 - 0.55 * cover) * afternoon
    air_c = 10.5 - 7.2 * _WINTER + 2.8 * mildness + swing_k + 0.4 * _spells(random, 2)
    dew_point_c = air_c - np.maximum(3.3 - 1.3 * _WINTER + 0.8 * swing_k + 0.8 * _spells(random, 8), 0.1)
    magnus = 17.62 * (dew_point_c / (243.12 + dew_point_c) - air_c / (243.12 + air_c))
    sky_k = sky_temperature_k(air_c + ZERO_CELSIUS_K, dew_point_c + ZERO_CELSIUS_K, cover**1.5)
    global_w_m2, beam_w_m2, diffuse_w_m2 = _sunlight_w_m2(cover)
    return WeatherYear(
        location=BRUSSELS,
        air_c=air_c,
        dew_point_c=dew_point_c,
        humidity_percent=100 * np.exp(magnus),
        infrared_w_m2=STEFAN_BOLTZMANN_W_M2_K4 * sky_k**4,
        global_w_m2=global_w_m2,
        beam_w_m2=beam_w_m2,
        diffuse_w_m2=diffuse_w_m2,
        wind_direction_deg=(225 + 70 * _spells(random, 12)) % 360,
        wind_m_s=(3.7 + 0.7 * _WINTER) * np.exp(0.4 * _spells(random, 8)),
        cover_tenths=10 * cover,
        opaque_tenths=10 * cover**1.5,
        ceiling_m=np.where(cover > 0.5, 3000 - 2600 * cover, 22_000),
    )


def synthetic_prices(seed: int = SEED) -> dict[str, Floats]:
    """The three tariffs in EUR/kWh, every 15 minutes.

    The flat and two-rate tariffs are the test case's. The spot tariff is 0.20 of fees plus a made-up
    market: dear in winter and at the morning and evening peaks, cheap at night and at weekends.
    """
    random = np.random.default_rng([seed, 1])
    shape = np.interp(
        _HOUR_OF_DAY, [0, 4, 6, 8, 11, 14, 16, 18, 21, 24], [-6, -14, -4, 11, 6, 0, 3, 15, 2, -6]
    )
    weekend = np.isin(_HOURS // 24 % 7, (4, 5))
    market_eur_mwh = (43 + 13 * _WINTER + np.where(weekend, 0.6 * shape - 7, shape)) * np.exp(
        0.14 * _spells(random, 18) + 0.06 * _spells(random, 1)
    )
    hours = np.arange(TABLE_ROWS) * TABLE_STEP_S / 3600
    return {
        TARIFFS["constant"]: np.full(TABLE_ROWS, 0.2535),
        TARIFFS["dynamic"]: np.where((hours % 24 >= 7) & (hours % 24 <= 22), 0.2666, 0.2383),
        TARIFFS["highly_dynamic"]: np.round(0.2 + market_eur_mwh[hours.astype(int) % YEAR_HOURS] / 1000, 5),
    }
