"""One writable point: whose value it holds, and whether a write is due. It does no input or output.

    own  ── a command ──▶  commanded  ── no command ──▶  restoring  ── held for confirm_s ──▶  own

From the first write until the restore has held, ``entry.own`` keeps the owner's value. In any state the unit may
come to show something else. ``observe`` asks why, in this order:

    the answer to a write: exact, rounded, cut or late   nothing to do
    an earlier write's answer                            the unit has fallen back: write again
    the owner's value                                    left alone for the hold, unless the unit has restarted
    anything else                                        left alone; a person's once it has lasted

A few presses of "warmer" or "cooler" apply to the owner's value, and sooner. A change is undone if the unit shows
that it was its own doing: by going back to the bridge's value, or by taking no write.
"""

import logging
from dataclasses import dataclass, replace

from quietheat.bridge.answers import Answers
from quietheat.bridge.journal import Entry, Write, within
from quietheat.bridge.knob import Knob
from quietheat.bridge.names import TEMPERATURES
from quietheat.bridge.points import Raw, Sample, same

log = logging.getLogger(__name__)

LASTING_S = 75 * 60.0
"""Longer than a unit shows a value of its own, as in an hour's disinfection, and than a broker's copy is old."""
_PRESS_S = 180.0
_TRIES = 3
_LONGEST_PAUSE_S = 900.0
_HURRIED_PAUSE_S = 15.0
_HOUR_S = 3600.0


@dataclass(frozen=True)
class Rules:
    confirm_s: float
    """How long the unit may take to show what it has made of a write."""
    hold_s: float
    """How long a person's change stands."""
    max_writes_per_hour: int
    volatile: bool


