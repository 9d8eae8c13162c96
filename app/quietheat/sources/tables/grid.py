"""Signals onto the table's regular times."""

import numpy as np

from quietheat.sources.tables.cadence import Cadence
from quietheat.sources.tables.catalogue import INDOOR, NOISE, QUANTITIES
from quietheat.sources.tables.signals import Signal
from quietheat.sources.tables.wording import counted, duration, moment
from quietheat.units import STEP_SECONDS, Floats

_DIGITS = 10
_LEAST_COVERED = 0.5


def choose_cadence(signals: list[Signal], step_s: int | None) -> Cadence:
    """The indoor temperature's own, else the finest; the control step stands in for a log without one."""
    signals = [each for each in signals if each.quantity and not QUANTITIES[each.quantity].extra] or signals
    # The sensors of an on-change log may each keep a step by chance; it counts only if they share it.
    held = {signal.cadence for signal in signals if signal.holds}
    stepless = len(held) > 1 or None in held
    stepped = [signal for signal in signals if not (signal.holds and stepless)]
    own = [signal.cadence for signal in stepped if signal.cadence and signal.quantity == INDOOR]
    if not own:
        own = [each.cadence for each in stepped if each.cadence]
        own = [cadence for cadence in own if cadence.step_s == STEP_SECONDS or not stepless]
    finest = min(own, key=lambda cadence: cadence.step_s, default=None)
    if step_s is not None:
        return finest if finest and finest.step_s == step_s else Cadence(step_s)
    if finest is None and signals[0].unix_s[0] == max(signal.end_s for signal in signals):  # a single row
        return Cadence(STEP_SECONDS, round(signals[0].unix_s[0]) % STEP_SECONDS)
    return finest or Cadence(STEP_SECONDS)


def _is_placed(signal: Signal, grid: Cadence) -> bool:
    """Whether each row is one row of the table, rather than to be averaged or spread."""
    return not signal.holds and isinstance(signal.lasts_s, float) and _keeps_step(signal, grid)


def _keeps_step(signal: Signal, grid: Cadence) -> bool:
    if signal.cadence is None:
        return False
    apart = (signal.cadence.phase_s - grid.phase_s) / grid.step_s
    return signal.cadence.step_s == grid.step_s and abs(apart - round(apart)) <= 0.1


def _spans(signal: Signal, grid: Cadence) -> tuple[Floats, Floats]:
    """Where each amount starts and ends, in rows of the table. Stamps a little off their step are on it."""
    spans = grid.slots(np.array([signal.unix_s, signal.unix_s + signal.lasts_s]))
    near = np.abs(spans - np.round(spans)) <= (0.1 if _keeps_step(signal, grid) else 1e-6)
    starts, ends = np.where(near, np.round(spans), spans)
    return starts, ends


def _shared_out(signal: Signal, grid: Cadence, slots: range, warnings: list[str]) -> Floats:
    """Each amount goes to the rows that its interval overlaps, so that none is lost and none is made up."""
    known = ~np.isnan(signal.values)
    starts, ends = (each[known] - slots.start for each in _spans(signal, grid))
    amounts = (signal.values * signal.lasts_s / grid.step_s)[known]
    counts = np.maximum(np.ceil(ends) - np.floor(starts), 1).astype(np.int64)
    piece = np.repeat(np.arange(len(counts)), counts)
    rows = np.floor(starts)[piece] + np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    overlap = np.minimum(ends[piece], rows + 1) - np.maximum(starts[piece], rows)
    shares = np.divide(overlap, (ends - starts)[piece], out=np.ones(len(piece)), where=counts[piece] > 1)
    totals = np.bincount(rows.astype(np.int64), amounts[piece] * shares, len(slots))
    covered = np.bincount(rows.astype(np.int64), np.maximum(overlap, 1e-9), len(slots))
    if partial := int(((covered > 0) & (covered < 0.9))[1:-1].sum()):
        warnings.append(
            f"{signal.quantity} reads low in {counted(partial, 'row')} that its amounts cover only in part; "
            "a shorter --log-step leaves the gaps blank"
        )
    return np.where(covered > 0, np.round(totals, _DIGITS) + 0.0, np.nan)


