"""Minutes of a microphone and of the unit beside it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from quietheat.units import Bools, Floats, Ints

MOST_WIND_M_S = 5.0
"""BS 4142's limit for a measurement."""
# A defrost's hiss and the fan's restart outlast it; and two clocks, or a meter's own mean, differ by about a minute.
_AFTER_ERRAND_MINUTES, _SLACK_MINUTES = 3, 1
# A minute's mean speed stands for the whole minute only if the speed moved by less than this.
_STEADY_SPEED = 0.08


@dataclass(frozen=True)
class Minutes:
    """One entry for each minute that has any sample, in order. NaN is unknown."""

    unix_s: Ints
    laeq_db: Floats
    """NaN too if it is only relative."""
    speed: Floats
    hum_hz: Floats
    hum_db: Floats
    errand: Bools
    """Hot water or a defrost."""
    weather: Bools
    """Wind or rain."""

    def __len__(self) -> int:
        return len(self.unix_s)

    @property
    def place(self) -> Ints:
        """Each one's minute on a line whose long gaps are cut to two hours."""
        return np.cumsum(np.minimum(np.diff(self.unix_s, prepend=self.unix_s[:1]) // 60, 120))

    def spread(self, values: Floats) -> Floats:
        """Onto that line."""
        line = np.full(int(self.place.max(initial=-1)) + 1, np.nan)
        line[self.place] = values
        return line

    def plain(self, lowest: float) -> Bools:
        """Where the unit stood or heated the house all minute, at about one speed, in calm and dry weather."""
        speed = self.spread(self.speed)
        moved = (np.abs(np.diff(speed)) > _STEADY_SPEED) | (np.diff(np.sign(speed)) ** 2 > 0)
        unsteady = np.append(moved, False) | np.append(False, moved)
        errand = np.nan_to_num(self.spread(self.errand.astype(float)))
        reach = _AFTER_ERRAND_MINUTES + _SLACK_MINUTES
        near = maximum_filter1d(errand, reach + 1, origin=reach // 2 - _SLACK_MINUTES) > 0
        partly = (self.speed > 0) & (self.speed < lowest * (1 - 2 * _STEADY_SPEED))
        return np.asarray(~((unsteady | near)[self.place] | partly | self.weather | np.isnan(self.speed)))
