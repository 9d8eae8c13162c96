"""The verdict, the nights, complaints, before and after, and what watching shows."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Path, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import BaseModel

from quietheat.errors import InputError
from quietheat.evidence.comparison import split_and_compare
from quietheat.evidence.comparison_page import as_page
from quietheat.evidence.comparison_report import TITLE, Complaint, as_report, number
from quietheat.evidence.hearing import Hearing
from quietheat.evidence.record import with_like_speeds
from quietheat.languages import Language
from quietheat.service.looking_back import records
from quietheat.service.looking_back.records import MOST_DAYS
from quietheat.service.problems import Refusal
from quietheat.service.routes.deps import ServiceDep, SiteDep, refusals
from quietheat.service.routes.tables import CSV, Format, as_csv, attachment, wants_csv
from quietheat.service.runtime import Service
from quietheat.service.schemas import examples
from quietheat.service.schemas.evidence import (
    ComplaintReply,
    ComplaintRequest,
    NightReply,
    VerdictReply,
    WatchingReply,
)
from quietheat.service.sites.overrides import own_time_s
from quietheat.service.sites.stored import Loaded
from quietheat.service.step.memory import newest
from quietheat.service.store import complaints, steps
from quietheat.service.store.complaints import Noted
from quietheat.units import DAY_S, HOUR_S

router = APIRouter()

_SOUND_WAIT_S = 15.0
Days = Annotated[int, Query(ge=1, le=MOST_DAYS, description="How many days to look back.")]
Until = Annotated[
    date | None,
    Query(
        ge=date(1971, 1, 1),
        le=date(8999, 1, 1),
        description="The evening of the last night. Default: the latest.",
    ),
]


def _listed(rows: Sequence[BaseModel], model: type[BaseModel], name: str | None) -> Response:
    """As CSV, if it has a file's name."""
    plain = [row.model_dump() for row in rows]
    if name is None:
        return JSONResponse(plain)
    return Response(as_csv(plain, list(model.model_fields)), media_type="text/csv", headers=attachment(name))


def _hearing(service: Service, site: Loaded) -> Hearing | None:
    return service.sounds.at_hand(site, _SOUND_WAIT_S)


def _end_s(site: Loaded, until: date | None) -> float | None:
    if until is None:
        return None
    window = records.window_of(site)
    evening = datetime.combine(until, time(), site.settings.zone) + timedelta(minutes=window.start_minute)
    return (evening + timedelta(hours=window.hours)).timestamp()


@router.get("/verdict")
def judge_the_site(site: SiteDep, service: ServiceDep) -> VerdictReply:
    """Pass, marginal or fail under `noise.limit`, for an ordinary week and what the site's lever can hold."""
    return VerdictReply.model_validate(service.verdicts.of(site, _hearing(service, site)).as_dict())


@router.get("/nights", response_model=list[NightReply], responses=CSV)
def read_the_nights(
    site: SiteDep,
    service: ServiceDep,
    request: Request,
    days: Days = 30,
    until: Until = None,
    format: Format = None,
) -> Response:
    """A row a night, oldest first. Levels follow from the reported speed and today's sound curve."""
    frame = records.recent_frame(service.database, site, days + 2, _end_s(site, until))
    nights = records.nights_in(site, frame, hearing := _hearing(service, site))
    rows = [
        NightReply.of(night, site.settings.zone, bool(hearing and hearing.measured.any()))
        for night in nights
        if (nights[-1].date - night.date).days < days
    ]
    return _listed(rows, NightReply, f"{site.row.name}-nights.csv" if wants_csv(format, request) else None)


def _noted(service: Service, site: Loaded) -> list[Noted]:
    return service.database.run(lambda connection: complaints.listed(connection, site.row.id))


def _explained(service: Service, site: Loaded, noted: Sequence[Noted]) -> list[ComplaintReply]:
    found = records.moments(service.database, site, [each.time for each in noted], _hearing(service, site))
    return [
        ComplaintReply(
            id=each.id,
            time=datetime.fromtimestamp(each.time, site.settings.zone).isoformat(),
            note=each.note,
            state=moment.state,
            level_dba=number(moment.level_dba),
            planned=moment.planned,
            control=moment.control,
            unit=str(moment),
        )
        for each, moment in zip(noted, found, strict=True)
    ]


