"""Stored results follow the settings, the register and the version by themselves."""

import json

import pytest
from msgspec.structs import replace

from aureole.settings import load_settings
from processors.health.settings import HealthSettings
from processors.rules import RuleBook, Rules
from streams.errors import AureoleError
from streams.monitor import checkup
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import facts, mail, pending, queries, rules
from streams.store.database import Store
from tests.support.monitoring import (
    NORTH,
    SOUTH,
    as_set,
    batch,
    command,
    contents,
    crosses,
    faults,
    feed,
    in_one_go,
    published,
    restarted,
    simulated,
    write_jsonl,
)
from tests.support.sunlight import CONSTANTS, SITE, counts, reading

STRICT = load_settings(direct_sun={"max_change_per_minute": 0.001})
LENIENT = load_settings(health={"max_branch_gap_deg": 1.0, "watch_branch_gap_deg": 0.9})
RIDGE = f'[[register.sites]]\nname = "{SITE.name}"\n'


def deployed(instrument="A", more=""):
    return f'{RIDGE}[[register.deployments]]\ninstrument = "{instrument}"\nsite = "{SITE.name}"\n{more}\n'


CALIBRATED = deployed(
    more="calibrations = ["
    + ", ".join(f"{{wavelength_nm = {nm}, sun_counts = {v0}}}" for nm, v0 in CONSTANTS.items())
    + "]"
)


