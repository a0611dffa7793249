import gzip
import io
import zipfile
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from threading import Event

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streams.errors import SettingsError
from streams.feeds.live import feed
from tests.support import aeronet as made
from tests.support.aeronet import apart, read_well, saved, times
from tests.support.messages import lines, numbers
from tests.support.watching import IMPATIENT, PATIENT, QUIET, append, look, watching

TABLE = made.text(made.ppl_2(times(4))).encode()


def zipped(raw):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.ppl", raw)
    return buffer.getvalue()


def open_files():
    return len(list(Path("/dev/fd").iterdir()))


def news(watcher):
    messages, complaints = look(watcher)
    assert complaints == []
    return numbers(messages)


@pytest.fixture
def watch(tmp_path):
    with ExitStack() as stack:
        yield lambda settings=PATIENT, path=tmp_path: stack.enter_context(watching(path, settings))


@given(
    raw=st.sampled_from(
        [TABLE, TABLE[:-1], TABLE.decode().encode("utf-16"), gzip.compress(TABLE), zipped(TABLE), lines(4).encode()]
    ),
    cuts=st.lists(st.floats(0, 1), max_size=6),
)
def test_a_file_written_in_any_pieces_gives_each_row_once(raw, cuts, tmp_path_factory):
    path = tmp_path_factory.mktemp("watched") / "a.ppl"
    places, found = [0, *sorted(int(cut * len(raw)) for cut in cuts), len(raw)], []
    with watching(path.parent) as watcher:
        for start, end in pairwise(places):
            append(path, raw[start:end])
            messages, complaints = look(watcher)
            assert complaints == []
            found += messages
    assert found == read_well(path)


def test_a_last_row_with_no_line_break_waits_until_the_file_has_settled(watch, tmp_path):
    saved(tmp_path, TABLE[:-1])
    assert [len(look(watch(settings))[0]) for settings in (PATIENT, QUIET)] == [3, 4]


def test_a_renamed_file_is_not_read_again_and_goes_on(watch, tmp_path):
    path, watcher = saved(tmp_path, lines(2), "a.jsonl"), watch(QUIET)
    assert news(watcher) == [0, 1]
    append(path, lines(1, 2))
    path.rename(tmp_path / "old.jsonl")
    saved(tmp_path, lines(1, 3), "a.jsonl")
    assert sorted(news(watcher)) == [2, 3]
    assert news(watcher) == []


def test_a_file_that_is_rotated_away_loses_nothing(watch, tmp_path):
    path = saved(tmp_path, lines(1), "a.jsonl")
    watcher = watch(QUIET, path)
    assert news(watcher) == [0]
    append(path, lines(1, 1))
    path.rename(tmp_path / "elsewhere")
    assert news(watcher) == [1]
    saved(tmp_path, lines(1, 2), "a.jsonl")
    assert news(watcher) == [2]


@pytest.mark.parametrize("in_place", [True, False])
@pytest.mark.parametrize(
    ("content", "expected"),
    [(lines(4), [2, 3]), (lines(1, 7), [7]), (lines(4, 5), [5, 6, 7, 8])],
    ids=["a longer copy", "shorter", "other rows"],
)
def test_a_half_written_file_that_is_replaced(in_place, content, expected, watch, tmp_path):
    path, watcher = saved(tmp_path, lines(3)[:-40], "a.jsonl"), watch(QUIET)
    assert news(watcher) == [0, 1]
    saved(tmp_path, content, "a.jsonl" if in_place else ".copy").replace(path)
    assert news(watcher) == expected


def test_a_download_is_read_under_its_final_name(watch, tmp_path):
    path, watcher = saved(tmp_path, made.ppl_2(times(1))[3:], "sub/Izana.ppl.part"), watch()
    assert look(watcher) == ([], [])
    path.rename(path.with_suffix(""))
    assert look(watcher)[0][0].instrument == "Izana"


@pytest.mark.parametrize("raw", [gzip.compress(TABLE), zipped(TABLE), TABLE], ids=["gzip", "zip", "plain"])
def test_an_abandoned_file_is_reported_once_and_read_if_it_is_finished_after_all(raw, watch, tmp_path):
    path, watcher = saved(tmp_path, raw[:-60]), watch(IMPATIENT)
    early, complaints = look(watcher)
    assert complaints
    assert look(watcher) == ([], [])
    append(path, raw[-60:])
    late, complaints = look(watcher)
    assert (early + late, complaints) == (read_well(path), [])


def test_a_bad_line_keeps_its_number_and_is_reported_once(watch, tmp_path):
    path, watcher = saved(tmp_path, lines(2)), watch(IMPATIENT)
    assert news(watcher) == [0, 1]
    append(path, "oops\n")
    assert look(watcher)[1][0].startswith(f"{path}:3: ")
    append(path, lines(1, 2))
    assert news(watcher) == [2]


def test_a_missing_folder_is_reported_once_and_read_when_it_comes(watch, tmp_path):
    watcher = watch(path=tmp_path / "later")
    assert "no such file or folder" in look(watcher)[1][0]
    assert news(watcher) == []
    saved(tmp_path, lines(1), "later/a.jsonl")
    assert news(watcher) == [0]


def test_no_file_is_held_open(watch, tmp_path):
    paths = [saved(tmp_path, lines(1, number), f"{number:03}.jsonl") for number in range(300)]
    watcher, before = watch(), open_files()
    assert news(watcher) == list(range(300))
    for number, path in enumerate(paths):
        append(path, lines(1, 300 + number))
    assert news(watcher) == list(range(300, 600))
    assert open_files() <= before


def test_the_feed_runs_until_it_is_stopped(tmp_path):
    path, stop = saved(tmp_path, lines(1)), Event()
    batches = feed([tmp_path], watch=True, aeronet_sites=[], settings=PATIENT, stop=stop)
    assert numbers(apart(next(batches))[0]) == [0]
    append(path, lines(1, 1))
    assert numbers(apart(next(batches))[0]) == [1]
    stop.set()
    assert list(batches) == []


@pytest.mark.parametrize("paths", [[], [Path("-")]])
def test_only_files_and_folders_can_be_watched(paths):
    with pytest.raises(SettingsError, match="--watch needs a folder"):
        feed(paths, watch=True, aeronet_sites=[], settings=PATIENT, stop=Event())
