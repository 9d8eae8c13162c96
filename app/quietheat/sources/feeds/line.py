"""The fetches that wait for one provider.

One thread gives out the turns, first to the source that was tried longest ago, and each fetch runs in a thread of
its own. A fetch for which the allowance has no room stays in line, though its caller is sent away at once: all
sites call on the quarter-hour, and the minutes in between would otherwise go unused.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol

from quietheat.sources.feeds.allowance import Gate, Hold
from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.notices import FeedError, timed_out

MAX_WAITING = 4096
PATIENT_S = 30.0  # the time allowed to a fetch that may outlast its caller
FORGOTTEN_S = 3900.0  # unasked for so long, a fetch leaves the line
_MIN_ATTEMPT_S = 0.1
_BUSY_POLL_S = 0.1  # how soon to look again whether another replica's fetch has ended
_CLOCK_POLL_S = 1.0


class Fetch(Protocol):
    """The first three are called with the lock held; the others may block."""

    def tried_at_s(self) -> float: ...

    def is_slow(self) -> bool: ...

    def settle(self, outcome: Grid | FeedError) -> None: ...

    def borrow(self) -> bool:
        """Take a newer copy from another replica. True if there was one."""

    def is_due(self) -> bool: ...

    def load(self, deadline_s: float) -> Grid | FeedError: ...

    def publish(self, grid: Grid) -> None: ...


def _pending() -> Future[None]:
    future: Future[None] = Future()
    future.set_running_or_notify_cancel()  # so that no caller who leaves can cancel it for the others
    return future


@dataclass(eq=False)
class _Ticket:
    key: str
    fetch: Fetch
    patient_s: float | None
    answered: Future[None] = field(default_factory=_pending)
    asked_at_s: float = 0.0
    leave_at_s: float = -math.inf  # like the deadline, on time.monotonic
    timeout_s: float = 0.0
    looked: bool = False  # in the store, since it was last asked for
    refusal: FeedError | None = None
    deadline_s: float | None = None  # set once it runs
    settled: bool = False

    def answer(self) -> None:
        if not self.answered.done():
            self.answered.set_result(None)

    def settle(self, outcome: Grid | FeedError) -> None:
        if not self.settled:
            self.settled = True
            self.fetch.settle(outcome)

    def attempt_ends_s(self) -> float:
        """With its caller, so that one hung connection does not hold up the next call. The attempt after a
        time-out may run on, or a provider that is merely slow would never do; and so may one that spent its
        caller's time in line."""
        now_s = time.monotonic()
        queued = self.leave_at_s - now_s < max(_MIN_ATTEMPT_S, self.timeout_s / 2)
        if self.patient_s or self.fetch.is_slow() or queued:
            return now_s + (self.patient_s or PATIENT_S)
        return min(self.leave_at_s, now_s + PATIENT_S)


def _refusal(hold: Hold) -> FeedError:
    why = "asked for a pause, which lasts another" if hold.cause == "paused" else "allows no more calls for"
    return FeedError("feed_rate_limited", f"{why} {math.ceil(hold.for_s)} s; the fetch waits its turn")


