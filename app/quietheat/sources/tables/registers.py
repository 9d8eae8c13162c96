"""Parts of a sum that take turns, as a meter's day and night registers do: while one counts, the others are absent."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.sources.tables.numerals import Numbers
from quietheat.sources.tables.quantities import Scale
from quietheat.sources.tables.signals import Column
from quietheat.sources.tables.timeline import make_timeline
from quietheat.units import Floats

# Both registers may have a row in the hour in which the tariff changes.
_MOST_SHARED = 0.25
# Two sensors whose stamps merely alternate are both present all the time.
_MOST_CHANGES = 0.4


@dataclass(frozen=True)
class Part:
    """A column, its values without sentinels, and their unit."""

    column: Column
    values: Floats
    unit: Scale

    def readings(self) -> tuple[Floats, Floats]:
        """The distinct times that have a value, and the first value of each."""
        known = ~np.isnan(self.values)
        unix_s, first = np.unique(self.column.timeline.unix_s[known], return_index=True)
        return unix_s, self.values[known][first]


def _take_turns(one: Part, other: Part) -> bool:
    if one.column.is_empty or other.column.is_empty:  # a register that never counted
        return True
    if one.unit.kind != other.unit.kind or one.unit.zero or other.unit.zero:
        return False
    if one.unit.kind != "per interval" and (one.column.timeline.holds or other.column.timeline.holds):
        return False  # each value stands until that column's next
    first_s, second_s = one.readings()[0], other.readings()[0]
    all_s = np.union1d(first_s, second_s)
    in_first, in_second = np.isin(all_s, first_s), np.isin(all_s, second_s)
    alone = in_first[in_first != in_second]
    changes = np.count_nonzero(alone[1:] != alone[:-1])
    return bool(0 < changes <= _MOST_CHANGES * len(all_s) and (in_first & in_second).mean() <= _MOST_SHARED)


def _as_one(one: Part, other: Part) -> Part:
    """Their sum at the times of both. A register that is absent has counted nothing, so its meter stands still."""
    if one.column.is_empty or other.column.is_empty:
        return other if one.column.is_empty else one
    timelines = one.column.timeline, other.column.timeline
    unix_s = np.union1d(timelines[0].unix_s, timelines[1].unix_s)
    total, known = np.zeros(len(unix_s)), np.zeros(len(unix_s), dtype=bool)
    for part in (one, other):
        own_s, values = part.readings()
        latest = np.maximum(np.searchsorted(own_s, unix_s, side="right") - 1, 0)
        present = own_s[latest] == unix_s
        scaled = values[latest].clip(-1e100, 1e100) * (part.unit.factor / one.unit.factor)
        total += scaled if one.unit.kind == "meter" else np.where(present, scaled, 0)
        known |= present
    values = np.where(known, total, np.nan)
    on_change = True if all(each.holds for each in timelines) else None
    timeline = make_timeline(np.arange(len(unix_s)), unix_s, timelines[0].end_s, on_change)
    numbers = Numbers(values, ~known, np.zeros(len(values), dtype=np.int8))
    return replace(
        one, column=Column(f"{one.column.header}+{other.column.header}", numbers, timeline), values=values
    )


def joined_in_turns(parts: list[Part]) -> list[Part]:
    """The parts, with those that take turns made one."""
    joined: list[Part] = []
    for part in parts:
        index = next((k for k, each in enumerate(joined) if _take_turns(each, part)), None)
        if index is None:
            joined.append(part)
        else:
            joined[index] = _as_one(joined[index], part)
    return joined
