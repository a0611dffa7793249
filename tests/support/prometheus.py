"""A real Prometheus and Alertmanager of the tests' own, and a webhook that hears them, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import requests
import yaml

from tests.support.command import ROOT
from tests.support.processes import eventually, free_port, program, running


def shipped(name):
    return yaml.safe_load((ROOT / "deploy" / name).read_text(encoding="utf-8"))


def ask(address, route, **parameters):
    answer = requests.get(f"http://{address}/api/v1/{route}", parameters, timeout=60).json()
    assert answer["status"] == "success", (answer, parameters)
    return answer["data"]


def instant(address, expr, **parameters):
    return ask(address, "query", query=expr, **parameters)["result"]


def queries_of(board):
    marks = board["annotations"].get("list", [])
    return [target for panel in board["panels"] for target in panel.get("targets", [])] + marks


def drawn(address, query, instrument, since_s, until_s, step_s):
    """The values that a panel's query gives, with its variables filled in as Grafana would."""
    expr = query["expr"].replace("${instrument:raw}", instrument)
    for name, seconds in {"interval": step_s, "rate_interval": 2 * step_s, "range": until_s - since_s}.items():
        expr = expr.replace(f"$__{name}", f"{round(seconds)}s")
    if query.get("instant"):
        samples = [one["value"] for one in instant(address, expr, time=until_s)]
    else:
        found = ask(address, "query_range", query=expr, start=since_s, end=until_s, step=step_s)["result"]
        samples = [sample for one in found for sample in one["values"]]
    return [float(value) for _, value in samples if value != "NaN"]


@contextmanager
def prometheus(folder, *flags, target=None, alertmanager=None):
    """The shipped configuration with other addresses and short waits. Its data are in `folder / "data"`."""
    config, rules = shipped("prometheus/prometheus.yml"), shipped("prometheus/rules.yml")
    config["global"] = {"scrape_interval": "2s", "scrape_timeout": "2s", "evaluation_interval": "1s"}
    config["scrape_configs"][0]["static_configs"] = [{"targets": [target] if target else []}]
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [alertmanager] if alertmanager else []}]
    for rule in rules["groups"][0]["rules"]:
        rule["for"] = "2s" if rule["labels"]["scope"] == "instrument" else "2m"
    (folder / "prometheus.yml").write_text(yaml.dump(config))
    (folder / "rules.yml").write_text(yaml.dump(rules))
    own = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
    with _server([program("prometheus"), *own, "--storage.tsdb.retention.time=100y", *flags], folder) as address:
        yield address


@contextmanager
def alertmanager(folder):
    """The shipped routing with short waits. Yields its address, and the list of notifications that it has sent."""
    heard = []

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with http_server(Webhook) as hook:
        config = shipped("alertmanager/alertmanager.yml")
        config["route"] |= {"group_wait": "1s", "group_interval": "1s"}
        config["receivers"][0]["webhook_configs"] = [{"url": hook, "send_resolved": True}]
        (folder / "alertmanager.yml").write_text(yaml.dump(config))
        own = [f"--config.file={folder}/alertmanager.yml", f"--storage.path={folder}/alerts"]
        with _server([program("prometheus-alertmanager"), *own, "--cluster.listen-address="], folder) as address:
            yield address, heard


def told(heard, status):
    """The latest notice of each alert that was sent with `status`, by its name and instrument."""
    alerts = (alert for notification in list(heard) for alert in notification["alerts"] if alert["status"] == status)
    return {(alert["labels"]["alertname"], alert["labels"].get("instrument")): alert for alert in alerts}


@contextmanager
def http_server(handler):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def _server(command, folder):
    address, log = f"127.0.0.1:{free_port()}", folder / "servers.log"

    def ready():
        assert process.poll() is None, log.read_text()
        return requests.get(f"http://{address}/-/ready", timeout=10).ok

    with running([*command, f"--web.listen-address={address}"], log) as process:
        eventually(ready, command[0])
        yield address
