"""A site's latest steps in full (its memories), and all of them in brief (its history)."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, and_, bindparam, delete, func, insert, select, update

from quietheat.service.store.damage import FIRST_S, LAST_S, report, typed
from quietheat.service.store.database import Conflict
from quietheat.service.store.tables import history, memories
from quietheat.units import STEP_SECONDS, STEPS_PER_DAY, Floats


@dataclass(frozen=True)
class Stamp:
    """What is known of a memory without opening it."""

    serial: int
    time: int
    received: int
    """The service's clock at the call."""
    late: bool


@dataclass(frozen=True)
class HistoryEntry:
    decided: str
    applied_before: str
    """What this call reported of the step before it."""
    ambient_dba: float | None
    own_dba: float | None


class StoredRow(NamedTuple):
    site_id: str
    time: int
    decided: str
    applied: str | None


_LAST_SERIAL = 2**62
# Text and bytes, which damage may leave in SQLite, lie above every number.
_SOUND = and_(
    memories.c.serial.between(1, _LAST_SERIAL),
    memories.c.time.between(FIRST_S, LAST_S),
    memories.c.received.between(FIRST_S, LAST_S),
)
_SOUND_SERIAL = history.c.serial.between(-_LAST_SERIAL, _LAST_SERIAL - 2**32)

# The statements of every step are built once: building one costs more than running it.
_MINE = memories.c.site_id == bindparam("site")
_STAMPS = (
    select(
        _SOUND, typed(memories.c.serial), typed(memories.c.time), typed(memories.c.received), memories.c.late
    )
    .where(_MINE)
    .order_by(memories.c.serial)
)
_CONTENT = select(typed(memories.c.content)).where(_MINE, memories.c.serial == bindparam("number"))
_NEWEST = select(func.max(typed(memories.c.serial))).where(_MINE, _SOUND)
_FORGET = delete(memories).where(_MINE, memories.c.serial.in_(bindparam("numbers", expanding=True)) | ~_SOUND)
_AT = (history.c.site_id == bindparam("site"), history.c.time == bindparam("at"))
_ERASE = delete(history).where(*_AT)
_COMPLETE = update(history).where(*_AT).values(applied=bindparam("reported"))


def stamps(connection: Connection, site_id: str) -> list[Stamp]:
    """In the order of their calls."""
    rows = connection.execute(_STAMPS, {"site": site_id}).all()
    if not all(sound for sound, *_ in rows):
        report(site_id, "the number or time of a recent call")
    return [Stamp(*values) for sound, *values in rows if sound]


def last_serial(connection: Connection, site_id: str) -> int:
    """With no memory left, the count goes on from the history's, which is pruned in that order."""
    if (serial := connection.scalar(_NEWEST, {"site": site_id})) is not None:
        return int(serial)
    written = connection.scalar(
        select(func.max(history.c.serial)).filter_by(site_id=site_id).where(_SOUND_SERIAL)
    )
    # One more, so that a call that read the state before it was forgotten cannot save after it.
    return 0 if written is None else max(int(written), 0) + 1


def recall(connection: Connection, site_id: str, serial: int) -> bytes | None:
    content: bytes | None = connection.scalar(_CONTENT, {"site": site_id, "number": serial})
    return content


def remember(
    connection: Connection, site_id: str, stamp: Stamp, content: bytes, superseded: Sequence[int]
) -> None:
    """Add a memory, unless another call was stored since the serial before this one was read."""
    if last_serial(connection, site_id) != stamp.serial - 1:
        raise Conflict
    connection.execute(_FORGET, {"site": site_id, "numbers": list(superseded)})
    connection.execute(insert(memories), {"site_id": site_id, "content": content, **vars(stamp)})


def forget(connection: Connection, site_id: str) -> None:
    connection.execute(delete(memories).where(memories.c.site_id == site_id))


def record(connection: Connection, site_id: str, stamp: Stamp, entry: HistoryEntry, kept_days: int) -> None:
    """Write a step's row, and complete the one before it."""
    connection.execute(_ERASE, {"site": site_id, "at": stamp.time})
    row = {"site_id": site_id, "time": stamp.time, "serial": stamp.serial, "decided": entry.decided}
    connection.execute(insert(history), row | {"ambient_dba": entry.ambient_dba, "own_dba": entry.own_dba})
    before = {"site": site_id, "at": stamp.time - STEP_SECONDS, "reported": entry.applied_before}
    connection.execute(_COMPLETE, before)
    # About daily, and at another hour for each site.
    if (stamp.serial + zlib.crc32(site_id.encode())) % STEPS_PER_DAY == 0:
        _prune(connection, site_id, kept_days * STEPS_PER_DAY)


def _prune(connection: Connection, site_id: str, rows: int) -> None:
    """By count and order of writing, not by date: one call from a wrong clock must not erase a year."""
    mine = (history.c.site_id == site_id) & _SOUND_SERIAL
    query = select(history.c.serial).where(mine).order_by(history.c.serial.desc()).offset(rows).limit(1)
    if (serial := connection.scalar(query)) is not None:
        connection.execute(delete(history).where(mine, history.c.serial <= serial))


def _within(site_id: str, start: float | None, end: float | None) -> list[ColumnElement[bool]]:
    return [
        history.c.site_id == site_id,
        *([] if start is None else [history.c.time >= int(np.ceil(start))]),
        *([] if end is None else [history.c.time < int(np.ceil(end))]),
    ]


def past(
    connection: Connection,
    site_id: str,
    start: float | None,
    end: float | None,
    limit: int | None,
    *,
    first: bool = False,
) -> list[StoredRow]:
    """The last `limit` steps that began in [start, end), or the `first` so many; oldest first."""
    query = select(*map(typed, (history.c.time, history.c.decided, history.c.applied)))
    query = query.where(*_within(site_id, start, end)).order_by(
        history.c.time if first else history.c.time.desc()
    )
    rows = connection.execute(query.limit(limit)).all()
    return [StoredRow(site_id, *row) for row in (rows if first else reversed(rows))]


def span_s(
    connection: Connection, site_id: str, start: float | None, end: float | None, limit: int | None
) -> tuple[int, int]:
    """The [start, end) of the same steps."""
    chosen = select(history.c.time).where(
        *_within(site_id, start, end), history.c.time.between(FIRST_S, LAST_S)
    )
    times = chosen.order_by(history.c.time.desc()).limit(limit).subquery().c.time
    first_s, last_s = connection.execute(select(func.min(times), func.max(times))).one()
    return (0, 0) if first_s is None else (int(first_s), int(last_s) + 1)


def last_written_s(connection: Connection, site_id: str) -> int | None:
    query = (
        select(history.c.time)
        .filter_by(site_id=site_id)
        .where(_SOUND_SERIAL, history.c.time.between(FIRST_S, LAST_S))
    )
    time_s = connection.scalar(query.order_by(history.c.serial.desc()).limit(1))
    return None if time_s is None else int(time_s)


def street_readings(connection: Connection, site_id: str, start: int, end: int) -> Floats:
    """(readings, 3): time, the street's level, and the units' own, which is NaN where they were off."""
    query = (
        select(history.c.time, history.c.ambient_dba, history.c.own_dba)
        .where(history.c.site_id == site_id, history.c.time >= start, history.c.time < end)
        .where(history.c.ambient_dba.between(0, 140), func.coalesce(history.c.own_dba, 0).between(-140, 200))
        .order_by(history.c.time)
    )
    return np.array([tuple(row) for row in connection.execute(query)], dtype=float).reshape(-1, 3)
