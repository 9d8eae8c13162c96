"""The house in motion: thermostat, heat pump, water and building, stepped about every 30 s."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quietheat.testbed.emulator import heat_pump as unit
from quietheat.testbed.emulator.conditions import Conditions
from quietheat.testbed.emulator.network import LOADS, NODES, TERMS, operative_weights
from quietheat.testbed.emulator.parameters import Parameters
from quietheat.units import Floats

# The columns of a sample
SAMPLE = (
    "time_s",
    "indoor_c",
    "supply_c",
    "return_c",
    "co2_ppm",
    "target_c",
    "speed",
    "fan",
    "pump",
    "compressor_w",
    "source_w",
)
START_C = 20.0
# The built-in thermostat: a PI controller whose integral is pulled back while the output is at a limit.
TARGET_HOME_C, TARGET_AWAY_C = 21.2, 20.5
GAIN_PER_K, INTEGRAL_S, WINDUP_RATIO = 0.6, 8000.0, 0.9
# CO2 approaches one of two levels at the rate of half an air change an hour, as in BOPTEST's recordings.
OUTDOOR_CO2_PPM, HOME_CO2_PPM, AIR_CHANGE_S = 400.0, 809.5, 7200.0

_FLOOR_HEAT = TERMS.index("floor_heat")
_WIND = TERMS.index("wind")
_PIPES = NODES.index("pipes")
_OUTDOOR_AND_HOME = [LOADS.index("outdoor"), LOADS.index("home")]


@dataclass(frozen=True)
class Overwrites:
    """Commands from outside; None leaves one to the house."""

    speed: float | None = None
    fan: float | None = None
    pump: float | None = None
    target_c: float | None = None


class House:
    def __init__(self, parameters: Parameters, conditions: Conditions) -> None:
        self._parameters = parameters
        self._conditions = conditions
        self._transition = lru_cache(maxsize=8)(self._build_transition)
        self._nodes_c = np.full(len(NODES), START_C)
        self._indoor_c = self._supply_c = self._return_c = START_C
        self._co2_ppm = OUTDOOR_CO2_PPM
        self._integral_k = 0.0
        self._wanted = self._overheated = False

    def _build_transition(self, step_s: float) -> Floats:
        """The network's transition, with a last row for the indoor temperature."""
        nodes = self._parameters.network.transition(step_s)
        return np.vstack([nodes, operative_weights() @ nodes])

    def run(self, start_s: float, final_s: float, steps: int, overwrites: Overwrites) -> Floats:
        """Move on in equal steps. Gives a row of `SAMPLE` for the start and for the end of each step."""
        step_s = (final_s - start_s) / max(steps, 1)
        time_s = start_s + step_s * np.arange(steps + 1)
        time_s[-1] = final_s
        transition = self._transition(step_s)
        loads = self._conditions.loads(time_s)
        terms = np.empty((steps + 1, len(TERMS)))
        terms[:, _FLOOR_HEAT + 1 :] = loads
        samples = np.empty((steps + 1, len(SAMPLE)))
        samples[:, 0] = time_s
        for index, (outdoor_c, home) in enumerate(loads[:, _OUTDOOR_AND_HOME].tolist()):
            target_c = overwrites.target_c
            if target_c is None:
                target_c = TARGET_HOME_C if home else TARGET_AWAY_C
            error_k = target_c - self._indoor_c
            unlimited = GAIN_PER_K * (error_k + self._integral_k)
            limited = min(max(unlimited, 0.0), 1.0)
            speed = limited if overwrites.speed is None else overwrites.speed
            fan, pump, compressor_w, source_w = self._operate(speed, outdoor_c, overwrites)
            samples[index, 1:] = (
                *(self._indoor_c, self._supply_c, self._return_c, self._co2_ppm, target_c),
                *(speed, fan, pump, compressor_w, source_w),
            )
            if index == steps:
                break
            windup_k = (limited - unlimited) / (GAIN_PER_K * WINDUP_RATIO)
            self._integral_k += step_s * (error_k + windup_k) / INTEGRAL_S
            level_ppm = HOME_CO2_PPM if home else OUTDOOR_CO2_PPM
            self._co2_ppm += step_s * (level_ppm - self._co2_ppm) / AIR_CHANGE_S
            floor_w = unit.WATER_FLOW_W_K * (self._supply_c - self._return_c) if pump >= 0.5 else 0.0
            self._supply_c += step_s * (compressor_w + source_w - floor_w) / unit.CONDENSER_J_K
            row = terms[index]
            row[:_FLOOR_HEAT], row[_FLOOR_HEAT] = self._nodes_c, floor_w
            row[_WIND] *= outdoor_c - self._indoor_c
            after = transition.dot(row)
            self._nodes_c, self._return_c, self._indoor_c = after[:-1], after.item(_PIPES), after.item(-1)
        return samples

    def _operate(
        self, speed: float, outdoor_c: float, overwrites: Overwrites
    ) -> tuple[float, float, float, float]:
        """The signals to fan and pump, the compressor's power, and the heat taken from the air."""
        self._wanted = speed >= unit.STOPS_BELOW if self._wanted else speed > unit.STARTS_ABOVE
        pump = float(self._wanted) if overwrites.pump is None else overwrites.pump
        hottest_c = unit.HOTTEST_FLOWING_C if pump >= 0.5 else unit.HOTTEST_STANDING_C
        self._overheated = self._supply_c > hottest_c - unit.RESET_K * self._overheated
        fan = overwrites.fan
        if self._wanted and not self._overheated and (fan is None or fan >= 0.5):
            compressor_w, source_w = self._parameters.heat_pump.running_w(speed, outdoor_c, self._supply_c)
            if outdoor_c - source_w / unit.AIR_FLOW_W_K > unit.COLDEST_EXHAUST_C:
                return 1.0 if fan is None else fan, pump, compressor_w, source_w
        return fan or 0.0, pump, 0.0, 0.0
