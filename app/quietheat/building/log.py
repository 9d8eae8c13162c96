"""What was recorded in a house, on a regular step."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from quietheat.building.model import DRIVES, DrivenBy
from quietheat.building.series import block_means, block_starts
from quietheat.units import STEP_MINUTES, Floats

_READINGS = ("indoor_temp_c", "flow_temp_c", "return_temp_c", "tank_temp_c")


@dataclass(frozen=True, eq=False)
class Log:
    """T rows. The indoor temperature is the reading at a row's start; the rest are means over the row.

    Indoor temperature is (T, n), weather (T,), and the units' columns (T, m). NaN is unknown, and is left
    out of a fit.
    """

    step_minutes: float
    indoor_temp_c: Floats
    outdoor_temp_c: Floats
    solar_w_m2: Floats | None = None
    modulation: Floats | None = None
    heat_kw: Floats | None = None
    power_kw: Floats | None = None
    flow_temp_c: Floats | None = None
    """(T, m), like the return: the reading at a row's start."""
    return_temp_c: Floats | None = None
    hot_water_share: Floats | None = None
    """(T, m), like the defrosts'. Modulation, heat and power include the tank's part."""
    defrost_share: Floats | None = None
    tank_temp_c: Floats | None = None
    """(T,): the reading at a row's start."""
    backup_kw: Floats | None = None
    """(T,)."""
    other_mode_share: Floats | None = None
    """(T,): above 0 where the unit's own mode was not heating. It cooled, was off, on holiday or at fault."""
    tank_heat_kw: Floats | None = None
    """(T,): heat for hot water that `heat_kw` leaves out, although `power_kw` includes its electricity."""
    tank_power_kw: Floats | None = None
    """(T,): or else the part of `power_kw` that was for hot water."""

    def __len__(self) -> int:
        return len(self.indoor_temp_c)

    @property
    def zones(self) -> int:
        return int(self.indoor_temp_c.shape[1])

    def rows_in(self, hours: float) -> int:
        """The number of rows that span that long; at least one."""
        return max(round(hours * 60 / self.step_minutes), 1)

    def column(self, name: DrivenBy) -> Floats | None:
        """One of the units' columns, or None if it holds no value."""
        values: Floats | None = getattr(self, name)
        return values if values is not None and np.isfinite(values).any() else None

    def with_column(self, name: DrivenBy, values: Floats | None) -> "Log":
        change: dict[str, Any] = {name: values}
        return replace(self, **change)

    def while_heating(self) -> "Log":
        """With the units' output and water unknown wherever their mode was not heating."""
        if self.other_mode_share is None:
            return self
        other = self.other_mode_share[:, None] > 0
        blanked: dict[str, Any] = {
            name: np.where(other, np.nan, values)
            for name in (*DRIVES, "flow_temp_c", "return_temp_c")
            if (values := getattr(self, name)) is not None
        }
        return replace(self, **blanked)

    def rows(self, start: int, stop: int | None = None) -> "Log":
        return self.mapped(lambda values: values[start:stop])

    def coarsened(self) -> "Log":
        """At a step of 15 minutes, if its own is shorter."""
        if self.step_minutes >= STEP_MINUTES:
            return self
        rows = STEP_MINUTES / self.step_minutes
        readings: dict[str, Any] = {
            name: block_starts(values, rows)
            for name in _READINGS
            if (values := getattr(self, name)) is not None
        }
        return replace(
            self.mapped(lambda values: block_means(values, rows)), step_minutes=STEP_MINUTES, **readings
        )

    def mapped(self, change: Callable[[Floats], Floats]) -> "Log":
        """The log with the same change made to every column."""
        columns: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        changed = {name: change(values) for name, values in columns.items() if values is not None}
        return Log(self.step_minutes, **changed)
