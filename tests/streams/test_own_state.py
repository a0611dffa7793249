"""No command reads its own database, which would drop SQLite's locks on it."""

import sqlite3
from contextlib import closing

import pytest

from streams.doctor import findings
from streams.readers.sources import Entry, entries
from streams.settings import Settings, StoreSettings
from streams.store import logbook
from streams.store.database import Store
from tests.support.command import AUREOLE, aureole
from tests.support.messages import line
from tests.support.processes import eventually, running


def test_no_path_or_link_leads_to_the_database(tmp_path):
    (tmp_path / "readings.jsonl").write_text(line())
    (tmp_path / "named.db").symlink_to("real.db")
    with Store(str(tmp_path / "named.db")):
        (tmp_path / "hard.jsonl").hardlink_to(tmp_path / "real.db")
        (tmp_path / "soft.jsonl").symlink_to("real.db-wal")
        readable = [one.path.name for path in (tmp_path, tmp_path / "real.db") for one in entries(path) if one.state]
        with pytest.raises(PermissionError, match="its own state"):  # a path that was listed before it led there
            Entry(tmp_path / "hard.jsonl").opened()
    assert readable == ["readings.jsonl"]


@pytest.mark.slow
def test_watching_the_folder_of_the_database_keeps_it_whole(tmp_path):
    (tmp_path / "readings.jsonl").write_text(line("direct_sun"))
    (tmp_path / "aureole.toml").write_text("[feeds]\nwatch_interval_s = 0.1\nwatch_settle_s = 0.1\n")
    log = tmp_path / ".log"
    with running([*AUREOLE, "run", ".", "--watch", "--port=0", "--settings=aureole.toml"], log, cwd=tmp_path):
        eventually(lambda: "keeps its own state" in log.read_text(), "the first look")
        eventually(lambda: "Instruments: 1" in aureole("faults", "--database=aureole.db", cwd=tmp_path).stdout, "917")
        for number in range(3):
            aureole("logbook", "note", "917", str(number) * 1500, cwd=tmp_path)
        assert (tmp_path / "aureole.db-wal").exists()  # a process that believed itself the last would delete it
    with Store(str(tmp_path / "aureole.db")) as store:
        assert len(logbook.entries(store)) == 3
    assert aureole("doctor", cwd=tmp_path)


def test_the_doctor_finds_a_damaged_database(tmp_path):
    path = tmp_path / "aureole.db"
    Store(str(path)).close()
    with closing(sqlite3.connect(path)) as database:
        [(page,)] = database.execute("select rootpage from sqlite_master where name = 'logbook'")
        [(page_bytes,)] = database.execute("pragma page_size")
    with path.open("r+b") as file:
        file.seek((page - 1) * page_bytes)
        file.write(b"\xff" * page_bytes)
    found = next(findings(Settings(store=StoreSettings(database=str(path))), with_kafka=False))
    assert (found.state, "is damaged" in found.words) == ("problem", True)
