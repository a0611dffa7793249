"""Which copy of a measurement holds, and its revisions."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace

from processors.register import Register, RegisteredSite
from processors.rules import RuleBook, Rules
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import outbox, queries
from streams.store.counters import pipeline_counts
from streams.store.database import Store
from streams.store.records import Arrival
from tests.support.monitoring import NORTH, as_set, batch, contents, crosses, feed, in_one_go, published
from tests.support.sunlight import SITE, reading

FILE = Arrival(at_us=1)


def copy(aod, level=None):
    return reading(9, aod=aod, level=level)


def record(offset, at_us=0, source="topic/0"):
    return Arrival(source, offset, at_us)


def holding(monitor):
    monitor.finish()
    [result] = queries.results(monitor.store)
    return round(result.aod_500, 3)


STORIES = {
    "the later file": [(copy(0.2), Arrival(at_us=9)), (copy(0.3), FILE), 0.3],
    "the higher level, first": [(copy(0.2, 2.0), FILE), (copy(0.3, 1.0), FILE), 0.2],
    "the higher level, last": [(copy(0.2, 1.5), FILE), (copy(0.3, 2.0), FILE), 0.3],
    "any level over none": [(copy(0.2, 1.0), FILE), (copy(0.3), FILE), 0.2],
    "the higher level at a lower offset": [(copy(0.2, 1.0), record(2)), (copy(0.3, 2.0), record(1)), 0.3],
    "a correction from a slow clock": [(copy(0.2), record(1, 100)), (copy(0.3), record(2, 40)), 0.3],
    "a replayed original from a fast clock": [(copy(0.3), record(2, 40)), (copy(0.2), record(1, 100)), 0.3],
    "the original again": [(copy(0.2), record(3)), (copy(0.3), record(2)), (copy(0.2), record(1)), 0.3],
    "a return to the original": [
        (copy(0.2), record(1)),
        (replace(copy(0.2), restated=True), record(3)),
        (copy(0.3), record(2)),
        0.2,
    ],
    "a new partition": [(copy(0.2), record(9, 10)), (copy(0.3), record(0, 20, "topic/1")), 0.3],
    "an old partition, late": [(copy(0.3), record(0, 20, "topic/1")), (copy(0.2), record(9, 10)), 0.3],
    "a replay that heals a row with no offset": [
        (copy(0.2), Arrival(at_us=50)),
        (copy(0.2), record(1, -9)),
        (copy(0.3), record(2, -20)),
        0.3,
    ],
}


@pytest.mark.parametrize("together", [False, True], ids=["one by one", "in one batch"])
@pytest.mark.slow
def test_which_copy_holds(monitor, together):
    first_verdicts = []
    for name, (*copies, expected) in STORIES.items():
        copies = [(replace(message, instrument=name), arrival) for message, arrival in copies]
        for some in [copies] if together else [[one] for one in copies]:
            messages, arrivals = zip(*some, strict=True)
            first_verdicts += monitor.ingest(batch(messages), arrivals=arrivals).notices
            monitor.finish()
        [stored] = queries.results(monitor.store, queries.Selection(instruments=[name]))
        assert round(stored.aod_500, 3) == expected, name
    assert as_set(published(monitor, "result", first_verdicts).values()) == as_set(queries.results(monitor.store))
    assert queries.conflicts(monitor.store) == dict.fromkeys(STORIES, 1)


def test_a_conflict_counts_once_and_is_listed(monitor):
    for _ in range(2):
        feed(monitor, [copy(0.2, 2.0), copy(0.3, 1.0), reading(10), reading(10)])
    assert pipeline_counts(monitor.store).conflicts == 1
    [listed] = queries.results(monitor.store, queries.Selection(conflicting=True))
    assert listed.time == copy(0.2).time


def test_a_new_register_makes_no_conflict(scratch):
    scratch.ingest(batch([copy(0.2)]), arrivals=[record(1, 50)])
    register = Register(sites=(RegisteredSite(name="Renamed", other_names=(SITE.name,)),))
    registered = Monitor(scratch.store, Settings(rules=RuleBook(Rules(register=register))))
    registered.ingest(batch([copy(0.2)]), arrivals=[record(0, 10, "another/0")])
    registered.finish()
    assert [one.site for one in queries.results(scratch.store)] == ["Renamed"]
    assert queries.conflicts(scratch.store) == {}


def test_a_correction_replaces_the_result_even_on_another_day(monitor):
    [first, *_] = crosses(Station("1", NORTH), days=1)
    moved = replace(first, site=replace(NORTH, longitude=-179.0))
    assert moved.solar_day != first.solar_day
    feed(monitor, [first])
    feed(monitor, [moved])
    assert contents(monitor.store) == in_one_go([moved])


def test_writers_at_once_leave_the_highest_offset(database):
    def write(offsets):
        with Store(database) as store:
            for offset in offsets:
                Monitor(store, Settings()).ingest(batch([copy(0.1 + offset / 100)]), arrivals=[record(offset)])

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, [range(12, 0, -3), range(1, 12, 3), range(2, 12, 3)]))
    with Store(database) as store:
        assert holding(Monitor(store, Settings())) == 0.22


def test_revisions_rise_and_a_rebuilt_database_outranks_them(monitor):
    def revisions(one):
        notices = one.ingest(batch(crosses(Station("1", NORTH, "robot"), days=8))).notices
        one.finish()
        queued = [notice for notice in outbox.unpublished(one.store).notices if notice.subject == "fault"]
        return [notice.revision for notice in notices], [notice.revision for notice in queued]

    [first] = monitor.ingest(batch([copy(0.2)])).notices
    feed(monitor, [copy(0.3)])
    [corrected] = outbox.unpublished(monitor.store).notices
    assert first.revision < corrected.revision
    before = revisions(monitor)
    with scratch_monitor(Settings()) as empty:
        rebuilt = revisions(Monitor(empty.store, Settings(), publishes=True))
    for old, new in zip(before, rebuilt, strict=True):
        assert max(old) < min(new)
