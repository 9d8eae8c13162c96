"""The service's parts, wired together, and their start and stop."""

import asyncio
import logging
import threading
from contextlib import suppress

from quietheat.control.pose.task import Solver
from quietheat.control.solve.pool import SolverPool
from quietheat.errors import ConfigError
from quietheat.service.fleet.last_nights import LastNights
from quietheat.service.learning.refits import Refits
from quietheat.service.logs import log
from quietheat.service.looking_back.verdicts import Verdicts
from quietheat.service.looking_back.watcher import Watcher
from quietheat.service.metrics import Metrics
from quietheat.service.problems import Refusal, StoreError
from quietheat.service.schemas.request import SetpointRequest
from quietheat.service.settings import ServiceSettings
from quietheat.service.sites.default_site import DefaultSite, reconcile, unreconciled
from quietheat.service.sites.registry import DEFAULT, Clock, Sites
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.sites.stored import Loaded, damage_of
from quietheat.service.step.call import Call
from quietheat.service.step.feed_wait import await_feeds
from quietheat.service.step.lanes import Lane
from quietheat.service.step.memory import Memories
from quietheat.service.step.sounds import Sounds
from quietheat.service.step.stepper import Stepper
from quietheat.service.step.street import Streets
from quietheat.service.store import damage
from quietheat.service.store.allowances import FeedRecords
from quietheat.service.store.database import Conflict, Database, database_url
from quietheat.sources.feeds.hub import Feeds

_RETRY_S = 2.0
# Beyond one a worker, so that a call that waits for the store leaves no worker idle.
_EXTRA_THREADS = 4


