"""Any selection of the stored results, paged either way, is what filtering all of them gives."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streams.monitor.monitor import scratch_monitor
from streams.settings import Settings
from streams.store import queries
from streams.store.selection import Selection
from tests.support.monitoring import at, checked, feed, simulated

MOMENTS = st.none() | st.integers(-10, 60).map(lambda hours: at(0) + timedelta(hours=hours))
SELECTIONS = st.builds(
    Selection,
    instruments=st.sampled_from([(), ("SIM-002",)]),
    since=MOMENTS,
    until=MOMENTS,
    kind=st.sampled_from([None, "almucantar", "status"]),
    wavelength_nm=st.sampled_from([None, None, 440.0]),
    verdict=st.sampled_from([None, "clear", "rejected"]),
    measuring=st.booleans(),
)


@pytest.fixture(scope="module")
def stored():
    with scratch_monitor(Settings()) as monitor:
        feed(monitor, simulated())
        yield monitor.store, checked(simulated())


@given(SELECTIONS, st.booleans(), st.integers(0, 150))
def test_a_page_of_a_selection(stored, chosen, newest_first, skip):
    store, results = stored
    expected = list(filter(chosen.selects, results[::-1] if newest_first else results))
    assert list(queries.results(store, chosen, newest_first=newest_first, skip=skip, limit=30)) == expected[skip:][:30]
    assert queries.count_results(store, chosen) == len(expected)
