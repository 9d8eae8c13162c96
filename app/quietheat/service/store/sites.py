"""Sites, and the versions of their settings and models."""

import json
import secrets
from dataclasses import dataclass
from typing import Any, Literal, get_args

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, insert, select, update

from quietheat.service.store.damage import FIRST_S, LAST_S, typed
from quietheat.service.store.database import Conflict
from quietheat.service.store.tables import sites, versions

Kind = Literal["settings", "model"]
Source = Literal["file", "demo", "api", "upload", "refit", "restore"]
Document = dict[str, Any]

KEPT_VERSIONS = 50
"""Of each kind; and as many again of automatic refits, which so never push out what a person supplied."""

_LAST_VERSION = 10**9
# An absence is kept among the versions, so that a store which cannot be migrated for lack of room is still read.
_ABSENCE = (
    select(typed(versions.c.content))
    .where(versions.c.site_id == sites.c.id, versions.c.kind == "away")
    .scalar_subquery()
)
_BY_NAME = select(*map(typed, sites.c), _ABSENCE.label("away")).where(sites.c.name == bindparam("wanted"))
_NUMBERED = versions.c.version.between(1, _LAST_VERSION)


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
    away: str | None = None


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
    row = connection.execute(_BY_NAME, {"wanted": name}).mappings().first()
    return SiteRow(**row) if row else None


def names(connection: Connection, after: str, limit: int) -> list[str]:
    visible = ~sites.c.name.startswith("~")
    query = (
        select(typed(sites.c.name)).where(visible, sites.c.name > after).order_by(sites.c.name).limit(limit)
    )
    return list(connection.scalars(query))


def create(connection: Connection, name: str, edit: Edit, **columns: str | None) -> None:
    row = {"id": secrets.token_hex(8), "name": name, "revision": 1, "settings_version": 1, "model_version": 1}
    connection.execute(insert(sites).values(**row, **columns))
    _add_version(connection, str(row["id"]), "settings", 1, edit)
    _add_version(connection, str(row["id"]), "model", 1, edit)


def change(connection: Connection, row: SiteRow, edit: Edit | None = None, **columns: str | None) -> None:
    """Apply the edit, unless the site has changed since the row was read."""
    away = columns.pop("away", row.away)
    values: dict[str, object] = {"revision": row.revision % _LAST_VERSION + 1, **columns}
    added: dict[Kind, int] = {}
    for kind in get_args(Kind):
        if edit and getattr(edit, kind) is not None:
            newest = connection.scalar(select(func.max(versions.c.version)).where(*_copies(row.id, kind)))
            values[f"{kind}_version"] = added[kind] = int(newest or 0) + 1
    unchanged = (typed(sites.c.id) == row.id) & (typed(sites.c.revision) == row.revision)
    if not connection.execute(update(sites).where(unchanged).values(values)).rowcount:
        raise Conflict
    if away != row.away:
        connection.execute(delete(versions).filter_by(site_id=row.id, kind="away"))
    if away not in (row.away, None):
        kept = {"site_id": row.id, "kind": "away", "version": 1, "created": 0, "source": "api", "note": ""}
        connection.execute(insert(versions).values(**kept, content=away))
    for kind, version in added.items():
        assert edit
        _add_version(connection, row.id, kind, version, edit)


def remove(connection: Connection, site_id: str) -> None:
    connection.execute(delete(sites).where(sites.c.id == site_id))


def claim_refit(connection: Connection, row: SiteRow, time: int) -> bool:
    """True for just one of the replicas that found a refit due."""
    unclaimed = (sites.c.id == row.id) & typed(sites.c.refit_time).is_not_distinct_from(row.refit_time)
    return bool(connection.execute(update(sites).where(unclaimed).values(refit_time=time)).rowcount)


def _spare(kind: Kind) -> str:
    """The kind under which the version in use is kept a second time."""
    return f"spare {kind}"


def _copies(site_id: str, kind: Kind) -> tuple[ColumnElement[bool], ...]:
    return versions.c.site_id == site_id, versions.c.kind.in_((kind, _spare(kind))), _NUMBERED


def content(connection: Connection, site_id: str, kind: Kind, version: int) -> str | None:
    mine = (versions.c.site_id == site_id, versions.c.kind == kind, versions.c.version == version)
    text: str | None = connection.scalar(select(typed(versions.c.content)).where(*mine))
    return text


def contents(connection: Connection, site_id: str, kind: Kind) -> list[tuple[int, str]]:
    """(version, JSON) of every copy, the spare included; newest first."""
    query = select(typed(versions.c.version), typed(versions.c.content)).where(*_copies(site_id, kind))
    return [
        (version, text) for version, text in connection.execute(query.order_by(versions.c.version.desc()))
    ]


def list_versions(connection: Connection, site_id: str, kind: Kind) -> list[Version]:
    query = select(*(typed(versions.c[name]) for name in ("version", "created", "source", "note")))
    query = query.where(versions.c.site_id == site_id, versions.c.kind == kind, _NUMBERED)
    return [
        Version(version, created if FIRST_S <= created <= LAST_S else 0, source, note)
        for version, created, source, note in connection.execute(query.order_by(versions.c.version.desc()))
    ]


def _add_version(connection: Connection, site_id: str, kind: Kind, version: int, edit: Edit) -> None:
    text = json.dumps(getattr(edit, kind), allow_nan=False)
    row = {"site_id": site_id, "version": version, "content": text}
    row |= {"created": edit.created, "source": edit.source, "note": edit.note}
    connection.execute(delete(versions).filter_by(site_id=site_id, kind=_spare(kind)))
    connection.execute(insert(versions), [row | {"kind": kind}, row | {"kind": _spare(kind)}])
    automatic = versions.c.source == "refit"
    peers = (versions.c.site_id == site_id, versions.c.kind == kind, _NUMBERED)
    group = (*peers, automatic if edit.source == "refit" else ~automatic)
    kept = select(versions.c.version).where(*group).order_by(versions.c.version.desc()).limit(KEPT_VERSIONS)
    oldest_kept = connection.scalar(select(func.min(kept.subquery().c.version)))
    connection.execute(delete(versions).where(*group, versions.c.version < oldest_kept))