class Service:
    """ConfigError for settings that cannot work. A store that is down is no such thing: it is tried again."""

    def __init__(self, settings: ServiceSettings, solver: Solver | None, clock: Clock) -> None:
        self.settings, self.clock, self.key = settings, clock, settings.read_key()
        self._file = DefaultSite.read(settings.config)
        self._base_dir = settings.config.resolve().parent if settings.config else None
        self.database = Database(database_url(settings))
        self._feeds = Feeds(clock, FeedRecords(self.database, clock))
        try:
            self.check_feeds(self._file.settings)
        except ConfigError as error:
            raise ConfigError(f"{settings.config}: {error}") from error
        self.sites = Sites(self.database, clock)
        self.memories = Memories(self.database, settings.history_days)
        self.metrics = Metrics()
        self.refits = Refits(self.database, self.sites, self.metrics, settings.queue_limit)
        self.verdicts, self.watcher = Verdicts(self._feeds, self._base_dir), Watcher(self.database)
        self.sounds = Sounds(self.database)
        self.pool = SolverPool(0 if solver else settings.workers)
        self._own_solver = solver
        self._stepper = Stepper(
            self.database,
            self.memories,
            Streets(self.database),
            self.sounds,
            self._feeds,
            lambda urgent, wait_s: solver or self.pool.solver(urgent, wait_s),
            self.metrics,
            self._base_dir,
        )
        self._setpoints = Lane("setpoint", settings.workers + _EXTRA_THREADS)
        # Previews never hold every worker, so a command does not wait for one to finish.
        self._plans = Lane("plan", max(settings.workers - 1, 1))
        self._in_flight: dict[str, asyncio.Future[str]] = {}
        self.last_nights = LastNights(self.database, self.sites, self.sounds, lambda: bool(self._in_flight))
        self._stopping = threading.Event()
        self._reconciled = False
        self._watch()
        self.sites.assume(self._file.unstored())
        self._first_open()

    @property
    def ready(self) -> bool:
        """A store that fails later leaves it ready: taking every replica out of service would help no house."""
        knows_a_site = self._reconciled or self.settings.config is not None
        return (
            knows_a_site and (self._own_solver is not None or self.pool.ready) and not self._stopping.is_set()
        )

    def start(self) -> None:
        self.pool.start()
        if not self._reconciled:
            threading.Thread(target=self._keep_trying, name="store-retry", daemon=True).start()

    def drain(self) -> None:
        """End every solve, fit and wait for a feed, so that the calls in flight are answered at once."""
        self._stopping.set()
        self.refits.close()
        self.watcher.close()
        self.last_nights.close()
        self.pool.close()
        self._feeds.close()

    def close(self) -> None:
        self.drain()
        for part in (self._setpoints, self._plans, self.sounds, self.database):
            part.close()

    def check_feeds(self, site: SiteSettings) -> None:
        self._feeds.check(
            site.weather,
            site.price,
            site.ambient,
            site.home_assistant,
            zone=site.zone,
            base_dir=self._base_dir,
        )

    async def setpoint(self, site: Loaded, body: SetpointRequest, arrived: float) -> str:
        """Identical calls that overlap share one answer."""
        call = Call.of(site, body, self.clock())
        answer = self._in_flight.get(call.digest)
        if answer is None:
            until = arrived + site.settings.control.deadline_seconds
            answer = asyncio.ensure_future(self._command(call, until))
            self._in_flight[call.digest] = answer
            answer.add_done_callback(lambda _: self._in_flight.pop(call.digest))
        reply = await asyncio.shield(answer)
        self.refits.consider(site, call.time_s)
        self.last_nights.consider(site, call.time_s)
        return reply

    async def plan(self, site: Loaded, body: SetpointRequest, arrived: float) -> str:
        call = Call.of(site, body, self.clock())
        until = arrived + site.settings.control.deadline_seconds
        await await_feeds(self._feeds, self._base_dir, site.settings, body, call.time, until)
        if self._plans.waiting >= self.settings.queue_limit:
            raise Refusal(429, f"{self._plans.waiting} plans are waiting already; try again later")
        return await self._plans.submit(until, lambda turn: self._stepper.plan(call, turn))

    async def _command(self, call: Call, until: float) -> str:
        await await_feeds(self._feeds, self._base_dir, call.site.settings, call.body, call.time, until)
        return await self._setpoints.submit(until, lambda turn: self._stepper.setpoint(call, turn))

    def _first_open(self) -> None:
        try:
            self._open_store()
        except StoreError as error:
            if not self._read_only() and self.database.is_sqlite and not self.database.is_writable_file():
                raise ConfigError(
                    f"--data-dir: {error}; it must be a folder that this user can write"
                ) from error
            log(
                logging.ERROR,
                "store_failed",
                f"Starting without writing to the store, and trying again: {error}",
            )
        for remark in self._file.controller.startup_warnings:
            log(logging.WARNING, remark.code, remark.message, site=DEFAULT)

    def _read_only(self) -> bool:
        """Serve what the store holds, if it can at least be read."""
        try:
            self.sites.assume(self.database.run(lambda connection: unreconciled(connection, self._file)))
        except StoreError:
            return False
        return True

    def _open_store(self) -> None:
        self.database.migrate()
        while not self._reconciled:
            with suppress(Conflict):  # another replica is starting too
                self.database.run(
                    lambda connection: reconcile(connection, self._file, self.clock()), write=True
                )
                self._reconciled = True
        damage_of(self.sites.current(DEFAULT))

    def _keep_trying(self) -> None:
        while not self._reconciled and not self._stopping.wait(_RETRY_S):
            try:
                self._open_store()
            except StoreError:
                continue
            except ConfigError as error:
                log(logging.ERROR, "store_failed", str(error))
                return

    def _watch(self) -> None:
        watch = self.metrics.watch
        watch("store_up", "0 while the store is down, locked or full.", lambda: not self.database.failing)
        watch(
            "setpoints_waiting",
            "Calls of /setpoint that wait for their turn.",
            lambda: self._setpoints.waiting,
        )
        watch("damaged_values", "Stored values found damaged since the start.", damage.reported)
        watch("plans_waiting", "Calls of /plan that wait for their turn.", lambda: self._plans.waiting)
        watch("refits_waiting", "Fits that wait or run.", lambda: self.refits.waiting)
        watch("solver_workers", "Solver processes.", lambda: len(self.pool.pids))
        watch("solver_restarts", "Solver processes replaced since the start.", lambda: self.pool.restarts)
