import re
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event, text

from processors.health.settings import HealthSettings
from processors.messages import Site
from processors.rules import RuleBook, Rules
from streams.errors import BadInput, UnavailableError
from streams.logbook.writing import Draft, record
from streams.metrics import exposition, names
from streams.metrics.exposition import Exposition
from streams.metrics.samples import MAX_LABEL_LENGTH, label
from streams.metrics.settings import MetricsSettings
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store import queries
from streams.store.database import Store
from tests.streams.logbook.story import OFF_THE_SUN, REPAIRED_DAY, Story
from tests.support.command import ROOT
from tests.support.monitoring import NORTH, SOUTH, START, batch, simulated
from tests.support.processes import eventually, program

pytestmark = pytest.mark.slow

SITE = Site("Here", 30.0, 250.0, 100.0)
# Each is simulated under a sky of its own, so they are no neighbours.
STATIONS = [Station("sound", SITE), Station("loose", NORTH, "robot", 2), Station("gone", SOUTH, "silent", 2)]


def values(body, metric, *by, **labels):
    samples = (sample for family in text_string_to_metric_families(body.decode()) for sample in family.samples)
    chosen = (one for one in samples if one.name == str(metric) and labels.items() <= one.labels.items())
    return {one.labels[by[0]] if len(by) == 1 else tuple(one.labels[name] for name in by): one.value for one in chosen}


def value(body, metric, **labels):
    return values(body, metric, **labels).get(())


def rendered(messages, settings=None):
    with scratch_monitor(settings or Settings()) as monitor:
        monitor.digest([batch(messages)], pytest.fail)
        return Exposition(monitor.store, monitor.settings).render()


@pytest.fixture(scope="module")
def store():
    with scratch_monitor(Settings()) as monitor:
        monitor.digest([batch(simulate(STATIONS, START, 8))], pytest.fail)
        yield monitor.store


@pytest.fixture(scope="module")
def body(store):
    return Exposition(store, Settings(), lambda: {"aureole.crosses": 7}).render()


def test_counts_agree_with_the_stored_results(store, body):
    results = list(queries.results(store))
    verdicts = Counter((one.instrument, one.kind, one.verdict) for one in results)
    reasons = Counter((one.instrument, one.kind, code) for one in results for code in {r.code for r in one.reasons})
    assert +Counter(values(body, names.RESULTS, "instrument", "kind", "verdict")) == verdicts
    assert values(body, names.REASONS, "instrument", "kind", "reason") == reasons
    assert value(body, names.MESSAGES) == value(body, names.STORED) == len(results)
    assert values(body, names.LAG, "topic") == {"aureole.crosses": 7}


def test_the_latest_pointing_error_stands_beside_its_time(store, body):
    drift = queries.instruments(store, ["sound"])[0].status.drift["vertical_error_deg"]
    chosen = {"instrument": "sound", "quantity": "vertical_error_deg"}
    assert value(body, names.LATEST, **chosen) == drift.latest
    assert value(body, names.MEASURED, **chosen) == drift.measured_at.timestamp()
    assert all(one.timestamp is None for f in text_string_to_metric_families(body.decode()) for one in f.samples)
    assert value(body, names.LONGITUDE, instrument="sound") == -110


def test_faults_are_open_healthy_or_not_evaluated(body):
    assert values(body, names.FAULT_STATE, "instrument", fault="robot").items() >= {"sound": 0, "loose": 1}.items()
    # The others' data end long ago too, as an archive's do, so they are not called healthy.
    assert values(body, names.FAULT_STATE, "instrument", fault="silent") == {"sound": -1, "loose": -1, "gone": 1}
    fresh = replace(simulated(1, 1, kinds=["direct_sun"])[0], time=datetime.now(UTC))
    assert value(rendered([fresh]), names.FAULT_STATE, fault="silent") == 0
    assert set(values(body, names.FAULT_RAISED, "instrument", "fault")) == {("loose", "robot"), ("gone", "silent")}
    newcomer = rendered(simulated(1, 1)[:1])
    states = values(newcomer, names.FAULT_STATE, "fault")
    # One sighting of the Sun is enough to check the clock, and nothing else.
    assert {fault for fault, state in states.items() if state != -1} == {"clock"}


