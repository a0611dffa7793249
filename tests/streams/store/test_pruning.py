"""Pruning, retention and forgetting."""

from datetime import UTC, datetime, timedelta

import msgspec
import pytest
from msgspec.structs import replace

from aureole.settings import load_settings
from processors.rules import Rules
from streams.errors import BadInput, SettingsError
from streams.monitor import retention
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.simulator.network import Station
from streams.store import dead_letters, outbox, pruning, queries
from streams.store import messages as stored_messages
from streams.store.counters import pipeline_counts
from tests.support.monitoring import (
    NORTH,
    SOUTH,
    at,
    batch,
    command,
    contents,
    crosses,
    faults,
    feed,
    in_one_go,
    letters,
    log,
)

CUT = at(12).date()


def keeping_from(day):
    return load_settings(store={"retention_days": (datetime.now(UTC).date() - day).days})


def without_results(held):
    return held | {"results": None}


@pytest.mark.slow
def test_pruning_keeps_drift_counts_and_faults_and_no_row_comes_back(monitor):
    messages = crosses(Station("1", NORTH, "quadrant", 3, 11))
    old = sum(one.solar_day < CUT for one in messages)
    feed(monitor, [one for one in messages if one.time < at(15)])
    assert f"Deleted {old} measurements" in command("prune", "--before", CUT, "--database", monitor.store.database)
    feed(monitor, messages)
    monitor.ingest(batch(messages), replay="again")
    assert without_results(contents(monitor.store)) == without_results(in_one_go(messages))
    assert len(contents(monitor.store)["results"]) == len(messages) - old
    assert pipeline_counts(monitor.store).already_pruned == 2 * old
    assert queries.status_on(monitor.store, "1", at(5).date(), Rules()).drift


@pytest.mark.parametrize("replay", ["", "held"])
def test_days_that_await_their_diagnosis_are_not_pruned(scratch, replay):
    messages = crosses(Station("1", NORTH), days=5)
    late = next(one for one in messages if one.time > at(2))
    feed(scratch, [one for one in messages if one is not late])
    scratch.ingest(batch([late]), replay=replay)
    assert pruning.prune(scratch.store, CUT) == sum(one.time < at(2) for one in messages)


def test_a_removal_ends_the_fault_of_a_pruned_instrument(monitor):
    feed(monitor, crosses(Station("1", NORTH, "robot"), days=8))
    pruning.prune(monitor.store, CUT)
    assert (faults(monitor), contents(monitor.store)["results"]) == ([("1", "robot", None)], [])
    log(monitor, "send_away", "1", at(9))
    assert faults(monitor) == [("1", "robot", "removal")]
    [instrument] = queries.instruments(monitor.store)
    assert (instrument.site, instrument.status.open_episodes) == (NORTH, [])


def test_retention_covers_measurements_checkpoints_and_dead_letters(monitor):
    messages = crosses(Station("1", NORTH, "robot", 3))
    with monitor.store.writing() as connection:
        for origin, day in (("old", 11), ("young", 12)):
            dead_letters.save(connection, [BadInput(origin, "wrong")], at(day) + timedelta(hours=1))
    keeping = Monitor(monitor.store, keeping_from(CUT))
    feed(keeping, [one for one in messages if one.time < at(12)])
    feed(keeping, [one for one in messages if one.time > at(12)])
    assert without_results(contents(monitor.store)) == without_results(in_one_go(messages))
    assert min(one.time for one in queries.results(monitor.store)).date() == CUT
    assert [letter.origin for letter in letters(monitor.store)] == ["young"]
    history = list(queries.history(monitor.store, "1", Rules()))
    assert [bool(one.status.drift) for one in history] == [False] * 11 + [True] * 9


def test_a_running_monitor_applies_retention_by_itself(scratch, monkeypatch):
    feed(scratch, crosses(Station("1", NORTH), days=3))
    assert not Monitor(scratch.store, keeping_from(CUT)).work()
    monkeypatch.setattr(retention, "EVERY_S", 0)
    running = Monitor(scratch.store, keeping_from(CUT))
    monkeypatch.setattr(retention, "EVERY_S", 3600)
    while running.work():
        pass
    assert contents(scratch.store)["results"] == []


def test_pruning_frees_the_messages_too(scratch):
    feed(scratch, crosses(Station("1", NORTH)))
    pruning.prune(scratch.store, CUT)
    with scratch.store.reading() as connection:
        assert min(stored_messages.dates_of(connection, "1")) >= CUT - timedelta(days=1)


def test_prune_needs_a_date_or_the_setting(scratch, tmp_path):
    feed(scratch, crosses(Station("1", NORTH), days=1))
    assert "store.retention_days" in command("prune", "--database", scratch.store.name, status=2)
    (tmp_path / "keep.toml").write_text("[store]\nretention_days = 30\n")
    command("prune", "--database", scratch.store.name, "--settings", tmp_path / "keep.toml")
    assert contents(scratch.store)["results"] == []


def test_nothing_expires_in_a_scratch_database():
    with scratch_monitor(keeping_from(CUT)) as scratch:
        feed(scratch, crosses(Station("1", NORTH), days=1))
        assert contents(scratch.store)["results"]


def test_forgetting_strays_leaves_what_would_have_been_without_them(monitor):
    real = crosses(Station("real", SOUTH), days=12)
    elsewhere = crosses(Station("1", NORTH), days=1)[0]
    feed(monitor, [*real, *(replace(elsewhere, instrument=f"x{number}") for number in range(3))])
    assert faults(monitor) == [(f"x{number}", "silent", None) for number in range(3)]
    database = ("--database", monitor.store.database)

    assert "these would go: instruments 3," in command("forget", "--fewer-than=2", *database)
    assert "Deleted: instruments 1," in command("forget", "x0", "--yes", *database)
    assert "Deleted: instruments 0," in command("forget", "--like=r*", "--fewer-than=2", "--yes", *database)
    assert "Deleted: instruments 2," in command("forget", "--like=x*", "--yes", *database)
    command("forget", "--yes", *database, status=2)
    with pytest.raises(SettingsError, match="knows no instrument 'x0'"):
        command("forget", "x0", *database)

    monitor.finish()
    assert contents(monitor.store) == in_one_go(real)
    bodies = [msgspec.json.decode(notice.body) for notice in outbox.unpublished(monitor.store).notices]
    assert sorted(body["instrument"] for body in bodies if body.get("withdrawn")) == ["x0", "x1", "x2"]
