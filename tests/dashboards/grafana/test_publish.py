import os

import pytest

from dashboards.grafana.boards import boards
from dashboards.grafana.publish import publish
from streams.errors import AureoleError, SettingsError
from streams.settings import Settings
from tests.support.command import aureole
from tests.support.grafana import PROMETHEUS, TOKEN, mock_grafana
from tests.support.processes import free_port

BOARDS = boards(Settings())


@pytest.fixture
def grafana():
    with mock_grafana() as state:
        yield state


def outcomes(grafana, datasource=None):
    return [one.outcome for one in publish(BOARDS, grafana.url, TOKEN, datasource)]


def failure(url, token=TOKEN, datasource=None, kind=AureoleError):
    with pytest.raises(kind) as caught:
        list(publish(BOARDS, url, token, datasource))
    assert token not in str(caught.value)
    return str(caught.value)


def test_a_repeat_changes_nothing_and_an_edit_is_undone(grafana):
    assert outcomes(grafana) == ["created"] * 3
    assert outcomes(grafana) == ["unchanged"] * 3
    grafana.boards["aureole-network"]["panels"].pop()
    grafana.folders["aureole"]["parentUid"] = "elsewhere"
    assert outcomes(grafana) == ["updated", "unchanged", "unchanged"]
    assert [board["version"] for board in grafana.boards.values()] == [2, 1, 1]


def test_the_data_source_is_chosen_or_asked_for(grafana):
    grafana.sources.append(PROMETHEUS | {"name": "Other", "uid": "p2"})
    assert "'Main', 'Other'" in failure(grafana.url)
    assert "no Prometheus data source 'Logs'" in failure(grafana.url, datasource="Logs")
    outcomes(grafana, "Other")
    assert {board["templating"]["list"][0]["current"]["value"] for board in grafana.boards.values()} == {"p2"}


def test_with_no_data_source_nothing_is_written(grafana):
    grafana.sources.remove(PROMETHEUS)
    assert "no Prometheus data source" in failure(grafana.url)
    assert not grafana.folders


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ((403, {"message": "Permission denied"}), "must read data sources"),
        ((404, "not here"), "check the address"),
        ((500, {"message": f"choked on {TOKEN}"}), "answered 500 choked on ***"),
        ((502, "<html>a message from the proxy</html>"), "does not answer as Grafana"),
        ((200, "<html>Log in</html>"), "does not answer as Grafana"),
        ((200, {"some": "other API"}), "does not answer as Grafana"),
    ],
)
def test_odd_answers_are_explained(grafana, reply, said):
    grafana.fixed = reply
    assert said in failure(grafana.url)


def test_refusals_and_wrong_addresses(grafana):
    assert "refused the token" in failure(grafana.url, token="expired_one")
    assert "one word" in failure(grafana.url, token="two\nlines", kind=SettingsError)
    assert "cannot reach Grafana" in failure(f"http://127.0.0.1:{free_port()}")
    assert "TLS" in failure(grafana.url.replace("http", "https"))
    for url in (grafana.url.replace("//", "//admin:hunter2@"), "127.0.0.1", "http://127.0.0.1:hunter2"):
        assert "hunter2" not in failure(url, kind=SettingsError)


@pytest.mark.slow
def test_the_command_takes_its_token_from_the_environment_or_a_file(grafana, tmp_path):
    call = ["dashboards", "publish", "--url", grafana.url]
    assert "AUREOLE_GRAFANA_TOKEN" in aureole(*call, status=2).stderr
    assert TOKEN not in aureole(*call, "--token-file", TOKEN, status=2).stderr
    first = aureole(*call, env=os.environ | {"AUREOLE_GRAFANA_TOKEN": TOKEN})
    assert first.stdout.splitlines()[0].split() == ["created", grafana.url + "d/aureole-network"]
    (tmp_path / "token").write_text(f"\ufeff{TOKEN}\r\n", encoding="utf-8")
    second = aureole(*call, "--token-file", tmp_path / "token")
    assert second.stdout.count("unchanged") == 3
    assert TOKEN not in first.stdout + first.stderr + second.stdout + second.stderr
