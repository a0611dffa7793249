"""What only PostgreSQL needs: its connection settings, and limits that keep a hung worker from stopping the others."""

import logging
import shutil

from sqlalchemy import Connection, func, select, text

from streams.errors import AureoleError
from streams.store.records import digest

LOCK_WAIT_S = 5
HUNG_AFTER_S = 15

# The URL's own parameters overrule these. A host that has vanished is noticed within 20 s.
CONNECTION_DEFAULTS: dict[str, int | str] = {
    "connect_timeout": 10,
    "client_encoding": "utf8",
    "application_name": "aureole",
    "keepalives_idle": 5,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 20_000,
}

_ENCODINGS = ("UTF8", "SQL_ASCII")  # the second keeps our bytes as they are
_LIMIT_WAITS = text(
    "SELECT set_config('lock_timeout', :lock_wait, true), "
    "set_config('idle_in_transaction_session_timeout', :hung_after, true)"
)
# The server's own timer does not run for a client that froze within an exchange, or just after one of many rows.
_END_HUNG_WRITERS = text("""
    SELECT pid, pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
      AND application_name = current_setting('application_name')
      AND wait_event_type = 'Client' AND backend_xid IS NOT NULL
      AND state_change < now() - make_interval(secs => :hung_after_s)
""")

_LOG = logging.getLogger(__name__)


def limit_waits(connection: Connection) -> None:
    """For this transaction only: a reader that feeds a slow pipe may idle as long as it likes."""
    connection.execute(_LIMIT_WAITS, {"lock_wait": f"{LOCK_WAIT_S}s", "hung_after": f"{HUNG_AFTER_S}s"})


def end_hung_writers(connection: Connection) -> None:
    """End Aureole's own sessions that hold locks and have left the server waiting. Their work is rolled back."""
    for row in connection.execute(_END_HUNG_WRITERS, {"hung_after_s": HUNG_AFTER_S}):
        _LOG.warning("Ended the database session %s of a process that hangs inside a transaction.", row.pid)


def require_unicode(connection: Connection, database: str) -> None:
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding not in _ENCODINGS:
        raise AureoleError(
            f"the database {database} has the encoding {encoding}, which cannot hold every name: make one with "
            "`createdb --encoding UTF8 --template template0`, and copy any data with pg_dump and pg_restore"
        )


def free_bytes(connection: Connection) -> int | None:
    """On the server's disk. None unless the server is on this host, and may tell where its data are."""
    is_local = connection.scalar(text("SELECT coalesce(host(inet_server_addr()) IN ('127.0.0.1', '::1'), true)"))
    folder = connection.scalar(text("SELECT setting FROM pg_settings WHERE name = 'data_directory'"))
    try:
        return shutil.disk_usage(folder).free if is_local and folder else None
    except OSError:
        return None


def take_turn(connection: Connection, name: str) -> None:
    """Wait for a named lock, and keep it until this writing transaction ends. SQLite has one writer anyway."""
    if connection.dialect.name != "sqlite":
        connection.execute(select(func.pg_advisory_xact_lock(digest(name))))
