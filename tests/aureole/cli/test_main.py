"""What holds for every command."""

import os
import subprocess
import sys
from getpass import getuser
from pathlib import Path

import pytest

from aureole.deployment.service import service_unit
from aureole.settings import load_settings
from streams.access.passwords import read_users
from streams.store.database import Store
from tests.support.command import AUREOLE, aureole
from tests.support.processes import program

pytestmark = pytest.mark.slow


def test_the_help_loads_no_heavy_library():
    done = subprocess.run([sys.executable, "-X", "importtime", *AUREOLE[1:], "--help"], capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "sqlalchemy", "kafka", "faust", "fastapi", "matplotlib"}


@pytest.mark.parametrize("code_page", ["cp1252", "gbk"])
def test_output_that_goes_to_a_file_is_utf_8_under_any_code_page(code_page, tmp_path):
    windows = {"env": os.environ | {"PYTHONIOENCODING": code_page}, "encoding": "utf-8"}
    own, printed = tmp_path / "own.toml", tmp_path / "printed.toml"
    own.write_text('[[register.sites]]\nname = "Łódź 北京"\nlatitude = 1\nlongitude = 2\n', encoding="utf-8")
    printed.write_text(aureole("settings", "--settings", own, **windows).stdout, encoding="utf-8")
    assert load_settings(printed).rules == load_settings(own).rules
    assert "Łódź 北京" in aureole("settings", "--settings", "Łódź 北京", status=2, **windows).stderr


def test_a_password_set_from_another_folder_changes_the_real_file(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "aureole.toml").write_text('access.password_file = "passwords.txt"')
    aureole("password", "anna", "--settings", "aureole.toml", input="made-up-secret", cwd=tmp_path)
    assert list(read_users(tmp_path / "passwords.txt")) == ["anna"]
    aureole("password", "anna", "--remove", "--settings", "../aureole.toml", cwd=tmp_path / "elsewhere")
    assert read_users(tmp_path / "passwords.txt") == {}
    assert not list((tmp_path / "elsewhere").iterdir())


def test_a_logbook_file_with_deep_json_is_named_by_its_line(tmp_path):
    Store(str(tmp_path / "aureole.db")).close()
    (tmp_path / "deep.jsonl").write_text('\n{"unknown":' + "[" * 100_000 + "]" * 100_000 + "}\n")
    assert (
        "deep.jsonl:2: no logbook entry" in aureole("logbook", "restore", "deep.jsonl", cwd=tmp_path, status=1).stderr
    )


@pytest.mark.servers
def test_systemd_takes_the_units_folder_and_secrets_as_they_are_meant(tmp_path):
    unit = tmp_path / "aureole.service"
    unit.write_text(service_unit([sys.executable, "50% $HOME"], getuser(), Path("/srv/100% sun")))
    verify = [program("systemd-analyze"), "verify", unit]
    done = subprocess.run(verify, env=os.environ | {"SYSTEMD_LOG_LEVEL": "debug"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "WorkingDirectory: /srv/100% sun\n" in done.stdout
    assert "EnvironmentFile: -/srv/100% sun/aureole.env\n" in done.stdout
