"""Nights before quietheat against nights under it, at like outdoor temperature.

Only nights that have a night of the other group at about their temperature count. Each is then brought to one
temperature t₀ along a slope that is fitted within the groups, as in an analysis of covariance:

    adjusted = value − slope · (t − t₀)
    variance of the difference = (s₁²/n₁ + s₂²/n₂ + (t̄₂ − t̄₁)² · variance of the slope) · (1 + ρ) / (1 − ρ)

ρ is the correlation of one night's residual with the next. Levels are adjusted in decibels, and averaged as energies.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import stats

from quietheat.acoustics.levels import energy, level_dba
from quietheat.evidence.nights import NEARLY_ALL, Night
from quietheat.units import Floats

Outcome = Literal["quieter", "louder", "no_difference", "too_few_nights", "unlike_weather"]

LEAST_NIGHTS = 5
LIKE_K = 1.5
CONFIDENCE = 0.95
# Sun, wind and habits last for days, and a fortnight is too short to show that reliably.
_CORRELATION_RANGE = (0.2, 0.6)
# Two sunshines that differ by more than this heat a house differently: about a winter's day against a spring one.
_LIKE_W_M2 = 40.0
_DB_PER_NEPER = 10 / np.log(10)


@dataclass(frozen=True)
class Change:
    before: float
    after: float
    error: float
    """Half the width of the confidence interval of the difference."""
    least: float
    """The smallest difference that is worth a word."""

    @property
    def difference(self) -> float:
        return 0.0 if self.after == self.before else self.after - self.before

    @property
    def clear(self) -> bool:
        return abs(self.difference) > max(self.error, self.least)


@dataclass(frozen=True)
class _Measure:
    of: Callable[[Night], float]
    least: float
    is_level: bool = False


@dataclass(frozen=True)
class Comparison:
    outcome: Outcome
    before: Sequence[Night]
    """Like `after`: all that can be used."""
    after: Sequence[Night]
    like_before: Sequence[Night]
    like_after: Sequence[Night]
    left_out: int
    """Nights that are unfinished, known too little or only planned, or in which the unit did not heat."""
    changes: dict[str, Change] = field(default_factory=dict)
    """By the name of a night's figure."""

    @property
    def outdoor_c(self) -> float:
        return float(np.mean([night.day_outdoor_c for night in (*self.like_before, *self.like_after)]))

    @property
    def unlike_sun(self) -> bool:
        suns = [[night.day_solar_w_m2 for night in group] for group in (self.like_before, self.like_after)]
        known = [np.nanmean(sun) for sun in suns if np.isfinite(sun).any()]
        return len(known) == 2 and bool(abs(known[0] - known[1]) > _LIKE_W_M2)


def usable(night: Night) -> bool:
    known = night.sound == "calculated" and night.coverage >= NEARLY_ALL and np.isfinite(night.day_outdoor_c)
    return bool(known and night.finished and night.heating)


def split_and_compare(
    earlier: Sequence[Night], later: Sequence[Night], *, by_date: bool = False
) -> tuple[Comparison, int]:
    """By who was in control, and the count of the nights in neither period. A pause is as before quietheat.

    With `by_date`, the two lists are those periods, so that nights of unknown control count too.
    """
    unsaid = ["unknown"] * by_date
    before = [
        night for night in earlier if night.finished and night.control in ("advisory", "paused", *unsaid)
    ]
    after = [night for night in later if night.finished and night.control in ("quietheat", *unsaid)]
    whole = {night.start_s for night in (*earlier, *later) if night.finished}
    return compare(before, after), len(whole - {night.start_s for night in (*before, *after)})


def compare(before: Sequence[Night], after: Sequence[Night]) -> Comparison:
    groups = [[night for night in group if usable(night)] for group in (before, after)]
    left_out = len(before) + len(after) - sum(map(len, groups))
    like = [
        [
            night
            for night in own
            if any(abs(night.day_outdoor_c - each.day_outdoor_c) <= LIKE_K for each in other)
        ]
        for own, other in (groups, groups[::-1])
    ]
    if min(map(len, like)) < LEAST_NIGHTS:
        lack: Outcome = "too_few_nights" if min(map(len, groups)) < LEAST_NIGHTS else "unlike_weather"
        return Comparison(lack, groups[0], groups[1], like[0], like[1], left_out)
    found = {name: _change(like, measure) for name, measure in _measures([*like[0], *like[1]]).items()}
    changes = {name: change for name, change in found.items() if change}
    level = changes["level_dba"]
    outcome: Outcome = "no_difference" if not level.clear else "quieter" if level.difference < 0 else "louder"
    return Comparison(outcome, groups[0], groups[1], like[0], like[1], left_out, changes)