def slot_range(signal: Signal, grid: Cadence) -> range:
    """The rows of the table that the signal may fill."""
    first, last = grid.slots(np.array([signal.unix_s[0], signal.end_s]))
    if signal.conserved:
        starts, ends = _spans(signal, grid)
        return range(
            int(np.floor(starts.min())), int(max(np.floor(max(starts.max(), last)) + 1, np.ceil(ends.max())))
        )
    if _is_placed(signal, grid):
        return range(int(np.floor(first + 0.5)), int(np.floor(last + 0.5)) + 1)
    if not signal.holds and signal.cadence and not signal.instant:
        last = max(last, last + (float(np.ravel(signal.lasts_s)[-1]) - 1) / grid.step_s)
    return range(int(np.floor(first)), int(np.floor(last)) + 1)


def _nearest(signal: Signal, grid: Cadence, slots: range, within: float) -> tuple[Floats, int]:
    """For each slot the nearest reading, and how many readings lost to a nearer one."""
    known = ~np.isnan(signal.values)
    exact = grid.slots(signal.unix_s[known]) - slots.start
    rows = np.floor(exact + 0.5).astype(np.int64)
    distance = np.abs(exact - rows)
    near = np.flatnonzero((distance <= within) & (rows < len(slots)))
    candidates = len(near)
    if not np.diff(rows[near]).all():
        near = near[np.lexsort((distance[near], rows[near]))]
        near = near[np.append(True, np.diff(rows[near]) > 0)]
    values = np.full(len(slots), np.nan)
    values[rows[near]] = signal.values[known][near]
    return values, candidates - len(near)


def _value_at(signal: Signal, ends_s: Floats, unix_s: Floats) -> Floats:
    row = np.searchsorted(signal.unix_s, unix_s, side="right") - 1
    return np.where((row >= 0) & (unix_s < ends_s[row]), signal.values[row], np.nan)


def _means(signal: Signal, ends_s: Floats, edges_s: Floats) -> Floats:
    """The mean over each interval, by time and for sound by energy, where at least half of it is known."""
    cuts_s = np.unique(np.concatenate([signal.unix_s, ends_s, edges_s]).clip(edges_s[0], edges_s[-1]))
    values = _value_at(signal, ends_s, cuts_s[:-1])
    known = ~np.isnan(values)
    rows = np.searchsorted(edges_s, cuts_s[:-1][known], side="right") - 1
    weights, values = np.diff(cuts_s)[known], values[known]
    covered = np.bincount(rows, weights, len(edges_s) - 1)
    totals = np.bincount(
        rows, weights * (10 ** (values / 10) if signal.quantity == NOISE else values), len(covered)
    )
    means = totals / np.where(covered >= _LEAST_COVERED * np.diff(edges_s), covered, np.nan)
    return np.asarray(np.round(10 * np.log10(means) if signal.quantity == NOISE else means, _DIGITS))


def on_grid(signal: Signal, grid: Cadence, warnings: list[str]) -> Floats:
    """The signal's values in the rows of its `slot_range`. Nothing is interpolated."""
    slots = slot_range(signal, grid)
    if _is_placed(signal, grid):
        values, lost = _nearest(signal, grid, slots, 0.5)
        exact = grid.slots(signal.unix_s)
        off = np.abs(exact - np.round(exact)) * grid.step_s >= 1
        if off.any() or lost:
            warnings.append(
                f"moved {counted(off.sum(), 'time')} to the nearest step of {duration(grid.step_s)}, such as "
                f"{moment(signal.unix_s[off.argmax()])}; where two meet, the nearer is kept"
            )
        return values
    edges_s = grid.phase_s + np.arange(slots.start, slots.stop + 1.0) * grid.step_s
    if signal.cadence and not signal.holds and signal.cadence != grid:
        warnings.append(
            f"its step of {duration(signal.cadence.step_s)} is resampled to the table's; --log-step sets that"
        )
    if signal.conserved:
        return _shared_out(signal, grid, slots, warnings)
    if signal.instant and not signal.holds:
        return _nearest(signal, grid, slots, min(float(np.min(signal.lasts_s)) / grid.step_s, 1) / 2)[0]
    # A row lasts until the next, which may come a little late.
    following_s = np.append(signal.unix_s[1:], np.inf)
    late = np.append(np.diff(signal.unix_s), np.inf) <= 1.1 * signal.lasts_s
    ends_s = np.where(
        late & np.isfinite(following_s), following_s, np.minimum(signal.unix_s + signal.lasts_s, following_s)
    )
    if signal.instant:
        return _value_at(signal, ends_s, edges_s[:-1])
    return _means(signal, ends_s, edges_s)
