"""`make stack`, and every panel's query on its Prometheus."""

import os
import signal
import socket
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests

from dashboards.grafana.boards import boards
from streams.settings import Settings
from tests.support.command import ROOT, aureole
from tests.support.processes import TOOLS, eventually, free_port, program, running
from tests.support.prometheus import ask, drawn, instant, queries_of

pytestmark = pytest.mark.servers

PORTS = ("PAGE_PORT", "PROMETHEUS_PORT", "ALERTMANAGER_PORT", "KAFKA_PORT", "KAFKA_CONTROLLER_PORT")
MAKE_STACK = ["make", "--directory", ROOT, "--assume-old=.venv/installed", "stack"]


@contextmanager
def stack(command, folder, **chosen):
    for name in ("java", "prometheus", "prometheus-alertmanager"):
        program(name)
    ports = {name: str(free_port()) for name in PORTS} | chosen
    own = {"STACK_DATA": str(folder / "state"), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment = os.environ | ports | own | {"AUREOLE_TOOLS": str(TOOLS)}
    with running(command, folder / "log", env=environment) as process:
        yield process, {name: f"127.0.0.1:{port}" for name, port in ports.items()}


def await_start(process, folder):
    def started():
        assert process.poll() is None, (folder / "log").read_text()
        return "Running" in (folder / "log").read_text()

    eventually(started, "the stack", seconds=300)


def living_in_group(group):
    """An orphan that has ended stays listed until the system reaps it."""
    rows = [path.read_text().rpartition(")")[2].split() for path in Path("/proc").glob("[0-9]*/stat")]
    return [row for row in rows if row[2] == str(group) and row[0] != "Z"]


def assert_clean_end(process, folder, status):
    assert process.wait(200) == status
    # Python's own resource tracker ends just after the worker.
    eventually(lambda: not living_in_group(process.pid), "every process to end", seconds=20)
    logs = "".join(path.read_text() for path in [folder / "log", *folder.glob("state/*.log")])
    assert "Traceback" not in logs
    assert "was killed" not in logs


def queries_without_data(address):
    """A query on one instrument must have data for some of the demo's: not all have had a fault or a visit."""
    instruments, now_s = ask(address, "label/instrument/values"), time.time()
    return [
        query["expr"]
        for board in boards(Settings())
        for query in queries_of(board)
        if not any(drawn(address, query, name, now_s - 600, now_s, 60) for name in instruments)
    ]


def test_the_demo_fills_every_panel_and_ctrl_c_stops_it_all(tmp_path):
    with stack(MAKE_STACK, tmp_path) as (process, addresses):
        await_start(process, tmp_path)
        prometheus = addresses["PROMETHEUS_PORT"]
        eventually(lambda: instant(prometheus, 'ALERTS{alertname="AureoleRobot"}'), "the demo's robot", seconds=600)
        deadline = time.monotonic() + 200
        while (empty := queries_without_data(prometheus)) and time.monotonic() < deadline:
            time.sleep(5)
        assert empty == []

        (router,) = ask(prometheus, "alertmanagers")["activeAlertmanagers"]
        assert addresses["ALERTMANAGER_PORT"] in router["url"]
        status = requests.get(f"http://{addresses['ALERTMANAGER_PORT']}/api/v2/status", timeout=30).json()
        assert status["cluster"]["status"] == "disabled"
        assert ask(prometheus, "status/flags")["storage.tsdb.retention.time"] == "100y"
        rules = ask(prometheus, "rules")["groups"][0]["rules"]
        assert {rule["health"] for rule in rules} == {"ok"}
        assert addresses["PAGE_PORT"] in rules[0]["annotations"]["runbook_url"]

        os.killpg(process.pid, signal.SIGINT)
        assert_clean_end(process, tmp_path, -signal.SIGINT)  # as make always ends on Ctrl-C


def test_it_starts_from_written_out_files_and_sigterm_stops_it_all(tmp_path):
    aureole("deploy", tmp_path / "site")
    with stack([tmp_path / "site/stack.sh"], tmp_path) as (process, _):
        await_start(process, tmp_path)
        process.terminate()
        assert_clean_end(process, tmp_path, 0)


def test_a_taken_port_is_named(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        stack([ROOT / "deploy/stack.sh"], tmp_path, PROMETHEUS_PORT=str(taken.getsockname()[1])) as (process, _),
    ):
        assert process.wait(60) == 1
    assert "set PROMETHEUS_PORT" in (tmp_path / "log").read_text()
