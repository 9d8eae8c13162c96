"""Estimates for the sites that only watch: made when first asked for, once a night, and one at a time."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pandas as pd

from quietheat.control.site import Site
from quietheat.errors import QuietheatError
from quietheat.evidence.watching import MOST_NIGHTS, TooEarly, watched_nights
from quietheat.languages import tr
from quietheat.service.cache import Cache
from quietheat.service.learning.fitter import Fitter
from quietheat.service.logs import log
from quietheat.service.looking_back.records import recent_frame, record_from, source_of
from quietheat.service.schemas.evidence import WatchingReply
from quietheat.service.sites.stored import Loaded
from quietheat.service.store.database import Database

_WORKER = "quietheat.service.looking_back.watch_worker"


class Watcher:
    def __init__(self, database: Database) -> None:
        self._database, self._fitter = database, Fitter()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="watch")
        self._latest: Cache[tuple[object, Future[dict[str, Any] | str]]] = Cache()

    def close(self) -> None:
        self._fitter.close()
        self._thread.shutdown(wait=False, cancel_futures=True)

    def of(self, site: Loaded) -> WatchingReply:
        """Never waits for a replay."""
        if not site.settings.control.advisory:
            return WatchingReply(
                status="in_control", message="quietheat is in control, so there is nothing to estimate."
            )
        frame = recent_frame(self._database, site, MOST_NIGHTS + 3)
        try:
            nights = watched_nights(record_from(site, frame), source_of(site))
        except TooEarly as error:
            return WatchingReply(status="too_early", message=str(error))
        basis, latest = (site.row.settings_version, nights[-1].end_s), self._latest.get(site.row.id)
        if latest is None or (latest[0] != basis and latest[1].done()):
            latest = (basis, self._thread.submit(self._replayed, site, frame))
            self._latest.put(site.row.id, latest)
        if latest[0] == basis and latest[1].done():
            if isinstance(found := latest[1].result(), str):
                return WatchingReply(
                    status="failed", message=tr("No estimate could be made: {cause}", cause=found)
                )
            return WatchingReply.of(found, site.settings.noise.bedtime)
        return WatchingReply(
            status="working", message=tr("The watched days are being planned again. Ask in a minute.")
        )

    def _replayed(self, site: Loaded, frame: pd.DataFrame) -> dict[str, Any] | str:
        """The figures, or why there are none."""
        settings = site.settings.model_dump(mode="json", include=set(Site.model_fields), exclude_unset=True)
        job: dict[str, Any] = {"settings": settings, "model": site.controller.model.to_dict(), "frame": frame}
        try:
            return dict(self._fitter.run(_WORKER, job))
        except QuietheatError as error:
            log(logging.INFO, "watching", f"No estimate: {error}", site=site.row.name)
            return str(error)
