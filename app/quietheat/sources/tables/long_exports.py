"""Exports with a row for each reading of each entity, such as Home Assistant's history."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from quietheat.sources.tables import names
from quietheat.sources.tables.body import Body
from quietheat.sources.tables.layout import Layout
from quietheat.sources.tables.numerals import Numbers
from quietheat.sources.tables.signals import Column
from quietheat.sources.tables.timeline import make_timeline
from quietheat.units import Floats, Ints

_ROLES = (
    "entity(id)?|statisticid|sensor(id|name)?|name|variable|parameter|signal|field|metric",
    "state|value|wert|waarde|valeur",
    "units?|unitofmeasurement|einheit|eenheid|unite",
    "currenttemperature",
)


@dataclass(frozen=True)
class LongExport:
    """The position of each column."""

    entity: int
    state: int
    unit: int | None
    room: int | None
    """Home Assistant gives a thermostat's room temperature a column of its own."""
    is_history: bool
    """Whether it is Home Assistant's, which logs on change."""

    @property
    def numeric(self) -> list[int]:
        return [self.state] if self.room is None else [self.state, self.room]


def find_long_export(layout: Layout, asked: Mapping[str, str]) -> LongExport | None:
    """None for a wide table, and for one whose column of values the user has named with --column."""
    bare = [names.bare_name(header) for header in layout.headers]
    entity, state, unit, room = (
        next((index for index, name in enumerate(bare) if re.fullmatch(role, name)), None) for role in _ROLES
    )
    if entity is None or state is None:
        return None
    if any(meaning and meaning.rank <= 1 for meaning in map(names.meaning_of, layout.headers)):
        return None
    one_entity = len({row[entity] for row in layout.sample}) == 1
    if one_entity and bare[state] in map(names.bare_name, asked.values()):
        return None
    return LongExport(entity, state, unit, room, is_history=bare[entity] == "entityid")


def entity_rows(body: Body) -> list[Ints]:
    """The rows of each of the body's entities, in the file's order."""
    return np.split(np.argsort(body.labels, kind="stable"), np.cumsum(np.bincount(body.labels))[:-1])


def entity_columns(
    body: Body, layout: Layout, export: LongExport, unix_s: Floats, on_change: bool | None
) -> dict[str, Column | None]:
    """Each entity as a column, with its name for a header."""
    on_change = True if on_change is None and export.is_history else on_change
    end_s = float(np.nanmax(unix_s))
    units = {} if export.unit is None else {row[export.entity]: row[export.unit] for row in layout.sample}
    columns: dict[str, Column | None] = {}
    for entity, rows in zip(body.entities, entity_rows(body), strict=True):
        timeline = make_timeline(rows, unix_s, end_s, on_change)
        for header, index in zip((entity, f"{entity} current_temperature"), export.numeric, strict=False):
            cells = body.numbers[index].at(timeline.rows)
            if len(timeline.rows) and (index == export.state or not cells.blank.all()):
                # Text is the normal state of many entities, so it is not counted as a fault.
                numbers = Numbers(cells.values, cells.blank, unit=units.get(entity, ""))
                columns[header] = Column(header, numbers, timeline)
    return columns
