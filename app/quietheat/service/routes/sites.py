"""A site's settings, and the fleet."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Header, Query, Request, Response

from quietheat.building.model import BuildingModel
from quietheat.control.controller import Controller
from quietheat.errors import InputError, ModelError
from quietheat.service.problems import Refusal
from quietheat.service.routes import versions
from quietheat.service.routes.deps import ServiceDep, SiteDep, SiteName, named_site, operator_only, refusals
from quietheat.service.runtime import Service
from quietheat.service.schemas import examples
from quietheat.service.schemas.admin import SiteBody, SiteKey, SiteNames, SiteWritten, VersionReply
from quietheat.service.sites import documents
from quietheat.service.sites.registry import DEFAULT, Change, new_key
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.sites.stored import Loaded, read_model, read_settings
from quietheat.service.store import sites as rows

settings = APIRouter(prefix="/settings")
fleet = APIRouter(prefix="/sites")

SiteDocument = Annotated[SiteBody, Body(openapi_examples=examples.SITE)]

IfMatch = Annotated[
    str | None,
    Header(description="The `ETag` of the settings as you read them. If they have changed since: 412."),
]


def _etag(site: Loaded) -> str:
    return f'"{site.row.settings_version}"'


def _proposed(body: SiteBody) -> Change:
    try:
        model = None if body.model is None else read_model(body.model)
    except ModelError as error:
        raise ModelError(f"model: {error}") from error
    return Change("api", settings=read_settings(documents.stored(body)), model=model)


def _allowed(service: Service, old: SiteSettings | None, new: SiteSettings, trusted: bool) -> SiteSettings:
    """The check of the feeds opens files, so it comes after that of who is asking."""
    allowed = documents.replacing(old, new, trusted=trusted)
    service.check_feeds(allowed)
    return allowed


def _replace(
    service: Service,
    name: str,
    change: Change,
    trusted: bool,
    dry_run: bool = False,
    if_match: str | None = None,
) -> SiteWritten:
    seen: list[tuple[Loaded, Change]] = []

    def propose(now: Loaded) -> Change | None:
        assert change.settings
        if if_match not in (None, "*", _etag(now), f"W/{_etag(now)}"):
            raise Refusal(412, "If-Match: the settings have changed since you read them; read them again")
        new = _allowed(service, now.settings, change.settings, trusted)
        unchanged = change.model is None or (
            change.model.to_dict() == now.controller.model.to_dict() and not now.damage
        )
        seen[:] = [(now, Change(change.source, change.note, new, None if unchanged else change.model))]
        return None if dry_run else seen[0][1]

    service.sites.change(name, propose)
    ((before, made),) = seen
    assert made.settings
    changed, removed = documents.differences(before.settings, made.settings)
    written = _written(name, made.settings, made.model or before.controller.model, saved=not dry_run)
    lost = (
        f"Left out, and so {'to be ' * dry_run}removed: {', '.join(removed)}. "
        f"POST /settings/versions/{before.row.settings_version}/restore brings the old settings back."
    )
    return written.model_copy(
        update={
            "changed": [*changed, *["model"] * bool(made.model)],
            "removed": removed,
            "warnings": [*written.warnings, *[lost] * bool(removed)],
        }
    )


def _written(
    name: str, new: SiteSettings, model: BuildingModel, *, saved: bool, key: str | None = None
) -> SiteWritten:
    warnings = [remark.message for remark in Controller(new, model).startup_warnings]
    unsaved = ["dry_run: nothing was changed."] * (not saved)
    return SiteWritten(site=name, key=key, saved=saved, warnings=[*unsaved, *warnings])


@fleet.get("", dependencies=[Depends(operator_only)])
def list_the_sites(
    service: ServiceDep,
    after: Annotated[
        str, Query(pattern=r"^[A-Za-z0-9._-]{0,64}$", description="Start after this name.")
    ] = "",
    limit: Annotated[int, Query(ge=1, le=10_000, description="Names on a page.")] = 1000,
) -> SiteNames:
    """Needs the service's key."""
    names = service.database.run(lambda connection: rows.names(connection, after, limit + 1))
    return SiteNames(sites=names[:limit], next=names[limit - 1] if len(names) > limit else None)


@fleet.put(
    "/{site}", responses={201: {"model": SiteWritten, "description": "Created, with a key of its own."}}
)
def create_or_replace_a_site(
    site: SiteName,
    body: SiteDocument,
    service: ServiceDep,
    request: Request,
    response: Response,
    if_match: IfMatch = None,
) -> SiteWritten:
    """Creating needs the service's key and a model. Replacing keeps the site's key, history and estimate."""
    change, trusted = _proposed(body), request.state.trusted
    if trusted and service.database.run(lambda connection: rows.find(connection, site)) is None:
        if change.model is None or change.settings is None:
            raise InputError("model: required for a new site; give the content of a model file")
        new = _allowed(service, None, change.settings, trusted)
        if body.dry_run:
            return _written(site, new, change.model, saved=False)
        if key := service.sites.create(site, new, change.model):
            response.status_code = 201
            return _written(site, new, change.model, saved=True, key=key)
    return _replace(service, site, change, trusted, body.dry_run, if_match)


@settings.get("")
@fleet.get("/{site}", dependencies=[Depends(named_site)])
async def read_the_settings(loaded: SiteDep, response: Response) -> dict[str, Any]:
    """Settings and model, in the form that `PUT` takes. The feeds' secrets are left out, and survive a `PUT`."""
    response.headers["ETag"] = _etag(loaded)
    return documents.shown(loaded.settings) | {"model": loaded.controller.model.to_dict()}


@fleet.delete(
    "/{site}",
    status_code=204,
    dependencies=[Depends(operator_only)],
    responses=refusals(c409="The site `default` cannot be deleted."),
)
def delete_a_site(site: SiteName, service: ServiceDep) -> None:
    """With its history, models and key. Needs the service's key."""
    if site == DEFAULT:
        raise Refusal(409, "site: `default` belongs to the site file, and cannot be deleted")
    service.sites.remove(site)


@fleet.post("/{site}/key", dependencies=[Depends(operator_only), Depends(named_site)])
def make_a_new_key(loaded: SiteDep, service: ServiceDep) -> SiteKey:
    """The site's old key stops working. Needs the service's key."""
    key, hashed = new_key()
    service.sites.change(loaded.row.name, lambda _: None, key_hash=hashed)
    return SiteKey(key=key)


@settings.put("")
def replace_the_settings(
    body: SiteDocument, site: SiteDep, service: ServiceDep, request: Request, if_match: IfMatch = None
) -> SiteWritten:
    """All of them: a table that is left out returns to its default. The old ones remain as a version."""
    return _replace(service, site.row.name, _proposed(body), request.state.trusted, body.dry_run, if_match)


@settings.get("/versions")
def list_earlier_settings(site: SiteDep, service: ServiceDep) -> list[VersionReply]:
    """Newest first."""
    return versions.listed(service, site, "settings")


@settings.get("/versions/{version}")
def read_earlier_settings(version: versions.Number, site: SiteDep, service: ServiceDep) -> dict[str, Any]:
    """Without the feeds' secrets."""
    return documents.shown(versions.document(service, site, "settings", version, read_settings))


@settings.post("/versions/{version}/restore")
def restore_earlier_settings(
    version: versions.Number, site: SiteDep, service: ServiceDep, request: Request
) -> SiteWritten:
    """They come back as a new version."""
    earlier = versions.document(service, site, "settings", version, read_settings)
    change = Change("restore", f"version {version}", earlier)
    return _replace(service, site.row.name, change, request.state.trusted)
