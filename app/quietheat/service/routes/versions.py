"""What the routes for versions of models and of settings share."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar

from fastapi import Path

from quietheat.service.problems import Refusal
from quietheat.service.runtime import Service
from quietheat.service.schemas.admin import VersionReply
from quietheat.service.sites.stored import Loaded, opened
from quietheat.service.store import damage
from quietheat.service.store import sites as rows
from quietheat.service.store.sites import Kind

T = TypeVar("T")
Number = Annotated[
    int,
    Path(ge=1, le=10**9, description="As in the list of versions.", openapi_examples={"first": {"value": 1}}),
]


def listed(service: Service, site: Loaded, kind: Kind) -> list[VersionReply]:
    in_use = site.row.model_version if kind == "model" else site.row.settings_version
    return [
        VersionReply(
            version=each.version,
            created=datetime.fromtimestamp(each.created, UTC).isoformat(),
            source=each.source,
            note=each.note,
            active=each.version == in_use,
        )
        for each in service.database.run(lambda connection: rows.list_versions(connection, site.row.id, kind))
    ]


def active(service: Service, site: Loaded, kind: Kind) -> VersionReply:
    for version in listed(service, site, kind):
        if version.active:
            return version
    raise Refusal(409, "the site was deleted or rewritten meanwhile")


def document(service: Service, site: Loaded, kind: Kind, version: int, read: Callable[[Any], T]) -> T:
    copies = service.database.run(lambda connection: rows.contents(connection, site.row.id, kind))
    texts = [text for number, text in copies if number == version]
    if not texts:
        raise Refusal(404, f"version: no {kind} version {version} is kept")
    for text in texts:
        if (found := opened(text, read)) is not None:
            return found
    damage.report(site.row.id, f"{kind} version {version}")
    raise Refusal(409, f"version: {kind} version {version} is damaged; choose another")
