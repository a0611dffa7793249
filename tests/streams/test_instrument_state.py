from datetime import timedelta

import pytest
from msgspec.structs import replace

from processors.messages import Site
from streams.instrument_state import instrument_states, worst_first
from streams.logbook.handling import as_seen, described, is_worse
from streams.logbook.writing import EntryError
from streams.notices.tasks import tasks_of
from streams.simulator.network import Station
from streams.store import queries
from streams.store.database import Store
from tests.streams.logbook.conftest import faulty  # noqa: F401
from tests.streams.logbook.story import BREAKS_DAY, DAYS, OFF_THE_SUN, REPAIRED_DAY, SOUND, Story, crosses, midnight

# ruff: noqa: F811
pytestmark = pytest.mark.slow


@pytest.fixture
def story(tmp_path):
    with Store(str(tmp_path / "story.db"), durable=False) as store:
        yield Story(store)


def statuses(story):
    return [(handling.status, handling.came_back) for handling in story.state().handling]


def break_again(story):
    """The fault clears, and is raised anew."""
    story.live_through(DAYS, OFF_THE_SUN)
    assert story.state().faults == []
    story.feed(crosses(OFF_THE_SUN, BREAKS_DAY, REPAIRED_DAY, later_by_days=DAYS - BREAKS_DAY))
    story.now = midnight(DAYS + REPAIRED_DAY - BREAKS_DAY)


def further_off(cross, episode):
    """The cross of an instrument whose pointing error has about doubled."""
    added_deg = {"zenith": episode.evidence["vertical_error_deg"], "azimuth": episode.evidence["horizontal_error_deg"]}
    branches = [
        replace(branch, offset_deg=[offset_deg + 1.3 * added_deg[branch.axis] for offset_deg in branch.offset_deg])
        for branch in cross.branches
    ]
    return replace(cross, branches=type(cross.branches)(branches))


def test_an_acknowledged_fault_leaves_the_top_until_the_entry_is_retracted(faulty):
    faulty.feed(replace(one, instrument="999", site=SOUND.site) for one in crosses(OFF_THE_SUN, 0, REPAIRED_DAY))

    def order():
        states = instrument_states(faulty.store, faulty.settings, queries.instruments(faulty.store), faulty.now)
        return [(one.instrument, one.state) for one in sorted(states, key=worst_first)]

    entry = faulty.write("acknowledge")
    assert order() == [("999", "faulty"), ("101", "acknowledged")]
    faulty.write("retract", retracts=entry.id)
    assert sorted(order()) == [("101", "faulty"), ("999", "faulty")]


def test_an_assignment_alone_does_not_quieten_a_fault(faulty):
    faulty.write("assign", assignee="Ben")
    assert faulty.state().state == "faulty"
    faulty.write("acknowledge")
    assert described(faulty.state().handling[0]) == "It was acknowledged by Anna on 2025-03-09. It is assigned to Ben."


def test_an_accepted_fault_does_not_count_and_its_quantity_is_no_caution(faulty):
    faulty.write("accept", fault="quadrant")
    state = faulty.state()
    assert state.state in ("healthy", "partly_evaluated")
    assert ([episode.fault for episode in state.faults], state.cautions) == (["quadrant"], [])


@pytest.mark.parametrize(
    ("action", "fields", "status"),
    [
        ("acknowledge", {}, "open"),
        ("accept", {"fault": "quadrant"}, "accepted"),
        ("mute", {"until": midnight(99)}, "muted"),
        ("mute", {"until": midnight(99), "fault": "robot"}, "open"),
        ("mute", {"until": midnight(REPAIRED_DAY + 1)}, "open"),
    ],
)
def test_which_decisions_cover_a_later_episode(faulty, action, fields, status):
    faulty.write(action, **fields)
    break_again(faulty)
    assert statuses(faulty) == [(status, None)]


@pytest.mark.parametrize("action", ["acknowledge", "mute"])
def test_a_fault_comes_back_when_its_date_passes(faulty, action):
    faulty.write(action, until=faulty.now + timedelta(days=1))
    assert faulty.state().state != "faulty"
    faulty.now += timedelta(days=1)
    assert (faulty.state().state, statuses(faulty)) == ("faulty", [("open", "date_passed")])


