"""Forecast errors: hourly first-order autoregressions, drawn anew each hour.

    error[0] ~ first spread,    error[k + 1] = memory × error[k] + a draw of the step spread

The figures are BOPTEST's. The random numbers are not, so a seed gives other errors here than there.
"""

import numpy as np

from quietheat.units import Floats

LEVELS = ("low", "medium", "high")
LONGEST_HORIZON_S = 48 * 3600
# Level -> (first spread, memory, step spread): normal deviations in K, Laplace scales in W/m²
_TEMPERATURE = {"low": (0.6, 0.92, 0.4), "medium": (1.2, 0.93, 0.6), "high": (1.5, 0.95, 0.7)}
_SOLAR = {"low": (57.42, 0.62, 45.64), "medium": (122.6, 0.63, 91.97), "high": (119.94, 0.67, 87.44)}
_HOURS = 50  # the longest horizon from any moment of the first hour


def _error(draws: Floats, figures: tuple[float, float, float], time_s: Floats) -> Floats:
    first, memory, step = figures
    hourly = [first * draws[0]]
    for draw in draws[1:].tolist():
        hourly.append(memory * hourly[-1] + step * draw)
    return np.asarray(np.interp(time_s / 3600 - time_s[0] // 3600, np.arange(_HOURS), hourly))


def _random(seed: int, stream: int, time_s: Floats, horizon_s: float) -> np.random.Generator:
    return np.random.default_rng([seed, stream, int(time_s[0] // 3600), int(horizon_s)])


def uncertain_temperature_k(
    true_k: Floats, time_s: Floats, horizon_s: float, level: str, seed: int
) -> Floats:
    draws = _random(seed, 0, time_s, horizon_s).standard_normal(_HOURS)
    return true_k + _error(draws, _TEMPERATURE[level], time_s)


def uncertain_solar_w_m2(
    true_w_m2: Floats, time_s: Floats, horizon_s: float, level: str, seed: int
) -> Floats:
    """Stays within 0.2 to 2 times the truth, so nights stay dark."""
    draws = _random(seed, 1, time_s, horizon_s).laplace(size=_HOURS)
    return np.clip(true_w_m2 + _error(draws, _SOLAR[level], time_s), 0.2 * true_w_m2, 2 * true_w_m2)
