import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import psycopg
import pytest
from msgspec.structs import replace
from sqlalchemy import event, inspect, text

from streams.errors import AureoleError, BadInput, UnavailableError
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.store import dead_letters, queries, readiness
from streams.store import postgres as postgres_limits
from streams.store.database import Store
from streams.store.files import FileMemory
from streams.store.queries import Selection
from streams.store.records import Arrival, key_of_measured
from tests.support.command import ROOT, aureole
from tests.support.monitoring import batch, contents, feed, letters, simulated
from tests.support.processes import eventually, free_port
from tests.support.sunlight import SITE, reading

# Freezes itself with the instrument's lock held. The server's own timer ends only the first of these sessions.
HUNG = """
import os, signal, sys
from streams.store import counters, locks, postgres
from streams.store.database import Store
postgres.HUNG_AFTER_S = 1
with Store(sys.argv[1]) as store, store.writing() as connection:
    locks.lock(connection, ["A"])
    if sys.argv[2] == "after many rows":
        counters.count(connection, messages=1, stored=1)
    if sys.argv[2] == "amid an exchange":
        raw = connection.connection.driver_connection.pgconn
        raw.enter_pipeline_mode()
        raw.send_query_params(b"SELECT 1", None)
        raw.send_flush_request()
        raw.flush()
    print("locked", flush=True)
    os.kill(os.getpid(), signal.SIGSTOP)
"""


def test_a_later_format_is_refused(database):
    with Store(database) as store, store.writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(AureoleError, match=r"format 9999.*upgrade Aureole"):
        Store(database)


def test_the_indexes_of_rare_rows_hold_only_those(database):
    with Store(database) as store, store.reading() as connection:
        where = f"{connection.dialect.name}_where"
        indexes = inspect(connection).get_indexes("pending")
    assert [one["name"] for one in indexes if where in one["dialect_options"]] == ["pending_outdated"]


@pytest.mark.slow
def test_selections_and_pages(database):
    messages = simulated(2, 2)
    with Store(database) as store:
        Monitor(store, Settings()).digest([batch(messages)], pytest.fail)
        own = [m for m in messages if m.instrument == "SIM-002" and m.kind == "almucantar"]
        chosen = Selection(instruments=["SIM-002"], kind="almucantar", since=own[4].time, until=own[12].time)
        assert [key_of_measured(r) for r in queries.results(store, chosen)] == [key_of_measured(m) for m in own[4:12]]
        page = queries.results(store, chosen, newest_first=True, limit=2, skip=1)
        assert [key_of_measured(r) for r in page] == [key_of_measured(own[10]), key_of_measured(own[9])]
        assert queries.measurement(store, key_of_measured(own[0]))[0] == own[0]
        assert queries.measurement(store, "no such key") is None
        first = own[0].solar_day
        assert [day.day for day in queries.days(store, ["SIM-002"], until=first + timedelta(days=1))] == [first]
        of_day = queries.results(store, Selection(instruments=["SIM-002"], first_day=first, last_day=first))
        expected = {key_of_measured(m) for m in messages if (m.instrument, m.solar_day) == ("SIM-002", first)}
        assert {key_of_measured(result) for result in of_day} == expected
        whole, light = queries.instruments(store), queries.instruments(store, with_sky_map=False)
        assert whole[0].status.sky_map
        assert light == [replace(one, status=replace(one.status, sky_map=[])) for one in whole]


@pytest.mark.slow
def test_a_database_that_is_down_gets_one_line_and_hides_the_password():
    done = aureole("faults", "--database", f"postgresql://me:hunter2@127.0.0.1:{free_port()}/x", status=1)
    [line] = done.stderr.splitlines()
    assert "check that PostgreSQL is running" in line
    assert "hunter2" not in line


@pytest.mark.slow
def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("some notes\n" * 100)
    assert "file is not a database" in aureole("faults", "--database", path, status=1).stderr
    assert path.read_text() == "some notes\n" * 100
    assert "there is no database" in aureole("faults", "--database", tmp_path / "typo.db", status=1).stderr


@pytest.mark.servers
def test_the_manuals_dump_restores_whole_and_takes_new_data(postgres, tmp_path):
    messages, original, restored = simulated(1, 3), postgres.new_database(), postgres.new_database()
    commands = re.findall(r"^\$ (pg_.*)", (ROOT / "docs/operations.md").read_text(encoding="utf-8"), re.MULTILINE)
    path = f"{postgres.programs}{os.pathsep}{os.environ['PATH']}"
    with Store(original) as before:
        Monitor(before, Settings()).digest([batch(messages[:100])], pytest.fail)
        environment = {"PATH": path, "AUREOLE_DATABASE": original, "EMPTY_DATABASE": restored}
        subprocess.run(["bash", "-euc", "\n".join(commands)], cwd=tmp_path, env=environment, check=True)
        with Store(restored) as after:
            assert contents(after) == contents(before)
            for store in (before, after):
                Monitor(store, Settings()).digest([batch(messages)], pytest.fail)
            assert contents(after) == contents(before)
            assert len(contents(after)["results"]) == len(messages)