def test_limits_follow_an_instruments_own_settings(store):
    own = Rules(health=HealthSettings(max_pointing_error_deg=0.2, silent_after_days=5))
    body = Exposition(store, Settings(rules=RuleBook(instruments={"loose": own}))).render()
    limits = values(body, names.LIMIT, "instrument", quantity="vertical_error_deg", bound="low")
    assert (limits["sound"], limits["loose"]) == (-HealthSettings().max_pointing_error_deg, -0.2)
    assert value(body, names.SILENCE_LIMIT, instrument="loose") == 5 * 86400


def test_a_removed_instrument_may_stay_silent(database):
    with Store(database) as store:
        Monitor(store, Settings()).digest([batch(simulated(2, 1, kinds=["cross"]))], pytest.fail)
        when = datetime(2025, 3, 9, tzinfo=UTC)
        record(store, Settings(), Draft(action="send_away", author="Anna", instrument="SIM-002", time=when))
        body = Exposition(store, Settings()).render()
    assert list(values(body, names.SILENCE_LIMIT, "instrument")) == ["SIM-001"]
    assert values(body, names.MAINTAINED, "instrument") == {"SIM-002": when.timestamp()}
    assert values(body, names.STATE, "instrument", state="removed") == {"SIM-002": 1}


def test_an_acknowledged_fault_stays_open_and_is_marked_as_in_hand(tmp_path):
    with Store(str(tmp_path / "a.db")) as store:
        story, metrics = Story(store), Exposition(store, Settings())
        story.live_through(REPAIRED_DAY, OFF_THE_SUN)
        before = metrics.render()
        story.write("acknowledge")
        after, (episode,) = metrics.render(), story.state().faults
    assert (values(before, names.STATE, "state"), value(before, names.FAULT_HANDLED)) == ({"faulty": 1}, None)
    assert values(after, names.STATE, "state") == {"acknowledged": 1}
    assert values(after, names.FAULT_HANDLED, "fault", "status") == {("quadrant", "acknowledged"): 1}
    assert value(after, names.FAULT_STATE, fault="quadrant") == 1
    assert value(after, names.FAULT_SIZE, fault="quadrant") == episode.size
    assert value(after, names.FAULT_BEGAN, fault="quadrant") == episode.began_at.timestamp()
    assert value(after, names.EXPLAINED, quantity="total_error_deg") == 1


def test_scrapes_that_wait_together_share_one_text(store):
    entered, release, asked = threading.Event(), threading.Event(), []

    class Slow(Exposition):
        def _fresh_text(self):
            asked.append(1)
            entered.set()
            release.wait()
            return b"%d" % len(asked)

    metrics = Slow(store, Settings())
    with ThreadPoolExecutor(9) as pool:
        first = pool.submit(metrics.render)
        entered.wait()
        later = [pool.submit(metrics.render) for _ in range(8)]
        eventually(lambda: all(one.running() for one in later), "the scrapes")
        release.set()
    assert first.result() == b"1"
    assert b"1" not in {one.result() for one in later}
    assert len(asked) < 9


def test_latency_and_dead_letters():
    with scratch_monitor(Settings()) as monitor:
        two_minutes_ago = datetime.now(UTC).timestamp() - 120
        monitor.ingest([*batch(simulated(1, 1)[:1]), BadInput("a:1", "not JSON")], [two_minutes_ago] * 2)
        body = Exposition(monitor.store, Settings()).render()
    buckets = values(body, f"{names.LATENCY}_bucket", "le")
    assert (buckets["60.0"], buckets["600.0"], buckets["+Inf"]) == (0, 2, 2)
    assert value(body, names.DEAD_LETTERS) == 1
    assert value(body, names.PENDING_DAYS) >= 1
    assert value(body, names.BROKER_UP) is None


