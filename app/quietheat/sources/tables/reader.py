"""The way from files to one table: load, read each sheet, choose the times, and join."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from quietheat.errors import InputError
from quietheat.sources.tables import catalogue, clocks, quantities
from quietheat.sources.tables.grid import choose_cadence
from quietheat.sources.tables.joining import about, chain_amounts, join, table_slots
from quietheat.sources.tables.loading import Source, check_size, load_sheets
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.sheets import Reading, read_sheet
from quietheat.sources.tables.table import Table
from quietheat.sources.tables.tank_meters import tank_parts_kw
from quietheat.sources.tables.witness import doubt_of_cop
from quietheat.sources.tables.wording import counted, duration, moment, quoted

_HEADERS_SHOWN = 40


def _checked(options: ReadOptions) -> ReadOptions:
    """Refuse a bad flag before any file is read, and spell the zone as IANA does."""
    for flag, given in (("--column", options.columns), ("--units", options.units)):
        for name in given:
            if name != "time" and not catalogue.quantity_of(name):
                raise InputError(
                    f"{flag}: {quoted(name)} is not one of time, {', '.join(catalogue.QUANTITIES)}"
                )
    for name, unit in options.units.items():
        if quantity := catalogue.quantity_of(name):
            quantities.given_unit(quantity, name, unit)
    if options.max_hz is not None and not 0 < options.max_hz < np.inf:
        raise InputError("--max-hz must be a positive number")
    separator = options.separator or "tab"
    if separator not in ("tab", "space", "\t") and not (len(separator) == 1 and separator in " ,;|:~^!"):
        raise InputError(f"--separator {quoted(separator)} must be 'tab', 'space' or one of , ; | : ~ ^ !")
    if options.date_order not in (None, "dmy", "mdy", "ymd") or options.decimal not in (None, ".", ","):
        raise InputError("--date-order must be dmy, mdy or ymd, and --decimal a point or a comma")
    return replace(options, timezone=clocks.zone_name(options.timezone) if options.timezone else None)


def _read_source(source: Source, options: ReadOptions, warnings: list[str]) -> list[Reading]:
    """A workbook's sheets are joined like files, and its notes and summaries are passed over."""
    sheets = load_sheets(source, options)
    read: list[tuple[Reading, list[str]]] = []
    failures = []
    for sheet in sheets:
        said: list[str] = []
        try:
            with about(sheet.name, said) as own:
                read.append((read_sheet(sheet, options, own), said))
        except InputError as error:
            failures.append((len(sheet.text), error))
    if failures and not any(reading.signals or reading.report.rows > 2 for reading, _ in read):
        others = f" (its sheets are {', '.join(sheet.name for sheet in sheets[:20])}; --sheet picks one)"
        raise InputError(
            f"{max(failures, key=lambda failure: failure[0])[1]}{others if len(sheets) > 1 else ''}"
        )
    warnings += (f"passed over {error}; --sheet reads one sheet alone" for _, error in failures)
    logs = [reading for reading, _ in read if reading.signals and reading.dated and reading.report.rows > 1]
    readings = []
    for reading, said in read:
        if logs and reading.signals and not (reading.dated and reading.report.rows > 1):
            warnings.append(
                f"passed over {reading.report.name}, which is no dated series; --sheet reads it alone"
            )
        else:
            readings.append(reading)
            warnings += said
    return readings


def _headers(readings: list[Reading]) -> str:
    headers = list(dict.fromkeys(each.header for reading in readings for each in reading.report.columns))
    return ", ".join(map(quoted, headers[:_HEADERS_SHOWN])) + (
        ", ..." if len(headers) > _HEADERS_SHOWN else ""
    )


def _check_columns_found(readings: list[Reading], options: ReadOptions) -> None:
    for canonical, wanted in options.columns.items():
        if wanted.strip() and not any(canonical in reading.found for reading in readings):
            raise InputError(
                f"--column {canonical}: no single header is {quoted(wanted)}; there are {_headers(readings)}"
            )


def _warn_of_gaps(reading: Reading, warnings: list[str]) -> None:
    signal = next((parts[0] for parts in reading.signals.values()), None)
    if signal is None or signal.holds or signal.cadence is None:
        return
    gaps_s = np.diff(signal.unix_s)
    gaps = np.append(gaps_s, 0) > 1.5 * signal.lasts_s
    if gaps.any():
        longest = int(gaps_s.argmax())
        steps = round(gaps_s[longest] / signal.cadence.step_s) - 1
        # An amount that was held over a gap would be spread over hours in which it was not used.
        cure = "" if signal.conserved else "; if only changes are logged, give --on-change"
        warnings.append(
            f"{reading.report.name}: left {counted(gaps.sum(), 'gap')} blank, the longest "
            f"{duration(steps * signal.cadence.step_s)} after {moment(signal.unix_s[longest])}{cure}"
        )


def read_table(sources: Sequence[Source], options: ReadOptions | None = None) -> Table:
    """Join the files, each a path or a (name, content) pair, into one tidy table.

    Raises InputError, naming the file and the flag that would help, for what cannot be read or is ambiguous.
    """
    options = _checked(options or ReadOptions())
    step_s = None if options.log_step is None else clocks.parse_step(options.log_step)
    check_size(sources)
    warnings: list[str] = []
    readings = [reading for source in sources for reading in _read_source(source, options, warnings)]
    _check_columns_found(readings, options)
    used = [reading for reading in readings if reading.signals] or readings
    if len({reading.dated for reading in used}) > 1:
        raise InputError("a log without dates cannot be joined to one with them; give --log-start")
    columns = sorted({name for reading in used for name in reading.signals}, key=catalogue.column_order)
    if not columns:
        warnings.append(f"no column is read; name one of {_headers(used)} with --column CANONICAL=HEADER")
    warnings += (
        f"{each.report.name}: no column is read; name one with --column CANONICAL=HEADER"
        for each in readings
        if columns and not each.signals
    )
    signals = [part for reading in used for parts in reading.signals.values() for part in parts]
    signals = signals or [reading.stamps for reading in used]
    grid = choose_cadence(signals, step_s)
    slots = table_slots(signals, grid, len(columns))
    for reading in used:
        _warn_of_gaps(reading, warnings)
    tank_heat_kw, tank_power_kw = tank_parts_kw(used, grid, slots, warnings)
    chain_amounts(used)
    values = join(used, columns, grid, slots, warnings)
    warnings += doubt_of_cop(dict(zip(columns, values, strict=True)), tank_heat_kw, tank_power_kw)
    first = pd.Timestamp(grid.phase_s + slots.start * grid.step_s, unit="s", tz="UTC")
    step = timedelta(seconds=grid.step_s)
    index = pd.date_range(first, periods=len(slots), freq=step, name="time", unit="us")
    return Table(
        pd.DataFrame(values.T, index=index, columns=columns, copy=False),
        step,
        options.timezone or next((each.zone for each in used if each.zone not in (None, "UTC")), None),
        tuple(dict.fromkeys(warnings)),
        dated=used[0].dated,
        files=tuple(reading.report for reading in readings),
        zone_assumed=any(reading.zone_assumed for reading in used),
        tank_heat_kw=tank_heat_kw,
        tank_power_kw=tank_power_kw,
    )
