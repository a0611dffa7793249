import json
import re
import shutil
import subprocess
from itertools import combinations, product
from pathlib import Path

import pytest

from dashboards.grafana.boards import boards
from streams.settings import Settings
from tests.support.processes import TOOLS, program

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
