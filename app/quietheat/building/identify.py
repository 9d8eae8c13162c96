"""From a log to a model of the house and its heat pump, with an honest account of how good it is."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.building.checks import (
    heating_response,
    metered_cop,
    time_constants_hours,
)
from quietheat.building.drive import water_heat_kw
from quietheat.building.evidence import faults_of_fit
from quietheat.building.fit_arx import PAPER_ORDERS, Orders, check_orders, fit_arx
from quietheat.building.fit_greybox import GreyFit, continue_greybox, fit_greybox
from quietheat.building.fit_maps import fit_maps, map_error_kw
from quietheat.building.fit_water import fit_waters
from quietheat.building.forecast import (
    Prediction,
    mae_k,
    no_change,
    open_loop_mae_k,
    origins,
    predictions,
)
from quietheat.building.greybox import GreyBox
from quietheat.building.log import Log
from quietheat.building.model import BuildingModel
from quietheat.building.prepare import FitLog, prepare
from quietheat.building.templates import typical_heat_map, typical_house
from quietheat.building.verdict import Evidence, Verdict, judge
from quietheat.errors import InputError, ModelError
from quietheat.runs import runs

__all__ = ["Identification", "identify", "open_loop_mae_k"]

KINDS = ("auto", "arx", "greybox")
TRAIN_SHARE = 2 / 3
# Without a heat meter only the product of the unit's size and the house's response is known.
_ASSUMED_COP = 3.3
_ASSUMED_UNIT_KW = 10.0
# The grey box carries over to other seasons and steps, so ARX must beat it by this share and margin.
_ARX_LEAD_SHARE = 0.05
_ARX_LEAD_K = 0.002


@dataclass(frozen=True, eq=False)
class Identification:
    """The errors are those of 24-hour predictions started every 12 hours, by a fit to the first two thirds.

    `model` is that fit carried on over the whole log.
    """

    model: BuildingModel
    train_mae_k: float
    test_mae_k: float
    no_change_mae_k: float
    """On the last third, of the guess that the temperature stays as it is."""
    test_mae_by_kind_k: dict[str, float]
    heat_loss_w_per_k: float | None
    heat_basis: str
    """What the watts of the heat loss rest on."""
    time_constants_hours: tuple[float, ...]
    days: float
    warnings: tuple[str, ...]
    log: Log
    """As it was fitted: at 15 minutes or coarser, without the readings that were left out."""
    test_row: int
    predictions: tuple[Prediction, ...]
    verdict: Verdict
    """Unless it is good, its reasons are among the warnings."""
    cop: float | None = None
    """Metered heat over metered electricity: for heating alone if the log has `tank_power_kw`, else in all."""

    @property
    def kind(self) -> str:
        return self.model.kind

    @property
    def hot_water_runs(self) -> int:
        """As logged, or as found in the tank's or the flow's temperature."""
        share = self.log.hot_water_share
        return 0 if share is None else sum(len(runs(column > 0)) for column in share.T)

    @property
    def hot_water_hours(self) -> float:
        share = self.log.hot_water_share
        return 0.0 if share is None else float(share.sum()) * self.log.step_minutes / 60


@dataclass(frozen=True, eq=False)
class _Trial:
    model: BuildingModel
    grey: GreyFit | None
    trained: list[Prediction]
    tested: list[Prediction]
    test_mae_k: float


def identify(log: Log, kind: str = "auto", orders: Orders = PAPER_ORDERS) -> Identification:
    """Fit a model; ModelError says why, if the log cannot give a sound one."""
    if kind not in KINDS:
        raise InputError(f"kind: must be one of {', '.join(KINDS)}")
    check_orders(orders)
    log = log.while_heating()
    data = prepare(log)
    data, test_row = _split(data)
    train = data.before(test_row)
    trials = [_trial(data, train, each, orders) for each in (KINDS[1:] if kind == "auto" else (kind,))]
    trial, model, warnings = _choose(data, trials, orders)
    train_mae_k, no_change_mae_k = (
        mae_k(data.log, trial.trained),
        mae_k(data.log, no_change(data.log, trial.tested)),
    )
    if not np.isfinite(train_mae_k + trial.test_mae_k):
        raise ModelError(
            f"the log has too few indoor temperatures in its last third to test the {model.kind} fit on"
        )
    for name, maps in (("heat_kw", model.heat_maps), ("power_kw", model.power_maps)):
        if data.driven_by == "modulation" and getattr(log, name) is not None and not maps:
            warnings.append(
                f"{name} gives no map: it needs a column for each unit, with values while it runs"
            )
    heat_loss_w_per_k = _heat_loss_w_per_k(model, data)
    predicted = (*trial.trained, *trial.tested)
    errors_k = train_mae_k, trial.test_mae_k, no_change_mae_k
    verdict = judge(Evidence(log, data, predicted, *errors_k, heat_loss_w_per_k, _given_kw(data)))
    warnings += () if verdict.grade == "good" else verdict.reasons
    return Identification(
        model=model,
        train_mae_k=train_mae_k,
        test_mae_k=trial.test_mae_k,
        no_change_mae_k=no_change_mae_k,
        test_mae_by_kind_k={each.model.kind: each.test_mae_k for each in trials if each.test_mae_k < np.inf},
        heat_loss_w_per_k=heat_loss_w_per_k,
        heat_basis=_heat_basis(model, data),
        time_constants_hours=time_constants_hours(model),
        days=data.days,
        warnings=(*data.warnings, *warnings),
        log=data.log,
        test_row=test_row,
        predictions=predicted,
        verdict=verdict,
        cop=metered_cop(log),
    )


def _given_kw(data: FitLog) -> float | None:
    """The units' mean output, in the watts of the heat loss: electrical ones, if power drives the model."""
    given_kw = data.command if data.driven_by == "power_kw" else water_heat_kw(_units(data)[0], data.log)
    return None if given_kw is None else float(given_kw[data.usable].sum(axis=1).mean())


