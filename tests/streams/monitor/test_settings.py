"""What a change of settings reaches, and what it must leave alone."""

import pytest
from msgspec.structs import replace

from aureole.settings import load_settings
from processors.register import Register
from processors.rules import RuleBook, Rules
from streams.monitor import checkup
from streams.monitor.monitor import Monitor
from streams.settings import Settings
from streams.simulator.network import Station
from streams.store import pending, queries
from tests.support.monitoring import NORTH, SOUTH, at, contents, crosses, faults, feed, in_one_go, restarted
from tests.support.sunlight import reading

STRICT = load_settings(direct_sun={"max_change_per_minute": 0.001})
LENIENT = load_settings(health={"max_branch_gap_deg": 1.0, "watch_branch_gap_deg": 0.9})


def wavering(hour):
    """Steady by the default limit, and clouded by the strict one."""
    return [reading(hour + step / 20, aod=0.2 + 0.01 * (step % 2)) for step in range(8)]


def jumps(monitor, chosen=queries.EVERYTHING):
    return sum(reason.code == "aod_jump" for one in queries.results(monitor.store, chosen) for reason in one.reasons)


def test_a_restart_with_other_settings_changes_no_stored_result(monitor):
    feed(monitor, wavering(9))
    before = contents(monitor.store)["results"]
    strict = restarted(monitor, STRICT)
    assert contents(monitor.store)["results"] == before

    # New readings on the same day have it reviewed, each under the settings that it states.
    feed(strict, wavering(13))
    morning = queries.Selection(until=wavering(13)[0].time)
    assert (jumps(monitor, morning), jumps(monitor)) == (0, 4)
    stated = [one.settings for one in queries.results(monitor.store)]
    assert stated == [{}] * 8 + [{"direct_sun.max_change_per_minute": 0.001}] * 8

    feed(strict, wavering(9))  # as a replay does
    assert jumps(monitor) == 8


def test_results_judged_under_other_settings_are_still_reviewed_under_those(scratch):
    readings = wavering(9)
    feed(Monitor(scratch.store, STRICT), readings[1:2])
    feed(scratch, readings[2:])
    assert jumps(scratch) == 1


def test_changed_limits_reach_back_through_history(monitor):
    messages = crosses(Station("1", NORTH, "robot", 3, 9))
    feed(monitor, messages)
    assert faults(monitor) == [("1", "robot", "recovery")]
    lenient = restarted(monitor, LENIENT)
    assert contents(monitor.store) == in_one_go(messages, LENIENT)
    assert faults(monitor) == []
    lenient.adopt_settings()
    assert not lenient.work()


def test_a_restart_finds_other_limits_on_any_day(scratch):
    messages = crosses(Station("1", NORTH, "robot", 3, 9))
    for settings, first_day, end_day in ((Settings(), 0, 3), (LENIENT, 3, 10), (Settings(), 10, 30)):
        feed(Monitor(scratch.store, settings), [one for one in messages if at(first_day) <= one.time < at(end_day)])
    assert faults(scratch) == []
    restarted(scratch, Settings())
    assert contents(scratch.store) == in_one_go(messages)


def test_workers_with_different_limits_diagnose_alike_and_say_so(monitor, caplog):
    monitor.adopt_settings()
    own_limits = replace(Settings(), rules=RuleBook(instruments={"1": LENIENT.rules.network}))
    newer = restarted(monitor, own_limits)
    messages = crosses(Station("1", NORTH, "robot"), Station("2", SOUTH, "robot"), days=8)
    feed(newer, messages[:20])
    assert "Settings differ" not in caplog.text
    feed(monitor, messages[20:])
    assert caplog.text.count("Settings differ") == 1
    assert contents(monitor.store) == in_one_go(messages, own_limits)
    assert faults(monitor) == [("2", "robot", None)]
    assert checkup.problems(monitor.store, own_limits) == []
    assert "one settings file" in checkup.problems(monitor.store, Settings())[0]


@pytest.mark.parametrize(
    ("settings", "days_again"),
    [
        (load_settings(direct_sun={"langley": {"min_readings": 9}}), 2),
        (Settings(rules=RuleBook(Rules(register=Register(contacts=("a@example.org",))))), 0),
    ],
    ids=["langley", "contact"],
)
def test_only_what_can_bear_on_the_diagnosis_has_it_done_again(scratch, settings, days_again):
    feed(scratch, [reading(9), reading(33)])
    Monitor(scratch.store, settings).adopt_settings()
    assert pending.waiting_days(scratch.store) == days_again
