"""No Docker engine runs here: these check the compose file and how it fits the files around it."""

import os
import subprocess
from pathlib import PurePosixPath

import pytest
import yaml

from tests.support.command import ROOT, aureole
from tests.support.processes import program
from tests.support.prometheus import shipped

PASSWORDS = {"POSTGRES_PASSWORD": "p@ss/word", "GRAFANA_PASSWORD": "other"}
SERVICES = shipped("compose.yaml")["services"]


def config(folder=ROOT / "deploy", **passwords):
    command = [program("docker-compose"), "--profile", "tools", "config"]
    environment = {"PATH": os.defpath, **passwords}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.servers
def test_compose_accepts_the_file():
    done = config(**PASSWORDS)
    assert done.returncode == 0, done.stderr
    services = yaml.safe_load(done.stdout)["services"]
    assert services.keys() == SERVICES.keys()
    assert services["worker"]["environment"]["PGPASSWORD"] == services["postgres"]["environment"]["POSTGRES_PASSWORD"]


@pytest.mark.servers
def test_the_secrets_and_the_files_beside_the_settings_reach_the_page(tmp_path):
    (tmp_path / "aureole.toml").write_text('notices.chats = [{ name = "ops", url_variable = "OPS_URL" }]')
    (tmp_path / ".env").write_text("OPS_URL=json://127.0.0.1/made-up\nAUREOLE_MAIL_PASSWORD=made-up\n")
    aureole("deploy", tmp_path)
    serve = yaml.safe_load(config(tmp_path, **PASSWORDS).stdout)["services"]["serve"]
    assert serve["environment"]["OPS_URL"] == "json://127.0.0.1/made-up"
    assert serve["environment"]["AUREOLE_MAIL_PASSWORD"] == "made-up"
    (mount,) = serve["volumes"]
    source, target = mount.split(":")[:2] if isinstance(mount, str) else (mount["source"], mount["target"])
    assert (source, f"{target}/aureole.toml") == (str(tmp_path), serve["environment"]["AUREOLE_SETTINGS"])


@pytest.mark.servers
@pytest.mark.parametrize("empty", PASSWORDS)
def test_there_is_no_default_password(empty):
    done = config(**PASSWORDS | {empty: ""})
    assert done.returncode
    assert "choose a password" in done.stderr


def test_ports_are_published_on_loopback_alone():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_mounts_and_addresses_lead_somewhere():
    mounts = dict(one.split(":")[1::-1] for service in SERVICES.values() for one in service["volumes"])
    assert all((ROOT / "deploy" / source).exists() for source in mounts.values() if source.startswith("."))
    dashboards = shipped("grafana/provider.yml")["providers"][0]["options"]["path"]
    home = PurePosixPath(SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert (ROOT / "deploy" / mounts[dashboards] / home.relative_to(dashboards)).is_file()

    scraping = shipped("prometheus/prometheus.yml")
    jobs = [*scraping["scrape_configs"], *scraping["alerting"]["alertmanagers"]]
    addresses = [job["static_configs"][0]["targets"][0] for job in jobs]
    addresses.append(shipped("grafana/datasource.yml")["datasources"][0]["url"].removeprefix("http://"))
    assert set(addresses) <= {
        f"{name}:{p.split(':')[2]}" for name, one in SERVICES.items() for p in one.get("ports", [])
    }
    assert "--storage.tsdb.retention.time=100y" in SERVICES["prometheus"]["command"]
