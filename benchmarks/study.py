"""The emulator with BOPTEST's weather and prices, and the models that the benchmarks share."""

import os
import sys
from functools import cache
from pathlib import Path

from quietheat.building.model import BuildingModel
from quietheat.testbed.house import PlantSource
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.simulation import identified_model
from quietheat.testbed.strategy import Strategy

STREETS = {
    "dublin": ("dublin_raheny.csv", "Europe/Dublin"),
    "leuven": ("leuven_parkstraat.csv", "Europe/Brussels"),
}


def reference_data() -> Path:
    folder = os.environ.get("QUIETHEAT_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set QUIETHEAT_REFERENCE_DATA to the folder of reference data.")
    return Path(folder)


def plant() -> PlantSource:
    boptest = reference_data() / "boptest"
    return PlantSource(weather=boptest / "weather.mos", prices=boptest / "prices.csv")


@cache
def _model(paper: bool, unit: str | None, start_day: int) -> BuildingModel:
    return identified_model(
        plant(), Scenario(start_day=start_day), Strategy("paper" if paper else "default", unit)
    )


def model_for(strategy: Strategy, scenario: Scenario) -> BuildingModel | None:
    """Identified on another fortnight, as `quietheat simulate` does."""
    if strategy.controller == "thermostat":
        return None
    return _model(strategy.follows_paper, strategy.unit_name, scenario.start_day)
