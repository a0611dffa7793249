"""Databases that the releases wrote open whole, and then follow this version."""

import json
import signal
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import msgspec
import pytest
import zstandard
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine, inspect, text

from processors.rules import RULES_VERSION, Rules
from streams.errors import AureoleError
from streams.monitor.monitor import Monitor
from streams.monitor.stored_rules import with_stored_rules
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import database as opening
from streams.store import logbook, outbox, queries, tables
from streams.store.database import Store
from streams.store.migrations import moving
from streams.store.records import key_of, key_of_measured, to_us
from streams.store.selection import Selection
from tests.support.monitoring import NORTH, at, command, crosses, faults, feed, letters, log
from tests.support.release import RELEASES
from tests.support.released import restore

# Kills the migration after so many transactions have been begun and filled, before the last is committed.
KILLED = """
import os, sys
from sqlalchemy import Engine, event
from streams.store.migrations import moving
from streams.store.database import Store
moving._ROWS_AT_ONCE, left = 70, iter(range(int(sys.argv[2]), 0, -1))
event.listen(Engine, "commit", lambda _: next(left) == 1 and os.kill(os.getpid(), 9))
Store(sys.argv[1])
"""


@pytest.fixture(params=RELEASES)
def old(database, request):
    """The rows of a database that a release wrote, which `database` now is."""
    restore(request.param, database, request.getfixturevalue("postgres") if "://" in database else None)
    return rows_of(database)


def rows_of(database):
    engine = create_engine(opening._url(database))
    with engine.connect() as connection:
        names = inspect(connection).get_table_names()
        rows = {name: connection.execute(text(f"SELECT * FROM {name}")).all() for name in names}
    engine.dispose()
    return rows