def test_any_text_can_be_a_dead_letter(monitor):
    monitor.ingest([BadInput("caf\udce9.alm:1", "a\0b"), BadInput("a\0b" + "x" * 9000, "long")])
    assert r"caf\udce9.alm:1: a\x00b" in map(str, letters(monitor.store))
    assert len(letters(monitor.store)) == 2


def test_a_repaired_record_is_cleared_and_a_recreated_topic_is_refused_anew(monitor):
    bad = BadInput("aureole.crosses[0]@7", "not valid JSON")
    refused_at = []
    for topic_id in ("first", "first", "second"):
        monitor.ingest([bad], arrivals=[Arrival(f"{topic_id}/0", 7)])
        refused_at += [when for when, _ in queries.dead_letters(monitor.store, limit=9)]
    assert refused_at[0] == refused_at[1] < refused_at[2]
    assert queries.dead_letters(monitor.store, limit=9, until=refused_at[2]) == []
    dead_letters.clear(monitor.store, [bad.origin])
    assert letters(monitor.store) == []


def test_the_marks_of_watched_files_are_kept(monitor):
    memory, long_path = FileMemory(monitor.store), "/" + "".join(map(str, range(1200)))
    memory.save({"/a": "1", "/b": "2", long_path: "3"})
    memory.save({"/a": None, "/b": "4"})
    assert dict(memory.load()) == {"/b": "4", long_path: "3"}


def test_a_full_database_is_an_outage_and_not_ready(tmp_path, monkeypatch):
    path = str(tmp_path / "small.db")
    readings = [reading(7 + step / 600, aod=0.2 + step / 99_991) for step in range(3000)]
    with Store(path) as store, Store(path) as other_process:
        readiness.check_ready(store)
        store.close()
        limit = lambda connection, _: connection.execute("PRAGMA max_page_count = 1")  # noqa: E731
        event.listen(store.engine, "connect", limit)
        with pytest.raises(UnavailableError, match="free some space"):
            feed(Monitor(store, Settings()), readings)
        for one in (store, other_process):
            with pytest.raises(UnavailableError, match="lack of space"):
                readiness.check_ready(one)
        feed(Monitor(other_process, Settings()), readings)
        monkeypatch.setattr(readiness, "_FULL_FOR_S", 0)
        readiness.check_ready(store)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1_000_000))
        with pytest.raises(UnavailableError, match="only 1 MB left"):
            readiness.check_ready(store)


@pytest.mark.servers
def test_sql_ascii_holds_any_name(postgres):
    message = reading(9, instrument="Томск", site=replace(SITE, name="Томск"))
    with Store(postgres.new_database("SQL_ASCII")) as store:
        for _ in range(2):
            feed(Monitor(store, Settings()), [message])
        assert [one.site.name for one in queries.instruments(store, ["Томск"])] == ["Томск"]


@pytest.mark.servers
def test_an_encoding_that_cannot_hold_every_name_is_refused_at_the_start(postgres):
    with pytest.raises(AureoleError, match=r"encoding LATIN1.*createdb --encoding UTF8"):
        Store(postgres.new_database("LATIN1"))


@pytest.mark.servers
@pytest.mark.parametrize("where", ["between statements", "after many rows", "amid an exchange"])
def test_a_worker_that_hangs_in_a_transaction_stops_no_other(postgres, where, monkeypatch):
    monkeypatch.setattr(postgres_limits, "LOCK_WAIT_S", 0.2)
    monkeypatch.setattr(postgres_limits, "HUNG_AFTER_S", 1)
    database, complaints = postgres.new_database(), []

    def stored():
        try:
            feed(Monitor(store, Settings()), [reading(9)])
            return True
        except UnavailableError as error:
            complaints.append(str(error))

    with Store(database) as store:
        stored()
        with subprocess.Popen([sys.executable, "-c", HUNG, database, where], stdout=subprocess.PIPE) as hung:
            try:
                assert hung.stdout.readline() == b"locked\n"
                eventually(stored, "the hung worker's session to end", 20)
            finally:
                hung.send_signal(signal.SIGKILL)
    assert "may be hung" in complaints[0]


@pytest.mark.servers
def test_a_reader_may_idle_and_a_lost_connection_is_an_outage(postgres):
    database = postgres.new_database()
    with Store(database) as store:
        feed(Monitor(store, Settings()), [reading(9)])
        with pytest.raises(UnavailableError), store.reading() as connection:  # noqa: PT012
            assert connection.scalar(text("SHOW idle_in_transaction_session_timeout")) == "0"
            with psycopg.connect(database) as other:
                other.execute(
                    "SELECT pg_terminate_backend(%s, 5000)", [connection.scalar(text("SELECT pg_backend_pid()"))]
                )
            connection.execute(text("SELECT 1"))
        assert queries.instruments(store)


def test_a_new_database_waits_for_another_process_that_is_making_it_too(tmp_path):
    """SQLite's own timeout does not cover the switch to its log, so two workers that start together could fail."""
    with closing(sqlite3.connect(tmp_path / "new.db", check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        (letting_go := threading.Timer(0.3, other.rollback)).start()
        try:
            with Store(str(tmp_path / "new.db")) as store:
                assert queries.instruments(store) == []
        finally:
            letting_go.join()
