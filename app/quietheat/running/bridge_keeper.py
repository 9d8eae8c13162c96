"""Keeps the bridge's process running, and stops it so that it hands the unit back."""

import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from quietheat.bridge.loop import STOP_S
from quietheat.service.logs import log

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 2.0, 60.0
_SPARE_S = 15.0


class BridgeKeeper:
    def __init__(self, path: Path, service_url: str, variables: Mapping[str, str]) -> None:
        self._command = [sys.executable, "-P", "-m", f"{__package__}.bridge_child", str(path), service_url]
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith("QUIETHEAT_API_KEY")
        }
        self._environment = inherited | dict(variables)
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._process = self._start()
        self.problems: list[str] = []
        """What the bridge has found amiss."""
        self._thread = threading.Thread(target=self._keep, name="bridge", daemon=True)
        self._thread.start()

    def _start(self) -> subprocess.Popen[bytes]:
        # In a session of its own: Ctrl-C is for the parent, which decides the order.
        return subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._environment,
            start_new_session=True,
        )

    def _keep(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while True:
            with suppress(OSError), self._process as process:
                assert process.stdout
                for line in process.stdout:
                    with suppress(ValueError):
                        self.problems = json.loads(line)
                process.wait()
            if self._stopping.is_set():
                return
            message = f"The bridge has ended with {process.returncode}, and starts again in {pause_s:g} s."
            log(logging.ERROR, "bridge_ended", message)
            self._stopping.wait(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            # Even on the way out: the one that ended may have left the unit on its last command.
            with self._lock:
                self._process = self._start()
                if self._stopping.is_set():
                    self.ask_to_stop()

    def ask_to_stop(self) -> None:
        """Asked a second time, it no longer waits for the unit."""
        with self._lock, suppress(OSError, ValueError):
            self._stopping.set()
            assert self._process.stdin
            self._process.stdin.write(b"\n")
            self._process.stdin.flush()

    def stop(self) -> bool:
        """Whether the unit is back on its own settings."""
        if not self._stopping.is_set():
            self.ask_to_stop()
        self._thread.join(STOP_S + _SPARE_S)
        if self._thread.is_alive():
            self._process.kill()
            self._thread.join()
        return self._process.returncode == 0
