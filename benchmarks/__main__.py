"""Runs every benchmark, or those named: `python -m benchmarks [NAME...]`. Exits 1 if a figure falls short."""

import os
import platform
import subprocess
import sys
from pathlib import Path


def main() -> None:
    paths = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = sys.argv[1:] or [path.stem for path in paths if "\ndef main(" in path.read_text()]
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores", flush=True)
    short = []
    for name in names:
        print(f"\n{name}", flush=True)
        # A process each, so that none inherits another's memory or caches.
        done = subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], stdout=subprocess.PIPE, text=True)
        print(done.stdout, end="", flush=True)
        if done.returncode or any(line.startswith("SHORT") for line in done.stdout.splitlines()):
            short.append(name)
    sys.exit(f"\nShort or failed: {', '.join(short)}" if short else 0)


if __name__ == "__main__":
    main()
