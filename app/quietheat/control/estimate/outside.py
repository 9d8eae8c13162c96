"""Decides what to believe of the weather and the street now."""

from dataclasses import dataclass
from math import nan

import numpy as np

from quietheat.control.estimate.screen import AMBIENT, OUTDOOR, SOLAR, Screen, Sensor
from quietheat.control.values import Forecast, Observation


@dataclass(frozen=True)
class Outside:
    """Believed readings; NaN where there is none."""

    outdoor_temp_c: float
    solar_w_m2: float
    ambient_noise_dba: float


def screen_outside(screen: Screen, observation: Observation, forecast: Forecast) -> Outside:
    def believed(sensor: Sensor, widest_gap: float, *, trust_forecast: bool) -> float:
        value = screen.plausible(sensor, getattr(observation, sensor.field))
        expected = None if sensor.field in forecast.guessed else float(getattr(forecast, sensor.field)[0])
        if screen.is_stuck(sensor, value, expected):
            return nan
        if expected is not None and abs(value - expected) > widest_gap:
            outcome = "The forecast is used." if trust_forecast else "The plan follows the forecast."
            screen.warn(
                f"{sensor.code}_conflict",
                f"{sensor.field} reads {value:g} where the forecast has {expected:.4g} {sensor.unit}. {outcome}",
            )
            return nan if trust_forecast else value
        return value

    outdoor_c = believed(OUTDOOR, 10, trust_forecast=True)
    # A defrost's steam warms the unit's own sensor.
    steamed = any(share > 0 for share in observation.defrost_share or ())
    return Outside(
        nan if steamed and outdoor_c > forecast.outdoor_temp_c[0] else outdoor_c,
        float(np.maximum(believed(SOLAR, 600, trust_forecast=True), 0.0)),
        believed(AMBIENT, 20, trust_forecast=False),
    )
