"""Decides which waiting call is planned next, and whether there is still time to give it a solver.

Calls run earliest deadline first, a few at a time. Once the backlog could only just be answered without a solver,
spare threads start doing that, and go on until the rest can wait again.
"""

import asyncio
import bisect
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

_SPARE_THREADS = 2
_TICK_S = 0.02
_FIRST_GUESS_S = 0.03
# A backlog's fallbacks share their core with the event loop and with the solvers that are still running.
_CAUTION = 2.0
_MARGIN_S = 0.15
_LEAST_SHARE_S = 3.0
# In a backlog, a shorter solve is likely to be killed, and replacing its worker costs more than many fallbacks.
LEAST_SOLVE_S = 0.75


@dataclass(frozen=True)
class Turn:
    until: float
    """The deadline, by `time.monotonic`."""
    solver_s: float
    """The longest that this call may keep a solver from the others; 0 if it must do without."""

    @property
    def left_s(self) -> float:
        return self.until - time.monotonic()


@dataclass(frozen=True)
class _Job:
    until: float
    work: Callable[[Turn], str]
    result: asyncio.Future[str]


class Lane:
    """Used from the event loop only."""

    def __init__(self, name: str, threads: int) -> None:
        self._limits = {True: threads, False: _SPARE_THREADS}
        self._running = {True: 0, False: 0}
        self._threads = ThreadPoolExecutor(threads + _SPARE_THREADS, thread_name_prefix=name)
        self._waiting: list[_Job] = []
        self._fallback_s = _FIRST_GUESS_S
        self._tick: asyncio.TimerHandle | None = None

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def submit(self, until: float, work: Callable[[Turn], str]) -> asyncio.Future[str]:
        job = _Job(until, work, asyncio.get_running_loop().create_future())
        bisect.insort(self._waiting, job, key=lambda each: each.until)
        self._dispatch()
        return job.result

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _dispatch(self) -> None:
        while self._waiting and self._running[True] < self._limits[True]:
            self._start(with_solver=True)
        while self._running[False] < self._limits[False] and self._behind():
            self._start(with_solver=False)
        if self._waiting and self._tick is None:
            self._tick = asyncio.get_running_loop().call_later(_TICK_S, self._on_tick)

    def _on_tick(self) -> None:
        self._tick = None
        self._dispatch()

    def _behind(self) -> bool:
        cost_s = _CAUTION * self._fallback_s
        soonest = time.monotonic() + _MARGIN_S + cost_s * sum(self._running.values())
        return any(job.until < soonest + cost_s * place for place, job in enumerate(self._waiting, 1))

    def _start(self, with_solver: bool) -> None:
        job = self._waiting.pop(0)
        left_s = job.until - time.monotonic()
        # With others waiting, one hard problem may take a few times its share of the time, not all of it.
        share_s = 4 * left_s * self._limits[True] / (len(self._waiting) + 1)
        hopeless = left_s < LEAST_SOLVE_S and self._running[False] > 0
        turn = Turn(job.until, max(share_s, _LEAST_SHARE_S) if with_solver and not hopeless else 0.0)
        self._running[with_solver] += 1
        running = asyncio.get_running_loop().run_in_executor(self._threads, job.work, turn)
        running.add_done_callback(partial(self._finish, job, with_solver, time.monotonic()))

    def _finish(self, job: _Job, with_solver: bool, started: float, running: asyncio.Future[str]) -> None:
        if not with_solver:
            taken_s = (time.monotonic() - started) / self._running[False]
            self._fallback_s += 0.2 * (min(taken_s, 10 * _FIRST_GUESS_S) - self._fallback_s)
        self._running[with_solver] -= 1
        if running.cancelled():
            job.result.cancel()
            return
        if job.result.cancelled():
            running.exception()  # seen, so that asyncio does not report it
        elif error := running.exception():
            job.result.set_exception(error)
        else:
            job.result.set_result(running.result())
        self._dispatch()
