"""Connections, migrations, and transactions that a caller can stop waiting for."""

import asyncio
import logging
import os
import re
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, create_engine, inspect, make_url
from sqlalchemy.exc import ArgumentError, IntegrityError, OperationalError, SQLAlchemyError

from quietheat.errors import ConfigError
from quietheat.service.logs import log
from quietheat.service.problems import StoreError
from quietheat.service.settings import ServiceSettings
from quietheat.service.store import damage, sqlite

T = TypeVar("T")

FILE_NAME = "quietheat.sqlite3"
DEFAULT_TIMEOUT_S = 10.0
_LEAST_PATIENCE_S = 0.3
# SQLite waits for a lock no longer than it is told to, so a later answer means a busy process, or a hung disk.
_BUSY_PROCESS_S = 2.0
_THREADS = 6
_MIGRATION_LOCK = 0x7175_6965
# A peer that vanishes must not hold a thread, or a row lock, for the kernel's quarter of an hour.
_POSTGRES_ARGUMENTS = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
_POSTGRES_LIMITS = (
    "SELECT set_config('lock_timeout', %(wait)s, true),"
    " set_config('idle_in_transaction_session_timeout', '10000', true)"
)


class Conflict(Exception):
    """Another writer came first. The transaction was rolled back; read again and retry."""


def database_url(settings: ServiceSettings) -> URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise ConfigError(f"--data-dir {settings.data_dir}: {error.strerror}") from error
        return URL.create("sqlite", database=str(settings.data_dir.resolve() / FILE_NAME))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (ArgumentError, ValueError):
        raise ConfigError("QUIETHEAT_DATABASE_URL: expected postgresql://USER:PASSWORD@HOST/NAME") from None
    if url.drivername.partition("+")[0] in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.drivername != "sqlite" or url.database in (None, "", ":memory:"):
        raise ConfigError("QUIETHEAT_DATABASE_URL: only postgresql://... and sqlite:///FILE are supported")
    return url


def _engine(url: URL) -> Engine:
    options: dict[str, Any] = {"pool_size": _THREADS, "max_overflow": 1, "hide_parameters": True}
    if url.drivername == "sqlite":
        return sqlite.engine(url, **options)
    arguments = {name: value for name, value in _POSTGRES_ARGUMENTS.items() if name not in url.query}
    try:
        return create_engine(url, connect_args=arguments, pool_pre_ping=True, **options)
    except ImportError as error:
        raise ConfigError("PostgreSQL needs a driver: install quietheat with its 'postgres' extra") from error


def _cause(error: Exception) -> str:
    return (str(getattr(error, "orig", None) or error).splitlines() or [type(error).__name__])[0]


