"""New models for a site: on request, and daily from its own history. Never on the path of a command."""

import asyncio
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from quietheat.building.model_file import model_from_dict
from quietheat.errors import InputError, ModelError, QuietheatError
from quietheat.service.learning.fitter import Fitted, Fitter, Job
from quietheat.service.logs import log
from quietheat.service.metrics import Metrics
from quietheat.service.problems import Refusal
from quietheat.service.schemas.admin import FitReply
from quietheat.service.sites.registry import Change, Sites
from quietheat.service.sites.site_file import require_sound
from quietheat.service.sites.stored import Loaded
from quietheat.service.step import history
from quietheat.service.step.memory import newest
from quietheat.service.store import sites as rows
from quietheat.service.store import steps
from quietheat.service.store.database import Database
from quietheat.service.store.sites import Source
from quietheat.units import DAY_S, STEP_SECONDS, STEPS_PER_DAY

Adopt = Literal["always", "better", "never"]

LEAST_DAYS = 3
_MAX_QUEUED_BYTES = 256 * 2**20


class _ShortHistory(ModelError):
    pass


class Refits:
    """One fit at a time for callers, and one for the daily round, so that neither waits for the other."""

    def __init__(self, database: Database, sites: Sites, metrics: Metrics, queue_limit: int) -> None:
        self._database, self._sites, self._metrics, self._queue_limit = database, sites, metrics, queue_limit
        self._fitter = Fitter()
        self._asked = ThreadPoolExecutor(1, thread_name_prefix="fit")
        self._daily = ThreadPoolExecutor(1, thread_name_prefix="refit")
        self._asked_bytes: list[int] = []
        self._due: set[str] = set()
        self._closed = threading.Event()

    @property
    def waiting(self) -> int:
        return len(self._asked_bytes) + len(self._due)

    def close(self) -> None:
        self._closed.set()
        self._fitter.close()
        self._daily.shutdown(wait=False, cancel_futures=True)
        self._asked.shutdown(wait=False)

    async def identify(self, name: str, job: Job, adopt: Adopt) -> FitReply:
        """From the job's log or, if it has none, from the site's history."""
        size = len(job.content)
        if self._closed.is_set():
            raise Refusal(503, "the service is stopping")
        if len(self._asked_bytes) > self._queue_limit or sum(self._asked_bytes) > _MAX_QUEUED_BYTES:
            raise Refusal(429, "too many fits are waiting; try again later")
        self._asked_bytes.append(size)
        try:
            return await asyncio.wrap_future(self._asked.submit(self._fit, name, job, adopt))
        finally:
            self._asked_bytes.remove(size)

    def consider(self, site: Loaded, time_s: int) -> None:
        """Queue a refit if the last was a day ago by the site's own time, which in a simulation runs fast."""
        last_s = site.row.refit_time
        due = site.settings.refits and (last_s is None or abs(time_s - last_s) >= DAY_S)
        if due and site.row.name not in self._due and not (self._database.failing or self._closed.is_set()):
            self._due.add(site.row.name)
            self._daily.submit(self._refit, site.row, time_s)

    def _refit(self, row: rows.SiteRow, time_s: int) -> None:
        try:
            if self._database.run(lambda connection: rows.claim_refit(connection, row, time_s), write=True):
                self._fit(row.name, Job(b""), "better", automatic=True)
        except _ShortHistory:
            pass
        except QuietheatError as error:
            log(logging.INFO, "refit", f"No refit: {error}", site=row.name)
        except Exception:  # nobody waits for this thread's result
            log(logging.ERROR, "refit", "The refit failed.", site=row.name, trace=True)
        finally:
            self._due.discard(row.name)

    def _fit(self, name: str, job: Job, adopt: Adopt, automatic: bool = False) -> FitReply:
        site = self._sites.current(name)
        source: Source = "upload" if job.content else "refit" if automatic else "api"
        if not job.content:
            # The controller has screened these readings, and a steady room is no frozen sensor.
            job = replace(job, content=self._own_log(site), name="history", options={"keep_frozen": True})
        if adopt == "better":
            job = replace(job, current=site.controller.model.to_dict())
        try:
            reply = self._offer(site, self._fitter.fit(job), adopt, source)
        except InputError:
            self._metrics.refits.labels("failed").inc()
            raise
        self._metrics.refits.labels("adopted" if reply.adopted else "kept").inc()
        log(logging.INFO, "refit", reply.reason, site=name, adopted=reply.adopted, version=reply.version)
        return reply

    def _offer(self, site: Loaded, fitted: Fitted, adopt: Adopt, source: Source) -> FitReply:
        model, reason = model_from_dict(fitted.model), fitted.reason
        adopted = adopt != "never" and fitted.better

        def propose(now: Loaded) -> Change | None:
            nonlocal adopted, reason
            moved = now.row.id != site.row.id or (
                adopt == "better" and now.row.model_version != site.row.model_version
            )
            if moved:
                adopted, reason = False, "the site's model was replaced while this one was fitted"
            return Change(source, reason, model=require_sound(model)) if adopted else None

        try:
            version = self._sites.change(site.row.name, propose).row.model_version
        except InputError as error:
            raise ModelError(f"the fitted model does not suit the site's settings: {error}") from error
        return FitReply(
            adopted=adopted,
            reason=reason,
            version=version,
            kind=model.kind,
            warnings=fitted.warnings,
            model=fitted.model,
            **fitted.errors_k,
        )

    def _own_log(self, site: Loaded) -> bytes:
        site_id, days = site.row.id, site.settings.learning.refit_days
        head = newest(self._database.run(lambda connection: steps.stamps(connection, site_id)))
        end_s = None if head is None else head.time + STEP_SECONDS
        stored = self._database.run(
            lambda connection: steps.past(connection, site_id, None, end_s, days * STEPS_PER_DAY)
        )
        recent = history.rows(row for row in stored if row.time > stored[-1].time - days * DAY_S)
        table = list(history.for_fitting(recent, site.controller.zones, site.controller.units))
        if 2 * sum(later.time - row.time > STEP_SECONDS for row, later in pairwise(stored)) > len(stored):
            raise _ShortHistory(
                "most calls came over 15 minutes apart, so what the unit did between them is unknown; call every "
                "quarter hour, or send a log as the body"
            )
        if len(table) < LEAST_DAYS * STEPS_PER_DAY:
            raise _ShortHistory(
                f"the history holds {len(table) / STEPS_PER_DAY:.1f} of the last {days} days, and a fit needs "
                f"{LEAST_DAYS}; send a log as the body, or wait"
            )
        return "".join(history.as_csv(lambda: table, history.LOG_COLUMNS)).encode()
