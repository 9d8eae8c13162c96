"""A building model: the house, and what is known of the units that heat it."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from quietheat.building.arx import Arx
from quietheat.building.greybox import GreyBox
from quietheat.building.heat_pump import UnitMap
from quietheat.building.linear import LinearModel
from quietheat.building.water import Water
from quietheat.errors import ModelError
from quietheat.units import STEP_MINUTES, Floats

FORMAT_VERSION = 1

DrivenBy = Literal["modulation", "heat_kw", "power_kw"]
DRIVES: tuple[DrivenBy, ...] = ("modulation", "heat_kw", "power_kw")


@dataclass(frozen=True, eq=False)
class BuildingModel:
    """The maps and waters hold one entry a unit, or none at all."""

    house: Arx | GreyBox
    driven_by: DrivenBy = "modulation"
    """The column of a log that drives the model."""
    heat_maps: tuple[UnitMap, ...] = ()
    power_maps: tuple[UnitMap, ...] = ()
    waters: tuple[Water, ...] = ()

    @property
    def kind(self) -> Literal["arx", "greybox"]:
        return "arx" if isinstance(self.house, Arx) else "greybox"

    @property
    def zones(self) -> int:
        return self.house.zones

    @property
    def units(self) -> int:
        return self.house.units

    @property
    def has_power_map(self) -> bool:
        return bool(self.power_maps)

    @property
    def uses_heat_map(self) -> bool:
        """Whether the drive is the heat map. An ARX model takes modulation as it is, like the paper's."""
        return self.kind == "greybox" and self.driven_by == "modulation" and bool(self.heat_maps)

    @property
    def uses_sun(self) -> bool:
        return bool(np.any(self.house.d if isinstance(self.house, Arx) else self.house.solar_m2))

    @property
    def knots(self) -> tuple[float, ...]:
        """The modulations, 0 and 1 included, between which drive and power are linear."""
        maps = (*self.power_maps, *(self.heat_maps if self.uses_heat_map else ()))
        return tuple(sorted({0.0, 1.0}.union(*(each.modulation for each in maps))))

    def drive(self, unit: int, modulation: ArrayLike, outdoor_c: ArrayLike) -> Floats:
        """What a running unit feeds into the linear model: heat in kW, or the first argument as it is.

        At modulation 0 a heat map gives its fixed part; a unit that is off feeds 0. Broadcasts.
        """
        if self.uses_heat_map:
            return self.heat_maps[unit].running(modulation, outdoor_c)
        return np.asarray(np.asarray(modulation, dtype=float) + np.zeros(np.shape(outdoor_c)))

    def power_kw(self, unit: int, modulation: ArrayLike, outdoor_c: ArrayLike) -> Floats:
        """What a running unit draws at the meter. Broadcasts."""
        if not self.power_maps:
            raise ModelError("the model holds no power map: give heat_pump.power_kw in the site file")
        return self.power_maps[unit].running(modulation, outdoor_c)

    def own_system(self) -> tuple[LinearModel, float]:
        """The house without disturbances, and the step in minutes that it is given at."""
        if isinstance(self.house, Arx):
            return self.house.system(), self.house.step_minutes
        return self.house.system(STEP_MINUTES), STEP_MINUTES

    def to_dict(self) -> dict[str, Any]:
        """The content of a model file."""
        data: dict[str, Any] = {"format_version": FORMAT_VERSION, "kind": self.kind}
        data |= _arx_fields(self.house) if isinstance(self.house, Arx) else _greybox_fields(self.house)
        if self.driven_by != "modulation":
            data["driven_by"] = self.driven_by
        for name, maps in (("heat_maps", self.heat_maps), ("power_maps", self.power_maps)):
            if maps:
                data[name] = [_map_fields(each) for each in maps]
        if self.waters:
            data["waters"] = [asdict(water) for water in self.waters]
        return data


def _map_fields(each: UnitMap) -> dict[str, Any]:
    fields = {"modulation": list(each.modulation), "kw": list(each.kw), "per_k": each.per_k}
    return fields | ({"per_flow_k": each.per_flow_k, "flow_c": each.flow_c} if each.per_flow_k else {})


def _arx_fields(arx: Arx) -> dict[str, Any]:
    single = arx.zones == arx.units == 1
    step = arx.step_minutes
    lags = {"a": arx.a, "b": arx.b, "c": arx.c, "d": arx.d}
    return {
        "step_minutes": int(step) if step == int(step) else step,
        **{name: (values.ravel() if single else values).tolist() for name, values in lags.items()},
        "offset": float(arx.offset[0]) if single else arx.offset.tolist(),
    }


def _greybox_fields(box: GreyBox) -> dict[str, Any]:
    return {
        "zones": box.zones,
        "capacity_kwh_per_k": box.capacity_kwh_per_k.tolist(),
        "conductance_kw_per_k": box.conductance_kw_per_k.tolist(),
        "outdoor_kw_per_k": box.outdoor_kw_per_k.tolist(),
        "heat_share": box.heat_share.tolist(),
        "solar_m2": box.solar_m2.tolist(),
        "gain_kw": box.gain_kw.tolist(),
        "noise": {
            "sensor_k": box.noise.sensor_k,
            "node_drift_k": box.noise.node_drift_k.tolist(),
            "disturbance_drift_kw": box.noise.disturbance_drift_kw.tolist(),
            "disturbance_hours": box.noise.disturbance_hours,
        },
    }
