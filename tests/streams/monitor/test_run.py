"""`aureole run`, as its user sees it."""

import os
import re
from contextlib import contextmanager

import pytest
from msgspec.structs import replace

from streams.codec import encode
from streams.store import queries
from streams.store.counters import pipeline_counts
from streams.store.database import Store
from tests.support.command import AUREOLE
from tests.support.monitoring import command, letters, write_jsonl
from tests.support.processes import eventually, running
from tests.support.sunlight import reading


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@contextmanager
def serving(folder, *words):
    log = folder.with_name("run.log")
    log.write_text("")
    folder.with_name("aureole.toml").write_text("[feeds]\nwatch_interval_s = 0.1\nwatch_settle_s = 0.1\n")
    with running([*AUREOLE, "run", folder, "--port=0", "--settings=aureole.toml", *words], log):
        eventually(lambda: "Serving" in log.read_text(), "the server")
        with Store("aureole.db") as store:
            yield store, log
    assert "Traceback" not in log.read_text()


def depths(store):
    return [round(one.aod_500, 3) for one in queries.results(store)]


def test_it_says_when_copies_differ(folder):
    write_jsonl(folder / "a.jsonl", [reading(9, aod=0.2, level=2.0)])
    write_jsonl(folder / "b.jsonl", [reading(9, aod=0.3, level=1.0)])
    assert "Measurements with differing copies: 1." in command("run", "in", "--once")
    assert "differing" not in command("run", "in", "--once")
    with Store("aureole.db") as store:
        assert depths(store) == [0.2]


@pytest.mark.slow
def test_a_dead_letter_is_one_by_any_path_and_goes_when_its_file_is_mended(folder):
    good = encode(reading(9)) + b"\n"
    (folder / "a.jsonl").write_bytes(good + b"{broken\n")
    folder.with_name("link").symlink_to(folder)
    for path in ("in", folder, "link/../in/a.jsonl"):
        command("run", path, "--once", status=1)
    with Store("aureole.db") as store:
        [(first_refused_at, _)] = queries.dead_letters(store, limit=9)
        assert pipeline_counts(store).dead_letters == 1

        (folder / "a.jsonl").write_bytes(good + b"{broken again\n")
        command("run", "in", "--once", status=1)
        [(refused_at, letter)] = queries.dead_letters(store, limit=9)
        assert (letter.origin, pipeline_counts(store).dead_letters) == ("in/a.jsonl:2", 2)
        assert refused_at > first_refused_at

        (folder / "a.jsonl").write_bytes(good)
        command("run", "link", "--once")
        assert letters(store) == []


def test_dead_letters_are_in_the_order_of_their_lines(folder):
    (folder / "a.jsonl").write_bytes(encode(reading(9)) + b"\n{broken" * 11 + b"\n")
    command("run", "in", "--once", status=1)
    with Store("aureole.db") as store:
        assert [letter.origin for letter in letters(store)] == [f"in/a.jsonl:{line}" for line in range(2, 13)]


def test_the_letter_of_a_missing_file_goes_when_the_file_comes(folder):
    command("run", "in/a.jsonl", "--once", status=1)
    write_jsonl(folder / "a.jsonl", [reading(9)])
    command("run", "in/a.jsonl", "--once")
    with Store("aureole.db") as store:
        assert letters(store) == []


@pytest.mark.slow
def test_a_restart_of_watching_keeps_a_correction_and_reads_only_what_is_new(folder):
    write_jsonl(folder / "original.jsonl", [reading(9, aod=0.2)])
    with serving(folder, "--watch") as (store, _):
        eventually(lambda: depths(store) == [0.2], "the original")
        (folder / "correction.jsonl").write_bytes(encode(reading(9, aod=0.3)) + b"\n{broken\n")
        eventually(lambda: depths(store) == [0.3] and letters(store), "the correction")
        os.replace(write_jsonl(folder.with_name("mended"), [reading(9, aod=0.4)]), folder / "correction.jsonl")  # noqa: PTH105
        eventually(lambda: depths(store) == [0.4] and not letters(store), "the mended file")
        messages = pipeline_counts(store).messages
    write_jsonl(folder / "z.jsonl", [reading(12, aod=0.1)])
    with serving(folder, "--watch") as (store, _):
        eventually(lambda: len(depths(store)) == 2, "the new file")
        assert depths(store) == [0.4, 0.1]
        assert pipeline_counts(store).messages == messages + 1


@pytest.mark.slow
def test_an_archive_is_served_when_it_is_diagnosed(folder):
    write_jsonl(folder / "a.jsonl", [replace(reading(9 + 24 * day), instrument="A") for day in range(12)])
    with serving(folder) as (store, log):
        eventually(lambda: "All input is read" in log.read_text(), "the end of the input")
        assert re.search(r"instruments 1, measurements 12,", log.read_text())
        assert len(list(queries.days(store))) == 12
