"""One file, from text to signals."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.sources.tables.body import read_body
from quietheat.sources.tables.choosing import asked_columns
from quietheat.sources.tables.columns import entity_columns, entity_rows, wanted_columns, wide_columns
from quietheat.sources.tables.converting import convert_columns
from quietheat.sources.tables.ends import doubt_of_ends
from quietheat.sources.tables.layout import SEPARATORS, Layout, find_layout
from quietheat.sources.tables.loading import Sheet
from quietheat.sources.tables.long_exports import find_long_export
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.reshaping import hours_down
from quietheat.sources.tables.signals import Signal
from quietheat.sources.tables.table import ColumnReport, FileReport
from quietheat.sources.tables.time_columns import TimeColumns, find_time_columns
from quietheat.sources.tables.timeline import Timeline, make_timeline, read_times
from quietheat.sources.tables.wording import duration, quoted


@dataclass(frozen=True)
class Reading:
    """What one file adds to the table."""

    report: FileReport
    signals: dict[str, list[Signal]]
    """For each canonical column, the signals that add up to it."""
    stamps: Signal
    """The file's times with no values, which make the table if no file has a canonical column."""
    zone: str | None
    zone_assumed: bool
    dated: bool
    found: set[str]
    """The names given to --column that this file has a header for."""
    tank_signals: dict[str, list[Signal]]
    """The heat and the electricity for hot water, where the file counts them apart."""


def _describe(sheet: Sheet, layout: Layout, timeline: Timeline, is_long: bool) -> str:
    facts = ["workbook"]
    if sheet.encoding:
        separator = SEPARATORS.get(layout.separator, quoted(layout.separator))
        decimal = "point" if layout.decimal == "." else "comma"
        facts = [sheet.encoding, f"{separator} separated", f"decimal {decimal}"]
    if is_long:
        facts.append("a row for each reading")
    elif timeline.holds:
        facts.append("logged on change")
    elif timeline.cadence:
        facts.append(f"step {duration(timeline.cadence.step_s)}")
    return ", ".join(facts)


def read_sheet(sheet: Sheet, options: ReadOptions, warnings: list[str]) -> Reading:
    """Errors and warnings leave out the file's name, for the caller to add."""
    text = hours_down(sheet.text)
    layout = find_layout(text, options, sheet.encoding is None, warnings)
    if sheet.encoding_guessed and not "".join(layout.headers).isascii():
        warnings.append(
            "is not UTF-8 and is read as Windows-1252; if its headers look wrong, give --encoding"
        )
    time_header = options.columns.get("time")
    asked_time = asked_columns(time_header, layout.headers, sheet.name) if time_header else None
    time = TimeColumns((), "numbers") if time_header == "" else find_time_columns(layout, asked_time)
    export = find_long_export(layout, time, options.columns)
    wanted = wanted_columns(layout, time, export, sheet.name, options)
    body = read_body(text, layout, time, wanted, export, warnings)

    rows = np.arange(len(body.times))
    times = read_times(body, layout, time, entity_rows(body) if export else [rows], options, warnings)
    if times.at_end and not options.stamped_at_end:
        warnings.append("its times mark ends, so each row is read as the interval before its time")
        options = replace(options, stamped_at_end=True)
    timeline = make_timeline(rows, times.unix_s, float(np.nanmax(times.unix_s)), options.on_change)
    if export:
        columns = entity_columns(body, layout, export, times.unix_s, options.on_change, warnings)
    else:
        columns = wide_columns(body, layout, time, timeline, warnings)

    done = convert_columns(columns, sheet.name, layout.preamble, options, warnings)
    held = any(parts[0].holds for parts in done.signals.values())
    if held and options.on_change is None and not (export and export.is_history):
        warnings.append(
            "its times keep no step, so each value is held until the next; --no-on-change overrides that"
        )
    if times.dated and not options.stamped_at_end:
        warnings += doubt_of_ends(times, layout.preamble, options.timezone, done.signals)
    reports = [ColumnReport(layout.headers[index], "time", times.description) for index in time.indices]
    description = _describe(sheet, layout, timeline, is_long=export is not None)
    report = FileReport(sheet.name, description, len(rows), (*reports, *done.reports))
    ends_s = timeline.unix_s[[0, -1]]
    stamps = Signal("", ends_s, np.full(2, np.nan), 0.0, timeline.cadence, timeline.holds, timeline.end_s)
    found = done.found | ({"time"} if asked_time else set())
    return Reading(
        report, done.signals, stamps, times.zone, times.zone_assumed, times.dated, found, done.tank_signals
    )
