"""How much space the database takes, and giving back what it does not need."""

import logging
from pathlib import Path

from sqlalchemy import text

from streams.errors import UnavailableError
from streams.store.database import Store

_LOG = logging.getLogger(__name__)


def size_bytes(store: Store) -> int:
    if store.is_sqlite:
        return sum(path.stat().st_size for path in (Path(store.name), Path(f"{store.name}-wal")) if path.exists())
    with store.reading() as connection:
        return int(connection.scalar(text("SELECT pg_database_size(current_database())")))


def shrink_file(store: Store) -> None:
    """Write an SQLite database anew without its gaps, which keeps other writers waiting. PostgreSQL is left alone."""
    if not store.is_sqlite:
        return
    try:
        with store.reading() as connection:
            connection.exec_driver_sql("VACUUM")
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    except UnavailableError as error:  # the data are whole, and new ones will fill the space
        _LOG.warning("The file keeps its size until you run VACUUM on it: %s", error)
