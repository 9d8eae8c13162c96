"""Signs that a file stamps each interval with its end, although its time column does not say so."""

from collections.abc import Mapping
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from quietheat.sources.tables.cadence import find_cadence
from quietheat.sources.tables.names import says_end
from quietheat.sources.tables.signals import Signal
from quietheat.sources.tables.timeline import Times
from quietheat.sources.tables.wording import duration
from quietheat.units import DAY_S, HOUR_S

_CURE = "if each row describes the interval before its time, give --stamped-at-end"


def _clocks_s(unix_s: float, times: Times, given_zone: str | None) -> set[float]:
    """The time of day on each clock by which the export may have been cut."""
    zones = {times.zone or "UTC", given_zone or times.zone or "UTC"}
    offsets = (datetime.fromtimestamp(unix_s, ZoneInfo(zone)).utcoffset() for zone in zones)
    offsets_s = {each.total_seconds() for each in offsets if each is not None}
    return {(unix_s + each) % DAY_S for each in offsets_s | ({times.offset_s} if times.offset_s else set())}


def doubt_of_ends(
    times: Times, preamble: str, given_zone: str | None, signals: Mapping[str, list[Signal]]
) -> list[str]:
    """An export of whole days that is stamped at the ends begins a step after midnight, and stops at midnight."""
    read = [parts[0] for parts in signals.values()]
    if all(each.instant or each.holds or each.meter for each in read):
        return []
    if any(map(says_end, preamble.splitlines()[:50])):
        return [f"its title speaks of the end of an interval; {_CURE}"]
    unix_s = np.unique(times.unix_s[~np.isnan(times.unix_s)])
    cadence = find_cadence(unix_s)
    if (
        cadence is None
        or cadence.step_s > HOUR_S
        or cadence.step_s not in _clocks_s(unix_s[0], times, given_zone)
    ):
        return []
    # The last day of a meter's or a market's export may be unfinished. A logger starts at any time.
    is_export = not any(each.instant for each in read) and np.ptp(unix_s) >= DAY_S / 2
    if is_export or 0 in _clocks_s(unix_s[-1], times, given_zone):
        return [
            f"its times begin {duration(cadence.step_s)} after midnight, as the ends of intervals do; {_CURE}"
        ]
    return []
