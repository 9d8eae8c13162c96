"""The signals of several files, on one table's rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quietheat.errors import InputError
from quietheat.sources.tables import catalogue, limits
from quietheat.sources.tables.cadence import Cadence
from quietheat.sources.tables.grid import on_grid, slot_range
from quietheat.sources.tables.sheets import Reading
from quietheat.sources.tables.signals import Signal
from quietheat.sources.tables.wording import counted, duration, moment
from quietheat.units import Floats

_MOST_SEAM_KW = 100
"""Beyond this, the next file is of another meter."""


@contextmanager
def about(name: str, warnings: list[str]) -> Iterator[list[str]]:
    """Put a file's name before the warnings and the error that concern it."""
    own: list[str] = []
    try:
        yield own
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    warnings += (f"{name}: {warning}" for warning in own)


def _carried_on(earlier: Signal, later: Signal) -> Signal:
    """Two files' amounts as one signal, with what a meter counted between them."""
    values, lasts_s = earlier.values.copy(), np.array(earlier.lasts_s)
    if earlier.meter and later.meter:
        lasts_s[-1] = max(later.unix_s[0] - earlier.unix_s[-1], 0)
        rate = (later.meter[0] - earlier.meter[1]) * 3600 / max(lasts_s[-1], 1e-3)
        values[-1] = rate if lasts_s[-1] and 0 <= rate <= _MOST_SEAM_KW else np.nan
    cadences = filter(None, (earlier.cadence, later.cadence))
    return replace(
        later,
        unix_s=np.append(earlier.unix_s, later.unix_s),
        values=np.append(values, later.values),
        lasts_s=np.append(lasts_s, later.lasts_s),
        cadence=min(cadences, key=lambda each: each.step_s, default=None),
    )


def chain_amounts(readings: list[Reading]) -> None:
    """Move the amounts of files that follow each other to the last of them, so that no seam loses any."""
    in_order = sorted(readings, key=lambda each: each.stamps.unix_s[0])
    for canonical in {name for reading in readings for name in reading.signals}:
        for earlier, later in pairwise([each for each in in_order if canonical in each.signals]):
            before, after = earlier.signals[canonical], later.signals[canonical]
            gap_s = later.stamps.unix_s[0] - earlier.stamps.end_s
            follows = gap_s > 0 or (gap_s == 0 and before[0].meter)
            if follows and len(before) == len(after) and all(part.conserved for part in before + after):
                later.signals[canonical] = list(map(_carried_on, before, after))
                del earlier.signals[canonical]


def table_slots(signals: list[Signal], grid: Cadence, columns: int) -> range:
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


def _warn_if_lost(canonical: str, signal: Signal, values: Floats, warnings: list[str]) -> None:
    had, has = int((~np.isnan(signal.values)).sum()), int((~np.isnan(values)).sum())
    if had and 2 * has < len(values) and has < had * min(len(values) / len(signal.values), 1) / 2:
        warnings.append(
            f"{canonical} fills only {has:,} of {counted(len(values), 'row')}, as its times do not fit the "
            "table's; give --on-change, or another --log-step"
        )


def join(
    readings: list[Reading], columns: list[str], grid: Cadence, slots: range, warnings: list[str]
) -> Floats:
    """The table's values, a row for each column."""
    table = np.full((len(columns), len(slots)), np.nan)
    for reading in readings:
        with about(reading.report.name, warnings) as own:
            for canonical, parts in reading.signals.items():
                ranges = [slot_range(part, grid) for part in parts]
                start = max(each.start for each in (*ranges, slots))
                stop = max(start, min(each.stop for each in (*ranges, slots)))
                pieces = [
                    on_grid(part, grid, own)[start - each.start :][: stop - start]
                    * (-1 if part.taken_off else 1)
                    for part, each in zip(parts, ranges, strict=True)
                ]
                if stop > start:
                    values = pieces[0] if len(pieces) == 1 else np.round(np.sum(pieces, axis=0), 10)
                    kept = table[columns.index(canonical), start - slots.start : stop - slots.start]
                    _merge(canonical, kept, values, own)
                    _warn_if_lost(canonical, parts[0], values, own)
    return table
