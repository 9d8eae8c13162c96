"""The way from files to one table: load, read each sheet, choose the times, and join."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from quietheat.errors import InputError
from quietheat.sources.tables import catalogue, clocks, limits, quantities
from quietheat.sources.tables.cadence import Cadence
from quietheat.sources.tables.grid import choose_cadence, on_grid, slot_range
from quietheat.sources.tables.loading import Source, check_size, load_sheets
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.sheets import Reading, read_sheet
from quietheat.sources.tables.signals import Signal
from quietheat.sources.tables.table import Table
from quietheat.sources.tables.wording import counted, duration, moment, quoted
from quietheat.units import Floats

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


@contextmanager
def _about(name: str, warnings: list[str]) -> Iterator[list[str]]:
    """Put a file's name before the warnings and the error that concern it."""
    own: list[str] = []
    try:
        yield own
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    warnings += (f"{name}: {warning}" for warning in own)


def _read_source(source: Source, options: ReadOptions, warnings: list[str]) -> list[Reading]:
    """A workbook's sheets are joined like files, and those that hold no table are passed over."""
    readings, failures = [], []
    for sheet in load_sheets(source, options):
        try:
            with _about(sheet.name, warnings) as own:
                readings.append(read_sheet(sheet, options, own))
        except InputError as error:
            failures.append((len(sheet.text), error))
    if failures and not any(reading.signals for reading in readings):
        raise max(failures, key=lambda failure: failure[0])[1]
    warnings += (f"passed over {error}" for _, error in failures)
    return readings


def _check_columns_found(readings: list[Reading], options: ReadOptions) -> None:
    for canonical, wanted in options.columns.items():
        if wanted.strip() and not any(canonical in reading.found for reading in readings):
            headers = list(
                dict.fromkeys(each.header for reading in readings for each in reading.report.columns)
            )
            shown = ", ".join(map(quoted, headers[:_HEADERS_SHOWN]))
            more = ", ..." if len(headers) > _HEADERS_SHOWN else ""
            raise InputError(
                f"--column {canonical}: no single header is {quoted(wanted)}; there are {shown}{more}"
            )


def _table_slots(signals: list[Signal], grid: Cadence, columns: int) -> range:
    ranges = [slot_range(signal, grid) for signal in signals]
    slots = range(min(each.start for each in ranges), max(each.stop for each in ranges))
    values = sum(len(signal.values) for signal in signals)
    most_cells = min(max(limits.FREE_CELLS, limits.MAX_STRETCH * values), limits.MAX_CELLS)
    most_rows = min(limits.MAX_ROWS, most_cells // max(columns, 1))
    if len(slots) > most_rows or sum(map(len, ranges)) > 4 * most_cells:
        first, last = (moment(grid.phase_s + slot * grid.step_s) for slot in (slots[0], slots[-1]))
        raise InputError(
            f"{first} to {last} at a step of {duration(grid.step_s)} makes {len(slots):,} rows, which is over "
            f"the limit of {most_rows:,} for these files; check the dates, or give a longer --log-step"
        )
    return slots


def _merge(canonical: str, kept: Floats, new: Floats, warnings: list[str]) -> None:
    """Fill the blanks of `kept`. Exports may overlap; two sensors under one name may not."""
    both = ~np.isnan(kept) & ~np.isnan(new)
    differing = int((np.abs(kept[both] - new[both]) > 1e-6).sum())
    extra = catalogue.QUANTITIES[str(catalogue.quantity_of(canonical))].extra
    if differing > max(2, (~np.isnan(new)).sum() / 2) and not extra:
        raise InputError(
            f"its {canonical} differs from an earlier file's at the same times; choose one with "
            f"--column {canonical}=FILE:HEADER, or with --sheet"
        )
    if differing:
        warnings.append(
            f"{canonical} differs from an earlier file's in {counted(differing, 'row')}, which keep the earlier"
        )
    np.copyto(kept, new, where=np.isnan(kept))


def _join(
    readings: list[Reading], columns: list[str], grid: Cadence, slots: range, warnings: list[str]
) -> Floats:
    """The table's values, a row for each column."""
    table = np.full((len(columns), len(slots)), np.nan)
    for reading in readings:
        with _about(reading.report.name, warnings) as own:
            for canonical, parts in reading.signals.items():
                ranges = [slot_range(part, grid) for part in parts]
                start = max(each.start for each in ranges)
                stop = max(start, min(each.stop for each in ranges))
                pieces = [
                    on_grid(part, grid, own)[start - each.start :][: stop - start]
                    for part, each in zip(parts, ranges, strict=True)
                ]
                if stop > start:
                    values = pieces[0] if len(pieces) == 1 else np.round(np.sum(pieces, axis=0), 10)
                    kept = table[columns.index(canonical), start - slots.start : stop - slots.start]
                    _merge(canonical, kept, values, own)
    return table


def _warn_of_gaps(reading: Reading, warnings: list[str]) -> None:
    signal = next((parts[0] for parts in reading.signals.values()), None)
    if signal is None or signal.holds or signal.cadence is None:
        return
    gaps_s = np.diff(signal.unix_s)
    gaps = np.append(gaps_s, 0) > 1.5 * signal.lasts_s
    if gaps.any():
        longest = int(gaps_s.argmax())
        steps = round(gaps_s[longest] / signal.cadence.step_s) - 1
        warnings.append(
            f"{reading.report.name}: left {counted(gaps.sum(), 'gap')} blank, the longest "
            f"{duration(steps * signal.cadence.step_s)} after {moment(signal.unix_s[longest])}; "
            "if only changes are logged, give --on-change"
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
        warnings.append("no column is read; name one with --column CANONICAL=HEADER")
    signals = [part for reading in used for parts in reading.signals.values() for part in parts]
    signals = signals or [reading.stamps for reading in used]
    grid = choose_cadence(signals, step_s)
    slots = _table_slots(signals, grid, len(columns))
    values = _join(used, columns, grid, slots, warnings)
    for reading in used:
        _warn_of_gaps(reading, warnings)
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
    )
