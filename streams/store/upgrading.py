"""Creates the tables of a new database, or migrates an older one."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Protocol

from sqlalchemy import Connection, inspect, text

from streams.errors import AureoleError, UnavailableError
from streams.store import postgres
from streams.store.tables import REVISION, metadata

MIGRATION_LOCK = "\0migration"  # workers may start together

_MODULES_WITH_TABLES = ("streams.store.logbook_tables",)  # beside `tables`
_BEFORE_DAYS = "0004"  # the rows of older formats have to be moved
_LEFT_TO_MOVE = "measurements_0003"  # a table that exists until they are
# The new tables take less than the old. SQLite holds them twice more while it shrinks its file.
_SPACE_NEEDED, _SPARE_BYTES = 1.5, 20_000_000
_LOG_EVERY_S = 5.0

_LOG = logging.getLogger(__name__)


class Opened(Protocol):
    """A `Store`, while it is being opened."""

    name: str
    is_sqlite: bool

    def reading(self) -> AbstractContextManager[Connection]: ...

    def writing(self, *, patient: bool = False) -> AbstractContextManager[Connection]: ...

    def free_bytes(self) -> int | None: ...


def bring_up_to_date(store: Opened, on_migration: Callable[[float], None] | None) -> None:
    for module in _MODULES_WITH_TABLES:
        import_module(module)
    found, is_unfinished = _format(store)
    if (found and found < _BEFORE_DAYS) or is_unfinished:
        from streams.store.migrations import moving

        advance = on_migration or _logged(store.name)
        _require_space(store)
        _change_tables(store)
        moving.move_rows(partial(_migrating, store), advance)
        _shrink_file(store)
        moving.drop_old_tables(partial(_migrating, store))
        advance(1.0)
    elif found != REVISION:
        _change_tables(store)


def require_present_format(store: Opened) -> None:
    found, is_unfinished = _format(store)
    if found is None:
        raise AureoleError(f"the database {store.name} has no tables yet: `aureole migrate` or a monitor creates them")
    if found > REVISION:
        raise _too_new(store.name, found)
    if found < REVISION or is_unfinished:
        raise AureoleError(f"the database {store.name} has an older format: stop the monitor and run `aureole migrate`")


def _format(store: Opened) -> tuple[str | None, bool]:
    """The database's revision, and whether it has rows left to move."""
    with store.reading() as connection:
        if not store.is_sqlite:
            postgres.require_unicode(connection, store.name)
        return _revision(connection), inspect(connection).has_table(_LEFT_TO_MOVE)


def _too_new(database: str, revision: str | None) -> AureoleError:
    problem = f"has the format {revision}, which this version does not know"
    return AureoleError(f"the database {database} {problem}: upgrade Aureole")


def _require_space(store: Opened) -> None:
    """Raises before anything is changed."""
    needed_mb = (_SPACE_NEEDED * size_bytes(store) + _SPARE_BYTES) / 1e6
    free = store.free_bytes()
    if free is None:
        _LOG.warning("The migration needs up to %.0f MB on the server's disk, which cannot be seen here.", needed_mb)
    elif free / 1e6 < needed_mb:
        needs = f"migrating {store.name} needs {needed_mb:,.0f} MB of free space"
        raise AureoleError(f"{needs}, and its disk has {free / 1e6:,.0f} MB: free some")


@contextmanager
def _migrating(store: Opened) -> Iterator[Connection]:
    with store.writing(patient=True) as connection:
        postgres.take_turn(connection, MIGRATION_LOCK)
        yield connection


def _change_tables(store: Opened) -> None:
    with _migrating(store) as connection:
        if _revision(connection) is None:
            _create(connection)
        else:
            _migrate(connection, store.name)


def _create(connection: Connection) -> None:
    """Gives what the migrations would, without the time that Alembic takes to load."""
    metadata.create_all(connection, checkfirst=False)
    connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"))
    connection.execute(text("INSERT INTO alembic_version VALUES (:revision)"), {"revision": REVISION})


def _migrate(connection: Connection, database: str) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    try:
        command.upgrade(config, "head")
    except CommandError:
        raise _too_new(database, _revision(connection)) from None


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def _logged(database: str) -> Callable[[float], None]:
    _LOG.info("Migrating %s to the present format. If this is stopped, the next start goes on with it.", database)
    due_s = time.monotonic() + _LOG_EVERY_S

    def log(share: float) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s or share == 1:
            _LOG.info("Migrating %s: %d%% done.", database, 100 * share)
            due_s = time.monotonic() + _LOG_EVERY_S

    return log


def size_bytes(store: Opened) -> int:
    if store.is_sqlite:
        return sum(path.stat().st_size for path in (Path(store.name), Path(f"{store.name}-wal")) if path.exists())
    with store.reading() as connection:
        return int(connection.scalar(text("SELECT pg_database_size(current_database())")))


def _shrink_file(store: Opened) -> None:
    """Write an SQLite database anew without its gaps, which keeps other writers waiting. PostgreSQL is left alone."""
    if not store.is_sqlite:
        return
    try:
        with store.reading() as connection:
            connection.exec_driver_sql("VACUUM")
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    except UnavailableError as error:  # the data are whole, and new ones will fill the space
        _LOG.warning("The file keeps its size until you run VACUUM on it: %s", error)
