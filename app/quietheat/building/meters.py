"""Holding a log's heat and power meters against the unit's speed."""

import numpy as np

from quietheat.building.log import Log
from quietheat.runs import runs
from quietheat.units import Floats

_LEAST_ROWS = 8
# A meter that counts whole kWh shows nothing for a while, but not for this long at this speed.
_SILENT_HOURS, _WORKING_MODULATION = 3.0, 0.15


def with_meters_checked(log: Log) -> Log:
    """Each meter in step with the modulation, and unknown where it was dead."""
    modulation = log.modulation
    for name in ("heat_kw", "power_kw"):
        values = log.column(name)
        if modulation is None or values is None or values.shape != modulation.shape:
            continue
        checked = np.column_stack([_aligned(*pair) for pair in zip(modulation.T, values.T, strict=True)])
        for speed, kw in zip(modulation.T, checked.T, strict=True):
            for start, stop in runs(np.asarray(kw == 0)):
                if np.sum(speed[start:stop] > _WORKING_MODULATION) >= max(log.rows_in(_SILENT_HOURS), 2):
                    kw[start:stop] = np.nan
        log = log.with_column(name, checked)
    return log


def _aligned(modulation: Floats, kw: Floats) -> Floats:
    """Loggers that sample a meter at each stamp record the command of the row before; undo that."""
    later = np.append(kw[1:], np.nan)
    known = np.isfinite(modulation + kw + later)
    if known.sum() < _LEAST_ROWS or min(values[known].std() for values in (modulation, kw, later)) < 1e-9:
        return kw
    same, shifted = np.corrcoef([modulation[known], kw[known], later[known]])[0, 1:]
    return later if 1 - shifted < 0.7 * (1 - same) else kw
