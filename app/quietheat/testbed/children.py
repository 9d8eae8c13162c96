"""This package's servers as child processes on loopback, which never outlive their parent."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from quietheat.errors import QuietheatError

HOST = "127.0.0.1"
_START_SECONDS = 120
_STOP_SECONDS = 10

# The parent holds the other end of standard input, so it closes even if the parent is killed outright.
_LAUNCHER = """
import os, runpy, signal, threading
def end_with_parent():
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)
threading.Thread(target=end_with_parent, daemon=True).start()
runpy.run_module("quietheat", run_name="__main__")
"""


@dataclass(frozen=True)
class Child:
    name: str
    url: str
    process: subprocess.Popen[bytes]
    log: Path

    def wait_until_up(self, route: str = "/healthz") -> None:
        give_up = time.monotonic() + _START_SECONDS
        with httpx.Client(timeout=2, trust_env=False) as client:
            while self.process.poll() is None and time.monotonic() < give_up:
                try:
                    if client.get(self.url + route).is_success:
                        return
                except httpx.TransportError:
                    pass
                time.sleep(0.1)
        last_words = " ".join(self.log.read_text(errors="replace").strip().splitlines()[-3:])
        raise QuietheatError(f"`quietheat {self.name}` did not start. {last_words}".strip())


@contextmanager
def _held_port() -> Iterator[int]:
    """A free port. On Linux it is held, so that the system gives it to nobody else before the child binds."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((HOST, 0))
        port: int = holder.getsockname()[1]
        if sys.platform != "linux":
            holder.close()
        yield port


@contextmanager
def child_server(
    name: str, arguments: Sequence[str], folder: Path, variables: Mapping[str, str] | None = None
) -> Iterator[Child]:
    """Start ``quietheat NAME``, without waiting for it. It runs in `folder`, and logs there.

    It gets none of the user's ``QUIETHEAT_*`` variables, which may name a real site's database.
    """
    environment = {key: value for key, value in os.environ.items() if not key.startswith("QUIETHEAT_")}
    environment |= {"NO_PROXY": HOST, "no_proxy": HOST, **(variables or {})}
    if "PYTHONPATH" in environment:
        environment["PYTHONPATH"] = os.pathsep.join(
            map(os.path.abspath, environment["PYTHONPATH"].split(os.pathsep))
        )
    log = folder / f"{name}.log"
    with _held_port() as port, log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-c", _LAUNCHER, name, "--host", HOST, "--port", str(port), *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            cwd=folder,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the parent, which still has to stop its tests
        )
        try:
            yield Child(name, f"http://{HOST}:{port}", process, log)
        finally:
            _end(process)


def _end(process: subprocess.Popen[bytes]) -> None:
    with process:
        try:
            process.terminate()
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.kill()
