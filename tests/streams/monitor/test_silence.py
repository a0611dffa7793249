"""When a gap is silence, from messages through the monitor."""

import random
from datetime import UTC, date, datetime, time, timedelta

import pytest
from msgspec.structs import replace

from processors.direct_sun.message import Channel, DirectSun
from processors.housekeeping.message import Status
from processors.messages import Site
from processors.principal_plane.message import OffsetSweep, PrincipalPlane
from processors.register import Deployment, Register, RegisteredSite
from processors.rules import RuleBook, Rules
from processors.sun import zenith_deg
from streams.logbook.writing import Draft, record
from streams.monitor import silence as silence_module
from streams.monitor.monitor import Monitor
from streams.monitor.silence import find_silences, watch_clock
from streams.offline.evaluation import evaluated
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.forgetting import forget
from tests.support.monitoring import batch, command, published

pytestmark = pytest.mark.slow

START = date(2021, 10, 4)
HILL, COAST, DESERT = Site("Hill", 40.0, 0.0), Site("Coast", 10.0, 5.0), Site("Desert", -20.0, 10.0)
ARCTIC = Site("Arctic", 70.0, 0.0)


def noon(day):
    return datetime.combine(START, time(12), UTC) + timedelta(days=day)


def scans(instrument, site, days, *, clock_ahead_days=0):
    """One a day. Only its time and place matter."""
    return [
        PrincipalPlane(
            schema=1,
            instrument=instrument,
            site=site,
            time=noon(day + clock_ahead_days),
            wavelength_nm=870,
            solar_zenith_deg=float(zenith_deg(noon(day).timestamp(), site.latitude, site.longitude)),
            sweeps=[OffsetSweep("sky", [6, 8], [9.0, 7.0])],
        )
        for day in days
    ]


def download(instrument, site, days, level=1.5):
    return [
        DirectSun(
            schema=1,
            instrument=instrument,
            site=site,
            time=noon(day),
            level=level,
            channels=[Channel(500, 0.1 + day / 999)],
        )
        for day in days
    ]


def diagnosed(store, *batches, rules=None):
    is_new = not queries.instruments(store)
    monitor = Monitor(store, Settings(rules=RuleBook(rules or Rules())))
    for messages in batches:
        monitor.ingest(batch(messages))
        monitor.finish()
    stored = [one for one in queries.episodes(store) if one.fault == "silent"]
    if len(batches) == 1 and is_new:  # files give the same, with no database
        with evaluated([batch(batches[0])], monitor.settings, pytest.fail) as done:
            assert [one for one in done.episodes if one.fault == "silent"] == stored
    return stored


def replaced(store):
    return {name for name, due_at in queries.due_at(store, RuleBook()).items() if due_at is None}


@pytest.fixture
def store(scratch):
    return scratch.store


@pytest.fixture
def silences(store):
    def run(*batches, **options):
        return [(one.instrument, one.raised_at, one.ended_by) for one in diagnosed(store, *batches, **options)]

    return run


WITNESS = scans("witness", COAST, range(20))
STOPPED = scans("1", HILL, range(5))


def test_an_instrument_that_stops_while_another_reports(store):
    (episode,) = diagnosed(store, STOPPED + WITNESS)
    assert (episode.began_at, episode.raised_at, episode.cleared_at) == (noon(4), noon(7), None)


def meanwhile(monkeypatch, write):
    """Writes once, between the finding of silence and its storing. With the database locked, it could not."""

    def find_and_write(*arguments):
        monkeypatch.undo()
        found = find_silences(*arguments)
        assert found
        write()
        return found

    monkeypatch.setattr(silence_module, "find_silences", find_and_write)


def test_a_look_at_silence_that_another_worker_overtakes_is_dropped(store, silences, monkeypatch):
    meanwhile(monkeypatch, lambda: silences(scans("1", HILL, range(5, 20))))
    assert silences(STOPPED + WITNESS, []) == []


def test_an_instrument_that_is_forgotten_during_the_look_gets_no_fault(store, silences, monkeypatch):
    meanwhile(monkeypatch, lambda: forget(store, ["1"]))
    assert silences(STOPPED + WITNESS, []) == []


@pytest.mark.parametrize("site", [HILL, replace(HILL, name="Hill_roof")])
def test_one_that_another_has_replaced_is_not_silent(store, silences, site):
    assert silences(STOPPED + scans("2", site, range(5, 20)) + WITNESS) == []
    assert replaced(store) == {"1"}


def test_a_successor_that_comes_late_ends_the_silence(silences):
    assert silences(STOPPED + WITNESS, scans("2", HILL, range(12, 20))) == [("1", noon(7), "replacement")]


def test_a_neighbour_that_was_already_there_is_no_successor(store, silences):
    assert silences(STOPPED + scans("2", HILL, range(1, 20))) == [("1", noon(7), None)]
    assert replaced(store) == set()


def test_an_instrument_without_a_number_may_go_on_under_one(silences):
    assert silences(scans("Hill", HILL, range(5)) + scans("1", HILL, range(2, 20)) + WITNESS) == []


def test_the_register_can_end_a_deployment(silences):
    deployment = Deployment("1", "Hill", until=START + timedelta(days=4))
    rules = Rules(register=Register(sites=(RegisteredSite("Hill"),), deployments=(deployment,)))
    assert silences(STOPPED + WITNESS, rules=rules) == []


def test_housekeeping_does_not_count_as_measuring(silences):
    statuses = [Status(schema=1, instrument="1", site=HILL, time=noon(day), battery_v=5.6) for day in range(20)]
    assert silences(STOPPED + statuses + WITNESS) == [("1", noon(7), None)]


