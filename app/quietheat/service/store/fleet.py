"""All sites at once: the little of each that the fleet's list needs."""

from typing import NamedTuple

from sqlalchemy import Connection, ScalarSelect, and_, delete, insert, select

from quietheat.service.store.damage import FIRST_S, LAST_S, typed
from quietheat.service.store.tables import history, last_nights, memories, sites, versions


class Standing(NamedTuple):
    """None where a site has had no call, or no night."""

    site: str
    settings: str | None
    time: int | None
    received: int | None
    decided: str | None
    night: str | None
    night_holds: bool | None


def _of_newest_call(name: str, late_too: bool) -> ScalarSelect[int]:
    column = memories.c[name]
    query = select(typed(column)).where(memories.c.site_id == sites.c.id, column.between(FIRST_S, LAST_S))
    query = query if late_too else query.where(~memories.c.late)
    return query.order_by(memories.c.serial.desc()).limit(1).scalar_subquery()


_CALLS = (
    select(
        sites.c.id,
        typed(sites.c.name),
        sites.c.settings_version,
        _of_newest_call("time", late_too=False).label("time"),
        _of_newest_call("received", late_too=True).label("received"),
    )
    .where(~sites.c.name.startswith("~"))
    .cte()
    .prefix_with("MATERIALIZED", dialect="postgresql")
)
_SETTINGS = select(typed(versions.c.content)).where(
    versions.c.site_id == _CALLS.c.id,
    versions.c.kind == "settings",
    versions.c.version == _CALLS.c.settings_version,
)
_DECIDED = select(typed(history.c.decided)).where(
    history.c.site_id == _CALLS.c.id, history.c.time == _CALLS.c.time
)
_STANDINGS = select(
    _CALLS.c.name,
    _SETTINGS.scalar_subquery(),
    _CALLS.c.time,
    _CALLS.c.received,
    _DECIDED.scalar_subquery(),
    typed(last_nights.c.content),
    and_(last_nights.c.from_time <= _CALLS.c.time, _CALLS.c.time < last_nights.c.until_time),
).outerjoin_from(_CALLS, last_nights, last_nights.c.site_id == _CALLS.c.id)


def standings(connection: Connection) -> list[Standing]:
    return list(map(Standing._make, connection.execute(_STANDINGS)))


def keep_night(connection: Connection, site_id: str, from_s: int, until_s: int, content: str | None) -> None:
    """It is the last night for as long as the site's newest step lies between those times."""
    connection.execute(delete(last_nights).filter_by(site_id=site_id))
    connection.execute(
        insert(last_nights).values(site_id=site_id, from_time=from_s, until_time=until_s, content=content)
    )
