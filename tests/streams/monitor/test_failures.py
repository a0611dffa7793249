"""One failure is reported, and stops nothing else."""

from datetime import UTC, datetime
from threading import Event

import pytest
from msgspec.structs import replace
from sqlalchemy import text, update

from processors import day as steps
from processors import pipeline
from streams import summaries
from streams.errors import AureoleError, UnavailableError
from streams.monitor import loop
from streams.monitor.running import Driver
from streams.simulator.network import Station
from streams.store import pending, pruning, queries, tables
from streams.store.counters import pipeline_counts
from tests.support.monitoring import NORTH, SOUTH, at, batch, contents, crosses, faults, feed, in_one_go, letters


def damage(monitor, table, *conditions, **values):
    with monitor.store.writing() as connection:
        assert connection.execute(update(table).where(*conditions).values(**values)).rowcount


def test_a_date_in_the_future_is_a_dead_letter_and_leaves_no_trace(scratch):
    messages = crosses(Station("1", NORTH), days=2)
    future = replace(messages[0], time=datetime(2999, 1, 1, tzinfo=UTC))
    for _ in range(2):
        [refused] = scratch.ingest(batch([future, *messages])).refused
    scratch.finish()
    assert (refused.origin, refused.field) == ("test:1", "time")
    assert contents(scratch.store) == in_one_go(messages)
    assert pipeline_counts(scratch.store).dead_letters == 1


def test_a_message_that_crashes_a_processor_stops_no_other(scratch, monkeypatch):
    messages, judge = crosses(Station("1", NORTH), days=3), pipeline.judge
    monkeypatch.setattr(pipeline, "judge", lambda some, *rest: 1 / 0 if messages[4] in some else judge(some, *rest))
    feed(scratch, messages)
    [refused] = letters(scratch.store)
    assert refused.origin == "test:5"
    assert "ZeroDivisionError" in refused.problem
    assert len(list(queries.results(scratch.store))) == len(messages) - 1


def test_a_crash_in_the_review_or_the_diagnosis_is_reported_and_blocks_nothing(scratch, monkeypatch):
    monkeypatch.setattr(pipeline, "review", lambda *_: 1 / 0)
    monkeypatch.setattr(steps, "advance", lambda *_: 1 / 0)
    feed(scratch, crosses(Station("1", NORTH), days=1))
    assert {result.not_evaluated[-1].code for result in queries.results(scratch.store)} == {"crashed"}
    assert [letter.origin for letter in letters(scratch.store)] == ["diagnosis of 1 on 2025-03-01"]
    assert pipeline_counts(scratch.store).pending_days == 0


def test_a_crash_in_one_status_keeps_its_faults_and_stops_no_other(scratch, monkeypatch):
    status = summaries.status
    monkeypatch.setattr(summaries, "status", lambda *given: 1 / 0 if given[-1] == "1" else status(*given))
    feed(scratch, crosses(Station("1", NORTH, "robot"), Station("2", SOUTH, "robot"), days=8))
    assert sorted(faults(scratch)) == [("1", "robot", None), ("2", "robot", None)]
    assert [bool(one.status.drift) for one in queries.instruments(scratch.store)] == [False, True]
    assert [letter.origin for letter in letters(scratch.store)] == ["status of 1"]


def test_any_other_crash_sets_one_instrument_aside_with_its_days_pending(monitor, monkeypatch):
    presence = loop.presence
    monkeypatch.setattr(loop, "presence", lambda day: 1 / 0 if day.day.instrument == "1" else presence(day))
    feed(monitor, crosses(Station("1", NORTH), Station("2", SOUTH), days=1))
    assert [one.instrument for one in queries.instruments(monitor.store)] == ["2"]
    assert [letter.origin for letter in letters(monitor.store)] == ["evaluation of 1"]
    assert pipeline_counts(monitor.store).pending_days == 1


def test_damaged_checkpoints_are_reported_and_made_again(monitor):
    messages = crosses(Station("1", NORTH, "robot"), days=9)
    feed(monitor, [one for one in messages if one.time < at(8)])
    damage(monitor, tables.days, tables.days.c.day >= at(6).date(), checkpoint=b"rubbish")
    feed(monitor, [one for one in messages if one.time >= at(8)])
    assert contents(monitor.store) == in_one_go(messages)
    assert sorted(letter.origin for letter in letters(monitor.store)) == [
        "checkpoint of 1 on 2025-03-07",
        "checkpoint of 1 on 2025-03-08",
    ]


def test_a_damaged_checkpoint_that_cannot_be_made_again_says_so(scratch):
    messages = crosses(Station("1", NORTH), days=3)
    feed(scratch, [one for one in messages if one.time < at(2)])
    pruning.prune(scratch.store, at(2).date())
    damage(scratch, tables.days, checkpoint=b"rubbish")
    feed(scratch, [one for one in messages if one.time >= at(2)])
    [letter] = letters(scratch.store)
    assert "starts afresh" in letter.problem
    assert len(list(queries.days(scratch.store))) == 3


def test_damaged_messages_are_reported_and_mended_by_sending_them_again(monitor):
    messages = crosses(Station("1", NORTH), days=1)
    for some in (messages[:1], messages[1:]):
        monitor.ingest(batch(some))
    damage(monitor, tables.messages, tables.messages.c.id == 1, copies=b"rubbish")
    monitor.finish()
    assert "until they are sent again" in letters(monitor.store)[0].problem
    assert len(list(queries.results(monitor.store))) == len(messages) - 1
    feed(monitor, messages)
    assert contents(monitor.store) == in_one_go(messages)


def test_damaged_results_are_left_out_with_a_word_and_made_again_with_their_day(monitor, caplog):
    messages = crosses(Station("1", NORTH), days=2)
    feed(monitor, messages)
    damage(monitor, tables.results, tables.results.c.day == at(0).date(), lines=b"rubbish")
    assert len(list(queries.results(monitor.store))) == len(messages) // 2
    assert "cannot be read, and are left out" in caplog.text
    feed(monitor, messages[:1])
    assert contents(monitor.store) == in_one_go(messages)


def test_an_error_in_our_sql_stores_nothing_and_is_not_waited_out(monitor):
    with monitor.store.writing() as connection:
        connection.execute(text("DROP TABLE counters"))
    driver = Driver(monitor, Event(), pytest.fail)
    with pytest.raises(AureoleError, match=r"counters.*a bug to report") as failure:
        driver.ingest([batch(crosses(Station("1", NORTH), days=1))], pytest.fail)
    assert not isinstance(failure.value, UnavailableError)
    assert pending.waiting_days(monitor.store) == 0
