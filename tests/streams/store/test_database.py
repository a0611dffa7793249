import gzip
import json
import os
import re
import sqlite3
import subprocess
from contextlib import closing
from datetime import timedelta

import msgspec
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from streams.errors import AureoleError
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.store import queries, tables
from streams.store.database import Store
from streams.store.queries import Selection
from streams.store.records import identity
from tests.support.command import ROOT, aureole
from tests.support.monitoring import batch, contents, simulated
from tests.support.processes import free_port
from tests.support.released import SAMPLES

RELEASED = sorted(SAMPLES.glob("*.db.gz"))


def test_the_migrations_build_the_tables(database):
    with Store(database) as store, store.reading() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == tables.REVISION
        assert compare_metadata(context, tables.metadata) == []


def test_a_later_format_is_refused(database):
    with Store(database) as store, store.writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(AureoleError, match=r"format 9999.*upgrade Aureole"):
        Store(database)


def test_selections_and_pages(database):
    messages = simulated(2, 2)
    with Store(database) as store:
        Monitor(store, Settings()).digest([batch(messages)], pytest.fail)
        own = [m for m in messages if m.instrument == "SIM-002" and m.kind == "almucantar"]
        chosen = Selection(instruments=["SIM-002"], kind="almucantar", since=own[4].time, until=own[12].time)
        assert [identity(r) for r in queries.results(store, chosen)] == [identity(m) for m in own[4:12]]
        page = queries.results(store, chosen, newest_first=True, limit=2, skip=1)
        assert [identity(r) for r in page] == [identity(own[10]), identity(own[9])]
        assert queries.measurement(store, identity(own[0]))[0] == own[0]
        assert queries.measurement(store, "no such key") is None
        first = own[0].solar_day
        assert [day.day for day in queries.days(store, ["SIM-002"], until=first + timedelta(days=1))] == [first]
        assert sum(one.tally.count() for one in queries.instruments(store)) == len(messages)


def test_a_database_that_is_down_gets_one_line_and_hides_the_password():
    done = aureole("faults", "--database", f"postgresql://me:hunter2@127.0.0.1:{free_port()}/x", status=1)
    [line] = done.stderr.splitlines()
    assert "check that PostgreSQL is running" in line
    assert "hunter2" not in line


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


def test_the_present_format_has_a_sample():
    assert f"{tables.REVISION}.db.gz" in [path.name for path in RELEASED]


@pytest.mark.parametrize("sample", RELEASED, ids=lambda path: path.name)
def test_every_released_format_opens_whole(sample, tmp_path):
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress(sample.read_bytes()))
    with closing(sqlite3.connect(path)) as old:
        rows = old.execute("SELECT key, message, result FROM measurements").fetchall()
        episodes = old.execute("SELECT episode FROM episodes ORDER BY raised_us, instrument, fault").fetchall()
    assert len(rows) > 100
    assert episodes
    with Store(str(path)) as store:
        for key, message, result in rows:
            assert holds(queries.measurement(store, key), [json.loads(message), json.loads(result)])
        assert holds(queries.episodes(store), [json.loads(episode) for (episode,) in episodes])
        assert queries.maintenance(store)
        monitor = Monitor(store, Settings())
        monitor.adopt_settings()
        monitor.finish()
        assert sum(one.tally.count() for one in queries.instruments(store)) == len(rows)
        assert sum(day.tally.count() for day in queries.days(store)) == len(rows)
        assert not queries.dead_letters(store, limit=1)


def holds(now, then):
    """Whether every old value is still there. New fields may stand beside them."""
    if isinstance(now, msgspec.Struct):
        now = json.loads(msgspec.json.encode(now))
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then
