"""The noise costs h(L_unit, L_street) of Li et al. 2025, one that protects the night, and the named weights.

A cost is a function of two levels and the places where it bends; a new one needs no solver code.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quietheat.acoustics.levels import emergence_db, energy
from quietheat.control.pose.schedule import NIGHT_PENALTY_DB
from quietheat.control.site import Level, NoiseCost
from quietheat.errors import InputError
from quietheat.units import STEPS_PER_DAY, Floats

CostFunction = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class CostTerm:
    of: CostFunction
    """The cost of the unit's level (-inf when off) over the street's, both in dB(A) at the listener."""
    bends_db: tuple[float, ...] = ()
    """Values of L_unit − L_street between which the cost is taken as linear."""
    fine_bends_db: tuple[float, ...] = ()
    """The same, for ``exact``."""
    per_db: float = 1.0
    """About how much the cost grows for each dB over the street, which puts the named weights on one scale."""
    covered: bool = True
    """It depends on the difference of the two levels alone."""


def _ratio(unit_dba: Floats, ambient_dba: Floats) -> Floats:
    return np.maximum(unit_dba, 0.0) / np.maximum(ambient_dba, 1.0)


def _excess(unit_dba: Floats, ambient_dba: Floats) -> Floats:
    return np.maximum(unit_dba - ambient_dba, 0.0)


# Emergence curves by at most 0.058 per dB, so a chord of 1 dB is within 0.008 dB of it, and one of 4 within 0.12.
_EMERGENCE_FINE_DB = (-30, -24, -20, -17, -14, -12, -10, *range(-8, 9), 10, 12, 14, 17, 20, 24, 30)

NOISE_COSTS: dict[NoiseCost, CostTerm] = {
    "ratio": CostTerm(_ratio, per_db=0.1, covered=False),
    "excess": CostTerm(_excess, (0,), (0,)),
    "emergence": CostTerm(emergence_db, (-22, -14, -9, -5, -1.5, 2, 6, 12), _EMERGENCE_FINE_DB),
    "intrusion": CostTerm(_excess, (0,), (0,)),
}


@dataclass(frozen=True)
class _Checked:
    """A caller's function. It sees only a unit that runs, and may take arrays or single levels."""

    function: CostFunction

    def __call__(self, unit_dba: Floats, ambient_dba: Floats) -> Floats:
        unit_dba, ambient_dba = np.broadcast_arrays(unit_dba, ambient_dba)
        cost, running = np.zeros(unit_dba.shape), np.isfinite(unit_dba)
        levels_dba = unit_dba[running], ambient_dba[running]
        try:
            cost[running] = self.function(*levels_dba)
        except (TypeError, ValueError):
            cost[running] = np.vectorize(self.function, otypes=[float])(*levels_dba)
        if len(bad := np.flatnonzero(~np.isfinite(cost))):
            raise InputError(
                f"noise_cost gives {cost.flat[bad[0]]} for a unit at {unit_dba.flat[bad[0]]:.1f} dB(A) in a street "
                f"at {ambient_dba.flat[bad[0]]:.1f}; it must be finite"
            )
        return cost


def own_term(function: CostFunction) -> CostTerm:
    """Nobody knows where it bends, so it is taken as linear over 2 dB, or 1 dB for ``exact``."""
    bends_db = np.arange(-40.0, 61)
    return CostTerm(_Checked(function), tuple(bends_db[::2]), tuple(bends_db), covered=False)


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
# For ``intrusion`` with a weight or a budget: the worth of sound energy beside that of excess.
_ENERGY_SHARE = 0.2
# For a named level, chosen on the population so that ``balanced`` adds about 5 % to the median bill.
_EXCESS_WORTH, _ENERGY_WORTH = 2.8, 2.0
# Exposures: of a unit as loud as the night's street, and of one 12 dB under it, which even a lull then covers.
_HEARD_EXPOSURE, _COVERED_EXPOSURE = 3.0, 0.2
# For a kWh. No tariff is usually under the first, in any currency; the second stands in until one has been seen.
_LEAST_USUAL_PRICE, _EUROPEAN_PRICE = 0.02, 0.25
# A day's prices count as at most this factor from the usual.
_FAR_OFF = 3.0


def usual_price(before: float | None, price_per_kwh: Floats, elapsed_steps: int) -> float:
    """A mean over about a week. A day on which power is free or very dear hardly moves it."""
    today = float(price_per_kwh.mean())
    if before is None:
        return today if today >= _LEAST_USUAL_PRICE else _EUROPEAN_PRICE
    if (
        today >= _LEAST_USUAL_PRICE and not _FAR_OFF**-3 < today / before < _FAR_OFF**3
    ):  # cents for euros, or back
        return today
    near = min(max(today, before / _FAR_OFF), before * _FAR_OFF)
    return before + (near - before) * min(elapsed_steps / (7 * STEPS_PER_DAY), 1)


def level_weight(level: Level, term: CostTerm, usual_price_per_kwh: float, full_power_kw: float) -> float:
    """The η of a named level, in money per hour for each unit of the cost."""
    return LEVEL_SHARES[level] * usual_price_per_kwh * full_power_kw / term.per_db


def energy_share(penalty_db: Floats) -> Floats:
    """For each step, the share in ``intrusion`` = max(L_unit − L_street, 0) + share · 10^((L_unit − L_street) / 10)."""
    return _ENERGY_SHARE * energy(penalty_db)


@dataclass(frozen=True)
class Steady:
    """The units as they would run to hold the house all day."""

    sound_dba: float
    speed: float
    power_share: float
    """Of full power."""


def intrusion_of_level(penalty_db: Floats, street_dba: Floats, steady: Steady) -> tuple[float, Floats]:
    """A factor on a named level's weight, and its ``energy_share``.

    The exposure is the mean of 10^((L_steady + penalty − L_street) / 10). Dividing by it makes a decibel less worth
    about the same share of the bill in any street in which the unit is heard, and in any weather. Energy counts
    only for what the penalty adds, and against the quietest step of the night for all of the night.
    """
    night = penalty_db >= NIGHT_PENALTY_DB
    over_quietest = energy(night * (street_dba - street_dba[night].min(initial=street_dba.max())))
    exposure = float((over_quietest * energy(steady.sound_dba + penalty_db - street_dba)).mean())
    factor = _EXCESS_WORTH * steady.power_share / (1 + exposure / _HEARD_EXPOSURE)
    worth = _ENERGY_WORTH * steady.speed * exposure / (exposure**2 + _COVERED_EXPOSURE**2)
    return factor, worth / factor * over_quietest * (energy(penalty_db) - 1)
