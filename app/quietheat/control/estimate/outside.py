"""Decides what to believe of the weather and the street now, and what that says of the forecast."""

from dataclasses import dataclass, replace
from math import nan

import numpy as np

from quietheat.control.estimate.screen import AMBIENT, OUTDOOR, SOLAR, Screen, Sensor
from quietheat.control.values import Forecast, Observation
from quietheat.units import STEP_HOURS

# A forecast's error lasts about half a day. A larger one than this is more likely a sensor in the sun.
_ERROR_HOURS, _MOST_ERROR_K = 10.0, 3.0


@dataclass(frozen=True)
class Outside:
    """Believed readings; NaN where there is none."""

    outdoor_temp_c: float
    solar_w_m2: float
    ambient_noise_dba: float

    def corrected(self, forecast: Forecast) -> Forecast:
        """The forecast's temperature, moved by its present error. The correction fades over the horizon."""
        outdoor_c = forecast.outdoor_temp_c
        error_k = np.nan_to_num(self.outdoor_temp_c - outdoor_c[0]).clip(-_MOST_ERROR_K, _MOST_ERROR_K)
        kept = np.exp(-STEP_HOURS * np.arange(len(outdoor_c)) / _ERROR_HOURS)
        return replace(forecast, outdoor_temp_c=outdoor_c + error_k * kept)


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
