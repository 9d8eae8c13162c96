"""The samples of one run, and BOPTEST's points worked out from them."""

from collections.abc import Collection, Sequence

import numpy as np

from quietheat.testbed.emulator.conditions import Conditions, at_home, comfort_band_k
from quietheat.testbed.emulator.heat_pump import FAN_W, PUMP_W, WATER_FLOW_W_K
from quietheat.testbed.emulator.house import SAMPLE
from quietheat.testbed.emulator.points import OVERWRITES, WEATHER_STATION
from quietheat.units import ZERO_CELSIUS_K, Floats

_ROUNDING_S = 1e-6


class History:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._samples = np.empty((len(SAMPLE), 4096))
        self._active = np.empty((len(OVERWRITES), 4096), dtype=np.bool_)
        self._size = 0

    def __len__(self) -> int:
        return self._size

    @property
    def time_s(self) -> Floats:
        return self._samples[0, : self._size]

    def extend(self, samples: Floats, active: Collection[str] = ()) -> None:
        """Add rows of `SAMPLE`, taken while the overwrites named in `active` were in force."""
        size = self._size + len(samples)
        if size > self._samples.shape[1]:
            room = ((0, 0), (0, size + size // 2 - self._samples.shape[1]))
            self._samples, self._active = np.pad(self._samples, room), np.pad(self._active, room)
        self._samples[:, self._size : size] = samples.T
        self._active[:, self._size : size] = [[stem in active] for stem in OVERWRITES]
        self._size = size

    def between(self, names: Sequence[str], start_s: float, final_s: float) -> dict[str, Floats]:
        """`time` and the named points, both bounds included."""
        span = slice(*np.searchsorted(self.time_s, [start_s - _ROUNDING_S, final_s + _ROUNDING_S]))
        sample = dict(zip(SAMPLE, self._samples[:, span], strict=True))
        points = _plant_points(sample)
        for stem, active in zip(OVERWRITES, self._active[:, span].astype(np.float64), strict=True):
            points[f"{stem}_activate"] = active
        if station := [WEATHER_STATION[name] for name in names if name in WEATHER_STATION]:
            weather = self._conditions.sample(station, sample["time_s"])
            points |= {point: weather[name] for point, name in WEATHER_STATION.items() if name in weather}
        return {"time": sample["time_s"]} | {name: points[name] for name in names}


def _plant_points(sample: dict[str, Floats]) -> dict[str, Floats]:
    compressor_w, pumping = sample["compressor_w"], sample["pump"] >= 0.5
    lower_k, upper_k = comfort_band_k(at_home(sample["time_s"]))
    return {
        "reaTZon_y": sample["indoor_c"] + ZERO_CELSIUS_K,
        "reaTSup_y": sample["supply_c"] + ZERO_CELSIUS_K,
        "reaTRet_y": sample["return_c"] + ZERO_CELSIUS_K,
        "reaTSetHea_y": lower_k,
        "reaTSetCoo_y": upper_k,
        "reaPHeaPum_y": compressor_w,
        "reaPFan_y": np.where(sample["fan"] >= 0.5, FAN_W, 0.0),
        "reaPPumEmi_y": np.where(pumping, PUMP_W, 0.0),
        "reaQHeaPumCon_y": compressor_w + sample["source_w"],
        "reaQHeaPumEva_y": 0.0 - sample["source_w"],
        "reaQFloHea_y": np.where(pumping, WATER_FLOW_W_K * (sample["supply_c"] - sample["return_c"]), 0.0),
        "reaCOP_y": 1 + sample["source_w"] / np.maximum(compressor_w, 1),
        "reaCO2RooAir_y": sample["co2_ppm"],
        "oveHeaPumY_u": sample["speed"],
        "oveFan_u": sample["fan"],
        "ovePum_u": sample["pump"],
        "oveTSet_u": sample["target_c"] + ZERO_CELSIUS_K,
    }
