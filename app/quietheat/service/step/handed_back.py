"""Keeps a unit handed back where the controller cannot know that it is.

The controller decides on handing back, and remembers why in its state. A step that has lost that state, or that
starts from an older one, would take the unit over again unasked. It is planned as a pause instead.
"""

import math
from dataclasses import dataclass, replace

from quietheat.control.values import Decision, Override, Remark
from quietheat.service.step.call import Call
from quietheat.service.step.memory import Past
from quietheat.units import STEP_SECONDS

FRESH_START_S = 3600
"""A fresh estimate gets this long to follow the house before it may take the unit over."""

_CODE = "release_kept"
_AFRESH = Remark(
    _CODE,
    "The heat pump is on its own settings: quietheat lost what it knew of the house, and tries again within an hour.",
)
_LATE = Remark(
    _CODE, "The heat pump stays on its own settings: this call is for a time that has already passed."
)


@dataclass(frozen=True)
class Hold:
    until_s: int
    reason: Remark

    def pause(self, call: Call) -> Override:
        steps = math.ceil((self.until_s - call.time_s) / STEP_SECONDS)
        return Override((0.0,) * call.site.controller.units, steps, release=True)

    def explained(self, call: Call, decision: Decision) -> Decision:
        """Nobody asked for this pause, so its reason and warnings must not say so."""
        tank = call.site.settings.hot_water is not None
        warnings = (self.reason, *(each for each in decision.warnings if each.code != "paused"))
        return replace(decision, release=True, release_hot_water=tank, reason=self.reason, warnings=warnings)


def hold_for(call: Call, past: Past, *, state_lost: bool) -> Hold | None:
    """If only the tank was handed back, the whole unit is: a plan could otherwise rest the heating for a charge."""
    until_s, mode = past.start.held_until_s, call.body.mode or "heating"
    if state_lost and mode != "heating":
        reason = Remark(_CODE, f"The heat pump is on its own settings: its mode is {mode}.")
        return Hold(call.time_s + STEP_SECONDS, reason)
    if state_lost and past.handed_back:
        return Hold(call.time_s + FRESH_START_S, _AFRESH)
    if past.late and past.handed_back:
        return Hold(call.time_s + STEP_SECONDS, _LATE)
    if until_s is not None and 0 < until_s - call.time_s <= FRESH_START_S:
        return Hold(until_s, _AFRESH)
    return None
