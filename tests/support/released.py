"""Sample databases of each format, which must open for ever.

`python -m tests.support.released` writes the sample of the present format, if it has none. With the folder of a
checkout of the first release, it has that write the samples `0001-full`, for SQLite and for PostgreSQL.
"""

import gzip
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.store.database import Store
from streams.store.tables import REVISION
from tests.support.command import ROOT, aureole
from tests.support.monitoring import feed, simulated, write_jsonl

SAMPLES = ROOT / "tests/streams/store/released"


def restore(sample, database, postgres=None):
    """Make an empty database a copy of the sample of this name."""
    if "://" not in str(database):
        Path(database).write_bytes(gzip.decompress((SAMPLES / f"{sample}.db.gz").read_bytes()))
        return
    statements = gzip.decompress((SAMPLES / f"{sample}.sql.gz").read_bytes())
    psql = [postgres.programs / "psql", "--quiet", "--set=ON_ERROR_STOP=1", database]
    subprocess.run(psql, input=statements, check=True, capture_output=True)


def write_present_sample():
    """Three days of every kind, and crosses for long enough that faults are raised and cleared."""
    messages = [*simulated(1, 3), *(one for one in simulated(3, 30) if one.kind == "cross")]
    with tempfile.TemporaryDirectory() as folder:
        source, database = write_jsonl(Path(folder, "input.jsonl"), messages), Path(folder, "sample.db")
        storing = ["run", source, "--once", "--retrieve", "--database", database]
        aureole(*storing)
        aureole("maintenance", "SIM-002", "--note=Cleaned", "--at=2025-03-20", "--database", database)
        aureole(*storing)
        with Store(str(database)) as store:  # as a worker would, so that notices wait in the outbox
            feed(Monitor(store, Settings(), publishes=True), [m for m in simulated(4, 1) if m.instrument == "SIM-004"])
        _keep_sqlite(database, REVISION)


def write_first_samples(checkout):
    from tests.support.postgres import postgres_server

    writer = [sys.executable, "-c", Path(__file__).with_name("released_writer.py").read_text(encoding="utf-8")]
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        file, url = Path(folder, "sample.db"), server.new_database()
        for database in (file, url):
            subprocess.run([*writer, database], cwd=checkout, env=os.environ | {"PYTHONPATH": checkout}, check=True)
        _keep_sqlite(file, "0001-full")
        dump = subprocess.run([server.programs / "pg_dump", "--no-owner", url], check=True, capture_output=True).stdout
    # Without the commands that only the newest psql knows.
    lines = [line for line in dump.splitlines(keepends=True) if not line.startswith((b"\\restrict", b"\\unrestrict"))]
    (SAMPLES / "0001-full.sql.gz").write_bytes(gzip.compress(b"".join(lines), mtime=0))


def _keep_sqlite(database, sample):
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("VACUUM")
    (SAMPLES / f"{sample}.db.gz").write_bytes(gzip.compress(database.read_bytes(), mtime=0))


if __name__ == "__main__":
    if sys.argv[1:]:
        write_first_samples(sys.argv[1])
    elif not (SAMPLES / f"{REVISION}.db.gz").exists():
        write_present_sample()
