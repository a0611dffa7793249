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
from streams.metrics import names
from streams.settings import Settings
from tests.support.command import ROOT
from tests.support.processes import eventually, free_port, program, running
from tests.support.prometheus import ask, instant

pytestmark = pytest.mark.servers

PORTS = ("PAGE_PORT", "PROMETHEUS_PORT", "ALERTMANAGER_PORT", "KAFKA_PORT", "KAFKA_CONTROLLER_PORT")
GRAFANAS_VARIABLES = {"$__interval": "1m", "$__rate_interval": "2m", "$__range": "30d"}


@contextmanager
def stack(folder, **chosen):
    for name in ("java", "prometheus", "prometheus-alertmanager"):
        program(name)
    ports = {name: str(free_port()) for name in PORTS} | chosen
    own = {"STACK_DATA": str(folder / "state"), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    with running([ROOT / "deploy/stack.sh"], folder / "log", env=os.environ | ports | own) as process:
        yield process, {name: f"127.0.0.1:{port}" for name, port in ports.items()}


def await_start(process, folder):
    def started():
        assert process.poll() is None, (folder / "log").read_text()
        return "Running" in (folder / "log").read_text()

    eventually(started, "the stack", seconds=300)


def assert_clean_end(process, folder):
    assert process.wait(120) == 0
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    logs = "".join(path.read_text() for path in [folder / "log", *folder.glob("state/*.log")])
    assert "Traceback" not in logs
    assert "was killed" not in logs


def queries_without_data(address):
    """A query on one instrument must have data for some of the demo's: not all have had a fault or a visit."""
    empty, instruments = [], ask(address, "label/instrument/values")
    for board in boards(Settings()):
        targets = [target for panel in board["panels"] for target in panel["targets"]]
        for target in targets + board["annotations"].get("list", []):
            exprs = dict.fromkeys(target["expr"].replace("$instrument", name) for name in instruments)
            if not any(has_data(address, expr, target.get("instant")) for expr in exprs):
                empty.append(target["expr"])
    return empty


def has_data(address, expr, is_instant):
    for name, value in GRAFANAS_VARIABLES.items():
        expr = expr.replace(name, value)
    if is_instant:
        return any(one["value"][1] != "NaN" for one in instant(address, expr))
    found = ask(address, "query_range", query=expr, start=time.time() - 600, end=time.time(), step=60)["result"]
    return any(value != "NaN" for one in found for _, value in one["values"])


def test_the_demo_fills_every_panel_and_ctrl_c_stops_it_all(tmp_path):
    with stack(tmp_path) as (process, addresses):
        await_start(process, tmp_path)
        prometheus = addresses["PROMETHEUS_PORT"]
        alerted = 'ALERTS{alertname="AureoleRobot", instrument="SIM-002"}'
        eventually(lambda: instant(prometheus, alerted), "an alert on the demo's robot", seconds=300)
        eventually(lambda: instant(prometheus, f"{names.TIME_TO_LIMIT}"), "the demo's creep", seconds=300)
        deadline = time.monotonic() + 300
        while (empty := queries_without_data(prometheus)) and time.monotonic() < deadline:
            time.sleep(10)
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
        assert_clean_end(process, tmp_path)


def test_sigterm_stops_it_all(tmp_path):
    with stack(tmp_path) as (process, _):
        await_start(process, tmp_path)
        process.terminate()
        assert_clean_end(process, tmp_path)


def test_a_taken_port_is_named(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        stack(tmp_path, PROMETHEUS_PORT=str(taken.getsockname()[1])) as (process, _),
    ):
        assert process.wait(60) == 1
    assert "set PROMETHEUS_PORT" in (tmp_path / "log").read_text()
