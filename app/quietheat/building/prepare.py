"""From a log as it was recorded to one that can be fitted, or to the reason why it cannot."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.building.errands import space_heating
from quietheat.building.log import Log
from quietheat.building.meters import with_meters_checked
from quietheat.building.model import DRIVES, DrivenBy
from quietheat.building.series import block_means, bridged
from quietheat.errors import ModelError
from quietheat.runs import runs
from quietheat.units import STEP_MINUTES, Bools, Floats

OFF_MODULATION = 0.005
"""A logged modulation up to this is a unit at rest."""
MAX_FIT_WEEKS = 12
MAX_STEP_HOURS = 6
MAX_FIT_ZONES = 8
LONGEST_GAP_HOURS = 3.0
"""A longer gap in an input, or one four times as long in the readings, ends a stretch."""

_LEAST_DAYS = 2.5  # "three days", less what small gaps take
_SHORTEST_STRETCH_HOURS = 12.0
_MAX_STRETCHES = 24
_RECOVERY_HOURS = 0.5
_LEAST_ERRAND = 0.02  # as a share, or in kW


@dataclass(frozen=True, eq=False)
class FitLog:
    """A log of space heating at 15 minutes or coarser, with short gaps in its inputs bridged."""

    log: Log
    driven_by: DrivenBy
    stretches: tuple[tuple[int, int], ...]
    """Start and stop of each run of rows whose inputs are all known."""
    upset: Bools
    """Rows that describe no normal running: hot water, a defrost, a backup heater, or an unknown command."""
    warnings: tuple[str, ...] = ()

    @property
    def command(self) -> Floats:
        """The driving column, (T, m)."""
        values: Floats = getattr(self.log, self.driven_by)
        return values

    @property
    def usable(self) -> Bools:
        flags = np.zeros(len(self.log), dtype=bool)
        for start, stop in self.stretches:
            flags[start:stop] = True
        return flags

    @property
    def days(self) -> float:
        return float(self.usable.sum() * self.log.step_minutes / 1440)

    def row_at(self, share: float) -> int:
        """The row before which that share of the usable rows lies."""
        rows = np.flatnonzero(self.usable)
        return int(rows[int(len(rows) * share + 1e-9)])

    def before(self, row: int) -> "FitLog":
        stretches = tuple((start, min(stop, row)) for start, stop in self.stretches if start < row - 1)
        return replace(self, log=self.log.rows(0, row), stretches=stretches, upset=self.upset[:row])


def prepare(log: Log, driven_by: DrivenBy | None = None) -> FitLog:
    """The log made ready for a fit, driven by the first column that can, unless one is named."""
    _check_columns(log)
    warnings: list[str] = []
    log = _in_heating_mode(log, warnings)
    driven_by = _choose_drive(log, driven_by, warnings)
    upset = _defrosts(log)
    if upset.any():
        warnings.append(f"{upset.sum()} rows of defrost (negative heat) and recovery are left out of the fit")
    if log.step_minutes < STEP_MINUTES:
        upset = block_means(upset.astype(float), STEP_MINUTES / log.step_minutes) > 1e-6
    log = log.coarsened()
    if driven_by == "modulation":
        log = with_meters_checked(log)
    log = _without_constant_weather(space_heating(log), warnings)
    command = getattr(log, driven_by)
    upset = upset | np.isnan(command).any(axis=1)
    longest = log.rows_in(LONGEST_GAP_HOURS)
    log = replace(
        log,
        indoor_temp_c=np.where(np.append(False, upset[:-1])[:, None], np.nan, log.indoor_temp_c),
        outdoor_temp_c=bridged(log.outdoor_temp_c, longest),
        solar_w_m2=None if log.solar_w_m2 is None else bridged(log.solar_w_m2, longest),
    )
    log = log.with_column(driven_by, bridged(command, longest))
    for errand in (log.hot_water_share, log.defrost_share, log.backup_kw):
        if errand is not None:
            upset = upset | (errand.reshape(len(log), -1) > _LEAST_ERRAND).any(axis=1)
    data = FitLog(log, driven_by, _stretches(log, driven_by, warnings), upset, tuple(warnings))
    _check_content(data)
    return data


def varies(values: Floats, by: float = 0.01) -> bool:
    """Whether a column's standard deviation exceeds that share of its mean size."""
    known = values[np.isfinite(values)]
    return bool(len(known) and known.std() > by * np.abs(known).mean() + 1e-9)


