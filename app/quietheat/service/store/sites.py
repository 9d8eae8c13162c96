"""Sites, and the versions of their settings and models."""

import json
import secrets
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from quietheat.service.store.database import Conflict
from quietheat.service.store.tables import sites, versions

Kind = Literal["settings", "model"]
Source = Literal["file", "demo", "api", "upload", "refit", "restore"]
Document = dict[str, Any]

KEPT_VERSIONS = 50
"""Of each kind; and as many again of automatic refits, which so never push out what a person supplied."""

_BY_NAME = select(sites).where(sites.c.name == bindparam("name"))


@dataclass(frozen=True)
class SiteRow:
    id: str
    name: str
    revision: int
    settings_version: int
    model_version: int
    override: str | None = None
    key_hash: str | None = None
    baseline: str | None = None
    refit_time: int | None = None


@dataclass(frozen=True)
class Version:
    version: int
    created: int
    source: str
    note: str


@dataclass(frozen=True)
class Edit:
    """New documents for a site, and who made them. What is None stays."""

    source: Source
    created: int
    note: str = ""
    settings: Document | None = None
    model: Document | None = None


def find(connection: Connection, name: str) -> SiteRow | None:
    row = connection.execute(_BY_NAME, {"name": name}).mappings().first()
    return SiteRow(**row) if row else None


def names(connection: Connection, after: str, limit: int) -> list[str]:
    visible = ~sites.c.name.startswith("~")
    query = select(sites.c.name).where(visible, sites.c.name > after).order_by(sites.c.name).limit(limit)
    return list(connection.scalars(query))


def create(connection: Connection, name: str, edit: Edit, **columns: str | None) -> None:
    row = {"id": secrets.token_hex(8), "name": name, "revision": 1, "settings_version": 1, "model_version": 1}
    connection.execute(insert(sites).values(**row, **columns))
    _add_version(connection, str(row["id"]), "settings", 1, edit)
    _add_version(connection, str(row["id"]), "model", 1, edit)


def change(connection: Connection, row: SiteRow, edit: Edit | None = None, **columns: str | None) -> None:
    """Apply the edit, unless the site has changed since the row was read."""
    values: dict[str, object] = {"revision": row.revision + 1, **columns}
    added: dict[Kind, int] = {}
    if edit and edit.settings is not None:
        values["settings_version"] = added["settings"] = row.settings_version + 1
    if edit and edit.model is not None:
        values["model_version"] = added["model"] = row.model_version + 1
    unchanged = (sites.c.id == row.id) & (sites.c.revision == row.revision)
    if not connection.execute(update(sites).where(unchanged).values(values)).rowcount:
        raise Conflict
    for kind, version in added.items():
        assert edit
        _add_version(connection, row.id, kind, version, edit)


def remove(connection: Connection, site_id: str) -> None:
    connection.execute(delete(sites).where(sites.c.id == site_id))


def claim_refit(connection: Connection, row: SiteRow, time: int) -> bool:
    """True for just one of the replicas that found a refit due."""
    unclaimed = (sites.c.id == row.id) & sites.c.refit_time.is_not_distinct_from(row.refit_time)
    return bool(connection.execute(update(sites).where(unclaimed).values(refit_time=time)).rowcount)


def document(connection: Connection, site_id: str, kind: Kind, version: int) -> Document | None:
    query = select(versions.c.content).filter_by(site_id=site_id, kind=kind, version=version)
    content = connection.scalar(query)
    return None if content is None else dict(json.loads(content))


def list_versions(connection: Connection, site_id: str, kind: Kind) -> list[Version]:
    query = select(versions.c.version, versions.c.created, versions.c.source, versions.c.note)
    query = query.filter_by(site_id=site_id, kind=kind).order_by(versions.c.version.desc())
    return [Version(*row) for row in connection.execute(query)]


def _add_version(connection: Connection, site_id: str, kind: Kind, version: int, edit: Edit) -> None:
    content = json.dumps(getattr(edit, kind), allow_nan=False)
    row = {"site_id": site_id, "kind": kind, "version": version, "content": content}
    connection.execute(
        insert(versions).values(**row, created=edit.created, source=edit.source, note=edit.note)
    )
    automatic = versions.c.source == "refit"
    peers = (versions.c.site_id == site_id, versions.c.kind == kind)
    group = (*peers, automatic if edit.source == "refit" else ~automatic)
    kept = select(versions.c.version).where(*group).order_by(versions.c.version.desc()).limit(KEPT_VERSIONS)
    oldest_kept = connection.scalar(select(func.min(kept.subquery().c.version)))
    connection.execute(delete(versions).where(*group, versions.c.version < oldest_kept))
