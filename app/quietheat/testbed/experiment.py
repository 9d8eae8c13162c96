"""Getting to know the house: a fortnight of random modulation, and a model fitted to its log."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from quietheat.building.excitation import Excitation
from quietheat.building.forecast import predictions
from quietheat.building.identify import identify
from quietheat.building.model import BuildingModel
from quietheat.building.model_file import load_model
from quietheat.control.site import Site
from quietheat.errors import InputError, ModelError, PlantError
from quietheat.service.sites.site_file import load_site_file, require_sound
from quietheat.sources.logs import log_from_frame
from quietheat.testbed.house import House
from quietheat.testbed.loop import log_row, tidy_frame
from quietheat.testbed.scenario import YEAR_DAYS, Scenario
from quietheat.units import STEPS_PER_DAY, Floats

EXPERIMENT_DAYS = 14
OPEN_LOOP_DAYS = 7
_GAP_DAYS = 2
_FEBRUARY = 31


@dataclass(frozen=True)
class Fitted:
    model: BuildingModel
    origin: str
    """Where it came from, in words for a report."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class OpenLoop:
    """Indoor temperatures, one for each step."""

    measured_c: Floats
    predicted_c: Floats

    @property
    def mae_k(self) -> float:
        return float(np.mean(np.abs(self.predicted_c - self.measured_c)))


def require_one_zone(model: BuildingModel) -> BuildingModel:
    if (model.zones, model.units) != (1, 1):
        raise ModelError(
            f"the model has {model.zones} zones and {model.units} units; the simulated house has one of each"
        )
    return model


def given_site_and_model(
    site_file: Path | None, model_file: Path | None
) -> tuple[Site | None, Fitted | None]:
    """What the user brings. A model file comes before the one that the site file names."""
    site, fitted = None, None
    if site_file:
        site, model = load_site_file(site_file)
        fitted = Fitted(require_one_zone(model), f"{model.kind}, from {Path(site.model).name}")
    if model_file:
        model = require_one_zone(require_sound(load_model(model_file)))
        fitted = Fitted(model, f"{model.kind}, from {model_file.name}")
    return site, fitted


def experiment_days(scored: Scenario, start_day: int | None = None) -> Scenario:
    """A fortnight apart from the scored days: by default the one shortly before, if the year has room."""
    if start_day is None:
        start_day = scored.start_day - _GAP_DAYS - EXPERIMENT_DAYS
        if start_day < 0:
            start_day = max(_FEBRUARY, scored.end_day)
        if start_day + EXPERIMENT_DAYS > YEAR_DAYS:
            raise InputError(
                "no fortnight is left to identify the house on: simulate fewer days, or give --model"
            )
    days = Scenario(start_day=start_day, days=EXPERIMENT_DAYS)
    if days.start_day < scored.end_day and scored.start_day < days.end_day:
        raise InputError(
            f"the experiment, days {days.start_day} to {days.end_day}, overlaps the scored days "
            f"{scored.start_day} to {scored.end_day}: choose another --identify-day"
        )
    return days


def excite(
    house: House,
    days: Scenario,
    min_modulation: float = 0.0,
    seed: int = 0,
    tick: Callable[[], None] | None = None,
    salvage: Callable[[pd.DataFrame], None] | None = None,
) -> pd.DataFrame:
    """The experiment of Li et al. 2025, as a tidy table. If the plant fails, `salvage` gets the whole days."""
    house.start(days)
    excitation = Excitation(seed, min_modulation)
    rows: list[Mapping[str, float]] = []
    try:
        for _ in range(days.days):
            readings = []
            for _ in range(STEPS_PER_DAY):
                readings.append(house.readings())
                house.advance(excitation.command(readings[-1].indoor_temp_c))
                if tick:
                    tick()
            rows += map(log_row, readings, house.meter(STEPS_PER_DAY))
    except PlantError:
        if salvage and rows:
            salvage(tidy_frame(days, rows))
        raise
    return tidy_frame(days, rows)


def fit_model(log: pd.DataFrame, days: Scenario, site: Site) -> Fitted:
    """The kind that predicts best; but for the exact problem, which has no state filter, the paper's ARX."""
    if site.control.exact and site.heat_pump[0].power_kw:
        log = log.drop(columns=["heat_kw", "power_kw"])
    found = identify(log_from_frame(log), kind="arx" if site.control.exact else "auto")
    kind = "ARX" if found.model.kind == "arx" else "grey box"
    origin = (
        f"{kind}, identified on days {days.start_day} to {days.end_day}; "
        f"day-ahead error {found.test_mae_k:.2f} K on days left out of the fit"
    )
    return Fitted(found.model, origin, tuple(found.warnings))


def open_loop(model: BuildingModel, log: pd.DataFrame) -> OpenLoop:
    """One prediction through the log's first week, from the readings of its first hour."""
    week = log_from_frame(log.iloc[: OPEN_LOOP_DAYS * STEPS_PER_DAY])
    row = week.rows_in(1)
    (found,) = predictions(model, week, [(0, len(week))], [row], hours=24 * OPEN_LOOP_DAYS)
    return OpenLoop(week.indoor_temp_c[row + 1 :, 0], found.indoor_temp_c[:, 0])
