"""Learning from a site's own history, which is short of excitation and often of meters."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.building.evidence import faults_of_fit
from quietheat.building.fit_arx import MAX_FIT_ORDER, fit_arx
from quietheat.building.fit_greybox import adjust_greybox, resized
from quietheat.building.fit_maps import fit_maps, map_error_kw
from quietheat.building.forecast import drive_of, mae_k, origins, predictions
from quietheat.building.greybox import GreyBox
from quietheat.building.log import Log
from quietheat.building.model import BuildingModel
from quietheat.building.model_file import MAX_KNOTS
from quietheat.building.prepare import FitLog, prepare
from quietheat.errors import ModelError

_TEST_SHARE = 1 / 3
_MAX_TEST_DAYS = 5.0
# A candidate must beat the model in use by these shares, so that chance alone does not swap them.
_LEAD_SHARE = 0.03
_POWER_LEAD_SHARE = 0.2
_LEAD_K = 0.01
_LEAD_KW = 0.02


@dataclass(frozen=True, eq=False)
class Refit:
    """The errors are those of 24-hour predictions on the latest days, which the candidate has not seen."""

    model: BuildingModel
    """The candidate, exactly as it was tested."""
    adopt: bool
    current_mae_k: float
    candidate_mae_k: float
    reason: str


def refit(current: BuildingModel, log: Log) -> Refit:
    """A candidate of the same kind, near the current model. ModelError if the log cannot give one."""
    data = prepare(log, current.driven_by)
    if (log.zones, data.command.shape[1]) != (current.zones, current.units):
        raise ModelError(
            f"the model has {current.zones} zone(s) and {current.units} unit(s); the log differs"
        )
    test_row = data.row_at(1 - min(_TEST_SHARE, _MAX_TEST_DAYS / data.days))
    train = data.before(test_row)
    candidate, score = _candidate(current, train)
    rows = origins(data.log, data.stretches, test_row, 3)
    current_k, candidate_k = (
        mae_k(data.log, predictions(model, data.log, data.stretches, rows)) for model in (current, candidate)
    )
    if not np.isfinite(min(current_k, candidate_k)):
        raise ModelError("the latest days have too few indoor temperatures to test a model on")
    better = candidate_k < current_k * (1 - _LEAD_SHARE) - _LEAD_K
    faults = faults_of_fit(train, candidate, score) if better else []
    figures = f"{candidate_k:.2f} K against {current_k:.2f} K a day ahead"
    if better and not faults:
        return Refit(candidate, True, current_k, candidate_k, f"it predicts unseen days better: {figures}")
    # The bill depends on the power map, which no temperature can vouch for.
    remapped = replace(current, power_maps=candidate.power_maps)
    if len(remapped.knots) <= MAX_KNOTS and (gain := _power_gain(current, remapped, data.after(test_row))):
        return Refit(remapped, True, current_k, current_k, f"the house is kept; the power map {gain}")
    reason = "; ".join(faults) or f"it predicts unseen days no better: {figures}"
    return Refit(candidate, False, current_k, candidate_k, reason)


def _candidate(current: BuildingModel, train: FitLog) -> tuple[BuildingModel, float]:
    heat_maps = fit_maps(train, "heat_kw", current.heat_maps)
    base = replace(current, heat_maps=heat_maps, power_maps=fit_maps(train, "power_kw", current.power_maps))
    if len(base.knots) > MAX_KNOTS:
        base = current
    house = current.house
    if isinstance(house, GreyBox):
        # A heat meter may show that the unit is not the size assumed; the house's response to it is kept.
        command, outdoor_c = train.command[train.usable], train.log.outdoor_temp_c[train.usable]
        before, after = (float(drive_of(model, command, outdoor_c).sum()) for model in (current, base))
        base = replace(base, house=resized(house, after / before if min(before, after) > 0 else 1.0))
        fit = adjust_greybox(train, base, shapes_heat=heat_maps == current.heat_maps)
        return fit.model, fit.score
    if max(house.orders) > MAX_FIT_ORDER:
        raise ModelError(f"an ARX model with more than {MAX_FIT_ORDER} lags cannot be refitted")
    arx, score = fit_arx(train, house.orders, house if house.step_minutes == train.log.step_minutes else None)
    return replace(base, house=arx), score


def _power_gain(current: BuildingModel, candidate: BuildingModel, test: FitLog) -> str | None:
    """How much better the candidate's power map is on unseen days, in words, if it clearly is."""
    old_kw, new_kw = (map_error_kw(test, "power_kw", model.power_maps) for model in (current, candidate))
    if old_kw is None or new_kw is None or new_kw >= old_kw * (1 - _POWER_LEAD_SHARE) - _LEAD_KW:
        return None
    return f"predicts unseen days better: {new_kw:.2f} kW against {old_kw:.2f} kW"
