"""A new kind is one module and one line."""

import csv
import json
from pathlib import Path

import pytest

from tests.extending.support import extended
from tests.support.messages import COMMON

pytestmark = pytest.mark.slow

MEASUREMENT = "instrument=917&kind=rain&time=2021-03-04T09:00:00Z"


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    product = extended(
        tmp_path_factory.mktemp("kind"),
        {"processors/rain/kind.py": Path(__file__).with_name("toy_kind.py")},
        {"processors/kinds.py": ("from processors.rain.kind import RAIN", "    DIRECT_SUN,", "RAIN,")},
    )
    readings = {"08": [1.5, 2.0], "09": [400, 400]}
    messages = [
        COMMON | {"kind": "rain", "time": f"2021-03-04T{hour}:00:00Z", "hourly_mm": hourly_mm}
        for hour, hourly_mm in readings.items()
    ]
    (product.folder / "rain.jsonl").write_text("".join(json.dumps(message) + "\n" for message in messages))
    product.aureole("run", "rain.jsonl", "--once")
    return product


def test_check_judges_it_and_gives_its_reason_in_words(product):
    results = product.jsonl("check", "rain.jsonl")
    assert [(one["verdict"], one["total_mm"]) for one in results] == [("clear", 3.5), ("rejected", 800)]
    assert "the gauge reads more than can fall" in product.aureole("check", "rain.jsonl").stdout


def test_it_is_stored_and_exported_with_its_own_column(product):
    rows = csv.DictReader(product.aureole("export").stdout.splitlines())
    assert [(row["kind"], row["total_mm"], row["reasons"]) for row in rows] == [
        ("rain", "3.5", ""),
        ("rain", "800.0", "gauge_overflow"),
    ]


def test_the_page_and_the_metrics_that_alerts_read_show_it(product):
    addresses = ["/instrument?instrument=917", f"/measurement?{MEASUREMENT}", "/metrics"]
    instrument, measurement, metrics = product.pages("aureole.db", *addresses)
    assert "Rain gauge" in instrument
    for words in ("Rain by the hour", "Rain in all", "he gauge reads more than can fall"):
        assert words in measurement
    assert 'aureole_reasons{instrument="917",kind="rain",reason="gauge_overflow"} 1' in metrics


def test_plot_draws_it(product):
    product.aureole("plot", "rain.jsonl", "--output", "rain.svg")
    assert "Rain by the hour" in (product.folder / "rain.svg").read_text()
