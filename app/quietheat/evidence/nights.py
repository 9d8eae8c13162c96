"""A record, night by night."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np

from quietheat.acoustics.levels import OFF_DBA, leq_dba
from quietheat.acoustics.metrics import grouped_leq_dba
from quietheat.acoustics.periods import Window, day_date, hours_since
from quietheat.evidence.record import Record
from quietheat.runs import runs
from quietheat.units import DAY_S, HOUR_S, STEP_SECONDS, Bools, Floats, Ints

Sound = Literal["calculated", "planned", "unknown"]

NEARLY_ALL = 0.9
"""A figure stands for a night or a day if it is known for this share of it."""


@dataclass(frozen=True)
class Night:
    """NaN is unknown, and -inf a level of silence. A "day" is the 24 hours that end with the night."""

    date: date
    """Of its evening."""
    start_s: int
    end_s: int
    finished: bool
    control: str
    coverage: float
    """The share of the night in which the units' level is known."""
    sound: Sound
    level_dba: float
    loudest_dba: float
    loudest_s: int | None
    silence_hours: float
    silence_from_s: int | None
    bedtime_silence_hours: float
    starts: float
    hot_water_minutes: float
    microphone_dba: float
    outdoor_c: float
    day_outdoor_c: float
    day_solar_w_m2: float
    metered: bool
    energy_kwh: float
    bill: float
    day_energy_kwh: float
    day_bill: float
    day_price_per_kwh: float
    heating: bool
    """False if the unit was in another mode at some time."""
    quarters_dba: Floats = field(repr=False, compare=False)


def nights_of(record: Record, window: Window, bedtime: str | None = None) -> list[Night]:
    """Every night that the record holds anything of, oldest first."""
    if not len(record.unix_s):
        return []
    # Whole nights, where the record begins or ends inside one.
    step_s, margin = record.step_s, 2 * DAY_S // record.step_s
    unix_s = record.unix_s[0] + step_s * np.arange(-margin, len(record.unix_s) + margin)
    told = (record.control != "unknown") | ~np.isnan(np.fmax(record.unit_dba, record.heard_dba))
    labels = np.where(window.contains(unix_s, record.zone), window.opened_on(unix_s, record.zone), -(10**9))
    found = []
    for rows in np.split(np.arange(len(unix_s)), np.flatnonzero(np.diff(labels)) + 1):
        if labels[rows[0]] > -(10**9) and np.nansum(_at(told, rows - margin)):
            found.append(_night(record, day_date(int(labels[rows[0]])), rows - margin, bedtime))
    return found


def _at(values: Floats | Bools, rows: Ints) -> Floats:
    """NaN outside the record."""
    return np.where((rows >= 0) & (rows < len(values)), values[rows.clip(0, len(values) - 1)], np.nan)


def _mean(values: Floats, least_share: float = NEARLY_ALL) -> float:
    known = ~np.isnan(values)
    return float(values[known].mean()) if known.any() and known.mean() >= least_share else np.nan


def _night(record: Record, evening: date, rows: Ints, bedtime: str | None) -> Night:
    step_s, hours = record.step_s, record.step_s / HOUR_S
    unix_s, day = record.unix_s[0] + step_s * rows, np.arange(rows[-1] + 1 - DAY_S // step_s, rows[-1] + 1)
    level_dba, heard_dba = _at(record.unit_dba, rows), _at(record.heard_dba, rows)
    known, silent = ~np.isnan(level_dba), level_dba == OFF_DBA
    planned = np.nansum(_at(record.planned, rows)[known]) > (1 - NEARLY_ALL) * known.sum()
    quarter, quarter_dba, _ = grouped_leq_dba((unix_s - unix_s[0]) // STEP_SECONDS, level_dba)
    quarters_dba = np.full(-(-len(rows) * step_s // STEP_SECONDS), np.nan)
    quarters_dba[quarter] = quarter_dba
    first, end = max(runs(silent), key=lambda run: run[1] - run[0], default=(0, 0))
    metered = not np.isnan(_mean(_at(record.metered_kw, rows)))
    power_kw = record.metered_kw if metered else record.calculated_kw

    def total(span: Ints, priced: bool = False) -> float:
        worth = _at(record.price_per_kwh, span) if priced else 1.0
        return _mean(worth * _at(power_kw, span)) * len(span) * hours

    def if_known(value: float) -> float:
        return float(value) if known.any() else np.nan

    return Night(
        date=evening,
        start_s=int(unix_s[0]),
        end_s=int(unix_s[-1]) + step_s,
        finished=bool(rows[-1] < len(record.unix_s)),
        control=_who(record, rows),
        coverage=float(known.mean()),
        sound="unknown" if not known.any() else "planned" if planned else "calculated",
        level_dba=leq_dba(level_dba),
        loudest_dba=if_known(quarter_dba.max(initial=OFF_DBA)),
        loudest_s=int(unix_s[0] + STEP_SECONDS * quarter[quarter_dba.argmax()])
        if (known & ~silent).any()
        else None,
        silence_hours=if_known(hours * (end - first)),
        silence_from_s=int(unix_s[first]) if end else None,
        bedtime_silence_hours=_from_bedtime_hours(record, rows, bedtime),
        starts=if_known(np.sum(known & ~silent & (_at(record.unit_dba, rows - 1) == OFF_DBA))),
        hot_water_minutes=if_known(60 * hours * np.nansum(_at(record.hot_water_share, rows))),
        microphone_dba=leq_dba(heard_dba) if np.isfinite(heard_dba).mean() >= NEARLY_ALL else np.nan,
        outdoor_c=_mean(_at(record.outdoor_c, rows), 0),
        day_outdoor_c=_mean(_at(record.outdoor_c, day), 0),
        day_solar_w_m2=_mean(_at(record.solar_w_m2, day)),
        metered=metered,
        energy_kwh=total(rows),
        bill=total(rows, priced=True),
        day_energy_kwh=total(day),
        day_bill=total(day, priced=True),
        day_price_per_kwh=_mean(_at(record.price_per_kwh, day)),
        heating=not (_at(record.heating, rows) == 0).any(),
        quarters_dba=quarters_dba,
    )


def _who(record: Record, rows: Ints) -> str:
    """Of the part of the night that the record spans."""
    counts = Counter(record.control[rows[(rows >= 0) & (rows < len(record.unix_s))]].tolist())
    ((most, count),) = counts.most_common(1)
    return str(most) if count >= NEARLY_ALL * counts.total() else "mixed"


def _from_bedtime_hours(record: Record, rows: Ints, bedtime: str | None) -> float:
    """Until the night's end at most. Bedtime may lie up to six hours before its start."""
    if bedtime is None:
        return np.nan
    rows = np.arange(rows[0] - 6 * HOUR_S // record.step_s, rows[-1] + 1)
    since = hours_since(bedtime, record.unix_s[0] + record.step_s * (rows + 1) - 1, record.zone)
    level_dba = _at(record.unit_dba, rows[since.argmin() :])
    if np.isnan(level_dba[0]) or since.min() > record.step_s / HOUR_S:
        return np.nan
    return float(np.append(level_dba != OFF_DBA, True).argmax() * record.step_s / HOUR_S)
