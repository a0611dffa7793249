"""What the benchmarks share: one way to print a figure, and one to measure a command."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

AUREOLE = [sys.executable, "-m", "aureole"]


class Cost(NamedTuple):
    wall_s: float
    peak_mb: float
    processor_s: float  # of all its processes


def report(name: str, value: float, *, least: float | None = None, most: float | None = None) -> None:
    """Print a figure, beside its goal if it has one."""
    short = (least is not None and not value >= least) or (most is not None and not value <= most)
    goals = [f"at {side} {goal}" for side, goal in (("least", least), ("most", most)) if goal is not None]
    mark = "SHORT" if short else "ok" if goals else ""
    print(f"{mark:5} {name}: {value:.4g}" + (f" ({', '.join(goals)})" if goals else ""), flush=True)


def measure(command: Sequence[object]) -> Cost:
    """Run a command to its end, discarding its output. Linux starts a child's peak at its parent's size."""
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, peak_mb, usage.ru_utime + usage.ru_stime)
