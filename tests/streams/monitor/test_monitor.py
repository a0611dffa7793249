import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import msgspec
import pytest
from msgspec.structs import replace
from sqlalchemy import text

from aureole.settings import load_settings
from processors import pipeline
from processors.messages import Site
from streams.errors import BadInput, UnavailableError
from streams.monitor import diagnosis
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.offline.checking import check_batches
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store import outbox, pruning, queries, writes
from streams.store.counters import pipeline_counts
from streams.store.database import Store
from streams.store.records import Maintenance, identity, read_result
from tests.support.monitoring import START, batch, contents, simulated

NORTH, SOUTH = Site("North", 30.0, 10.0, 100.0), Site("South", -20.0, 20.0, 100.0)
DAYS = 20


@pytest.fixture
def monitor(database):
    with Store(database) as store:
        yield Monitor(store, Settings(), publishes=True)


def crosses(*stations, days=DAYS):
    return list(simulate(stations, START, days, kinds=["cross"]))


def feed(monitor, messages):
    monitor.digest([batch(messages)], pytest.fail)


def in_one_go(messages, settings=None):
    with scratch_monitor(settings or Settings()) as scratch:
        feed(scratch, messages)
        return contents(scratch.store)


def faults(monitor, **options):
    return [(one.instrument, one.fault, one.ended_by) for one in queries.episodes(monitor.store, **options)]


def at(day):
    return datetime.combine(START + timedelta(days=day), datetime.min.time(), UTC)


@pytest.fixture(scope="module")
def troubled():
    messages = crosses(
        Station("repaired", NORTH, "quadrant", 4, 12),
        Station("loose", SOUTH, "robot", 6),
        Station("paused", NORTH, "silent", 5, 11),
        Station("gone", SOUTH, "silent", 14),
    )
    messages += simulated(1, 3)
    return messages, in_one_go(messages)


def test_each_story_is_found(troubled):
    found = {(one.instrument, one.fault, one.ended_by) for one in troubled[1]["episodes"]}
    assert found == {
        ("repaired", "quadrant", "recovery"),
        ("loose", "robot", None),
        ("paused", "silent", "recovery"),
        ("gone", "silent", None),
        ("SIM-001", "silent", None),
    }


@pytest.mark.parametrize("order", ["shuffled", "reversed", "ordered"])
def test_no_order_of_arrival_changes_the_outcome(monitor, troubled, order):
    messages, expected = troubled
    rng = random.Random(1)
    arriving = sorted(messages + rng.sample(messages, 50), key=lambda m: m.time, reverse=order == "reversed")
    if order == "shuffled":
        rng.shuffle(arriving)
    for start in range(0, len(arriving), 23):
        monitor.ingest(batch(arriving[start : start + 23]))
        for _ in range(rng.randrange(12)):
            monitor.work(budget_s=rng.choice([0, 0, 1]))
    monitor.finish()
    assert contents(monitor.store) == expected

    # Whoever follows the faults topic ends with the same episodes.
    told = {}
    for notice in outbox.unpublished(monitor.store, 10_000).values():
        if notice.subject == "fault":
            one = msgspec.json.decode(notice.body)
            told[one["instrument"], one["fault"], one["raised_at"]] = one
    standing = {(*key, one["cleared_at"]) for key, one in told.items() if not one.get("withdrawn")}
    episodes = msgspec.to_builtins(expected["episodes"])
    assert standing == {(one["instrument"], one["fault"], one["raised_at"], one["cleared_at"]) for one in episodes}


def test_several_workers_agree_with_one(database, troubled):
    messages, expected = troubled

    def work(share):
        with Store(database) as store:
            worker = Monitor(store, Settings())
            for start in range(0, len(share), 20):
                worker.ingest(batch(share[start : start + 20]))
                worker.work()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, [messages[k::3] for k in range(3)]))
    with Store(database) as store:
        Monitor(store, Settings()).finish()
        assert contents(store) == expected


