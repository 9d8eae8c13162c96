"""Whether a fit is good, weak or unusable, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quietheat.building.checks import doubt_of_cop, doubt_of_heat_loss, doubt_of_size
from quietheat.building.forecast import Prediction
from quietheat.building.log import Log
from quietheat.building.prepare import FitLog, varies
from quietheat.building.templates import USUAL_COP
from quietheat.runs import runs
from quietheat.units import Floats

Grade = Literal["good", "weak", "unusable"]

# As shares of the error of "no change". Sound fits to the public logs of docs/results.md score 0.17 to 0.65.
_HARDLY_BETTER, _NEEDS_SUN = 0.8, 0.5
# Half a step of a coarse room sensor; and half of a usual comfort band.
_SMALL_ERROR_K, _LARGE_ERROR_K = 0.25, 1.5
_NOTABLE_ERROR_K = 0.5
# Of the error from the fitted days to the unseen ones. It doubles at most on those logs.
_MOST_GROWTH = 4
_LEAST_DAYS, _AMPLE_DAYS = 6, 14
# Sound fits to those logs need 1.1 to 1.7 times the heat that was given: sun and people bring the rest.
_MOST_IMBALANCE, _FREE_HEAT_KW = 2.0, 1.0
# In weather this much colder than the rooms, sun and people cannot bring two thirds of the heat.
_COLD_LIFT_K, _MOST_COLD_IMBALANCE = 10.0, 3.0
_FROZEN_HOURS, _FROZEN_RUNS, _EXPECTED_SWING_K = 12, 6, 1.0
_OUTAGE_HOURS = 24
_CURE = "; --column names the right column, and --units its unit, as in --units power_kw=kW"


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    reasons: tuple[str, ...]
    """What speaks against the fit; for a good one, what speaks for it."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a fit is judged by."""

    recorded: Log
    data: FitLog
    predictions: Sequence[Prediction]
    train_mae_k: float
    test_mae_k: float
    no_change_mae_k: float
    heat_loss_w_per_k: float | None
    given_kw: float | None
    """The mean of what the units gave the house, in the same kind of watts as the heat loss."""


def judge(fit: Evidence) -> Verdict:
    """A model that is hardly better than none is unusable if something else is wrong too."""
    error_k, plain_k = fit.test_mae_k, fit.no_change_mae_k
    loss = fit.heat_loss_w_per_k
    no_house = None if loss is None else doubt_of_heat_loss(loss, fit.data.driven_by)
    meters = (doubt_of_size(fit.recorded, "heat_kw"), doubt_of_size(fit.recorded, "power_kw"))
    faults = [doubt + _CURE for doubt in (no_house, *meters, doubt_of_cop(fit.recorded)) if doubt]
    faults = (faults or _imbalance(fit)) + _frozen_sensor(fit)
    reasons = (*_poor_predictions(error_k, plain_k, fit.train_mae_k), *faults, *_thin_log(fit))
    hardly_better = error_k > _HARDLY_BETTER * plain_k
    if no_house or (error_k > _SMALL_ERROR_K and (error_k >= plain_k or (hardly_better and faults))):
        return Verdict("unusable", reasons)
    if reasons:
        return Verdict("weak", reasons)
    praise = [
        f"on unseen days it is {error_k:.2f} K off a day ahead, where 'no change' is {plain_k:.2f} K off"
    ]
    if fit.data.log.solar_w_m2 is None:
        praise.append("the log has no sun, which mattered little on these days but may in a sunnier season")
    return Verdict("good", tuple(praise))


def _poor_predictions(error_k: float, plain_k: float, trained_k: float) -> list[str]:
    if error_k > _HARDLY_BETTER * plain_k:
        return [
            f"on unseen days the model predicts {'no' if error_k >= plain_k else 'hardly'} better than 'no change' "
            f"({error_k:.2f} K against {plain_k:.2f} K); a log in which the temperature swings more would "
            "identify it better"
        ]
    if error_k > _LARGE_ERROR_K:
        return [
            f"on unseen days the model is {error_k:.2f} K off a day ahead, which is much of a comfort band"
        ]
    if error_k > max(_MOST_GROWTH * trained_k, _NOTABLE_ERROR_K):
        return [
            f"the model is {error_k:.2f} K off on unseen days and {trained_k:.2f} K on the rest: something that the "
            "log does not show has changed, such as a stove, open windows or the sensor's place"
        ]
    return []


