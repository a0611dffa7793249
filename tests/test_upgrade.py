"""What a user of a release has is upgraded by the steps in docs/upgrading.md."""

import json
import os
import re
import shlex
from functools import reduce
from operator import getitem

import pytest
import tomlkit

from aureole.settings import load_settings
from streams.errors import SettingsError
from tests.support.command import AUREOLE, ROOT, aureole, jsonl
from tests.support.deployment import Deployment, contents
from tests.support.processes import eventually, running
from tests.support.release import RELEASES, unpack_release

pytestmark = pytest.mark.servers

NOTE = "Tightened the strap"


@pytest.fixture(params=RELEASES)
def released(request, tmp_path):
    """The options under which a subprocess runs that release."""
    options = unpack_release(request.param, tmp_path)
    return options or (pytest.fail if os.environ.get("CI") else pytest.skip)("the history lacks the release")


def manuals_commands():
    """The `aureole` commands under the manual's steps, by their first word."""
    calls = re.findall(r"^ *\$ aureole (.*)", (ROOT / "docs/upgrading.md").read_text(), re.MULTILINE)
    return {words[0]: words for words in map(shlex.split, calls)}


def write_released_settings(site, released):
    """With every setting of the release spelt out, so that none can have been dropped without a word."""
    kafka, limit = site.kafka, '\n[instruments."SIM-002".health]\nrecovery_readings = 4\n'
    own = f'[kafka]\nbrokers = "{kafka.brokers}"\nprefix = "{kafka.prefix}"\ngroup = "{kafka.group}"\npartitions = 2\n'
    site.settings.write_text(f"{own}[store]\ndatabase = {json.dumps(site.database)}\n")
    template = site.aureole("settings", **released).stdout
    site.settings.write_text(re.sub(r"^# ", "", template, flags=re.MULTILINE) + limit)


def delete_removed_keys(site):
    """Each is refused with its step, which the changelog has too."""
    changelog = (ROOT / "CHANGELOG.md").read_text()
    while True:
        try:
            return load_settings(site.settings)
        except SettingsError as error:
            refusal = str(error)
        key = re.search(r"settings.toml: ([\w.]+): ", refusal)[1]
        assert (f"`{key}`" in changelog, "no such setting" in refusal) == (True, False), refusal
        settings = tomlkit.parse(site.settings.read_text())
        *tables, name = key.split(".")
        del reduce(getitem, tables, settings)[name]
        site.settings.write_text(tomlkit.dumps(settings))


def test_settings_database_topics_and_deployment_folder_are_upgraded(broker, released, tmp_path):
    site = Deployment(broker.settings(), tmp_path / "aureole.db", tmp_path)
    write_released_settings(site, released)
    site.aureole("deploy", "deployment", **released)
    receivers = tmp_path / "deployment/alertmanager/alertmanager.yml"
    receivers.write_text(edited := receivers.read_text() + "# our own receivers\n")
    aureole("simulate", "--instruments=3", "--days=12", "--output=all.jsonl", **released)
    lines = (tmp_path / "all.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "before.jsonl").write_text("".join(lines[:-100]))
    (tmp_path / "waiting.jsonl").write_text("".join(lines[-100:]))

    site.aureole("send", "before.jsonl", **released)
    with running([*AUREOLE, "worker", "--settings", site.settings], tmp_path / "released.log", **released):
        eventually(lambda: site.lag() == 0, "the released worker to catch up", 300)
    site.aureole("run", "before.jsonl", "--once", **released)  # finishes the diagnosis
    site.aureole("maintenance", "SIM-001", "--note", NOTE, "--at=2025-03-01", **released)
    faults_before = jsonl("faults", "--database", site.database, **released)
    site.aureole("send", "waiting.jsonl", **released)

    steps = manuals_commands()
    assert list(steps) == ["migrate", "worker", "doctor", "deploy"]
    delete_removed_keys(site)
    site.aureole(*steps["migrate"], cwd=tmp_path)
    migrated = jsonl("faults", "--database", site.database)
    assert [(one["fault"], one["raised_at"], one["cleared_at"], one["evidence"]) for one in migrated] == [
        (one["fault"], one["raised_at"], one["cleared_at"], one["evidence"]) for one in faults_before
    ]
    assert migrated
    with site.started(*steps["worker"], cwd=tmp_path):
        site.await_rest()
        for step in ("doctor", "deploy"):
            site.aureole(*steps[step], cwd=tmp_path)
    stored = contents(site.database)["results"]
    assert sorted(json.dumps(one, sort_keys=True) for one in site.published(site.topics.results).values()) == sorted(
        json.dumps(json.loads(one), sort_keys=True) for one in stored
    )

    aureole("run", "all.jsonl", "--once", "--settings", site.settings, "--database=fresh.db", cwd=tmp_path)
    assert contents(site.database) == contents(tmp_path / "fresh.db")
    assert NOTE in site.aureole("logbook", "list").stdout
    assert receivers.read_text() == edited
    assert "AureoleLightLoss" in (tmp_path / "deployment/prometheus/rules.yml").read_text()
