"""The water that a unit heats the house with: how warm it must be to carry a given heat.

With heat[k] the mean kW into the house over step k, and index k of a temperature the end of that step:

    stored[k] = keep · stored[k−1] + (1 − keep) · slow_k_per_kw · heat[k]
    flow[k]   = room[k] + offset_k + stored[k] + fast_k_per_kw · heat[k]

`stored` is the lead of the floor or the radiators over the room, which builds up with the time constant `hours`.
"""

from dataclasses import dataclass
from functools import cached_property
from math import exp

import numpy as np

from quietheat.building.linear import recur
from quietheat.units import STEP_HOURS, Floats

MOST_K_PER_KW = 500.0
HOURS_RANGE = (0.05, 48.0)
OFFSET_RANGE_K = (-10.0, 30.0)


@dataclass(frozen=True)
class Water:
    fast_k_per_kw: float
    slow_k_per_kw: float
    hours: float
    offset_k: float = 0.0

    @cached_property
    def keep(self) -> float:
        return exp(-STEP_HOURS / self.hours)

    @property
    def step_k_per_kw(self) -> float:
        """What a kW more in a step adds to the flow temperature at that step's end."""
        return self.fast_k_per_kw + (1 - self.keep) * self.slow_k_per_kw

    @property
    def steady_k_per_kw(self) -> float:
        return self.fast_k_per_kw + self.slow_k_per_kw

    def stored_after_k(self, stored_k: float, heat_kw: float, steps: int = 1) -> float:
        """After so many steps of this heat."""
        settled_k = self.slow_k_per_kw * heat_kw
        return settled_k + self.keep**steps * (stored_k - settled_k)

    def leads_k(self, heat_kw: Floats, step_hours: float) -> Floats:
        """The flow's lead over the room at the end of each step, after a past like the first hours."""
        keep = exp(-step_hours / self.hours)
        before_kw = heat_kw[: max(round(2 * self.hours / step_hours), 1)].mean(keepdims=True)
        lagged_kw = recur(np.array([[keep]]), before_kw, (1 - keep) * heat_kw[:, None])[1:, 0]
        return np.asarray(self.offset_k + self.slow_k_per_kw * lagged_kw + self.fast_k_per_kw * heat_kw)
