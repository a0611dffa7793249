"""The page, the routes and the exports against those of the first release, each on its own store of one input.

`python -m benchmarks.against_release FOLDER` keeps the two databases there, and uses them again.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from urllib.parse import urlencode

import requests

from benchmarks.common import AUREOLE, report
from tests.support.processes import eventually, free_port, running
from tests.support.release import first_release

_NETWORK = ("--instruments=600", "--days=4", "--start=2025-06-01")
_VETERAN = ("--instruments=1", "--days=365", "--start=2024-06-01")  # an instrument's pages grow with its history
_INSTRUMENT = "SIM-001"
_VIEWS = ("", "faults", "dead-letters", "metrics", "api/v1/instruments", "api/v1/faults")
_VIEWS_OF_ONE = ("instrument", "measurements", "api/v1/instrument", "api/v1/days", "api/v1/results")
_VIEWS_OF_A_SCAN = ("measurement", "api/v1/measurement")
_EXPORTS = (("results", "csv"), ("results", "parquet"), ("radiances", "csv"), ("radiances", "nc"), ("channels", "csv"))
_TIMES, _SLOW_TIMES = 101, 5
_NOISE = 1.1  # by which two runs of one version differ


class Version(NamedTuple):
    database: Path
    options: dict[str, Any]  # for its subprocesses

    def run(self, *words: object) -> None:
        subprocess.run([*AUREOLE, *map(str, words)], check=True, capture_output=True, **self.options)

    @contextmanager
    def serving(self) -> Iterator[str]:
        """Gives its address. No broker answers."""
        port, nowhere = free_port(), f"127.0.0.1:{free_port()}"
        command = [*AUREOLE, "serve", "--database", self.database, "--port", port, "--brokers", nowhere]
        with running(command, self.database.with_suffix(".log"), **self.options):
            eventually(lambda: requests.get(f"http://127.0.0.1:{port}/healthz", timeout=60), "the server")
            yield f"http://127.0.0.1:{port}/"


def compare(name: str, released: Callable[[], object], present: Callable[[], object], times: int) -> None:
    """They take turns, so that noise falls on both."""
    costs_s: list[list[float]] = [[], []]
    for _ in range(times):
        for work, own in zip((released, present), costs_s, strict=True):
            start_s = time.perf_counter()
            work()
            own.append(time.perf_counter() - start_s)
    released_s, present_s = map(statistics.median, costs_s)
    report(f"{name}: {1000 * present_s:.0f} ms, over the release's time", present_s / released_s, most=_NOISE)


def fetch(url: str, client: Any = requests) -> Any:
    """On a new connection, unless the client is a session."""
    answer = client.get(url, timeout=300)
    answer.raise_for_status()
    return answer


def addresses(server: str) -> list[str]:
    one = urlencode({"instrument": _INSTRUMENT})
    scan = fetch(f"{server}api/v1/results?{one}&kind=almucantar").json()["items"][0]
    own = urlencode({name: scan[name] for name in ("instrument", "kind", "time", "wavelength_nm")})
    return [*_VIEWS, *(f"{view}?{one}" for view in _VIEWS_OF_ONE), *(f"{view}?{own}" for view in _VIEWS_OF_A_SCAN)]


def compare_routes(versions: Sequence[Version]) -> None:
    with ExitStack() as stack:
        servers = [stack.enter_context(version.serving()) for version in versions]
        for address in addresses(servers[0]):
            times = _SLOW_TIMES if address == "metrics" else _TIMES
            compare(f"/{address.partition('?')[0]}", *(partial(fetch, server + address) for server in servers), times)
        session = stack.enter_context(requests.Session())
        kept_open = (partial(fetch, f"{server}api/v1/faults", session) for server in servers)
        compare("/api/v1/faults, on a connection that is kept open", *kept_open, _TIMES)


def compare_exports(versions: Sequence[Version], folder: Path) -> None:
    for table, ending in _EXPORTS:
        words = ("export", "--table", table, "--output", folder / f"export.{ending}", "--database")
        compare(f"{table} as {ending}", *(partial(one.run, *words, one.database) for one in versions), _SLOW_TIMES)


def stored_by_both(folder: Path) -> list[Version]:
    options = first_release(folder) or sys.exit("the history lacks the first release")
    versions = [Version(folder / "released.db", options), Version(folder / "present.db", {})]
    inputs = {folder / "network.jsonl": _NETWORK, folder / "veteran.jsonl": _VETERAN}
    for path, flags in inputs.items():
        if not path.exists():
            versions[0].run("simulate", *flags, "--output", path)
    for version in versions:
        if not version.database.exists():
            version.run("run", "--once", *inputs, "--database", version.database)
    return versions


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch).resolve()
        versions = stored_by_both(folder)
        compare_routes(versions)
        compare_exports(versions, folder)


if __name__ == "__main__":
    main()
