"""The bridge at work: sample, call, write, show; and hand the unit back at the end."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from quietheat.bridge.caller import Caller
from quietheat.bridge.config import Config
from quietheat.bridge.discovery import Panel
from quietheat.bridge.journal import Journal
from quietheat.bridge.keeper import Keeper
from quietheat.bridge.names import MEANS, MOMENTS
from quietheat.bridge.orders import Orders, orders_for
from quietheat.bridge.service import Service
from quietheat.bridge.unit import Samples, Unit
from quietheat.errors import ConfigError, QuietheatError

log = logging.getLogger(__name__)

NO_ROOM = "there is no point indoor_temp_c: name a room sensor under [points]"
STOP_S = 60.0
_TICK_S = 0.25
_EAGER_S = 1.0
_ROUNDS = 4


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
            self.keeper, self.caller = Keeper(config, self.unit, journal), Caller(service, clock())
            self._panel: Panel | None = None
            if config.broker:
                self._panel = Panel(config.broker, config.file.home_assistant, service, journal.saved)
                opened.callback(self._panel.close)
            self.close = opened.pop_all().close
        self.samples: Samples = {}
        self._sampled_s = float("-inf")
        self._orders = Orders()
        self.problems: dict[str, str] = {}
        """All that is amiss now. Each is logged when it begins."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _sample(self) -> float:
        self.samples = self.unit.read()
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
            caller.note(self.samples, now_s)
            if caller.reply is None:
                self._write()  # what a crash has left does not wait for the service
        answered = caller.call(now_s)
        if answered:
            self._sample()  # planning takes seconds, in which a person may have turned a knob
        if (sampled or answered) and not self._stopping():
            self._write()
            self._report(answered)

    def _write(self) -> None:
        for _ in range(_ROUNDS):
            now_s = self._clock()
            command = self.caller.in_force(now_s)
            self._orders = Orders()
            if command:
                self._orders = orders_for(command, self.caller.lever, self._config, self.samples)
            if not self.keeper.apply(self._orders.groups, self.samples, now_s):
                return
            self._sample()

    def _report(self, answered: bool) -> None:
        caller, orders = self.caller, self._orders
        errors = [text for text in (caller.problem, orders.fault) if text]
        unread = _unread(self.samples) if caller.step is not None else []
        problems = {text: text for text in (*errors, *orders.remarks, *self.keeper.remarks, *unread)}
        if (
            caller.reply and not caller.problem
        ):  # a warning's figures change with each step, and its code does not
            problems |= {note.code: note.message for note in caller.reply.warnings}
        for key, text in problems.items():
            if key not in self.problems or (answered and text == orders.fault):
                log.log(logging.ERROR if text in errors else logging.WARNING, "%s", text)
        self.problems = problems
        if self._panel:
            self._panel.show(caller, orders, list(problems.values()), answered)

    def hand_back(self) -> bool:
        """One round of restoring. True once the unit has confirmed every one of its own settings."""
        now_s = self._sample()
        if self.keeper.apply([], self.samples, now_s, hurry=True):
            self.keeper.apply([], self.unit.read(), now_s, hurry=True)
        return not self.keeper.held


def _unread(samples: Samples) -> list[str]:
    causes: dict[str, list[str]] = {}
    for name in (*MOMENTS, *MEANS):
        if name in samples and (problem := samples[name].problem):
            causes.setdefault(problem, []).append(name)
    return [f"No {', '.join(names)}: {cause}." for cause, names in causes.items()]


def run(config: Config, signals: Callable[[], int]) -> None:
    """Until the first of the signals that ``signals`` counts. A second one cuts the handing back short."""
    with Bridge(config, stopping=lambda: signals() > 0) as bridge:
        log.info(
            "%s, for %s. Its own settings are saved in %s.",
            config.profile.title,
            config.file.service,
            config.state_file,
        )
        try:
            while not signals():
                bridge.tick()
                time.sleep(_TICK_S)
        finally:
            deadline = time.monotonic() + STOP_S
            while (
                bridge.keeper.held
                and not bridge.hand_back()
                and time.monotonic() < deadline
                and signals() < 2
            ):
                time.sleep(_TICK_S)
        if held := bridge.keeper.held:
            owed = ", ".join(f"{name} = {own}" for name, own in held.items())
            raise QuietheatError(f"The unit has not confirmed its own {owed}. The next start restores that.")
        log.info("Stopped. The unit is on its own settings.")
