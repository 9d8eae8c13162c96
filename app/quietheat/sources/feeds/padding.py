"""The end of a forecast that its source filled with a stand-in, because the real values are not out yet.

Only a series that would be believed needs this. A street or a comfort bound of 0 is implausible anyway. No sun, no
spare solar power and no hot water drawn are real values, and the careful ones to plan with.
"""

import math
from dataclasses import dataclass

import numpy as np

from quietheat.units import HOUR_S, Floats


@dataclass(frozen=True)
class Padding:
    stand_ins: tuple[float, ...] = (0,)
    least_s: float = HOUR_S
    """A shorter tail may be real, as may a single value."""
    drift: float = 0.0
    """A series that comes this near to the stand-in by itself may really stay there..."""
    drift_s: float = math.inf
    """...but not for this long."""

    def start(self, values: Floats, step_s: float) -> int:
        """The index from which the series is padding; its length if none is. A flat series has none."""
        known = np.flatnonzero(~np.isnan(values))
        if not known.size or (last := values[known[-1]]) not in self.stand_ins:
            return len(values)
        real = known[values[known] != last]
        if not real.size:
            return len(values)
        tail = known[known > real[-1]]
        least_s = self.drift_s if abs(values[real[-1]] - last) <= self.drift else self.least_s
        return int(tail[0]) if tail.size > 1 and tail.size * step_s >= least_s else len(values)

    def removed(self, values: Floats, step_s: float) -> Floats:
        """With NaN in its place."""
        return np.where(np.arange(len(values)) < self.start(values, step_s), values, np.nan)


OF_PRICES = Padding(stand_ins=(0, -1, -99, 999, -999, 9999, -9999))
# Thawing snow holds the air near 0 °C for hours, and many forecasts give whole degrees.
OF_TEMPERATURES = Padding(drift=3.0, drift_s=12 * HOUR_S)
OF_HUMIDITY = Padding()
