"""The peak memory and the processor time of the commands that take files, at ten times the input."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import AUREOLE, measure, report

_INSTRUMENTS, _DAYS = 2, 180


def main() -> None:
    with TemporaryDirectory() as folder:
        small, large = Path(folder, "small.jsonl"), Path(folder, "large.jsonl")
        for path, days in ((small, _DAYS), (large, 10 * _DAYS)):
            # Simulated in a child, because this process's size is the floor of what it can measure.
            size = [f"--instruments={_INSTRUMENTS}", f"--days={days}", "--start=2015-01-01"]
            subprocess.run([*AUREOLE, "simulate", *size, "--output", path], check=True, capture_output=True)
        for words in (["check", "--jsonl"], ["faults"], ["calibrate"], ["run", "--once"]):
            first, second = (
                measure([*AUREOLE, *words, path, *(["--database", f"{path}.db"] if words[0] == "run" else [])])
                for path in (small, large)
            )
            report(f"peak MB of `{words[0]}` on {_DAYS} days of {_INSTRUMENTS} instruments", first.peak_mb)
            report("the peak at ten times the days, over that", second.peak_mb / first.peak_mb, most=1.2)
            report("the processor time at ten times the days", second.processor_s / first.processor_s, most=12)


if __name__ == "__main__":
    main()