class Setting:
    def __init__(self, knob: Knob, entry: Entry, rules: Rules, released: Raw | None = None) -> None:
        """``released`` hands the point back, where the protocol has such a value."""
        self.name, self.knob, self.entry = knob.name, knob, entry
        self._rules, self.released = rules, released
        self.seen: Raw | None = None
        self.problem: str | None = "not read yet"
        self._seen_s = 0.0
        self._after_gap = False
        """The value came after an outage or from a broker's store, so it may be old."""
        self._moved = False
        """Since the last write."""
        self.left_over = entry.own is not None
        """From before a crash: it is restored before it is commanded again."""
        self.tries = 0
        self._refused: Raw | None = None
        # The unit clears a request for hot water when the tank is warm. Asking again would make it short-cycle.
        self._one_shot = self.name == "hot_water"
        self._spent = False
        self.written_s: float | None = None

    def _sent(self, raw: Raw | None) -> bool:
        return self.entry.last is not None and same(self.entry.last.raw, raw)

    def _fresh(self, now_s: float) -> bool:
        return self.entry.last is not None and within(self._rules.confirm_s, self.entry.last.sent_s, now_s)

    @property
    def restoring(self) -> bool:
        return self._sent(self.entry.own)

    @property
    def shows_own(self) -> bool:
        """And has answered every command, so that none is yet to land."""
        own = self.entry.own
        answered = all(each.answers or same(each.raw, own) for each in self.entry.writes)
        return own is None or (not self.problem and self.holds(own) and answered)

    def awaiting(self, now_s: float) -> bool:
        return self.entry.last is not None and not self.entry.last.answers and self._fresh(now_s)

    def holds(self, raw: Raw) -> bool:
        if (last := self.entry.last) is None:
            return self.entry.own is None and same(self.seen, raw)
        if self.restoring or same(raw, self.entry.own):
            return same(raw, last.raw) and same(raw, self.seen)
        return last.shown_as(raw) and last.shown_as(self.seen)

    def observe(self, sample: Sample, now_s: float, stopping: bool = False, heats: bool = True) -> None:
        """``heats`` is false while the unit is cooling, off, away or at fault."""
        entry, raw, was_away = self.entry, sample.raw, self.problem is not None
        if entry.own is not None and self._overtaken(sample):
            entry.shown = self.seen = entry.own
            self._let_go(now_s)
        self.problem = self._unreadable(sample, now_s, heats)
        if self.problem or raw is None:
            return
        if sample.in_force is not None and self._sent(raw) and not self.restoring:
            raw = sample.in_force
        self.knob = replace(self.knob, dial=sample.dial)
        entry.writes = [each for each in entry.writes if within(LASTING_S, each.replaced_s or now_s, now_s)]
        if was_away:
            self.tries, self._refused, self._seen_s = 0, None, now_s
        if not same(raw, self.seen):
            self._after_gap = was_away or sample.retained
            self._account_for(raw, now_s)
            self.seen, self._seen_s, self._moved = raw, now_s, True
        self._judge_change(now_s, stopping)
        self._settle(now_s)

    def _overtaken(self, sample: Sample) -> bool:
        """The unit has been put in a mode of which the point knows nothing, which has ended the bridge's value."""
        point = self.knob.point
        unlisted = point.map is not None and sample.raw is not None and sample.raw not in point.sentinels
        return (
            bool(sample.problem) and not (sample.waiting or sample.retained) and (unlisted or self._one_shot)
        )

    def _unreadable(self, sample: Sample, now_s: float, heats: bool) -> str | None:
        if (raw := sample.raw) is None or sample.waiting:
            return sample.problem
        if same(raw, self.entry.own):
            return None  # even outside the point's valid range
        if heats or self.name not in TEMPERATURES or same(raw, self.entry.shown) or self._cause(raw, now_s):
            return sample.problem
        return "it may show the set point of another mode"

    def _account_for(self, raw: Raw, now_s: float) -> None:
        entry, last = self.entry, self.entry.last
        if same(raw, entry.other):
            return
        if entry.other is not None:
            entry.other = entry.by_hand_s = None
        if write := self._cause(raw, now_s):
            self._answered(write, raw, now_s)
        elif same(raw, entry.shown) or self._one_shot or (self.seen is None and entry.own is None):
            pass
        elif last and same(raw, last.before) and self._fresh(now_s):
            pass  # it showed the request, and has not taken it
        elif same(raw, entry.own):
            if not (self._rules.volatile or self._after_gap or self._fresh(now_s)):
                self._leave_alone(raw, now_s)
        else:
            if self.restoring and same(entry.shown, entry.own) and not self._fresh(now_s):
                self._let_go(now_s)
            entry.other = raw
            self._leave_alone(raw, now_s)
            return
        entry.shown = raw

    def _cause(self, raw: Raw, now_s: float) -> Write | None:
        interrupted = self._after_gap or not (self.entry.last and self.entry.last.shown_as(self.seen))
        return Answers(self.entry, self.knob, self._rules.confirm_s, interrupted).cause(raw, now_s)

    def _answered(self, write: Write, raw: Raw, now_s: float) -> None:
        entry, again = self.entry, any(same(raw, answer) for answer in write.answers)
        if same(raw, write.raw):
            for earlier in entry.writes[: entry.writes.index(write)]:
                earlier.answers = earlier.answers or [earlier.raw]
        if not again:
            write.answers.append(raw)
        if write is entry.last:
            self._spent = self._one_shot
            if self._rules.volatile:  # it is expected to fall back, so that is no failed try
                self.tries = 0
        elif not self._one_shot:
            if again and not (self._after_gap or self._fresh(now_s)):
                entry.writes.remove(write)  # put right once; whoever sets it a second time means it
            if entry.own is None:
                self.owe(entry.shown, raw, now_s)
            if entry.former is not None and not self._after_gap:  # the unit has taken its change back
                entry.own, entry.former, entry.by_hand_s = entry.former, None, None

    def _leave_alone(self, raw: Raw, now_s: float) -> None:
        self.entry.by_hand_s = now_s
        log.warning("%s has changed to %s at the unit, and is left alone.", self.name, self.knob.text(raw))

    def _judge_change(self, now_s: float, stopping: bool) -> None:
        """Make a new value the owner's, once it has lasted."""
        entry, rules = self.entry, self._rules
        # A knob that a person has turned takes a write. One that the unit holds by itself does not.
        if entry.former is not None and self.restoring and not (self._fresh(now_s) or self._moved):
            entry.own, entry.former = entry.former, None
        if not within(2 * LASTING_S, entry.by_hand_s, now_s):
            entry.former = None
        if entry.other is None:
            return
        pressed = self.knob.pressed(entry.own, entry.shown, entry.other)
        wait_s = min(max(rules.hold_s, _PRESS_S), LASTING_S)
        if pressed is not None and not self._after_gap:
            wait_s = rules.confirm_s if stopping else max(rules.confirm_s, _PRESS_S)
        if within(wait_s, entry.by_hand_s, now_s):
            return
        own = entry.other if pressed is None else pressed
        log.warning("%s is now the unit's own %s.", self.knob.text(own), self.name)
        entry.former, entry.own, entry.shown, entry.other = entry.own, own, entry.other, None
        self._moved = True
        if pressed is None:
            self._let_go(now_s)

    def _settle(self, now_s: float) -> None:
        """Once the confirmation time is over: the last write has held, or it has failed."""
        last, seen = self.entry.last, self.seen
        self.left_over &= not self.shows_own
        if last is None or seen is None or self._fresh(now_s):
            return
        if not last.answers and self.knob.rounds_to(last.raw, seen):
            last.answers.append(seen)  # rounded to what it showed already
        if self.holds(last.raw) and not within(self._rules.confirm_s, self._seen_s, now_s):
            self.tries, last.held = 0, True
            if self.restoring:
                self._let_go(now_s)
                log.info("%s is back on the unit's own value.", self.name)
        elif self.tries >= _TRIES and not self.restoring and not self.holds(last.raw):
            self._refused = last.raw

    def _let_go(self, now_s: float) -> None:
        entry = self.entry
        entry.writes = [each for each in entry.writes if not same(each.raw, entry.own)]
        for each in entry.writes:
            each.replaced_s = each.replaced_s or now_s
        entry.own, self.left_over, self.tries = None, False, 0

    def owe(self, own: Raw | None, raw: Raw, now_s: float) -> None:
        """Take what the unit holds for the bridge's doing, with ``own`` to restore."""
        self.entry.own = own
        self.entry.writes.append(
            Write(raw=raw, answers=[raw], held=True, sent_s=now_s - self._rules.confirm_s)
        )

    def obstacle(self, wanted: Raw, now_s: float) -> str | None:
        """Why the point is not brought to this value, if it is not."""
        entry = self.entry
        if self.problem:
            return f"{self.name} is not written while it cannot be read: {self.problem}."
        if entry.other is not None or within(self._rules.hold_s, entry.by_hand_s, now_s):
            return f"{self.name} was changed at the unit, and is left alone."
        if self.left_over:
            return f"{self.name} is restored before it is written again."
        if self.holds(wanted) or same(wanted, entry.own) or self._spent:
            return None
        if same(wanted, self._refused):
            return f"The unit has not taken {self.name} in {_TRIES} tries; the next command is tried again."
        recent = sum(within(_HOUR_S, time_s, now_s) for time_s in entry.changes_s)
        if recent >= self._rules.max_writes_per_hour and not (self._sent(wanted) and self._fresh(now_s)):
            return f"{self.name} waits for unit.max_writes_per_hour."
        return None

    def may_stay(self, wanted: Raw, now_s: float) -> bool:
        """In place of a value that cannot be written: only one on the way to it from the unit's own."""
        last, own = self.entry.last, self.entry.own
        if last is None or self.left_over or within(self._rules.hold_s, self.entry.by_hand_s, now_s):
            return False
        return self.holds(wanted) or all(self.knob.between(raw, own, wanted) for raw in (self.seen, last.raw))

    def commanded(self, wanted: Raw | None) -> None:
        """Each round, with what the service asks for."""
        self._spent &= wanted is not None
        if not same(wanted, self._refused):
            self._refused = None

    def due(self, wanted: Raw | None, now_s: float, stopping: bool = False) -> Raw | None:
        """The value to write now, if any, so that the point comes to hold ``wanted``; for None, the unit's own."""
        entry, last = self.entry, self.entry.last
        goal = entry.own if wanted is None else wanted
        if goal is None or self.problem or self._spent or (entry.other is not None and not stopping):
            return None
        if wanted is not None and self.obstacle(wanted, now_s):
            return None
        if self.holds(goal):
            if entry.own is None and self.released is not None:
                self.owe(self.released, goal, now_s)
            return None
        if self._one_shot and last and last.answers and same(self.seen, goal):
            self._let_go(now_s)
            return None
        # A restore is sent even if the unit shows that value: what it shows may be old.
        if last is None or not same(last.raw, goal) or (stopping and self._moved):
            return goal
        pause_s = min(self._rules.confirm_s * 2 ** min(max(self.tries - 1, 0), 10), _LONGEST_PAUSE_S)
        return None if within(_HURRIED_PAUSE_S if stopping else pause_s, last.sent_s, now_s) else goal

    def lapses(self, wanted: Raw, now_s: float) -> bool:
        """The unit holds this command, and would drop it unless it is repeated now."""
        minutes = self.knob.point.refresh_minutes
        if (
            minutes is None
            or not self._sent(wanted)
            or not self.holds(wanted)
            or self.obstacle(wanted, now_s)
        ):
            return False
        return not within(60 * minutes, self.written_s, now_s)

    def about_to_write(self, raw: Raw, now_s: float) -> None:
        entry = self.entry
        if not self._sent(raw):
            for each in entry.writes:
                each.replaced_s = each.replaced_s or now_s
            entry.writes.append(Write(raw=raw, before=self.seen))
            self.tries = 0
        if entry.own is None:
            entry.own = entry.shown if self.released is None else self.released
        if entry.other is not None:
            log.warning("That change has not lasted, so the unit's own %s is restored.", self.name)
            entry.shown, entry.other, entry.by_hand_s = entry.other, None, None
        if not same(raw, entry.own):
            entry.former = None
        entry.writes[-1].sent_s, self._moved = now_s, False
        entry.changes_s = [*(time_s for time_s in entry.changes_s if within(_HOUR_S, time_s, now_s)), now_s]
        self.tries += 1
