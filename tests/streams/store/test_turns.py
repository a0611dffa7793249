"""Waiting for SQLite's one writer."""

import sqlite3
from contextlib import closing
from threading import Timer

import pytest

from streams.errors import UnavailableError
from streams.store import facts, sqlite


@pytest.fixture
def store(scratch):
    return scratch.store


@pytest.fixture
def other_writer(store):
    with closing(sqlite3.connect(store.name, isolation_level=None, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        other.execute("INSERT INTO facts VALUES ('turn', 'theirs')")
        yield other


def test_a_writer_waits_for_another_and_sees_its_work(store, other_writer):
    ending = Timer(0.2, other_writer.commit)
    ending.start()
    with store.writing() as connection:
        assert facts.read(connection, "turn") == "theirs"
        assert connection.exec_driver_sql("PRAGMA busy_timeout").scalar() == 1000 * sqlite.BUSY_TIMEOUT_S
    ending.join()


def test_a_lock_that_lasts_is_an_outage_and_the_store_works_after_it(store, other_writer, monkeypatch):
    monkeypatch.setattr(sqlite, "BUSY_TIMEOUT_S", 0)
    with pytest.raises(UnavailableError, match="database is locked"), store.writing():
        pytest.fail("two writers at once")
    other_writer.rollback()
    with store.writing() as connection:
        facts.write(connection, "turn", "ours")
    assert other_writer.execute("SELECT value FROM facts WHERE name = 'turn'").fetchall() == [("ours",)]
