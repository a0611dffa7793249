"""The peak memory of `aureole check` at 60,000 scans and at 600,000."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import AUREOLE, measure, report


def write_copies(path: Path, lines: list[bytes], count: int) -> None:
    """Under new names, since a repeat would count once."""
    with path.open("wb") as file:
        for number in range(count):
            copy, index = divmod(number, len(lines))
            file.write(lines[index].replace(b'"instrument":"', b'"instrument":"%d-' % copy))


def main() -> None:
    # Simulated in a child, because this process's size is the floor of what it can measure.
    simulated = subprocess.run([*AUREOLE, "simulate", "--instruments=12", "--days=8"], capture_output=True, check=True)
    everything = simulated.stdout.splitlines(keepends=True)
    scans = [line for line in everything if b'"almucantar"' in line]
    with TemporaryDirectory() as folder:
        path = Path(folder, "input.jsonl")
        for name, lines, flags, usual in (
            ("scans, --jsonl", scans, ["--jsonl"], 60_000),
            ("scans, summary", scans, [], 60_000),
            ("messages of all kinds, which wait for their day's review", everything, ["--jsonl"], 30_000),
        ):
            peaks_mb = []
            for count in (usual, 10 * usual):
                write_copies(path, lines, count)
                peaks_mb.append(measure([*AUREOLE, "check", path, *flags]).peak_mb)
            report(f"peak MB at {usual:,} {name}", peaks_mb[0])
            report("the peak at ten times as many, over that", peaks_mb[1] / peaks_mb[0], most=1.2)


if __name__ == "__main__":
    main()
