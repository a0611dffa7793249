"""Archives, backlogs and very large days."""

from datetime import timedelta

import pytest

from aureole.settings import load_settings
from processors import day as steps
from streams.monitor import monitor as monitoring
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.offline import evaluation
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import pending, queries
from streams.store.database import Store
from tests.support.health import day_of, sent
from tests.support.monitoring import NORTH, SOUTH, at, batch, contents, crosses, faults, feed, in_one_go, simulated
from tests.support.processes import eventually
from tests.support.sunlight import reading

TROUBLED = (Station("1", NORTH, "quadrant", 4, 12), Station("2", SOUTH, "robot", 6), Station("3", NORTH, "silent", 5))


@pytest.fixture
def only_in_the_pool(monkeypatch):
    """Its processes import the code anew, so this reaches none of them."""
    return lambda: monkeypatch.setattr(steps, "advance", lambda *_: pytest.fail("it was evaluated in this process"))


@pytest.mark.slow
def test_the_pool_stores_what_one_process_does(database, monkeypatch, only_in_the_pool):
    messages, shares = crosses(*TROUBLED), []
    expected = in_one_go(messages)
    monkeypatch.setattr(monitoring, "_POOL_REPAID_S", 0)
    with Store(database) as store, Monitor(store, Settings(), processes=2) as monitor:
        monitor.ingest(batch(messages))
        only_in_the_pool()
        monitor.finish(shares.append)
        assert contents(store) == expected
    assert shares[-1] == 1


@pytest.mark.slow
def test_a_live_monitor_leaves_retrievals_to_the_pool(scratch, only_in_the_pool):
    settings, messages = load_settings(retrieval={"enabled": True}), simulated(1, 1)
    expected = in_one_go(messages, settings)
    assert any(getattr(result, "retrieval", None) for result in expected["results"])
    only_in_the_pool()
    with Monitor(scratch.store, settings, processes=1) as monitor:
        monitor.ingest(batch(messages))
        eventually(lambda: monitor.work() or not pending.waiting_days(monitor.store), "the pool")
        eventually(lambda: contents(monitor.store) == expected, "the results")


@pytest.mark.slow
def test_a_live_monitor_tells_when_a_process_waits_for_its_next_task(scratch, monkeypatch):
    monkeypatch.setattr(monitoring, "_LIVE_POOL_AFTER_S", 0)
    with Monitor(scratch.store, Settings(), processes=1) as monitor:
        monitor.ingest(batch(simulated(1, 1)))
        assert not monitor.has_idle_process()
        monitor.work()
        eventually(monitor.has_idle_process, "the task to be done")
        monitor.work()
        assert (monitor.has_idle_process(), pending.waiting_days(monitor.store)) == (False, 0)


@pytest.mark.slow
def test_the_pool_evaluates_files_as_one_process_does(monkeypatch, only_in_the_pool):
    def evaluated(processes):
        given = [batch(crosses(*TROUBLED))], Settings(), pytest.fail
        with evaluation.evaluated(*given, results=True, processes=processes) as done:
            checked = b"\n".join(evaluation.checked(*given, processes))
            return list(done.results()), done.episodes, done.instruments, checked

    expected = evaluated(processes=1)
    monkeypatch.setattr(evaluation, "_MESSAGES_FOR_POOL", 0)
    only_in_the_pool()
    assert evaluated(processes=2) == expected
    assert len(expected[1]) == 3


@pytest.mark.slow
def test_today_goes_before_a_late_backlog(monitor):
    own, other = crosses(Station("1", NORTH)), crosses(Station("2", SOUTH))
    feed(monitor, [one for one in own if at(18) < one.time < at(19)])
    monitor.ingest(batch([*other[:-16], *(one for one in own if one.time < at(18))]))
    monitor.ingest(batch([one for one in own if one.time > at(19)]))
    assert monitor.work(budget_s=0)
    assert queries.instruments(monitor.store, ["1"])[0].last_measured_at == own[-1].time
    assert pending.waiting_days(monitor.store) > 30
    while monitor.work(budget_s=1):
        pass
    assert contents(monitor.store) == in_one_go(own + other[:-16])


def test_a_fault_that_a_backlog_passes_through_is_never_open(scratch):
    scratch.ingest(batch(crosses(Station("1", NORTH, "quadrant", 2, 10))))
    while scratch.work(budget_s=0):
        assert faults(scratch, only_open=True) == []
    assert faults(scratch) == [("1", "quadrant", "recovery")]


def test_the_diagnosis_keeps_no_writer_waiting_and_yields_to_what_came_meanwhile(monitor, monkeypatch):
    messages, advance = crosses(Station("1", NORTH), days=2), steps.advance
    meanwhile = [messages.pop()]

    def interrupted(*given):
        if meanwhile:
            with Store(monitor.store.database) as store:
                feed(Monitor(store, Settings()), [meanwhile.pop()])
        return advance(*given)

    monkeypatch.setattr(steps, "advance", interrupted)
    feed(monitor, messages)
    assert contents(monitor.store) == in_one_go(crosses(Station("1", NORTH), days=2))


def test_after_a_long_turn_the_messages_of_a_while_share_the_next(scratch, monkeypatch):
    monkeypatch.setattr(monitoring, "_LONG_TURN_S", 0)
    monkeypatch.setattr(monitoring, "_REST_PER_TURN", 10**6)
    readings = [reading(8 + step / 30) for step in range(20)]
    for one in readings:
        scratch.ingest(batch([one]))
        scratch.work()
    assert len(list(queries.results(scratch.store))) == 1
    scratch.finish()
    assert contents(scratch.store) == in_one_go(readings)


@pytest.mark.slow
def test_an_episode_that_late_data_end_survives_a_recent_day_that_still_has_it_open():
    crosses = sent(["cross"], 30, "quadrant", begins_day=2, repaired_day=10)
    faulty = [one for one in crosses if day_of(one) < 10]
    repaired = [one for one in crosses if 10 <= day_of(one) < 20]
    *scans, last_scan = [one for one in sent(["direct_sun"], 30) if day_of(one) >= 10]
    with scratch_monitor(Settings()) as undisturbed:
        undisturbed.digest([batch([*faulty, *repaired, *scans, last_scan])], pytest.fail)
        (expected,) = queries.episodes(undisturbed.store)
    assert expected.ended_by == "recovery"

    with scratch_monitor(Settings()) as monitor:
        monitor.digest([batch([*faulty, *scans])], pytest.fail)
        monitor.ingest(batch(repaired))
        while queries.episodes(monitor.store)[0].cleared_at is None:
            monitor.evaluate([expected.instrument], budget_s=0)  # one day at a time
        monitor.ingest(batch([last_scan]))
        monitor.evaluate([expected.instrument], budget_s=0, since=last_scan.solar_day - timedelta(days=2))
        assert queries.episodes(monitor.store) == [expected]
        monitor.finish()
        assert queries.episodes(monitor.store) == [expected]
