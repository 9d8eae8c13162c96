"""Which of the bridge's writes, if any, a unit answers with the value that it now shows."""

from dataclasses import dataclass

from quietheat.bridge.journal import Entry, Write, within
from quietheat.bridge.knob import Knob
from quietheat.bridge.points import Raw, same

_ROUNDING_S = 300.0
"""A half degree that turns into a whole one this soon was rounded, whatever the confirmation time."""


@dataclass(frozen=True)
class Answers:
    entry: Entry
    knob: Knob
    confirm_s: float
    interrupted: bool
    """An outage, or some other value, has come between the last write's answer and now."""

    def cause(self, raw: Raw, now_s: float) -> Write | None:
        """Writes land in order, so the oldest that is awaited comes first, and then the newest that was answered."""
        awaited = [each for each in self.entry.writes if not each.answers]
        answered = [each for each in reversed(self.entry.writes) if each.answers]
        causes = [
            *(each for each in awaited if each.shown_as(raw)),
            *(each for each in awaited if each is self.entry.last and self._made_of(each, raw, now_s)),
            *(each for each in answered if each.shown_as(raw)),
            *(each for each in (*awaited, *answered) if self._made_of(each, raw, now_s)),
        ]
        return causes[0] if causes else None

    def _made_of(self, write: Write, raw: Raw, now_s: float) -> bool:
        """Whether the unit may have rounded the write to this value, or cut it to a range of its own."""
        knob, is_last = self.knob, write is self.entry.last
        if same(write.raw, self.entry.own):
            return False  # a restore counts only if it is exact
        fresh = within(self.confirm_s, write.sent_s, now_s)
        expected = fresh or not write.answers or (is_last and self.interrupted and not write.held)
        if knob.rounds_to(write.raw, raw):
            return expected or within(_ROUNDING_S, write.sent_s, now_s)
        if same(raw, write.before) or same(raw, self.entry.own):
            return False
        if is_last and any(knob.between(raw, answer, write.raw) for answer in write.answers):
            return True  # nearer to the request than the unit went before
        fits = knob.near(raw, write.raw) or knob.between(raw, write.before, write.raw)
        return (fits and expected) or (fresh and not write.answers)
