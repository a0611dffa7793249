"""What an archive costs from file to diagnosis: `python -m benchmarks.archive [FILE...]`.

Given AERONET's downloads, unpacked, it compares time and space with theirs. Otherwise it simulates a network, and
shows what more cores gain and that memory stays flat.
"""

import gzip
import json
import os
import re
import sqlite3
import sys
import time
from contextlib import closing
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import AUREOLE, Cost, measure, report
from streams.codec import encode
from streams.simulator.network import plan_network, simulate

_NUMBER = re.compile(r"-?\d*\.?\d+")
_INSTRUMENTS, _DAYS = 12, 30


def stored(paths: list[Path]) -> tuple[Cost, int]:
    """The cost of `run --once`, and the bytes of its database."""
    with TemporaryDirectory() as folder:
        cost = measure([*AUREOLE, "run", "--once", *paths, "--database", Path(folder, "archive.db")])
        return cost, sum(path.stat().st_size for path in Path(folder).iterdir())


def floor_s(paths: list[Path]) -> float:
    """The time to do no more than parse each row's numbers and keep them in SQLite."""
    with TemporaryDirectory() as folder, closing(sqlite3.connect(Path(folder, "floor.db"))) as database:
        start = time.perf_counter()
        database.execute("CREATE TABLE numbers (row TEXT)")
        for path in paths:
            lines = path.read_text(encoding="latin-1").splitlines()
            rows = ([float(cell) for cell in line.split(",") if _NUMBER.fullmatch(cell)] for line in lines)
            database.executemany("INSERT INTO numbers VALUES (?)", ((json.dumps(row),) for row in rows))
        database.commit()
        return time.perf_counter() - start


def on_downloads(paths: list[Path]) -> None:
    least_s, (cost, size) = floor_s(paths), stored(paths)
    report("seconds to store and diagnose them", cost.wall_s)
    report("that, over parsing their numbers into SQLite", cost.wall_s / least_s, most=2.5)
    report(
        "the database, over the gzipped files", size / sum(len(gzip.compress(p.read_bytes())) for p in paths), most=5
    )


def simulated(path: Path, days: int) -> Path:
    with path.open("wb") as file:
        for message in simulate(plan_network(_INSTRUMENTS, days, seed=1), date(2024, 1, 1), days):
            file.write(encode(message) + b"\n")
    return path


def on_simulation() -> None:
    with TemporaryDirectory() as folder:
        small, _ = stored([simulated(Path(folder, "small.jsonl"), _DAYS)])
        large_input = simulated(Path(folder, "large.jsonl"), 10 * _DAYS)
        large, _ = stored([large_input])
        report("time at ten times the input", large.wall_s / small.wall_s, most=12)
        report("peak MB of the largest process", small.peak_mb)
        report("that at ten times the input, over it", large.peak_mb / small.peak_mb, most=1.2)
        if hasattr(os, "sched_setaffinity") and len(cores := os.sched_getaffinity(0)) > 1:
            os.sched_setaffinity(0, [min(cores)])  # the command inherits it
            alone, _ = stored([large_input])
            report(f"speed on {len(cores)} cores, over that on one", alone.wall_s / large.wall_s)


def main() -> None:
    if paths := [Path(word) for word in sys.argv[1:]]:
        on_downloads(paths)
    else:
        on_simulation()


if __name__ == "__main__":
    main()
