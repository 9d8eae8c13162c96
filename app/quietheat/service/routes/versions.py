"""What the routes for versions of models and of settings share."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Path

from quietheat.service.problems import Refusal
from quietheat.service.runtime import Service
from quietheat.service.schemas.admin import VersionReply
from quietheat.service.sites.registry import Loaded
from quietheat.service.store import sites as rows
from quietheat.service.store.sites import Document, Kind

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


def document(service: Service, site: Loaded, kind: Kind, version: int) -> Document:
    found = service.database.run(lambda connection: rows.document(connection, site.row.id, kind, version))
    if found is None:
        raise Refusal(404, f"version: no {kind} version {version} is kept")
    return found
