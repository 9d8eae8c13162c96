"""What a fit minimises: the errors of predictions from many rows, from one step to a day ahead.

One-step errors alone give models that drift. Day-ahead errors alone leave the first hours loose, and those
are what a controller at its comfort bound lives on. So each look-ahead is weighed by its own typical error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from quietheat.building.prepare import FitLog
from quietheat.building.series import bridged
from quietheat.errors import ModelError
from quietheat.units import Bools, Floats, Ints

_AHEAD_HOURS = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24)
_BURN_IN_HOURS = 6.0
_MAX_ORIGINS, _LEAST_ORIGINS = 500, 80  # shared among the zones, to bound the time
# Overlapping predictions share their errors: against a prior, a day counts as this many observations.
_OBSERVATIONS_A_DAY = 8.0
# No look-ahead is trusted beyond this share of the day-ahead error, nor beyond a millikelvin.
_ERROR_FLOOR_SHARE = 0.3
_ERROR_FLOOR_K = 1e-3


@dataclass(frozen=True, eq=False)
class Windows:
    """The stretches of a log, joined end to end, and the predictions to be made in them."""

    rows: Ints
    """The log's row for each row here."""
    stretches: tuple[tuple[int, int], ...]
    indoor_c: Floats
    """With gaps bridged. A prediction starts at a true reading, so it never sees a later one."""
    command: Floats
    outdoor_c: Floats
    solar_w_m2: Floats
    origins: Ints
    ahead: Ints
    """Look-aheads in steps, (H,)."""
    targets: Ints
    """origins + ahead, (O, H), kept within the arrays."""
    scored: Bools
    """Whether there is a reading at each target, (O, H, n)."""
    step_minutes: float
    resolution_k: float
    """The smallest difference between two readings: how coarse the sensor is."""

    def error_k(self, errors: Floats) -> Floats:
        """Mean absolute error at each look-ahead, (H,), from errors (O, H, n)."""
        counts = np.maximum(self.scored.sum(axis=(0, 2)), 1)
        return np.asarray(np.where(self.scored, np.abs(errors), 0).sum(axis=(0, 2)) / counts)

    def score(self, errors: Floats) -> float:
        """One figure in K by which fits to the same windows compare: the geometric mean over look-aheads."""
        return float(np.exp(np.log(self._scale_k(errors)).mean()))

    def minimise(
        self,
        errors_of: Callable[[Floats], Floats],
        penalties_of: Callable[[Floats], Floats],
        start: Floats,
        rounds: tuple[int, ...],
    ) -> Floats:
        """The parameters with the least weighted errors and penalties, the latter in standard deviations.

        Each round weighs the look-aheads afresh and takes up to that many steps. Errors beyond the typical
        count by their size, not its square, so that an open window does not bend the model.
        """
        days = len(self.rows) * self.step_minutes / 1440
        weight = np.sqrt(_OBSERVATIONS_A_DAY * days * self.scored.shape[2] / self.scored.sum())

        def residuals(parameters: Floats, scale_k: Floats) -> Floats:
            sizes = (_bounded(errors_of(parameters)) / scale_k[:, None])[self.scored]
            softened = sizes * np.sqrt(2 / (1 + np.sqrt(1 + sizes**2)))
            return np.concatenate([weight * softened, penalties_of(parameters)])

        with np.errstate(all="ignore"):
            for steps in rounds:
                scale_k = self._scale_k(errors_of(start))
                start = least_squares(residuals, start, args=(scale_k,), max_nfev=steps, ftol=3e-4).x
        return start

    def _scale_k(self, errors: Floats) -> Floats:
        typical_k = self.error_k(_bounded(errors))
        return np.asarray(typical_k + _ERROR_FLOOR_SHARE * typical_k.max() + _ERROR_FLOOR_K)


def _bounded(errors: Floats) -> Floats:
    """A trial step may be unstable; it must come out as bad, not as NaN."""
    return np.fmax(np.fmin(errors, 1e6), -1e6)


def windows_of(data: FitLog, lags: int = 1, further_hours: tuple[float, ...] = ()) -> Windows:
    """Predictions about every hour, each with at least `lags` rows of its stretch before it."""
    log, lengths = data.log, [stop - start for start, stop in data.stretches]
    rows, stops = np.flatnonzero(data.usable), np.cumsum(lengths)
    starts = stops - lengths
    seen = np.isfinite(log.indoor_temp_c[rows])
    age = np.arange(len(rows)) - np.repeat(starts, lengths)
    origins = np.flatnonzero(seen.all(axis=1) & (age >= max(log.rows_in(_BURN_IN_HOURS), lags)))
    count = min(len(origins), len(rows) // log.rows_in(1), max(_MAX_ORIGINS // log.zones, _LEAST_ORIGINS))
    origins = origins[np.linspace(0, len(origins) - 1, count).astype(int)]
    ahead = np.unique([log.rows_in(hours) for hours in (*_AHEAD_HOURS, *further_hours)])
    inside = origins[:, None] + ahead < np.repeat(stops, lengths)[origins, None]
    targets = np.minimum(origins[:, None] + ahead, len(rows) - 1)
    scored = inside[:, :, None] & seen[targets]
    if scored.sum() < 10:
        raise ModelError("the log has too few indoor temperatures to fit a model of this order to")
    indoor_c = [bridged(log.indoor_temp_c[start:stop], len(log)) for start, stop in data.stretches]
    return Windows(
        rows=rows,
        stretches=tuple(zip(starts.tolist(), stops.tolist(), strict=True)),
        indoor_c=np.nan_to_num(np.vstack(indoor_c), nan=float(np.nanmean(log.indoor_temp_c))),
        command=data.command[rows],
        outdoor_c=log.outdoor_temp_c[rows],
        solar_w_m2=np.zeros(len(rows)) if log.solar_w_m2 is None else log.solar_w_m2[rows],
        origins=origins,
        ahead=ahead,
        targets=targets,
        scored=scored,
        step_minutes=log.step_minutes,
        resolution_k=float(min(np.diff(np.unique(log.indoor_temp_c[rows][seen].round(6))), default=0.0)),
    )
