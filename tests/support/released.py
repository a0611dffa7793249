"""Sample databases that each release wrote, which must open for ever.

`python -m tests.support.released 0003` has that release write its samples, for SQLite and for PostgreSQL.
"""

import gzip
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.command import ROOT
from tests.support.release import unpack_release

SAMPLES = ROOT / "tests/streams/store/released"


def restore(sample, database, postgres=None):
    """Make an empty database a copy of the sample of this name."""
    if "://" not in str(database):
        Path(database).write_bytes(gzip.decompress((SAMPLES / f"{sample}.db.gz").read_bytes()))
        return
    statements = gzip.decompress((SAMPLES / f"{sample}.sql.gz").read_bytes())
    psql = [postgres.programs / "psql", "--quiet", "--set=ON_ERROR_STOP=1", database]
    subprocess.run(psql, input=statements, check=True, capture_output=True)


def write_samples(revision):
    from tests.support.postgres import postgres_server

    script = Path(__file__).with_name(f"released_writer_{revision}.py").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        released = unpack_release(revision, Path(folder))
        file, url = Path(folder, "sample.db"), server.new_database()
        for database in (file, url):
            subprocess.run([sys.executable, "-c", script, database], check=True, **released)
        with closing(sqlite3.connect(file)) as connection:
            connection.execute("VACUUM")
        (SAMPLES / f"{revision}.db.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
        dump = subprocess.run([server.programs / "pg_dump", "--no-owner", url], check=True, capture_output=True).stdout
    # Without the commands that only the newest psql knows.
    lines = [line for line in dump.splitlines(keepends=True) if not line.startswith((b"\\restrict", b"\\unrestrict"))]
    (SAMPLES / f"{revision}.sql.gz").write_bytes(gzip.compress(b"".join(lines), mtime=0))


if __name__ == "__main__":
    write_samples(sys.argv[1])
