"""Works out each site's last night once, on a thread that gives way to commands, and stores it."""

import logging
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from quietheat.control.pose.schedule import noise_caps_dba
from quietheat.evidence.nights import Night
from quietheat.service.logs import log
from quietheat.service.looking_back import records
from quietheat.service.problems import Refusal, StoreError
from quietheat.service.schemas.evidence import NightReply
from quietheat.service.schemas.fleet import LastNight
from quietheat.service.schemas.warnings import CAP_BROKEN
from quietheat.service.sites.registry import Sites
from quietheat.service.sites.stored import Loaded
from quietheat.service.step import history
from quietheat.service.step.sounds import Sounds
from quietheat.service.store import fleet, steps
from quietheat.service.store.database import Conflict, Database
from quietheat.units import DAY_S, HOUR_S, STEP_SECONDS, STEPS_PER_DAY

# For a fleet of up to so many unworked nights, the list waits.
_FEW, _WAIT_S = 100, 5.0
_YIELD_S, _SOUND_WAIT_S = 0.2, 30.0
# Bedtime may lie so long before the night.
_BEFORE_S = 7 * HOUR_S
_ROUNDING_DB = 0.1


def _around(site: Loaded, time_s: int) -> tuple[int, int, int]:
    """When the last night before this step began and ended, and when the next one ends."""
    unix_s = time_s + STEP_SECONDS * np.arange(-3 * STEPS_PER_DAY, 2 * STEPS_PER_DAY)
    change = np.diff(records.window_of(site).contains(unix_s, site.settings.zone).astype(int))
    starts_s, ends_s = unix_s[1:][change > 0], unix_s[1:][change < 0]
    end_s = int(ends_s[ends_s <= time_s].max(initial=time_s - DAY_S))
    start_s = int(starts_s[starts_s < end_s].max(initial=end_s - DAY_S))
    return start_s, end_s, int(ends_s[ends_s > time_s].min(initial=time_s + 2 * DAY_S))


def _over_cap_steps(site: Loaded, rows: list[history.Row], night: Night) -> int:
    """A warning alone may have been of a plan that did not come about, and a level alone under yesterday's caps."""
    unix_s = np.array([round(datetime.fromisoformat(row["time"]).timestamp()) for row in rows])
    street_dba = np.array([row["planned_ambient_dba"] for row in rows], dtype=float)
    level_dba = night.quarters_dba[(unix_s - night.start_s) // STEP_SECONDS]
    over = level_dba > noise_caps_dba(site.settings, unix_s, street_dba) + _ROUNDING_DB
    # A step's own level is reported, and warned of, in the call after it.
    warned = np.array([bool(CAP_BROKEN.intersection(row["warnings"])) for row in rows])
    return int(np.sum(over & (warned | np.append(warned[1:], True))))


class LastNights:
    def __init__(self, database: Database, sites: Sites, sounds: Sounds, busy: Callable[[], bool]) -> None:
        self._database, self._sites, self._sounds, self._busy = database, sites, sounds, busy
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="nights")
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._coming: dict[str, Future[None]] = {}

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            self._thread.shutdown(wait=False, cancel_futures=True)

    def consider(self, site: Loaded, time_s: int) -> None:
        """After each call. The one that ends a night has it worked out."""
        before, now = records.window_of(site).contains([time_s - STEP_SECONDS, time_s], site.settings.zone)
        if before and not now:
            self._queued([site.row.name])

    def catch_up(self, names: list[str]) -> bool:
        """Whether it has waited for them."""
        coming = self._queued(names)
        return 0 < len(self._coming) + len(names) <= 2 * _FEW and bool(wait(coming, _WAIT_S).done)

    def _queued(self, names: Iterable[str]) -> list[Future[None]]:
        with self._lock:
            if self._closed.is_set():
                return []
            for name in names:
                if name not in self._coming:
                    self._coming[name] = self._thread.submit(self._work, name)
            return [self._coming[name] for name in names]

    def _work(self, name: str) -> None:
        while self._busy() and not self._closed.wait(_YIELD_S):
            pass
        try:
            self._store(self._sites.current(name))
        except (StoreError, Conflict, Refusal):
            pass  # the next list asks again
        except Exception:
            log(logging.ERROR, "night_failed", "Last night could not be worked out.", site=name, trace=True)
        finally:
            with self._lock:
                del self._coming[name]

    def _store(self, site: Loaded) -> None:
        site_id = site.row.id
        if (
            time_s := self._database.run(lambda connection: records.latest_step_s(connection, site_id))
        ) is None:
            return
        start_s, end_s, next_s = _around(site, time_s)
        night = self._figures(site, start_s, end_s)

        def keep(connection: Connection) -> None:
            fleet.keep_night(connection, site_id, end_s, next_s, night.model_dump_json() if night else None)

        self._database.run(keep, write=True)

    def _figures(self, site: Loaded, start_s: int, end_s: int) -> LastNight | None:
        stored = self._database.run(
            lambda connection: steps.past(connection, site.row.id, start_s - _BEFORE_S, end_s + 1, None)
        )
        if not (rows := list(history.rows(row for row in stored if start_s <= row.time < end_s))):
            return None
        hearing = self._sounds.at_hand(site, _SOUND_WAIT_S)
        nights = records.nights_in(site, records.frame_of(site, stored), hearing)
        if (night := next((each for each in nights if each.end_s == end_s), None)) is None:
            return None
        rooms_c = [each for row in rows for each in np.ravel(row["indoor_temp_c"]) if each is not None]
        return LastNight(
            **NightReply.of(night, site.settings.zone, False).model_dump(include=set(LastNight.model_fields)),
            coldest_c=min(rooms_c, default=None),
            over_cap_steps=_over_cap_steps(site, rows, night),
        )
