"""What noise caps cost in heat: the coldest steady weather, with no sun, in which the house stays in its band."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.building.greybox import GreyBox
from quietheat.building.model import BuildingModel
from quietheat.control.pose.curves import unit_models
from quietheat.control.pose.reach import ceilings_of
from quietheat.evidence.source import Source
from quietheat.languages import tr
from quietheat.units import Floats

_OUTDOORS_C = np.arange(20.0, -50.1, -0.1)
_SPEEDS = 200


@dataclass(frozen=True)
class Capacity:
    """Outdoor temperatures; +inf if the house is held in no weather at all."""

    min_c: float
    free_c: float
    capped_c: float
    design_c: float | None

    @property
    def short_at_full_speed(self) -> bool:
        return self.design_c is not None and self.free_c > self.design_c + 0.1

    @property
    def short_under_caps(self) -> bool:
        return self.design_c is not None and self.capped_c > max(self.free_c, self.design_c + 0.1)

    def holds(self, coldest_c: float) -> str:
        if coldest_c > _OUTDOORS_C[0]:
            return tr("it cannot hold {room:g} °C", room=self.min_c)
        if coldest_c <= _OUTDOORS_C[-1]:
            return tr("it holds {room:g} °C in any frost", room=self.min_c)
        return tr(
            "it holds {room:g} °C down to {coldest:g} °C outdoors",
            room=self.min_c,
            coldest=round(coldest_c, 1) + 0.0,
        )

    def __str__(self) -> str:
        capped = tr("; within the caps {holds}", holds=self.holds(self.capped_c))
        return tr("at full speed {holds}", holds=self.holds(self.free_c)) + capped * (
            self.capped_c > self.free_c
        )


def capacity_of(source: Source, caps_dba: Floats) -> Capacity | None:
    """The house is taken to smooth the heat over the steps of these caps. None without a model."""
    if source.model is None:
        return None
    installation, model, lever = source.installation, source.model, source.lever
    if installation and installation.design_flow_c:
        model = _as_designed(model, installation.design_flow_c)
    speeds = np.linspace(max(curve.min_modulation for curve in source.curves), 1, _SPEEDS)
    ceilings = ceilings_of(lever)
    if len(ceilings):
        speeds = np.union1d(speeds[speeds <= ceilings[0]], ceilings)
    levels_dba = level_sum_dba([curve.running_dba(speeds) for curve in source.curves])
    fastest = np.where(levels_dba <= caps_dba[:, None] + 1e-9, speeds, 0).max(axis=1)
    if not lever.stops:
        fastest = np.maximum(fastest, ceilings.min(initial=1.0))
    return Capacity(
        max(source.site.comfort.min_c),
        _coldest_c(source, model, np.ones(1)),
        _coldest_c(source, model, fastest),
        installation.design_outdoor_c if installation else None,
    )


def _coldest_c(source: Source, model: BuildingModel, speeds: Floats) -> float:
    distinct, counts = np.unique(speeds, return_counts=True)
    rows, table = np.broadcast_arrays(np.arange(len(_OUTDOORS_C))[:, None], distinct)
    drive = [
        unit.curves(_OUTDOORS_C).drive(rows, table) @ counts / counts.sum()
        for unit in unit_models(source.site, model)
    ]
    system, _ = model.own_system()
    weather = np.array([_OUTDOORS_C, np.zeros_like(_OUTDOORS_C), np.ones_like(_OUTDOORS_C)])
    forcing = system.b @ np.array(drive) + system.e @ weather
    rooms_c = system.c @ np.linalg.solve(np.eye(system.states) - system.a, forcing)
    warm = (rooms_c >= np.array(source.site.comfort.min_c)[:, None]).all(axis=0)
    return float(_OUTDOORS_C[np.logical_and.accumulate(warm)].min(initial=np.inf))


def _as_designed(model: BuildingModel, flow_c: float) -> BuildingModel:
    """With its water at the design flow temperature, and no occupants, as in a design heat loss."""
    if not (isinstance(model.house, GreyBox) and model.uses_heat_map):
        return model
    heat_maps = tuple(
        replace(heat, kw=tuple(kw * float(heat.flow_factor(flow_c)) for kw in heat.kw), per_flow_k=0.0)
        for heat in model.heat_maps
    )
    return replace(model, house=replace(model.house, gain_kw=0 * model.house.gain_kw), heat_maps=heat_maps)
