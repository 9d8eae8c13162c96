"""Runs the application until SIGTERM or Ctrl-C."""

import gc
import logging
import signal
import socket
import sys
from contextlib import suppress

import uvicorn

from quietheat.errors import ConfigError
from quietheat.service import logs
from quietheat.service.app import create_app
from quietheat.service.runtime import Service
from quietheat.service.settings import ServiceSettings, is_loopback

_BACKLOG = 4096
_OPEN_FILES = 65_536
GRACE_S = 8


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.drain()
        await super().shutdown(sockets)


def listener_on(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        raise ConfigError(f"cannot listen on --host {host} --port {port}: {error}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _allow_many_connections() -> None:
    """A fleet calls all at once, and the usual soft limit is 1,024 open files."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def serve(settings: ServiceSettings) -> None:
    if settings.read_key() is None and not is_loopback(settings.host):
        raise ConfigError(
            f"--host {settings.host} would let anyone on the network run the heat pump. Set QUIETHEAT_API_KEY, "
            "or QUIETHEAT_API_KEY_FILE, to a long random secret; or listen on 127.0.0.1"
        )
    logs.configure(settings.log_level, settings.logs_as_json)
    _allow_many_connections()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    # The port comes first: a second copy, started by mistake, must not touch the first one's store.
    with listener_on(settings.host, settings.port) as listener:
        app = create_app(settings)
        config = uvicorn.Config(
            app, log_config=None, access_log=False, backlog=_BACKLOG, timeout_graceful_shutdown=GRACE_S
        )
        gc.freeze()  # the libraries' objects stay, and need not be searched for garbage during a burst
        _announce(settings, app.state.service, listener.getsockname()[1])
        _Server(config, app.state.service).run([listener])


def _announce(settings: ServiceSettings, service: Service, port: int) -> None:
    url = url_of(settings.host, port)
    what = settings.config or "the built-in demo house, since no --config was given,"
    guard = "Calls need the key" if service.key else "No key is set, so only this machine is served"
    message = f"Serving {what} at {url} (API: {url}/docs). {guard}. Store: {service.database.name}"
    logs.log(logging.INFO if settings.config else logging.WARNING, "start", message, url=url)
