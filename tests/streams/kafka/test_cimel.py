"""An instrument's own files, dropped one by one into a watched folder, through the broker to the store."""

import json
import time
import zipfile
from pathlib import Path

import pytest

from tests.support.command import jsonl
from tests.support.deployment import await_line, contents, key_of
from tests.support.processes import eventually

pytestmark = pytest.mark.servers

LOOK_EVERY_S = 0.02


def test_a_real_week_gives_the_results_of_check_and_its_obstruction(site, data, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    with Path(site.settings).open("a") as settings:
        settings.write(f"\n[feeds]\nwatch_interval_s = {LOOK_EVERY_S}\n")
    week, folder = data / "cimel" / "Tianjin.zip", tmp_path / "Tianjin"
    folder.mkdir()
    checked = {key_of(result): result for result in jsonl("check", week)}
    with zipfile.ZipFile(week) as archive:
        files = [(Path(name).name, archive.read(name)) for name in sorted(archive.namelist())]

    with site.started("worker"):
        # The sender is restarted half way, as a site's computer is.
        for some in (files[: len(files) // 2], files[len(files) // 2 :]):
            with site.started("send", "--watch", folder) as sender:
                for name, content in some:
                    (folder / name).write_bytes(content)
                    time.sleep(2 * LOOK_EVERY_S)
                eventually(lambda last=name: is_marked(tmp_path / "state", last), "the last file to be sent")
            await_line(sender, r"Sent [\d,]+ messages")
        site.await_rest()

    stored = contents(site.database)
    assert {key_of(result): result for result in map(json.loads, stored["results"])} == checked
    assert "obstruction" in {json.loads(episode)["fault"] for episode in stored["episodes"]}
    assert len(site.records(*site.topics.inputs)) < 1.2 * len(checked)  # a tenth of the records repeat


def is_marked(state, file_name):
    return any(file_name in path.read_text() for path in state.rglob("sent-*"))
