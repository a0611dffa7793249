"""Databases that earlier versions wrote open whole."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine, inspect, select, text

from processors.rules import Rules
from streams.errors import AureoleError
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import database as opening
from streams.store import outbox, packing, pending, queries, released, tables
from streams.store.database import Store
from streams.store.records import identity, to_us
from tests.support.monitoring import NORTH, at, command, contents, crosses, faults, feed, letters, log, restarted
from tests.support.released import SAMPLES, restore

# Kills the migration after so many transactions have been begun and filled, before the last is committed.
KILLED = """
import os, sys
from sqlalchemy import Engine, event
from streams.store import released
from streams.store.database import Store
released._ROWS_AT_ONCE, left = 70, iter(range(int(sys.argv[2]), 0, -1))
event.listen(Engine, "commit", lambda _: next(left) == 1 and os.kill(os.getpid(), 9))
Store(sys.argv[1])
"""


@pytest.fixture
def old(database, request):
    """The rows of a database that the first release wrote, which `database` now is."""
    restore("0001-full", database, request.getfixturevalue("postgres") if "://" in database else None)
    return rows_of(database)


def rows_of(database):
    engine = create_engine(opening._url(database))
    with engine.connect() as connection:
        names = inspect(connection).get_table_names()
        rows = {name: connection.execute(text(f"SELECT * FROM {name}")).all() for name in names}
    engine.dispose()
    return rows


def holds(now, then):
    """Whether every old value is still there. New fields may stand beside them."""
    if isinstance(now, msgspec.Struct):
        now = json.loads(msgspec.json.encode(now))
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def assert_whole(store, old):
    c = tables.measurements.c
    with store.reading() as connection:
        unpack = packing.Unpacker(connection)
        rows = connection.execute(select(c.revision, c.verdict, c.arrived_us, *packing.PACKED_COLUMNS)).all()
        texts = [(*row[:3], *(one.decode() for one in msgspec.structs.astuple(unpack(row)))) for row in rows]
        checkpoints = connection.scalars(select(tables.days.c.checkpoint)).all()
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
    assert sorted(texts) == sorted(
        (row.revision, row.verdict, row.sent_us, row.message, row.first_result or row.result, row.result)
        for row in old["measurements"]
    )
    assert sorted(packing.unpack_checkpoint(one).decode() for one in checkpoints) == sorted(
        row.state for row in old["days"]
    )
    for row in old["measurements"]:
        assert holds(queries.measurement(store, row.key), [json.loads(row.message), json.loads(row.result)])
    days = {(day.instrument, str(day.day)): day for day in queries.days(store)}
    for row in old["days"]:
        then = {"site": row.site, "tally": json.loads(row.tally), "levels": json.loads(row.levels)}
        assert holds(days[row.instrument, str(row.day)], then)
    episodes = sorted(old["episodes"], key=lambda row: (row.raised_us, row.instrument, row.fault))
    assert holds(queries.episodes(store), [json.loads(row.episode) for row in episodes])
    assert holds(queries.instruments(store), [json.loads(row.summary) for row in sorted(old["instruments"])])
    assert [(one.instrument, to_us(one.time), one.note) for one in queries.maintenance(store)] == [
        (row.instrument, row.time_us, row.note) for row in old["maintenance"]
    ]
    assert {
        (to_us(when), bad.origin, bad.field, bad.problem) for when, bad in queries.dead_letters(store, limit=9)
    } == {(row.refused_us, row.origin, row.field, row.problem) for row in old["dead_letters"]}
    queued = zip(*outbox.unpublished(store), strict=True)
    assert {key: (one.revision, one.body.decode()) for key, one in queued} == {
        row.id: (row.revision or row.id, row.body) for row in old["outbox"]
    }


@pytest.mark.slow
def test_all_survives_and_the_monitor_goes_on(database, old):
    assert all(old[name] for name in ("episodes", "maintenance", "dead_letters", "outbox", "pending"))
    shares = []
    with Store(database, on_migration=shares.append) as store:
        assert (shares == sorted(shares), shares[-1]) == (True, 1)
        assert_whole(store, old)
        assert (pending.waiting_days(store), pending.held_days(store)) == (1, {"": 1})

        results = list(queries.results(store))
        monitor = Monitor(store, Settings(), publishes=True)
        monitor.release("any replay")
        monitor = restarted(monitor, Settings())
        assert list(queries.results(store)) == results
        assert len(letters(store)) == len(old["dead_letters"])
        # All these were raised on days that are pruned.
        assert {("loose", "robot", None), ("gone", "robot", None), ("repaired", "quadrant", "recovery")} <= set(
            faults(monitor)
        )
        assert queries.status_on(store, "gone", at(7).date(), Rules()).drift
        assert queries.instruments(store, ["repaired"])[0].site == NORTH
        assert min(outbox.unpublished(store, 10_000).ids) == min(row.id for row in old["outbox"])

        log(monitor, "send_away", "gone", at(9))
        assert ("gone", "robot", "removal") in faults(monitor)
        feed(monitor, crosses(Station("repaired", NORTH), days=2))
        assert list(queries.results(store)) == results


def test_new_readings_leave_the_results_of_the_first_version_as_they_are(tmp_path):
    restore("0001-full", tmp_path / "old.db")
    with Store(str(tmp_path / "old.db")) as store:
        before = list(queries.results(store, queries.Selection(instruments=["full"])))
        clear = next(one for one in before if one.kind == "direct_sun" and one.verdict == "clear")
        message, _ = queries.measurement(store, identity(clear))
        lower = [msgspec.structs.replace(channel, aod=0.001) for channel in message.channels]
        beside = msgspec.structs.replace(message, time=clear.time.replace(microsecond=1), channels=lower)
        feed(Monitor(store, Settings()), [beside])
        after = queries.results(store, queries.Selection(instruments=["full"]))
        assert [one for one in after if identity(one) != identity(beside)] == before


@pytest.mark.slow
def test_a_killed_migration_goes_on_and_gives_the_space_back(database, old):
    size_before = Path(database).stat().st_size if "://" not in database else None
    # While the tables change, amid the measurements, and just before the old tables go.
    for transactions in (1, 4, 10):
        killed = subprocess.run([sys.executable, "-c", KILLED, database, str(transactions)], capture_output=True)
        assert killed.returncode == -signal.SIGKILL, killed.stderr
        assert "released_measurements" in rows_of(database) or rows_of(database) == old
    assert rows_of(database)["released_measurements"] == []
    assert "has the present format" in command("migrate", "--database", database)
    with Store(database) as store:
        assert_whole(store, old)
    assert not [name for name in rows_of(database) if name.startswith("released")]
    if size_before:
        assert Path(database).stat().st_size < 0.7 * size_before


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
    monkeypatch.setattr(released, "_ROWS_AT_ONCE", 20)
    with ThreadPoolExecutor(3) as pool:
        stores = list(pool.map(Store, [database] * 3))
    assert_whole(stores[0], old)
    for store in stores:
        store.close()


def test_the_present_format_has_a_sample():
    assert (SAMPLES / f"{tables.REVISION}.db.gz").exists()


@pytest.mark.slow
@pytest.mark.parametrize("sample", [path.name.removesuffix(".db.gz") for path in sorted(SAMPLES.glob("????.db.gz"))])
def test_every_format_opens_whole(sample, tmp_path):
    path = str(tmp_path / "old.db")
    restore(sample, path)
    old = rows_of(path)
    assert len(old["measurements"]) > 100
    with Store(path) as store:
        if sample == "0001":
            assert_whole(store, old)
        with store.reading() as connection:
            assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
        queued = outbox.unpublished(store, 100_000).notices
        assert len(queued) == sum(getattr(row, "size", 1) for row in old["outbox"])
        before = contents(store)
        assert len(before["results"]) == len(old["measurements"])
        assert all(queries.measurement(store, identity(result)) for result in before["results"])
        assert len(before["episodes"]) == len(old["episodes"]) > 0
        assert queries.maintenance(store)
        restarted(Monitor(store, Settings()), Settings())
        after = contents(store)
        assert after["results"] == before["results"]
        assert [one.tally for one in after["instruments"]] == [one.tally for one in before["instruments"]]
        assert not letters(store)
