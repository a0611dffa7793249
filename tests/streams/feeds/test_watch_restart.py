"""A watched folder of the instrument's own files, and what a restart remembers of it."""

import os
import re
import zipfile
from threading import Event

import pytest

from streams.copies import Copy, measurements, with_withdrawal
from streams.errors import UnavailableError
from streams.feeds.live import feed
from streams.feeds.seen import SentFiles, ShortMemory
from tests.support import aeronet as made
from tests.support.aeronet import saved, times
from tests.support.cimel import ALL, ALR, NOON, at, export_row, half, half_counts, k7, status
from tests.support.messages import lines, numbers
from tests.support.watching import IMPATIENT, QUIET, look, watching

RIGHT, LEFT = half(ALR, NOON), half(ALL, at(37))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    (tmp_path / "Lagoon").mkdir()
    return tmp_path / "Lagoon"


def started(folder, settings=QUIET, memory=None):
    return watching(folder, settings, memory or SentFiles("here"))


def one_run(folder, settings=QUIET, memory=None):
    with started(folder, settings, memory) as watcher:
        messages, complaints = look(watcher)
    assert complaints == []
    return messages


def sweeps(messages):
    return [(scan.time, len(scan.sweeps)) for scan in messages if scan.kind == "almucantar"]


@pytest.mark.parametrize("settings", [QUIET, IMPATIENT])
def test_a_restart_gives_only_what_is_new(settings, folder):
    paths = {name: saved(folder, lines(1, number), name) for number, name in enumerate("abcde")}
    with zipfile.ZipFile(folder / "f", "w") as archive:
        archive.writestr("a", lines(1, 5))
    assert numbers(one_run(folder, settings)) == [0, 1, 2, 3, 4, 5]
    assert one_run(folder, settings) == []

    paths["a"].write_text(lines(1) + lines(1, 10))
    paths["b"].write_text(lines(1, 11))
    paths["c"].rename(folder / "renamed")
    saved(folder, lines(1, 3), ".copy").replace(paths["d"])
    os.utime(folder / "f", (1, 1))
    saved(folder, lines(1, 12), "g")
    assert sorted(numbers(one_run(folder, settings))) == [10, 11, 12]
    assert one_run(folder, settings) == []


def test_files_are_read_in_the_order_of_their_arrival(folder):
    os.utime(saved(folder, lines(1), "original"), (1, 1))
    saved(folder, lines(1, 1), "correction")
    assert numbers(one_run(folder)) == [0, 1]


def test_another_destination_gets_everything(folder):
    saved(folder, lines(1))
    assert [len(one_run(folder, memory=SentFiles(name))) for name in ("here", "there", "here")] == [1, 1, 0]


def test_a_file_counts_as_read_only_once_its_batch_is_dealt_with(folder):
    saved(folder, lines(1))
    batches = feed([folder], watch=True, aeronet_sites=[], settings=QUIET, stop=Event(), memory=SentFiles("here"))
    assert len(next(batches)) == 1
    batches.close()
    assert numbers(one_run(folder)) == [0]


def test_marks_that_an_outage_held_up_are_saved_after_it(folder):
    class Flaky(SentFiles):
        is_down = True

        def save(self, changed):
            if self.is_down:
                raise UnavailableError("down")
            super().save(changed)

    saved(folder, lines(1))
    with started(folder, memory=(memory := Flaky("here"))) as watcher:
        assert len(look(watcher)[0]) == 1
        memory.is_down = False
        assert look(watcher) == ([], [])
    assert one_run(folder) == []


def test_a_state_that_cannot_be_kept_is_said_and_stops_nothing(folder, tmp_path, caplog):
    (tmp_path / "state").write_text("a file, not a folder")
    saved(folder, lines(1))
    assert len(one_run(folder)) == 1
    assert caplog.text.count("a restart will send every file again") == 1


def test_a_folder_that_was_away_is_reported_and_is_not_read_again(folder):
    saved(folder, lines(1))
    with started(folder) as watcher:
        assert len(look(watcher)[0]) == 1
        away = folder.rename(folder.with_name("away"))
        assert "the watched folder is gone" in look(watcher)[1][0]
        assert look(watcher) == ([], [])
        away.rename(folder)
        assert look(watcher) == ([], [])


