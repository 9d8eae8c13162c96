"""Runs fits in subprocesses: at low priority, with a time limit, and killed when the service stops."""

import os
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from quietheat.errors import ModelError, WorkerError
from quietheat.service.problems import Refusal
from quietheat.workers import Worker

TIME_LIMIT_S = 900.0
_NICENESS = 10


@dataclass(frozen=True)
class Job:
    content: bytes
    name: str = "upload"
    options: dict[str, Any] = field(default_factory=dict)
    """The fields of `ReadOptions`."""
    kind: str = "auto"
    current: dict[str, Any] | None = None
    """A model to refit and be held against; None to fit from scratch."""


@dataclass(frozen=True)
class Fitted:
    model: dict[str, Any]
    better: bool
    reason: str
    warnings: list[str]
    errors_k: dict[str, float]


class Fitter:
    def __init__(self, time_limit_s: float = TIME_LIMIT_S) -> None:
        self._time_limit_s = time_limit_s
        self._running: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def fit(self, job: Job) -> Fitted:
        """Blocks. ModelError says why the log gives no model."""
        worker = self._start()
        try:
            result = worker.ask(vars(job), self._time_limit_s)
        except WorkerError as error:
            if self._closed:
                raise Refusal(503, "the service is stopping") from error
            limit = f"{self._time_limit_s:g} s"
            raise ModelError(f"the fit died or took over {limit}; try a shorter log, or one kind") from error
        finally:
            worker.close()
            with self._lock:
                self._running.discard(worker)
        if "error" in result:
            raise ModelError(result["error"])
        return Fitted(**result)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._running:
                worker.process.kill()

    def _start(self) -> Worker:
        with self._lock:
            if self._closed:
                raise Refusal(503, "the service is stopping")
            worker = Worker("-m", "quietheat.service.learning.fit_worker")
            self._running.add(worker)
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, worker.process.pid, _NICENESS)
        return worker
