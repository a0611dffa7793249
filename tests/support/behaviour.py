"""What a program sees from outside, one fact a line: routes' parameters, JSON bodies, export columns, exit codes.

It uses only the command and HTTP, so it can describe any release. With a release on PYTHONPATH,
`python tests/support/behaviour.py` adds that release's facts to the pinned ones.
"""

import gzip
import json
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

TESTS = Path(__file__).resolve().parents[1]
PINNED = TESTS / "released_behaviour.txt"
_SAMPLE = TESTS / "streams/store/released/0001.db.gz"

_GOOD = {"from": "2025-03-01", "to": "2025-03-30", "page": 1, "limit": 1000, "kind": "cross", "verdict": "clear"}
_BAD = {"instrument": "\0", "site": "\0"} | dict.fromkeys([*_GOOD, "time", "wavelength_nm"], "nonsense")
_RANGE = ("site", "from", "to", "page", "limit")
_MEASUREMENT = ("instrument", "kind", "time", "wavelength_nm")
_ROUTES = {
    "/": _RANGE,
    "/instrument": ("instrument", "from", "to"),
    "/measurements": ("instrument", "kind", "verdict", *_RANGE),
    "/measurement": _MEASUREMENT,
    "/faults": ("instrument", *_RANGE),
    "/dead-letters": ("page", "limit"),
    "/api/v1/instruments": _RANGE,
    "/api/v1/instrument": ("instrument",),
    "/api/v1/days": ("instrument", *_RANGE),
    "/api/v1/results": ("instrument", "kind", "verdict", *_RANGE),
    "/api/v1/measurement": _MEASUREMENT,
    "/api/v1/faults": ("instrument", *_RANGE),
    "/api/v1/dead-letters": ("page", "limit"),
}
_CALLS = (
    "check absent.alm",
    "check bad.jsonl",
    "check good.jsonl",
    "check good.jsonl --profile none",
    "check good.jsonl --settings absent.toml",
    "faults bad.jsonl",
    "faults --database absent.db",
    "faults good.jsonl --database aureole.db",
    "run bad.jsonl --once",
    "maintenance nobody --note Cleaned",
    "maintenance SIM-001 --removed",
    "maintenance SIM-001 --note Cleaned --at 2025-03-29",
    "export --output results.xlsx",
    "no-such-command",
)
_PRINTING = ("check good.jsonl", "faults --database aureole.db", "maintenance")
_GOOD_MESSAGE = {"schema": 1, "kind": "direct_sun", "instrument": "1", "site": {"name": "Hill"}}
_GOOD_MESSAGE |= {"time": "2025-03-01T12:00:00Z", "channels": [{"wavelength_nm": 440, "aod": 0.2}]}


def behaviour(folder):
    (folder / "aureole.db").write_bytes(gzip.decompress(_SAMPLE.read_bytes()))
    (folder / "good.jsonl").write_text(json.dumps(_GOOD_MESSAGE) + "\n")
    (folder / "bad.jsonl").write_text('{"schema": 2}\n')
    facts = {*_columns(folder), *_printed(folder)}
    facts |= {f"exit {_aureole(folder, call).returncode} from aureole {call}" for call in _CALLS}
    with _serving(folder) as root:
        return facts | set(_routes(root))


def _aureole(folder, call):
    return subprocess.run([sys.executable, "-m", "aureole", *call.split()], cwd=folder, capture_output=True, text=True)


def _columns(folder):
    for table in ("results", "radiances", "planes", "channels", "faults"):
        head = _aureole(folder, f"export --table {table} --instrument SIM-003").stdout.splitlines()[0]
        yield from (f"column {place:02} of {table} is {name}" for place, name in enumerate(head.split(","), 1))


def _printed(folder):
    for call in _PRINTING:
        lines = _aureole(folder, f"{call} --jsonl").stdout.splitlines()
        yield from _shape([json.loads(line) for line in lines], f"output of {call.split()[0]} ")


def _routes(root):
    first = _get(root, "/api/v1/results", {"instrument": "SIM-001", "kind": "cross"})[1]["items"][0]
    good = _GOOD | {name: first[name] for name in ("site", *_MEASUREMENT)}
    for route, parameters in _ROUTES.items():
        query = {name: good[name] for name in parameters}
        status, body = _get(root, route, query)
        yield f"route {route} answers {status} to {' '.join(parameters)}"
        for name in parameters:
            yield f"route {route} answers {_get(root, route, query | {name: _BAD[name]})[0]} to a bad {name}"
        if route.startswith("/api/"):
            yield from _shape(body, f"body of {route} ")
            if "limit" in parameters:
                unfiltered = {name: query[name] for name in ("instrument", "limit") if name in parameters}
                yield from _shape(_get(root, route, unfiltered)[1], f"body of {route} ")
    status, body = _get(root, "/api/v1/instrument", {"instrument": "nobody"})
    yield from _shape(body, f"body of a {status} ")


def _shape(value, path):
    """Each field's path and JSON type. Where the keys are data, as in a count by reason, only the object counts."""
    if isinstance(value, list):
        for item in value:
            yield from _shape(item, f"{path}[]")
    elif isinstance(value, dict) and not path.endswith((".reasons", ".evidence", ".settings")):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _shape(item, f"{path}.{key}")
    elif value is not None:
        yield f"{path} is {type(value).__name__.replace('int', 'float')}"


def _get(root, route, query):
    try:
        reply = urlopen(f"{root}{route}?{urlencode(query)}", timeout=120)
    except HTTPError as error:
        reply = error
    with reply:
        return reply.status, json.load(reply) if route.startswith("/api/") else None


@contextmanager
def _serving(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "aureole", "run", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), urlopen(f"http://127.0.0.1:{port}/readyz"):
                    break
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


if __name__ == "__main__":
    PINNED.touch()
    with tempfile.TemporaryDirectory() as scratch:
        known = set(PINNED.read_text().splitlines()) | behaviour(Path(scratch))
    PINNED.write_text("".join(f"{line}\n" for line in sorted(known)))
