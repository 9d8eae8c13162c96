"""One home's service and bridge: what is running, and the order in which it starts and stops."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from fastapi import FastAPI

from quietheat.bridge.config import load_config
from quietheat.bridge.loop import NO_ROOM
from quietheat.errors import ConfigError
from quietheat.running.bridge_keeper import BridgeKeeper
from quietheat.running.supervisor import Supervisor
from quietheat.service.app import create_app
from quietheat.service.logs import log
from quietheat.service.runtime import Service
from quietheat.service.settings import ServiceSettings
from quietheat.service.sites.site_file import SITE_FILE, beside
from quietheat.service.store.database import FILE_NAME

ANSWERS_FILE = "answers.json"
"""What the set-up page was told, so that it can be changed."""
_SERVES_OWN = ServiceSettings.model_fields["data_dir"].default


class Home:
    def __init__(self, settings: ServiceSettings, url: str, supervisor: Supervisor | None) -> None:
        """``url`` is where this machine reaches the service."""
        self.site_path: Path = (settings.config or settings.data_dir / SITE_FILE).absolute()
        self.key, self.supervisor = settings.read_key(), supervisor
        self._url, self._folder = url, settings.data_dir.absolute()
        # A folder in which `init` and `serve` were run has its store one level down.
        served = (self._folder / _SERVES_OWN / FILE_NAME).exists() and not (self._folder / FILE_NAME).exists()
        store = self._folder / _SERVES_OWN if served else self._folder
        self._settings = settings.model_copy(update={"config": self.site_path, "data_dir": store})
        self.app: FastAPI | None = None
        """The service; None while there is no site."""
        self._bridge: BridgeKeeper | None = None
        self._lock, self._closed = threading.Lock(), False

    @property
    def service(self) -> Service | None:
        return self.app.state.service if self.app else None

    def _for_the_dashboard(self, operator: bool) -> dict[str, object]:
        return {
            "bridge": self._bridge is not None,
            "problems": self._bridge.problems if self._bridge else [],
            "setup": operator and beside(self.site_path, ANSWERS_FILE).exists(),
        }

    def _start_bridge(self) -> None:
        if not (path := beside(self.site_path, "bridge.toml")).exists():
            log(
                logging.INFO, "no_bridge", f"There is no {path.name}, so the service waits for a BMS's calls."
            )
            return
        if self.supervisor:
            self.supervisor.renew_password(path)
        if "indoor_temp_c" not in load_config(path, own_service=self._url).points:
            raise ConfigError(f"{path}: {NO_ROOM}")
        settings = self._settings
        variables = {
            "QUIETHEAT_DATA_DIR": str(self._folder),
            "QUIETHEAT_API_KEY": self.key or "",
            "QUIETHEAT_LOG_LEVEL": settings.log_level,
            "QUIETHEAT_LOG_FORMAT": "json" if settings.logs_as_json else "text",
        }
        self._bridge = BridgeKeeper(path, self._url, variables)

    def _start_service(self) -> None:
        app = create_app(self._settings)
        app.state.home = self._for_the_dashboard
        app.state.service.start()
        self.app = app

    def start(self) -> None:
        """The bridge comes first: after a power cut it has the unit's own settings to restore, whatever else fails."""
        with self._lock:
            self._start_bridge()
            self._start_service()

    def replace_site(self, write: Callable[[], object], prepare: Callable[[Service], object]) -> None:
        """Hands the unit back, writes, and starts again. ``prepare`` comes before the bridge's first call."""
        with self._lock:
            if self._closed:
                return
            self._stop()
            try:
                write()
            finally:
                if self.site_path.exists():
                    self._start_service()
                    assert self.service
                    prepare(self.service)
                    self._start_bridge()

    def hurry(self) -> None:
        if bridge := self._bridge:
            bridge.ask_to_stop()

    def _stop(self) -> bool:
        """The service answers until the unit is back on its own settings."""
        handed_back = self._bridge.stop() if self._bridge else True
        service, self._bridge, self.app = self.service, None, None
        if service:
            service.close()
        return handed_back

    def close(self) -> bool:
        """Whether the unit is known to be on its own settings."""
        with self._lock:
            self._closed = True
            return self._stop()
