import errno
import shlex
import tomllib
from datetime import date
from pathlib import Path

import pytest

from aureole.cli.register import init
from aureole.drafts import register_toml
from aureole.settings import load_settings
from processors.registering import completed
from streams.codec import decode_message, encode
from streams.errors import AureoleError, SettingsError
from streams.offline.survey import Survey
from tests.support import cimel
from tests.support.aeronet import read_chunks, read_well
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


def known(text, register):
    return completed(decode_message(text.encode(), "test").message, register)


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


PLAIN = {"latitude": 41.0, "longitude": 2.0}


@pytest.mark.parametrize(
    ("stated", "name", "latitude"),
    [
        ({"name": "Across town", "latitude": 38.1, "longitude": -4.2}, "Across town", 38.1),
        (HILL | PLAIN, 'The "Hill" 41.0N 2.0E', 41.0),
        (HILL | {"latitude": 38.2, "longitude": -4.2}, HILL["name"], 38.0),
        (HILL | {"latitude": 38.1, "longitude": 4.1}, HILL["name"], 38.0),
        (HILL | {"latitude": 12.0}, HILL["name"], 38.0),
        ({"name": "ftp"}, HILL["name"], 38.0),
    ],
    ids=["another site", "moved, in the old folder", "typed roughly", "a wrong sign", "a corrupt byte", "no place"],
)
def test_after_the_draft_a_distant_place_is_a_move_and_a_slip_is_overruled(stated, name, latitude, tmp_path):
    site = known(on(20, "1", stated), drafted([on(1, "1", HILL)], tmp_path)).site
    assert (site.name, site.latitude) == (name, latitude)


def test_one_name_at_two_distant_places_is_two_sites(tmp_path):
    lines = [on(1, "1", HILL), on(2, "1", HILL), on(1, "2", HILL | PLAIN)]
    register = drafted(lines, tmp_path)
    assert {known(text, register).site for text in lines} == {site.site for site in register.sites}
    assert len(register.sites) == 2


def test_a_place_that_is_listed_as_another_name_is_overruled(tmp_path):
    text = SITE + 'latitude = 38\nlongitude = -4\nother_names = ["A 41.0N 2.0E"]'
    assert known(on(1, "1", {"name": "A"} | PLAIN), loaded(text, tmp_path).network.register).site.latitude == 38


def test_the_register_says_which_of_two_stations_owns_their_number(tmp_path):
    register = drafted([on(1, "7", HILL)], tmp_path)
    stated = [on(2, f"7 at {site['name']}", site) for site in (HILL, COAST)]
    assert [known(text, register).instrument for text in stated] == ["7", "7 at Coast"]


def test_the_real_828_leaves_its_drafted_site(data, tmp_path):
    def first_of_828(site):
        paths = (data / "aeronet").glob(f"*{site}.zip")
        return next(one for one in read_well(*paths) if one.instrument == "828")

    register = drafted([encode(first_of_828("Sao_Paulo")).decode()], tmp_path)
    moved = first_of_828("SP-EACH")
    assert register.deployment("828", moved.time.date())
    assert completed(moved, register).site == moved.site


def test_the_drafts_calibrations_name_the_channels_as_the_reader_does():
    survey = Survey()
    survey.add(read_chunks("Lagoon/a.K7", [cimel.k7(cimel.triplet(cimel.NOON))])[0][0])
    assert "wavelength_nm = 670," in register_toml(survey, survey.register())


def test_init_on_a_full_disk_leaves_nothing_and_can_be_run_again(folder, tmp_path, monkeypatch):
    def fills_the_disk(path, text, encoding):
        if path.suffix == ".service":
            raise OSError(errno.ENOSPC, "No space left on device")
        path.write_bytes(text.encode(encoding))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", fills_the_disk)
        with pytest.raises(AureoleError, match="No space left"):
            init(folder, tmp_path / "site")
    assert list((tmp_path / "site").iterdir()) == []
    init(folder, tmp_path / "site")
    assert len(list((tmp_path / "site").iterdir())) == 2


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