def _check_columns(log: Log) -> None:
    days = len(log) * log.step_minutes / 1440
    if days < _LEAST_DAYS:
        raise ModelError(f"the log is too short: it covers {days:.1f} days, and a fit needs at least three")
    if log.step_minutes > 60 * MAX_STEP_HOURS:
        raise ModelError(
            f"the log's step of {log.step_minutes / 60:g} hours is too long to show how fast the house "
            f"warms; it must be {MAX_STEP_HOURS} hours at most, and an hour or less is best"
        )
    units = [values.shape[1] for name in DRIVES if (values := log.column(name)) is not None]
    if max([log.zones, *units]) > MAX_FIT_ZONES:
        raise ModelError(f"a fit takes at most {MAX_FIT_ZONES} zones and {MAX_FIT_ZONES} units")
    for name, values in (("indoor_temp_c", log.indoor_temp_c), ("outdoor_temp_c", log.outdoor_temp_c)):
        if not np.isfinite(values).any(axis=0).all():
            raise ModelError(f"{name} holds no value in the log")
        if np.nanmedian(np.abs(values)) > 55:
            raise ModelError(f"{name} is typically {np.nanmedian(values):.0f}, which is not in °C")


def _in_heating_mode(log: Log, warnings: list[str]) -> Log:
    if log.other_mode_share is None or not (rows := np.count_nonzero(log.other_mode_share > 0)):
        return log
    hint = "if the column means something else, say --column mode="
    if (days := (len(log) - rows) * log.step_minutes / 1440) < _LEAST_DAYS:
        raise ModelError(
            f"mode is heating for only {days:.1f} days of the log, and a fit needs three; {hint}"
        )
    warnings.append(f"{rows} rows in which mode is not heating are left out of the fit; {hint}")
    return log.while_heating()


def _choose_drive(log: Log, named: DrivenBy | None, warnings: list[str]) -> DrivenBy:
    steady: list[str] = []
    for name in (named,) if named else DRIVES:
        values = log.column(name)
        if values is None:
            continue
        # At one fixed speed, heat and power still drift with the weather, which identifies nothing.
        changing = [varies(column, 0.35 if steady else 0.01) for column in values.T]
        if not any(changing):
            steady.append(name)
            continue
        if name == "modulation" and (np.nanpercentile(values, 99) > 1.05 or np.nanmin(values) < -0.05):
            raise ModelError("modulation must run from 0 to 1; the log's seems to be in percent or hertz")
        warnings += [f"{each} never changes and is left out; {name} drives the model" for each in steady]
        warnings += [
            f"{name}_{unit + 1} never changes, so the log cannot show what that unit does"
            for unit, changes in enumerate(changing)
            if not changes
        ]
        return name
    if steady:
        raise ModelError(
            f"the heating never changes ({steady[0]} is constant), so the log cannot show what it does "
            "to the house; record some days in which the unit both runs and rests"
        )
    raise ModelError(
        f"the log does not show the heating: it needs {named or 'modulation, heat_kw or power_kw'}"
        f"; if a column holds it, say --column {named or 'modulation'}=HEADER"
    )


