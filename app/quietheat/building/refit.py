"""Learning from a site's own history, which is short of excitation and often of meters.

The water, the heat map, the power map and the house are each tested on the latest days against what that part
predicts, so a part that has been learned is adopted whether or not the others have.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quietheat.building.checks import doubt_of_cop, doubt_of_heat_loss, doubt_of_size
from quietheat.building.drive import drive_of, heat_from_power_kw
from quietheat.building.evidence import faults_of_fit
from quietheat.building.fit_arx import MAX_FIT_ORDER, fit_arx
from quietheat.building.fit_greybox import adjust_greybox, resized
from quietheat.building.fit_maps import fit_maps, map_error_kw
from quietheat.building.fit_water import fit_waters, water_error_k
from quietheat.building.forecast import mae_k, origins, predictions
from quietheat.building.greybox import GreyBox
from quietheat.building.log import Log
from quietheat.building.model import DRIVES, BuildingModel
from quietheat.building.model_file import MAX_KNOTS
from quietheat.building.prepare import FitLog, prepare
from quietheat.errors import ModelError
from quietheat.units import Floats

_TEST_SHARE = 1 / 3
_MAX_TEST_DAYS = 5.0
# A candidate must beat the model in use by these shares and amounts, so that chance alone does not swap them.
_LEAD_SHARE, _LEAD_K = 0.03, 0.01
_PART_LEAD_SHARE = 0.1
_PART_LEADS = {"kW": 0.005, "K": 0.05}


@dataclass(frozen=True, eq=False)
class Refit:
    """The errors are those of 24-hour predictions on the latest days, which the candidate's house has not seen."""

    model: BuildingModel
    """The candidate."""
    adopt: bool
    current_mae_k: float
    candidate_mae_k: float
    reason: str
    warnings: tuple[str, ...] = ()
    """What the history holds that is not physical."""


@dataclass(frozen=True)
class _Part:
    name: str
    unit: str
    fitted: Callable[[FitLog, BuildingModel], BuildingModel]
    error: Callable[[FitLog, BuildingModel, int], float | None]


_PARTS = (
    _Part(
        "heat map",
        "kW",
        lambda data, model: replace(model, heat_maps=fit_maps(data, "heat_kw", model)),
        lambda data, model, row: map_error_kw(data, "heat_kw", model, row),
    ),
    _Part("water", "K", lambda data, model: replace(model, waters=fit_waters(data, model)), water_error_k),
    _Part(
        "power map",
        "kW",
        lambda data, model: replace(model, power_maps=fit_maps(data, "power_kw", model)),
        lambda data, model, row: map_error_kw(data, "power_kw", model, row),
    ),
)


def refit(current: BuildingModel, log: Log) -> Refit:
    """A candidate of the same kind, near the current model. ModelError if the log cannot give one."""
    data, doubts = _prepared(current, log.while_heating())
    test_row = data.row_at(1 - min(_TEST_SHARE, _MAX_TEST_DAYS / data.days))
    train, rows = data.before(test_row), origins(data.log, data.stretches, test_row, 3)
    base, gains = _relearn_unit(replace(current, driven_by=data.driven_by), data, test_row)
    metered = base.uses_heat_map and map_error_kw(train, "heat_kw", base, 0) is not None

    def error_k(model: BuildingModel) -> float:
        return mae_k(data.log, predictions(model, data.log, data.stretches, rows, metered=metered))

    base = min(_with_kept_house(current, base, train), key=error_k)
    candidate, score = _with_new_house(base, train, metered)
    current_k, candidate_k = error_k(base), error_k(candidate)
    if not np.isfinite(min(current_k, candidate_k)):
        raise ModelError("the latest days have too few indoor temperatures to test a model on")
    better = candidate_k < current_k * (1 - _LEAD_SHARE) - _LEAD_K
    faults = faults_of_fit(train, candidate, score) if better else []
    if better and (doubt := _doubt_of_house(candidate)) and not _doubt_of_house(base):
        faults, doubts = [*faults, doubt], [*doubts, doubt]
    figures = f"{candidate_k:.2f} K against {current_k:.2f} K a day ahead"
    if better and not faults:
        model, adopt, reasons = candidate, True, [f"it predicts unseen days better: {figures}", *gains]
    elif gains:
        model, adopt, reasons, candidate_k = base, True, ["the house is kept", *gains], current_k
    else:
        model, adopt, reasons = candidate, False, faults or [f"it predicts unseen days no better: {figures}"]
    reason = "; ".join(dict.fromkeys([*reasons, *doubts]))
    return Refit(
        replace(model, driven_by=current.driven_by), adopt, current_k, candidate_k, reason, tuple(doubts)
    )


