"""One column of a file, cleaned and in its canonical unit, at the file's own times."""

from dataclasses import dataclass

import numpy as np

from quietheat.sources.tables import cleaning, energy, quantities
from quietheat.sources.tables.cadence import Cadence, steady_gaps
from quietheat.sources.tables.catalogue import HEAT, INDOOR, QUANTITIES
from quietheat.sources.tables.meanings import Meaning, is_canonical
from quietheat.sources.tables.numerals import Numbers
from quietheat.sources.tables.options import ReadOptions
from quietheat.sources.tables.timeline import Timeline
from quietheat.sources.tables.wording import counted, duration, moment, quoted
from quietheat.units import HOUR_S, Floats

_SHARED_TIMES = (
    "; if the hour has a column of its own, give --column time=DATE+HOUR; if the rows are of several sensors, "
    "name the sensor with --column"
)
_WORDY = "; check --decimal and --separator, or take the text out of its cells"
_DIGITS = 10  # conversions leave no trail of nines


@dataclass(frozen=True)
class Column:
    """The cells of a wide file's column, or of a long file's entity, in the order of their timeline."""

    header: str
    numbers: Numbers
    timeline: Timeline
    meaning: Meaning | None = None
    """What the cells show it to be, whatever its header."""

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.numbers.values).all())


@dataclass(frozen=True)
class Signal:
    """Value k stands from ``unix_s[k]`` for ``lasts_s[k]``, or until the next time if that comes sooner."""

    quantity: str
    unix_s: Floats
    values: Floats
    lasts_s: Floats | float
    cadence: Cadence | None
    holds: bool
    end_s: float
    conserved: bool = False
    """Whether the values are amounts spread over their intervals, whose sum must survive a change of step."""
    meter: tuple[float, float] | None = None
    """A meter's first and last reading, by which it carries on from another file."""
    taken_off: bool = False
    """Whether it is subtracted from the column that it is a part of."""

    @property
    def instant(self) -> bool:
        return bool(self.quantity) and QUANTITIES[self.quantity].instant


def without_sentinels(column: Column, quantity: str, options: ReadOptions, warnings: list[str]) -> Floats:
    """The column's values in the file's unit, with NaN for each code that means "no reading"."""
    numbers = column.numbers
    if numbers.unreadable:
        warnings.append(
            f"{quoted(column.header)}: blanked {counted(numbers.unreadable, 'cell')} without a number, "
            f"such as {quoted(numbers.example)}{_WORDY if 2 * numbers.unreadable > len(numbers.values) else ''}"
        )
    values = numbers.values
    codes = np.isin(values, options.missing)
    codes |= cleaning.sentinels(quantity, np.where(codes, np.nan, values))
    if not codes.any():
        return values
    spelled = ", ".join(f"{code:g}" for code in np.unique(values[codes])[:5])
    warnings.append(
        f"{quoted(column.header)}: blanked {counted(codes.sum(), 'sentinel value')} ({spelled}), "
        f"the first at {moment(column.timeline.unix_s[codes][0])}"
    )
    return np.where(codes, np.nan, values)


def _one_per_time(column: Column, values: Floats, warnings: list[str]) -> tuple[Floats, Floats]:
    """Of rows with the same time, the first that has a value; in an on-change log, the last."""
    timeline = column.timeline
    unix_s = timeline.unix_s
    if timeline.holds:
        unix_s, values = unix_s[~column.numbers.blank], values[~column.numbers.blank]
    if np.diff(unix_s).all():
        return unix_s, values
    order = np.lexsort((-np.arange(len(values)) if timeline.holds else np.isnan(values), unix_s))
    unix_s, values = unix_s[order], values[order]
    first = np.append(True, np.diff(unix_s) > 0)
    differs = ~np.isnan(values) & (values != values[first][np.cumsum(first) - 1])
    if differs.mean() > (0.3 if timeline.holds else 0):
        hint = "; if the clocks went back, give --timezone" if differs.mean() < 0.3 else _SHARED_TIMES
        warnings.append(
            f"{quoted(column.header)}: dropped {counted(differs.sum(), 'value')} for a time that already has "
            f"another, the first at {moment(unix_s[differs][0])}{hint}"
        )
    return unix_s[first], values[first]


def _row_lengths_s(unix_s: Floats, timeline: Timeline) -> Floats | float:
    """How long each row's interval is: the step, or more in a stretch that was logged at a coarser one."""
    gaps_s = np.diff(unix_s)
    if timeline.cadence is None:
        usual_s = float(np.median(gaps_s)) if len(gaps_s) else 900.0
        return np.append(gaps_s, usual_s) if timeline.holds else usual_s
    step_s = timeline.cadence.step_s
    coarser = (gaps_s > step_s) & (gaps_s <= HOUR_S)
    if coarser.any() and (coarser := coarser & steady_gaps(gaps_s)).any():
        lengths_s = np.where(coarser, gaps_s, step_s)
        return np.append(lengths_s, lengths_s[-1])
    return float(step_s)