@pytest.fixture
def settings_of(tmp_path):
    def load(text):
        (tmp_path / "aureole.toml").write_text(text)
        return load_settings(tmp_path / "aureole.toml")

    return load


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A folder with two hours of raw counts, too few for a Langley plot, stored with no constants."""
    monkeypatch.chdir(tmp_path)
    write_jsonl(tmp_path / "counts.jsonl", counts([11 + step / 15 for step in range(30)], noise=0.001))
    command("run", "counts.jsonl", "--once")
    (tmp_path / "counts.jsonl").unlink()
    (tmp_path / "aureole.toml").write_text(CALIBRATED)
    return tmp_path


def depths():
    with Store("aureole.db") as store:
        return [result.aod_500 for result in queries.results(store) if result.verdict != "rejected"]


def wavering(hour):
    """Steady by the default limit, and clouded by the strict one."""
    return [reading(hour + step / 20, aod=0.2 + 0.01 * (step % 2)) for step in range(8)]


def test_new_constants_reach_stored_counts_with_no_file_and_outlive_a_start_without_settings(here, caplog):
    assert depths() == []
    command("run", "--once", "--settings=aureole.toml")
    assert depths() == [pytest.approx(0.05, abs=0.005)] * 30

    write_jsonl(here / "more.jsonl", counts([35 + step / 15 for step in range(30)], noise=0.001))
    caplog.set_level("INFO")
    said = command("run", "more.jsonl", "--once")
    assert "last had go on" in said + caplog.text
    assert depths() == [pytest.approx(0.05, abs=0.005)] * 60


def test_a_dry_run_shows_what_new_settings_would_do_and_changes_nothing(here):
    before = (here / "aureole.db").read_bytes()
    said = command("run", "--dry-run", "--jsonl", "--settings=aureole.toml")
    changes = [json.loads(line) for line in said.splitlines() if line.startswith("{")]
    assert [(one["stored_verdict"], one["verdict"]) for one in changes] == [("rejected", "clear")] * 30
    assert (here / "aureole.db").read_bytes() == before


def test_a_dry_run_names_the_faults_that_would_go(scratch, tmp_path):
    feed(scratch, crosses(Station("1", NORTH, "robot"), days=8))
    (tmp_path / "lenient.toml").write_text("[health]\nmax_branch_gap_deg = 1.0\nwatch_branch_gap_deg = 0.9\n")
    said = command("run", "--dry-run", "--database", scratch.store.name, "--settings", tmp_path / "lenient.toml")
    assert "A fault that would go: robot of 1 at North" in said
    assert faults(scratch) == [("1", "robot", None)]


def test_a_new_limit_reaches_results_and_their_topic(monitor):
    first_verdicts = monitor.ingest(batch(wavering(9))).notices
    monitor.finish()
    restarted(monitor, STRICT)
    assert contents(monitor.store) == in_one_go(wavering(9), STRICT) != in_one_go(wavering(9))
    assert as_set(published(monitor, "result", first_verdicts).values()) == as_set(queries.results(monitor.store))


def test_it_catches_up_with_the_recent_days_first_and_old_faults_are_no_news(monitor):
    messages = crosses(Station("1", NORTH, "robot", 3, 9))
    feed(monitor, messages)
    assert (faults(monitor), queries.catching_up(monitor.store)) == ([("1", "robot", "recovery")], None)
    settings = load_settings(
        health={"max_branch_gap_deg": 1.0, "watch_branch_gap_deg": 0.9}, pointing={"profile": "torres"}
    )
    lenient = Monitor(monitor.store, settings)
    assert queries.catching_up(monitor.store).days_left == 20
    lenient.work(budget_s=0)
    progress = queries.catching_up(monitor.store)
    assert 10 < progress.days_left < progress.days_total == 20
    profiles = [result.profile for result in queries.results(monitor.store)]
    assert (profiles[len(profiles) // 2], profiles[-1]) == ("default", "torres")

    lenient.finish()
    assert (queries.catching_up(monitor.store), contents(monitor.store)) == (None, in_one_go(messages, settings))
    assert faults(monitor) == list(published(monitor, "fault")) == []
    assert mail.replayed(monitor.store) == {"1": messages[-1].time}
    assert not Monitor(monitor.store, settings).work()


def test_filters_in_the_register_make_no_second_scan(monitor, settings_of):
    scans = [replace(one, instrument="A", site=SITE) for one in simulated(1, 1, kinds=["almucantar"])]
    first_verdicts = monitor.ingest(batch(scans)).notices
    monitor.finish()
    settings = settings_of(deployed(more="filters = [{read_as_nm = 440, wavelength_nm = 412}]"))
    feed(Monitor(monitor.store, settings), scans)
    wavelengths = [result.wavelength_nm for result in queries.results(monitor.store)]
    assert (len(wavelengths), 412 in wavelengths, 440 in wavelengths) == (len(scans), True, False)
    assert as_set(published(monitor, "result", first_verdicts).values()) == as_set(queries.results(monitor.store))


def test_a_number_for_an_export_leaves_no_old_name_behind_and_can_be_taken_back(monitor, settings_of):
    readings = [reading(hour, instrument=SITE.name) for hour in (9, 10, 33)]
    feed(monitor, readings)
    for settings, name in ((settings_of(deployed("580")), "580"), (settings_of(""), SITE.name)):
        restarted(monitor, settings)
        assert [one.instrument for one in queries.instruments(monitor.store)] == [name]
        assert contents(monitor.store) == in_one_go(readings, settings)
        assert {key[0] for key in published(monitor, "result")} == {name}


def test_new_coordinates_move_measurements_to_their_days(scratch, settings_of):
    readings = [reading(hour) for hour in (9, 15, 81)]
    feed(scratch, readings)
    settings = settings_of(f"{RIDGE}latitude = 35.0\nlongitude = 0.02\n")
    restarted(scratch, settings)
    assert contents(scratch.store) == in_one_go(readings, settings)
    unplaced = [replace(one, instrument="B", site=replace(SITE, latitude=None, longitude=None)) for one in readings]
    feed(scratch, unplaced)
    settings = settings_of(f"{RIDGE}latitude = 35.0\nlongitude = 170.0\n")
    restarted(scratch, settings)
    assert contents(scratch.store) == in_one_go(readings + unplaced, settings)


def test_every_process_follows_the_one_that_started_last(monitor, settings_of):
    own_limits = settings_of('[instruments."1".health]\nmax_branch_gap_deg = 1.0\nwatch_branch_gap_deg = 0.9\n')
    newer = restarted(monitor, own_limits)
    messages = crosses(Station("1", NORTH, "robot"), Station("2", SOUTH, "robot"), days=8)
    feed(newer, messages[:20])
    feed(monitor, messages[20:])
    assert contents(monitor.store) == in_one_go(messages, own_limits)
    assert faults(monitor) == [("2", "robot", None)]
    assert checkup.problems(monitor.store, own_limits) == checkup.problems(monitor.store, Settings()) == []
    assert "one settings file" in checkup.problems(monitor.store, settings_of(""))[0]


def test_a_new_version_takes_every_day_again_and_stops_an_old_process(scratch):
    feed(scratch, [reading(9), reading(33)])
    with scratch.store.writing() as connection:
        facts.write(connection, facts.RULES_DIGEST, "another/1")
    with pytest.raises(AureoleError, match="another version"):
        scratch.ingest(batch([reading(10)]))
    Monitor(scratch.store, Settings())
    assert queries.catching_up(scratch.store).days_left == 2


@pytest.mark.parametrize(
    ("change", "days_again"),
    [
        ("[direct_sun.langley]\nmin_readings = 9", {"A": 9, "B": 9}),
        ('[instruments."B".health]\nrecovery_readings = 4', {"B": 9}),
        ('[register]\ncontacts = ["a@example.org"]', {}),
        ('[[register.sites]]\nname = "Elsewhere"', {}),
        (
            '[[register.deployments]]\ninstrument = "B"\nsite = "Roof"\nsince = 2025-04-08\nfield_of_view_deg = 1.3',
            {"B": 3},
        ),
    ],
    ids=["a limit", "one instrument's limit", "a contact", "another site", "a deployment"],
)
def test_only_the_days_that_a_change_touches_are_taken_again(scratch, settings_of, change, days_again):
    sites = {"A": SITE, "B": replace(SITE, name="Roof", latitude=20.0)}
    roof = '[[register.sites]]\nname = "Roof"\n'
    readings = [reading(9 + 24 * day, instrument=name, site=site) for name, site in sites.items() for day in range(9)]
    feed(Monitor(scratch.store, settings_of(roof)), readings)
    Monitor(scratch.store, settings_of(f"{change}\n{roof}"))
    assert pending.days_by_instrument(scratch.store) == days_again


def test_the_stored_rules_come_back_as_they_were(settings_of):
    book = settings_of(
        f'[almucantar]\nprofile = "tomsk"\n[instruments."1".health]\nrecovery_readings = 4\n{CALIBRATED}'
    ).rules
    for one in (book, RuleBook(), STRICT.rules, LENIENT.rules):
        assert rules.decoded(rules.encoded(one)) == one
    whole_number = RuleBook(Rules(health=HealthSettings(pointing_margin_deg=0)))
    assert rules.digest_of(rules.decoded(rules.encoded(whole_number))) == rules.digest_of(whole_number)
