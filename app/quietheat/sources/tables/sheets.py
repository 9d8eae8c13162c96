"""One file, from text to signals, with the account of every column."""

import re
from dataclasses import dataclass, replace

import numpy as np

from quietheat.sources.tables import names, quantities
from quietheat.sources.tables.body import Body, TimeColumns, find_time_columns, read_body
from quietheat.sources.tables.choosing import Choice, asked_columns, choose_columns, may_be_needed
from quietheat.sources.tables.layout import SEPARATORS, Layout, find_layout
from quietheat.sources.tables.loading import Sheet
from quietheat.sources.tables.numerals import Numbers
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.signals import Column, Signal, make_signal, without_sentinels
from quietheat.sources.tables.table import ColumnReport, FileReport
from quietheat.sources.tables.timeline import Timeline, Times, make_timeline, read_times
from quietheat.sources.tables.wording import duration, quoted
from quietheat.units import Ints

_ENTITY = re.compile("entity(id)?|statisticid|sensor(id|name)?|name|variable|parameter|signal|field|metric")
_STATE = re.compile("state|value|wert|waarde|valeur")
_UNIT = re.compile("units?|unitofmeasurement|einheit|eenheid|unite")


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
    found: frozenset[str]
    """The names given to --column that this file has a header for."""


@dataclass(frozen=True)
class _Long:
    """The columns of a long export, which has a row for each reading of each entity."""

    entity: int
    state: int
    unit: int | None
    room: int | None
    """Home Assistant gives a thermostat's room temperature a column of its own."""
    is_history: bool


def _long_columns(layout: Layout) -> _Long | None:
    bare = [names.bare_name(header) for header in layout.headers]
    entity, state, unit, room = (
        next((index for index, name in enumerate(bare) if re.fullmatch(pattern, name)), None)
        for pattern in (_ENTITY, _STATE, _UNIT, "currenttemperature")
    )
    if entity is None or state is None:
        return None
    meanings = map(names.meaning_of, layout.headers)
    if any(meaning and meaning.rank <= 1 for meaning in meanings):
        return None
    return _Long(entity, state, unit, room, is_history=bare[entity] == "entityid")


def _picked(numbers: Numbers, timeline: Timeline) -> Numbers:
    return replace(numbers, values=numbers.values[timeline.rows], blank=numbers.blank[timeline.rows])


def _unit_beside(layout: Layout, header: str) -> str:
    """What a column such as ``level_unit`` says of ``level``."""
    if f"{header}_unit" not in layout.headers:
        return ""
    return layout.sample[0][layout.headers.index(f"{header}_unit")]


def _entity_columns(
    body: Body, layout: Layout, long: _Long, groups: list[Ints], times: Times, options: ReadOptions
) -> dict[str, Column | None]:
    on_change = True if options.on_change is None and long.is_history else options.on_change
    end_s = float(np.nanmax(times.unix_s))
    units = {} if long.unit is None else {row[long.entity]: row[long.unit] for row in layout.sample}
    columns: dict[str, Column | None] = {}
    for entity, rows in zip(body.entities, groups, strict=True):
        timeline = make_timeline(rows, times.unix_s, end_s, on_change)
        for header, index in ((entity, long.state), (f"{entity} current_temperature", long.room)):
            if index is not None and len(timeline.rows):
                numbers = _picked(body.numbers[index], timeline)
                if index == long.state or not numbers.blank.all():
                    # Text is the normal state of many entities, and no fault of this one.
                    numbers = Numbers(numbers.values, numbers.blank, unit=units.get(entity, ""))
                    columns[header] = Column(header, numbers, timeline)
    return columns


def _wanted_columns(layout: Layout, time: TimeColumns, name: str, options: ReadOptions) -> list[int]:
    headers = layout.headers
    asked = {
        index for wanted in options.columns.values() for index in asked_columns(wanted, headers, name) or ()
    }
    power = [
        each for each in headers if (meaning := names.meaning_of(each)) and meaning.canonical == names.POWER
    ]
    return [
        index
        for index, header in enumerate(headers)
        if index not in time.indices and (index in asked or may_be_needed(header, power[:4]))
    ]


