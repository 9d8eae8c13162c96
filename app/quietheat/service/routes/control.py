"""Commands and plans, and what steers them from day to day."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from quietheat.control.command.silence import of_absence
from quietheat.control.pose.costs import DEFAULT_LEVEL
from quietheat.control.values import Away
from quietheat.service.problems import Refusal
from quietheat.service.routes.deps import ServiceDep, SiteDep, refusals
from quietheat.service.runtime import Service
from quietheat.service.schemas import examples
from quietheat.service.schemas.admin import (
    AwayReply,
    AwayRequest,
    OverrideReply,
    OverrideRequest,
    QuietnessChange,
)
from quietheat.service.schemas.reply import Latest, Reply
from quietheat.service.schemas.request import PlanRequest, Quietness, SetpointRequest
from quietheat.service.schemas.warnings import CATALOGUE
from quietheat.service.sites import documents
from quietheat.service.sites.away import absence_from, away_at
from quietheat.service.sites.overrides import order_from, own_time_s, stored_order
from quietheat.service.sites.registry import Change
from quietheat.service.sites.stored import Loaded, Order
from quietheat.service.step.memory import newest
from quietheat.service.step.replies import one_or_many
from quietheat.service.store import steps
from quietheat.service.store.steps import Stamp

router = APIRouter()


@router.post("/setpoint", response_model=Reply)
async def get_the_command_for_a_step(
    body: Annotated[SetpointRequest, Body(openapi_examples=examples.SETPOINT)],
    site: SiteDep,
    service: ServiceDep,
    request: Request,
) -> Response:
    """Call this every 15 minutes. A well-formed call always gets a command by the site's deadline.

    A second call in a step plans again from that step's start, and an identical body gets the same reply.
    """
    return Response(await service.setpoint(site, body, request.state.arrived), media_type="application/json")


@router.post("/plan", response_model=Reply, responses=refusals(c429="Too many plans are waiting."))
async def preview_a_plan(
    body: Annotated[PlanRequest, Body(openapi_examples=examples.PLAN)],
    site: SiteDep,
    service: ServiceDep,
    request: Request,
) -> Response:
    """What `/setpoint` would answer. Nothing is stored."""
    return Response(await service.plan(site, body, request.state.arrived), media_type="application/json")


@router.get("/latest")
def read_the_latest_command(site: SiteDep, service: ServiceDep) -> Latest | None:
    """The newest reply of `/setpoint`, with a body that plans it again at `/plan`. Null before the first."""
    if (found := service.memories.latest(site.row.id)) is None:
        return None
    stamp, memory = found
    return Latest(
        received=datetime.fromtimestamp(stamp.received, UTC).isoformat(),
        timezone=site.settings.timezone,
        reply=Reply.model_validate_json(memory.reply),
        request=memory.request,
    )


@router.delete("/state", status_code=204)
def forget_the_estimate(site: SiteDep, service: ServiceDep) -> None:
    """The next call starts as a first one, whatever its time. History, settings and models stay."""
    service.memories.forget(site.row.id)


def _quietness(site: Loaded) -> Quietness:
    noise = site.settings.noise.model_dump(include=set(Quietness.model_fields), exclude_none=True)
    return Quietness.model_validate(noise if len(noise) > 1 else noise | {"level": DEFAULT_LEVEL})


@router.get("/quietness", response_model_exclude_none=True)
async def read_the_quietness(site: SiteDep) -> Quietness:
    """How much quiet is worth to this site."""
    return _quietness(site)


@router.patch("/quietness", response_model_exclude_none=True)
def set_the_quietness(
    body: Annotated[QuietnessChange, Body(openapi_examples=examples.QUIETNESS)],
    site: SiteDep,
    service: ServiceDep,
) -> Quietness:
    """Holds from the next call of `/setpoint`, and across restarts. Try it first with `noise` at `/plan`."""

    def propose(now: Loaded) -> Change:
        return Change("api", "quietness", settings=documents.with_quietness(now.settings, body))

    return _quietness(site if body.dry_run else service.sites.change(site.row.name, propose))


def _newest(site: Loaded, service: Service) -> Stamp | None:
    return newest(service.database.run(lambda connection: steps.stamps(connection, site.row.id)))


def _shown(order: Order | None, site: Loaded, service: Service) -> OverrideReply:
    if order is None or order.until_s <= own_time_s(_newest(site, service), service.clock()):
        return OverrideReply(active=False)
    until = datetime.fromtimestamp(order.until_s, UTC).isoformat(timespec="seconds")
    modulation = None if order.release else one_or_many(order.modulation)
    return OverrideReply(active=True, modulation=modulation, release=order.release, until=until)


@router.get("/override")
def read_the_override(site: SiteDep, service: ServiceDep) -> OverrideReply:
    """The manual override or pause, if one holds."""
    return _shown(stored_order(site), site, service)


@router.put("/override", responses=refusals(c409="The site only advises."))
def override_the_controller(
    body: Annotated[OverrideRequest, Body(openapi_examples=examples.OVERRIDE)],
    site: SiteDep,
    service: ServiceDep,
) -> OverrideReply:
    """`/setpoint` commands this output until the override expires, whatever comfort and noise caps say.

    With `release` it is a pause: `/setpoint` gives the unit back its own settings until then.
    """
    if site.settings.control.advisory:
        raise Refusal(
            409, "control.advisory: another controller is in charge, so an override would do nothing"
        )
    order = order_from(body, site, _newest(site, service), service.clock())
    if body.dry_run:
        return _shown(stored_order(site), site, service)
    service.sites.change(site.row.name, lambda _: None, override=order.model_dump_json())
    return _shown(order, site, service)


@router.delete("/override", status_code=204)
def end_the_override(site: SiteDep, service: ServiceDep) -> None:
    """Ends an override or a pause: quietheat plans again from the next call."""
    service.sites.change(site.row.name, lambda _: None, override=None)


def _away(site: Loaded, away: Away | None) -> AwayReply:
    if away is None:
        return AwayReply(active=False)
    until = datetime.fromtimestamp(away.until_s, site.settings.zone).isoformat()
    return AwayReply(active=True, until=until, min_c=away.min_c, warnings=of_absence(site.settings))


@router.get("/away")
def read_the_absence(site: SiteDep, service: ServiceDep) -> AwayReply:
    """Whether nobody is at home, and until when."""
    return _away(site, away_at(site, own_time_s(_newest(site, service), service.clock())))


@router.put("/away")
def go_away(
    body: Annotated[AwayRequest, Body(openapi_examples=examples.AWAY)], site: SiteDep, service: ServiceDep
) -> AwayReply:
    """House and tank rest from the next call. Both are ready on return, with the legionella cycle done."""
    absence = absence_from(body, site, _newest(site, service), service.clock())
    if not body.dry_run:
        site = service.sites.change(site.row.name, lambda _: None, away=absence.model_dump_json())
    return read_the_absence(site, service)


@router.delete("/away", status_code=204)
def come_home(site: SiteDep, service: ServiceDep) -> None:
    """House and tank are warmed from the next call. A cold house takes hours, so move `until` if there is time."""
    service.sites.change(site.row.name, lambda _: None, away=None)


@router.get("/warnings")
async def list_the_warning_codes(_: SiteDep) -> dict[str, str]:
    """Every code that a reply's `warnings` can hold, with its meaning in plain words."""
    return dict(CATALOGUE)
