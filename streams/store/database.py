"""Opens SQLite or PostgreSQL, brings it up to date, and turns its failures into one-line errors."""

import shutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Self, TypeVar

from sqlalchemy import URL, Connection, Insert, Table, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from streams import own_state
from streams.errors import SettingsError, UnavailableError
from streams.store import failures, postgres, sqlite
from streams.store.records import digest
from streams.store.tables import facts
from streams.store.upgrading import bring_up_to_date, require_present_format

T = TypeVar("T")

DISK_FULL_AT = "disk_full_at_s"  # a name in `facts`

_PAGE_BYTES = 8192  # with the usual 4096, a tenth of each page of sky scans stays empty
_LARGEST_IDLE_LOG_BYTES = 16_000_000
_PARAMETERS_AT_ONCE = 2000


class Store:
    """A pool of connections that threads may share."""

    def __init__(
        self,
        database: str,
        *,
        create: bool = True,
        durable: bool = True,
        migrate: bool = True,
        on_migration: Callable[[float], None] | None = None,
    ) -> None:
        """An older format is migrated first. `on_migration` gets the share done; without it, that is logged.

        Without `migrate`, nothing is changed, and an older format or an empty database raises an error.
        """
        url = _url(database)
        self.database, self.durable = database, durable  # all that another process needs to open it too
        self.is_sqlite = url.get_backend_name() == "sqlite"
        # Without the query, which can hold a password too.
        self.name = str(url.database if self.is_sqlite else url.set(drivername="postgresql", query={}))
        self.disk_full_at_s = 0.0  # when a write last failed for lack of space, in Unix time
        if self.is_sqlite and not create and not Path(self.name).exists():
            raise UnavailableError(f"there is no database at {self.name}: name one with --database")
        # SQLite's own wait for its one writer polls, and can starve a thread.
        self._turn: AbstractContextManager[object] = threading.Lock() if self.is_sqlite else nullcontext()
        if self.is_sqlite:
            sqlite.refuse_network_drive(Path(self.name))
            own_state.keep_from_input(*sqlite.files_of(Path(self.name)))
            self.engine = create_engine(url, connect_args={"timeout": sqlite.BUSY_TIMEOUT_S, "isolation_level": None})
            event.listen(self.engine, "connect", self._prepare_sqlite)
        else:
            defaults = {name: value for name, value in postgres.CONNECTION_DEFAULTS.items() if name not in url.query}
            self.engine = create_engine(url, pool_pre_ping=True, connect_args=defaults)
        try:
            if migrate:
                bring_up_to_date(self, on_migration)
            else:
                require_present_format(self)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._explained(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self, *, patient: bool = False) -> Iterator[Connection]:
        """One transaction, durable when the block ends. On PostgreSQL only a `patient` one waits long for a lock."""
        with self._turn, self._explained(), self.engine.begin() as connection:
            if self.is_sqlite:
                sqlite.begin_writing(connection)
            elif not patient:
                postgres.limit_waits(connection)
            yield connection

    def free_bytes(self) -> int | None:
        """On the database's disk, where that can be told."""
        if self.is_sqlite:
            return shutil.disk_usage(Path(self.name).resolve().parent).free
        with self.reading() as connection:
            return postgres.free_bytes(connection)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except SQLAlchemyError as error:
            with suppress(SQLAlchemyError):
                self._react(error)
            raise failures.explained(error, self.name, is_sqlite=self.is_sqlite) from error

    def _react(self, error: SQLAlchemyError) -> None:
        if failures.is_lock_timeout(error):
            with self.engine.connect() as connection:
                postgres.end_hung_writers(connection)
        if failures.is_disk_full(error):
            self.disk_full_at_s = time.time()
            with self.engine.begin() as connection:  # tells the other processes; so short a row often still fits
                upsert(connection, facts, [{"name": DISK_FULL_AT, "value": str(self.disk_full_at_s)}])

    def _prepare_sqlite(self, connection: Any, _: object) -> None:
        connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
        sqlite.use_write_ahead_log(connection)
        connection.execute(f"PRAGMA journal_size_limit = {_LARGEST_IDLE_LOG_BYTES}")
        connection.execute(f"PRAGMA synchronous = {'FULL' if self.durable else 'OFF'}")
        connection.execute("PRAGMA secure_delete = OFF")  # or pruning writes as much as it frees


def claim(connection: Connection, name: str) -> bool:
    """Take a named lock until the transaction ends or hangs, unless another worker has it."""
    if connection.dialect.name == "sqlite":  # it has one writer at a time
        return True
    postgres.limit_waits(connection)
    return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(digest(name)))))


def upsert(
    connection: Connection, table: Table, rows: Sequence[dict[str, Any]], *, adding: str = "", never_lowering: str = ""
) -> None:
    """Insert rows or replace them. The column `adding` is added to, not replaced.

    A row is left as it is where its column `never_lowering` would fall.
    """
    if rows:
        connection.execute(_upsert_statement(connection.dialect.name, table, adding, never_lowering), rows)


def insert_missing(connection: Connection, table: Table, rows: Sequence[dict[str, Any]]) -> None:
    """Insert the rows whose keys the table lacks."""
    if rows:
        connection.execute(_insert(connection.dialect.name, table).on_conflict_do_nothing(), rows)


def in_parts(values: Sequence[T], size: int = _PARAMETERS_AT_ONCE) -> Iterator[Sequence[T]]:
    """Pieces of that size, which by default is short enough for an `IN` list."""
    for start in range(0, len(values), size):
        yield values[start : start + size]


def _insert(dialect: str, table: Table) -> Any:
    return import_module(f"sqlalchemy.dialects.{dialect}").insert(table)


@cache
def _upsert_statement(dialect: str, table: Table, adding: str, never_lowering: str) -> Insert:
    insert = _insert(dialect, table)
    changes = {
        column.name: column + insert.excluded[column.name] if column.name == adding else insert.excluded[column.name]
        for column in table.columns
        if not column.primary_key
    }
    allowed = table.c[never_lowering] <= insert.excluded[never_lowering] if never_lowering else None
    statement: Insert = insert.on_conflict_do_update(
        index_elements=list(table.primary_key), set_=changes, where=allowed
    )
    return statement


def _url(database: str) -> URL:
    try:
        url = make_url(database) if "://" in database else URL.create("sqlite", database=database)
    except (ArgumentError, ValueError):
        raise SettingsError("the database's URL cannot be read: write postgresql://USER@HOST:PORT/NAME") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise SettingsError("the database must be an SQLite file or a postgresql:// URL")
    return url.set(drivername="sqlite")
