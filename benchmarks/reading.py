"""Reading and exporting: time grows linearly and memory stays flat at ten times the size."""

import gzip
import sys
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import AUREOLE, measure, report
from streams.codec import Received, encode
from streams.readers.files import read_batches
from tests.support import aeronet, cimel

USUAL_ROWS = 10_000  # about half a year of one instrument's almucantars
USUAL_DAYS = 365  # of K7 files
_K7_FILES_A_DAY = 36
_READ = "import sys, pathlib, streams.readers.files as f; sum(map(len, f.read_batches([pathlib.Path(sys.argv[1])])))"


def _table(layout: Callable[..., list[list[str]]], rows: int) -> Iterator[str]:
    """In parts, since a child's peak memory starts at the size of this process."""
    head = layout([])
    yield aeronet.text(head)
    for start in range(0, rows, 500):
        yield aeronet.text(layout(aeronet.times(500, aeronet.START + start * timedelta(minutes=7)))[len(head) :])


def _write(folder: Path, rows: int) -> dict[str, Path]:
    paths = {name: folder / f"{rows}.{name}" for name in ("alm", "lev15.gz", "jsonl")}
    with paths["alm"].open("w", encoding="utf-8") as file:
        file.writelines(_table(aeronet.alm_2, rows))
    with gzip.open(paths["lev15.gz"], "wt", 1, encoding="utf-8") as packed:
        packed.writelines(_table(aeronet.lev_3, rows))
    with paths["jsonl"].open("wb") as binary:
        for batch in read_batches([paths["alm"]]):
            binary.writelines(encode(item.message) + b"\n" for item in batch if isinstance(item, Received))
    return paths


def _write_k7(folder: Path, days: int) -> Path:
    """A folder for each year. Each day has 108 triplets and statuses, 36 almucantars and 36 planes, as real ones do."""
    site = folder / f"Site {days}"
    for day in range(days):
        for turn in range(_K7_FILES_A_DAY):
            start_s = 86_400 * day + 900 * turn
            records = [make(cimel.at(start_s + 180 * k)) for k in range(3) for make in (cimel.status, cimel.triplet)]
            records += [cimel.half(cimel.ALR, cimel.at(start_s + 500)), cimel.half(cimel.ALL, cimel.at(start_s + 537))]
            records.append(cimel.plane(cimel.at(start_s + 600)))
            aeronet.saved(site, cimel.k7(*records), f"{cimel.at(start_s):%Y/%m%d%H%M}.K7")
    return site


def _compare(name: str, usual: list[object], tenfold: list[object]) -> None:
    small, large = measure(usual), measure(tenfold)
    report(f"{name}, time at ten times the size", large.wall_s / small.wall_s, most=12)
    report(f"{name}, peak memory at ten times the size", large.peak_mb / small.peak_mb, most=1.2)


def compare_k7(days: int = USUAL_DAYS) -> None:
    with TemporaryDirectory() as name:
        sites = [_write_k7(Path(name), length) for length in (days, 10 * days)]
        _compare("reading K7 files", *([sys.executable, "-c", _READ, site] for site in sites))
        _compare("storing K7 files", *([*AUREOLE, "run", "--once", site, "--database", f"{site}.db"] for site in sites))


def main() -> None:
    compare_k7()
    with TemporaryDirectory() as name:
        folder = Path(name)
        usual, tenfold = (_write(folder, rows) for rows in (USUAL_ROWS, 10 * USUAL_ROWS))
        for kind in usual:
            _compare(f"reading .{kind}", *([sys.executable, "-c", _READ, paths[kind]] for paths in (usual, tenfold)))
        for ending in ("csv", "parquet", "nc"):
            flags = ["--table", "radiances", "--output", folder / f"out.{ending}"]
            _compare(f"exporting .{ending}", *([*AUREOLE, "export", p["jsonl"], *flags] for p in (usual, tenfold)))


if __name__ == "__main__":
    main()
