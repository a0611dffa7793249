"""A mock of the few routes of Grafana's HTTP API that publishing uses."""

import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from types import SimpleNamespace

from tests.support.prometheus import http_server

TOKEN = "glsa_made_up_for_this_test"
PROMETHEUS = {"name": "Main", "uid": "p1", "type": "prometheus", "isDefault": False}


def _answer(state, route, body):
    if route == "GET /datasources":
        return 200, state.sources
    if route == "GET /folders":
        return 200, [folder for folder in state.folders.values() if "parentUid" not in folder]
    if route == "POST /folders":
        return (412, {"message": "exists"}) if state.folders.setdefault(body["uid"], body) is not body else (200, body)
    if route == "POST /dashboards/db" and body["folderUid"] in state.folders:
        old = state.boards.get(body["dashboard"]["uid"], {"version": 0})
        if old["version"] and not body.get("overwrite"):
            return 412, {"message": "version-mismatch"}
        state.boards[body["dashboard"]["uid"]] = body["dashboard"] | {"id": 1, "version": old["version"] + 1}
        return 200, {"status": "success"}
    stored = state.boards.get(route.removeprefix("GET /dashboards/uid/"))
    return (200, {"dashboard": stored}) if stored else (404, {"message": "Not found"})


@contextmanager
def mock_grafana():
    state = SimpleNamespace(sources=[{"name": "Logs", "type": "loki"}, PROMETHEUS], folders={}, boards={}, fixed=None)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
            status, reply = state.fixed or (
                _answer(state, f"{self.command} {self.path.removeprefix('/grafana/api')}", body)
                if self.headers["Authorization"] == f"Bearer {TOKEN}"
                else (401, {"message": "Invalid API key"})
            )
            self.send_response(status)
            self.end_headers()
            self.wfile.write((reply if isinstance(reply, str) else json.dumps(reply)).encode())

        def do_POST(self):
            self.do_GET()

    with http_server(Handler) as address:
        state.url = address + "/grafana/"
        yield state