def test_a_date_far_in_the_future_only_counts_as_a_dead_letter():
    sound = simulated(2, 1, kinds=["cross"])
    ahead = replace(sound[0], time=sound[0].time.replace(year=2205))
    with scratch_monitor(Settings()) as monitor:
        monitor.digest([batch([*sound, ahead])], lambda _: None)
        body = Exposition(monitor.store, Settings()).render()
    assert value(body, names.DEAD_LETTERS) == 1
    for metric in (names.LAST_MEASURED, names.FAULT_STATE, names.RESULTS):
        assert values(body, metric, *metric.labels) == values(rendered(sound), metric, *metric.labels)


def test_a_broker_that_refuses_is_a_metric(store):
    def refuse():
        raise UnavailableError("no broker")

    body = Exposition(store, Settings(), refuse).render()
    assert (value(body, names.BROKER_UP), value(body, names.DATABASE_UP), value(body, names.LAG)) == (0, 1, None)


def test_a_broker_that_hangs_is_asked_once_and_holds_up_no_scrape(store, monkeypatch):
    monkeypatch.setattr(exposition, "_BROKER_PATIENCE_S", 0.01)
    asked, release = [], threading.Event()

    def hang():
        asked.append(1)
        release.wait()
        return {"topic": 3}

    metrics = Exposition(store, Settings(), hang)
    assert [value(metrics.render(), names.BROKER_UP) for _ in range(3)] == [0, 0, 0]
    assert len(asked) == 1
    release.set()
    monkeypatch.setattr(exposition, "_BROKER_PATIENCE_S", 60)
    assert value(metrics.render(), names.LAG) == 3


def test_a_broken_database_is_a_metric(database):
    with Store(database) as store:
        with store.writing() as connection:
            connection.execute(text("DROP TABLE instruments"))
        body = Exposition(store, Settings(), dict).render()
    assert (value(body, names.DATABASE_UP), value(body, names.BROKER_UP), value(body, names.MESSAGES)) == (0, 1, None)


def test_a_scrape_reads_neither_messages_nor_results(store):
    statements = []

    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    event.listen(store.engine, "before_cursor_execute", note)
    Exposition(store, Settings()).render()
    event.remove(store.engine, "before_cursor_execute", note)
    assert statements
    assert not [one for one in statements if re.search(r"\b(messages|results)\.", one)]


def test_names_stay_text():
    name = '<b>"x"\\n\n=1+1} 5'
    body = rendered([replace(simulated(1, 1)[0], instrument=name, site=Site(name))])
    assert values(body, names.INFO, "instrument", "site", "simulated") == {(name, name, "true"): 1}


@given(st.text(), st.text(), st.integers(0, 120))
def test_labels_are_short_and_distinct(one, other, shared):
    one, other = "x" * shared + one, "x" * shared + other
    assert len(label(one)) <= MAX_LABEL_LENGTH
    assert (label(one) == label(other)) == (one == other)
    assert label(one) == one or label(label(one)) != label(one)  # no name can pose as another's short form


def test_a_flood_of_names_is_counted_and_displaces_no_instrument():
    real = simulated(2, 1, kinds=["cross"])
    flood = [replace(real[-1], instrument=f"0-{number}") for number in range(20)]
    body = rendered(real + flood, Settings(metrics=MetricsSettings(max_instruments=3)))
    assert set(values(body, names.INFO, "instrument")) > {"SIM-001", "SIM-002"}
    assert value(body, names.OMITTED) == 19


@pytest.mark.servers
def test_promtool_finds_no_fault_with_the_names(body):
    done = subprocess.run([program("promtool"), "check", "metrics"], input=body, capture_output=True)
    assert done.returncode == 0, done.stderr


def test_the_manual_lists_every_metric():
    manual = (ROOT / "docs/monitoring.md").read_text(encoding="utf-8")
    assert [str(name) for name in names.ALL if f"`{name}`" not in manual] == []
