import bz2
import gzip
import io
import lzma
import os
import shutil
import subprocess
import sys
import zipfile
from threading import Event

import pytest
import zstandard

from streams.readers import limits
from streams.readers.files import read_batches
from streams.readers.sources import entries
from tests.support import aeronet as made
from tests.support.aeronet import apart, read, read_well, saved, times
from tests.support.command import aureole, jsonl
from tests.support.messages import line, lines, numbers

DEPTHS = made.text(made.lev_3(times(2)))
TOTALS = DEPTHS.replace("AOD_1020nm", "AOD_1020nm-Total")
INVERSIONS = DEPTHS.replace("AOD_Empty", "SSA440-T")
DOWNLOAD = {
    "a.lev15": DEPTHS,
    "a.tot_lev15": TOTALS,
    "a.ssa": INVERSIONS,
    "README": "Thank you for downloading.\n",
    "notes.json": '{"a": 1}\n',
    "map.png": b"\x89PNG\r\n",
    "empty": "",
    ".a.lev15": DEPTHS,
    "__MACOSX/a.lev15": DEPTHS,
}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKINGS = {
    "plain": lambda raw: raw,
    "gzip": gzip.compress,
    "joined gzip": lambda raw: gzip.compress(raw[:50]) + gzip.compress(raw[50:]) + bytes(9),
    "bzip2": bz2.compress,
    "xz": lambda raw: lzma.compress(raw, preset=0),
    "joined Zstandard": lambda raw: zstandard.compress(raw[:50]) + zstandard.compress(raw[50:]),
    "zip": lambda raw: zipped({"folder/data": raw}),
    "gzip in a zip in a zip": lambda raw: zipped({"a": zipped({"b": gzip.compress(raw)})}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_packing_is_told_by_content(packing, tmp_path):
    path = saved(tmp_path, PACKINGS[packing](lines(2500).encode()), "misnamed.ppl")
    shares = []
    batches = list(read_batches([path], shares.append))
    assert 1 < len(batches) <= 2500 / limits.SMALL_BATCH_MESSAGES
    assert numbers(apart(item for batch in batches for item in batch)[0]) == list(range(2500))
    assert (shares, shares[-1]) == (sorted(shares), 1)


@pytest.mark.parametrize("packing", ["plain", "gzip", "zip"])
@pytest.mark.slow
def test_standard_input(packing, tmp_path):
    path = saved(tmp_path, PACKINGS[packing](made.text(made.alm_2(times(2))).encode()))
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as writer:
        assert [result["site"] for result in jsonl("check", "-", stdin=writer.stdout)] == ["Montaña"] * 2


def test_a_pipe_that_goes_idle_gives_a_short_batch_and_heeds_stop(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer, stop = os.open(pipe, os.O_RDWR), Event()
    batches = read_batches([pipe], stop=stop)
    os.write(writer, (lines(2) + lines(1, 2)[:40]).encode())
    assert numbers(apart(next(batches))[0]) == [0, 1]
    os.write(writer, lines(1, 2)[40:].encode())
    assert numbers(apart(next(batches))[0]) == [2]
    stop.set()
    assert list(batches) == []
    os.close(writer)


def test_large_messages_come_in_smaller_batches(tmp_path):
    sizes = [len(batch) for batch in read_batches([saved(tmp_path, line(remark="x" * 500_000) * 20)])]
    assert sum(sizes) == 20
    assert max(sizes) <= 5


def test_folders_are_read_oldest_first_then_by_name_and_links_once(tmp_path):
    for number, (name, changed_s) in enumerate([("c/d/e", 1), ("a/z.jsonl", 2), ("b.jsonl", 2)]):
        os.utime(saved(tmp_path, lines(1, number), name), (changed_s, changed_s))
    (tmp_path / "c" / "loop").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    assert numbers(read_well(tmp_path)) == [0, 1, 2]


def test_a_download_gives_its_measurements_once_and_no_complaint(tmp_path):
    for name, content in DOWNLOAD.items():
        saved(tmp_path, content, f"folder/{name}")
    assert len(read_well(tmp_path / "folder")) == len(read_well(saved(tmp_path, zipped(DOWNLOAD)))) == 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("b.tot_lev15", TOTALS),
        ("b.alm", "<html>Not found</html>"),
        ("b.jsonl", ""),
        ("b.txt", DEPTHS.replace("Date(", "")),
        ("b.txt", line(schema=2)),
        ("b.txt", DEPTHS.replace("Made up.", "Daily Averages")),
        ("b.json", line().replace(", ", ",\n").replace("{", "{\n")),
        ("b.7z", b"7z\xbc\xaf"),
        ("b.csv", "when,a,b,c,d\n2021-03-04T08:05:07,1,2,3,4\n"),
        ("b.K7", bytes(100)),
        ("b.K7", b""),
        ("b.NSU", "Nothing today"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_in_a_folder_what_may_hide_measurements_is_still_reported(name, content, tmp_path):
    saved(tmp_path, DEPTHS, "a.lev15")
    path = saved(tmp_path, content, name)
    messages, (complaint,) = read(tmp_path)
    assert len(messages) == 2
    assert complaint.startswith(f"{path}:")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "it is empty"),
        ("Dear colleague,\n" * 500, "neither JSON lines nor an AERONET table"),
        (INVERSIONS, "inversion products"),
        (f"[{line()[:-1]}]", "jq -c"),
        (zipped({"README": "Thanks"}), "holds no JSON lines"),
        (zipped({"[Content_Types].xml": ""}), "save the table as CSV"),
        (zipped({"a": DEPTHS})[:-30], "damaged or cut short"),
        (zipped({"a": DEPTHS}, zipfile.ZIP_BZIP2), "another method"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a")))), "more than 3 levels"),
        (b"\x1f\x8b\x08" + bytes(range(40)), "gzip data are damaged"),
        (b"BZh9" + bytes(range(40)), "bzip2 data are damaged"),
        (lzma.compress(DEPTHS.encode())[:100], "xz data are cut short"),
        (zstandard.compress(DEPTHS.encode())[:-9], "Zstandard data are cut short"),
        (b"Rar!", "packed with RAR"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_named_file_that_cannot_be_used_is_refused_with_the_cause(content, words, tmp_path):
    path = saved(tmp_path, content)
    messages, (complaint,) = read(path, saved(tmp_path, lines(1), "next.jsonl"))
    assert numbers(messages) == [0]
    assert complaint.startswith(str(path))
    assert words in complaint


def test_a_gzip_that_is_cut_short_gives_what_it_holds(tmp_path):
    messages, (complaint,) = read(saved(tmp_path, gzip.compress(lines(3000).encode())[:-500]))
    assert numbers(messages) == list(range(len(messages)))
    assert len(messages) > 2000
    assert "cut short" in complaint


@pytest.mark.parametrize("bad", ["not json", "{", "[{}]", '{"schema": 1', "1,2,3,4,5,6,7,8,9,10"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_bad_line_is_named_wherever_it_stands(bad, place, tmp_path):
    path = saved(tmp_path, lines(place) + bad + "\n" + lines(2 - place, place))
    messages, (complaint,) = read(path)
    assert numbers(messages) == [0, 1]
    assert complaint.startswith(f"{path}:{place + 1}: ")


@pytest.mark.slow
def test_a_missing_file_and_an_empty_folder_are_bad_input_and_the_rest_is_judged(tmp_path):
    (tmp_path / "empty").mkdir()
    path = saved(tmp_path, line().replace("12.5", "NaN"))
    done = aureole("check", "absent.alm", "empty", path, "--jsonl", status=1, cwd=tmp_path)
    assert done.stdout.count('"verdict":"rejected"') == 1
    assert "absent.alm: no such file or folder" in done.stderr
    assert "empty: holds no JSON lines" in done.stderr


def test_a_name_that_is_not_utf_8(tmp_path):
    path = saved(tmp_path, made.alm_2(times(1))[3:], os.fsdecode("Izaña.alm".encode("latin-1")))
    assert read_well(path)[0].instrument == "Izaña"


@pytest.mark.slow
def test_json_lines_load_no_heavy_library(tmp_path):
    program = "import sys, pathlib, streams.readers.files as f; list(f.read_batches([pathlib.Path(sys.argv[1])]));"
    program += "print({'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program, saved(tmp_path, lines(1))], text=True) == "set()\n"


def test_what_is_skipped_in_a_folder_is_said_with_its_cause(tmp_path, caplog):
    for name, content in (DOWNLOAD | {"b.png": b"\x89PNG", "more.zip": zipped({})}).items():
        os.utime(saved(tmp_path, content, name), (1, 1))
    read_well(tmp_path)
    said = {line.replace(f"{tmp_path}/", "") for line in caplog.messages}
    assert said == {
        "README, notes.json: skipped: it is neither JSON lines nor an AERONET table, "
        "a Cimel file or a table of crosses",
        "a.ssa: skipped: holds inversion products, not plain sky scans or direct-Sun readings",
        "a.tot_lev15: skipped: it repeats the measurements of the .lev file beside it",
        "b.png, map.png: skipped: holds no measurements that can be read: it is an image",
        "empty: skipped: it is empty",
        "more.zip: skipped: it holds no measurements",
    }


@pytest.mark.slow
def test_a_skipped_file_is_said_on_the_terminal_and_is_no_failure(tmp_path):
    saved(tmp_path, lines(1), "a.jsonl")
    saved(tmp_path, "Call Ana.", "to\x1bdo")
    assert "to\\x1bdo: skipped: " in aureole("check", tmp_path).stderr


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("REC#0002\nFIELDS:\nSN,DATE,TIME,LATITUDE,AOT440\n3773,01/02/2014,15:31:56,-33.4,0.2\nEND.\n", "Microtops"),
        ("POM-02,1202091,1202091, 139.7, 35.6,14/01/02,00:00:10\n7,0340,0380\n", "Prede POM"),
    ],
)
def test_other_photometers_are_refused_by_name_with_the_way_out(content, name, tmp_path):
    saved(tmp_path, lines(1), "a.jsonl")
    saved(tmp_path, content, "b.dat")
    _, (complaint,) = read(tmp_path)
    assert name in complaint
    assert "as JSON lines" in complaint


@pytest.mark.parametrize("method", ["zip", "tar", "gztar"])
def test_a_new_archive_of_an_original_comes_before_its_correction(method, tmp_path):
    for name, changed_s in (("original.jsonl", 1.6e9), ("corrected.jsonl", 1.7e9)):
        (tmp_path / name).write_text("")
        os.utime(tmp_path / name, (changed_s, changed_s))
    packed = shutil.make_archive(tmp_path / "packed", method, tmp_path, "original.jsonl")
    (tmp_path / "original.jsonl").unlink()
    assert [str(entry.path) for entry in entries(tmp_path)] == [packed, str(tmp_path / "corrected.jsonl")]
