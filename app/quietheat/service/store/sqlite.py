"""Opens a SQLite file: for work, and for reading when nothing can be written beside it."""

import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, NullPool, create_engine, event

_LOCK_WAIT_S = 1
# The first two also read a log that a crash has left. The last needs no file but the store itself.
_WAYS_TO_READ = (("mode=ro", "NORMAL"), ("mode=rw", "EXCLUSIVE"), ("immutable=1", "NORMAL"))


def _prepare(connection: sqlite3.Connection) -> None:
    connection.isolation_level = None  # transactions are begun explicitly, reads and DDL included
    connection.text_factory = lambda text: text.decode(
        errors="replace"
    )  # a bad byte spoils only its own value


def _set_up(connection: sqlite3.Connection, _: Any) -> None:
    _prepare(connection)
    for pragma in ("journal_mode = WAL", "synchronous = NORMAL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")


def engine(url: URL, **options: Any) -> Engine:
    made = create_engine(url, connect_args={"timeout": _LOCK_WAIT_S}, **options)
    event.listen(made, "connect", _set_up)
    return made


def reading_engine(path: Path) -> Engine:
    """A store in WAL mode is opened by making two files beside it, which a full or read-only disk refuses."""

    def opened(query: str, locking: str) -> sqlite3.Connection:
        with ExitStack() as stack:
            uri = f"{path.resolve().as_uri()}?{query}"
            connection = stack.enter_context(closing(sqlite3.connect(uri, _LOCK_WAIT_S, uri=True)))
            _prepare(connection)
            connection.execute(f"PRAGMA locking_mode = {locking}")
            connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
            stack.pop_all()
        return connection

    def connect() -> sqlite3.Connection:
        for way in _WAYS_TO_READ[:-1]:
            with suppress(sqlite3.OperationalError):
                return opened(*way)
        return opened(*_WAYS_TO_READ[-1])

    return create_engine("sqlite://", creator=connect, poolclass=NullPool, hide_parameters=True)