def test_stored_results_equal_those_of_check_when_direct_sun_comes_last(database):
    settings = load_settings(retrieval={"enabled": True})
    messages = [replace(m, atmosphere=None) if m.kind == "almucantar" else m for m in simulated(1, 1)]
    scans, readings = ([m for m in messages if (m.kind == "direct_sun") == late] for late in (False, True))
    checked = check_batches([batch(messages)], settings, pytest.fail)
    expected = {identity(result): result for judged in checked for _, result in judged}
    with Store(database) as store:
        monitor = Monitor(store, settings, publishes=True)
        feed(monitor, scans)
        assert not any(r.retrieval.converged for r in queries.results(store) if r.kind == "almucantar")
        feed(monitor, readings)
        assert {identity(result): result for result in queries.results(store)} == expected
        assert any(r.retrieval.converged for r in expected.values() if r.kind == "almucantar")
        notices = sorted(outbox.unpublished(store).values(), key=lambda notice: notice.revision)
        told = {identity(result): result for result in (read_result(notice.body) for notice in notices)}
        assert told
        assert told.items() <= expected.items()


def test_a_repeat_changes_nothing_but_is_announced_again(monitor):
    messages = simulated(1, 1)
    feed(monitor, messages)
    before = contents(monitor.store)
    notices = monitor.ingest(batch(messages)).notices
    assert not monitor.work()
    assert contents(monitor.store) == before
    assert sorted((read_result(n.body) for n in notices), key=pipeline.chronological) == before["results"]
    counts = pipeline_counts(monitor.store)
    assert (counts.messages, counts.stored) == (2 * len(messages), len(messages))


def test_a_correction_replaces_the_result_even_on_another_day(monitor):
    [first, *_] = crosses(Station("1", NORTH), days=1)
    moved = replace(first, site=replace(NORTH, longitude=-179.0))
    assert moved.solar_day != first.solar_day
    feed(monitor, [first])
    assert [notice.revision for notice in monitor.ingest(batch([moved])).notices] == [2]
    monitor.finish()
    assert contents(monitor.store) == in_one_go([moved])


def test_the_message_sent_last_holds_whatever_arrives_last(monitor):
    [first, *_] = crosses(Station("1", NORTH), days=1)
    corrected = replace(first, site=replace(NORTH, name="Corrected"))
    for message, sent_at_s, site in [
        (corrected, 200, "Corrected"),
        (first, 100, "Corrected"),
        (corrected, 400, "Corrected"),
        (first, 300, "Corrected"),
        (first, 500, "North"),
    ]:
        [notice] = monitor.ingest(batch([message]), [sent_at_s]).notices
        assert read_result(notice.body).site == site
        assert [result.site for result in queries.results(monitor.store)] == [site]


def test_a_replay_is_diagnosed_only_once_it_is_whole(monitor, troubled):
    messages, expected = troubled
    monitor.ingest(batch(messages), replay="all")
    assert not monitor.work()
    assert len(outbox.unpublished(monitor.store, 10_000)) == len(messages)
    monitor.release()
    monitor.finish()
    assert contents(monitor.store) == expected


def test_a_date_in_the_future_is_a_dead_letter_and_leaves_no_trace(monitor):
    messages = crosses(Station("1", NORTH), days=2)
    future = replace(messages[0], time=datetime(2999, 1, 1, tzinfo=UTC))
    for _ in range(2):
        [refused] = monitor.ingest(batch([future, *messages])).refused
    monitor.finish()
    assert (refused.origin, refused.field) == ("test:1", "time")
    assert contents(monitor.store) == in_one_go(messages)
    assert pipeline_counts(monitor.store).dead_letters == 1


def test_a_message_that_crashes_a_processor_stops_no_other(monitor, monkeypatch):
    messages, judge = crosses(Station("1", NORTH), days=3), pipeline.judge
    monkeypatch.setattr(pipeline, "judge", lambda some, book: 1 / 0 if messages[4] in some else judge(some, book))
    [refused] = monitor.ingest(batch(messages)).refused
    assert refused.origin == "test:5"
    assert "ZeroDivisionError" in refused.problem
    assert len(list(queries.results(monitor.store))) == len(messages) - 1


def test_a_crash_in_the_review_or_the_diagnosis_is_reported_and_blocks_nothing(monitor, monkeypatch):
    monkeypatch.setattr(pipeline, "review", lambda *_: 1 / 0)
    monkeypatch.setattr(diagnosis, "advance", lambda *_: 1 / 0)
    feed(monitor, crosses(Station("1", NORTH), days=1))
    assert {result.not_evaluated[-1].code for result in queries.results(monitor.store)} == {"crashed"}
    [(_, letter)] = queries.dead_letters(monitor.store, limit=5)
    assert letter.origin == "diagnosis of 1 on 2025-03-01"
    assert pipeline_counts(monitor.store).pending_days == 0