def test_an_empty_folder_on_another_device_is_a_drive_that_is_not_mounted(folder):
    path, memory = saved(folder, lines(1)), ShortMemory()
    one_run(folder, memory=memory)
    path.unlink()
    assert one_run(folder, memory=memory) == []
    memory.save({key: re.sub(r'"device":\d+', '"device":-1', text) for key, text in memory.load()})
    with started(folder, memory=memory) as watcher:
        assert "its drive is not mounted" in look(watcher)[1][0]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("files", "scans"),
    [([[RIGHT], [LEFT]], [0, 1]), ([[LEFT], [RIGHT]], [0, 1]), ([[RIGHT, LEFT], [LEFT]], [1, 0])],
    ids=["right first", "left first", "a repeat"],
)
def test_halves_are_joined_across_looks_and_restarts(files, scans, restart, folder):
    with started(folder) as watcher:
        for number, (records, count) in enumerate(zip(files, scans, strict=True)):
            saved(folder, k7(*records), f"{number}.K7")
            assert sweeps(one_run(folder) if restart else look(watcher)[0]) == [(NOON, 4)] * count
    assert one_run(folder, IMPATIENT) == []


def test_exports_that_grew_between_two_runs_are_joined(folder):
    def rows(side, starts_s):
        return "".join(export_row(at(s + 37 * (side == ALL)), 1, *half_counts(side), 9.5) for s in starts_s)

    for starts_s in ([0], [0, 3600]):
        saved(folder, rows(ALR, starts_s), "a.ALR")
        saved(folder, rows(ALL, starts_s), "a.ALL")
        assert sweeps(one_run(folder, IMPATIENT)) == [(at(starts_s[-1]), 4)]


def test_a_half_that_waits_in_vain_is_reported_and_is_completed_if_its_partner_comes(folder):
    saved(folder, k7(RIGHT), "0.K7")
    assert sweeps(one_run(folder, IMPATIENT)) == [(NOON, 2)]
    saved(folder, k7(LEFT), "1.K7")
    assert sweeps(one_run(folder, IMPATIENT)) == [(NOON, 4)]


def test_a_late_right_half_takes_the_place_of_the_left_one_that_was_reported_alone(folder):
    saved(folder, k7(LEFT), "0.K7")
    messages = one_run(folder, IMPATIENT)
    assert sweeps(messages) == [(at(37), 2)]
    saved(folder, k7(RIGHT), "1.K7")
    messages += one_run(folder, IMPATIENT)
    copies = [Copy(message, "", arrived) for arrived, message in enumerate(messages)]
    settled = measurements(one for copy in copies for one in with_withdrawal(copy))
    assert sweeps(one.message for one in settled if not one.copy.withdraws) == [(NOON, 4)]


def test_a_k7_file_is_read_while_it_is_written(folder):
    raw, found = k7(*(status(at(second)) for second in range(9))), []
    with started(folder) as watcher:
        for end in [*range(1, len(raw), 50), len(raw)]:
            with (folder / "a.K7").open("ab") as file:
                file.write(raw[file.tell() : end])
            messages, complaints = look(watcher)
            assert complaints == []
            found += messages
    assert sorted(message.time for message in found) == list(map(at, range(9)))


def test_a_file_with_no_preamble_takes_the_coordinates_of_one_read_before_a_restart(folder):
    saved(folder, made.alm_2(times(1)), "old.alm")
    one_run(folder)
    saved(folder, made.alm_2(times(1))[3:])
    assert [scan.site.latitude for scan in one_run(folder)] == [made.SITE["latitude"]]


def test_a_file_that_cannot_be_read_is_said_once_as_soon_as_it_is_quiet(folder, caplog):
    saved(folder, "Call Ana.\n", "notes")
    saved(folder, bytes(range(256)) * 2, "junk")
    saved(folder, b"\x7c\x3c\x40" + bytes(54) + b"\xfe\x3c\x40", "a.K8")
    with started(folder) as watcher:
        assert "Cimel K8" in look(watcher)[1][0]
        assert look(watcher) == ([], [])
    assert (caplog.text.count("Lagoon/notes"), caplog.text.count("Lagoon/junk")) == (1, 1)
