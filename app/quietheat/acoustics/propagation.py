"""From a datasheet's sound power to the sound pressure at the listener.

    L_p = L_WA + 10 lg(Q / (4π r²)) − A_b

Q doubles with each reflecting surface near the unit, the ground included, and A_b is what a barrier takes
off. Expect ±3 dB with a clear view; a flat allowance for a barrier can be wrong by 10 dB.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from quietheat.errors import InputError

BARRIERS_DB: Mapping[str, float] = {
    "none": 0.0,
    "fence-partial": 2.5,
    "fence": 5.0,
    "wall-partial": 5.0,
    "wall": 10.0,
}
"""The allowances of MCS 020 a). A wall is masonry or a solid fence of 18 mm or more, and a fence is a thinner
solid one; "partial" leaves part of the unit in view. Hedges count for nothing, and nor does a barrier
with gaps, or one that ends less than 1 m past either edge of the unit."""

USUAL_SPAN_DB = 10.0
"""From minimum to maximum speed, when the datasheet does not say. Whole units span about 8 to 15 dB."""
USUAL_ABOVE_LABEL_DB = 6.0
"""From the energy label's rating point to the maximum, when the datasheet does not say: 3 to 10 dB."""


@dataclass(frozen=True)
class Placement:
    """Where the unit stands: the straight distance to the listener, the walls that count, and any screening."""

    distance_m: float
    walls: int = 0
    barrier_db: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.distance_m < math.inf:
            raise InputError(f"the distance to the listener must be above 0 m, not {self.distance_m:g}")
        if self.walls not in (0, 1, 2):
            raise InputError(
                f"walls beside the unit must be 0, 1 or 2 (a corner), not {self.walls}: "
                "the formula does not hold for an enclosed unit, and MCS 020 fails it"
            )
        if not 0 <= self.barrier_db <= 25:
            raise InputError(f"a barrier takes off between 0 and 25 dB, not {self.barrier_db:g}")

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.distance_m < 1:
            return ("under 1 m the unit is no point source, and the calculated level is unreliable",)
        return ()

    def pressure_dba(self, sound_power_dba: float) -> float:
        """The level at the listener, re 20 µPa, of a sound power re 1 pW."""
        directivity = 2 ** (self.walls + 1)
        spreading_db = 10 * math.log10(directivity / (4 * math.pi)) - 20 * math.log10(self.distance_m)
        return sound_power_dba + spreading_db - self.barrier_db


def sound_curve_dba(
    placement: Placement, max_power_dba: float, min_modulation: float, min_power_dba: float | None = None
) -> list[tuple[float, float]]:
    """[modulation, level at the listener] points over the running range, from the datasheet's sound powers.

    The curve starts at the minimum speed. Below it the unit is off, so there is no quiet ramp up from 0 dB
    for an optimiser to exploit. A unit with `min_modulation` 1 is on or off, and has one point. Levels stop
    at 0 dB, the threshold of hearing.
    """
    if min_power_dba is None:
        min_power_dba = max_power_dba - USUAL_SPAN_DB
    if not 20 <= max_power_dba <= 110:
        raise InputError(f"a heat pump's sound power is between 20 and 110 dB(A), not {max_power_dba:g}")
    if not 0 < min_power_dba <= max_power_dba:
        raise InputError(
            f"the sound power at minimum speed ({min_power_dba:g} dB) must be above 0 "
            f"and at most that at full speed ({max_power_dba:g} dB)"
        )
    if not 0 < min_modulation <= 1:
        raise InputError(f"the minimum modulation must be above 0 and at most 1, not {min_modulation:g}")
    powers_dba = {min_modulation: min_power_dba} | {1.0: max_power_dba}
    return [(modulation, max(placement.pressure_dba(dba), 0.0)) for modulation, dba in powers_dba.items()]
