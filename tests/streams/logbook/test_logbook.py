import gzip
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event
from typer.testing import CliRunner

from aureole.cli.main import app
from streams.errors import SettingsError
from streams.logbook.copies import exported, restore
from streams.logbook.entries import MAX_TEXT_LENGTH
from streams.logbook.writing import Draft, EntryError, local_user, record
from streams.store import logbook, queries
from streams.store.database import Store
from tests.streams.logbook.story import DAYS, OFF_THE_SUN, REPAIRED_DAY, Story, crosses, midnight
from tests.support.released import SAMPLES

ODD_TEXT = '<b>"Tür"</b>\n=1+1 \x1b[31m'


def run(story, *words, status=0, stdin=None):
    done = CliRunner().invoke(app, [*map(str, words), "--database", story.store.name], input=stdin)
    if done.exception and not isinstance(done.exception, SystemExit):
        raise done.exception
    assert done.exit_code == status, done.output
    return done


def pointing_count(story):
    return story.state().drift["total_error_deg"].count


def test_a_repair_restarts_the_drift_and_a_note_or_a_retracted_repair_does_not(faulty):
    before = pointing_count(faulty)
    faulty.write("note", text="Birds on the roof", time=midnight(REPAIRED_DAY - 1))
    assert pointing_count(faulty) == before
    repair = faulty.write("repair", time=midnight(REPAIRED_DAY - 1))
    assert pointing_count(faulty) < before
    faulty.write("retract", retracts=repair.id)
    assert pointing_count(faulty) == before
    assert [(one.entry.action, one.retracted) for one in logbook.entries(faulty.store)] == [
        ("retract", False),
        ("repair", True),
        ("note", False),
    ]


def test_a_second_note_at_the_same_time_neither_destroys_the_first_nor_undoes_a_removal(faulty):
    at = ["--at", midnight(REPAIRED_DAY).isoformat()]
    run(faulty, "logbook", "send-away", "101", "To Lille", *at)
    run(faulty, "logbook", "repair", "101", "Box is in the hall", *at)
    visits = [(one.note, one.removed) for one in logbook.visits(faulty.store)]
    assert visits == [("To Lille", True), ("Box is in the hall", False)]
    faulty.monitor.finish()
    assert faulty.state().state == "removed"
    assert [episode.ended_by for episode in queries.episodes(faulty.store)] == ["removal"]


def test_a_removal_dated_ahead_hides_no_fault_until_its_time(faulty, monkeypatch):
    faulty.now = datetime.now(UTC)
    leaves_at = faulty.now + timedelta(days=3)
    faulty.write("send_away", time=leaves_at)
    logbook.apply_due_entries(faulty.store, faulty.now)
    faulty.monitor.finish()
    assert faulty.state().state == "faulty"
    assert len(queries.episodes(faulty.store, only_open=True)) == 1

    class Later(datetime):
        @classmethod
        def now(cls, zone):
            return leaves_at

    monkeypatch.setattr(logbook, "datetime", Later)
    faulty.now = leaves_at
    logbook.apply_due_entries(faulty.store, faulty.now)
    faulty.monitor.finish()
    assert faulty.state().state == "removed"
    assert [(episode.ended_by, episode.cleared_at) for episode in queries.episodes(faulty.store)] == [
        ("removal", leaves_at)
    ]


def test_what_cannot_be_recorded_is_refused_in_plain_words(faulty):
    note = faulty.write("note", text="x")
    retraction = faulty.write("retract", retracts=note.id)
    refusals = [
        ("note", {}, "lacks its text"),
        ("note", {"text": "x" * (MAX_TEXT_LENGTH + 1)}, "at most 4,000"),
        ("note", {"text": "x", "instrument": "9"}, "knows no instrument '9'"),
        ("note", {"text": "x", "author": "A\nBcc: b@example.org"}, "on one line"),
        ("note", {"text": "x", "author": " "}, "author needs a name"),
        ("note", {"text": "x", "time": datetime(9999, 1, 1, tzinfo=UTC)}, "must lie in the years"),
        ("repair", {"until": midnight(99)}, "takes no end date"),
        ("acknowledge", {"fault": "robbot"}, "there is no fault 'robbot'"),
        ("acknowledge", {"fault": "robot"}, "no such open fault: it has quadrant"),
        ("acknowledge", {"part": "870"}, "name the fault"),
        ("assign", {}, "lacks its assignee"),
        ("accept", {}, "lacks its fault"),
        ("mute", {}, "lacks its end date"),
        ("mute", {"until": midnight(0)}, "must lie after"),
        ("retract", {"retracts": "nonsense"}, "has no entry"),
        ("retract", {"retracts": note.id}, "already retracted"),
        ("retract", {"retracts": retraction.id}, "cannot be retracted"),
        ("polish", {}, "no action"),
    ]
    for action, fields, words in refusals:
        with pytest.raises(EntryError, match=words):
            faulty.write(action, **fields)
    assert len(logbook.entries(faulty.store)) == 2


