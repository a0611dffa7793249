"""`aureole check` on 60,000 almucantars, start-up included, against a standard-library JSON round trip of them."""

import sys
from datetime import date
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import AUREOLE, measure, report
from streams.simulator.network import plan_network, simulate
from streams.simulator.output import write_lines

SCANS = 60_000
ROUND_TRIP = "import json, sys\nfor line in open(sys.argv[1]): print(json.dumps(json.loads(line)))"


def main() -> None:
    scans = simulate(plan_network(60, 120, seed=0), date(2025, 4, 1), 120, kinds=["almucantar"])
    with TemporaryDirectory() as folder:
        path = Path(folder, "scans.jsonl")
        write_lines(islice(scans, SCANS), path)
        assert path.read_bytes().count(b"\n") == SCANS
        commands = [*AUREOLE, "check", path, "--jsonl"], [sys.executable, "-c", ROUND_TRIP, path]
        rounds = [[measure(command).wall_s for command in commands] for _ in range(3)]
    check_s, round_trip_s = map(min, zip(*rounds, strict=True))
    report("scans a second", SCANS / check_s)
    report("time over that of the round trip", check_s / round_trip_s, most=2)


if __name__ == "__main__":
    main()
