"""Amounts and meter readings as intervals that hold every kWh of the file, whatever its steps and gaps."""

from dataclasses import dataclass

import numpy as np

from quietheat.sources.tables.cadence import steady_gaps
from quietheat.sources.tables.timeline import Timeline
from quietheat.sources.tables.wording import counted, duration, moment, quoted
from quietheat.units import STEP_SECONDS, Bools, Floats

_LATE = 1.5
"""A row that comes within this many steps is the next one; beyond, there is a gap."""
_WILD = 10
"""No true change of a meter is this many times its brisk ones."""


@dataclass(frozen=True)
class Pieces:
    """Amount k was gathered from ``unix_s[k]`` for ``lasts_s[k]``, and is NaN if unknown. None overlap."""

    unix_s: Floats
    lasts_s: Floats
    amounts: Floats


def _usual_step_s(gaps_s: Floats, timeline: Timeline) -> float:
    if timeline.cadence:
        return timeline.cadence.step_s
    return float(np.median(gaps_s)) if len(gaps_s) else STEP_SECONDS


def of_intervals(unix_s: Floats, amounts: Floats, timeline: Timeline, at_end: bool) -> Pieces:
    """Each amount fills the time to the next stamp, or since the last one; before a gap, one step of it."""
    step_s = _usual_step_s(np.diff(unix_s), timeline)
    known = ~np.isnan(amounts)
    own_gaps_s = np.diff(unix_s[known])
    if len(own_gaps_s) > 1 and own_gaps_s.min() >= _LATE * step_s:  # a column with a longer step of its own
        unix_s, amounts, step_s = unix_s[known], amounts[known], float(own_gaps_s.min())
    gaps_s = np.diff(unix_s)
    if not len(gaps_s):
        return Pieces(unix_s - step_s * at_end, np.array([float(step_s)]), amounts)
    steady = steady_gaps(gaps_s)
    lasts_s = np.where((gaps_s < _LATE * step_s) | steady | timeline.holds, gaps_s, step_s)
    edge = 0 if at_end else -1
    outermost_s = gaps_s[edge] if steady[edge] else step_s
    if at_end:
        lasts_s = np.append(outermost_s, lasts_s)
        return Pieces(unix_s - lasts_s, lasts_s, amounts)
    return Pieces(unix_s, np.append(lasts_s, outermost_s), amounts)


def _brisk(changes: Floats) -> float:
    """A large, but not the largest, of a meter's rises."""
    rises = changes[changes > 0]
    return float(np.quantile(rises, 0.75, method="lower")) if len(rises) else 0.0


def _glitches(readings: Floats) -> Bools:
    """Readings that leap away from a meter's count, after which it carries on: mostly a 0 while it restarts."""
    starts = np.flatnonzero(np.append(True, np.diff(readings) != 0))
    levels = readings[starts]
    wild = np.zeros(len(levels), dtype=bool)
    before, level, after = levels[:-2], levels[1:-1], levels[2:]
    leap = np.maximum(before - level, level - after)
    wild[1:-1] = (after >= before) & (before > 0) & (leap > _WILD * np.maximum(after - before, 1e-9))
    if len(levels) > 3:  # the meter was not up yet when the log began
        wild[0] = levels[0] == 0 and levels[1] > 100 * _WILD * _brisk(np.diff(levels[1:])) > 0
    return np.repeat(wild, np.diff(np.append(starts, len(readings))))


def _counted_up(readings: Floats, may_fall: bool, holds: bool) -> tuple[Floats, Bools]:
    """What the meter counted between its readings, and where it was reset."""
    changes, after = np.diff(readings), readings[1:]
    brisk = _brisk(changes)
    reset = (changes < 0) & ((after < readings[:-1] / 2) | (-changes > _WILD * brisk))
    # After a reset the meter shows what it has counted since. A new meter may show anything.
    restarted = (after <= _WILD * brisk) & ((after > 0) | holds)
    changes = np.where(reset, np.where(restarted, after, 0), changes)
    if not may_fall and (changes < 0).any():
        changes = np.diff(np.maximum.accumulate(np.append(0, np.cumsum(changes))))
    return np.where(reset & ~restarted, np.nan, changes), reset


def of_meter(
    header: str, unix_s: Floats, readings: Floats, timeline: Timeline, may_fall: bool, warnings: list[str]
) -> Pieces:
    """What a meter counted is spread evenly between its readings. One of heat may run back in a defrost."""
    step_s = _usual_step_s(np.diff(unix_s), timeline)
    known = np.flatnonzero(~np.isnan(readings))
    if len(known) < 2:
        warnings.append(f"{quoted(header)} is a meter, and needs two readings; if it is none, give --units")
        return Pieces(unix_s[:1], np.zeros(1), np.full(1, np.nan))
    wild = _glitches(readings[known])
    if wild.any():
        warnings.append(
            f"{quoted(header)}: passed over {counted(wild.sum(), 'reading')} far off the meter's count, "
            f"the first at {moment(unix_s[known[wild][0]])}"
        )
    unix_s, readings = unix_s[known[~wild]], readings[known[~wild]]
    amounts, reset = _counted_up(readings, may_fall, timeline.holds)
    if reset.any():
        warnings.append(
            f"{quoted(header)} starts again {counted(reset.sum(), 'time')}, first after {moment(unix_s[:-1][reset][0])}"
        )
    gaps_s = np.diff(unix_s)
    if not timeline.holds and (long := gaps_s >= _LATE * step_s).any():
        warnings.append(
            f"{quoted(header)}: what the meter counted is spread evenly over {counted(long.sum(), 'gap')} "
            f"between its readings, the longest {duration(gaps_s.max())} after {moment(unix_s[gaps_s.argmax()])}"
        )
    # In an on-change log, a meter that says no more has counted no more.
    idle_s = timeline.end_s - unix_s[-1] if timeline.holds else 0.0
    return Pieces(unix_s, np.append(gaps_s, idle_s), np.append(amounts, 0.0 if idle_s else np.nan))
