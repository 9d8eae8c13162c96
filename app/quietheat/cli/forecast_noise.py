"""``quietheat forecast-noise``: the street's level for the hours after a recording ends."""

import math
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from quietheat.acoustics.ambient import forecast_ambient
from quietheat.acoustics.readings import faulty
from quietheat.cli._tables import load_table, with_read_options
from quietheat.errors import InputError
from quietheat.evidence.noise_log import (
    STREET,
    in_readings_dba,
    local_zone,
    sound_curves,
    unit_level_dba,
    unix_seconds,
)
from quietheat.public_holidays import public_holidays
from quietheat.service.sites.site_file import load_site_file
from quietheat.sources.tables import ReadOptions, Table, tidy_csv
from quietheat.units import STEP, Floats

MAX_HOURS = 31 * 24


def _next_times(table: Table, hours: float) -> pd.DatetimeIndex:
    step, last = max(table.step, STEP), pd.Timestamp(table.frame.index[-1])
    start = (last.floor(STEP) if table.step < STEP else last) + step
    return pd.date_range(
        start, periods=math.ceil(hours * 3600 / step.total_seconds()), freq=step, name="time"
    )


def _warnings(frame: pd.DataFrame, unit_dba: Floats | None) -> list[str]:
    unix_s, readings = unix_seconds(frame), frame[STREET].to_numpy(dtype=np.float64)
    usable = ~faulty(unix_s, readings)
    found = []
    if dropped := int(np.sum(~usable & ~np.isnan(readings))):
        found.append(f"{dropped} stuck or implausible readings of {STREET} were left out")
    if (stale_h := (unix_s[-1] - unix_s[usable][-1]) / 3600) >= 24:
        found.append(f"the last usable reading is {stale_h:.0f} hours before the log ends")
    if np.ptp(unix_s[usable]) < 6.5 * 86400:
        found.append("under a week of readings: weekends and workdays cannot be told apart yet")
    if unit_dba is not None and (running := int(np.sum(usable & np.isnan(unit_dba)))):
        found.append(
            f"{running} readings were left out because the heat pump may have been running; "
            "with modulation in the log, --config lets its sound be subtracted instead"
        )
    return found


@with_read_options
def command(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG", help="A recording of the street; several are joined.")
    ],
    read_options: ReadOptions,
    hours: Annotated[float, typer.Option(help="How far ahead.")] = 24,
    holidays: Annotated[
        str | None, typer.Option(metavar="COUNTRY", help="Whose public holidays count as Sundays: IE, DE-BY.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="A site file, for its zone, its holidays and the unit's own sound.")
    ] = None,
) -> None:
    """Forecast the street's noise from a recording: the median, and a low line to plan against."""
    if not 0 < hours <= MAX_HOURS:
        raise InputError(f"--hours must be above 0 and at most {MAX_HOURS}, not {hours:g}")
    site = load_site_file(config)[0] if config else None
    calendar = public_holidays(holidays or (site.holidays if site else None))
    table = load_table(logs, read_options)
    frame = table.frame
    if STREET not in frame:
        raise InputError(f"the log has no {STREET} column; name it with --column {STREET}=HEADER")
    if not table.dated:
        raise InputError("the log has no dates, and a street follows the clock: give --log-start")

    result = pd.DataFrame(index=_next_times(table, hours))
    zone = local_zone(table, read_options, site)
    unit_dba = unit_level_dba(frame, sound_curves(site) if site else ())
    if unit_dba is not None and table.step <= STEP:
        unit_dba = in_readings_dba(unit_dba)
    forecast = forecast_ambient(
        unix_seconds(frame), frame[STREET], unix_seconds(result), zone, calendar, unit_dba
    )
    for warning in _warnings(frame, unit_dba):
        typer.echo(f"Warning: {warning}", err=True)
    result[STREET], result["ambient_noise_low_dba"] = forecast.median_dba, forecast.low_dba
    typer.echo(tidy_csv(result.round(2)), nl=False)