def holds(now, then):
    """Whether every old value is still there, in the fields that this version has. New ones may stand beside them."""
    if isinstance(now, msgspec.Struct):
        now = json.loads(msgspec.json.encode(now))
    if isinstance(then, dict):
        return all(holds(now[key], value) if key in now else key == "losses" for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def measurements(old):
    """Each message and its result, as JSON."""
    if "dictionaries" not in old:
        return [(row.message, row.result) for row in old["measurements"]]
    contents = {row.id: zstandard.ZstdCompressionDict(bytes(row.content)) for row in old["dictionaries"]}
    found = []
    for row in old["measurements"]:
        message, first = zstandard.ZstdDecompressor(contents.get(row.dictionary)).decompress(row.judgement).split(b"\n")
        found.append(
            (message, (row.amendment and zlib.decompressobj(-15, zdict=first).decompress(row.amendment)) or first)
        )
    return found


def queued(old):
    """The revision and the body of each notice."""
    if "dictionaries" not in old:
        return [(row.revision or row.id, row.body.encode()) for row in sorted(old["outbox"])]
    rows = sorted(old["outbox"], key=lambda row: row.id)
    return [
        (one["revision"], one["body"])
        for row in rows
        for one in msgspec.msgpack.decode(zstandard.decompress(row.notices))
    ]


def assert_whole(store, old):
    with store.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
    assert queries.count_results(store) == len(list(queries.results(store))) == len(old["measurements"]) > 100
    for message, result in ([json.loads(one) for one in pair] for pair in measurements(old)):
        key = key_of(
            result["instrument"], result["kind"], datetime.fromisoformat(result["time"]), result["wavelength_nm"]
        )
        assert holds(queries.measurement(store, key), [message, result])
    days = {(day.instrument, str(day.day)): day for day in queries.days(store)}
    for row in old["days"]:
        then = {"site": row.site, "tally": json.loads(row.tally), "levels": json.loads(row.levels)}
        assert holds(day := days[row.instrument, str(row.day)], then)
        assert queries.status_on(store, row.instrument, day.day, Rules()).drift
    episodes = sorted(old["episodes"], key=lambda row: (row.raised_us, row.instrument, row.fault))
    assert holds(queries.episodes(store), [json.loads(row.episode) for row in episodes])
    assert holds(queries.instruments(store), [json.loads(row.summary) for row in sorted(old["instruments"])])
    assert [(one.instrument, one.time, one.note) for one in logbook.visits(store)] == [
        ("repaired", at(11), "Cleaned <b>it</b>")
    ]
    refusals = {(to_us(when), bad.origin, bad.field, bad.problem) for when, bad in queries.dead_letters(store, limit=9)}
    assert refusals == {(row.refused_us, row.origin, row.field, row.problem) for row in old["dead_letters"]}
    assert [(one.revision, one.body) for one in outbox.unpublished(store, 10_000).notices] == queued(old) != []
    assert sum(queries.conflicts(store).values()) == sum(getattr(row, "conflicting", 0) for row in old["measurements"])


@pytest.mark.slow
def test_all_survives_and_the_results_follow_this_version(database, old):
    shares = []
    with Store(database, on_migration=shares.append) as store:
        assert (shares == sorted(shares), shares[-1]) == (True, 1)
        assert_whole(store, old)
        before = list(map(key_of_measured, queries.results(store)))

        monitor = Monitor(store, with_stored_rules(Settings(), store), publishes=True)
        assert queries.catching_up(store)
        monitor.release()
        monitor.finish()
        results = list(queries.results(store))
        assert list(map(key_of_measured, results)) == before
        assert {result.rules_version for result in results} == {RULES_VERSION}
        assert (queries.catching_up(store), len(letters(store))) == (None, len(old["dead_letters"]))
        # All these were raised on days that are pruned.
        lasting = {("loose", "robot", None), ("gone", "robot", None), ("repaired", "quadrant", "recovery")}
        assert lasting <= set(faults(monitor))
        assert queries.instruments(store, ["gone"])[0].site.latitude == 20.0

        log(monitor, "send_away", "gone", at(9))
        assert ("gone", "robot", "removal") in faults(monitor)
        feed(monitor, crosses(Station("repaired", NORTH), days=2))  # pruned days take nothing
        assert list(queries.results(store)) == results


def test_what_the_register_had_changed_is_stored_as_it_was_read(tmp_path):
    restore("0003", tmp_path / "old.db")
    with Store(str(tmp_path / "old.db")) as store:
        settings = with_stored_rules(Settings(), store)
        assert (settings.rules.network.health.recovery_readings, settings.rules.of("full").retrieval.enabled) == (
            4,
            True,
        )
        Monitor(store, Settings()).finish()
        assert {"exports", "full"} < {one.instrument for one in queries.instruments(store)} - {"Unnumbered"}
        results = list(queries.results(store, Selection(instruments=["full"], kind="almucantar")))
        assert ({one.site for one in results}, 870 in {one.wavelength_nm for one in results}) == ({"west_folder"}, True)
        assert "Unnumbered" not in {day.instrument for day in queries.days(store)}


def test_reading_the_files_again_keeps_a_correction(tmp_path):
    restore("0003", tmp_path / "old.db")
    with Store(str(tmp_path / "old.db")) as store:
        [result] = queries.results(store, Selection(conflicting=True))
        corrected, _ = queries.measurement(store, key_of_measured(result))
        feed(Monitor(store, Settings()), [msgspec.structs.replace(corrected, site=NORTH), corrected])
        assert queries.measurement(store, key_of_measured(result))[0] == corrected


@pytest.mark.slow
def test_a_killed_migration_goes_on(database, old):
    for transactions in (1, 4, 5):  # while the tables change, and amid the rows
        killed = subprocess.run([sys.executable, "-c", KILLED, database, str(transactions)], capture_output=True)
        assert killed.returncode == -signal.SIGKILL, killed.stderr
        assert moving.LAST_TO_GO in rows_of(database) or rows_of(database) == old
    assert rows_of(database)["messages"] or rows_of(database)["days"]
    assert "has the present format" in command("migrate", "--database", database)
    with Store(database) as store:
        assert_whole(store, old)


def test_opening_without_migrating_changes_nothing(database, old):
    with pytest.raises(AureoleError, match="older format: stop the monitor and run `aureole migrate`"):
        Store(database, migrate=False)
    assert rows_of(database) == old
    Store(database).close()
    Store(database, migrate=False).close()


def test_too_little_space_stops_it_before_any_change(database, old, monkeypatch):
    monkeypatch.setattr(Store, "free_bytes", lambda _: 1_000_000)
    with pytest.raises(AureoleError, match=r"needs \d+ MB of free space, and its disk has 1 MB"):
        Store(database)
    assert rows_of(database) == old


@pytest.mark.slow
def test_processes_that_start_together_share_the_work(database, old, monkeypatch):
    monkeypatch.setattr(moving, "_ROWS_AT_ONCE", 40)
    with ThreadPoolExecutor(3) as pool:
        stores = list(pool.map(Store, [database] * 3))
    assert_whole(stores[0], old)
    for store in stores:
        store.close()
