"""Exports with a row for each reading of each entity, such as Home Assistant's history."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from quietheat.sources.tables import names
from quietheat.sources.tables.layout import Layout
from quietheat.sources.tables.meanings import meaning_of
from quietheat.sources.tables.numerals import is_number
from quietheat.sources.tables.stamps import is_stamp
from quietheat.sources.tables.time_columns import TimeColumns

# For each role, the likeliest names come first.
_ENTITY = ("entity(id)?|statisticid", "sensor(id|name)?|name|variable|parameter|signal|metric", "field")
_STATE = ("state|value|wert|waarde|valeur",)
_UNIT = ("units?|unitofmeasurement|einheit|eenheid|unite", "measurement")
# Home Assistant gives a thermostat's room temperature a column of its own, and so the means of its statistics.
_MORE_VALUES = {"currenttemperature": "current_temperature", "mean": "mean"}


@dataclass(frozen=True)
class LongExport:
    """The position of each column."""

    entity: tuple[int, ...]
    """The columns that together name an entity."""
    values: dict[int, str]
    """The columns of values, and what each adds to an entity's name."""
    unit: int | None
    is_history: bool = False
    """Whether it is Home Assistant's, which logs on change."""

    def has_unit(self, index: int) -> bool:
        """Whether the column of units speaks of this one."""
        suffix = self.values[index]
        return not suffix or suffix in _MORE_VALUES.values() or "" not in self.values.values()


def _find(bare: list[str], role: tuple[str, ...]) -> int | None:
    return next((index for form in role for index, name in enumerate(bare) if re.fullmatch(form, name)), None)


def names_unit(header: str) -> bool:
    return bool(re.fullmatch(_UNIT[0], names.bare_name(header)))


def _telling_column(layout: Layout, time: TimeColumns, unit: int | None) -> int | None:
    """Where most times are repeated, the column of words that tells their rows apart."""
    times = [tuple(row[index] for index in time.indices) for row in layout.sample]
    if not time.indices or len(set(times)) > 0.6 * len(times):
        return None
    for index in sorted(range(min(len(layout.headers), 64)), key=lambda index: index == unit):
        cells = [row[index] for row in layout.sample]
        worded = all(cell and not is_number(cell) and not is_stamp(cell) for cell in set(cells))
        repeats = 2 * len(set(cells)) <= len(cells)
        if worded and repeats and len(set(zip(times, cells, strict=True))) >= 0.9 * len(times):
            return index
    return None


def find_long_export(layout: Layout, time: TimeColumns, asked: Mapping[str, str]) -> LongExport | None:
    """None for a wide table, and for one whose column of values the user has named with --column."""
    headers = layout.headers
    bare = [names.bare_name(header) for header in headers]
    entity, state, unit = (_find(bare, role) for role in (_ENTITY, _STATE, _UNIT))
    named = {bare.index(name) for name in map(names.bare_name, asked.values()) if name in bare} - {
        *time.indices
    }
    telling = _telling_column(layout, time, unit)
    is_wide = any(meaning and meaning.rank <= 1 for meaning in map(meaning_of, headers))
    if entity is None or state is None or is_wide:
        if telling is None or named:
            return None
        columns = [index for index in range(len(headers)) if index not in (*time.indices, telling, unit)]
        numeric = [index for index in columns if any(is_number(row[index]) for row in layout.sample)]
        values = {index: "" if index == state else headers[index] for index in numeric}
        return LongExport((telling,), values, unit) if values else None
    if state in named and len({row[entity] for row in layout.sample}) == 1:
        return None
    field = _find(bare, _ENTITY[-1:])
    values = {state: ""} | {bare.index(name): suffix for name, suffix in _MORE_VALUES.items() if name in bare}
    parts = (entity,) if field is None or field == entity else (entity, field)
    return LongExport(parts, values, unit, is_history=bare[entity] == "entityid")
