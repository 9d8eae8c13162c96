"""A site's minutes of sound and speed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, case, delete, func, select
from sqlalchemy.dialects import postgresql, sqlite

from quietheat.service.store.damage import FIRST_S, LAST_S
from quietheat.service.store.tables import SAMPLE_VALUES, samples
from quietheat.units import Floats

KEPT_MINUTES = 60 * 1440
_LARGEST = 1e6


class Stock(NamedTuple):
    """Enough to tell whether a site's minutes have changed."""

    heard: int
    """Those with a level or a hum."""
    posts: int
    last_s: int


def merge(connection: Connection, site_id: str, minutes: Mapping[int, Mapping[str, float]]) -> None:
    """A value replaces that minute's earlier one, and leaves its others. The latest, by their own time, are kept."""
    insert = (postgresql if connection.dialect.name == "postgresql" else sqlite).insert(samples)
    joined = {name: func.coalesce(insert.excluded[name], samples.c[name]) for name in SAMPLE_VALUES}
    blank = {"site_id": site_id, "posts": 1} | dict.fromkeys(SAMPLE_VALUES)
    connection.execute(
        insert.on_conflict_do_update(
            index_elements=["site_id", "time"], set_=joined | {"posts": samples.c.posts % 2**20 + 1}
        ),
        [{**blank, **minutes[time], "time": time} for time in sorted(minutes)],
    )
    mine = samples.c.site_id == site_id
    first_gone = (
        select(samples.c.time).where(mine).order_by(samples.c.time.desc()).offset(KEPT_MINUTES).limit(1)
    )
    connection.execute(delete(samples).where(mine, samples.c.time <= first_gone.scalar_subquery()))


def forget(connection: Connection, site_id: str) -> None:
    connection.execute(delete(samples).where(samples.c.site_id == site_id))


def stock(connection: Connection, site_id: str) -> Stock:
    heard = func.count(func.coalesce(samples.c.laeq_db, samples.c.hum_hz))
    query = select(heard, func.sum(samples.c.posts), func.max(samples.c.time))
    row = connection.execute(
        query.where(samples.c.site_id == site_id, samples.c.time.between(FIRST_S, LAST_S))
    ).one()
    return Stock(*(int(each or 0) for each in row))


def read(connection: Connection, site_id: str, start: float = FIRST_S) -> dict[str, Floats]:
    """By column, with `time`, in order. NaN is blank, or damaged."""
    values = [case((samples.c[name].between(-_LARGEST, _LARGEST), samples.c[name])) for name in SAMPLE_VALUES]
    query = select(samples.c.time, *values).where(
        samples.c.site_id == site_id, samples.c.time.between(int(start), LAST_S)
    )
    rows = [tuple(row) for row in connection.execute(query.order_by(samples.c.time))]
    table = np.array(rows, dtype=float).reshape(-1, 1 + len(SAMPLE_VALUES))
    return dict(zip(("time", *SAMPLE_VALUES), table.T, strict=True))
