"""What a history shows of the unit's hot-water runs, its defrosts and the backup heater."""

from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.levels import level_dba, level_sum_dba
from quietheat.acoustics.metrics import QUIET_HOURS
from quietheat.evidence.noise_log import house_and_tank_speeds, tank_shares, unit_columns, unix_seconds
from quietheat.runs import runs
from quietheat.units import STEP_SECONDS, Bools, Floats


@dataclass(frozen=True)
class Errands:
    """None is what the log cannot tell. Nights are from 22:00 to 07:00."""

    hot_water_runs: int
    hot_water_minutes_per_day: float
    hot_water_minutes_per_night: float
    hot_water_dba: float
    """The equivalent level while the tank was heated; not finite if it never was at a known speed."""
    defrost_minutes_per_day: float | None
    defrost_minutes_per_night: float | None
    backup_kwh: float | None


def errands_of(frame: pd.DataFrame, zone: ZoneInfo, curves: Sequence[SoundCurve]) -> Errands:
    """Of a table that has the units' modulation, at a step of 15 minutes or less."""
    unix_s, logged = unix_seconds(frame), frame.notna().any(axis=1).to_numpy()
    night, shares = QUIET_HOURS.contains(unix_s, zone), tank_shares(frame)
    defrosts, backup_kw = unit_columns(frame, "defrost_share"), unit_columns(frame, "backup_kw")
    step_hours = np.diff(unix_s).min(initial=STEP_SECONDS) / 3600
    defrost_day, defrost_night = _minutes(defrosts, logged, night) if len(defrosts) else (None, None)
    return Errands(
        sum(len(runs(share > 0)) for share in shares),
        *_minutes(shares, logged, night),
        _tank_level_dba(unit_columns(frame, "modulation"), shares, curves),
        defrost_day,
        defrost_night,
        float(np.nansum(backup_kw) * step_hours) if len(backup_kw) else None,
    )


def _minutes(shares: Floats, logged: Bools, night: Bools) -> tuple[float, float]:
    """A day, and of those a night."""
    share = np.nan_to_num(shares).max(axis=0)
    return 1440 * float(share[logged].mean()), 1440 * float((share * night)[logged].mean())


def _tank_level_dba(modulation: Floats, shares: Floats, curves: Sequence[SoundCurve]) -> float:
    speeds = np.array([house_and_tank_speeds(*pair)[1] for pair in zip(modulation, shares, strict=True)])
    levels_dba = np.array([curves[unit % len(curves)].mean_dba(row) for unit, row in enumerate(speeds)])
    known = (shares > 0) & np.isfinite(speeds)
    if not known.any():
        return np.nan
    return float(level_sum_dba(levels_dba[known] + level_dba(shares[known] / shares[known].sum())))
