"""One file, from text to signals."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.sources.tables import catalogue, names
from quietheat.sources.tables.body import Body, TimeColumns, find_time_columns, read_body
from quietheat.sources.tables.choosing import asked_columns, may_be_needed
from quietheat.sources.tables.converting import convert_columns
from quietheat.sources.tables.layout import SEPARATORS, Layout, find_layout
from quietheat.sources.tables.loading import Sheet
from quietheat.sources.tables.long_exports import entity_columns, entity_rows, find_long_export
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.signals import Column, Signal
from quietheat.sources.tables.table import ColumnReport, FileReport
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
    dated: bool
    found: set[str]
    """The names given to --column that this file has a header for."""


def _wanted_columns(layout: Layout, time: TimeColumns, name: str, options: ReadOptions) -> list[int]:
    headers = layout.headers
    asked = {index for each in options.columns.values() for index in asked_columns(each, headers, name) or ()}
    meanings = {header: names.meaning_of(header) for header in headers}
    power = [
        header for header, meaning in meanings.items() if meaning and meaning.canonical == catalogue.POWER
    ]
    return [
        index
        for index, header in enumerate(headers)
        if index not in time.indices and (index in asked or may_be_needed(header, power[:4]))
    ]


def _wide_columns(
    body: Body, layout: Layout, time: TimeColumns, timeline: Timeline
) -> dict[str, Column | None]:
    """Empties the body, so that no column is held twice."""
    headers = layout.headers
    # A separator at the end of each row makes no column.
    trailing = headers[-1] == f"column {len(headers)}" and not any(row[-1] for row in layout.sample)
    columns: dict[str, Column | None] = {
        header: None
        for index, header in enumerate(headers[: len(headers) - trailing])
        if index not in time.indices
    }
    first_row = dict(zip(headers, layout.sample[0], strict=True))
    for index in list(body.numbers):
        numbers = body.numbers.pop(index).at(timeline.rows)
        unit = numbers.unit or first_row.get(f"{headers[index]}_unit", "")
        columns[headers[index]] = Column(headers[index], replace(numbers, unit=unit), timeline)
    return columns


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
    layout = find_layout(sheet.text, options, sheet.encoding is None, warnings)
    if sheet.encoding_guessed and not "".join(layout.headers).isascii():
        warnings.append(
            "is not UTF-8 and is read as Windows-1252; if its headers look wrong, give --encoding"
        )
    time_header = options.columns.get("time")
    asked_time = asked_columns(time_header, layout.headers, sheet.name) if time_header else None
    time = TimeColumns((), "numbers") if time_header == "" else find_time_columns(layout, asked_time)
    export = find_long_export(layout, options.columns)
    wanted = export.numeric if export else _wanted_columns(layout, time, sheet.name, options)
    body = read_body(sheet.text, layout, time, wanted, export.entity if export else None, warnings)

    rows = np.arange(len(body.times))
    times = read_times(body, layout, time, entity_rows(body) if export else [rows], options, warnings)
    if times.at_end and not options.stamped_at_end:
        warnings.append("its times mark ends, so each row is read as the interval before its time")
        options = replace(options, stamped_at_end=True)
    timeline = make_timeline(rows, times.unix_s, float(np.nanmax(times.unix_s)), options.on_change)
    if export:
        columns = entity_columns(body, layout, export, times.unix_s, options.on_change)
    else:
        columns = _wide_columns(body, layout, time, timeline)

    done = convert_columns(columns, sheet.name, layout.preamble, options, warnings)
    held = any(parts[0].holds for parts in done.signals.values())
    if held and options.on_change is None and not (export and export.is_history):
        warnings.append(
            "its times keep no step, so each value is held until the next; --no-on-change overrides that"
        )
    reports = [ColumnReport(layout.headers[index], "time", times.description) for index in time.indices]
    description = _describe(sheet, layout, timeline, is_long=export is not None)
    report = FileReport(sheet.name, description, len(rows), (*reports, *done.reports))
    ends_s = timeline.unix_s[[0, -1]]
    stamps = Signal("", ends_s, np.full(2, np.nan), 0.0, timeline.cadence, timeline.holds, timeline.end_s)
    found = done.found | ({"time"} if asked_time else set())
    return Reading(report, done.signals, stamps, times.zone, times.dated, found)
