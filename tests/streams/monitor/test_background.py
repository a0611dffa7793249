"""A large backlog passes to other processes, and comes back."""

import multiprocessing
from contextlib import closing

import pytest
from msgspec.structs import replace

from streams.monitor import background, diagnosis
from streams.monitor.background import Backlog
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import pending
from streams.store.database import Store
from tests.support.monitoring import NORTH, SOUTH, batch, contents, crosses, in_one_go
from tests.support.processes import eventually

STATIONS = (Station("1", NORTH, "quadrant", 4, 12), Station("2", SOUTH, "robot", 6), Station("3", NORTH))


@pytest.fixture
def behind(database, monkeypatch):
    """A monitor with 60 days pending, which counts as a large backlog."""
    monkeypatch.setattr(background, "LARGE_BACKLOG_DAYS", 50)
    settings = replace(Settings(), store=replace(Settings().store, database=database))
    with Store(database) as store:
        monitor = Monitor(store, settings, publishes=True)
        monitor.ingest(batch(crosses(*STATIONS)))
        yield monitor


@pytest.mark.slow
def test_other_processes_diagnose_it_as_one_would_and_end_with_it(behind):
    others = set(multiprocessing.active_children())
    with closing(Backlog(behind, processes=2)) as backlog:
        assert not backlog.is_handed_over(may_begin=False)
        assert backlog.is_handed_over()
        eventually(lambda: not pending.waiting_days(behind.store), "the backlog to be diagnosed")
        assert not backlog.is_handed_over()
        assert set(multiprocessing.active_children()) <= others
    behind.update_silence()
    assert contents(behind.store) == in_one_go(crosses(*STATIONS))


@pytest.mark.slow
def test_it_comes_back_when_a_process_is_killed(behind, caplog):
    others = set(multiprocessing.active_children())
    with closing(Backlog(behind, processes=2)) as backlog:
        assert backlog.is_handed_over()
        victim, _ = set(multiprocessing.active_children()) - others
        victim.kill()
        victim.join()
        assert not backlog.is_handed_over()
        assert not backlog.is_handed_over()
    assert "goes on alone" in caplog.text
    behind.finish()
    assert contents(behind.store) == in_one_go(crosses(*STATIONS))


def test_one_core_keeps_it(behind):
    assert not Backlog(behind, processes=1).is_handed_over()


def test_each_instrument_belongs_to_one_share(scratch):
    names = [f"SIM-{number}" for number in range(12)]
    scratch.ingest(batch(crosses(*(Station(name, NORTH) for name in names), days=1)))
    left = [set(names)]
    for own in range(3):
        while scratch.work(share=(own, 3)):
            pass
        left.append(set(pending.days_by_instrument(scratch.store)))
    assert left[0] > left[1] > left[2] > left[3] == set()


def test_a_short_backlog_is_diagnosed_once_and_in_order(scratch, monkeypatch):
    days, advance = [], diagnosis.advance
    monkeypatch.setattr(diagnosis, "advance", lambda *given: days.append(given[1][0].time.date()) or advance(*given))
    messages = crosses(Station("1", NORTH), days=8)
    scratch.ingest(batch(messages))
    while scratch.work():
        pass
    assert days == sorted({message.solar_day for message in messages})
