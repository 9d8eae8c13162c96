"""How much frost a unit gathers: the air's moisture beyond what it can hold at the coil, where that is freezing.

The coil runs colder the harder the compressor works, so in moist air near 0 °C gentle running frosts far less.
What that costs a given unit in heat is learned on site: see ``estimate.unit_learning``.
"""

import numpy as np

from quietheat.control.values import Forecast
from quietheat.units import Floats

USUAL_HUMIDITY_PERCENT = 85.0
"""Of a north-west European winter."""
# The coil's distance below the air, at no speed and for full speed: 6 K at a middling one, as simulators assume.
_COIL_K = (3.0, 5.0)
_FREEZING_OVER_K = 2.0


def _saturation_hpa(temp_c: Floats) -> Floats:
    """Magnus's formula, with the WMO's coefficients over water."""
    return np.asarray(6.112 * np.exp(17.62 * temp_c / (243.12 + temp_c)))


def _excess_hpa(outdoor_c: Floats, humidity_percent: Floats, modulation: Floats) -> Floats:
    coil_c = outdoor_c - _COIL_K[0] - _COIL_K[1] * modulation
    excess_hpa = np.maximum(humidity_percent / 100 * _saturation_hpa(outdoor_c) - _saturation_hpa(coil_c), 0)
    return np.asarray(excess_hpa * np.clip(-coil_c / _FREEZING_OVER_K, 0, 1))


_WORST_HPA = _excess_hpa(np.array(2.0), np.array(USUAL_HUMIDITY_PERCENT), np.array(1.0))


def humidity_of(forecast: Forecast) -> Floats:
    usual = np.full(len(forecast.outdoor_temp_c), USUAL_HUMIDITY_PERCENT)
    return usual if forecast.humidity_percent is None else forecast.humidity_percent


def frost(outdoor_c: Floats, humidity_percent: Floats, modulation: Floats) -> Floats:
    """(steps, modulations): 1 at full speed, 2 °C and the usual humidity."""
    air_c, moisture = np.clip(outdoor_c, -60, 60)[:, None], np.clip(humidity_percent, 0, 100)[:, None]
    return np.asarray(_excess_hpa(air_c, moisture, modulation) / _WORST_HPA)
