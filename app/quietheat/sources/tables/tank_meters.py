"""Meters that count hot water apart from heating.

The table's heat is then the house's alone, and its electricity the whole unit's. Their ratio is no COP until the
tank's part is added to the one or taken off the other.
"""

from dataclasses import replace

import numpy as np

from quietheat.sources.tables.cadence import Cadence
from quietheat.sources.tables.catalogue import HEAT, POWER
from quietheat.sources.tables.joining import chain_amounts, join
from quietheat.sources.tables.meanings import for_heating
from quietheat.sources.tables.sheets import Reading
from quietheat.units import Floats


def _for_heating_alone(readings: list[Reading], canonical: str) -> bool:
    headers = [
        each.header for file in readings for each in file.report.columns if each.canonical == canonical
    ]
    return bool(headers) and all(map(for_heating, headers))


def tank_parts_kw(
    readings: list[Reading], grid: Cadence, slots: range, warnings: list[str]
) -> tuple[Floats | None, Floats | None]:
    """The tank's heat and its electricity on the table's rows. At most one is given: the one that a COP needs."""
    if not _for_heating_alone(readings, HEAT) or _for_heating_alone(readings, POWER):
        return None, None
    tanks = [replace(each, signals=dict(each.tank_signals)) for each in readings if each.tank_signals]
    if not tanks or not any(POWER in each.signals for each in readings):
        return None, None
    chain_amounts(tanks)
    heat_kw, power_kw = join(tanks, [HEAT, POWER], grid, slots, [])
    warnings.append(
        f"{HEAT} is for heating alone and {POWER} includes hot water, so one over the other is less than the COP"
    )
    return (None, power_kw) if np.isfinite(power_kw).any() else (heat_kw, None)
