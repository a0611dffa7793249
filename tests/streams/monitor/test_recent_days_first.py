"""Recent days are diagnosed before a backlog, from checkpoints that are out of date. No episode is lost by that."""

from datetime import timedelta

import pytest

from streams.monitor.monitor import scratch_monitor
from streams.settings import Settings
from streams.store import queries
from tests.support.health import day_of, sent
from tests.support.monitoring import batch


@pytest.mark.slow
def test_an_episode_that_late_data_end_survives_a_recent_day_that_still_has_it_open():
    crosses = sent(["cross"], 30, "quadrant", begins_day=2, repaired_day=10)
    faulty = [one for one in crosses if day_of(one) < 10]
    repaired = [one for one in crosses if 10 <= day_of(one) < 20]
    *scans, last_scan = [one for one in sent(["direct_sun"], 30) if day_of(one) >= 10]
    with scratch_monitor(Settings()) as undisturbed:
        undisturbed.digest([batch([*faulty, *repaired, *scans, last_scan])], pytest.fail)
        (expected,) = queries.episodes(undisturbed.store)
    assert expected.ended_by == "recovery"

    with scratch_monitor(Settings()) as monitor:
        monitor.digest([batch([*faulty, *scans])], pytest.fail)
        monitor.ingest(batch(repaired))
        while queries.episodes(monitor.store)[0].cleared_at is None:
            monitor.diagnose([expected.instrument], budget_s=0)  # one day at a time
        monitor.ingest(batch([last_scan]))
        monitor.diagnose([expected.instrument], budget_s=0, since=last_scan.solar_day - timedelta(days=2))
        assert queries.episodes(monitor.store) == [expected]
        monitor.finish()
        assert queries.episodes(monitor.store) == [expected]
