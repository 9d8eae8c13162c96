"""A `quietheat serve` of a benchmark's own, on loopback, and what it uses of the machine."""

import http.client
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

_START_SECONDS = 300


@dataclass(frozen=True)
class Usage:
    server_mb: float
    workers_mb: float
    children: int
    open_files: int
    server_cpu_s: float
    children_cpu_s: float
    store_mb: float

    def __str__(self) -> str:
        return (
            f"server {self.server_mb:.0f} MB, children {self.children} with {self.workers_mb:.0f} MB, "
            f"open files {self.open_files}, SQLite {self.store_mb:.1f} MB"
        )


@dataclass(frozen=True)
class Served:
    process: psutil.Process
    port: int
    store: Path

    def call(self, method: str, path: str, body: object = None, timeout_s: float = 900) -> tuple[int, Any]:
        """Status and reply, over a connection of its own, as each BMS has. Status 0 if no reply came."""
        content = None if body is None else json.dumps(body).encode()
        try:
            with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout_s)) as connection:
                connection.request(method, path, content, {"Content-Type": "application/json"})
                response = connection.getresponse()
                return response.status, json.loads(response.read() or "null")
        except (OSError, ValueError, http.client.HTTPException) as error:
            return 0, repr(error)

    def create_site(self, name: str, settings: dict[str, Any]) -> None:
        status, reply = self.call("PUT", f"/sites/{name}", settings)
        if status not in (200, 201):
            sys.exit(f"{name} was not created: {reply}")

    def solvers(self) -> list[psutil.Process]:
        found = []
        for child in self.process.children():
            with suppress(psutil.Error):
                found += [child] * ("quietheat.control.solve.worker" in child.cmdline())
        return found

    def usage(self) -> Usage:
        own, children = self.process.cpu_times(), self.process.children()
        children_mb, children_cpu_s = 0.0, own.children_user + own.children_system
        for child in children:
            with suppress(psutil.Error):
                children_mb += child.memory_info().rss / 1e6
                children_cpu_s += sum(child.cpu_times()[:2])
        return Usage(
            self.process.memory_info().rss / 1e6,
            children_mb,
            len(children),
            self.process.num_fds(),
            own.user + own.system,
            children_cpu_s,
            sum(file.stat().st_size for file in self.store.parent.glob("*.sqlite3*")) / 1e6,
        )


@contextmanager
def serving(workers: int, database_url: str | None = None) -> Iterator[Served]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("QUIETHEAT_")}
    environment["QUIETHEAT_DATABASE_URL"] = database_url or ""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("wb") as errors:
        flags = ["--port", "0", "--workers", str(workers), "--data-dir", folder]
        process = subprocess.Popen(
            [sys.executable, "-m", "quietheat", "serve", *flags], stderr=errors, env=environment
        )
        try:
            yield _when_ready(process, log)
        finally:
            process.terminate()
            process.wait()
            for line in log.read_text().splitlines():
                if '"trace"' in line:
                    print(line, file=sys.stderr)


def _when_ready(process: subprocess.Popen[bytes], log: Path) -> Served:
    for _ in range(10 * _START_SECONDS):
        if started := [line for line in log.read_text().split("\n")[:-1] if '"event": "start"' in line]:
            port = int(json.loads(started[0])["url"].rpartition(":")[2])
            served = Served(psutil.Process(process.pid), port, log.with_name("quietheat.sqlite3"))
            if served.call("GET", "/readyz")[0] == 200:
                return served
        if process.poll() is not None:
            break
        time.sleep(0.1)
    sys.exit(f"the service did not start: {log.read_text()}")
