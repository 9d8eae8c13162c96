"""A tidy table as the arrays that building models work on."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from quietheat.building.log import Log
from quietheat.errors import ModelError
from quietheat.sources.tables.catalogue import (
    BACKUP,
    DEFROST,
    FLOW,
    HEAT,
    HOT_WATER,
    INDOOR,
    MODE,
    MODES,
    MODULATION,
    OUTDOOR,
    POWER,
    RETURN,
    SOLAR,
    TANK,
)
from quietheat.sources.tables.table import Table
from quietheat.units import Floats


def numbered_columns(frame: pd.DataFrame, name: str) -> list[str]:
    """The columns of one quantity: `name_1`, `name_2`... in order, or else `name` alone, or none."""
    found = {
        int(match[1]): match[0]
        for column in frame.columns
        if (match := re.fullmatch(rf"{name}_(\d+)", str(column)))
    }
    if not found:
        return [name] if name in frame.columns else []
    if sorted(found) != list(range(1, len(found) + 1)):
        raise ModelError(f"the columns {', '.join(found.values())} must be numbered from 1 without a gap")
    return [found[number] for number in sorted(found)]


def log_from_table(table: Table) -> Log:
    """The log in the files that were read, with what they count apart for hot water."""
    return replace(
        log_from_frame(table.frame), tank_heat_kw=table.tank_heat_kw, tank_power_kw=table.tank_power_kw
    )


def log_from_frame(frame: pd.DataFrame) -> Log:
    """The log in a tidy table: one with a regular time index and canonical columns."""
    if len(frame) < 2:
        raise ModelError("the log needs at least two rows")
    times = pd.DatetimeIndex(frame.index)
    steps = np.unique((times[1:] - times[:-1]).total_seconds() / 60)
    if len(steps) != 1 or steps[0] <= 0:
        raise ModelError("the log's rows must follow each other at one regular step")

    def values(name: str) -> Floats | None:
        columns = numbered_columns(frame, name)
        if not columns:
            return None
        array = frame[columns].to_numpy(dtype=float)
        return np.where(np.isfinite(array), array, np.nan)

    def required(name: str) -> Floats:
        array = values(name)
        if array is None:
            raise ModelError(f"the log has no {name}; if a column holds it, say --column {name}=HEADER")
        return array

    def single(name: str) -> Floats | None:
        array = values(name)
        return None if array is None else array[:, 0]

    drives = {name: values(name) for name in (MODULATION, HEAT, POWER)}
    units = max((array.shape[1] for array in drives.values() if array is not None), default=1)

    def of_each_unit(name: str) -> Floats | None:
        """A single column stands for all units, which then share one circuit."""
        array = values(name)
        if array is None or np.isnan(array).all():
            return None
        return np.repeat(array, units, axis=1) if array.shape[1] == 1 else array

    def not_heating() -> Floats | None:
        """A mode is a reading at a row's start, so a row that ends in another one is not all heating either."""
        if (modes := single(MODE)) is None:
            return None
        other = np.isfinite(modes) & (modes != MODES.index("heating"))
        return np.asarray(other | np.append(other[1:], False), dtype=float)

    return Log(
        float(steps[0]),
        required(INDOOR),
        required(OUTDOOR)[:, 0],
        single(SOLAR),
        **drives,
        **{name: of_each_unit(name) for name in (FLOW, RETURN, HOT_WATER, DEFROST)},
        **{name: single(name) for name in (TANK, BACKUP)},
        other_mode_share=not_heating(),
    )
