"""A unit's hot-water runs: finding them in a log, and taking them out of the house's heating."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quietheat.building.log import Log
from quietheat.building.model import DRIVES
from quietheat.building.series import bridged, held
from quietheat.building.water import Water
from quietheat.runs import runs
from quietheat.units import STEP_MINUTES, Bools, Floats

# A charge warms a tank by 8 to 30 K an hour. Its sensor also recovers a little after a draw.
_RISING_K_PER_HOUR = 1.0
_LEAST_RISE_K = 2.5
_USUAL_K_PER_HOUR = 12.0
# Water for a tank is hot, far above that for the house, and only for a while.
_LEAST_PEAK_C = 45.0
_PEAK_ABOVE_K, _FLANK_ABOVE_K, _UNEXPLAINED_K = 9.0, 4.0, 5.0
_LAG_HOURS, _LEAST_ORDINARY_ROWS = (0.75, 4.0), 24
LONGEST_RUN_HOURS = 3.0
_USUAL_FLOW_HOURS = 12.0
_IDLE_SHARE = 0.03
_LEAST_TRACE = 0.05


def hot_water_share(log: Log, units: int) -> Floats:
    """(T, units): as logged, and elsewhere as the tank's or the flow's temperature shows it; else 0.

    Runs are looked for in the first unit only.
    """
    share = np.zeros((len(log), units))
    found = _found(log.coarsened())
    if len(found):
        rows = (np.arange(len(log)) * min(log.step_minutes / STEP_MINUTES, 1) + 1e-9).astype(int)
        share[:, 0] = found[np.minimum(rows, len(found) - 1)] * _running(log)
    logged = log.hot_water_share
    if logged is None:
        return share
    if logged.shape[1] != units:
        logged = np.pad(logged[:, :1], ((0, 0), (0, units - 1)))
    return np.where(np.isnan(logged), share, np.clip(logged, 0, 1))


def space_heating(log: Log) -> Log:
    """The log as far as it concerns the house, with `hot_water_share` filled in.

    In a row that it shared, the unit is taken to have served the house as it did before and after.
    """
    columns = {name: values for name in DRIVES if (values := log.column(name)) is not None}
    share = hot_water_share(log, max((values.shape[1] for values in columns.values()), default=1))
    backup_kw = log.backup_kw
    if backup_kw is not None:
        backup_kw = np.nan_to_num(backup_kw) * (1 - np.maximum(share[:, 0], _charging(log) > 0))
    log = replace(log, hot_water_share=share, backup_kw=backup_kw)
    if not share.any():
        return log
    for name, values in columns.items():
        part = share if values.shape == share.shape else share.mean(axis=1, keepdims=True)
        around = np.nan_to_num(bridged(np.where(part > 0, np.nan, values), len(log)))
        # A column of daily means cannot show the runs, and is left as it is.
        if np.nansum(part * np.abs(values - around)) > _LEAST_TRACE * np.nansum(part * np.abs(values)):
            log = log.with_column(name, np.where(part > 0, np.minimum((1 - part) * around, values), values))
    return log


def _found(log: Log) -> Floats:
    """A layered tank's sensor notices a charge late, so hot water that adjoins a rise counts too."""
    if len(log) < 2:
        return np.zeros(len(log))
    hot = _hot_flow(log, _running(log))
    if log.tank_temp_c is None or np.isfinite(log.tank_temp_c).mean() < 0.5:
        return hot
    share = _charging(log)
    for start, stop in runs(hot > 0):
        if share[start:stop].any():
            share[start:stop] = np.maximum(share[start:stop], hot[start:stop])
    return share


def _effort(log: Log) -> Floats | None:
    """The first unit's modulation, heat or power, as a share of its usual highest."""
    for name in DRIVES:
        values = log.column(name)
        if values is not None and np.isfinite(first := values[:, 0]).any():
            return np.asarray(first / max(float(np.nanpercentile(first, 99)), 1e-9))
    return None


def _running(log: Log) -> Bools:
    """False where the first unit is known to have rested."""
    effort = _effort(log)
    return np.ones(len(log), dtype=bool) if effort is None else ~(effort <= _IDLE_SHARE)


def _charging(log: Log) -> Floats:
    """The share of each row in which the tank was being heated, by whatever means."""
    share, hours = np.zeros(len(log)), log.step_minutes / 60
    if log.tank_temp_c is None:
        return share
    rise_k = np.diff(log.tank_temp_c, append=np.nan)
    for start, stop in runs(np.asarray(rise_k > _RISING_K_PER_HOUR * hours)):
        rises_k = rise_k[start:stop]
        if rises_k.sum() >= _LEAST_RISE_K:
            whole_k = max(rises_k.max(), _USUAL_K_PER_HOUR * hours)
            share[start:stop] = rises_k / whole_k
            share[start + 1 : stop - 1] = 1
    return share


def _hot_flow(log: Log, running: Bools) -> Floats:
    """The share of each row in which the flow was a tank's: half for each end at which it was."""
    if log.flow_temp_c is None:
        return np.zeros(len(log))
    flow_c = log.flow_temp_c[:, 0]
    heating = np.isfinite(flow_c) & running & np.append(True, running[:-1])
    if not heating.any():
        return np.zeros(len(log))
    half = log.rows_in(_USUAL_FLOW_HOURS / 2)
    usual_c = np.median(sliding_window_view(np.pad(flow_c[heating], half, "reflect"), 2 * half + 1), axis=1)
    above_k = flow_c - np.interp(np.arange(len(log)), np.flatnonzero(heating), usual_c)
    hot = np.zeros(len(log), dtype=bool)
    for start, stop in runs(np.asarray(above_k > _FLANK_ABOVE_K)):
        peak = start + int(np.argmax(flow_c[start:stop]))
        brief = stop - start <= log.rows_in(LONGEST_RUN_HOURS)
        hot[start:stop] = brief and flow_c[peak] >= _LEAST_PEAK_C and above_k[peak] >= _PEAK_ABOVE_K
    unexplained_k = flow_c - _house_flow_c(log, flow_c, heating & ~hot & ~np.roll(hot, 1))
    for start, stop in runs(hot):
        hot[start:stop] = unexplained_k[start:stop].max() >= _UNEXPLAINED_K
    ends = np.append(hot, False).astype(float)
    return np.asarray((ends[:-1] + ends[1:]) / 2)


def _house_flow_c(log: Log, flow_c: Floats, ordinary: Bools) -> Floats:
    """What the unit's effort would have made of the flow in the house: hard running heats radiators too."""
    effort = _effort(log)
    if effort is None or ordinary.sum() < _LEAST_ORDINARY_ROWS:
        return np.zeros(len(log))
    before = np.append(0.0, np.nan_to_num(effort[:-1]))
    lagged = [Water(0.0, 1.0, hours).leads_k(before, log.step_minutes / 60) for hours in _LAG_HOURS]
    terms = np.column_stack([np.ones(len(log)), before, *lagged])
    room_c = np.nan_to_num(held(log.indoor_temp_c[:, 0]))
    weights = np.linalg.lstsq(terms[ordinary], (flow_c - room_c)[ordinary], rcond=1e-3)[0]
    return np.asarray(room_c + terms @ weights)
