"""A file's cells as named columns: scaled as its heading says, without faulty rows, and with its states as shares."""

import re
from dataclasses import replace

import numpy as np

from quietheat.errors import InputError
from quietheat.sources.tables import limits, names
from quietheat.sources.tables.body import Body
from quietheat.sources.tables.catalogue import DEFROST, HEAT, HOT_WATER, POWER
from quietheat.sources.tables.choosing import asked_columns, may_be_needed
from quietheat.sources.tables.layout import Layout
from quietheat.sources.tables.long_exports import LongExport, names_unit
from quietheat.sources.tables.meanings import Meaning, meaning_of
from quietheat.sources.tables.modes import with_mode
from quietheat.sources.tables.numerals import Numbers, State
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.signals import Column
from quietheat.sources.tables.time_columns import TimeColumns
from quietheat.sources.tables.timeline import Timeline, make_timeline
from quietheat.sources.tables.wording import counted, quoted
from quietheat.units import Floats, Ints

Columns = dict[str, Column | None]
"""By header; None for one whose cells were not worth parsing."""

_QUALITY = re.compile("(.*?)(status|quality|qualitat|flags?|validity)")
_MODE = re.compile("mode|modus|status|state|zustand|betrieb|prio|valve|ventil|action|activity|operation")
_ERRANDS = {State.HOT_WATER: (HOT_WATER, "hot water"), State.DEFROST: (DEFROST, "defrost")}
_NIBE_PRIORITIES, _NIBE_HOT_WATER = (10, 20, 30, 40, 41, 50, 60), 20


def wanted_columns(
    layout: Layout, time: TimeColumns, export: LongExport | None, file_name: str, options: ReadOptions
) -> list[int]:
    """The columns that are worth parsing."""
    headers = layout.headers
    if export:
        others = (
            index for index, header in enumerate(headers) if _QUALITY.fullmatch(names.bare_name(header))
        )
        return sorted({*export.values, *others} - {*export.entity})
    asked = {
        index for each in options.columns.values() for index in asked_columns(each, headers, file_name) or ()
    }
    energies = [
        header for header in headers if (each := meaning_of(header)) and each.canonical in (HEAT, POWER)
    ]

    def tells_state(header: str) -> bool:
        return bool(_MODE.search(bare := names.bare_name(header)) or _QUALITY.fullmatch(bare))

    return [
        index
        for index, header in enumerate(headers)
        if index not in time.indices
        and (index in asked or may_be_needed(header, energies[:6]) or tells_state(header))
    ]


def _blank_faults(cells: dict[int, Numbers], headers: list[str], warnings: list[str]) -> None:
    """A column of quality speaks of the column that it is named after, or else of the only one of values."""
    bare = {index: names.bare_name(headers[index]) for index in cells}
    flags = {index: match[1] for index, name in bare.items() if (match := _QUALITY.fullmatch(name))}
    values = [index for index in cells if index not in flags]
    for flag, subject in flags.items():
        faulty = cells[flag].states == State.FAULT
        named = [index for index in values if bare[index] == subject]
        for index in (named or values * (len(values) == 1)) if faulty.any() else ():
            cells[index] = replace(cells[index], values=np.where(faulty, np.nan, cells[index].values))
            warnings.append(
                f"{quoted(headers[index])}: blanked {counted(faulty.sum(), 'value')} that "
                f"{quoted(headers[flag])} marks as faulty"
            )


def _states(column: Column) -> Columns:
    """For a column that says what the unit is doing: its mode, and one of 0 and 1 for each errand that it names."""
    numbers, bare = column.numbers, names.bare_name(column.header)
    states = numbers.states
    if not _MODE.search(bare):
        return {}
    if "prio" in bare and np.isin(numbers.values[~np.isnan(numbers.values)], _NIBE_PRIORITIES).all():
        states = np.where(numbers.values == _NIBE_HOT_WATER, np.int8(State.HOT_WATER), states)
    known = (states != State.NONE) | ~np.isnan(numbers.values)
    shares: Columns = {}
    for state, (canonical, name) in _ERRANDS.items():
        if (states == state).any():
            header = f"{column.header} = {name}"
            flags = Numbers(np.where(known, states == state, np.nan), numbers.blank, states, unit="share")
            shares[header] = Column(header, flags, column.timeline, Meaning(canonical, 2))
    return shares | with_mode(column)


def wide_columns(
    body: Body, layout: Layout, time: TimeColumns, timeline: Timeline, warnings: list[str]
) -> Columns:
    """Empties the body, so that no column is held twice."""
    headers = layout.headers
    # A separator at the end of each row makes no column.
    trailing = headers[-1] == f"column {len(headers)}" and not any(row[-1] for row in layout.sample)
    columns: Columns = {
        header: None
        for index, header in enumerate(headers[: len(headers) - trailing])
        if index not in time.indices
    }
    first_row = dict(zip(headers, layout.sample[0], strict=True))
    _blank_faults(body.numbers, headers, warnings)
    for index in list(body.numbers):
        numbers = body.numbers.pop(index).at(timeline.rows)
        if (factor := layout.factors.get(index, 1)) != 1:
            numbers = replace(numbers, values=np.round(numbers.values.clip(-1e100, 1e100) * factor, 10))
        beside = next((first_row[each] for each in headers[index + 1 : index + 2] if names_unit(each)), "")
        unit = numbers.unit or first_row.get(f"{headers[index]}_unit", beside)
        columns[headers[index]] = column = Column(headers[index], replace(numbers, unit=unit), timeline)
        columns |= _states(column)
    return columns


def entity_rows(body: Body) -> list[Ints]:
    """The rows of each of the body's entities, in the file's order."""
    return np.split(np.argsort(body.labels, kind="stable"), np.cumsum(np.bincount(body.labels))[:-1])


def entity_columns(
    body: Body,
    layout: Layout,
    export: LongExport,
    unix_s: Floats,
    on_change: bool | None,
    warnings: list[str],
) -> Columns:
    """Each entity as a column, with its name for a header."""
    if len(body.entities) * len(export.values) > 2 * limits.MAX_COLUMNS:
        raise InputError(f"its entities make more than the limit of {2 * limits.MAX_COLUMNS:,} columns")
    on_change = True if on_change is None and export.is_history else on_change
    end_s = float(np.nanmax(unix_s))
    _blank_faults(body.numbers, layout.headers, warnings)
    columns: Columns = {}
    for (entity, unit), rows in zip(body.entities.items(), entity_rows(body), strict=True):
        timeline = make_timeline(rows, unix_s, end_s, on_change)
        for index, suffix in export.values.items():
            cells, header = body.numbers[index].at(timeline.rows), f"{entity} {suffix}".strip()
            if len(timeline.rows) and not (suffix and cells.blank.all()):
                # Text is the normal state of many entities, so it is not counted as a fault.
                numbers = replace(cells, unreadable=0, unit=(export.has_unit(index) and unit) or cells.unit)
                columns[header] = column = Column(header, numbers, timeline)
                columns |= _states(column)
    return columns
