"""When the service is called, with what, and which of its commands is in force."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from quietheat.bridge.means import Means
from quietheat.bridge.names import MEANS, MODES, MOMENTS
from quietheat.bridge.orders import after_expiry
from quietheat.bridge.service import Reply, Service, ServiceError, Site
from quietheat.bridge.unit import Samples
from quietheat.units import STEP_SECONDS

log = logging.getLogger(__name__)

FIRST_READINGS_S = 15.0
GRACE_S = 60.0
"""How long a command outlasts its step while the next call fails: time for the service to restart."""
_RETRY_S = 10.0
_LONGEST_RETRY_S = 60.0


class Caller:
    def __init__(self, service: Service, now_s: float, named: Iterable[str] = ()) -> None:
        """``named`` are the points that the owner has given, and so expects to work."""
        self._service, self._started_s = service, now_s
        self._means = Means()
        self.step: int | None = None
        """Of the newest call, counted from 1970."""
        self._body: dict[str, Any] = {}
        self._unanswered = False
        self._tried_s, self._failures = 0.0, 0
        self._had_room = False
        self._ever_read = {"indoor_temp_c", "mode", *named}
        """A profile's sensor that the unit lacks is left out of calls, since a null would report it as dead."""
        self.reply: Reply | None = None
        self._reply_step = 0
        self._command: Reply | None = None
        """The newest reply that was worth a write; None if the next one is, whatever it says."""
        self._in_step = False
        self.site = Site()
        self.problem: str | None = None

    def starts_a_step(self, now_s: float) -> bool:
        return self.step != now_s // STEP_SECONDS

    def ask_again(self, now_s: float) -> None:
        """Plan this step anew, since a person has changed something."""
        if self.step is not None:
            self._prepare(self._body, now_s)
            self._in_step = False

    def _prepare(self, readings: dict[str, Any], now_s: float) -> None:
        time = datetime.fromtimestamp(now_s, UTC).isoformat(timespec="milliseconds")
        self._body, self._unanswered, self._failures = readings | {"time": time}, True, 0

    def note(self, samples: Samples, mode: str | None, now_s: float) -> None:
        moments: dict[str, Any] = {name: samples[name].usable for name in MOMENTS if name in samples}
        if self.step is None:
            waiting = any(samples[name].waiting for name in moments)
            if waiting and abs(now_s - self._started_s) < FIRST_READINGS_S:
                return
        if samples.keys() & MODES:
            moments["mode"] = mode
        self._ever_read |= {name for name, each in samples.items() if each.usable is not None}
        moments = {name: value for name, value in moments.items() if name in self._ever_read}
        self._means.add(samples, now_s)
        first_room = moments["indoor_temp_c"] is not None and not self._had_room
        self._had_room |= first_room
        if self.starts_a_step(now_s):
            means = self._means.take()
            watched = [name for name in MEANS if name in self._ever_read and self.step is not None]
            self._in_step &= not self._unanswered  # a lost reply may have been the one that said `changed`
            self.step = int(now_s // STEP_SECONDS)
            self._prepare(moments | {name: means.get(name) for name in watched}, now_s)
        elif first_room:
            self._body |= moments
            self.ask_again(now_s)

    def call(self, now_s: float) -> bool:
        """If a call is due. A retry sends the same body, so the service advances once. True for a new reply."""
        pause_s = min(_RETRY_S * self._failures, _LONGEST_RETRY_S)
        if not self._unanswered or self.step is None or abs(now_s - self._tried_s) < pause_s:
            return False
        self._tried_s = now_s
        try:
            reply = self._service.setpoint(self._body)
        except ServiceError as error:
            self._failures += 1
            self.problem = f"No command: {error}"
            return False
        lever = self.site.lever
        with suppress(ServiceError):
            self.site = self._service.site()
        tank_turned = self.reply and bool(self.reply.release_hot_water) != bool(reply.release_hot_water)
        if reply.changed or not self._in_step or lever != self.site.lever or tank_turned:
            self._command = reply
        self.reply, self._reply_step = reply, self.step
        self._unanswered, self._in_step, self.problem = False, not (reply.advisory or reply.release), None
        kind = "Advice" if reply.advisory else "No command" if reply.release else "Command"
        log.info("%s: %s", kind, reply.reason.message or "no reason given")
        return True

    def in_force(self, now_s: float) -> Reply | None:
        reply, began_s = self.reply, self._reply_step * STEP_SECONDS
        if reply is None or self._command is None or reply.advisory or reply.release:
            return None
        ends_s = began_s + STEP_SECONDS
        valid_s = reply.valid_until.timestamp()
        expires_s = valid_s if valid_s < ends_s else ends_s + GRACE_S
        if began_s - GRACE_S <= now_s < expires_s:  # before its step, the clock has been set back
            return self._command
        self._in_step = False
        kept = self._command if reply.after_valid_until == "hold" else reply
        kept = kept.model_copy(update={"after_valid_until": reply.after_valid_until})
        return after_expiry(kept, max(int((now_s - ends_s) // STEP_SECONDS), 0))