def _measures(nights: Sequence[Night]) -> dict[str, _Measure]:
    """Each day's bill is brought to the mean price of all days, which keeps what its timing gained."""
    prices = [night.day_price_per_kwh for night in nights if night.day_price_per_kwh > 0]

    def bill(night: Night) -> float:
        priced = night.metered and night.day_price_per_kwh > 0
        return night.day_bill * float(np.mean(prices)) / night.day_price_per_kwh if priced else np.nan

    return {
        "level_dba": _Measure(lambda night: night.level_dba, 0.5, is_level=True),
        "loudest_dba": _Measure(lambda night: night.loudest_dba, 0.5, is_level=True),
        "silence_hours": _Measure(lambda night: night.silence_hours, 0.25),
        "bedtime_silence_hours": _Measure(lambda night: night.bedtime_silence_hours, 0.25),
        "starts": _Measure(lambda night: night.starts, 0.25),
        "microphone_dba": _Measure(lambda night: night.microphone_dba, 0.5, is_level=True),
        "day_energy_kwh": _Measure(lambda night: night.day_energy_kwh if night.metered else np.nan, 0.1),
        "day_bill": _Measure(bill, 0.02),
    }


def _change(groups: Sequence[Sequence[Night]], measure: _Measure) -> Change | None:
    """None if too few nights have this figure."""
    pairs = [np.array([(night.day_outdoor_c, measure.of(night)) for night in group]) for group in groups]
    pairs = [each[~np.isnan(each[:, 1])] for each in pairs]
    if min(map(len, pairs)) < LEAST_NIGHTS:
        return None
    slope, slope_variance = _slope([each[np.isfinite(each[:, 1])] for each in pairs])
    middle_c = np.concatenate(pairs)[:, 0].mean()
    adjusted = [each[:, 1] - slope * (each[:, 0] - middle_c) for each in pairs]
    if measure.is_level:
        means = [float(level_dba(energy(each).mean())) for each in adjusted]
        residuals = [
            _DB_PER_NEPER * (energy(each - mean) - 1) if np.isfinite(mean) else np.zeros(len(each))
            for each, mean in zip(adjusted, means, strict=True)
        ]
    else:
        means = [float(each.mean()) for each in adjusted]
        residuals = [each - mean for each, mean in zip(adjusted, means, strict=True)]
        # None of these figures can be negative, unless the values themselves are.
        means = [
            max(mean, min(float(each[:, 1].min()), 0.0)) for mean, each in zip(means, pairs, strict=True)
        ]
    apart_k = pairs[1][:, 0].mean() - pairs[0][:, 0].mean()
    return Change(means[0], means[1], _error(residuals, apart_k**2 * slope_variance), measure.least)


def _slope(pairs: Sequence[Floats]) -> tuple[float, float]:
    """Within the groups of (temperature, value), and its variance."""
    centred = np.concatenate([np.zeros((0, 2)), *(each - each.mean(axis=0) for each in pairs if len(each))])
    spread = float(centred[:, 0] @ centred[:, 0])
    if spread < 1e-6 or len(centred) <= len(pairs) + 1:
        return 0.0, 0.0
    slope = float(centred[:, 0] @ centred[:, 1]) / spread
    return slope, float(np.sum((centred[:, 1] - slope * centred[:, 0]) ** 2)) / (
        len(centred) - len(pairs) - 1
    ) / spread


def _error(residuals: Sequence[Floats], more_variance: float = 0.0) -> float:
    """Half the confidence interval of a sum of the groups' means, with Welch's degrees of freedom."""
    counts = np.array([len(each) for each in residuals])
    variances = np.array([each @ each for each in residuals]) / (counts - 1) / counts
    if variances.sum() < 1e-12:
        return 0.0
    found = sum(each[1:] @ each[:-1] for each in residuals) / sum(each @ each for each in residuals)
    # Kendall's correction for the bias of a short series.
    correlation = np.clip(found + (1 + 3 * found) / counts.mean(), *_CORRELATION_RANGE)
    freedom = variances.sum() ** 2 / np.sum(variances**2 / (counts - 1))
    variance = (variances.sum() + more_variance) * (1 + correlation) / (1 - correlation)
    return float(stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * np.sqrt(variance))
