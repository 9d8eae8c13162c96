"""The building model: read, replace, fit, restore."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from quietheat.control.controller import Controller
from quietheat.errors import InputError
from quietheat.service.learning.fitter import Job
from quietheat.service.learning.refits import Adopt
from quietheat.service.problems import Refusal
from quietheat.service.routes import versions
from quietheat.service.routes.deps import ServiceDep, SiteDep, refusals
from quietheat.service.schemas import examples
from quietheat.service.schemas.admin import FitReply, VersionReply
from quietheat.service.sites.registry import Change
from quietheat.service.sites.stored import read_model

router = APIRouter(prefix="/model")

_LOG_BODY = {
    "description": "A log as it is: CSV, Excel or a Home Assistant export. Leave out to use the site's history.",
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}


class FitQuery(BaseModel):
    """How to fit, and the flags of `quietheat identify` for reading the log."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    adopt: Adopt | None = Field(
        None,
        description="`always` and `never` fit from scratch. `better` refits the current model, and adopts the "
        "result if it predicts unseen days better. Default: `always` with a log or a kind, else `better`.",
    )
    kind: Literal["auto", "arx", "greybox"] | None = Field(None, description="For a fit from scratch.")
    timezone: str | None = Field(None, description="IANA zone of times without an offset.")
    column: list[str] = Field([], max_length=64, description="CANONICAL=HEADER. Repeatable.")
    units: list[str] = Field([], max_length=64, description="CANONICAL=UNIT, as in power_kw=W. Repeatable.")
    max_hz: float | None = Field(None, gt=0, description="The compressor frequency that is modulation 1, Hz.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="How to read 01/02/03.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    separator: str | None = Field(None, description="One character, `tab` or `space`.")
    encoding: str | None = Field(None, description="The code page, as in cp1250.")
    sheet: str | None = Field(None, description="The workbook's sheet to read.")
    log_start: str | None = Field(None, description="When an undated log began, ISO 8601.")
    log_step: str | None = Field(None, description="The table's step, as in 15min.")
    stamped_at_end: bool = Field(False, description="Each row describes the interval that ends at its time.")
    on_change: bool | None = Field(None, description="Whether a value holds until the next one.")
    keep_frozen: bool = Field(False, description="Keep stretches that look frozen.")
    missing: list[float] = Field([], max_length=64, description="A number that means no reading. Repeatable.")

    def read_options(self) -> dict[str, Any]:
        options = self.model_dump(exclude={"adopt", "kind", "column", "units"}, exclude_defaults=True)
        for field, flag, pairs in (("columns", "column", self.column), ("units", "units", self.units)):
            if not all("=" in pair for pair in pairs):
                raise InputError(f"{flag}: expected a canonical column, '=' and a value")
            options[field] = {
                name.strip(): value for name, _, value in (pair.partition("=") for pair in pairs)
            }
        return options


@router.get("")
async def read_the_model(site: SiteDep) -> dict[str, Any]:
    """The model in use, as a model file."""
    return site.controller.model.to_dict()


@router.put("")
def replace_the_model(
    body: Annotated[dict[str, Any], Body(openapi_examples=examples.MODEL, description="A model file.")],
    site: SiteDep,
    service: ServiceDep,
) -> VersionReply:
    """Refused if it is unstable, if heating cools the house, or if it does not suit the site's settings.

    The old model remains as a version. With `"dry_run": true` beside the model's keys, it is only checked.
    """
    dry_run = body.pop("dry_run", False)
    change = Change("api", model=(model := read_model(body)))
    if dry_run:
        Controller(site.settings, model)
        return versions.active(service, site, "model")
    return versions.active(service, service.sites.change(site.row.name, lambda _: change), "model")


@router.post(
    "/identify",
    openapi_extra={"requestBody": _LOG_BODY},
    responses=refusals(c429="Too many fits are waiting."),
)
async def fit_a_model(
    query: Annotated[FitQuery, Query()], site: SiteDep, service: ServiceDep, request: Request
) -> FitReply:
    """Fits the log in the body or, with none, the site's own history. It can take a minute."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Refusal(415, "send the log itself as the body, not a form: curl --data-binary @log.csv")
    content = await request.body()
    content = b"" if content in (b"{}", b"null") else content
    adopt = query.adopt or ("always" if content or query.kind else "better")
    if adopt == "better" and query.kind:
        raise InputError("kind: with adopt=better the current model is refitted, and keeps its kind")
    job = Job(content, options=query.read_options(), kind=query.kind or "auto")
    return await service.refits.identify(site.row.name, job, adopt)


@router.get("/versions")
def list_the_models(site: SiteDep, service: ServiceDep) -> list[VersionReply]:
    """Newest first."""
    return versions.listed(service, site, "model")


@router.get("/versions/{version}")
def read_an_earlier_model(version: versions.Number, site: SiteDep, service: ServiceDep) -> dict[str, Any]:
    """As a model file."""
    return versions.document(service, site, "model", version, read_model).to_dict()


@router.post("/versions/{version}/restore")
def restore_an_earlier_model(version: versions.Number, site: SiteDep, service: ServiceDep) -> VersionReply:
    """It comes back as a new version. A later refit may replace it again, unless `learning.refit` is off."""
    model = versions.document(service, site, "model", version, read_model)
    change = Change("restore", f"version {version}", model=model)
    return versions.active(service, service.sites.change(site.row.name, lambda _: change), "model")
