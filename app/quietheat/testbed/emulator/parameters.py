"""The fitted parameters, which scripts/fit_emulator.py writes."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from quietheat.testbed.emulator.heat_pump import HeatPump
from quietheat.testbed.emulator.network import Network


@dataclass(frozen=True)
class Parameters:
    network: Network
    heat_pump: HeatPump


@cache
def fitted_parameters() -> Parameters:
    data = json.loads(files("quietheat.testbed.emulator").joinpath("parameters.json").read_text("utf-8"))
    unit = data["heat_pump"]
    heat_pump = HeatPump(unit["loss_w"], tuple(unit["power_w"]), tuple(unit["source_w"]))
    return Parameters(Network(**data["network"]), heat_pump)
