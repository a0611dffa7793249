import shlex
import subprocess
import tomllib
from datetime import date

import pytest

from aureole.drafts import register_toml, service_unit
from aureole.settings import load_settings
from streams.codec import decode_message
from streams.errors import SettingsError
from streams.offline.survey import Survey
from tests.support.command import aureole, jsonl
from tests.support.messages import line

HILL = {"name": 'The "Hill"', "latitude": 38.0, "longitude": -4.0, "elevation_m": 500}
COAST = {"name": "Coast"}


def on(day, instrument, site):
    counts = [{"wavelength_nm": 870, "signal": [900, 901, 902]}]
    return line("direct_sun", instrument=instrument, site=site, time=f"2021-03-{day:02}T12:00:00Z", channels=counts)


# Instrument 1 moves to the coast and 2 takes its place. One file has another spelling, and one a corrupt place.
NETWORK = [
    *(on(day, "1", HILL) for day in (1, 2, 3)),
    on(4, "1", HILL | {"name": "Hill"}),
    on(5, "1", HILL | {"latitude": 12.0}),
    *(on(day, "1", COAST) for day in (10, 11)),
    *(on(day, "2", HILL) for day in (8, 9)),
]
STAYS = [
    ("1", HILL["name"], date(2021, 3, 1), date(2021, 3, 5)),
    ("1", "Coast", date(2021, 3, 10), None),
    ("2", HILL["name"], date(2021, 3, 8), None),
]


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "in 100% $HOME"
    path.mkdir()
    (path / "network.jsonl").write_text("".join(NETWORK))
    return path


def loaded(text, tmp_path):
    (tmp_path / "draft.toml").write_text(text)
    return load_settings(tmp_path / "draft.toml").rules


def stays(register):
    return [(one.instrument, one.site, one.since, one.until) for one in register.deployments]


def drafted(lines, tmp_path):
    survey = Survey()
    for text in lines:
        survey.add(decode_message(text.encode(), "test").message)
    return loaded(register_toml(survey, survey.register()), tmp_path).network.register


def test_the_draft_has_each_place_once_and_every_stay(tmp_path):
    register = drafted(NETWORK, tmp_path)
    assert [(site.name, site.latitude, site.other_names) for site in register.sites] == [
        ("Coast", None, ()),
        (HILL["name"], 38.0, ("Hill",)),
    ]
    assert stays(register) == STAYS


def test_files_with_no_number_join_the_instrument_that_others_name(tmp_path):
    register = drafted([on(1, "7", COAST), on(2, "Coast", COAST), on(3, "7", COAST)], tmp_path)
    assert stays(register) == [("7", "Coast", date(2021, 3, 1), None)]


@pytest.mark.slow
def test_a_database_gives_the_same_stays(folder, tmp_path):
    aureole("run", folder, "--once", "--database", tmp_path / "aureole.db")
    draft = aureole("register", "--database", tmp_path / "aureole.db").stdout
    assert stays(loaded(draft, tmp_path).network.register) == STAYS


@pytest.mark.slow
def test_init_writes_settings_that_work_and_says_what_is_missing(folder, tmp_path):
    said = aureole("init", folder, cwd=tmp_path).stdout
    for need in ("Coast: its latitude and longitude", "Instrument 2: its calibrations", "Contacts"):
        assert need in said
    assert f"aureole run {shlex.quote(str(folder))} --watch" in said
    assert tomllib.loads((tmp_path / "aureole.toml").read_text())["store"]["database"] == str(tmp_path / "aureole.db")
    results = jsonl("check", folder, "--settings", tmp_path / "aureole.toml")
    assert {result["site"] for result in results} == {HILL["name"], "Coast"}
    assert 'in 100%% $$HOME" "--watch"' in (tmp_path / "aureole.service").read_text()
    assert "exists" in aureole("init", folder, cwd=tmp_path, status=2).stderr


@pytest.mark.servers
def test_systemd_accepts_the_service_file(tmp_path):
    from tests.support.processes import program

    (tmp_path / "aureole.service").write_text(service_unit(["/bin/true", 'a "b" \\ 5%z $c'], "nobody"))
    verify = [program("systemd-analyze"), "verify", tmp_path / "aureole.service"]
    done = subprocess.run(verify, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [text for text in done.stderr.splitlines() if "aureole.service" in text and "nobody" not in text] == []


def test_groups_lie_between_the_network_and_an_instrument(tmp_path):
    book = loaded(
        """
        [almucantar]
        max_gain_mismatch = 0.07
        [groups.worn]
        instruments = ["1", "2"]
        almucantar.profile = "aeronet"
        health.silent_after_days = 9
        [instruments."2".health]
        silent_after_days = 5
        """,
        tmp_path,
    )
    found = [(book.of(name).almucantar.profile, book.of(name).health.silent_after_days) for name in "123"]
    assert found == [("aeronet", 9), ("aeronet", 5), ("default", 3)]
    assert book.of("2").almucantar.max_gain_mismatch == 0.07


SITE = '[[register.sites]]\nname = "A"\n'
STAY = '[[register.deployments]]\ninstrument = "1"\nsite = "A"\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SITE + SITE, "2 sites have the name 'A'"),
        (SITE + "latitude = 3", r"register.sites\[0\]: give both"),
        (SITE + "latitde = 3", "did you mean latitude"),
        (STAY, "no site's `name`"),
        (SITE + STAY + STAY + "since = 2020-01-01", "overlap"),
        (SITE + STAY + "since = 2020-01-02\nuntil = 2020-01-01", "lies before"),
        ("[groups.a]\ninstruments = [1]", "groups.a.instruments"),
        ('[groups.a]\ninstruments = ["1"]\nhealth.silent = 1', "groups.a.health.silent"),
        ('[instruments."1".register]\ncontacts = []', "one register"),
    ],
)
def test_a_mistake_in_the_register_is_named(text, said, tmp_path):
    with pytest.raises(SettingsError, match=said):
        loaded(text, tmp_path)