@pytest.mark.parametrize(
    ("action", "fields"), [("acknowledge", {}), ("accept", {"fault": "quadrant"}), ("mute", {"until": midnight(99)})]
)
def test_a_fault_comes_back_when_it_gets_worse_and_not_while_it_stays(faulty, action, fields):
    faulty.write(action, **fields)
    faulty.feed(crosses(OFF_THE_SUN, REPAIRED_DAY - 3, REPAIRED_DAY, later_by_days=3))
    faulty.now += timedelta(days=3)
    assert faulty.state().state != "faulty"
    (episode,) = faulty.state().faults
    faulty.feed(further_off(one, episode) for one in crosses(OFF_THE_SUN, BREAKS_DAY, REPAIRED_DAY, later_by_days=8))
    faulty.now += timedelta(days=5)
    assert ("open", "worse") in statuses(faulty)
    faulty.write("acknowledge")
    assert faulty.state().state == "acknowledged"


def test_a_fault_is_worse_in_another_channel_or_another_part_of_the_sky(faulty):
    known = replace(faulty.state().faults[0], wavelengths_nm=[870], compass_from_deg=340.0, compass_to_deg=20.0)
    seen = as_seen(known, faulty.now)
    assert not is_worse(replace(known, compass_from_deg=350.0, compass_to_deg=30.0), seen, 1.5)
    assert is_worse(replace(known, compass_from_deg=90.0, compass_to_deg=130.0), seen, 1.5)
    assert is_worse(replace(known, wavelengths_nm=[675, 870]), seen, 1.5)


def test_an_instrument_that_is_not_back_by_its_date_is_silent(faulty):
    faulty.write("send_away", until=midnight(40))
    faulty.now = midnight(39)
    assert (faulty.state().state, faulty.state().faults) == ("removed", [])
    faulty.now = midnight(41)
    faulty.watch_clock()
    (episode,) = faulty.state().faults
    assert (faulty.state().state, episode.fault, episode.raised_at) == ("faulty", "silent", midnight(40))
    faulty.write("send_away", until=midnight(60))
    assert faulty.state().state == "removed"


@pytest.mark.parametrize(("was_live", "state"), [(True, "faulty"), (False, "no_recent_data")])
def test_a_lone_instrument_that_stops_is_silent_and_an_archive_is_not_healthy(story, was_live, state):
    story.live_through(5, SOUND)
    if was_live:
        story.watch_clock()
    assert story.state("102").state in ("healthy", "partly_evaluated")
    story.now = midnight(600)
    story.watch_clock()
    assert story.state("102").state == state
    assert [episode.fault for episode in story.state("102").faults] == ["silent"] * was_live


def test_a_live_instrument_that_another_has_replaced_is_not_silent(story):
    story.live_through(5, SOUND)
    story.watch_clock()
    story.live_through(DAYS, Station("103", SOUND.site))
    assert (story.state("102").state, story.state("102").faults) == ("removed", [])


def test_polar_night_is_no_silence(story):
    (cross, *_) = crosses(SOUND, 0, 1, later_by_days=235)
    story.feed([replace(cross, site=Site("Svalbard", 78.9, 11.9, 10.0))])
    story.now = cross.time
    story.watch_clock()
    story.now += timedelta(days=70)
    story.watch_clock()
    assert story.state("102").faults == []
    story.now += timedelta(days=120)
    story.watch_clock()
    assert [episode.fault for episode in story.state("102").faults] == ["silent"]


def test_reopening_undoes_every_decision_on_that_fault_and_leaves_the_mute_of_the_rest(faulty):
    faulty.write("mute", until=midnight(99))
    faulty.write("acknowledge")
    faulty.write("acknowledge", fault="quadrant", author="Ben")
    faulty.write("reopen", fault="quadrant")
    assert (statuses(faulty), faulty.state().muted_until) == ([("open", None)], midnight(99))
    faulty.write("acknowledge")
    assert faulty.state().state == "acknowledged"


def test_a_send_away_that_the_measurements_belie_is_refused_or_told(story):
    story.live_through(5, SOUND)
    with pytest.raises(EntryError, match="went on measuring after that, until 2025-03-05"):
        story.write("send_away", "102", time=midnight(1))
    story.write("send_away", "102")
    story.live_through(8, SOUND)
    assert story.state("102").state == "watch"
    assert "Sent away, but still measuring" in [task.title for task in tasks_of(story.state("102"))]
    story.write("send_away", "102")
    assert (story.state("102").state, tasks_of(story.state("102"))) == ("removed", [])


def test_an_instrument_that_returns_repaired_has_no_old_fault(faulty):
    faulty.write("send_away")
    faulty.feed(crosses(OFF_THE_SUN, DAYS - 1, DAYS)[:1])
    faulty.now = midnight(DAYS)
    assert faulty.state().faults == []
    assert [episode.ended_by for episode in queries.episodes(faulty.store)] == ["removal"]
