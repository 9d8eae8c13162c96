"""Heat or electrical power of a running unit, against modulation u and outdoor temperature.

    value(u, outdoor) = kw[0] + (interpolate(u, modulation, kw) − kw[0]) · (1 + per_k · (outdoor − 7 °C))

kw[0] is the fixed part: fan, pump and the compressor's losses. The rest follows the refrigerant's mass flow,
which grows with the evaporating temperature. Warmer water scales the whole by exp(per_flow_k · (flow − flow_c)).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quietheat.units import Floats

RATING_OUTDOOR_C = 7.0
"""The air temperature at which EN 14511 rates a unit."""

# However far the weather is from the log's, the map stays positive and rising.
_OUTDOOR_RANGE_C = (-25.0, 20.0)
_FACTOR_RANGE = (0.3, 1.7)
FLOW_RANGE_C = (20.0, 75.0)
PER_FLOW_K_RANGE = (-0.05, 0.05)


def outdoor_factor(per_k: float, outdoor_c: ArrayLike) -> Floats:
    """The variable part of a map, relative to its value at the rating temperature."""
    above_k = np.clip(np.asarray(outdoor_c, dtype=float), *_OUTDOOR_RANGE_C) - RATING_OUTDOOR_C
    return np.asarray(np.clip(1 + per_k * above_k, *_FACTOR_RANGE))


@dataclass(frozen=True)
class UnitMap:
    """Values in kW at 7 °C outdoors, at modulations that run from 0 to 1."""

    modulation: tuple[float, ...]
    kw: tuple[float, ...]
    per_k: float = 0.0
    per_flow_k: float = 0.0
    flow_c: float = 35.0
    """The flow temperature that the values hold at."""

    def flow_factor(self, flow_c: ArrayLike) -> Floats:
        """The value at this flow temperature, relative to that at the map's own."""
        return np.asarray(np.exp(self.per_flow_k * (np.clip(flow_c, *FLOW_RANGE_C) - self.flow_c)))

    def running(self, modulation: ArrayLike, outdoor_c: ArrayLike) -> Floats:
        """In kW while the unit runs at the map's own flow temperature; modulation 0 gives the fixed part."""
        variable = np.interp(np.asarray(modulation, dtype=float), self.modulation, self.kw) - self.kw[0]
        return np.asarray(self.kw[0] + variable * outdoor_factor(self.per_k, outdoor_c))
