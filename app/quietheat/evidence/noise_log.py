"""The street's and the unit's levels in a table, for the commands that deal in sound."""

import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.levels import OFF_DBA, level_dba, level_sum_dba
from quietheat.acoustics.readings import faulty
from quietheat.building.errands import hot_water_share
from quietheat.building.series import bridged
from quietheat.control.site import Site
from quietheat.errors import InputError
from quietheat.sources.logs import log_from_frame
from quietheat.sources.tables import ReadOptions, Table
from quietheat.sources.tables.clocks import zone_name
from quietheat.units import STEP, STEP_SECONDS, Floats, Ints

STREET = "ambient_noise_dba"
_IDLE_KW = 0.15
"""Standby, a crankcase heater and a circulation pump together draw less than this."""


def unix_seconds(frame: pd.DataFrame) -> Ints:
    return frame.index.to_numpy(dtype="datetime64[s]").astype(np.int64)


def local_zone(table: Table | None, options: ReadOptions, site: Site | None) -> ZoneInfo:
    """The clock that the street keeps: the site's if it names one, else the flag's, else the file's."""
    if site and "timezone" in site.model_fields_set:
        return site.zone
    return ZoneInfo(zone_name(options.timezone or (table.timezone if table else None) or "UTC"))


def in_control_steps(table: Table) -> pd.DataFrame:
    """Longer rows are split, since a period of a rule may end inside one."""
    if not table.dated:
        raise InputError("the log has no dates, and noise rules follow the clock: give --log-start")
    if table.step.total_seconds() > 3 * 3600:
        raise InputError(
            f"the log's step of {table.step} is too long to tell day from night; 3 hours at most"
        )
    frame = table.frame.copy()
    if STREET in frame:
        readings = frame[STREET].to_numpy(dtype=np.float64)
        frame[STREET] = np.where(faulty(unix_seconds(frame), readings), np.nan, readings)
    if table.step.total_seconds() <= STEP_SECONDS:
        return frame
    times = pd.date_range(frame.index[0], frame.index[-1] + table.step, freq=STEP, inclusive="left")
    return frame.reindex(times, method="ffill")


def sound_curves(site: Site) -> list[SoundCurve]:
    curves = []
    for unit in site.heat_pump:
        begins = max(curve[0][0] for curve in (unit.sound_dba, unit.power_kw, unit.heat_kw) if curve)
        curves.append(
            SoundCurve(unit.sound_dba, begins if unit.min_modulation is None else unit.min_modulation)
        )
    return curves


def unit_columns(frame: pd.DataFrame, name: str) -> Floats:
    """One row for each unit; none if the table has no such reading."""
    headers = [header for header in frame.columns if re.fullmatch(rf"{name}(_\d+)?", header)]
    values = frame[sorted(headers, key=lambda header: (len(header), header))].to_numpy(dtype=np.float64).T
    return values[:0] if np.isnan(values).all() else values


def has_modulation(frame: pd.DataFrame) -> bool:
    return len(unit_columns(frame, "modulation")) > 0


def unit_level_dba(frame: pd.DataFrame, curves: Sequence[SoundCurve]) -> Floats | None:
    """All units together in each row: -inf when off, NaN when not known. None if no column tells."""
    modulation, idle = unit_columns(frame, "modulation"), None
    for name, idle_value in (("heat_kw", _IDLE_KW), ("power_kw", _IDLE_KW), ("modulation", 0.0)):
        if len(values := unit_columns(frame, name)):
            told = (np.abs(values) <= idle_value).all(axis=0)
            idle = told if idle is None else np.where(np.isnan(values).any(axis=0), idle, told)
    if idle is None or not (len(modulation) and curves):
        return None if idle is None else np.where(idle, OFF_DBA, np.nan)
    if len(curves) not in (1, len(modulation)):
        raise InputError(
            f"the site has {len(curves)} units, but the log has modulation for {len(modulation)}"
        )
    levels_dba = []
    for unit, (mean, share) in enumerate(zip(modulation, tank_shares(frame), strict=True)):
        curve, (house, tank) = curves[unit % len(curves)], house_and_tank_speeds(mean, share)
        levels_dba += [curve.mean_dba(house) + level_dba(1 - share), curve.mean_dba(tank) + level_dba(share)]
    return np.where(idle, OFF_DBA, level_sum_dba(levels_dba))


def tank_shares(frame: pd.DataFrame) -> Floats:
    """For each unit with a modulation, the share of each row in which it heated the tank: as logged, or as found."""
    units = len(unit_columns(frame, "modulation"))
    if len(frame) < 2 or not units:
        return np.zeros((units, len(frame)))
    log = log_from_frame(frame.reindex(columns=frame.columns.union(["indoor_temp_c", "outdoor_temp_c"])))
    return hot_water_share(log, units).T


def house_and_tank_speeds(mean: Floats, tank_share: Floats) -> tuple[Floats, Floats]:
    """A row that the two shared hides a fast part: the house is taken to have been served as before and after."""
    around = np.nan_to_num(bridged(np.where(tank_share > 0, np.nan, mean), len(mean)))
    house = np.where(tank_share > 0, np.minimum(around, mean), mean)
    return house, np.clip(house + (mean - house) / np.maximum(tank_share, 1e-9), 0, 1)


def unknown_speed_share(frame: pd.DataFrame, unit_dba: Floats) -> float:
    """Of the rows that hold anything."""
    logged = frame.notna().any(axis=1).to_numpy()
    return float(np.isnan(unit_dba[logged]).mean())


def in_readings_dba(unit_dba: Floats) -> Floats:
    """The most that each reading heard of the unit: one taken as a step begins hears the step before."""
    return np.asarray(np.maximum(unit_dba, np.concatenate([unit_dba[:1], unit_dba[:-1]])))