@pytest.mark.slow
def test_each_command_writes_its_entry(faulty):
    soon = (datetime.now(UTC) + timedelta(days=9)).date()
    run(faulty, "logbook", "note", "101", ODD_TEXT, "--at", "2025-03-02", "--author", "Zoë")
    run(faulty, "logbook", "assign", "101", "--to", "Ben")
    run(faulty, "logbook", "acknowledge", "101", "On Friday", "--fault", "quadrant")
    run(faulty, "logbook", "mute", "101", "--until", soon)
    run(faulty, "logbook", "accept", "101", "--fault", "quadrant")
    run(faulty, "logbook", "repair", "101", "Cleaned")
    said = run(faulty, "logbook", "send-away", "101", "--until", soon).stderr
    run(faulty, "logbook", "retract", said.partition("as entry ")[2][:12])
    listed = [json.loads(line) for line in run(faulty, "logbook", "list", "101", "--jsonl").stdout.splitlines()]
    actions = ["note", "assign", "acknowledge", "mute", "accept", "repair", "send_away", "retract"]
    assert [one["action"] for one in listed] == actions
    assert [one["author"] for one in listed[:2]] == ["Zoë", local_user()]
    assert listed[0]["text"] == ODD_TEXT
    shown = run(faulty, "logbook", "list").stdout
    assert len(shown.splitlines()) == 1 + len(actions)
    assert "\x1b" not in shown
    assert f"(retracted) Sent away: due back {soon}" in shown
    assert len(run(faulty, "logbook", "list", "--until", "2025-04-01").stdout.splitlines()) == 2
    with pytest.raises(SettingsError, match="knows no instrument"):
        run(faulty, "logbook", "list", "9")


@pytest.mark.slow
@pytest.mark.parametrize("restored_first", [True, False])
def test_an_export_restores_the_same_diagnosis_before_or_after_a_rebuild(faulty, database, restored_first):
    faulty.write("accept", fault="quadrant", text=ODD_TEXT + "\0")
    faulty.write("retract", retracts=faulty.write("send_away").id)
    faulty.write("repair", time=midnight(REPAIRED_DAY - 1))
    copy = exported(faulty.store)
    with Store(database.replace("aureole.db", "rebuilt.db")) as store:
        rebuilt = Story(store)
        if restored_first:
            assert restore(store, copy, "copy", pytest.fail) == (4, 0)
        rebuilt.live_through(REPAIRED_DAY, OFF_THE_SUN)
        assert restore(store, copy, "copy", pytest.fail) == ((0, 4) if restored_first else (4, 0))
        rebuilt.monitor.finish()
        assert exported(store) == copy
        assert rebuilt.state() == faulty.state()
        assert [handling.status for handling in rebuilt.state().handling] == ["accepted"]


def test_a_restore_reads_a_file_as_people_save_it_and_names_its_bad_lines(faulty, tmp_path):
    faulty.write("note", text=ODD_TEXT)
    run(faulty, "logbook", "export", tmp_path / "copy.jsonl")
    line = (tmp_path / "copy.jsonl").read_text().strip()
    for name, encoding in {"bom": "utf-8-sig", "powershell": "utf-16"}.items():
        with Store(str(tmp_path / name)) as store:
            assert restore(store, f"\r\n{line}\r\n".encode(encoding), name, pytest.fail) == (1, 0)
            assert exported(store) == exported(faulty.store)
    other = json.dumps(json.loads(line) | {"id": "0" * 12})
    lines = [line.replace("Anna", "Eve"), "{", other.replace('"note"', '"polish"'), other]
    said = run(faulty, "logbook", "restore", "-", stdin="\n".join(lines), status=1).stderr
    assert [text.partition(" ")[0] for text in said.splitlines()[:3]] == ["-:1:", "-:2:", "-:3:"]
    assert [listed.entry.author for listed in logbook.entries(faulty.store)] == ["Anna", "Anna"]


def test_writers_at_once_lose_nothing_and_pages_repeat_nothing(database):
    with Store(database) as store, Store(database) as other, ThreadPoolExecutor(4) as pool:
        story = Story(store)
        story.live_through(1, OFF_THE_SUN)
        faults = ["robot", "quadrant", "obstruction", "silent"]

        def mute(number):
            draft = Draft(action="mute", author="A", instrument="101", fault=faults[number], until=midnight(DAYS))
            return record((store, other)[number % 2], story.settings, draft, story.now)

        written = list(pool.map(mute, range(4)))
        assert set(logbook.current_entries(store)["101"]) == set(written)
        first = logbook.entries(store, limit=3)
        story.write("note", text="Meanwhile")
        rest = logbook.entries(store, before_id=first[-1].entry.id)
        assert sorted(one.entry.id for one in first + rest) == sorted(entry.id for entry in written)


def test_a_state_reads_only_the_removals_and_the_entries_that_nothing_replaces(faulty):
    for _ in range(5):
        faulty.write("note", text="x")
        faulty.write("acknowledge")
    statements = []
    event.listen(faulty.store.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    assert faulty.state().state == "acknowledged"
    assert not [statement for statement in statements if "logbook." in statement and "action =" not in statement]
    assert len(logbook.current_entries(faulty.store)["101"]) == 1


def test_the_released_maintenance_becomes_entries(tmp_path):
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress((SAMPLES / "0001.db.gz").read_bytes()))
    with closing(sqlite3.connect(path)) as old, old:
        old.execute("DELETE FROM maintenance")
        (name,) = old.execute("SELECT min(instrument) FROM instruments").fetchone()
        visits = [(name, 1_900_000_000_000_000, ODD_TEXT, False), (name, 1_750_000_000_000_001, "Gone", True)]
        old.executemany("INSERT INTO maintenance VALUES (?, ?, ?, ?)", visits)
    with Store(str(path)) as store:
        found = [(one.note, one.removed, one.time.microsecond) for one in logbook.visits(store)]
        assert found == [("Gone", True, 1), (ODD_TEXT, False, 0)]
        story = Story(store)
        story.now = datetime(2026, 1, 1, tzinfo=UTC)
        assert story.state(name).state == "removed"


def test_an_instrument_that_measures_again_is_back_in_service(faulty):
    faulty.write("send_away", until=midnight(DAYS - 4))
    faulty.feed(crosses(OFF_THE_SUN, DAYS - 5, DAYS))
    faulty.now = midnight(DAYS)
    assert (faulty.state().away, faulty.state().faults) == (None, [])