class Database:
    """Work runs on the database's own threads, so that a hung server never holds a caller past its timeout."""

    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.drivername == "sqlite"
        self.name = str(url.database) if self.is_sqlite else f"PostgreSQL database {url.database}"
        self.engine = _engine(url)
        self.open = False
        """Until the schema is known to be current, every write fails."""
        self._readable = False
        self._reader = sqlite.reading_engine(Path(self.name)) if self.is_sqlite else None
        self.failing = False
        """Whether the latest transaction failed."""
        self._answered_s = 0.0
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="store")
        # SQLite has one writer, and makes the others poll. A lock hands over at once.
        self._writer = threading.Semaphore(1) if self.is_sqlite else nullcontext()

    def migrate(self) -> str:
        """Bring the schema up to date, in one transaction and one replica at a time. Returns its revision."""
        config = Config()
        config.set_main_option(
            "script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%")
        )
        scripts = ScriptDirectory.from_config(config)
        head = str(scripts.get_current_head())
        try:
            with self._begin(write=False) as connection:
                current = MigrationContext.configure(connection).get_current_revision()
                present = set(inspect(connection).get_table_names())
            known = current in [script.revision for script in scripts.walk_revisions()]
            if not known and re.fullmatch(r"\d{4}", str(current)):
                raise ConfigError(f"{self.name}: written by a newer quietheat (schema {current}); upgrade")
            self._readable = "sites" in present
            if current != head:
                with self.engine.begin() as connection:
                    lock = f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else lock)
                    config.attributes["connection"] = connection
                    if self._readable and not known:
                        damage.report("", "the schema's revision, which is told from its tables")
                        # The migrations after 0003 add only what is missing.
                        command.stamp(config, "0003" if "feed_records" in present else "0001", purge=True)
                    command.upgrade(config, "head")
        except (SQLAlchemyError, sqlite3.Error) as error:
            self.failing = True
            raise StoreError(f"{self.name}: {_cause(error)}") from error
        self.open = True
        return head

    def is_writable_file(self) -> bool:
        """For SQLite: whether permissions, at least, are not what stands in the way."""
        path = Path(self.name)
        return os.access(path.parent, os.W_OK) and (
            not path.exists() or (path.is_file() and os.access(path, os.W_OK))
        )

    def patience_s(self, affordable_s: float, *, hurried: bool = False) -> float:
        """How long a step waits for one transaction. A store that has just failed gets only a brief try."""
        if self.failing:
            return 0.05 if hurried else _LEAST_PATIENCE_S
        return min(max(affordable_s, _LEAST_PATIENCE_S), DEFAULT_TIMEOUT_S)

    def run(
        self, work: Callable[[Connection], T], *, write: bool = False, timeout_s: float | None = None
    ) -> T:
        """One transaction. Raises StoreError by the timeout, or Conflict."""
        future, left_s = self._submit(work, write, timeout_s or DEFAULT_TIMEOUT_S)
        while not wait([future], max(left_s(), 0)).done:
            if left_s() <= 0:
                future.cancel()
                raise self._failed("no answer in time")
        return future.result()

    async def read(self, work: Callable[[Connection], T], timeout_s: float = DEFAULT_TIMEOUT_S) -> T:
        """`run` for the event loop."""
        future, left_s = self._submit(work, False, timeout_s)
        answer = asyncio.wrap_future(future)
        try:
            # A future that is done by then shows that it was the loop that was slow.
            while not future.done():
                if left_s() <= 0:
                    raise self._failed("no answer in time")
                await asyncio.wait([answer], timeout=left_s())
            return await answer
        finally:
            answer.cancel()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.engine.dispose()

    def _submit(
        self, work: Callable[[Connection], T], write: bool, timeout_s: float
    ) -> tuple[Future[T], Callable[[], float]]:
        """The transaction, and how much longer to wait for it.

        A fleet's burst puts thousands in line. While the store works them off, time in that line is no time-out.
        """
        if not (self.open or (self._readable and not write)):
            raise StoreError("the store has not been reached since the service started")
        grace_s = _BUSY_PROCESS_S if self.is_sqlite and not self.failing else 0.0
        asked_s, fixed_s = time.monotonic(), list[float]()

        def until() -> float:
            moving_s = asked_s if self.failing else max(asked_s, self._answered_s)
            return (fixed_s[0] if fixed_s else moving_s) + timeout_s

        def begin() -> T:
            fixed_s.append(until() - timeout_s)
            return self._transact(work, write, until(), grace_s)

        return self._threads.submit(begin), lambda: until() + grace_s - time.monotonic()

    @contextmanager
    def _begin(self, write: bool) -> Iterator[Connection]:
        try:
            connection = self.engine.connect()
        except OperationalError as error:
            if write or self._reader is None or "locked" in _cause(error):
                raise
            self._failed(_cause(error))
            connection = self._reader.connect()
        with connection, connection.begin():
            yield connection

    def _transact(self, work: Callable[[Connection], T], write: bool, until: float, grace_s: float) -> T:
        try:
            with self._writer if write else nullcontext(), self._begin(write) as connection:
                # Short of the caller's timeout: a write that it was told had failed should not land later.
                wait_ms = max(int(800 * (until - time.monotonic())), 1)
                if time.monotonic() > until + grace_s:
                    raise self._failed("no answer in time")
                if self.is_sqlite:
                    connection.exec_driver_sql(f"PRAGMA busy_timeout = {wait_ms}")
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                else:
                    connection.exec_driver_sql(_POSTGRES_LIMITS, {"wait": str(wait_ms)})
                result = work(connection)
        except IntegrityError as error:
            raise Conflict from error
        except (SQLAlchemyError, sqlite3.Error, OSError) as error:
            raise self._failed(_cause(error)) from error
        self._answered_s = time.monotonic()
        # A locked or full database can still be read, so only a write shows that it is well again.
        if self.failing and write:
            self.failing = False
            log(logging.INFO, "store_recovered", "The store takes writes again.")
        return result

    def _failed(self, cause: str) -> StoreError:
        if not self.failing:
            log(logging.ERROR, "store_failed", f"{self.name}: {cause}")
        self.failing = True
        return StoreError("the store is down, locked or full")
