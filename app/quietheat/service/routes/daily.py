"""Temperatures, bedtime, the calendar, and whether quietheat is in control."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Body, Path

from quietheat.control.controller import Controller
from quietheat.service.routes.deps import ServiceDep, SiteDep, refusals
from quietheat.service.runtime import Service
from quietheat.service.schemas import examples
from quietheat.service.schemas.daily import DailyChange, DailyReply, EntryRequest
from quietheat.service.sites import daily, documents
from quietheat.service.sites.registry import Change
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.sites.stored import Loaded

router = APIRouter()


def _edited(
    service: Service,
    site: Loaded,
    note: str,
    edit: Callable[[SiteSettings], SiteSettings],
    dry_run: bool = False,
) -> DailyReply:
    def propose(now: Loaded) -> Change | None:
        new = edit(now.settings)
        if dry_run:  # a real change is checked as it is stored
            Controller(new, now.controller.model)
        return None if dry_run or documents.same(new, now.settings) else Change("api", note, new)

    return daily.shown(service.sites.change(site.row.name, propose))


@router.get("/daily")
async def read_the_daily_settings(site: SiteDep) -> DailyReply:
    """The temperatures, the bedtime, the calendar, and whether quietheat only watches."""
    return daily.shown(site)


@router.patch("/daily", responses=refusals(c409="A key is no longer as `was` has it."))
def change_daily_settings(
    body: Annotated[DailyChange, Body(openapi_examples=examples.DAILY)], site: SiteDep, service: ServiceDep
) -> DailyReply:
    """Holds from the next call of `/setpoint`, and across restarts."""
    return _edited(service, site, "daily settings", lambda now: daily.changed(now, body), body.dry_run)


@router.post("/calendar")
def add_to_the_calendar(
    body: Annotated[EntryRequest, Body(openapi_examples=examples.ENTRY)], site: SiteDep, service: ServiceDep
) -> DailyReply:
    """Adds to `comfort.schedule` or `noise.schedule`, each of which holds 32 entries."""
    return _edited(service, site, "calendar", lambda now: daily.with_entry(now, body), body.dry_run)


@router.delete("/calendar/{entry}")
def remove_from_the_calendar(
    entry: Annotated[str, Path(pattern="^[0-9a-f]{12}$", description="Its `id`.")],
    site: SiteDep,
    service: ServiceDep,
) -> DailyReply:
    """The earlier settings remain as a version."""
    return _edited(service, site, "calendar", lambda now: daily.without_entry(now, entry))
