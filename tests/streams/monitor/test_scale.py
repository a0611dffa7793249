"""Archives, backlogs and very large days."""

import pytest
from msgspec.structs import replace

from aureole.settings import load_settings
from streams.monitor import archive, diagnosis, large_days
from streams.monitor.archive import Archive
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import pending, queries, results
from streams.store.database import Store
from tests.support.monitoring import NORTH, SOUTH, at, batch, contents, crosses, faults, feed, in_one_go, simulated
from tests.support.sunlight import reading


@pytest.mark.slow
def test_several_processes_store_what_one_does(database, monkeypatch):
    monkeypatch.setattr(archive, "_MESSAGES_FOR_CORES", 40)
    settings = load_settings(retrieval={"enabled": True})
    messages = crosses(Station("1", NORTH, "quadrant", 4, 12), Station("2", SOUTH, "robot", 6)) + simulated(1, 1)
    messages += [replace(messages[0], site=replace(messages[0].site, name="Corrected"))]
    shares = []
    with Store(database) as store:
        with Archive(Monitor(store, settings), processes=2) as spread:
            spread.ingest((batch(messages[start : start + 30]) for start in range(0, len(messages), 30)), pytest.fail)
            spread.finish(shares.append)
        assert contents(store) == in_one_go(messages, settings)
        assert any(getattr(result, "retrieval", None) for result in queries.results(store))
    assert shares[-1] == 1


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
    messages, advance = crosses(Station("1", NORTH), days=2), diagnosis.advance
    meanwhile = [messages.pop()]

    def interrupted(*given):
        if meanwhile:
            with Store(monitor.store.database) as store:
                feed(Monitor(store, Settings()), [meanwhile.pop()])
        return advance(*given)

    monkeypatch.setattr(diagnosis, "advance", interrupted)
    feed(monitor, messages)
    assert contents(monitor.store) == in_one_go(crosses(Station("1", NORTH), days=2))


def test_one_more_message_on_a_large_day_reads_little_and_shares_its_review(scratch, monkeypatch):
    monkeypatch.setattr(large_days, "LARGE", 100)
    monkeypatch.setattr(large_days, "REST_PER_RESULT_S", 1.0)
    readings = [reading(8 + step / 30) for step in range(203)]
    feed(scratch, readings[:200])
    feed(scratch, readings[200:201])
    decoded, read_result = [], results.read_result
    monkeypatch.setattr(results, "read_result", lambda json: decoded.append(1) or read_result(json))
    for one in readings[201:]:
        scratch.ingest(batch([one]))
        scratch.work()
    assert not decoded
    scratch.finish()
    assert 2 <= len(decoded) < 40
    assert contents(scratch.store) == in_one_go(readings)
