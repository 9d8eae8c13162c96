"""One writable point: whose value it holds, and whether a write is due. It does no input or output."""

import logging
from dataclasses import dataclass

from quietheat.bridge.journal import Entry
from quietheat.bridge.points import Point, Raw, Sample, same, shown

log = logging.getLogger(__name__)

# HeishaMon, the slowest of the shipped links, asks its unit every five seconds.
CONFIRM_S = 15.0
_LONGEST_PAUSE_S = 900.0
_LONGEST_RESTORE_PAUSE_S = 60.0
_HOUR_S = 3600.0


@dataclass(frozen=True)
class Rules:
    hold_s: float
    """How long a person's change stands."""
    max_writes_per_hour: int
    volatile: bool


class Setting:
    def __init__(self, name: str, point: Point, entry: Entry, rules: Rules, released: Raw | None) -> None:
        self.name, self.point, self.entry = name, point, entry
        self._rules, self._released = rules, released
        self.seen: Raw | None = None
        self.problem: str | None = "not read yet"
        self.left_over = entry.own is not None
        """From before a crash: it is restored before it is commanded again."""
        self.attempts = 0
        # The unit clears a request for hot water when the tank is warm. Asking again would make it short-cycle.
        self._one_shot = name == "hot_water"
        self._spent = False

    def text(self, raw: Raw) -> str:
        value = self.point.decode(raw).value
        return shown(raw if value is None or isinstance(raw, str) else value)

    def stands(self, now_s: float) -> bool:
        return self.entry.by_hand_s is not None and abs(now_s - self.entry.by_hand_s) < self._rules.hold_s

    def in_flight(self, now_s: float) -> bool:
        return self.entry.pending is not None and abs(now_s - self.entry.sent_s) < CONFIRM_S

    def observe(self, sample: Sample, now_s: float) -> None:
        was_away, self.problem = self.problem is not None, sample.problem
        if sample.problem or sample.raw is None:
            return
        entry, before, self.seen = self.entry, self.seen, sample.raw
        if was_away:
            self.attempts = 0
        if same(self.seen, entry.pending):
            entry.ours, entry.pending, self.attempts = [self.seen], None, 0
            self._spent = self._one_shot
            return
        moved = entry.own is not None if before is None else not same(self.seen, before)
        if not moved or self._one_shot or any(same(self.seen, ours) for ours in entry.ours):
            return
        if same(self.seen, entry.own) and (was_away or self._rules.volatile):
            return  # the unit has restarted
        if before is not None and self.in_flight(now_s):
            entry.ours.append(self.seen)  # the unit has cut our value to a range of its own
            return
        entry.by_hand_s = now_s
        self._forget()
        minutes = self._rules.hold_s / 60
        log.warning(
            "%s was set to %s at the unit; that stands for %g minutes.",
            self.name,
            self.text(self.seen),
            minutes,
        )

    def _forget(self) -> None:
        self.entry.own, self.entry.ours, self.entry.pending = None, [], None
        self.left_over, self.attempts = False, 0

    def due(self, wanted: Raw | None, now_s: float, hurry: bool) -> Raw | None:
        """The value to write now, if any, so that the point comes to hold ``wanted``; for None, the unit's own."""
        entry = self.entry
        self._spent &= wanted is not None
        if self.problem or self._spent:
            return None
        if wanted is not None and self._released is not None:
            entry.own = self._released
        goal = entry.own if wanted is None else wanted
        if goal is None:
            return None
        restoring = same(goal, entry.own)
        if same(self.seen, goal):
            if not self.in_flight(now_s):  # else an earlier write may yet land
                entry.ours, entry.pending, self.attempts = [] if entry.own is None else [goal], None, 0
                if restoring:
                    self._forget()
            return None
        if same(goal, entry.pending):
            longest_s = _LONGEST_RESTORE_PAUSE_S if restoring else _LONGEST_PAUSE_S
            pause_s = CONFIRM_S / 3 if hurry else min(CONFIRM_S * 2 ** min(self.attempts - 1, 10), longest_s)
            return goal if abs(now_s - entry.sent_s) >= pause_s else None
        return goal if restoring or not self.worn(now_s) else None

    def worn(self, now_s: float) -> bool:
        recent = sum(abs(now_s - time_s) < _HOUR_S for time_s in self.entry.changes_s)
        return recent >= self._rules.max_writes_per_hour and not self._rules.volatile

    def about_to_write(self, raw: Raw, now_s: float) -> None:
        entry = self.entry
        if entry.own is None:
            entry.own = self.seen
        if not same(raw, entry.pending):
            entry.changes_s = [
                *(time_s for time_s in entry.changes_s if abs(now_s - time_s) < _HOUR_S),
                now_s,
            ]
            entry.ours, self.attempts = [*entry.ours[-8:], raw], 0
        entry.pending, entry.sent_s = raw, now_s
        self.attempts += 1
