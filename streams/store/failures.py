"""Tells an outage, which is waited out, from an error in our own SQL, which no waiting mends."""

import sqlite3

from sqlalchemy import exc

from streams.errors import AureoleError, UnavailableError

_OUR_MISTAKES = (exc.ProgrammingError, exc.DataError, exc.IntegrityError, exc.NotSupportedError)
_POOL_FAILURES = (exc.TimeoutError, exc.DisconnectionError, exc.PendingRollbackError)

# PostgreSQL's SQLSTATE codes.
_NO_PRIVILEGE, _DISK_FULL, _LOCK_NOT_AVAILABLE = "42501", "53100", "55P03"


def explained(error: exc.SQLAlchemyError, database: str, *, is_sqlite: bool) -> AureoleError:
    """The error in one line, with what to do. It is an `UnavailableError` if trying again can help."""
    cause = str(getattr(error, "orig", None) or error).partition("\n")[0]
    if not _is_outage(error):
        return AureoleError(
            f"a statement failed in the database {database}: {cause}; "
            "unless its tables were changed by hand, this is a bug to report"
        )
    if is_disk_full(error):
        advice = "free some space on its disk"
    elif is_lock_timeout(error):
        advice = "another process holds a lock, and may be hung"
    elif is_sqlite:
        advice = "check that it is an Aureole database, in a writable folder with space left"
    else:
        advice = "check that PostgreSQL is running and takes writes, and that the URL is right"
    return UnavailableError(f"cannot use the database {database}: {cause}; {advice}")


def is_disk_full(error: exc.SQLAlchemyError) -> bool:
    return _code(error) in (_DISK_FULL, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE)


def is_lock_timeout(error: exc.SQLAlchemyError) -> bool:
    return _code(error) == _LOCK_NOT_AVAILABLE


def _is_outage(error: exc.SQLAlchemyError) -> bool:
    if not isinstance(error, exc.DBAPIError):
        return isinstance(error, _POOL_FAILURES)
    if _code(error) == _NO_PRIVILEGE:
        return True
    # SQLite calls a missing table or a syntax error "operational" too.
    return not isinstance(error, _OUR_MISTAKES) and _code(error) != sqlite3.SQLITE_ERROR


def _code(error: exc.SQLAlchemyError) -> object:
    cause = getattr(error, "orig", None)
    return getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorcode", None)
