"""The product works for someone who has no checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
import zipfile
from pathlib import Path

import pytest

from tests.support.command import ROOT
from tests.support.grafana import TOKEN, mock_grafana
from tests.support.kafka import settings_file
from tests.support.processes import eventually, free_port, running

pytestmark = pytest.mark.slow


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they stand, committed or not."""
    folder = tmp_path_factory.mktemp("source") / "aureole"
    shutil.copytree(ROOT, folder, ignore=lambda _, names: [n for n in names if n[0] == "." and "ignore" not in n])
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        call(*git, *words)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built from the source archive, so that this is known to be whole too."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, source)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """The command, in an environment that holds only what the package asks for."""
    home = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", home)
    call(home / "bin/pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt", wheel, cwd=home)
    yield home / "bin/aureole"
    shutil.rmtree(home)


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)


def fetch(url):
    with urllib.request.urlopen(url, timeout=60) as reply:
        return reply.read().decode()


def test_the_wheel_carries_every_file_of_the_packages_and_the_deployment(source, wheel):
    kept = call("git", "-C", source, "ls-files", "aureole", "dashboards", "processors", "streams", "deploy").split()
    carried = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert carried == {re.sub("^deploy/", "aureole/_deploy/", name) for name in [*kept, "deploy/constraints.txt"]}


def test_a_git_url_installs_the_same_files_as_the_wheel(source, wheel, tmp_path):
    call(sys.executable, "-m", "pip", "install", "--no-compile", "--no-deps", "--target=site", f"git+{source.as_uri()}")
    with zipfile.ZipFile(wheel) as archive:
        carried = {name: archive.read(name) for name in archive.namelist() if ".dist-info/" not in name}
    assert {name: (tmp_path / "site" / name).read_bytes() for name in carried} == carried != {}


def test_files_are_checked_by_the_command_and_the_api(installed, tmp_path):
    call(installed, "simulate", "--instruments=1", "--days=1", "--output=day.jsonl")
    results = [json.loads(line) for line in call(installed, "check", "day.jsonl", "--jsonl", "--retrieve").splitlines()]
    assert len(results) == len((tmp_path / "day.jsonl").read_text().splitlines())
    assert any((result.get("retrieval") or {}).get("converged") for result in results)
    frame = "import aureole; print(len(aureole.to_dataframe(aureole.check(aureole.read('day.jsonl')))))"
    assert int(call(installed.with_name("python"), "-c", frame)) == len(results)


def test_the_demo_serves_its_page_with_all_that_it_links(installed, tmp_path):
    port = free_port()
    root = f"http://127.0.0.1:{port}/"
    with running([installed, "run", "--demo", "--port", port], tmp_path / "log"):
        page = eventually(lambda: "SIM-001" in (text := fetch(root)) and text, "the demo's network")
        page += fetch(root + "instrument?instrument=SIM-001")
        assets = set(re.findall(r'"(?:\./)?(static/[^"]+)"', page))
        assert {".css", ".js"} <= {Path(asset.partition("?")[0]).suffix for asset in assets}
        assert all(fetch(root + asset) for asset in assets)
        assert "quadrant" in fetch(root + "runbooks")


@pytest.mark.servers
def test_a_worker_stores_what_is_sent(installed, broker, tmp_path):
    flags = ["--settings", settings_file(tmp_path / "aureole.toml", broker.settings())]
    call(installed, "simulate", "--instruments=1", "--days=1", "--output=day.jsonl")
    call(installed, "send", "day.jsonl", *flags)
    expected = len((tmp_path / "day.jsonl").read_text().splitlines())
    port = free_port()
    with (
        running([installed, "worker", *flags], tmp_path / "worker.log"),
        running([installed, "serve", "--port", port, *flags], tmp_path / "serve.log"),
    ):
        counted = f"aureole_stored_total {expected}.0"
        assert eventually(lambda: counted in fetch(f"http://127.0.0.1:{port}/metrics"), "every result")


def test_dashboards_are_published_and_the_deployment_written(installed, tmp_path):
    with mock_grafana() as grafana:
        call(
            installed, "dashboards", "publish", "--url", grafana.url, env=os.environ | {"AUREOLE_GRAFANA_TOKEN": TOKEN}
        )
    call(installed, "deploy", "site")
    assert set(grafana.boards) == {path.stem for path in (tmp_path / "site/grafana/dashboards").iterdir()}
    assert (tmp_path / "site/prometheus/rules.yml").read_bytes() == (ROOT / "deploy/prometheus/rules.yml").read_bytes()