@router.get("/complaints", response_model=list[ComplaintReply], responses=CSV)
def list_the_complaints(
    site: SiteDep, service: ServiceDep, request: Request, format: Format = None
) -> Response:
    """Oldest first, each with what the unit was doing. In CSV, a note that a spreadsheet would run begins with '."""
    rows = _explained(service, site, _noted(service, site))
    return _listed(
        rows, ComplaintReply, f"{site.row.name}-complaints.csv" if wants_csv(format, request) else None
    )


@router.post("/complaints", status_code=201, responses=refusals(c409="The site holds too many already."))
def note_a_complaint(
    body: Annotated[ComplaintRequest, Body(openapi_examples=examples.COMPLAINT)],
    site: SiteDep,
    service: ServiceDep,
) -> ComplaintReply:
    """It appears on the before-and-after page, until it is deleted."""
    now_s = service.clock()
    own_s = own_time_s(newest(service.database.run(lambda db: steps.stamps(db, site.row.id))), now_s)
    time_s = int(
        body.time.replace(tzinfo=body.time.tzinfo or site.settings.zone).timestamp() if body.time else own_s
    )
    if time_s > max(now_s, own_s) + HOUR_S:
        raise InputError("time: lies in the future. For a noise after midnight, check the date")
    noted = Noted("", time_s, body.note) if body.dry_run else service.database.run(
        lambda connection: complaints.add(connection, site.row.id, time_s, body.note), write=True
    )  # fmt: skip
    if noted is None:
        raise Refusal(409, f"a site keeps {complaints.MOST_KEPT:,} complaints; delete some first")
    return _explained(service, site, [noted])[0]


@router.delete("/complaints/{complaint}", status_code=204)
def delete_a_complaint(
    complaint: Annotated[str, Path(pattern="^[0-9a-f]{1,32}$", description="Its `id`.")],
    site: SiteDep,
    service: ServiceDep,
) -> None:
    """For good."""
    if not service.database.run(
        lambda connection: complaints.remove(connection, site.row.id, complaint), write=True
    ):
        raise Refusal(404, "complaint: there is none with this id")


@router.get(
    "/comparison", response_class=HTMLResponse, responses={200: {"content": {"application/json": {}}}}
)
def compare_before_and_after(
    site: SiteDep,
    service: ServiceDep,
    days: Days = MOST_DAYS,
    until: Until = None,
    title: Annotated[str, Query(max_length=100, description="The heading, such as an address.")] = TITLE,
    lang: Annotated[Language, Query(description="The language. All but English are model-made.")] = "en",
    format: Annotated[Literal["html", "json"], Query(description="The page, or its figures.")] = "html",
) -> Response:
    """A printable page: the nights that quietheat watched or paused, against those under its control."""
    end_s = _end_s(site, until)
    frame, window = records.recent_frame(service.database, site, days, end_s), records.window_of(site)
    (frame,), from_power = with_like_speeds([frame], records.source_of(site))
    nights = records.nights_in(site, frame, hearing := _hearing(service, site))
    found, others = split_and_compare(nights, nights)
    first_s = frame.index[-1].timestamp() - days * DAY_S if len(frame) else 0
    noted = [each for each in _noted(service, site) if first_s <= each.time < (end_s or float("inf"))]
    moments = records.moments(service.database, site, [each.time for each in noted], hearing)
    heard = [Complaint(each.time, each.note, moment) for each, moment in zip(noted, moments, strict=True)]
    report = as_report(
        found, title, window, site.settings.zone, heard, others=others, from_power=from_power, hearing=hearing
    )
    return JSONResponse(report) if format == "json" else HTMLResponse(as_page(report, found, window, hearing))


@router.get("/watching")
def estimate_what_control_would_change(site: SiteDep, service: ServiceDep) -> WatchingReply:
    """Under `control.advisory`: the last three to seven nights, planned again as if quietheat had been in control."""
    return service.watcher.of(site)
