"""What a log's units fed into the house, and at what flow temperature, by a model's account."""

import numpy as np

from quietheat.building.log import Log
from quietheat.building.model import BuildingModel
from quietheat.building.prepare import OFF_MODULATION
from quietheat.building.series import bridged, held
from quietheat.building.templates import ROOM_C, USUAL_COP
from quietheat.units import Floats

# Under its lowest speed a unit cycles, at that speed's COP. Inverters turn down to about a quarter.
_SPEEDS = np.linspace(0.25, 1, 16)
# A step with less than this share of the power at that speed was spent on standby.
_STANDBY_SHARE = 0.15


def drive_of(model: BuildingModel, command: Floats, outdoor_c: Floats) -> Floats:
    """What enters the linear model, (T, m), for the logged values of its driving column."""
    if not model.uses_heat_map:
        return command
    running = [model.drive(unit, command[:, unit], outdoor_c) for unit in range(model.units)]
    return np.where(command <= OFF_MODULATION, 0.0, np.column_stack(running))


def corrections(model: BuildingModel, log: Log, metered: bool) -> tuple[Floats, Floats]:
    """A factor on `drive_of` and a term to add, each (T, m): for water, defrosts, a heater and a heat meter.

    With `metered`, the logged heat replaces the heat map's wherever there is one.
    """
    factor, term = np.ones((len(log), model.units)), np.zeros((len(log), model.units))
    if model.uses_heat_map:
        factor = _flow_factors(model, flows_c(model, log), len(log))
        if log.defrost_share is not None and log.defrost_share.shape == factor.shape:
            # A defrost takes about as much heat out of the water as that time of running would put in.
            factor *= 1 - 2 * np.clip(np.nan_to_num(log.defrost_share), 0, 0.5)
        if metered and log.heat_kw is not None and log.heat_kw.shape == factor.shape:
            factor, term = factor * np.isnan(log.heat_kw), np.nan_to_num(log.heat_kw)
    if log.backup_kw is not None and (model.uses_heat_map or model.driven_by == "heat_kw"):
        term[:, 0] += np.nan_to_num(log.backup_kw)
    return factor, term


def flows_c(model: BuildingModel, log: Log) -> Floats | None:
    """The flow temperature at each row's end, (T, m): as read, else as the model's water gives it, else NaN."""
    read_c = read_flows_c(log, model.units)
    heat_kw = _mapped_heat_kw(model, log)
    if not model.waters or heat_kw is None:
        return read_c
    room_c = rooms_c(log, model.units)
    expected_c = np.column_stack(
        [
            room_c[:, unit] + water.leads_k(heat_kw[:, unit], log.step_minutes / 60)
            for unit, water in enumerate(model.waters)
        ]
    )
    return expected_c if read_c is None else np.where(np.isnan(read_c), expected_c, read_c)


def read_flows_c(log: Log, units: int) -> Floats | None:
    """The readings at each row's end, (T, m), but for those that may be a tank's or a defrost's."""
    if log.flow_temp_c is None or log.flow_temp_c.shape[1] != units:
        return None
    flow_c = log.flow_temp_c
    for share in (log.hot_water_share, log.defrost_share):
        if share is not None and share.shape == flow_c.shape:
            flow_c = np.where((share > 0) | (np.roll(share, 1, axis=0) > 0), np.nan, flow_c)
    return np.vstack([flow_c[1:], np.full(units, np.nan)]) if np.isfinite(flow_c).any() else None


def rooms_c(log: Log, units: int) -> Floats:
    """The room that each unit's emitters see at each row's end, (T, m): its own zone, or else the mean."""
    indoor_c = np.nan_to_num(held(log.indoor_temp_c), nan=ROOM_C)
    indoor_c = np.vstack([indoor_c[1:], indoor_c[-1:]])
    return indoor_c if log.zones == units else np.repeat(indoor_c.mean(axis=1)[:, None], units, axis=1)


def water_heat_kw(model: BuildingModel, log: Log) -> Floats | None:
    """The heat that went into each unit's water for the house, (T, m): by its meter, its speed or its power."""
    heat_kw, mapped_kw = log.column("heat_kw"), _mapped_heat_kw(model, log)
    if mapped_kw is None:
        mapped_kw = heat_from_power_kw(model, log)
    else:
        mapped_kw = mapped_kw * _flow_factors(model, flows_c(model, log), len(log))
    if heat_kw is None or heat_kw.shape[1] != model.units:
        heat_kw = mapped_kw
    elif mapped_kw is not None:
        heat_kw = np.where(np.isnan(heat_kw), mapped_kw, heat_kw)
    if heat_kw is None:
        return None
    heat_kw = np.nan_to_num(held(heat_kw))
    heat_kw[:, 0] += 0 if log.backup_kw is None else np.nan_to_num(log.backup_kw)
    return heat_kw


def heat_from_power_kw(model: BuildingModel, log: Log) -> Floats | None:
    """The metered power times the COP, (T, m): the maps' at the speed that draws so much, or else a usual one."""
    power_kw = log.column("power_kw")
    if power_kw is None or power_kw.shape[1] != model.units:
        return None
    if not (model.heat_maps and model.power_maps):
        return USUAL_COP * power_kw
    read_c, outdoor_c = read_flows_c(log, model.units), held(log.outdoor_temp_c)[:, None]
    rows, heat_kw = np.arange(len(log)), np.empty_like(power_kw)
    for unit, maps in enumerate(zip(model.heat_maps, model.power_maps, strict=True)):
        flow_c = np.nan if read_c is None else bridged(read_c[:, unit], len(log))[:, None]
        given_kw, drawn_kw = (
            each.running(_SPEEDS, outdoor_c) * np.nan_to_num(each.flow_factor(flow_c), nan=1.0)
            for each in maps
        )
        metered_kw = power_kw[:, unit]
        cop = (given_kw / drawn_kw)[rows, np.abs(drawn_kw - metered_kw[:, None]).argmin(axis=1)]
        heat_kw[:, unit] = metered_kw * cop * (metered_kw >= _STANDBY_SHARE * drawn_kw[:, 0])
    return heat_kw


def _mapped_heat_kw(model: BuildingModel, log: Log) -> Floats | None:
    speed = log.column("modulation")
    if speed is None or speed.shape[1] != len(model.heat_maps):
        return None
    speed, outdoor_c = np.nan_to_num(held(speed)), held(log.outdoor_temp_c)
    running = [each.running(speed[:, unit], outdoor_c) for unit, each in enumerate(model.heat_maps)]
    return np.where(speed <= OFF_MODULATION, 0.0, np.column_stack(running))


def _flow_factors(model: BuildingModel, flow_c: Floats | None, rows: int) -> Floats:
    if flow_c is None:
        return np.ones((rows, model.units))
    factors = [each.flow_factor(flow_c[:, unit]) for unit, each in enumerate(model.heat_maps)]
    return np.nan_to_num(np.column_stack(factors), nan=1.0)