class Line:
    """Its public methods need the lock held, and never block."""

    def __init__(
        self, gate: Gate, connections: int, clock: Callable[[], float], lock: AbstractContextManager[object]
    ) -> None:
        self._gate, self._connections, self._clock, self._lock = gate, connections, clock, lock
        self._tickets: dict[str, _Ticket] = {}
        self._running: dict[_Ticket, bool] = {}  # with whether its source is known to be slow
        self._wake = threading.Event()
        self._serving = False

    def ask(
        self, key: str, fetch: Fetch, timeout_s: float, patient_s: float | None
    ) -> Future[None] | FeedError:
        """The future is done when there is nothing more to wait for."""
        if key not in self._tickets and len(self._tickets) >= MAX_WAITING:
            return FeedError("feed_rate_limited", "was not asked: too many fetches are waiting")
        if not self._serving:
            if fault := _in_thread(self._serve):
                return fault
            self._serving = True
        ticket = self._tickets.setdefault(key, _Ticket(key, fetch, patient_s))
        if ticket.answered.done():
            ticket.answered, ticket.looked = _pending(), False
        ticket.fetch, ticket.asked_at_s = fetch, self._clock()
        if (leave_at_s := time.monotonic() + timeout_s) > ticket.leave_at_s:
            ticket.leave_at_s, ticket.timeout_s = leave_at_s, timeout_s
        self._wake.set()
        return ticket.answered

    def refusal(self, key: str) -> FeedError | None:
        """Why the fetch's latest caller was sent away, if it still waits."""
        return self._tickets[key].refusal if key in self._tickets else None

    def expire(self, key: str) -> None:
        """Give up on an overdue fetch, even if its thread is stuck, as in a name lookup."""
        ticket = self._tickets.get(key)
        if ticket and ticket.deadline_s is not None and time.monotonic() >= ticket.deadline_s:
            ticket.settle(timed_out())
            self._remove(ticket)

    def close(self) -> None:
        """Release whoever waits. Fetches under way end by their own deadlines."""
        for ticket in list(self._tickets.values()):
            self._remove(ticket)
        self._wake.set()

    def _remove(self, ticket: _Ticket) -> None:
        if self._tickets.get(ticket.key) is ticket:
            del self._tickets[ticket.key]
        ticket.answer()

    def _serve(self) -> None:
        try:
            while True:
                with self._lock:
                    if not (self._tickets or self._running):
                        self._serving = False
                        return
                    self._wake.clear()
                began_s = self._clock()
                self._look_in_the_store()
                self._rest(began_s, self._give_turns())
        except BaseException:
            self._serving = False  # so that the next caller starts another
            raise

    def _rest(self, began_s: float, seconds: float) -> None:
        """Until the next caller, the end of a fetch, or that much later by a clock that may jump."""
        while not self._wake.wait(min(seconds, _CLOCK_POLL_S)):
            if seconds <= _BUSY_POLL_S or not 0 <= self._clock() - began_s < seconds:
                return

    def _waiting(self) -> list[_Ticket]:
        with self._lock:
            waiting = [ticket for ticket in self._tickets.values() if ticket.deadline_s is None]
            return sorted(waiting, key=lambda ticket: ticket.fetch.tried_at_s())

    def _look_in_the_store(self) -> None:
        for ticket in self._waiting():
            done = self._clock() - ticket.asked_at_s > FORGOTTEN_S
            if not (done or ticket.looked):
                ticket.looked = True
                ticket.fetch.borrow()
                done = not ticket.fetch.is_due()
            if done:
                with self._lock:
                    self._remove(ticket)

    def _give_turns(self) -> float:
        """Returns how long it is, at most, until there can be another."""
        rest_s = FORGOTTEN_S
        waiting = self._waiting()
        for place, ticket in enumerate(waiting):
            with self._lock:
                if len(self._running) >= self._connections:
                    break
                # Sources that hang get half of the connections, which leaves the rest for those that do not.
                if ticket.fetch.is_slow() and 2 * sum(self._running.values()) >= self._connections:
                    continue
                seconds = ticket.patient_s or PATIENT_S
            hold = self._gate.enter(ticket.key, seconds)
            if hold is None:
                if not self._start(ticket):
                    return 0
            elif hold.cause == "taken":
                ticket.looked, rest_s = False, _BUSY_POLL_S
            elif hold.cause == "crowded":
                return _BUSY_POLL_S
            else:
                self._send_away(waiting[place:], _refusal(hold))
                return min(rest_s, hold.for_s)
        return rest_s

    def _send_away(self, tickets: list[_Ticket], refusal: FeedError) -> None:
        with self._lock:
            for ticket in tickets:
                if ticket.looked:
                    ticket.refusal, ticket.leave_at_s = refusal, -math.inf
                    ticket.answer()

    def _start(self, ticket: _Ticket) -> bool:
        """False if the turn was given back, as when another replica made this fetch while it waited."""
        borrowed = ticket.fetch.borrow()
        with self._lock:
            ticket.looked &= not borrowed
            if not borrowed and self._tickets.get(ticket.key) is ticket:
                deadline_s = ticket.attempt_ends_s()
                if not (fault := _in_thread(lambda: self._run(ticket, deadline_s))):
                    ticket.deadline_s, ticket.refusal = deadline_s, None
                    self._running[ticket] = ticket.fetch.is_slow()
                    return True
                ticket.settle(fault)
                self._remove(ticket)
        self._gate.leave(ticket.key, unused=True)
        return False

    def _run(self, ticket: _Ticket, deadline_s: float) -> None:
        outcome = ticket.fetch.load(deadline_s)
        try:
            with self._lock:
                ticket.settle(outcome)
            if isinstance(outcome, Grid):
                ticket.fetch.publish(outcome)
            self._gate.leave(ticket.key, pause_s=0 if isinstance(outcome, Grid) else outcome.pause_s)
        finally:
            with self._lock:
                del self._running[ticket]
                self._remove(ticket)
                self._wake.set()


def _in_thread(work: Callable[[], None]) -> FeedError | None:
    try:
        threading.Thread(target=work, name="feed", daemon=True).start()
    except RuntimeError:
        return FeedError("feed_unavailable", "was not asked: no thread could be started")
    return None