def test_any_text_can_be_a_dead_letter(monitor):
    monitor.ingest([BadInput("caf\udce9.alm:1", "a\0b")])
    [(_, letter)] = queries.dead_letters(monitor.store, limit=5)
    assert str(letter) == r"caf\udce9.alm:1: a\x00b"


def test_a_failed_write_stores_nothing(monitor):
    with monitor.store.writing() as connection:
        connection.execute(text("DROP TABLE counters"))
    with pytest.raises(UnavailableError, match="cannot use the database"):
        monitor.ingest(batch(simulated(1, 1)))
    assert not list(queries.results(monitor.store))


def test_a_late_message_refolds_only_the_days_that_remember_it(monkeypatch):
    messages = crosses(Station("1", NORTH), days=400)
    late, folded, advance = messages.pop(9), [], diagnosis.advance
    with scratch_monitor(Settings()) as scratch:
        feed(scratch, messages)
        monkeypatch.setattr(diagnosis, "advance", lambda *given: folded.append(1) or advance(*given))
        feed(scratch, [late])
    assert 1 <= len(folded) < 150


def test_a_move_starts_a_new_deployment_and_so_does_a_return(monitor):
    north, south = crosses(Station("1", NORTH, "robot")), crosses(Station("1", SOUTH))
    feed(monitor, [m for m in north if not at(8) < m.time < at(19)] + [m for m in south if at(8) < m.time < at(19)])
    assert [stay.site for stay in queries.deployments(monitor.store, "1")] == ["North", "South", "North"]
    assert faults(monitor)[0] == ("1", "robot", "move")


def test_a_gap_in_the_whole_network_is_no_silence(monitor):
    feed(monitor, crosses(Station("1", NORTH, "silent", 3, 15), Station("2", SOUTH, "silent", 3, 15)))
    assert faults(monitor) == []


def test_cloud_screened_readings_may_stop_for_a_fortnight(monitor):
    readings = simulate([Station("1", NORTH, "silent", 3, 17)], START, DAYS, kinds=["direct_sun"])
    feed(monitor, [*readings, *crosses(Station("2", SOUTH))])
    assert faults(monitor) == []


def test_a_removal_ends_an_instruments_faults_and_its_silence(monitor):
    feed(monitor, crosses(Station("1", NORTH, "robot"), days=8) + crosses(Station("2", SOUTH)))
    assert faults(monitor, only_open=True) == [("1", "robot", None), ("1", "silent", None)]
    writes.record_maintenance(monitor.store, Maintenance("1", at(15), "sent for calibration", removed=True))
    monitor.finish()
    assert faults(monitor) == [("1", "robot", "removal"), ("1", "silent", "removal")]
    assert faults(monitor, only_open=True) == []


def test_maintenance_counts_the_same_whenever_it_is_recorded(monitor):
    messages, visit = crosses(Station("1", NORTH, "quadrant", 2, 12)), Maintenance("1", at(12), "cleaned")
    feed(monitor, messages)
    unaware = contents(monitor.store)
    writes.record_maintenance(monitor.store, visit)
    monitor.finish()
    with scratch_monitor(Settings()) as scratch:
        writes.record_maintenance(scratch.store, visit)
        feed(scratch, messages)
        assert contents(monitor.store) == contents(scratch.store) != unaware


def test_changed_limits_reach_back_through_history(monitor, troubled):
    messages, before = troubled
    feed(monitor, messages)
    patient = load_settings(health={"silent_after_days": 10})
    restarted = Monitor(monitor.store, patient)
    restarted.adopt_settings()
    restarted.finish()
    assert contents(monitor.store) == in_one_go(messages, patient) != before
    restarted.adopt_settings()
    assert not restarted.work()


def test_pruning_keeps_drift_counts_and_faults(monitor, troubled):
    messages, expected = troubled
    cut = START + timedelta(days=10)
    feed(monitor, [m for m in messages if m.time < at(15)])
    assert pruning.prune(monitor.store, cut) == sum(m.solar_day < cut for m in messages)
    feed(monitor, [messages[0], *(m for m in messages if m.time >= at(15))])
    assert contents(monitor.store) | {"results": None} == expected | {"results": None}
