"""Runs fits and replays in subprocesses: at low priority, with a time limit, and killed when the service stops."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from quietheat.errors import InputError, ModelError, WorkerError
from quietheat.service.problems import Refusal
from quietheat.workers import Worker, serve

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


def serve_one(work: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
    """For the process itself. It ends when its input closes, so it never outlives the service."""

    def exit_with_the_service() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    def answer(job: dict[str, Any]) -> dict[str, Any]:
        threading.Thread(target=exit_with_the_service, daemon=True).start()
        try:
            return work(job)
        except InputError as error:
            return {"error": str(error)}

    serve(answer)


class Fitter:
    def __init__(self, time_limit_s: float = TIME_LIMIT_S) -> None:
        self._time_limit_s = time_limit_s
        self._running: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def fit(self, job: Job) -> Fitted:
        """Blocks. ModelError says why the log gives no model."""
        try:
            return Fitted(**self.run("quietheat.service.learning.fit_worker", vars(job)))
        except WorkerError as error:
            limit = f"{self._time_limit_s:g} s"
            raise ModelError(f"the fit died or took over {limit}; try a shorter log, or one kind") from error

    def run(self, module: str, job: dict[str, Any]) -> dict[str, Any]:
        """Blocks, for the answer of a module that calls `serve_one`."""
        worker = self._start(module)
        try:
            result: dict[str, Any] = worker.ask(job, self._time_limit_s)
        except WorkerError as error:
            if self._closed:
                raise Refusal(503, "the service is stopping") from error
            raise
        finally:
            worker.close()
            with self._lock:
                self._running.discard(worker)
        if "error" in result:
            raise ModelError(result["error"])
        return result

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._running:
                worker.process.kill()

    def _start(self, module: str) -> Worker:
        with self._lock:
            if self._closed:
                raise Refusal(503, "the service is stopping")
            worker = Worker("-m", module)
            self._running.add(worker)
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, worker.process.pid, _NICENESS)
        return worker