def _imbalance(fit: Evidence) -> list[str]:
    """Over days, a house loses what it is given."""
    if fit.heat_loss_w_per_k is None or fit.given_kw is None:
        return []
    log, given_kw = fit.data.log, fit.given_kw
    lift_k = float(np.nanmean((log.indoor_temp_c - log.outdoor_temp_c[:, None])[fit.data.usable]))
    needed_kw = fit.heat_loss_w_per_k * lift_k / 1000
    electrical = fit.data.driven_by == "power_kw"
    free_kw = _FREE_HEAT_KW * log.zones / (USUAL_COP if electrical else 1)
    in_the_cold = needed_kw > _MOST_COLD_IMBALANCE * given_kw or given_kw > _MOST_IMBALANCE * needed_kw
    if needed_kw <= _MOST_IMBALANCE * (given_kw + free_kw) and not (lift_k >= _COLD_LIFT_K and in_the_cold):
        return []
    return [
        f"a heat loss of {fit.heat_loss_w_per_k:.0f} W/K is not this house's: it would have needed {needed_kw:.1f} kW "
        f"on average, where the unit {'drew' if electrical else 'gave'} {given_kw:.1f}. The log may be too steady, "
        "or the house has other heating"
    ]


def _frozen_sensor(fit: Evidence) -> list[str]:
    log, found = fit.data.log, []
    for zone, indoor_c in enumerate(log.indoor_temp_c.T):
        name = "the room sensor" if log.zones == 1 else f"the sensor of zone {zone + 1}"
        read_c = indoor_c[fit.data.usable & np.isfinite(indoor_c)]
        changes_k = np.abs(np.diff(read_c))
        starts = np.append(0, np.flatnonzero(changes_k > 1e-9) + 1)
        rows = np.diff(np.append(starts, len(read_c)))
        hours = rows.max() * log.step_minutes / 60
        if hours >= _FROZEN_HOURS and rows.max() >= _FROZEN_RUNS * np.quantile(rows, 0.9, method="lower"):
            found.append(
                f"{name} looks frozen: it stays at {read_c[starts[rows.argmax()]]:.4g} °C for {hours:.0f} hours, "
                "far longer than it otherwise does; blank those readings"
            )
        elif swing_k := _missed_swing_k(fit, zone, changes_k):
            found.append(
                f"{name} may be frozen: it all but stands still through a day in which the model expects "
                f"a swing of {swing_k:.1f} K"
            )
    return found


def _missed_swing_k(fit: Evidence, zone: int, changes_k: Floats) -> float:
    """The largest swing predicted for a day on which the sensor only flickered in its last digit; else 0."""
    tick_k = float(changes_k[changes_k > 1e-9].min(initial=np.inf))
    swings_k = [0.0]
    for each in fit.predictions:
        read_c = fit.data.log.indoor_temp_c[each.row + 1 :, zone][: len(each.indoor_temp_c)]
        if np.isfinite(read_c).mean() > 0.8 and np.nanmax(read_c) - np.nanmin(read_c) < 1.5 * tick_k:
            swings_k.append(float(np.ptp(each.indoor_temp_c[:, zone])))
    return max(swings_k) if max(swings_k) >= max(_EXPECTED_SWING_K, 4 * tick_k) else 0.0


def _thin_log(fit: Evidence) -> list[str]:
    """What the log lacks, where the fit is likely to suffer from it."""
    data, log, found = fit.data, fit.data.log, []
    if data.days < _LEAST_DAYS:
        found.append(f"{data.days:.1f} days say little about the slow response; two weeks are better")
    unread = np.isnan(log.indoor_temp_c).any(axis=1) & np.isfinite(
        log.outdoor_temp_c + data.command.sum(axis=1)
    )
    inner = [stop - start for start, stop in runs(unread) if start > 0]
    if data.days < _AMPLE_DAYS and (hours := max(inner, default=0) * log.step_minutes / 60) >= _OUTAGE_HOURS:
        found.append(
            f"the room sensor was frozen or gave no reading for {hours:.0f} hours, which leaves {data.days:.1f} days"
        )
    if not varies(log.outdoor_temp_c, 1e-6):
        found.append("the log cannot show what the weather does, since the outdoor temperature never changes")
    tolerated_k = np.clip(_NEEDS_SUN * fit.no_change_mae_k, _SMALL_ERROR_K, _NOTABLE_ERROR_K)
    if log.solar_w_m2 is None and fit.test_mae_k > tolerated_k:
        found.append(
            "the log has no sun, so its warmth is put down to the heating or the weather; add a column solar_w_m2"
        )
    return found