def _convert(
    choice: Choice,
    parts: list[Column],
    preamble: str,
    indoor: quantities.Unit | None,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[list[Signal], list[quantities.Unit]]:
    """A signal for each part. Parts that state no unit share the main one's."""
    canonical, quantity = choice.canonical, str(names.quantity_of(choice.canonical))
    signals: list[Signal] = []
    units: list[quantities.Unit] = []
    for part in parts:
        meaning = names.meaning_of(part.header)
        is_tidy = (
            meaning is not None and meaning.rank == 0 and names.quantity_of(meaning.canonical) == quantity
        )
        values = without_sentinels(part, quantity, options, warnings)
        known = values[~np.isnan(values)]
        stated = quantities.stated_unit(quantity, part.header, part.numbers.unit, preamble, is_tidy)
        inferred = False
        if given := options.units.get(canonical, options.units.get(quantity)):
            unit = quantities.given_unit(quantity, canonical, given)
        elif units and not stated:
            unit = units[0]
        else:
            cadence = part.timeline.cadence
            context = quantities.Context(indoor, cadence.step_s if cadence else None)
            unit, inferred = quantities.settle_unit(quantity, canonical, part.header, known, stated, context)
        counted_open = unit.kind == "amount"
        unit = quantities.complete_unit(unit, part.header, known, options.max_hz)
        if inferred:
            why = "cannot be in the unit it states" if stated else "states no unit"
            warnings.append(
                f"{quoted(part.header)} {why}, and is read as {unit.name}; --units {canonical}=UNIT overrides that"
            )
        elif counted_open and unit.kind == "meter":
            warnings.append(
                f"{quoted(part.header)} keeps rising, and is read as {unit.name}; "
                f"--units {canonical}={unit.name.split()[0]}/interval overrides that"
            )
        signals.append(make_signal(part, values, quantity, unit, is_tidy, options, warnings))
        units.append(unit)
    if choice.caveat:
        warnings.append(
            f"{quoted(parts[0].header)} {choice.caveat}; --column {canonical}=HEADER picks another"
        )
    if len(parts) > 1 and not choice.asked:
        warnings.append(
            f"{canonical} is the whole unit, so it is the sum of {', '.join(quoted(part.header) for part in parts)}; "
            f"--column {canonical}=HEADER picks one alone"
        )
    return signals, units


def _use_columns(
    columns: dict[str, Column | None], name: str, preamble: str, options: ReadOptions, warnings: list[str]
) -> tuple[dict[str, list[Signal]], list[ColumnReport], set[str]]:
    """`columns` has None for one that was not worth parsing."""
    headers, parsed = list(columns), list(columns.values())
    empty = {
        index for index, column in enumerate(parsed) if not column or np.isnan(column.numbers.values).all()
    }
    choices = choose_columns(headers, empty, name, options.columns, warnings)
    reports = [
        ColumnReport(header, None, choices.reasons.get(index, "")) for index, header in enumerate(headers)
    ]
    signals = {}
    indoor = None
    for choice in choices.chosen:
        parts = [column for index in choice.parts if (column := parsed[index])]
        try:
            signals[choice.canonical], units = _convert(choice, parts, preamble, indoor, options, warnings)
        except quantities.UnsettledUnitError as error:
            if choice.asked or choice.canonical in options.units:
                raise
            warnings.append(f"{choice.canonical} is left out: {error}")
            reports[choice.parts[0]] = ColumnReport(
                parts[0].header, None, f"{choice.canonical} in an unknown unit"
            )
            continue
        if choice.asked and choice.parts[0] in empty:
            warnings.append(f"{quoted(parts[0].header)} holds no numbers")
        indoor = units[0] if names.quantity_of(choice.canonical) == names.INDOOR else indoor
        for index, unit in zip(choice.parts, units, strict=True):
            reports[index] = ColumnReport(
                headers[index], choice.canonical, unit.name + (", added" if index != choice.parts[0] else "")
            )
    return signals, reports, {choice.canonical for choice in choices.chosen if choice.asked}


def _describe(sheet: Sheet, layout: Layout, timeline: Timeline, is_long: bool) -> str:
    facts = ["workbook"]
    if sheet.encoding:
        separator = SEPARATORS.get(layout.separator, quoted(layout.separator))
        facts = [
            sheet.encoding,
            f"{separator} separated",
            f"decimal {'point' if layout.decimal == '.' else 'comma'}",
        ]
    if is_long:
        facts.append("a row for each reading")
    elif timeline.cadence:
        facts.append(f"step {duration(timeline.cadence.step_s)}")
    return ", ".join([*facts, "logged on change"] if timeline.holds else facts)


def read_sheet(sheet: Sheet, options: ReadOptions, warnings: list[str]) -> Reading:
    """Errors and warnings leave out the file's name, for the caller to add."""
    layout = find_layout(sheet.text, options, sheet.encoding is None, warnings)
    headers = layout.headers
    if sheet.encoding_guessed and not "".join(headers).isascii():
        warnings.append(
            "is not UTF-8 and is read as Windows-1252; if its headers look wrong, give --encoding"
        )
    asked_time = (
        asked_columns(options.columns["time"], headers, sheet.name) if options.columns.get("time") else None
    )
    no_time = options.columns.get("time") == ""
    time = TimeColumns((), "numbers") if no_time else find_time_columns(layout, asked_time)
    long = _long_columns(layout)
    wanted = (
        [each for each in (long.state, long.room) if each is not None]
        if long
        else _wanted_columns(layout, time, sheet.name, options)
    )
    body = read_body(sheet.text, layout, time, wanted, long.entity if long else None, warnings)
    rows = np.arange(len(body.times))
    groups = (
        np.split(np.argsort(body.labels, kind="stable"), np.cumsum(np.bincount(body.labels))[:-1])
        if long
        else [rows]
    )
    times = read_times(body, layout, time, groups, options, warnings)
    if times.at_end and not options.stamped_at_end:
        warnings.append("its times are named as ends, so each row is read as the interval before its time")
        options = replace(options, stamped_at_end=True)
    timeline = make_timeline(rows, times.unix_s, float(np.nanmax(times.unix_s)), options.on_change)
    if long:
        columns = _entity_columns(body, layout, long, groups, times, options)
    else:
        # A separator at the end of each row makes no column.
        trailing = headers[-1] == f"column {len(headers)}" and not any(row[-1] for row in layout.sample)
        shown = headers[:-1] if trailing else headers
        columns = {header: None for index, header in enumerate(shown) if index not in time.indices}
        for index in wanted:
            numbers = _picked(body.numbers.pop(index), timeline)
            numbers = replace(numbers, unit=numbers.unit or _unit_beside(layout, headers[index]))
            columns[headers[index]] = Column(headers[index], numbers, timeline)
    signals, reports, found = _use_columns(columns, sheet.name, layout.preamble, options, warnings)
    if (
        signals
        and options.on_change is None
        and not (long and long.is_history)
        and any(parts[0].holds for parts in signals.values())
    ):
        warnings.append(
            "its times keep no step, so each value is held until the next; --no-on-change overrides that"
        )
    reports[:0] = [ColumnReport(headers[index], "time", times.description) for index in time.indices]
    report = FileReport(sheet.name, _describe(sheet, layout, timeline, bool(long)), len(rows), tuple(reports))
    ends_s = timeline.unix_s[[0, -1]]
    stamps = Signal("", ends_s, np.full(2, np.nan), 0.0, timeline.cadence, timeline.holds, timeline.end_s)
    return Reading(
        report,
        signals,
        stamps,
        times.zone,
        times.dated,
        frozenset(found | ({"time"} if asked_time else set())),
    )
