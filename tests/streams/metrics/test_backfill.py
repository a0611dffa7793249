import os
import statistics
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import requests
from msgspec.structs import replace
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from processors.messages import Site
from streams.errors import AureoleError
from streams.logbook.writing import Draft, record
from streams.metrics import backfill, names
from streams.metrics.history import JOB, write_history
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store import queries
from streams.store.database import Store
from streams.store.queries import EVERYTHING, Selection
from tests.support.command import aureole
from tests.support.monitoring import START, batch, simulated
from tests.support.processes import program
from tests.support.prometheus import instant, prometheus

SITE = Site('<b>"x"\\n\r\n=1+1} # 5', 30.0, 10.0, 100.0)
VISIT = datetime(2025, 3, 13, 1, tzinfo=UTC)


def fill(path, messages):
    with Store(str(path)) as store:
        Monitor(store, Settings()).digest([batch(messages)], pytest.fail)
    return path


def history(address, selector):
    """Each series' labels, with its samples by Unix time."""
    found = instant(address, f"{selector}[30y]")
    return [(one["metric"], {time: float(value) for time, value in one["values"]}) for one in found]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    station = Station("273", SITE, "quadrant", 4, 12)
    long_before = simulate([Station("273", replace(SITE, name="Earlier"))], START - timedelta(days=3000), 2)
    path = fill(tmp_path_factory.mktemp("backfill") / "a.db", [*long_before, *simulate([station], START, 18)])
    with Store(str(path)) as store:
        record(store, Settings(), Draft(action="repair", author="Anna", instrument="273", time=VISIT))
        Monitor(store, Settings()).finish()
    return path


@pytest.fixture
def _promtool(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(program("promtool")).parent), prepend=os.pathsep)


@pytest.mark.slow
def test_the_text_is_strict_openmetrics_within_the_range(stored, tmp_path):
    chosen = Selection(since=datetime(2025, 3, 5, tzinfo=UTC), until=datetime(2025, 3, 8, tzinfo=UTC))
    with Store(str(stored)) as store:
        written = write_history(store, Settings(), chosen, tmp_path / "text", lambda _: None)
    families = text_string_to_metric_families((tmp_path / "text").read_bytes().decode())
    times = [float(sample.timestamp) for family in families for sample in family.samples]
    assert len(times) == written.samples > 100
    assert chosen.since.timestamp() <= min(times) == written.first_s < max(times) < chosen.until.timestamp()


@pytest.mark.servers
@pytest.mark.usefixtures("_promtool")
def test_a_simulated_fault_stands_in_prometheus_at_its_measurement_time(stored, tmp_path):
    for _ in range(2):  # a repeat adds nothing
        said = aureole("backfill", tmp_path / "data", "--database", stored).stderr
    assert "in 2 blocks" in said
    assert "retention" in said
    with Store(str(stored)) as store:
        (episode,), days = queries.episodes(store), list(queries.days(store))
        total = len(list(queries.results(store)))
    with prometheus(tmp_path, "--web.enable-admin-api") as address:
        measured = {labels["site"]: list(samples) for labels, samples in history(address, names.LAST_MEASURED)}
        assert measured["Earlier"] + measured[SITE.name] == [int(day.last_measured_at.timestamp()) for day in days]
        ((_, states),) = history(address, names.FAULT_STATE.where(fault="quadrant", site="~(?s)<.*"))
        raised_s, cleared_s = int(episode.raised_at.timestamp()), int(episode.cleared_at.timestamp())
        assert {raised_s, cleared_s} <= set(states)
        assert all((state == 1) == (raised_s <= time < cleared_s) for time, state in states.items())
        ((_, errors),) = history(address, names.LATEST.where(quantity="total_error_deg", site="~(?s)<.*"))
        assert statistics.median(error for time, error in errors.items() if raised_s < time < VISIT.timestamp()) > 0.15
        assert [list(samples) for _, samples in history(address, names.MAINTAINED)] == [[VISIT.timestamp()]]
        assert instant(address, f"sum(last_over_time({names.RESULTS}[30y]))")[0]["value"][1] == str(total)

        deleting = f"http://{address}/api/v1/admin/tsdb/delete_series"
        requests.post(deleting, {"match[]": f'{{job="{JOB}"}}'}, timeout=60).raise_for_status()
        assert history(address, names.LAST_MEASURED) == []


@pytest.mark.servers
@pytest.mark.usefixtures("_promtool")
def test_haifas_drift_in_2017(data, tmp_path):
    aureole("run", "--once", *(data / "aeronet").rglob("*Haifa*.alm"), "--database", tmp_path / "haifa.db")
    aureole("backfill", tmp_path / "data", "--database", tmp_path / "haifa.db")
    selector = names.LEVEL.where(instrument="~.*Haifa.*", quantity="horizontal_error_deg")
    with prometheus(tmp_path) as address:
        october_2016, in_2017 = (
            abs(float(instant(address, f"quantile_over_time(0.5, {selector}[365d])", time=end)[0]["value"][1]))
            for end in ("2017-01-01T00:00:00Z", "2018-01-01T00:00:00Z")
        )
    assert october_2016 < 0.03 < in_2017 < 0.1


@pytest.mark.servers
@pytest.mark.usefixtures("_promtool")
def test_the_last_hours_the_future_and_times_before_1970_are_left_out(tmp_path):
    now, message = datetime.now(UTC), simulated(1, 1, kinds=["direct_sun"])[0]
    times = {"recent": now - timedelta(hours=1), "ahead": now + timedelta(hours=20), "old": now.replace(1968)}
    path = fill(tmp_path / "a.db", [replace(message, instrument=name, time=time) for name, time in times.items()])
    chosen = [word for name in times for word in ("--instrument", name)]
    assert (
        "Nothing" in aureole("backfill", tmp_path / "data", "--database", path, *chosen, "--until", "2999-01-01").stderr
    )
    assert list((tmp_path / "data").iterdir()) == []


@pytest.mark.servers
@pytest.mark.usefixtures("_promtool")
def test_a_sample_that_promtool_drops_is_noticed(stored, tmp_path, monkeypatch):
    def repeating(*arguments):
        written, path = write_history(*arguments), arguments[3]
        *lines, end = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join([*lines, b"aureole_twice 1 1740000000\n" * 2, end]))
        return written._replace(samples=written.samples + 2)

    monkeypatch.setattr(backfill, "write_history", repeating)
    with Store(str(stored)) as store, pytest.raises(AureoleError, match="no block was added"):
        backfill.backfill(store, Settings(), EVERYTHING, tmp_path, lambda _: None)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.servers
@pytest.mark.usefixtures("_promtool")
def test_wrong_calls(stored, tmp_path):
    call = ["backfill", tmp_path, "--database", stored]
    assert "knows no instrument '9'" in aureole(*call, "--instrument", "9", status=2).stderr
    assert "promtool is not" in aureole(*call, status=1, env={"PATH": str(tmp_path)}).stderr
    assert "cannot write" in aureole("backfill", stored, "--database", stored, status=1).stderr
