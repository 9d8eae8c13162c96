"""What each site's microphone has taught, kept at hand. It is worked out on one thread, off the path of a command."""

import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

from quietheat.control.controller import Controller
from quietheat.control.values import Decision, Remark
from quietheat.evidence.hearing import Hearing, hear
from quietheat.service.cache import Cache
from quietheat.service.logs import log
from quietheat.service.problems import StoreError
from quietheat.service.sites.stored import Loaded
from quietheat.service.store import samples
from quietheat.service.store.database import Database
from quietheat.service.store.samples import Stock
from quietheat.units import HOUR_S

_READING_S = 60.0
# A command makes do with a curve that lacks so many posted minutes, or the last so many seconds.
_STALE_POSTS, _STALE_S = 120, HOUR_S


@dataclass(frozen=True)
class _Kept:
    settings_version: int
    stock: Stock
    coming: Future[Hearing]
    last: Hearing | None
    """Under the same settings, from fewer minutes."""


class Sounds:
    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="sound")
        self._kept: Cache[_Kept] = Cache()

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def of(self, site: Loaded) -> Hearing:
        """From all minutes so far. It may take some seconds."""
        stock = self._database.run(lambda connection: samples.stock(connection, site.row.id))
        return self._asked(site, stock, exact=True).coming.result()

    def at_hand(self, site: Loaded, timeout_s: float) -> Hearing | None:
        """Never fails. None if the site has no microphone, or its first curve takes longer than this."""
        try:
            stock = self._database.run(
                lambda connection: samples.stock(connection, site.row.id), timeout_s=timeout_s
            )
        except StoreError:
            kept = self._kept.get(site.row.id)
            kept = kept if kept and kept.settings_version == site.row.settings_version else None
        else:
            kept = self._asked(site, stock, exact=False) if stock.heard else None
        try:
            return kept.coming.result(timeout_s) if kept else None
        except (TimeoutError, StoreError):
            return kept.last if kept else None
        except Exception:  # no fault in a diagnosis may stop the heating
            log(
                logging.ERROR,
                "sound_failed",
                "The unit's sound could not be learned.",
                site=site.row.name,
                trace=True,
            )
            return None

    def _asked(self, site: Loaded, stock: Stock, *, exact: bool) -> _Kept:
        with self._lock:
            kept, last = self._kept.get(site.row.id), None
            if kept and kept.settings_version == site.row.settings_version:
                near = (
                    abs(stock.posts - kept.stock.posts) < _STALE_POSTS
                    and abs(stock.last_s - kept.stock.last_s) < _STALE_S
                )
                failed = kept.coming.done() and kept.coming.exception() is not None
                if not failed and (kept.stock == stock or (not exact and (near or not kept.coming.done()))):
                    return kept
                last = kept.coming.result() if kept.coming.done() and not failed else kept.last
            kept = _Kept(site.row.settings_version, stock, self._thread.submit(self._learn, site), last)
            self._kept.put(site.row.id, kept)
            return kept

    def _learn(self, site: Loaded) -> Hearing:
        columns = self._database.run(
            lambda connection: samples.read(connection, site.row.id), timeout_s=_READING_S
        )
        return hear(columns, site.settings, site.controller.units)


def as_heard(site: Loaded, hearing: Hearing | None) -> Loaded:
    """With the measured curve, if there is one."""
    if hearing is None or (settings := hearing.applied_to(site.settings)) is site.settings:
        return site
    return replace(site, settings=settings, controller=Controller(settings, site.controller.model))


def broken_cap(hearing: Hearing, decision: Decision) -> list[Remark]:
    """Where the site's own curve keeps the cap, at the speed that is ordered or was just reported."""
    cap_dba, speeds = decision.plan.noise_cap_dba[0], [*decision.accepted.applied_modulation]
    speeds += () if decision.release else decision.modulation
    over_db = max((hearing.surely_dba(speed) for speed in speeds if speed > 0), default=-1.0) - cap_dba
    if cap_dba <= 0 or over_db <= 0 or any(each.code == "noise_cap_exceeded" for each in decision.warnings):
        return []
    message = (
        f"The microphone shows that at this speed the unit passes noise.limit by {over_db:.1f} dB or more. "
        "With learning.sound = true, plans keep the cap by the measured curve."
    )
    return [Remark("noise_cap_exceeded", message)]
