"""Opens SQLite or PostgreSQL, migrates it, and turns its failures into one-line errors."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

from sqlalchemy import URL, Connection, Table, create_engine, event, func, inspect, make_url, select, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from streams.errors import AureoleError, SettingsError, UnavailableError
from streams.store.records import digest
from streams.store.tables import REVISION

T = TypeVar("T")

_BUSY_TIMEOUT_S = 60
_CONNECT_TIMEOUT_S = 10
_PARAMETERS_AT_ONCE = 2000


class Store:
    """A pool of connections that threads may share."""

    def __init__(self, database: str, *, create: bool = True, durable: bool = True) -> None:
        url = _url(database)
        self._is_sqlite = url.get_backend_name() == "sqlite"
        # Without the query, which can hold a password too.
        self.name = str(url.database if self._is_sqlite else url.set(drivername="postgresql", query={}))
        if self._is_sqlite and not create and not Path(self.name).exists():
            raise UnavailableError(f"there is no database at {self.name}: name one with --database")
        # SQLite's own wait for its one writer polls, and can starve a thread.
        self._turn: AbstractContextManager[object] = threading.Lock() if self._is_sqlite else nullcontext()
        self._durable = durable
        if self._is_sqlite:
            self.engine = create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None})
            event.listen(self.engine, "connect", self._prepare_sqlite)
        else:
            timeout = {} if "connect_timeout" in url.query else {"connect_timeout": _CONNECT_TIMEOUT_S}
            self.engine = create_engine(url, pool_pre_ping=True, connect_args=timeout)
        try:
            self._migrate()
        except AureoleError:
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
    def writing(self) -> Iterator[Connection]:
        """One transaction, durable when the block ends."""
        with self._turn, self._explained(), self.engine.begin() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except SQLAlchemyError as error:
            cause = str(error.orig if isinstance(error, DBAPIError) else error).partition("\n")[0]
            advice = (
                "check that it is an Aureole database, in a writable folder with space left"
                if self._is_sqlite
                else "check that PostgreSQL is running and takes writes, and that the URL is right"
            )
            raise UnavailableError(f"cannot use the database {self.name}: {cause}; {advice}") from None

    def _prepare_sqlite(self, connection: Any, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA synchronous = {'FULL' if self._durable else 'OFF'}")

    def _migrate(self) -> None:
        with self.reading() as connection:
            if _revision(connection) == REVISION:
                return
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        with self.writing() as connection:
            if not self._is_sqlite:  # workers may start together
                connection.execute(select(func.pg_advisory_xact_lock(0, 0)))
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
            try:
                command.upgrade(config, "head")
            except CommandError:
                raise AureoleError(
                    f"the database {self.name} has the format {_revision(connection)}, "
                    "which this version does not know: upgrade Aureole"
                ) from None


def claim(connection: Connection, name: str) -> bool:
    """Take a named lock until the transaction ends, unless another worker has it."""
    if connection.dialect.name == "sqlite":  # it has one writer at a time
        return True
    return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(digest(name)))))


def upsert(
    connection: Connection, table: Table, rows: Sequence[dict[str, Any]], *, adding: str = "", never_lowering: str = ""
) -> None:
    """Insert rows or replace them. The column `adding` is added to, not replaced.

    A row is left as it is where its column `never_lowering` would fall.
    """
    if rows:
        connection.execute(_upsert_statement(connection.dialect.name, table, adding, never_lowering), rows)


def in_parts(values: Sequence[T]) -> Iterator[Sequence[T]]:
    """Pieces short enough for an `IN` list."""
    for start in range(0, len(values), _PARAMETERS_AT_ONCE):
        yield values[start : start + _PARAMETERS_AT_ONCE]


@cache
def _upsert_statement(
    dialect: str, table: Table, adding: str, never_lowering: str
) -> sqlite.Insert | postgresql.Insert:
    insert = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    changes = {
        column.name: column + insert.excluded[column.name] if column.name == adding else insert.excluded[column.name]
        for column in table.columns
        if not column.primary_key
    }
    allowed = table.c[never_lowering] <= insert.excluded[never_lowering] if never_lowering else None
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes, where=allowed)


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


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
