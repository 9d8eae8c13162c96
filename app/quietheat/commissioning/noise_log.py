"""The street's and the unit's levels in a table, for the commands that deal in sound."""

import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.levels import OFF_DBA, level_sum_dba
from quietheat.control.site import Site
from quietheat.errors import InputError
from quietheat.sources.tables import ReadOptions, Table
from quietheat.sources.tables.clocks import zone_name
from quietheat.units import Floats, Ints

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


def sound_curves(site: Site) -> list[SoundCurve]:
    curves = []
    for unit in site.heat_pump:
        begins = max(curve[0][0] for curve in (unit.sound_dba, unit.power_kw, unit.heat_kw) if curve)
        curves.append(
            SoundCurve(unit.sound_dba, begins if unit.min_modulation is None else unit.min_modulation)
        )
    return curves


def _unit_columns(frame: pd.DataFrame, name: str) -> Floats:
    """One row for each unit; none if the table has no such reading."""
    headers = [header for header in frame.columns if re.fullmatch(rf"{name}(_\d+)?", header)]
    values = frame[sorted(headers, key=lambda header: (len(header), header))].to_numpy(dtype=np.float64).T
    return values[:0] if np.isnan(values).all() else values


def has_modulation(frame: pd.DataFrame) -> bool:
    return len(_unit_columns(frame, "modulation")) > 0


def unit_level_dba(frame: pd.DataFrame, curves: Sequence[SoundCurve]) -> Floats | None:
    """All units together in each row: -inf when off, NaN when not known. None if no column tells."""
    modulation = _unit_columns(frame, "modulation")
    if len(modulation) and curves:
        if len(curves) not in (1, len(modulation)):
            raise InputError(
                f"the site has {len(curves)} units, but the log has modulation for {len(modulation)}"
            )
        return level_sum_dba([curves[i % len(curves)].mean_dba(row) for i, row in enumerate(modulation)])
    for name, idle in (("modulation", 0.0), ("power_kw", _IDLE_KW), ("heat_kw", _IDLE_KW)):
        if len(values := _unit_columns(frame, name)):
            return np.where((np.abs(values) <= idle).all(axis=0), OFF_DBA, np.nan)
    return None


def in_readings_dba(unit_dba: Floats) -> Floats:
    """The most that each reading heard of the unit: one taken as a step begins hears the step before."""
    return np.asarray(np.maximum(unit_dba, np.concatenate([unit_dba[:1], unit_dba[:-1]])))
