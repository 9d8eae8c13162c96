"""The Kalman filter for all that is learned of a unit from call to call: bounded, and deaf to one bad reading."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from quietheat.building.errands import LONGEST_RUN_HOURS
from quietheat.control.learned import Fit
from quietheat.units import STEP_HOURS, Floats

WEEKS_H = 400.0
"""How long what is learned of a unit stays true: settings and seasons change within weeks."""
TANK_RUN_STEPS = round(LONGEST_RUN_HOURS / STEP_HOURS)
"""Outliers must last so long to count, where they may be a run for the tank that nothing reported."""
# The usual three standard deviations.
_OUTLIER_SD = 3.0


class Unknown(NamedTuple):
    """It wanders about its first guess, by ``sd``, and forgets in ``hours``."""

    guess: float
    sd: float
    hours: float
    low: float = -inf
    high: float = inf


@dataclass(frozen=True)
class Filter:
    unknowns: tuple[Unknown, ...]
    reopened_sd: float = 1.0
    """After lasting outliers it is this many times as uncertain as at first."""
    lasting_steps: int = 3
    """So many outliers to one side, with no reading to the other, show that the unit is not of the kind supposed."""

    def first(self) -> Fit:
        guess, sd, *_ = np.transpose(self.unknowns)
        return Fit(mean=guess.tolist(), covariance=np.diag(sd**2).tolist())

    def aged(self, fit: Fit, steps: int) -> Fit:
        """Only what passes within a day returns to its guess. The rest stays, and grows less certain."""
        guess, sd, hours, *_ = np.transpose(self.unknowns)
        kept = np.exp(-steps * STEP_HOURS / hours)
        passing = np.where(hours < 24, kept, 1.0)
        covariance = np.outer(kept, kept) * fit.covariance + np.diag(sd**2 * (1 - kept**2))
        return self._bounded(guess + passing * (fit.mean - guess), covariance, fit.outliers)

    def corrected(self, fit: Fit, terms: Floats, seen: float, seen_sd: float) -> Fit:
        """After a reading of terms · unknowns."""
        covariance, surprise = np.array(fit.covariance), seen - terms @ fit.mean
        most = _OUTLIER_SD * np.sqrt(terms @ covariance @ terms + seen_sd**2)
        side = int(np.sign(surprise))
        outliers = side * bool(abs(surprise) > most) + fit.outliers * (side * fit.outliers > 0)
        if abs(outliers) >= self.lasting_steps:
            covariance, outliers, most = self.reopened_sd**2 * np.array(self.first().covariance), 0, inf
        cross = covariance @ terms
        gain = cross / (terms @ cross + seen_sd**2)
        return self._bounded(
            fit.mean + gain * np.clip(surprise, -most, most), covariance - np.outer(gain, cross), outliers
        )

    def _bounded(self, mean: Floats, covariance: Floats, outliers: int) -> Fit:
        *_, low, high = np.transpose(self.unknowns)
        return Fit(mean=np.clip(mean, low, high).tolist(), covariance=covariance.tolist(), outliers=outliers)
