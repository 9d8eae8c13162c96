"""Runs fits in subprocesses: at low priority, with a time limit, and killed when the service stops."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from quietheat.errors import ModelError
from quietheat.service.problems import Refusal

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
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._closed = False

    def fit(self, job: Job) -> Fitted:
        """Blocks. ModelError says why the log gives no model."""
        header = {name: value for name, value in vars(job).items() if name != "content"}
        process = self._start()
        assert process.stdin
        assert process.stdout
        watchdog = threading.Timer(self._time_limit_s, process.kill)
        watchdog.start()
        try:
            process.stdin.write(json.dumps(header | {"bytes": len(job.content)}).encode() + b"\n")
            process.stdin.write(job.content)
            process.stdin.flush()
            result = json.loads(process.stdout.readline())
        except (OSError, ValueError) as error:
            if self._closed:
                raise Refusal(503, "the service is stopping") from error
            limit = f"{self._time_limit_s:g} s"
            raise ModelError(f"the fit died or took over {limit}; try a shorter log, or one kind") from error
        finally:
            watchdog.cancel()
            self._end(process)
        if "error" in result:
            raise ModelError(result["error"])
        return Fitted(**result)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._running:
                process.kill()

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise Refusal(503, "the service is stopping")
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "quietheat.service.learning.fit_worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
            )
            self._running.add(process)
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
        return process

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        process.kill()
        with suppress(OSError), process:  # closes the pipes, and waits
            pass
        with self._lock:
            self._running.discard(process)
