"""The bridge at work: sample, call, write, show; and hand the unit back at the end."""

import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from quietheat.bridge.caller import Caller
from quietheat.bridge.config import Config
from quietheat.bridge.discovery import Panel, Status
from quietheat.bridge.journal import Journal
from quietheat.bridge.keeper import Keeper
from quietheat.bridge.minutes import Minutes
from quietheat.bridge.modes import STANDING_ASIDE, mode_of, running
from quietheat.bridge.names import MEANS, MOMENTS
from quietheat.bridge.orders import Orders, hysteresis_remark, orders_for
from quietheat.bridge.service import Service
from quietheat.bridge.unit import Samples, Unit
from quietheat.errors import ConfigError, QuietheatError

log = logging.getLogger(__name__)

NO_ROOM = "there is no point indoor_temp_c: name a room sensor under [points]"
STOP_S = 75.0
_TICK_S = 0.25
_EAGER_S = 1.0
_ROUNDS = 4
_FOLLOW_S = 5.0


class Bridge:
    """``tick`` does whatever is due by ``clock`` and never sleeps, so a simulation can own the time."""

    def __init__(
        self,
        config: Config,
        clock: Callable[[], float] = time.time,
        stopping: Callable[[], bool] = lambda: False,
    ) -> None:
        if "indoor_temp_c" not in config.points:
            raise ConfigError(NO_ROOM)
        self._config, self._clock, self._stopping = config, clock, stopping
        with ExitStack() as opened:
            journal = Journal(config.state_file)
            opened.callback(journal.close)
            service = Service(config.file.service, config.api_key, stopping)
            opened.callback(service.close)
            self.unit = Unit(config, clock)
            opened.callback(self.unit.close)
            self._service = service
            self.keeper, self.caller = (
                Keeper(config, self.unit, journal),
                Caller(service, clock(), config.file.points),
            )
            self._minutes = Minutes(service) if config.file.post_minutes else None
            self._panel: Panel | None = None
            if config.broker:
                self._panel = Panel(config.broker, config.file.home_assistant, service, journal.saved)
                opened.callback(self._panel.close)
            self.close = opened.pop_all().close
        self.samples: Samples = {}
        self._sampled_s = float("-inf")
        self._orders = Orders()
        self._revision: object = None
        self.mode: str | None = None
        self.handed_back: str | None = None
        """What the unit has been given back, and why."""
        self.problems: dict[str, str] = {}
        """All that is amiss now. Each is logged when it begins."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _heats(self) -> bool:
        return self.mode not in STANDING_ASIDE

    def _sample(self) -> float:
        self.samples = self.unit.read()
        self.mode = mode_of(self._config, self.samples, blocking="heating" in self.keeper.held)
        self._sampled_s = self._clock()
        return self._sampled_s

    def tick(self, *, sample_now: bool = False) -> None:
        now_s, caller = self._clock(), self.caller
        if self._panel and self._panel.obey():
            caller.ask_again(now_s)
        pause_s = self._config.file.sample_seconds
        if caller.step is None or self.keeper.awaiting(now_s):
            pause_s = min(pause_s, _EAGER_S)
        new_step = caller.step is not None and caller.starts_a_step(now_s)
        sampled = sample_now or new_step or abs(now_s - self._sampled_s) >= pause_s
        if sampled:
            now_s = self._sample()
            caller.note(self.samples, self.mode, now_s)
            if self._minutes:
                self._minutes.add(self.samples, now_s)
            if caller.reply is None:
                self._write()  # what a crash has left does not wait for the service
        answered = caller.call(now_s)
        if answered:
            self._sample()  # planning takes seconds, in which a person may have turned a knob
        if (sampled or answered) and not self._stopping():
            self._write()
            self._report(answered)
        if answered and self._minutes:
            self._minutes.post()

    def follow_settings(self) -> None:
        """Has the step planned anew if a person has changed a setting, so that a pause need not wait for its end."""
        revision = self._service.look_up("/daily", "revision")
        if revision and self._revision not in (None, revision):
            self.caller.ask_again(self._clock())
        self._revision = revision or self._revision

    def _write(self) -> None:
        for _ in range(_ROUNDS):
            now_s = self._clock()
            command = self.caller.in_force(now_s)
            self._orders = Orders()
            if command and self._heats:
                self._orders = orders_for(command, self.caller.site.lever, self._config, self.samples)
            if not self.keeper.apply(self._orders.groups, self.samples, now_s, heats=self._heats):
                return
            self._sample()

    def _report(self, answered: bool) -> None:
        caller, orders = self.caller, self._orders
        errors = [text for text in (caller.problem, orders.fault, self.keeper.not_restored) if text]
        unread = _unread(self.samples) if caller.step is not None else []
        remarks = (
            *orders.remarks,
            *self.keeper.remarks,
            hysteresis_remark(caller.site, self.samples),
            *unread,
        )
        problems = {text: text for text in (*errors, *remarks) if text}
        if (
            caller.reply and not caller.problem
        ):  # a warning's figures change with each step, and its code does not
            problems |= {note.code: note.message for note in caller.reply.warnings}
        for key, text in problems.items():
            if key not in self.problems or (answered and text == orders.fault):
                log.log(logging.ERROR if text in errors else logging.WARNING, "%s", text)
        self.problems = problems
        before, self.handed_back = self.handed_back, self._why_handed_back()
        if self.handed_back and self.handed_back != before:
            log.warning("%s", self.handed_back)
        elif before and not self.handed_back:
            log.info("The unit is no longer handed back.")
        if self._panel:
            status = Status(
                orders, self.handed_back, self.mode, running(self.samples), list(problems.values())
            )
            self._panel.show(caller, status, answered)

    def _why_handed_back(self) -> str | None:
        reply = self.caller.reply
        if self.mode in STANDING_ASIDE:
            return f"Handed back: {STANDING_ASIDE[self.mode]}."
        if reply and reply.release:
            return f"Handed back: {reply.reason.message or 'no reason given.'}"
        if reply and reply.release_hot_water:
            notes = (
                note.message for note in reply.warnings if "tank" in note.code or "hot_water" in note.code
            )
            return f"Hot water is handed back: {' '.join(notes) or 'no reason given.'}"
        return None

    def hand_back(self) -> bool:
        """One round of restoring. True once the unit shows all its own settings, and has answered every write.

        ``keeper.held`` lists each of them until it has also held for the confirmation time.
        """
        for _ in range(2):
            now_s = self._sample()
            if not self.keeper.apply([], self.samples, now_s, hurry=True, heats=self._heats):
                break
        return not self.keeper.owed


def _unread(samples: Samples) -> list[str]:
    causes: dict[str, list[str]] = {}
    for name in (*MOMENTS, *MEANS):
        if name in samples and (problem := samples[name].problem):
            causes.setdefault(problem, []).append(name)
    doubts = [f"{name} {sample.remark}." for name, sample in samples.items() if sample.remark]
    return [*(f"No {', '.join(names)}: {cause}." for cause, names in causes.items()), *doubts]


def counted_stops() -> list[int]:
    """From now on, each signal to stop is only added to this list."""
    received: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        stop = getattr(signal, name, None)
        if stop and (name != "SIGHUP" or signal.getsignal(stop) != signal.SIG_IGN):  # nohup must keep working
            signal.signal(stop, lambda number, _: received.append(number))
    return received


def run(config: Config, signals: Callable[[], int], watch: Callable[[Bridge], None] = lambda _: None) -> None:
    """Until the first of the signals that ``signals`` counts. A second one cuts the handing back short."""
    followed_s = float("-inf")
    with Bridge(config, stopping=lambda: signals() > 0) as bridge:
        log.info(
            "%s, for %s. Its own settings are saved in %s.",
            config.profile.title,
            config.file.service,
            config.state_file,
        )
        try:
            while not signals():
                if time.monotonic() > followed_s + _FOLLOW_S:
                    bridge.follow_settings()
                    followed_s = time.monotonic()
                bridge.tick()
                watch(bridge)
                time.sleep(_TICK_S)
        finally:
            deadline = time.monotonic() + STOP_S
            if bridge.keeper.held:
                log.info("Stopping, once the unit has held its own settings for a while.")
            while bridge.keeper.held:
                bridge.hand_back()
                if time.monotonic() > deadline or signals() > 1:
                    break
                time.sleep(_EAGER_S)
        if owed := ", ".join(f"{name} = {own}" for name, own in bridge.keeper.owed.items()):
            raise QuietheatError(f"The unit has not confirmed its own {owed}. The next start restores that.")
        if lost := bridge.keeper.not_restored:
            log.error("Stopped. %s", lost)
        else:
            log.info("Stopped. The unit is on its own settings.")