def test_polar_night_does_not_count_but_the_spring_does(store, silences):
    arctic = scans("1", ARCTIC, range(14))
    assert silences(arctic + scans("witness", COAST, range(140))) == []
    ((_, raised_at, _),) = silences(scans("witness", COAST, range(140, 150)))
    assert raised_at == queries.due_at(store, RuleBook())["1"]
    assert noon(141) < raised_at < noon(146)


def test_downloads_of_other_years_are_no_witnesses(silences):
    later = scans("2", COAST, range(365, 375)) + scans("3", DESERT, range(365, 375))
    assert silences(STOPPED + scans("2", COAST, range(5)) + scans("3", DESERT, range(5)) + later) == []


def test_a_download_that_begins_where_another_ends_is_no_witness(silences):
    assert silences(STOPPED + scans("2", COAST, range(6, 20))) == []


@pytest.mark.parametrize(
    ("last_day", "level", "is_silent"),
    [(40, 1.5, True), (40, 2.0, False), (57, 1.5, False), (80, 1.5, False), (80, None, True)],
    ids=["stopped", "assured", "month's end", "year's end", "not a download"],
)
def test_the_end_of_a_download_is_no_silence(silences, last_day, level, is_silent):
    readings = download("1", HILL, range(last_day - 3, last_day + 1), level)
    assert bool(silences(readings + download("2", COAST, range(last_day - 3, last_day + 25)))) == is_silent


def test_months_that_were_not_downloaded_are_no_silence(silences):
    october_and_december = download("1", HILL, [24, 25, 59, 60])
    assert silences(october_and_december + download("2", COAST, range(24, 61))) == []


@pytest.mark.parametrize("ahead_days", [2, 3, 10, 365])
def test_a_clock_that_jumps_is_no_witness(silences, ahead_days):
    jumping = scans("2", COAST, range(5)) + scans("2", COAST, range(5, 25), clock_ahead_days=ahead_days)
    assert "1" not in [instrument for instrument, *_ in silences(scans("1", HILL, range(25)) + jumping)]


def test_a_clock_that_was_always_wrong_is_no_witness(silences):
    assert silences(scans("1", HILL, range(20)) + scans("2", DESERT, range(20), clock_ahead_days=10)) == []


def test_one_that_does_not_come_back_after_the_whole_network_paused(silences):
    days = [*range(5), *range(15, 20)]
    assert silences(STOPPED + scans("2", COAST, days) + scans("3", DESERT, days)) == [("1", noon(17), None)]


@pytest.mark.parametrize("seed", range(2))
def test_no_order_of_arrival_changes_the_silences(database, store, seed):
    messages = STOPPED + WITNESS + scans("2", HILL, range(12, 15)) + scans("3", DESERT, [0, 1, 9, 10, 11, 19])
    expected = diagnosed(store, messages)
    assert [one.ended_by for one in expected].count("recovery") == 2
    shuffled = random.Random(seed).sample(messages * 2, 2 * len(messages))
    with Store(database) as other:
        assert diagnosed(other, *(shuffled[start : start + 3] for start in range(0, len(shuffled), 3))) == expected


def by_the_clock(monitor, day):
    watch_clock(monitor.store, monitor.settings, noon(day) + timedelta(hours=1))
    return [(one.raised_at, one.cleared_at) for one in queries.episodes(monitor.store) if one.fault == "silent"]


def test_what_the_wall_clock_finds_is_one_episode_like_any_other(monitor):
    monitor.digest([batch(STOPPED)], pytest.fail)
    assert by_the_clock(monitor, 6) == []
    assert by_the_clock(monitor, 7) == by_the_clock(monitor, 8) == [(noon(7), None)]
    assert "1 at Hill: silent" in command("faults", "--database", monitor.store.database)

    # Another's reports could have told of it too. It stays the same episode, and ends when measurements come.
    early = [replace(one, time=one.time - timedelta(hours=2)) for one in WITNESS]
    monitor.digest([batch(early + scans("1", HILL, [10]))], pytest.fail)
    assert by_the_clock(monitor, 10)[0] == (noon(7), noon(10))
    assert [one["ended_by"] for one in published(monitor, "fault").values()][:1] == ["recovery"]


def test_late_files_withdraw_it(scratch):
    scratch.digest([batch(STOPPED)], pytest.fail)
    assert by_the_clock(scratch, 8)
    scratch.digest([batch(scans("1", HILL, range(5, 9)))], pytest.fail)
    assert by_the_clock(scratch, 8) == []


@pytest.mark.parametrize(("first_look", "expected"), [(10, [(noon(7), None)]), (400, [])], ids=["lately", "an archive"])
def test_one_that_stopped_before_the_monitor_started(scratch, first_look, expected):
    scratch.digest([batch(STOPPED)], pytest.fail)
    assert by_the_clock(scratch, first_look) == by_the_clock(scratch, 500) == expected


def test_one_that_was_sent_away_is_silent_once_it_is_due_back(scratch):
    scratch.digest([batch(STOPPED)], pytest.fail)
    draft = Draft(action="send_away", author="Ada", instrument="1", time=noon(5), until=noon(30))
    record(scratch.store, scratch.settings, draft, now=noon(5))
    scratch.finish()
    assert by_the_clock(scratch, 6) == by_the_clock(scratch, 29) == []
    assert by_the_clock(scratch, 30) == [(noon(30), None)]
    assert "due back" in queries.episodes(scratch.store)[0].summary
