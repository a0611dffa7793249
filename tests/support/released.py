"""`python -m tests.support.released` writes the sample database of the present format, if it has none."""

import gzip
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from streams.store.tables import REVISION
from tests.support.command import ROOT, aureole
from tests.support.monitoring import simulated, write_jsonl

SAMPLES = ROOT / "tests/streams/store/released"


def write_sample(path):
    """One day of every kind, and crosses for long enough that faults are raised and cleared."""
    messages = [*simulated(1, 1), *(one for one in simulated(3, 30) if one.kind == "cross")]
    with tempfile.TemporaryDirectory() as folder:
        source, database = write_jsonl(Path(folder, "input.jsonl"), messages), Path(folder, "sample.db")
        storing = ["run", source, "--once", "--retrieve", "--database", database]
        aureole(*storing)
        aureole("maintenance", "SIM-002", "--note=Cleaned", "--at=2025-03-20", "--database", database)
        aureole(*storing)
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM")
        path.write_bytes(gzip.compress(database.read_bytes(), mtime=0))


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    if not (sample := SAMPLES / f"{REVISION}.db.gz").exists():
        write_sample(sample)
