import json
import re
import shutil
import subprocess
import time
from http.server import BaseHTTPRequestHandler
from itertools import combinations, product
from pathlib import Path

import pytest
from msgspec.structs import replace

from dashboards.grafana.boards import boards
from processors.health.quantities import QUANTITIES
from streams.metrics.exposition import Exposition
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store.database import Store
from tests.streams.logbook.story import OFF_THE_SUN, REPAIRED_DAY, SOUND, Story, crosses
from tests.support.monitoring import START
from tests.support.processes import TOOLS, eventually, program
from tests.support.prometheus import drawn, http_server, instant, prometheus, queries_of

BOARDS = boards(Settings())


def schema_errors(dashboards, folder):
    modules = TOOLS / "grafana-schema/node_modules"
    compiler = program("tsc", modules / ".bin")
    (folder / "node_modules").symlink_to(modules)
    shutil.copy(Path(__file__).with_name("schema.ts"), folder)
    lines = [f"const board{n}: Json<Dashboard> = {json.dumps(one, indent=1)};" for n, one in enumerate(dashboards)]
    (folder / "boards.ts").write_text("\n".join(['import { Dashboard, Json } from "./schema";', *lines]))
    flags = ["--noEmit", "--strict", "--skipLibCheck", "--target", "es2020", "--moduleResolution", "node"]
    done = subprocess.run([compiler, *flags, "boards.ts"], cwd=folder, capture_output=True, text=True)
    return done.returncode and done.stdout + done.stderr


@pytest.mark.servers
def test_the_json_fits_grafanas_schema(tmp_path):
    assert not schema_errors(BOARDS, tmp_path)


@pytest.mark.servers
def test_the_schema_refuses_a_wrong_value_and_a_wrong_key(tmp_path):
    text = json.dumps(BOARDS[2])
    spoiled = [text.replace('"mode": "multi"', '"mode": "many"'), text.replace('"unit"', '"unti"')]
    errors = schema_errors([json.loads(one) for one in spoiled], tmp_path)
    assert "many" in errors
    assert "unti" in errors


@pytest.mark.servers
def test_a_name_with_quotes_has_a_dashboard_and_no_column_of_a_table_is_empty(tmp_path):
    name = 'O\'Brien\\s "roof" (2)'
    with Store(str(tmp_path / "a.db")) as store:
        story = Story(store)
        story.feed([replace(one, instrument=name) for one in crosses(OFF_THE_SUN, 0, REPAIRED_DAY)])
        story.feed(simulate([Station(name, OFF_THE_SUN.site)], START, REPAIRED_DAY, seed=1, kinds=["direct_sun"]))
        story.live_through(REPAIRED_DAY, SOUND)
        text = Exposition(store, Settings()).render()

    class Metrics(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(text)

    network, instrument, _ = BOARDS
    with http_server(Metrics) as url, prometheus(tmp_path, target=url.removeprefix("http://")) as address:
        eventually(lambda: instant(address, "aureole_database_up"), "a scrape")
        now_s = time.time() + 1
        shown = [query for query in queries_of(instrument) if drawn(address, query, name, now_s - 600, now_s, 60)]
        assert any('quantity="total_error_deg"' in query["expr"] for query in shown)
        calibration, _, faults, *_ = instrument["panels"]
        assert all(query in shown for query in (*calibration["targets"], *faults["targets"]))
        assert len(instant(address, "aureole_laboratory_due")) == 1
        tables = {panel["title"]: panel["targets"] for panel in network["panels"] if "transformations" in panel}
        answers = {title: [instant(address, one["expr"]) for one in targets] for title, targets in tables.items()}
    for columns in answers.values():
        rows = [sorted(str(one["metric"]) for one in column) for column in columns]
        assert rows[0]
        assert all(labels == rows[0] for labels in rows)
    places = {one["metric"]["instrument"]: one["value"][1] for one in answers["Instruments, worst first"][0]}
    assert places == {name: "1", "102": "2"}


def test_each_quantity_has_a_panel():
    titles = {panel["title"] for panel in BOARDS[1]["panels"] if panel["type"] == "timeseries"}
    assert titles > {quantity.title for quantity in QUANTITIES.values()}


def test_the_map_needs_no_key():
    (sites,) = [panel for panel in BOARDS[0]["panels"] if panel["type"] == "geomap"]
    assert sites["options"]["basemap"]["type"] == "osm-standard"


def test_the_dashboards_link_to_each_other():
    for board in BOARDS:
        assert any(link["type"] == "dashboards" and link["tags"] == board["tags"] for link in board["links"])
    assert set(re.findall(r"/d/([\w-]+)", json.dumps(BOARDS))) == {BOARDS[1]["uid"]}


@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board["uid"])
def test_panels_lie_side_by_side_on_the_grid(board):
    places = [panel["gridPos"] for panel in board["panels"]]
    cells = [set(product(range(p["x"], p["x"] + p["w"]), range(p["y"], p["y"] + p["h"]))) for p in places]
    assert all(place["x"] + place["w"] <= 24 for place in places)
    assert not any(one & other for one, other in combinations(cells, 2))
