"""A new format, text or binary, is one module and one line."""

import csv
import gzip
import zipfile

import pytest

from tests.extending import toy_format
from tests.extending.support import extended
from tests.support.aeronet import saved

pytestmark = pytest.mark.slow

START_S = 1_650_000_000
LIST = (
    "from streams.readers.logger.format import LOGGER_RECORDS, LOGGER_TABLE",
    "    POINTING_TABLE,",
    "LOGGER_TABLE, LOGGER_RECORDS,",
)


def test_a_toy_format_works_in_every_command(tmp_path):
    product = extended(
        tmp_path, {"streams/readers/logger/format.py": toy_format.__file__}, {"streams/readers/formats.py": LIST}
    )
    folder, database = tmp_path / "Roof", tmp_path / "aureole.db"
    table = "UNIX MV\r\n" + "".join(f"{START_S + 600 * turn} 4500\r\n" for turn in range(6))
    saved(folder, gzip.compress(table.encode("utf-16")), "a.gz")
    with zipfile.ZipFile(folder / "b.zip", "w") as archive:
        records = (toy_format.RECORD.pack(START_S + 600 * turn, 4400) for turn in range(6, 12))
        archive.writestr("Roof/b", toy_format.MAGIC + b"".join(records))
    unreadable = saved(folder, "Nothing today", "c.volts")

    done = product.aureole("check", folder, "--jsonl", status=1)
    assert done.stdout.count('"battery_low"') == 12
    assert f"{unreadable}: it is neither" in done.stderr
    unreadable.unlink()

    product.aureole("run", "--once", folder, "--database", database)
    page, metrics = product.pages(database, "/instrument?instrument=Roof", "/metrics")
    assert "at worst 4.40 V" in page
    assert any('fault="battery"' in line and line.endswith(" 1.0") for line in metrics.splitlines())

    product.aureole("export", "--database", database, "--output", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row["battery_v"] for row in csv.DictReader(file)] == ["4.5"] * 6 + ["4.4"] * 6
