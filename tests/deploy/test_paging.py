"""From a photometer's fault to a person, through the real broker, worker, Prometheus and Alertmanager."""

from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
import requests

from processors.messages import Site
from streams.metrics import names
from streams.simulator.network import Station, simulate
from tests.support.command import AUREOLE, aureole
from tests.support.kafka import settings_file
from tests.support.monitoring import write_jsonl
from tests.support.processes import eventually, free_port, running
from tests.support.prometheus import alertmanager, instant, prometheus, told

DAYS, BREAKS_DAY, REPAIRED_DAY = 15, 5, 10
ODD_NAME = '<b>"Roof"</b>\n=1+1 {{ $value }}'
STATIONS = [
    Station("101", Site("Harbour", 10.0, 0.0, 10.0), "quadrant", BREAKS_DAY, REPAIRED_DAY),
    Station("102", Site(ODD_NAME, -10.0, 5.0, 500.0), "robot", BREAKS_DAY, REPAIRED_DAY),
    Station("103", Site("Field", 20.0, -5.0, 100.0)),
]
ARCHIVED = Station("archived", Site("Attic", 15.0, 0.0, 0.0), "quadrant", 2)
SITES = {("AureoleQuadrant", "101"): "Harbour", ("AureoleRobot", "102"): ODD_NAME}


@pytest.mark.servers
def test_faults_page_and_resolve_and_nothing_else_does(broker, tmp_path):
    start = datetime.now(UTC).date() - timedelta(days=DAYS)
    messages = list(simulate(STATIONS, start, DAYS))
    repaired = start + timedelta(days=REPAIRED_DAY)
    archive = list(simulate([ARCHIVED], start - timedelta(days=400), 8))
    before = write_jsonl(tmp_path / "before.jsonl", archive + [one for one in messages if one.solar_day < repaired])
    after = write_jsonl(tmp_path / "after.jsonl", [one for one in messages if one.solar_day >= repaired])
    # The first part ends days ago, which by the clock would be silence.
    patient = f"[health]\nsilent_after_days = {3 * DAYS}"
    settings = ["--settings", settings_file(tmp_path / "aureole.toml", broker.settings(), patient)]
    stored, page = [*settings, "--database", tmp_path / "aureole.db"], f"127.0.0.1:{free_port()}"

    with ExitStack() as stack:
        router, heard = stack.enter_context(alertmanager(tmp_path))
        stack.enter_context(running([*AUREOLE, "serve", *stored, "--port", page.split(":")[1]], tmp_path / "serve.log"))
        eventually(lambda: requests.get(f"http://{page}/readyz", timeout=30).ok, "the page")
        aureole("send", before, *settings)
        stack.enter_context(running([*AUREOLE, "worker", *stored], tmp_path / "worker.log"))
        address = stack.enter_context(prometheus(tmp_path, target=page, alertmanager=router))

        eventually(lambda: told(heard, "firing").keys() >= SITES.keys(), "both pages", seconds=240)
        for key, site in SITES.items():
            labels, notes = (told(heard, "firing")[key][part] for part in ("labels", "annotations"))
            assert (labels["site"], labels["simulated"]) == (site, "true")
            assert notes["summary"].startswith(f"{key[1]} at {site}: ")
            runbook, anchor = notes["runbook_url"].replace("127.0.0.1:8080", page).split("#")
            assert f'id="{anchor}"' in requests.get(runbook, timeout=30).text
            assert requests.get(notes["page_url"].replace("127.0.0.1:8080", page), timeout=30).ok
        archived = f"{names.FAULT_STATE.where(instrument='archived', fault='quadrant')} == 1"
        eventually(lambda: instant(address, archived), "the archive's fault, which is open and too old to page")
        assert not told(heard, "resolved")

        aureole("logbook", "acknowledge", "102", *stored)
        eventually(lambda: told(heard, "resolved"), "the acknowledged fault to stop paging")
        assert list(told(heard, "resolved")) == [("AureoleRobot", "102")]

        aureole("send", after, *settings)
        eventually(lambda: told(heard, "resolved").keys() >= SITES.keys(), "both to resolve", seconds=240)
        assert told(heard, "firing").keys() == SITES.keys()