def _defrosts(log: Log) -> Bools:
    """Rows in which a running unit takes heat out of the house, and those that follow."""
    heat_kw = log.column("heat_kw")
    if heat_kw is None:
        return np.zeros(len(log), dtype=bool)
    # A meter also reads a little below zero when the pump circulates with the compressor off.
    reversed_rows = (heat_kw < -0.03 * np.nanpercentile(np.abs(heat_kw), 95)).any(axis=1)
    recovery = round(_RECOVERY_HOURS * 60 / log.step_minutes)
    total = np.cumsum(reversed_rows)
    return np.asarray(total > np.pad(total, (recovery + 1, 0))[: len(total)])


def _without_constant_weather(log: Log, warnings: list[str]) -> Log:
    if not varies(log.outdoor_temp_c, 1e-6):
        warnings.append(
            "outdoor_temp_c never changes and is left out of the fit: the model may be wrong in other weather"
        )
    if log.solar_w_m2 is None:
        return log
    if not varies(log.solar_w_m2, 1e-6):
        warnings.append("solar_w_m2 never changes and is left out")
    elif np.isfinite(log.solar_w_m2).sum() < np.isfinite(log.outdoor_temp_c).sum() / 2:
        warnings.append("solar_w_m2 is missing in most rows and is left out")
    else:
        return log
    return replace(log, solar_w_m2=None)


def _stretches(log: Log, driven_by: DrivenBy, warnings: list[str]) -> tuple[tuple[int, int], ...]:
    command = getattr(log, driven_by)
    columns = [bridged(log.indoor_temp_c, log.rows_in(4 * LONGEST_GAP_HOURS)), log.outdoor_temp_c, command]
    known = np.isfinite(np.column_stack(columns + ([] if log.solar_w_m2 is None else [log.solar_w_m2])))
    usable = np.asarray(known.all(axis=1))
    week = log.rows_in(7 * 24)
    if usable.sum() > MAX_FIT_WEEKS * week:
        usable &= _heated_weeks(np.where(usable, command.sum(axis=1), 0), week)
        warnings.append(f"the log is long: the fit uses up to {MAX_FIT_WEEKS} weeks of its heating season")
    found = []
    for start, stop in runs(usable):
        read = np.isfinite(log.indoor_temp_c[start:stop])
        if read.any(axis=0).all():
            first, last = np.flatnonzero(read.any(axis=1))[[0, -1]].tolist()
            if last - first >= log.rows_in(_SHORTEST_STRETCH_HOURS):
                found.append((start + first, start + last + 1))
    return tuple(sorted(sorted(found, key=lambda run: run[0] - run[1])[:_MAX_STRETCHES]))


def _heated_weeks(command: Floats, week: int) -> Bools:
    """Fortnights spread evenly over those with a fair share of the heating, the latest among them."""
    block = (len(command) - 1 - np.arange(len(command))) // (2 * week)
    heating = np.bincount(block, command)
    heated = np.flatnonzero(heating >= 0.25 * heating.max())
    chosen = heated[np.linspace(0, len(heated) - 1, MAX_FIT_WEEKS // 2).round().astype(int)]
    return np.isin(block, chosen)


def _check_content(data: FitLog) -> None:
    if data.days < _LEAST_DAYS:
        log = data.log
        columns = {
            "indoor_temp_c": log.indoor_temp_c,
            "outdoor_temp_c": log.outdoor_temp_c,
            data.driven_by: data.command,
        } | ({} if log.solar_w_m2 is None else {"solar_w_m2": log.solar_w_m2})
        worst = max(columns, key=lambda name: np.isnan(columns[name]).mean())
        raise ModelError(
            f"the log has too many gaps: only {data.days:.1f} days lie in unbroken stretches of half a day "
            f"or more, and a fit needs three; {worst} is missing in {np.isnan(columns[worst]).mean():.0%} "
            "of the rows"
        )
    usable = data.usable
    if np.any(np.nanstd(data.log.indoor_temp_c[usable], axis=0) < 0.01):
        raise ModelError("indoor_temp_c never changes: the sensor is stuck, or the column is a set point")
    if not any(varies(column) for column in data.command[usable].T):
        raise ModelError(f"{data.driven_by} never changes in the rows that also have temperatures")