def _split(data: FitLog) -> tuple[FitLog, int]:
    """The first row to be left out of the fit: after two thirds, unless that leaves it no heating."""
    command = data.command[data.usable].sum(axis=1)
    idle_share = float(np.argmax(np.abs(command - command[0]) > 0.1 * np.ptp(command))) / len(command)
    if idle_share <= 0.5:
        return data, data.row_at(TRAIN_SHARE)
    note = "the heating changes only late in the log, so the test is on the last third of that part"
    data = replace(data, warnings=(*data.warnings, note))
    return data, data.row_at(idle_share + (1 - idle_share) * TRAIN_SHARE)


def _units(data: FitLog) -> tuple[BuildingModel, bool]:
    """A stand-in house with the units' maps and waters, and whether the heat maps are assumed rather than measured."""
    units = data.command.shape[1]
    heat_maps, power_maps = fit_maps(data, "heat_kw"), fit_maps(data, "power_kw")
    assumed = data.driven_by == "modulation" and not heat_maps
    if assumed:
        sizes_kw = [_ASSUMED_COP * each.kw[-1] for each in power_maps] or [_ASSUMED_UNIT_KW] * units
        heat_maps = tuple(replace(typical_heat_map(kw), per_flow_k=0.0) for kw in sizes_kw)
    house = typical_house(1.0, "floor", 1, data.log.zones, units)
    model = BuildingModel(house, data.driven_by, heat_maps, power_maps)
    return replace(model, waters=fit_waters(data, model)), assumed


def _fit(
    data: FitLog, kind: str, orders: Orders, earlier: GreyFit | None = None
) -> tuple[BuildingModel, float, GreyFit | None]:
    units, assumed = _units(data)
    if kind == "arx":
        arx, score = fit_arx(data, orders)
        # An assumed heat map is kept only for the water, which is in its kilowatts.
        known = replace(units, heat_maps=()) if assumed and not units.waters else units
        return replace(known, house=arx), score, None
    grey = continue_greybox(data, units, assumed, earlier) if earlier else fit_greybox(data, units, assumed)
    # An assumed heat map has changed its shape, and the water is in its kilowatts.
    return replace(grey.model, waters=fit_waters(data, grey.model)), grey.score, grey


def _trial(data: FitLog, train: FitLog, kind: str, orders: Orders) -> _Trial:
    model, _, grey = _fit(train, kind, orders)
    metered = map_error_kw(train, "heat_kw", model, 0) is not None
    trained, tested = (
        predictions(
            model, part.log, part.stretches, origins(part.log, part.stretches, first, 12), metered=metered
        )
        for part, first in ((train, 0), (data, len(train.log)))
    )
    return _Trial(model, grey, trained, tested, mae_k(data.log, tested))


def _choose(data: FitLog, trials: list[_Trial], orders: Orders) -> tuple[_Trial, BuildingModel, list[str]]:
    """The best trial whose fit to the whole log is sound, that fit, and why better ones were passed over."""

    def handicapped_k(trial: _Trial) -> float:
        lead = trial.model.kind == "arx"
        return trial.test_mae_k * (1 + lead * _ARX_LEAD_SHARE) + lead * _ARX_LEAD_K

    refusals: list[str] = []
    for trial in sorted(trials, key=handicapped_k):
        model, score, _ = _fit(data, trial.model.kind, orders, trial.grey)
        faults = faults_of_fit(data, model, score)
        if not faults:
            return trial, model, refusals
        refusals.append(f"the {model.kind} fit is refused: {'; '.join(faults)}")
    raise ModelError(
        f"the log cannot identify the house: {'; '.join(refusals)}. Check that {data.driven_by} is this "
        "house's heating and lines up in time, and record days in which the room swings by 2 K or more"
    )


def _heat_loss_w_per_k(model: BuildingModel, data: FitLog) -> float | None:
    if isinstance(model.house, GreyBox):
        return 1000 * model.house.heat_loss_kw_per_k()
    kw_per_drive = np.ones(model.units)
    if model.driven_by == "modulation":
        outdoor_c = float(data.log.outdoor_temp_c[data.usable].mean())
        kw_per_drive = np.array([each.running(1.0, outdoor_c) for each in _units(data)[0].heat_maps])
    rise_k = float(heating_response(model, 24 * 3650).sum(axis=1).mean())
    return 1000 * float(kw_per_drive.sum()) / rise_k if rise_k > 0 else None


def _heat_basis(model: BuildingModel, data: FitLog) -> str:
    if model.driven_by == "power_kw":
        return "electrical watts: multiply by the COP for heat"
    if not _units(data)[1]:
        return "from the logged heat"
    if model.has_power_map:
        return f"no heat was logged: assumes a COP of {_ASSUMED_COP:g} at full speed"
    return f"neither heat nor power was logged: assumes a unit of {_ASSUMED_UNIT_KW:g} kW"
