"""The complaints that a site's owner has noted."""

import secrets
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select

from quietheat.service.store.damage import FIRST_S, LAST_S, typed
from quietheat.service.store.tables import complaints

MOST_KEPT = 2000


class Noted(NamedTuple):
    id: str
    time: int
    note: str


def add(connection: Connection, site_id: str, time: int, note: str) -> Noted | None:
    """None if the site already holds as many as are kept."""
    if (
        connection.execute(select(func.count()).where(complaints.c.site_id == site_id)).scalar_one()
        >= MOST_KEPT
    ):
        return None
    noted = Noted(secrets.token_hex(8), time, note)
    connection.execute(insert(complaints).values(site_id=site_id, **noted._asdict()))
    return noted


def listed(connection: Connection, site_id: str) -> list[Noted]:
    """Oldest first."""
    query = select(*(typed(complaints.c[name]) for name in Noted._fields))
    query = query.where(complaints.c.site_id == site_id, complaints.c.time.between(FIRST_S, LAST_S))
    return [Noted(*row) for row in connection.execute(query.order_by(complaints.c.time, complaints.c.id))]


def remove(connection: Connection, site_id: str, complaint_id: str) -> bool:
    return bool(connection.execute(delete(complaints).filter_by(site_id=site_id, id=complaint_id)).rowcount)
