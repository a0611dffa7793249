"""Processor time, each as a ratio to merely parsing the same input: `python -m benchmarks.speed [FILE...]`.

The files are AERONET's downloads, unpacked. Without any, it takes simulated almucantars.
"""

import csv
import gzip
import json
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import closing
from datetime import date
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import AUREOLE, measure, report
from streams.codec import encode
from streams.simulator.network import plan_network, simulate

_SCANS = 60_000


def processor_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def parse_and_store(paths: list[Path]) -> None:
    """No more than turning each cell into a number, and keeping each row in SQLite."""
    with TemporaryDirectory() as folder, closing(sqlite3.connect(Path(folder, "floor.db"))) as database, database:
        database.execute("CREATE TABLE numbers (row TEXT)")
        for path in paths:
            rows = csv.reader(path.read_text(encoding="latin-1").splitlines())
            numbers = ([float(cell) for cell in row if cell.lstrip("-").replace(".", "", 1).isdigit()] for row in rows)
            database.executemany("INSERT INTO numbers VALUES (?)", ((json.dumps(row),) for row in numbers))


def on_downloads(paths: list[Path], folder: Path) -> None:
    database = folder / "aureole.db"
    for words, most in (
        (["check", *paths, "--jsonl"], 2.5),
        (["faults", *paths], 2.5),
        (["run", "--once", *paths, "--database", database], 3.5),
        (["export", "--database", database, "--table=channels", "--output", folder / "channels.parquet"], 1),
    ):
        floor_s = processor_s(lambda: parse_and_store(paths))
        report(
            f"`{words[0]}`, over parsing the files into SQLite",
            measure([*AUREOLE, *words]).processor_s / floor_s,
            most=most,
        )
    packed_bytes = sum(len(gzip.compress(path.read_bytes())) for path in paths)
    report("the database, over the gzipped files", database.stat().st_size / packed_bytes, most=5)


def on_scans(folder: Path) -> None:
    scans = simulate(plan_network(24, 120, seed=1), date(2024, 1, 1), 120, kinds=["almucantar"])
    lines = [encode(scan) for scan in islice(scans, _SCANS)]
    (folder / "scans.jsonl").write_bytes(b"\n".join(lines))
    floor_s = processor_s(lambda: sum(len(json.dumps(json.loads(line))) for line in lines))
    used_s = measure([*AUREOLE, "check", folder / "scans.jsonl", "--jsonl"]).processor_s
    report(f"`check` on {len(lines):,} almucantars, over parsing and printing their JSON", used_s / floor_s, most=3)


def main() -> None:
    with TemporaryDirectory() as folder:
        if paths := [Path(word) for word in sys.argv[1:]]:
            on_downloads(paths, Path(folder))
        else:
            on_scans(Path(folder))


if __name__ == "__main__":
    main()