def _held_for_s(
    header: str, quantity: str, unix_s: Floats, values: Floats, end_s: float, warnings: list[str]
) -> Floats:
    longest_s = QUANTITIES[quantity].held_h * HOUR_S
    may_rest = QUANTITIES[quantity].measure in ("power", "speed", "share", "sun")
    lasts_s = np.where((values == 0) & may_rest, np.inf, longest_s)
    silent = (np.diff(np.append(unix_s, end_s)) > lasts_s) & ~np.isnan(values)
    if silent.any():
        warnings.append(
            f"{quoted(header)}: a value is held for {duration(longest_s)} at most, which leaves "
            f"{counted(silent.sum(), 'gap')}, the first after {moment(unix_s[silent][0])}; --on-change lifts that"
        )
    return lasts_s


def _blank_impossible(
    header: str, quantity: str, unix_s: Floats, values: Floats, warnings: list[str]
) -> Floats:
    low, high = QUANTITIES[quantity].possible
    outside = (values < low) | (values > high)
    if outside.any():
        warnings.append(
            f"{quoted(header)}: blanked {counted(outside.sum(), 'value')} outside {low:g} to {high:g} as "
            f"{quantity}, such as {values[outside][0]:g} at {moment(unix_s[outside][0])}; check --units {quantity}=UNIT"
        )
        values = np.where(outside, np.nan, values)
    return values.clip(0, 1) if QUANTITIES[quantity].measure in ("speed", "share") else values


def _blank_frozen(header: str, signal: Signal, keep: bool, warnings: list[str]) -> None:
    if signal.holds or signal.cadence is None:
        return
    stretches = cleaning.frozen_stretches(signal.quantity, signal.values, signal.cadence.step_s)
    if not stretches:
        return
    longest = max(stretches, key=len)
    what = (
        f"{quoted(header)} looks frozen in {counted(sum(map(len, stretches)), 'row')}, the longest at "
        f"{signal.values[longest[0]]:g} for {duration(len(longest) * signal.cadence.step_s)} "
        f"from {moment(signal.unix_s[longest[0]])}"
    )
    warnings.append(f"{what}; they are kept" if keep else f"{what}; they are blanked, unless --keep-frozen")
    if not keep:
        signal.values[np.concatenate(stretches)] = np.nan


def _from_amounts(
    column: Column,
    unix_s: Floats,
    amounts: Floats,
    quantity: str,
    is_meter: bool,
    at_end: bool,
    warnings: list[str],
) -> Signal:
    timeline, known = column.timeline, amounts[~np.isnan(amounts)]
    if is_meter:
        pieces = energy.of_meter(column.header, unix_s, amounts, timeline, quantity == HEAT, warnings)
    else:
        pieces = energy.of_intervals(unix_s, amounts, timeline, at_end)
    rates = pieces.amounts / np.maximum(pieces.lasts_s, 1e-3) * HOUR_S
    rates = _blank_impossible(column.header, quantity, pieces.unix_s, rates, warnings)
    end_s = timeline.end_s if timeline.holds and is_meter else float(pieces.unix_s[-1])
    meter = (float(known[0]), float(known[-1])) if is_meter and len(known) else None
    return Signal(
        quantity, pieces.unix_s, rates, pieces.lasts_s, timeline.cadence, timeline.holds, end_s, True, meter
    )


def _warn_if_sparse(column: Column, warnings: list[str]) -> None:
    rows, filled = len(column.numbers.blank), int((~column.numbers.blank).sum())
    if rows > 3 and 0 < 2 * filled <= rows + 1:
        warnings.append(
            f"{quoted(column.header)} has a value in only {filled:,} of {rows:,} rows; "
            "if each stands until the next, give --on-change"
        )


def make_signal(
    column: Column,
    values: Floats,
    quantity: str,
    unit: quantities.Scale,
    options: ReadOptions,
    warnings: list[str],
) -> Signal:
    """Convert and clean `values`, which are the column's without its sentinels."""
    timeline, header = column.timeline, column.header
    unix_s, values = _one_per_time(column, values, warnings)
    if not len(unix_s):
        unix_s, values = timeline.unix_s[:1], np.full(1, np.nan)
    if (unit.factor, unit.zero, unit.kind) == (1, 0, "level"):
        values = values.copy()
    else:
        values = (values.clip(-1e100, 1e100) - unit.zero) * unit.factor
        if unit.kind != "level":
            is_meter = unit.kind == "meter"
            return _from_amounts(column, unix_s, values, quantity, is_meter, options.stamped_at_end, warnings)
        values = np.round(values, _DIGITS) + 0.0
    lasts_s = _row_lengths_s(unix_s, timeline)
    if options.stamped_at_end and not QUANTITIES[quantity].instant:
        if timeline.holds or not isinstance(lasts_s, float):
            values = np.append(values[1:], np.nan)
        else:
            unix_s = unix_s - lasts_s
    values = _blank_impossible(header, quantity, unix_s, values, warnings)
    # The inputs of a tidy table may be a plan or a forecast, and rightly constant or blank.
    is_tidy = is_canonical(header, quantity)
    if timeline.holds:
        lasts_s = (
            np.inf
            if options.on_change
            else _held_for_s(header, quantity, unix_s, values, timeline.end_s, warnings)
        )
    elif not is_tidy:
        _warn_if_sparse(column, warnings)
    end_s = timeline.end_s if timeline.holds else float(unix_s[-1])
    signal = Signal(quantity, unix_s, values, lasts_s, timeline.cadence, timeline.holds, end_s)
    if quantity == INDOOR or not is_tidy:
        _blank_frozen(header, signal, options.keep_frozen, warnings)
    return signal
