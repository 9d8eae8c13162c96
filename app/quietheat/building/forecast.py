"""Running a model along a log: filling in blank temperatures, and scoring predictions."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from quietheat.building.drive import corrections, drive_of
from quietheat.building.errands import space_heating
from quietheat.building.log import Log
from quietheat.building.model import BuildingModel
from quietheat.building.observer import Observer
from quietheat.building.prepare import LONGEST_GAP_HOURS
from quietheat.building.series import held
from quietheat.errors import ModelError
from quietheat.runs import runs
from quietheat.units import Floats

# The filter has forgotten what lies further back than this.
_MEMORY_HOURS = 30 * 24.0
_RUN_AWAY_K = 1e4

Inputs = tuple[Floats, Floats, Floats]
"""Drive (T, m), outdoor temperature (T,) and sun (T,)."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """Temperatures (H, n) for the rows after `row`, from the readings up to and including it."""

    row: int
    indoor_temp_c: Floats


def fill_blanks(model: BuildingModel, log: Log) -> tuple[Floats, list[str]]:
    """The indoor temperatures with each blank predicted from the readings before it, and warnings."""
    log = space_heating(log)
    columns = _input_columns(model, log)
    warnings = [
        f"{name} is missing in {count} rows; the value before stands in"
        for name, values in columns.items()
        if (count := np.isnan(values[:-1]).reshape(len(log) - 1, -1).any(axis=1).sum())
    ]
    if model.uses_sun and "solar_w_m2" not in columns:
        warnings.append("the model uses solar_w_m2, which the log lacks; no sun is assumed")
    blank = np.isnan(log.indoor_temp_c)
    if blank.all():
        raise ModelError("indoor_temp_c holds no reading to predict from")
    if blank[0].all():
        warnings.append(f"the first {np.argmin(blank.all(axis=1))} rows have no reading before them")
    filled = log.indoor_temp_c.copy()
    if blank.any():
        first, last = np.flatnonzero(blank.any(axis=1))[[0, -1]].tolist()
        rows = slice(max(first - log.rows_in(_MEMORY_HOURS), 0), last + 1)
        drive, outdoor_c, sun = (values[rows] for values in _inputs(model, log))
        restarts = {row - rows.start for row in _restarts(model, log)}
        with np.errstate(all="ignore"):
            needed = log.rows(rows.start, rows.stop)
            predicted, _ = _track(_observer(model, log), needed, (drive, outdoor_c, sun), restarts, ())
        filled[rows] = np.where(blank[rows], predicted, filled[rows])
        if not np.all(np.abs(filled[np.argmin(blank.all(axis=1)) :]) < _RUN_AWAY_K):
            raise ModelError(
                "the predictions run away: the model is unstable, or is an ARX model fed sparse readings"
            )
    return filled, warnings


def predictions(
    model: BuildingModel,
    log: Log,
    stretches: Iterable[tuple[int, int]],
    rows: Collection[int],
    hours: float = 24.0,
    metered: bool = False,
) -> list[Prediction]:
    """Predictions from each of those rows, as far as its stretch goes. The inputs are taken as known.

    With `metered`, a heat map gives way to the logged heat.
    """
    observer, found = _observer(model, log), []
    for start, stop in stretches:
        origins = {row - start for row in rows if start <= row < stop - 1}
        if not origins:
            continue
        part = log.rows(start, stop)
        inputs = _inputs(model, part, metered)
        with np.errstate(all="ignore"):
            _, states = _track(observer, part.rows(0, max(origins) + 1), inputs, (), origins)
            for row, state in states.items():
                ahead = slice(row, min(row + log.rows_in(hours), len(part) - 1))
                drive, outdoor_c, sun = (values[ahead] for values in inputs)
                path = observer.system.simulate(state, drive, outdoor_c, sun * observer.sun_factor(state))
                found.append(Prediction(start + row, path))
    return found


def origins(log: Log, stretches: Iterable[tuple[int, int]], first: int, every_hours: float) -> list[int]:
    """Rows from `first` on at which to start day-ahead predictions: each has a reading and some past.

    Those with a whole day left in their stretch are taken, if there are any.
    """
    read = np.flatnonzero(np.isfinite(log.indoor_temp_c).all(axis=1))
    whole, cut = [], []
    for start, stop in stretches:
        wanted = np.arange(max(first, start + log.rows_in(6)), stop, log.rows_in(every_hours))
        for row in np.unique(np.append(read, stop)[np.searchsorted(read, wanted)]).tolist():
            if row + log.rows_in(24) < stop:
                whole.append(row)
            elif row + 1 < stop:
                cut.append(row)
    return whole or cut


def mae_k(log: Log, found: Iterable[Prediction]) -> float:
    """Mean absolute error over every predicted reading; infinite if there is none, or a run-away."""
    errors = [np.empty(0)]
    for each in found:
        measured = log.indoor_temp_c[each.row + 1 : each.row + 1 + len(each.indoor_temp_c)]
        errors.append(np.abs(each.indoor_temp_c - measured)[np.isfinite(measured)])
    joined = np.concatenate(errors)
    return float(joined.mean()) if len(joined) and np.all(joined < _RUN_AWAY_K) else np.inf


def no_change(log: Log, found: Iterable[Prediction]) -> list[Prediction]:
    """For the same rows, the guess that the temperature stays as it is."""
    return [
        Prediction(each.row, np.broadcast_to(log.indoor_temp_c[each.row], each.indoor_temp_c.shape))
        for each in found
    ]


def open_loop_mae_k(model: BuildingModel, log: Log, warm_up_hours: float = 1.0) -> float:
    """Error of one prediction through the whole log, given only the readings of its first hour."""
    first = int(np.argmax(np.isfinite(log.indoor_temp_c).all(axis=1))) + log.rows_in(warm_up_hours)
    hours = len(log) * log.step_minutes / 60
    return mae_k(log, predictions(model, log, [(0, len(log))], [first], hours))


def _observer(model: BuildingModel, log: Log) -> Observer:
    return Observer(model, exact=model.kind == "arx", step_minutes=log.step_minutes)


def _input_columns(model: BuildingModel, log: Log) -> dict[str, Floats]:
    command = log.column(model.driven_by)
    if command is None:
        raise ModelError(f"the model is driven by {model.driven_by}, which the log lacks")
    if (log.zones, command.shape[1]) != (model.zones, model.units):
        raise ModelError(
            f"the model has {model.zones} zone(s) and {model.units} unit(s), but the log has "
            f"{log.zones} of indoor_temp_c and {command.shape[1]} of {model.driven_by}"
        )
    columns = {model.driven_by: command, "outdoor_temp_c": log.outdoor_temp_c}
    for name, values in columns.items():
        if not np.isfinite(values).any(axis=0).all():
            raise ModelError(f"{name} holds no value in the log")
    if model.uses_sun and log.solar_w_m2 is not None and np.isfinite(log.solar_w_m2).any():
        columns["solar_w_m2"] = log.solar_w_m2
    return columns


def _inputs(model: BuildingModel, log: Log, metered: bool = False) -> Inputs:
    command, outdoor_c, *sun = (held(values) for values in _input_columns(model, log).values())
    factor, term = corrections(model, log, metered)
    return (
        factor * drive_of(model, command, outdoor_c) + term,
        outdoor_c,
        sun[0] if sun else np.zeros(len(log)),
    )


def _restarts(model: BuildingModel, log: Log) -> set[int]:
    """The first rows with readings after each long gap in the inputs, when the state is no longer known."""
    unknown = np.isnan(np.column_stack([getattr(log, model.driven_by), log.outdoor_temp_c])).any(axis=1)
    ends = [
        stop for start, stop in runs(np.asarray(unknown)) if stop - start > log.rows_in(LONGEST_GAP_HOURS)
    ]
    read = np.append(np.flatnonzero(np.isfinite(log.indoor_temp_c).all(axis=1)), len(log))
    return set(read[np.searchsorted(read, ends)].tolist())


def _track(
    observer: Observer, log: Log, inputs: Inputs, restarts: Collection[int], keep: Collection[int]
) -> tuple[Floats, dict[int, Floats]]:
    """Each row's temperatures as predicted from the rows before, and the corrected states at `keep`."""
    system, readings, n = observer.system, log.indoor_temp_c, log.zones
    feed = np.hstack([system.b, system.e])
    fed = np.column_stack([*inputs, np.ones(len(inputs[0]))])
    seen = np.isfinite(readings)
    complete = np.asarray(seen.all(axis=1)).tolist()
    predicted, kept = np.full(readings.shape, np.nan), {}
    first = int(np.argmax(seen.any(axis=1))) if seen.any() else len(log)
    for row in range(first, len(log)):
        if row == first or row in restarts:
            guess = np.where(seen[row], readings[row], np.nanmean(readings[row]))
            estimate = observer.start(guess, inputs[0][row], inputs[1][row], inputs[2][row])
            state, covariance, settled = estimate.mean, estimate.covariance, None
            predicted[row] = guess
        else:
            sun = fed[row - 1, -2]
            fed[row - 1, -2] *= observer.sun_factor(state)
            state = system.a @ state + feed @ fed[row - 1]
            predicted[row] = state[:n]
            if settled is not None and complete[row]:
                state += settled @ (readings[row] - state[:n])
            else:
                zones, before = np.flatnonzero(seen[row]).tolist(), covariance
                covariance, settled = observer.spread(covariance, sun), None
                if zones:
                    gain, covariance = observer.gain(covariance, zones)
                    state += gain @ (readings[row, zones] - state[zones])
                    # Under unbroken readings the gain converges, and its arithmetic can be skipped.
                    steady = complete[row] and not observer.tracks_sun
                    if steady and np.abs(covariance - before).max() <= 1e-8 * covariance.max():
                        settled = gain
        if row in keep:
            kept[row] = state
    return predicted, kept
