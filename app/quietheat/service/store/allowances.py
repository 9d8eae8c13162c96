"""The records through which replicas share each provider's allowance, and what was fetched with it."""

from collections.abc import Callable

from sqlalchemy import (
    Connection,
    LargeBinary,
    cast,
    delete,
    select,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from quietheat.service.problems import StoreError
from quietheat.service.store.database import Database
from quietheat.service.store.tables import feed_records

KEPT_S = 2 * 86_400
_TIMEOUT_S = 2.0

# The cast keeps a damaged SQLite cell, which may be of any type, from failing the transaction.
_CONTENT = select(cast(feed_records.c.content, LargeBinary))


class FeedRecords:
    """The feeds' `Store`. While the database fails it is left alone, and seems empty."""

    def __init__(self, database: Database, clock: Callable[[], float]) -> None:
        self._database, self._clock = database, clock

    def read(self, key: str) -> bytes | None:
        return self._run(lambda connection: connection.scalar(_CONTENT.where(feed_records.c.key == key)))

    def update(self, key: str, change: Callable[[bytes | None], bytes]) -> bytes | None:
        now_s, this = int(self._clock()), feed_records.c.key == key

        def work(connection: Connection) -> bytes | None:
            held: bytes | None = connection.scalar(_CONTENT.where(this).with_for_update())
            if held is None:
                held = self._create(connection, key, now_s)
            connection.execute(update(feed_records).where(this).values(written=now_s, content=change(held)))
            return held

        return self._run(work, write=True)

    def _create(self, connection: Connection, key: str, now_s: int) -> bytes | None:
        """Add an empty record and lock it. If another replica came first, returns what that one wrote."""
        old = select(feed_records.c.key).where(feed_records.c.written < now_s - KEPT_S)
        connection.execute(
            delete(feed_records).where(feed_records.c.key.in_(old.with_for_update(skip_locked=True)))
        )
        insert = sqlite.insert if self._database.is_sqlite else postgresql.insert
        empty = insert(feed_records).values(key=key, written=now_s, content=b"")
        connection.execute(empty.on_conflict_do_nothing())
        return connection.scalar(_CONTENT.where(feed_records.c.key == key).with_for_update()) or None

    def _run(self, work: Callable[[Connection], bytes | None], *, write: bool = False) -> bytes | None:
        if self._database.failing:
            return None
        try:
            return self._database.run(work, write=write, timeout_s=_TIMEOUT_S)
        except StoreError:
            return None
