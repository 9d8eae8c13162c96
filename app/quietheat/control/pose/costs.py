"""The noise costs h(L_unit, L_street) of Li et al. 2025, and the named weights.

A cost is a function of two levels and the places where it bends; a new one needs no solver code.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quietheat.acoustics.levels import emergence_db, energy
from quietheat.control.site import Level, NoiseCost
from quietheat.units import Floats


@dataclass(frozen=True)
class CostTerm:
    of: Callable[[Floats, Floats], Floats]
    """The cost of the unit's level (-inf when off) over the street's, both in dB(A) at the listener."""
    bends_db: tuple[float, ...] = ()
    """Values of L_unit − L_street between which the cost is taken as linear."""
    fine_bends_db: tuple[float, ...] = ()
    """The same, for ``exact``."""
    per_db: float = 1.0
    """About how much the cost grows for each dB over the street, which puts the named weights on one scale."""


def _ratio(unit_dba: Floats, ambient_dba: Floats) -> Floats:
    return np.maximum(unit_dba, 0.0) / np.maximum(ambient_dba, 1.0)


def _excess(unit_dba: Floats, ambient_dba: Floats) -> Floats:
    return np.maximum(unit_dba - ambient_dba, 0.0)


# Emergence curves by at most 0.058 per dB, so a chord of 1 dB is within 0.008 dB of it, and one of 4 within 0.12.
_EMERGENCE_FINE_DB = (-30, -24, -20, -17, -14, -12, -10, *range(-8, 9), 10, 12, 14, 17, 20, 24, 30)

NOISE_COSTS: dict[NoiseCost, CostTerm] = {
    "ratio": CostTerm(_ratio, per_db=0.1),
    "excess": CostTerm(_excess, (0,), (0,)),
    "emergence": CostTerm(emergence_db, (-22, -14, -9, -5, -1.5, 2, 6, 12), _EMERGENCE_FINE_DB),
    "intrusion": CostTerm(_excess, (0,), (0,)),
}

# An hour at 1 dB over the street costs this share of an hour at full power, so the names mean the same in
# any currency and for any size of unit.
LEVEL_SHARES: dict[Level, float] = {
    "cheapest": 0.0,
    "thrifty": 0.04,
    "balanced": 0.15,
    "quiet": 0.4,
    "quietest": 1.5,
}
DEFAULT_LEVEL: Level = "balanced"


def level_weight(level: Level, cost: NoiseCost, price_per_kwh: Floats, full_power_kw: float) -> float:
    """The η of a named level, in money per hour for each unit of the cost."""
    typical_price_per_kwh = max(float(np.abs(price_per_kwh).mean()), 1e-3)
    return LEVEL_SHARES[level] * typical_price_per_kwh * full_power_kw / NOISE_COSTS[cost].per_db


TUNE = {"S": 0.65}


def intrusion(usual_dba: float, ambient_dba: Floats, penalty_db: Floats, named: bool) -> tuple[Floats, float]:
    exposure = float(energy(usual_dba + penalty_db - ambient_dba).mean())
    if not named:
        return 0.1 * energy(penalty_db), 1.0
    fade = 1.6 / (1 + exposure / 3)
    return TUNE["S"] * exposure / (exposure**2 + 4) / fade * energy(penalty_db), fade
