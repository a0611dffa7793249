"""A new fault is one module and one line."""

import csv
from pathlib import Path

import pytest

from tests.extending.support import extended
from tests.support.health import sent
from tests.support.monitoring import write_jsonl

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    statement = "from processors.health.faults import nodding"
    product = extended(
        tmp_path_factory.mktemp("fault"),
        {"processors/health/faults/nodding.py": Path(__file__).with_name("toy_fault.py")},
        {"processors/health/fault_list.py": (statement, "    silent.FAULT,", "nodding.FAULT,")},
    )
    write_jsonl(product.folder / "crosses.jsonl", sent(["cross"], 10))
    product.aureole("run", "crosses.jsonl", "--once")
    return product


def test_it_is_raised_from_files_and_stored(product):
    (episode,) = product.jsonl("faults", "crosses.jsonl")
    assert (episode["fault"], episode["remedy"]) == ("nodding", "Tell it to hold still.")
    assert product.jsonl("faults", "--database", "aureole.db") == [episode]


def test_the_exports_mark_what_it_touches(product):
    rows = list(csv.DictReader(product.aureole("export").stdout.splitlines()))
    assert (rows[0]["faults"], rows[-1]["faults"]) == ("", "nodding")


def test_the_page_its_runbook_and_the_metrics_show_it(product):
    instrument, runbooks, metrics = product.pages("aureole.db", "/instrument?instrument=353", "/runbooks", "/metrics")
    for words in ("Head nods", "The head nodded", "Nods of the head"):
        assert words in instrument
    assert "Watch the head from the side." in runbooks
    assert 'fault="nodding"' in metrics
    assert 'quantity="nods"' in metrics


def test_it_gets_an_alert_and_a_panel(product):
    product.python("import runpy; runpy.run_module('dashboards.generate', run_name='__main__')")
    assert "alert: AureoleNodding" in (product.folder / "deploy/prometheus/rules.yml").read_text()
    assert "Nods of the head" in (product.folder / "deploy/grafana/dashboards/aureole-instrument.json").read_text()
