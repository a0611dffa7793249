import gzip
import json
from datetime import date, datetime

import pytest
from msgspec.structs import replace

from processors.health.fault_list import FAULTS
from processors.kinds import KINDS
from streams.instrument_state import instrument_states
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator import demo
from streams.simulator.network import plan_network, simulate
from streams.simulator.truth import truth_of
from streams.store import queries
from streams.store.database import Store
from tests.support.command import aureole, jsonl
from tests.support.monitoring import batch, in_one_go


@pytest.mark.slow
def test_a_seed_gives_one_network_in_time_order_and_marked_as_simulated(tmp_path):
    small = ["simulate", "--instruments", 2, "--days", 8]
    printed = aureole(*small).stdout
    aureole(*small, "--output", tmp_path / "again.jsonl.gz")
    assert gzip.decompress((tmp_path / "again.jsonl.gz").read_bytes()).decode() == printed
    assert aureole(*small, "--seed", 1).stdout != printed
    messages = [json.loads(line) for line in printed.splitlines()]
    assert {message["kind"] for message in messages} == set(KINDS)
    assert {message["simulated"] for message in messages} == {True}
    times = [datetime.fromisoformat(message["time"]) for message in messages]
    assert times == sorted(times)
    assert {result["simulated"] for result in jsonl("check", tmp_path / "again.jsonl.gz")} == {True}


def test_the_full_routine_is_as_dense_as_a_real_one_and_raises_nothing():
    messages = list(simulate([replace(plan_network(1, 2, 0)[0], full_routine=True)], date(2025, 4, 1), 2))
    assert 280 < len(messages) / 2 < 350
    stored = in_one_go(messages)
    assert len(stored["results"]) == len(messages)
    assert stored["episodes"] == []


def test_every_fault_has_a_story_in_the_first_two_dozen():
    truths = [truth_of(station, date(2025, 4, 1), 30, 0) for station in plan_network(24, 30, 0)]
    assert {truth.fault for truth in truths} == {None, *FAULTS}


@pytest.mark.slow
def test_the_demo_shows_each_story_and_nothing_else_with_its_logbook(tmp_path, monkeypatch):
    start, stations = date(2025, 4, 1), demo.demo_stations()
    monkeypatch.setattr(demo, "_start", lambda: start)
    messages = list(simulate(stations, start, demo.HISTORY_DAYS))
    with Store(str(tmp_path / "demo.db"), durable=False) as store:
        settings = demo.prepare_demo(store, Settings())
        Monitor(store, settings).digest([batch(messages)], pytest.fail)
        episodes = queries.episodes(store)
        states = instrument_states(store, settings, queries.instruments(store), messages[-1].time)

    expected = [(one.instrument, one.story) for one in stations if one.story in FAULTS]
    expected.append((next(one.instrument for one in stations if one.story == "creep"), "quadrant"))
    assert sorted((one.instrument, one.fault) for one in episodes) == sorted(expected)
    repaired = [one.instrument for one in stations if one.repaired_day]
    assert [one.instrument for one in episodes if one.cleared_at] == repaired
    handled = {episode.fault: handling.status for one in states for episode, handling in one.handled_faults}
    assert (handled["robot"], handled["battery"], handled["obstruction"]) == ("open", "acknowledged", "accepted")


def test_a_wrong_start_is_named():
    assert "--start" in aureole("simulate", "--start", "soon", status=2).stderr
