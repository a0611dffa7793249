"""Past each limit comes a refusal, in a process whose memory and processor time are capped."""

import gzip
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import aeronet as made
from tests.support.aeronet import saved, times
from tests.support.messages import line, lines

pytestmark = pytest.mark.slow

CAPPED = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (250_000_000, 250_000_000))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from streams.readers.files import read_batches
good, first, last = 0, None, None
for batch in read_batches([pathlib.Path(sys.argv[1])]):
    for item in batch:
        if hasattr(item, "message"):
            good += 1
        else:
            first, last = first or item, item
print(good, first, last)
"""
TABLE = made.text(made.alm_2(times(1)))
HEADER = "Date(dd:mm:yyyy),Time(hh:mm:ss),"


def capped(path):
    good, _, complaints = subprocess.check_output([sys.executable, "-c", CAPPED, path], text=True).partition(" ")
    return int(good), complaints


@pytest.mark.parametrize(
    ("middle", "words"),
    [
        (lambda: line(remark="x" * 30_000_000), ":2: the line is longer than the limit of 1,000,000 bytes"),
        (lambda: '{"a":' + "[" * 900_000, ":2: the message is nested over 64 levels"),
        (lambda: line().replace("12.5", "1," * 400_000 + "1"), ":2: sweeps[0].radiance: expected a list of length <="),
        (lambda: HEADER + "1," * 400_000, ":2: the header has 400,002 columns; the limit is 2,000"),
    ],
    ids=["line", "nesting", "array", "columns"],
)
def test_one_line_past_a_limit_costs_only_that_line(middle, words, tmp_path):
    good, complaints = capped(saved(tmp_path, lines(1) + middle() + "\n" + lines(1)))
    assert good == 2
    assert words in complaints


@pytest.mark.parametrize(("unit", "words"), [(b"\0", "unpacks to over 400 times"), (b"\n", "100,000 unusable lines")])
def test_a_gzip_bomb(unit, words, tmp_path):
    member = gzip.compress(unit * 5_000_000)
    assert words in capped(saved(tmp_path, member * 2000))[1]


def test_a_zip_bomb_of_many_members(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(30):
            archive.writestr(str(number), b" " * 3_000_000)
    assert "unpacks to over 400 times its size" in capped(path)[1]


def test_a_line_that_never_ends():
    assert "a line does not end" in capped(Path("/dev/zero"))[1]


def test_a_flood_of_unusable_lines(tmp_path):
    assert "after 100,000 unusable lines" in capped(saved(tmp_path, lines(1) + "x\n" * 5_000_000))[1]


def test_lines_that_would_make_a_pattern_backtrack(tmp_path):
    units = ["<", "<a", "<br", '\\"', '"', " ", "1", "1,", "1:", "date(", "long=", "lat= ", '}{"', "} ", "&#", "ao"]
    long_lines = [start + unit * (300_000 // len(unit)) for unit in units for start in ("", '{"', "04:03:2021,1")]
    good, _ = capped(saved(tmp_path, TABLE + "".join(f"{text}\n{TABLE}" for text in long_lines)))
    assert good == 1 + len(long_lines)
