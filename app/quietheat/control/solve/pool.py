"""Solver processes that are killed when they overrun, and replaced."""

import heapq
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from time import monotonic
from typing import Self

from quietheat.control.pose.task import Outcome, Solver, Task
from quietheat.errors import SolverError, WorkerError
from quietheat.workers import Worker

_START_SECONDS = 120.0
_RETRY_SECONDS = 1.0
# A solver is told to stop this much before it is killed: a base, and a share of its time.
_GRACE_SECONDS = 0.06
_GRACE_SHARE = 0.04
_LEAST_SOLVE_SECONDS = 0.02


@dataclass(order=True)
class _Turn:
    rank: tuple[bool, int]
    served: threading.Event = field(compare=False, default_factory=threading.Event)
    worker: Worker | None = field(compare=False, default=None)


class SolverPool:
    """Thread-safe. A free worker goes to the urgent caller that has waited longest."""

    def __init__(self, workers: int) -> None:
        self._size, self.restarts = workers, 0
        self._lock, self._closed, self._ready = threading.Lock(), threading.Event(), threading.Event()
        self._all: set[Worker] = set()
        self._idle: list[Worker] = []
        self._queue: list[_Turn] = []
        self._tickets = count()
        self._started = False

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def start(self) -> None:
        """Returns at once; the workers take a second or two to load."""
        for _ in range(0 if self._started else self._size):
            threading.Thread(target=self._add_worker, daemon=True).start()
        self._started = True

    @property
    def ready(self) -> bool:
        """Whether a worker has come up. It stays true while a lost one is replaced."""
        return self._ready.is_set() and not self._closed.is_set()

    def wait_ready(self, timeout_s: float) -> bool:
        return self._ready.wait(timeout_s)

    @property
    def pids(self) -> tuple[int, ...]:
        with self._lock:
            return tuple(sorted(worker.process.pid for worker in self._all))

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            workers, self._all, self._idle = self._all, set(), []
            for turn in self._queue:
                turn.served.set()
        for worker in workers:
            worker.close()

    def solver(self, urgent: bool = True, wait_seconds: float | None = None) -> Solver:
        """A solver for ``Controller.step``, which gives up if no worker is free within ``wait_seconds``."""

        def solve(task: Task, seconds: float, /) -> Outcome:
            until = monotonic() + seconds
            patience = seconds - _GRACE_SECONDS - _LEAST_SOLVE_SECONDS
            if patience <= 0:
                raise SolverError("control.deadline_seconds left no time to solve")
            worker = self._take(urgent, patience if wait_seconds is None else min(patience, wait_seconds))
            left = until - monotonic()
            try:
                answer = worker.ask((task, left * (1 - _GRACE_SHARE) - _GRACE_SECONDS), left)
            except BaseException as error:
                self._replace(worker)
                if isinstance(error, WorkerError):
                    raise SolverError(f"the solver's {error}") from error
                raise
            self._release(worker)
            if not isinstance(answer, Outcome):
                raise SolverError(f"the solver failed: {answer}")
            return answer

        return solve

    def _take(self, urgent: bool, seconds: float) -> Worker:
        until = monotonic() + seconds
        while not self._closed.is_set():
            turn = _Turn((not urgent, next(self._tickets)))
            with self._lock:
                if self._idle:
                    turn.worker = self._idle.pop()
                    turn.served.set()
                else:
                    heapq.heappush(self._queue, turn)
            turn.served.wait(max(until - monotonic(), 0))
            with self._lock:
                if turn.worker is None:
                    self._queue.remove(turn)
                    heapq.heapify(self._queue)
                    break
            if turn.worker.process.poll() is None:
                return turn.worker
            self._replace(turn.worker)
        raise SolverError("no solver was free in time")

    def _release(self, worker: Worker) -> None:
        with self._lock:
            if self._queue:
                turn = heapq.heappop(self._queue)
                turn.worker = worker
                turn.served.set()
            else:
                self._idle.append(worker)

    def _replace(self, worker: Worker) -> None:
        with self._lock:
            self.restarts += 1
        threading.Thread(target=self._add_worker, args=(worker,), daemon=True).start()

    def _add_worker(self, lost: Worker | None = None) -> None:
        while True:
            if lost is not None:
                lost.close()
            with self._lock:
                self._all -= {lost}
                if self._closed.is_set():
                    return
                lost = None
                with suppress(OSError):  # out of memory or processes, for now
                    lost = Worker("-m", "quietheat.control.solve.worker")
                    self._all.add(lost)
            if lost is not None:
                with suppress(WorkerError):
                    lost.ask(None, _START_SECONDS)
                    self._release(lost)
                    self._ready.set()
                    return
            self._closed.wait(_RETRY_SECONDS)
