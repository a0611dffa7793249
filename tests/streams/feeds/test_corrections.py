"""What people do to the files in a folder, and what the store then holds."""

import gzip
import json
import os
import random
import select
import zipfile
import zlib
from threading import Event

import pytest

from streams.feeds.live import feed
from streams.feeds.seen import ShortMemory, key_of
from streams.monitor.monitor import Monitor
from streams.readers.sources import FileState
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.files import FileMemory
from tests.support import aeronet as made
from tests.support.aeronet import apart, saved, times
from tests.support.cimel import ALL, ALR, at, export_row, half_counts, k7, status
from tests.support.messages import line
from tests.support.watching import IMPATIENT, PATIENT, QUIET, append, look, watching


def log(*rows, remark=""):
    """Each row is a second of the day, and the battery's volts."""
    stamped = ((f"{at(second):%Y-%m-%dT%H:%M:%SZ}", volts) for second, volts in rows)
    return "".join(line("status", time=time, battery_v=volts, remark=remark) for time, volts in stamped)


def after(path, first, second, memory=None):
    """The messages that the second edition of a file gives, across a restart."""
    memory = memory or ShortMemory()
    for edition in (first, second):
        saved(path.parent, edition, path.name)
        with watching(path.parent, memory=memory) as watcher:
            messages, complaints = look(watcher)
        assert complaints == []
    return messages


def flags(messages):
    return [(one.time, one.restated, one.former_time) for one in messages]


def test_only_the_row_that_was_changed_is_news(tmp_path):
    changed = after(
        tmp_path / "a", log((0, 5.1), (60, 5.2), (120, 5.3)), log((0, 5.1), (60, 5.9), (120, 5.3), (180, 5))
    )
    assert flags(changed) == [(at(60), True, None), (at(180), False, None)]


@pytest.mark.parametrize("remark", ["", "x" * 900_000], ids=["small", "over 8 MB"])
def test_a_rewrite_is_noticed_whatever_the_size_and_time(remark, tmp_path):
    rows = [(60 * turn, 5.1) for turn in range(10)]
    path = saved(tmp_path, log(*rows, remark=remark))
    with watching(tmp_path) as watcher:
        look(watcher)
        before = path.stat()
        path.write_text(log((0, 5.2), *rows[1:], remark=remark))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert [one.battery_v for one in look(watcher)[0]] == [5.2]
        path.write_text(log((0, 5.3), *rows[1:], (900, 5.4), remark=remark))
        assert [one.battery_v for one in look(watcher)[0]] == [5.3, 5.4]


def test_a_rewrite_that_no_listing_shows_is_found_by_the_bytes(tmp_path, monkeypatch):
    """On Windows, a file has no time of change but the one that programs may set."""
    monkeypatch.setattr("streams.readers.sources.FileState", lambda *fields: FileState(*fields[:3], 1, 1))
    monkeypatch.setattr("streams.feeds.watch._SHORTEST_COMPARISON_S", 0.0)
    monkeypatch.setattr("streams.feeds.watch._COMPARED_BYTES_PER_S", 1e15)

    path = saved(tmp_path, log((0, 5.1)))
    with watching(tmp_path) as watcher:
        look(watcher)
        path.write_text(log((0, 5.2)))
        assert [one.battery_v for one in look(watcher)[0]] == [5.2]


@pytest.mark.parametrize(
    ("first", "second", "moved"),
    [
        (log((0, 5), (60, 5), (120, 5)), log((0, 5), (70, 5), (120, 5)), [(70, 60)]),
        (log((0, 5), (60, 5), (120, 5)), log((0, 5), (70, 5.5), (120, 5)), [(70, 60)]),
        (
            log((0, 5.1), (60, 5.2), (90, 5.3)),
            log((60, 5.1), (120, 5.2), (150, 5.3)),
            [(60, 0), (120, None), (150, 90)],
        ),
    ],
    ids=["one row", "its values too", "the whole file"],
)
def test_a_corrected_time_withdraws_the_former(first, second, moved, tmp_path):
    expected = [(at(now), True, None if former is None else at(former)) for now, former in moved]
    assert flags(after(tmp_path / "a", first, second)) == expected


def test_a_time_is_corrected_in_a_table_that_also_loses_a_row(tmp_path):
    table = made.ppl_2(times(3))
    edited = [*table[:-3], table[-2], [table[-1][0], "09:00:00", *table[-1][2:]]]
    (scan,) = after(tmp_path / "a", table, edited)
    assert (scan.time.hour, scan.former_time) == (9, times(3)[-1])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (log((0, 5)), log((60, 5))),
        (log((0, 5), (60, 5), (120, 5)), log((180, 5), (240, 5), (300, 5))),
        (log((0, 5), (60, 5), (120, 5)), log((0, 5), (180, 5), (240, 5))),
        (log((0, 6), (1, 6), (2, 5), (3, 5), (4, 4), (5, 4)), log((1, 6), (2, 5), (3, 5), (4, 4), (5, 4), (6, 4))),
        (made.ppl_2(times(1)), made.ppl_2(times(2)[1:])),
        (made.lev_3(times(3)), made.lev_3(times(6)[3:])),
    ],
    ids=["the latest only", "rotated", "cut and grown", "sliding", "one stuck scan", "stuck and rotated"],
)
def test_a_log_that_is_rotated_or_cut_withdraws_nothing(first, second, tmp_path):
    news = after(tmp_path / "a", first, second)
    assert news
    assert [one for one in news if one.restated or one.former_time] == []


