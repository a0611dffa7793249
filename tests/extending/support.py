"""A copy of the product with something added, as the recipes in docs/architecture.md add it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.command import ROOT, aureole

PACKAGES = ("aureole", "dashboards", "processors", "streams", "deploy")


class Extended:
    def __init__(self, folder):
        self.folder = folder
        self.environment = os.environ | {"PYTHONPATH": str(folder)}

    def aureole(self, *words, **options):
        return aureole(*words, cwd=self.folder, env=self.environment, **options)

    def jsonl(self, *words, **options):
        return [json.loads(line) for line in self.aureole(*words, "--jsonl", **options).stdout.splitlines()]

    def python(self, code, *arguments):
        command = [sys.executable, "-c", code, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def pages(self, database, *addresses):
        """The text of each address of the page on a database. Each must answer 200."""
        return json.loads(self.python(_FETCH, database, *addresses))


_FETCH = """
import json, sys
from fastapi.testclient import TestClient
from dashboards.page.app import create_app
from streams.settings import Settings
from streams.store.database import Store

with Store(sys.argv[1]) as store:
    client = TestClient(create_app(store, Settings()), base_url="http://127.0.0.1")
    print(json.dumps([client.get(address).raise_for_status().text for address in sys.argv[2:]]))
"""


def extended(tmp_path, modules, lines):
    """`modules` maps a new module's path to the file that holds it.

    `lines` maps the path of a list's module to the import, a line that the list has, and the line to add after it.
    """
    folder = tmp_path / "extended"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package)
    for path, source in modules.items():
        (folder / path).parent.mkdir(exist_ok=True)
        shutil.copy(Path(source), folder / path)
    for path, (statement, after, entry) in lines.items():
        text = (folder / path).read_text()
        assert text.count(after) == 1, f"{path} must hold {after!r} once"
        text = text.replace(after, f"{after}\n    {entry}").replace("\nfrom ", f"\n{statement}\nfrom ", 1)
        (folder / path).write_text(text)
    return Extended(folder)