def _prepared(current: BuildingModel, log: Log) -> tuple[FitLog, list[str]]:
    """The history without the meters that cannot be believed, and why. Heat stands in for an unknown speed."""
    doubts, driven_by = [], current.driven_by
    meters = [name for name in DRIVES[1:] if name != driven_by]
    for name in meters:
        if doubt := doubt_of_size(log, name):
            log = log.with_column(name, None)
            doubts.append(f"{doubt}, so it is left out")
    if doubt := doubt_of_cop(log):
        for name in meters:
            log = log.with_column(name, None)
        doubts.append(f"{doubt}, so the unit is not learned from them")
    if current.uses_heat_map:
        heat_kw = _heat_without_speed(current, log)
        if _known_rows(heat_kw) > 1.5 * _known_rows(log.modulation):
            log, driven_by = replace(log, heat_kw=heat_kw), "heat_kw"
    data = prepare(log, driven_by)
    if (log.zones, data.command.shape[1]) != (current.zones, current.units):
        raise ModelError(
            f"the model has {current.zones} zone(s) and {current.units} unit(s); the log differs"
        )
    return data, doubts


def _known_rows(values: Floats | None) -> int:
    return 0 if values is None else int(np.isfinite(values).all(axis=1).sum())


def _heat_without_speed(model: BuildingModel, log: Log) -> Floats | None:
    heat_kw = log.column("heat_kw")
    return heat_from_power_kw(model, log) if heat_kw is None and model.power_maps else heat_kw


def _relearn_unit(model: BuildingModel, data: FitLog, test_row: int) -> tuple[BuildingModel, list[str]]:
    """The model with each part that did better on unseen days fitted to all days, and the gains in words."""
    gains = []
    for part in _PARTS:
        error = partial(part.error, data)
        old, new = error(model, test_row), error(part.fitted(data.before(test_row), model), test_row)
        if new is None or (old is not None and new >= old * (1 - _PART_LEAD_SHARE) - _PART_LEADS[part.unit]):
            continue
        fitted = part.fitted(data, model)
        if len(fitted.knots) > MAX_KNOTS:
            continue
        # Where the model has no map the site file has a curve, so a first map is no reason for a new model.
        is_news, model = old is not None or fitted.waters != model.waters, fitted
        if is_news:
            against = "where there was none" if old is None else f"against {old:.2f} {part.unit}"
            gains.append(f"the {part.name} errs by {new:.2f} {part.unit} on unseen days, {against}")
    return model, gains


def _with_kept_house(current: BuildingModel, base: BuildingModel, train: FitLog) -> list[BuildingModel]:
    """A heat meter may show that the unit is not the size assumed, and a house fitted without one is not either."""
    if not (base.uses_heat_map and isinstance(base.house, GreyBox)) or base.heat_maps == current.heat_maps:
        return [base]
    command, outdoor_c = train.command[train.usable], train.log.outdoor_temp_c[train.usable]
    before, after = (float(drive_of(model, command, outdoor_c).sum()) for model in (current, base))
    return [base, replace(base, house=resized(base.house, after / before if min(before, after) > 0 else 1.0))]


def _with_new_house(base: BuildingModel, train: FitLog, metered: bool) -> tuple[BuildingModel, float]:
    house = base.house
    if isinstance(house, GreyBox):
        fit = adjust_greybox(train, base, shapes_heat=not metered)
        return fit.model, fit.score
    if max(house.orders) > MAX_FIT_ORDER:
        raise ModelError(f"an ARX model with more than {MAX_FIT_ORDER} lags cannot be refitted")
    arx, score = fit_arx(train, house.orders, house if house.step_minutes == train.log.step_minutes else None)
    return replace(base, house=arx), score


def _doubt_of_house(model: BuildingModel) -> str | None:
    if not isinstance(model.house, GreyBox):
        return None
    return doubt_of_heat_loss(1000 * model.house.heat_loss_kw_per_k(), model.driven_by)