def test_the_corrected_times_of_two_halves_move_their_almucantar(tmp_path):
    def write(shift_s):
        for name, side, lag_s in (("a.ALR", ALR, 0), ("a.ALL", ALL, 37)):
            rows = (export_row(at(s + lag_s + shift_s), 1, *half_counts(side), s / 1000) for s in (0, 9000))
            saved(tmp_path, "".join(rows), name)

    with watching(tmp_path) as watcher:
        write(0)
        assert len(look(watcher)[0]) == 2
        write(3600)
        assert flags(look(watcher)[0]) == [(at(3600), True, at(0)), (at(12_600), True, at(9000))]


def test_a_correction_waits_behind_an_original_that_is_not_yet_quiet(tmp_path):
    saved(tmp_path, gzip.compress(log((0, 5.1)).encode()), "a.gz")
    saved(tmp_path, log((0, 5.2)), "b")
    with watching(tmp_path, PATIENT) as watcher:
        assert look(watcher) == ([], [])


def test_an_export_that_is_put_away_in_any_subfolder_is_no_news(tmp_path):
    path, memory = saved(tmp_path, export_row(at(0), "A", 21.5, 5.64), "Lagoon/a.STA"), ShortMemory()
    with watching(tmp_path, memory=memory) as watcher:
        look(watcher)
        (tmp_path / "Lagoon" / "erledigt").mkdir()
        path = path.rename(tmp_path / "Lagoon" / "erledigt" / "a.STA")
        assert look(watcher) == ([], [])
    append(path, export_row(at(60), "A", 21.5, 5.64))
    with watching(tmp_path, memory=memory) as watcher:
        assert [one.instrument for one in look(watcher)[0]] == ["Lagoon"]


def test_a_station_that_joins_later_changes_no_name_that_was_given(tmp_path):
    memory, found = ShortMemory(), []
    for folder, fields in (("Lagoon", {}), ("Steppe", {"minutes_north": 2637, "longitude": (135, 44, 28)})) * 2:
        path = saved(tmp_path, k7(status(at(60 * len(found))), **fields), f"{folder}/{len(found)}.K7")
        with watching(tmp_path, IMPATIENT, memory) as watcher:
            found += [one.instrument for one in look(watcher)[0]]
        path.unlink()
    assert found == ["417", "417 at Steppe"] * 2


def test_a_mark_of_the_first_release_goes_on_where_it_stood(tmp_path):
    old, memory = log((0, 5.1), (60, 5.2), (120, 5.3)).encode(), ShortMemory()
    path = saved(tmp_path, old + log((180, 5.4)).encode())
    mark = {"inode": 1, "size": len(old), "modified_ns": 1, "offset": len(old), "checksum": zlib.crc32(old)}
    memory.save({key_of(path): json.dumps(mark | {"pause": None, "holds_parts": False})})
    with watching(tmp_path, memory=memory) as watcher:
        assert [one.time for one in look(watcher)[0]] == [at(180)]
        path.write_text(log((0, 5.9), (60, 5.2), (120, 5.3)))
        assert flags(look(watcher)[0]) == [(at(0), True, None)]


def test_files_and_pipes_need_no_call_that_windows_lacks(tmp_path, monkeypatch):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = os.open(pipe, os.O_RDWR)
    for module, name in ((os, "pread"), (select, "poll"), (select, "select"), (os, "set_blocking")):
        monkeypatch.delattr(module, name)
    assert len(after(tmp_path / "in" / "a", log((0, 5)), log((0, 5), (60, 5)))) == 1
    os.write(writer, log((0, 5)).encode())
    batches = feed([pipe], watch=False, aeronet_sites=[], settings=QUIET, stop=(stop := Event()), memory=ShortMemory())
    assert len(apart(next(batches))[0]) == 1
    stop.set()
    assert list(batches) == []
    os.close(writer)


class Site:
    """A folder, and a monitor that watches it or is run on it now and then."""

    def __init__(self, folder, store, is_watched):
        self.folder, self.store, self.is_watched = folder, store, is_watched
        self.monitor, self.watcher = Monitor(store, Settings()), None
        folder.mkdir()

    def restart(self):
        if self.watcher:
            self.watcher.close()
        self.watcher = watching(self.folder, QUIET, FileMemory(self.store)).thing

    def look(self):
        if self.is_watched:
            self.watcher or self.restart()
            batches = self.watcher.look()
        else:
            memory = FileMemory(self.store)
            batches = feed([self.folder], watch=False, aeronet_sites=[], settings=QUIET, stop=Event(), memory=memory)
        for batch in batches:
            self.monitor.ingest(batch)

    def volts(self):
        self.monitor.finish()
        return {result.time: result.battery_v for result in queries.results(self.store, queries.Selection())}

    def letters(self):
        return [letter.origin for _, letter in queries.dead_letters(self.store, limit=99)]


