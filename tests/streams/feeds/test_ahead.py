"""Large files, which a process of its own reads."""

import os
import subprocess
import sys

import pytest

from streams.cores import core_count
from streams.store.database import Store
from tests.support.command import AUREOLE, aureole
from tests.support.monitoring import contents, in_one_go, letters, simulated, write_jsonl

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux" or core_count() < 2, reason="reading ahead needs Linux and two cores"),
]

# Kills the reader once the first batch has come. The pipe is too small to hold the second.
KILLED = """
import multiprocessing, sys
from pathlib import Path
from streams.feeds.ahead import reading_ahead
with reading_ahead([Path(sys.argv[1])]) as read:
    batches = read(print)
    next(batches)
    (reader,) = multiprocessing.active_children()
    reader.kill()
    list(batches)
"""


@pytest.fixture(scope="module")
def messages():
    return simulated(3, 10)


@pytest.fixture
def folder(messages, tmp_path):
    (tmp_path / "in").mkdir()
    assert write_jsonl(tmp_path / "in" / "large.jsonl", messages).stat().st_size > 1_000_000
    return tmp_path / "in"


def test_all_is_stored_and_what_is_bad_or_skipped_is_still_told(messages, folder, tmp_path):
    with (folder / "large.jsonl").open("a") as file:
        file.write('{"kind": "cross"\n')
    (folder / "readme.txt").write_text("These are the data of March.\n")
    done = aureole("run", "--once", folder, "--database", tmp_path / "aureole.db", status=1)
    assert f"large.jsonl:{len(messages) + 1}: " in done.stderr
    assert "readme.txt: skipped" in done.stderr
    with Store(str(tmp_path / "aureole.db")) as store:
        assert len(letters(store)) == 1
        assert contents(store) == in_one_go(messages)


def test_a_reader_that_is_killed_is_an_error_and_not_the_end_of_the_input(folder):
    done = subprocess.run([sys.executable, "-c", KILLED, folder], capture_output=True, text=True, timeout=120)
    assert "AureoleError: a working process was ended" in done.stderr


def test_a_command_that_fails_leaves_no_reader_behind(folder, tmp_path):
    (tmp_path / "letter.txt").write_text("This is no database. " * 100)
    command = [*AUREOLE, "run", "--once", folder, "--database", tmp_path / "letter.txt"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        _, complaint = process.communicate(timeout=120)
    assert process.returncode == 1
    assert len(complaint.splitlines()) == 1
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
