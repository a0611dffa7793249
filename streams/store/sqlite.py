"""What only SQLite needs: its files, their integrity, and taking turns as its one writer."""

import sqlite3
import time
from pathlib import Path

import psutil
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from streams.errors import SettingsError

BUSY_TIMEOUT_S = 60

# As Linux and macOS name them, without any `fuse.` in front.
_NETWORK_FILE_SYSTEMS = {
    *("nfs", "nfs4", "cifs", "smb3", "smbfs", "afpfs", "afs", "davfs", "webdav", "sshfs", "rclone", "s3fs"),
    *("ceph", "ceph-fuse", "glusterfs", "lustre", "gpfs", "beegfs"),
}

# SQLite asks for the lock ever more rarely, at last ten times a second, and so misses the short gaps that a replay
# leaves. Short waits, begun anew, keep it asking every few milliseconds.
_SHORT_WAIT_MS = 8
_BEGIN = "BEGIN IMMEDIATE"
_WORTH_WAITING = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_BUSY_RECOVERY)


def files_of(database: Path) -> list[Path]:
    """SQLite follows a link, and keeps its logs beside the real file."""
    real = database.resolve()
    return [real.with_name(real.name + ending) for ending in ("", "-wal", "-shm", "-journal")]


def refuse_network_drive(database: Path) -> None:
    """SQLite's log needs shared memory and working locks, and a network drive promises neither."""
    if _is_on_network_drive(database.resolve()):
        raise SettingsError(
            f"{database} is on a network drive, where SQLite can corrupt it: "
            "keep it on this machine's own disk, and name it with --database, or use PostgreSQL"
        )


def _is_on_network_drive(path: Path) -> bool:
    if path.drive.startswith("\\\\"):  # Windows resolves a mapped drive to its \\server\share too
        return True
    file_systems = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    nearest = next((file_systems[place] for place in (path, *path.parents) if place in file_systems), "")
    return nearest.removeprefix("fuse.") in _NETWORK_FILE_SYSTEMS


def damage(connection: Connection) -> str | None:
    """The first thing that is wrong with the file. It reads every page."""
    try:
        found = str(connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar())
    except DBAPIError as error:
        if getattr(error.orig, "sqlite_errorcode", None) != sqlite3.SQLITE_CORRUPT:
            raise
        found = str(error.orig)
    return None if found == "ok" else " ".join(found.split())


def begin_writing(connection: Connection) -> None:
    """Waits for another process's transaction, and fails as any statement would if that lasts too long."""
    driver = connection.connection.driver_connection
    assert driver is not None
    try:
        driver.execute(f"PRAGMA busy_timeout = {_SHORT_WAIT_MS}")
        try:
            _execute_in_turn(driver, _BEGIN)
        finally:
            driver.execute(f"PRAGMA busy_timeout = {1000 * BUSY_TIMEOUT_S}")
    except sqlite3.Error as error:
        raise DBAPIError.instance(_BEGIN, None, error, sqlite3.Error) from error


def use_write_ahead_log(driver: sqlite3.Connection) -> None:
    """While another process is making the same new file, SQLite refuses this at once, whatever its timeout."""
    _execute_in_turn(driver, "PRAGMA journal_mode = WAL", pause_s=_SHORT_WAIT_MS / 1000)


def _execute_in_turn(driver: sqlite3.Connection, statement: str, pause_s: float = 0.0) -> None:
    deadline_s = time.monotonic() + BUSY_TIMEOUT_S
    while True:
        try:
            driver.execute(statement)
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode not in _WORTH_WAITING or time.monotonic() >= deadline_s:
                raise
        time.sleep(pause_s)
