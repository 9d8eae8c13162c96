"""Whether a microphone at the listener bears out a unit's sound curve."""

from dataclasses import dataclass

import numpy as np

from quietheat.acoustics.levels import RELIABLE_GAP_DB, energy, level_dba
from quietheat.units import Floats

_SIDE_ROWS = 4
# The street changes on the clock too, and may do so as the unit switches. It does not do so both ways, again and again.
_SURE_SWITCHES = 4


@dataclass(frozen=True)
class Mismatch:
    louder_db: float
    """The unit as heard, less the curve. A negative one is an upper bound."""
    off_dba: float
    on_dba: float
    sure: bool


def mismatch(heard_dba: Floats, unit_dba: Floats) -> Mismatch | None:
    """From readings of unit and street together, and the curve's level in the same rows: -inf off, NaN unknown.

    None if the two agree to within `RELIABLE_GAP_DB`, or the readings cannot tell.
    """
    # A reading is either a mean over its row, or taken as the row begins, when it hears the row before.
    lagged = (_at_switches(each, unit_dba) for each in (heard_dba, np.append(heard_dba[1:], np.nan)))
    if louder := max(filter(None, lagged), key=lambda found: found.louder_db, default=None):
        return louder
    steady = np.isfinite(unit_dba + heard_dba) & np.isfinite(np.append(np.nan, unit_dba[:-1]))
    if steady.sum() < _SIDE_ROWS:
        return None
    under_db = heard_dba[steady] - np.minimum(unit_dba, np.roll(unit_dba, 1))[steady]
    if (louder_db := float(np.quantile(under_db, 0.25))) > -RELIABLE_GAP_DB:
        return None
    return Mismatch(louder_db, np.nan, float(np.quantile(heard_dba[steady], 0.25)), True)


def _at_switches(heard_dba: Floats, unit_dba: Floats) -> Mismatch | None:
    known = ~np.isnan(heard_dba + unit_dba)
    state = np.where(known, np.isfinite(unit_dba), -1)
    edges = np.concatenate([[0], np.flatnonzero(np.diff(state)) + 1, [len(state)]])
    found: dict[int, list[tuple[float, ...]]] = {}
    for first, edge, end in zip(edges, edges[1:], edges[2:], strict=False):
        if state[edge - 1] + state[edge] == 1 and known[edge - 1] and known[edge]:
            sides = slice(max(first, edge - _SIDE_ROWS), edge), slice(edge, min(end, edge + _SIDE_ROWS))
            off, on = sides if state[edge] else sides[::-1]
            levels = (heard_dba[off], heard_dba[on], unit_dba[on])
            found.setdefault(int(state[edge]), []).append(tuple(np.median(each) for each in levels))
    sure = len(found) == 2 and sum(map(len, found.values())) >= _SURE_SWITCHES
    kinds = []
    for switches in found.values():
        off_dba, on_dba, curve_dba = np.transpose(switches)
        ratio = np.median((energy(on_dba) - energy(off_dba)) / energy(curve_dba))
        if np.median(on_dba - off_dba) < RELIABLE_GAP_DB or ratio < energy(RELIABLE_GAP_DB):
            return None
        kinds.append(
            Mismatch(float(level_dba(ratio)), float(np.median(off_dba)), float(np.median(on_dba)), sure)
        )
    return min(kinds, key=lambda each: each.louder_db, default=None)
