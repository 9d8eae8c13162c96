"""Probes and metrics. The probes run on the event loop, so they never queue behind a solve or the store."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from quietheat import __version__
from quietheat.service.metrics import site_text
from quietheat.service.problems import StoreError
from quietheat.service.routes.deps import ServiceDep, SiteDep
from quietheat.service.runtime import Service
from quietheat.service.schemas.admin import Health
from quietheat.service.schemas.reply import Reply
from quietheat.service.sites.overrides import override_at
from quietheat.service.sites.stored import Loaded

probes = APIRouter()
of_service = APIRouter()
of_site = APIRouter()

_PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8"
_STARTING: dict[int | str, dict[str, Any]] = {503: {"model": Health, "description": "Starting or stopping."}}
_SITE_WAIT_S = 1.0


def _health(service: Service, well: bool) -> Health:
    store = "failing" if service.database.failing else "ok"
    return Health.model_validate(
        {"status": "ok" if well else "starting", "version": __version__, "store": store}
    )


@probes.head("/healthz", include_in_schema=False)
@probes.get("/healthz")
async def is_the_process_alive(service: ServiceDep) -> Health:
    """Always 200."""
    return _health(service, True)


@probes.head("/readyz", include_in_schema=False)
@probes.get("/readyz", responses=_STARTING)
async def can_it_answer_setpoint(service: ServiceDep, response: Response) -> Health:
    """200 once a solver is up. It stays so while the store fails, since commands still go out."""
    ready = service.ready
    response.status_code = 200 if ready else 503
    return _health(service, ready)


def _latest_text(service: Service, site: Loaded) -> bytes:
    if (found := service.memories.latest(site.row.id, _SITE_WAIT_S)) is None:
        return b""
    stamp, memory = found
    reply, override = Reply.model_validate_json(memory.reply), override_at(site, stamp.time)
    return site_text(reply, stamp.received, memory.mode, paused=bool(override and override.release))


@of_service.get("/metrics", response_class=PlainTextResponse)
def read_the_metrics(site: SiteDep, service: ServiceDep) -> Response:
    """For Prometheus: this process, and the latest step of the site `default`. Needs the service's key."""
    latest = b""
    with suppress(StoreError):
        latest = _latest_text(service, site)
    return Response(service.metrics.text() + latest, media_type=_PROMETHEUS)


@of_site.get("/metrics", response_class=PlainTextResponse)
def read_the_metrics_of_a_site(site: SiteDep, service: ServiceDep) -> Response:
    """For Prometheus: this site's latest step."""
    return Response(_latest_text(service, site), media_type=_PROMETHEUS)
