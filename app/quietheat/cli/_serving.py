"""Serving a testbed app until it is told to stop."""

import signal
import socket
from collections.abc import Callable

import typer
import uvicorn
from fastapi import FastAPI

from quietheat.errors import InputError


def listen(app: FastAPI, host: str, port: int, announce: Callable[[str], str]) -> None:
    """Print `announce(url)` to stderr once the port is open, and return on Ctrl-C or SIGTERM."""
    family, shown = (socket.AF_INET6, f"[{host}]") if ":" in host else (socket.AF_INET, host)
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(f"cannot listen on --host {host} --port {port}: {error}") from error
    # asyncio leaves Nagle's algorithm on for a socket made this way, which delays each reply by 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3))
    # Once it has stopped, uvicorn raises the signal again for the earlier handler, which must not kill.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: setattr(server, "should_exit", True))
    with listener:
        typer.echo(announce(f"http://{shown}:{listener.getsockname()[1]}"), err=True)
        server.run([listener])
