import re
from pathlib import Path

import pytest
from msgspec.structs import replace

from aureole.settings import load_settings, rule_flags
from aureole.settings_template import as_toml
from streams.errors import SettingsError
from streams.settings import Settings
from tests.support.command import ROOT, aureole, jsonl
from tests.support.monitoring import simulated, write_jsonl

OWN_LIMITS = """
[almucantar]
max_gain_mismatch = 0.07
[instruments."SIM-002".almucantar]
profile = "aeronet"
[[register.instruments]]
name = "SIM-002"
calibrations = [{ wavelength_nm = 440, sun_counts = 12000, measured_on = 2025-01-01 }]
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "aureole.toml").write_text(text, encoding=encoding)
        return tmp_path / "aureole.toml"

    return save


@pytest.mark.slow
def test_an_instrument_inherits_from_the_network_and_each_result_says_so(saved, tmp_path):
    scans = write_jsonl(tmp_path / "scans.jsonl", simulated(2, 1, kinds=["almucantar"]))
    results = {r["instrument"]: r for r in jsonl("check", scans, "--settings", saved(OWN_LIMITS))}
    assert results["SIM-001"]["settings"] == {"almucantar.max_gain_mismatch": 0.07}
    assert results["SIM-002"]["settings"]["almucantar.max_gain_mismatch"] == 0.07
    assert [results[name]["profile"] for name in ("SIM-001", "SIM-002")] == ["default", "aeronet"]


def test_flags_beat_the_environment_which_beats_the_file(saved, tmp_path, monkeypatch):
    monkeypatch.setenv("AUREOLE_SETTINGS", str(saved(OWN_LIMITS + '[store]\ndatabase = "file.db"')))
    assert load_settings(store={"database": None}).store.database == str(tmp_path / "file.db")
    monkeypatch.setenv("AUREOLE_DATABASE", "environment.db")
    assert load_settings().store.database == "environment.db"
    assert load_settings(store={"database": "flag.db"}).store.database == "flag.db"
    assert load_settings(**rule_flags("tomsk")).rules.of("SIM-002").almucantar.profile == "tomsk"


def test_paths_count_from_the_settings_file(saved, tmp_path, monkeypatch):
    saved("""
        store.database = "data/network.db"
        access.password_file = "passwords.txt"
        kafka.tls_ca_file = "/etc/ssl/kafka.pem"
        notices.chats = [{ name = "team", url_file = "../chat.txt" }]
    """)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    settings = load_settings("../aureole.toml")
    assert Path(settings.store.database).resolve() == tmp_path / "data/network.db"
    assert Path(settings.access.password_file).resolve() == tmp_path / "passwords.txt"
    assert Path(settings.notices.chats[0].url_file).resolve() == tmp_path.parent / "chat.txt"
    assert settings.kafka.tls_ca_file == "/etc/ssl/kafka.pem"
    assert load_settings("../aureole.toml", store={"database": "here.db"}).store.database == "here.db"


def test_a_database_in_the_current_folder_is_not_silently_left_for_an_empty_one(saved, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    Path("network.db").touch()
    with pytest.raises(SettingsError, match=r"elsewhere/network\.db is meant"):
        load_settings(saved('store.database = "network.db"'))


def test_the_flags_apply_to_rules_that_came_from_elsewhere(saved):
    flags, file = rule_flags("tomsk", retrieve=True), saved(OWN_LIMITS)
    without_file, with_file = load_settings(**flags), load_settings(file)
    assert (without_file.file, with_file.file) == (None, str(file))
    assert without_file.forced_on(with_file.rules) == load_settings(file, **flags).rules != with_file.rules


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_reads_the_same(saved, encoding):
    assert load_settings(saved(OWN_LIMITS.replace("\n", "\r\n"), encoding)) == load_settings(saved(OWN_LIMITS))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (
            "[almucantar]\nmax_gain_mismach = 1",
            "almucantar.max_gain_mismach: no such setting; did you mean max_gain_mi",
        ),
        (
            "[[instruments.7.direct_sun.calibration]]",
            "instruments.7.direct_sun.calibration: this setting was removed; mo",
        ),
        ("[almucanter]", "almucanter: no such setting; did you mean almucantar?"),
        ('[almucantar]\nprofile = "best"', "almucantar.profile: "),
        ("[almucantar]\nnoise = nan", "almucantar.noise: must be a finite number"),
        ("[almucantar]\nbin_edges_deg = [1, 2, 3, inf]", "almucantar.bin_edges_deg: must be a finite number"),
        ("[instruments.7.health]\nsilent_after_days = 0", "instruments.7.health.silent_after_days: "),
        ("[instruments.7.store]", "instruments.7.store: no such setting"),
        ("instruments = 3", "instruments: write each as a table"),
        ("health = 3", "health: "),
        ('[server]\nport = "80"', "server.port: "),
        ("[server\n", "not valid TOML"),
    ],
)
def test_a_wrong_key_or_value_is_named(saved, text, named):
    with pytest.raises(SettingsError, match=re.escape(f"aureole.toml: {named}")):
        load_settings(saved(text))


@pytest.mark.slow
def test_wrong_settings_are_a_wrong_call(tmp_path):
    assert "choose from default, smoothness" in aureole("check", "-", "--profile", "best", status=2).stderr
    assert "absent.toml: No such file" in aureole("settings", "--settings", tmp_path / "absent.toml", status=2).stderr


def test_the_printed_settings_load_back(saved):
    uncommented = re.sub(r"^# ", "", as_toml(Settings()), flags=re.MULTILINE)
    loaded = load_settings(saved(uncommented), store={"database": "aureole.db"})
    assert replace(loaded, file=None) == Settings()
    own = load_settings(saved(OWN_LIMITS))
    assert load_settings(saved(as_toml(own, "SIM-002"))).rules.network == own.rules.of("SIM-002")


def test_the_printed_settings_hold_no_password(monkeypatch):
    monkeypatch.setenv("AUREOLE_DATABASE", "postgresql://me:hunter2@127.0.0.1/aureole")
    monkeypatch.setenv("AUREOLE_KAFKA_PASSWORD", "hunter2")
    assert "hunter2" not in aureole("settings").stdout


def test_the_reference_is_current():
    assert (ROOT / "docs/settings.toml").read_text() == aureole("settings").stdout, "run `make generated`"
