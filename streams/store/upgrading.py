"""Creates the tables of a new database, or migrates an older one."""

import logging
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from streams.errors import AureoleError
from streams.store import postgres
from streams.store.database import Store, take_turn
from streams.store.tables import REVISION, metadata

MIGRATION_LOCK = "\0migration"  # workers may start together
LAST_TO_GO = "released_measurements"  # while this table exists, the migration to the compact format has not ended

_MODULES_WITH_TABLES = ("streams.store.logbook_tables",)  # beside `tables`
_BEFORE_COMPACT = ("0001", "0002")
_LOG_EVERY_S = 5.0

_LOG = logging.getLogger(__name__)


def bring_up_to_date(store: Store, on_migration: Callable[[float], None] | None) -> None:
    for module in _MODULES_WITH_TABLES:
        import_module(module)
    found, is_unfinished = _format(store)
    if found in _BEFORE_COMPACT or is_unfinished:
        from streams.store import released

        released.require_space(store)
        _change_tables(store)
        released.move_rows(store, on_migration or _logged(store.name))
    elif found != REVISION:
        _change_tables(store)


def require_present_format(store: Store) -> None:
    found, is_unfinished = _format(store)
    if found is None:
        raise AureoleError(f"the database {store.name} has no tables yet: `aureole migrate` or a monitor creates them")
    if found > REVISION:
        raise _too_new(store.name, found)
    if found < REVISION or is_unfinished:
        raise AureoleError(f"the database {store.name} has an older format: stop the monitor and run `aureole migrate`")


def _format(store: Store) -> tuple[str | None, bool]:
    """The database's revision, and whether it has rows left to move."""
    with store.reading() as connection:
        if not store.is_sqlite:
            postgres.require_unicode(connection, store.name)
        return _revision(connection), inspect(connection).has_table(LAST_TO_GO)


def _too_new(database: str, revision: str | None) -> AureoleError:
    problem = f"has the format {revision}, which this version does not know"
    return AureoleError(f"the database {database} {problem}: upgrade Aureole")


def _change_tables(store: Store) -> None:
    with store.writing(patient=True) as connection:
        take_turn(connection, MIGRATION_LOCK)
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
    _LOG.info("Migrating %s to the compact format. If this is stopped, the next start goes on with it.", database)
    due_s = time.monotonic() + _LOG_EVERY_S

    def log(share: float) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s or share == 1:
            _LOG.info("Migrating %s: %d%% done.", database, 100 * share)
            due_s = time.monotonic() + _LOG_EVERY_S

    return log
