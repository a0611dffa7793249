import io
import tarfile

import pytest

from tests.support import aeronet as made
from tests.support import cimel
from tests.support.aeronet import read, read_well, saved, times
from tests.support.messages import lines, numbers

DEPTHS = made.text(made.lev_3(times(2)))


def tarred(members, mode="w", layout=tarfile.PAX_FORMAT):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode, format=layout) as archive:
        for name, content in members.items():
            raw = content.encode() if isinstance(content, str) else content
            entry = tarfile.TarInfo(name)
            entry.size = len(raw)
            archive.addfile(entry, io.BytesIO(raw))
    return buffer.getvalue()


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
def test_the_files_are_read_in_their_order_and_the_others_are_named(mode, tmp_path, caplog):
    members = {"./b.jsonl": lines(2), "./map.png": b"\x89PNG" + bytes(9000), "./.hidden": lines(1), "./a": lines(1, 2)}
    assert numbers(read_well(saved(tmp_path, tarred(members, mode), "all"))) == [0, 1, 2]
    assert "all/map.png: skipped" in caplog.text


@pytest.mark.parametrize("layout", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT, tarfile.USTAR_FORMAT])
def test_long_names(layout, tmp_path):
    members = {
        f"{'deep/' * 25}Izaña/a.K7": cimel.k7(cimel.status(cimel.NOON)),
        "b.K7": cimel.k7(cimel.triplet(cimel.NOON)),
    }
    found = read_well(saved(tmp_path, tarred(members, "w:gz", layout), "Lagoon.tar.gz"))
    assert [message.site.name for message in found] == ["Izaña", "Lagoon"]


def test_total_depths_do_not_count_twice(tmp_path):
    assert len(read_well(saved(tmp_path, tarred({"a.tot_lev15": DEPTHS, "a.lev15": DEPTHS})))) == 2


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda raw: raw[:1024], "cut short"),
        (lambda raw: raw[:1100], "cut short"),
        (lambda raw: raw[:1600], "cut short"),
        (lambda raw: raw[:1030] + b"?" + raw[1031:], "damaged (at byte 1,024)"),
    ],
)
def test_a_damaged_archive_gives_the_files_before(damage, words, tmp_path):
    raw = tarred({"a": lines(1), "b": lines(1, 1)}, layout=tarfile.USTAR_FORMAT)
    messages, complaints = read(saved(tmp_path, damage(raw)))
    assert numbers(messages) == [0]
    assert words in complaints[-1]


def test_joined_archives_are_read_to_the_end(tmp_path):
    assert numbers(read_well(saved(tmp_path, tarred({"a": lines(9)}) + tarred({"b": lines(9, 9)})))) == list(range(18))