@pytest.fixture(params=[True, False], ids=["watched", "once"])
def site(request, tmp_path):
    with Store(str(tmp_path / "aureole.db")) as store:
        yield Site(tmp_path / "in", store, request.param)


def test_the_letters_of_a_file_go_with_it(site):
    saved(site.folder, log((0, 5)), "good")
    path = saved(site.folder, log((60, 5)) + "oops\n", "a.jsonl")
    site.look()
    assert site.letters() == [f"{path}:2"]
    path = path.rename(site.folder / "b.jsonl")
    site.look()
    assert site.letters() == [f"{path}:2"]
    away = path.rename(site.folder.parent / "b.jsonl")
    site.look()
    assert site.letters() == []
    away.rename(path)
    site.look()
    assert site.letters() == [f"{path}:2"]


def test_a_file_whose_name_is_in_another_encoding_is_still_known_when_its_time_is_corrected(site):
    path = site.folder / os.fsdecode("Bogotá.jsonl".encode("latin-1"))
    for second in (60, 90):
        path.write_text(log((0, 5.1), (second, 5.2), (120, 5.3)))
        site.look()
    assert site.volts() == {at(0): 5.1, at(90): 5.2, at(120): 5.3}


def test_a_folder_that_vanishes_is_a_letter_until_it_is_back(site):
    saved(site.folder, log((0, 5)))
    site.look()
    away = site.folder.rename(site.folder.with_name("away"))
    site.look()
    assert site.letters() == [str(site.folder)]
    away.rename(site.folder)
    site.look()
    assert site.letters() == []


class Person:
    """Does to a folder what people do, and knows what the store should then hold."""

    def __init__(self, site, seed):
        self.site, self.random, self.names = site, random.Random(seed), iter(range(10_000))
        self.editions = {}  # the rows of each plain file
        self.history = {}  # the volts that each second has had, the present ones last

    def name(self, ending=""):
        path = (
            self.site.folder
            / self.random.choice(["", "done"])
            / f"{self.random.random():.3f}-{next(self.names)}{ending}"
        )
        path.parent.mkdir(exist_ok=True)
        return path

    def fresh(self, second=None):
        second = 60 * next(self.names) if second is None else second
        self.history.setdefault(second, []).append(volts := 5 + next(self.names) / 1000)
        return second, volts

    def write(self, path, rows):
        self.editions[path] = rows
        if self.random.random() < 0.5:
            path.write_text(log(*rows))
        else:
            saved(path.parent, log(*rows), ".new").replace(path)

    def add(self, _):
        self.write(self.name(), [self.fresh() for _ in range(3)])

    def grow(self, path):
        self.editions[path].append(row := self.fresh())
        append(path, log(row))

    def copy(self, path):
        self.write(self.name(), list(self.editions[path]))

    def rename(self, path):
        self.editions[path.rename(self.name())] = self.editions.pop(path)

    def move_out_and_back(self, path):
        away = path.rename(self.site.folder.parent / "away")
        self.site.look()
        away.rename(path)

    def pack(self, path):
        if self.random.random() < 0.5:
            self.name(".gz").write_bytes(gzip.compress(path.read_bytes()))
        else:
            with zipfile.ZipFile(self.name(".zip"), "w") as archive:
                archive.write(path, "rows")
        self.delete(path)

    def delete(self, path):
        path.unlink()
        del self.editions[path]

    def rotate(self, path):
        self.write(path, [self.fresh() for _ in range(3)])

    def correct_beside(self, path):
        second = self.random.choice(self.editions[path])[0]
        if second in self.history:
            self.write(self.name(), [self.fresh(second)])

    def correct_in_place(self, path):
        (second, _), *others = self.editions[path]
        if second in self.history:
            self.write(path, [self.fresh(second), *others])

    def revert(self, path):
        (second, volts), *others = self.editions[path]
        if second in self.history and (first := self.history[second][0]) != volts:
            self.history[second].append(first)
            self.write(path, [(second, first), *others])

    def correct_time(self, path):
        (second, volts), *others = self.editions[path]
        if others and second in self.history and second % 60 < 59 and second + 1 not in self.history:
            del self.history[second]
            self.history[second + 1] = [volts]
            self.write(path, [(second + 1, volts), *others])

    def restart(self, _):
        self.site.restart()


@pytest.mark.parametrize("seed", range(3))
def test_whatever_people_do_the_store_ends_as_the_last_editions_say(site, seed):
    person = Person(site, seed)
    deeds = [person.add, person.grow, person.copy, person.rename, person.move_out_and_back, person.pack, person.delete]
    deeds += [person.rotate, person.correct_beside, person.correct_in_place, person.revert, person.correct_time]
    for _ in range(50):
        deed = person.random.choice([*deeds, person.restart]) if person.editions else person.add
        deed(person.random.choice([*person.editions] or [None]))
        site.look()
    assert site.volts() == {at(second): volts[-1] for second, volts in person.history.items()}
    assert [letter for letter in site.letters() if letter != str(site.folder)] == []
