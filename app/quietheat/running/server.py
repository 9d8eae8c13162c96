"""Runs one home until SIGTERM or Ctrl-C: the set-up while it has no site, and then its service and bridge."""

import asyncio
import logging
import socket
from types import FrameType

import uvicorn
from starlette.types import ASGIApp, Receive, Scope, Send

from quietheat.bridge.loop import counted_stops
from quietheat.errors import QuietheatError
from quietheat.running.entry import Code, with_own_key
from quietheat.running.home import Home
from quietheat.running.setup_routes import setup_app
from quietheat.running.supervisor import Supervisor
from quietheat.service import logs
from quietheat.service.routes.gate import problem
from quietheat.service.server import GRACE_S, listener_on, url_of
from quietheat.service.settings import ServiceSettings, is_loopback

_OWN_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Front:
    """Passes each call to the set-up or to the service."""

    def __init__(self, home: Home, setup: ASGIApp) -> None:
        self._home, self._setup = home, setup

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        home, peer = self._home, (scope.get("client") or ("",))[0]
        app = self._setup if home.app is None or scope["path"].split("/")[1:2] == ["setup"] else home.app
        if home.supervisor and peer == home.supervisor.proxy_address:
            # Home Assistant has signed this user in.
            others = [
                header for header in scope["headers"] if header[0] not in (b"authorization", b"x-api-key")
            ]
            scope["headers"] = [*others, (b"x-api-key", (home.key or "").encode())]
            scope["vouched_for"] = True
        elif home.supervisor and not is_loopback(peer):
            app = problem(403, "this app is opened from Home Assistant's sidebar")
        await app(scope, receive, send)


class _Server(uvicorn.Server):
    """It goes on serving while the unit is handed back."""

    def __init__(self, config: uvicorn.Config, home: Home, signals: list[int]) -> None:
        super().__init__(config)
        self._home, self._signals = home, signals
        self.handed_back = True

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._signals.append(sig)
        if len(self._signals) > 1:
            self._home.hurry()

    async def on_tick(self, counter: int) -> bool:
        return bool(self._signals) or await super().on_tick(counter)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        logs.log(
            logging.INFO,
            "stop",
            "Stopping: first the bridge, which hands the unit back, and then the service.",
        )
        self.handed_back = await asyncio.to_thread(self._home.close)
        await super().shutdown(sockets)


def run(settings: ServiceSettings, *, as_app: bool = False) -> None:
    logs.configure(settings.log_level, settings.logs_as_json)
    supervisor = Supervisor.from_environment() if as_app else None
    signals = counted_stops()
    # The port comes first: a second copy, started by mistake, must not touch the first one's unit or store.
    with listener_on(settings.host, settings.port) as listener:
        settings, own_key = with_own_key(settings, behind_proxy=as_app)
        port = listener.getsockname()[1]
        home = Home(settings, url_of(_OWN_ADDRESS.get(settings.host, settings.host), port), supervisor)
        has_site = settings.config is not None or home.site_path.exists()
        code = Code() if own_key and not (has_site or supervisor) else None
        try:
            if has_site:
                home.start()
            _announce(home, url_of(settings.host, port), code)
            config = uvicorn.Config(
                Front(home, setup_app(home, code)),
                lifespan="off",
                ws="none",
                proxy_headers=False,  # or a caller could claim the proxy's address
                log_config=None,
                access_log=False,
                timeout_graceful_shutdown=GRACE_S,
            )
            server = _Server(config, home, signals)
            server.run([listener])
        finally:
            home.close()
    if not server.handed_back:
        raise QuietheatError("the unit has not confirmed its own settings. The next start restores them")


def _announce(home: Home, url: str, code: Code | None) -> None:
    where = "from Home Assistant's sidebar" if home.supervisor else f"at {url}"
    if home.app:
        logs.log(logging.INFO, "start", f"Running {home.site_path}. The dashboard is {where}", url=url)
        return
    # A warning, so that it is shown at any usual level of the log.
    message = f"There is no site in {home.site_path.parent} yet. Set it up in a browser, {where}"
    logs.log(logging.WARNING, "start", message + f" . The one-time code is {code}" * bool(code), url=url)
