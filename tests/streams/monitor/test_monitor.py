import random
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import msgspec
import pytest
from msgspec.structs import replace

from aureole.settings import load_settings
from processors import day as steps
from processors import pipeline
from streams.codec import read_result
from streams.monitor.monitor import Monitor, scratch_monitor
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store import forgetting, outbox, pending, queries
from streams.store import messages as stored_messages
from streams.store.counters import pipeline_counts
from streams.store.database import Store
from streams.store.records import key_of_measured
from tests.support.monitoring import (
    NORTH,
    SOUTH,
    START,
    as_set,
    at,
    batch,
    checked,
    contents,
    crosses,
    faults,
    feed,
    in_one_go,
    log,
    published,
    simulated,
)
from tests.support.sunlight import reading

DAYS = 20


@pytest.fixture(scope="module")
def troubled():
    messages = crosses(
        Station("repaired", NORTH, "quadrant", 4, 12),
        Station("loose", SOUTH, "robot", 6),
        Station("paused", NORTH, "silent", 5, 11),
        Station("gone", SOUTH, "silent", 14),
    )
    messages += simulated(1, 2)
    return messages, in_one_go(messages)


@pytest.mark.slow
def test_each_story_is_found(troubled):
    found = {(one.instrument, one.fault, one.ended_by) for one in troubled[1]["episodes"]}
    assert found == {
        ("repaired", "quadrant", "recovery"),
        ("loose", "robot", None),
        ("paused", "silent", "recovery"),
        ("gone", "silent", None),
        ("SIM-001", "silent", None),
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("database", "order"),
    [
        *(("sqlite", order) for order in ("shuffled", "reversed", "ordered")),
        pytest.param("postgresql", "shuffled", marks=pytest.mark.servers),
    ],
    indirect=["database"],
)
def test_no_order_of_arrival_changes_the_outcome(monitor, troubled, order):
    messages, expected = troubled
    rng = random.Random(1)
    arriving = sorted(messages + rng.sample(messages, 50), key=lambda m: m.time, reverse=order == "reversed")
    if order == "shuffled":
        rng.shuffle(arriving)
    first_verdicts = []
    for start in range(0, len(arriving), 23):
        first_verdicts += monitor.ingest(batch(arriving[start : start + 23])).notices
        for _ in range(rng.randrange(6)):
            monitor.work(budget_s=rng.choice([0, 0, 1]))
    monitor.finish()
    assert contents(monitor.store) == expected

    # Whoever follows the topics ends with the same results and episodes.
    assert as_set(published(monitor, "result", first_verdicts).values()) == as_set(expected["results"])
    lasting = {
        (one["instrument"], one["fault"], one["raised_at"], one["cleared_at"])
        for one in published(monitor, "fault").values()
    }
    episodes = msgspec.to_builtins(expected["episodes"])
    assert lasting == {(one["instrument"], one["fault"], one["raised_at"], one["cleared_at"]) for one in episodes}


@pytest.mark.slow
def test_several_workers_agree_with_one(database, troubled):
    messages, expected = troubled

    def work(share):
        with Store(database) as store:
            worker = Monitor(store, Settings())
            for start in range(0, len(share), 20):
                worker.ingest(batch(share[start : start + 20]))
                worker.work()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, [messages[k::3] for k in range(3)]))
    with Store(database) as store:
        Monitor(store, Settings()).finish()
        assert contents(store) == expected


@pytest.mark.slow
def test_stored_results_equal_those_of_check_when_direct_sun_comes_last(database):
    settings = load_settings(retrieval={"enabled": True})
    messages = [replace(m, atmosphere=None) if m.kind == "almucantar" else m for m in simulated(1, 1)]
    scans, readings = ([m for m in messages if (m.kind == "direct_sun") == late] for late in (False, True))
    expected = {key_of_measured(result): result for result in checked(messages, settings)}
    with Store(database) as store:
        monitor = Monitor(store, settings, publishes=True)
        feed(monitor, scans)
        assert not any(r.retrieval.converged for r in queries.results(store) if r.kind == "almucantar")
        feed(monitor, readings)
        assert {key_of_measured(result): result for result in queries.results(store)} == expected
        assert any(r.retrieval.converged for r in expected.values() if r.kind == "almucantar")
        assert as_set(published(monitor, "result").values()) <= as_set(expected.values())


def test_a_new_message_gets_its_first_verdict_at_once_and_again_only_if_its_day_changes_it(monitor):
    [cross] = crosses(Station("1", NORTH), days=1)[:1]
    [first] = monitor.ingest(batch([cross])).notices
    monitor.finish()
    assert list(queries.results(monitor.store)) == [read_result(first.body)]
    assert published(monitor, "result") == {}


def test_a_day_takes_the_first_verdicts_as_given_unless_its_dark_counts_bear_on_them(monitor, monkeypatch):
    messages, judged, judge = simulated(1, 2), [], pipeline.judge
    expected = as_set(checked(messages))
    monitor.ingest(batch(messages))
    monkeypatch.setattr(pipeline, "judge", lambda some, *rest: judged.extend(some) or judge(some, *rest))
    monitor.finish()
    assert {one.kind for one in judged} == {"direct_sun"}
    assert as_set(queries.results(monitor.store)) == expected


def test_a_first_verdict_by_former_settings_does_not_stand(monitor):
    messages, strict = simulated(1, 1), load_settings(almucantar={"profile": "aeronet"})
    monitor.ingest(batch(messages))
    Monitor(monitor.store, strict, publishes=True).finish()
    assert as_set(queries.results(monitor.store)) == as_set(checked(messages, strict)) != as_set(checked(messages))


def test_a_first_verdict_is_taken_back_if_its_time_is_corrected_before_its_day_is_evaluated(monitor):
    [cross] = crosses(Station("1", NORTH), days=1)[:1]
    corrected = replace(cross, time=cross.time + timedelta(seconds=1), former_time=cross.time)
    first = [notice for one in (cross, corrected) for notice in monitor.ingest(batch([one])).notices]
    monitor.finish()
    assert as_set(published(monitor, "result", first).values()) == as_set(checked([corrected]))


@pytest.mark.parametrize("is_evaluated_between", [False, True])
@pytest.mark.parametrize("longitudes", [(0.0, 179.0), (179.0, 0.0)])
def test_a_result_stays_published_when_corrected_coordinates_move_it_to_another_day(
    monitor, longitudes, is_evaluated_between
):
    [cross] = crosses(Station("1", NORTH), days=1)[:1]
    cross = replace(cross, time=cross.time.replace(hour=15))
    copies = [replace(cross, site=replace(cross.site, longitude=longitude)) for longitude in longitudes]
    assert copies[0].solar_day != copies[1].solar_day
    first = monitor.ingest(batch(copies[:1])).notices
    if is_evaluated_between:
        monitor.finish()
    feed(monitor, copies[1:])
    assert [one["longitude"] for one in published(monitor, "result", first).values()] == [longitudes[1]]


def test_every_new_measurement_gets_a_first_verdict_in_any_order(monitor):
    scans = simulated(1, 1, kinds=["almucantar"])[:8]
    assert [len(monitor.ingest(batch([scan])).notices) for scan in [*reversed(scans), scans[3]]] == [1] * 8 + [0]


def test_a_repeat_changes_nothing_but_is_announced_again(monitor):
    """A crash may have come between storing and publishing."""
    messages = simulated(1, 1)
    feed(monitor, messages)
    before = contents(monitor.store)
    outbox.mark_published(monitor.store, outbox.unpublished(monitor.store, 10_000).ids)
    assert monitor.ingest(batch(messages)).notices == []
    monitor.finish()
    assert contents(monitor.store) == before
    assert as_set(published(monitor, "result").values()) == as_set(before["results"])
    counts = pipeline_counts(monitor.store)
    assert (counts.messages, counts.stored) == (2 * len(messages), len(messages))
    with monitor.store.reading() as connection:
        bundles, _ = stored_messages.read(connection, "SIM-001", stored_messages.dates_of(connection, "SIM-001"))
    assert sum(len(bundle.copies) for bundle in bundles.values()) == len(messages)


def test_a_day_that_ends_under_cloud_is_provisional_until_a_later_day_comes(scratch):
    morning, next_day = [reading(hour) for hour in (9, 9.5, 10)], [reading(33)]
    feed(scratch, morning)
    assert any(result.provisional for result in queries.results(scratch.store))
    feed(scratch, next_day)
    assert [result.provisional for result in queries.results(scratch.store)] == [False, False, False, True]
    assert list(queries.results(scratch.store)) == checked(morning + next_day)


def test_a_move_starts_a_new_deployment_and_so_does_a_return(scratch):
    north, south = crosses(Station("1", NORTH, "robot")), crosses(Station("1", SOUTH))
    feed(scratch, [m for m in north if not at(8) < m.time < at(19)] + [m for m in south if at(8) < m.time < at(19)])
    assert [stay.site for stay in queries.deployments(scratch.store, "1")] == ["North", "South", "North"]
    assert faults(scratch)[0] == ("1", "robot", "move")


def test_a_gap_in_the_whole_network_is_no_silence(scratch):
    feed(scratch, crosses(Station("1", NORTH, "silent", 3, 15), Station("2", SOUTH, "silent", 3, 15)))
    assert faults(scratch) == []


def test_cloud_screened_readings_may_stop_for_a_fortnight(scratch):
    readings = simulate([Station("1", NORTH, "silent", 3, 17)], START, DAYS, kinds=["direct_sun"])
    feed(scratch, [*readings, *crosses(Station("2", SOUTH))])
    assert faults(scratch) == []


def test_each_replay_holds_its_own_days_until_it_ends(monitor):
    first, second = crosses(Station("1", NORTH), days=3), crosses(Station("2", SOUTH), days=3)
    shared = first.pop()
    monitor.ingest(batch(first), replay="one")
    monitor.ingest(batch([*second, shared]), replay="other")
    assert not monitor.work()

    monitor.release("one")
    monitor.finish()
    assert [(day.instrument, day.day.day) for day in queries.days(monitor.store)] == [("1", 1), ("1", 2)]
    assert pending.held_days(monitor.store) == {"other": 4}
    assert pipeline_counts(monitor.store).pending_days == 4

    monitor.release("other")
    monitor.finish()
    assert contents(monitor.store) == in_one_go([*first, *second, shared])
    assert len(published(monitor, "result")) == len(first) + len(second) + 1


@pytest.mark.slow
def test_a_late_message_has_only_the_days_that_remember_it_diagnosed_again(scratch, monkeypatch):
    messages = crosses(Station("1", NORTH), days=180)
    late, diagnosed, advance = messages.pop(9), [], steps.advance
    feed(scratch, messages)
    monkeypatch.setattr(steps, "advance", lambda *given: diagnosed.append(1) or advance(*given))
    feed(scratch, [late])
    assert 1 <= len(diagnosed) < 140


def test_a_removal_ends_an_instruments_faults_and_its_silence(monitor):
    feed(monitor, crosses(Station("1", NORTH, "robot"), days=8) + crosses(Station("2", SOUTH)))
    assert faults(monitor, only_open=True) == [("1", "robot", None), ("1", "silent", None)]
    log(monitor, "send_away", "1", at(15))
    assert faults(monitor) == [("1", "robot", "removal"), ("1", "silent", "removal")]
    assert faults(monitor, only_open=True) == []


def test_an_instrument_that_returns_leaves_its_fault_behind(scratch):
    faulty, sound = crosses(Station("1", NORTH, "robot"), days=8), crosses(Station("1", NORTH))
    feed(scratch, faulty)
    log(scratch, "send_away", "1", at(9))
    feed(scratch, [one for one in sound if one.time > at(19)])
    assert faults(scratch) == [("1", "robot", "removal")]


@pytest.mark.slow
def test_a_repair_counts_the_same_whenever_it_is_logged(scratch):
    messages = crosses(Station("1", NORTH, "quadrant", 2, 12))
    feed(scratch, messages)
    unaware = contents(scratch.store)
    log(scratch, "repair", "1", at(12))
    with scratch_monitor(Settings()) as forewarned:
        feed(forewarned, messages[:1])
        log(forewarned, "repair", "1", at(12))
        feed(forewarned, messages)
        assert contents(scratch.store) == contents(forewarned.store) != unaware


def test_housekeeping_is_no_measurement(scratch):
    messages = [one for one in simulated(1, 3) if one.kind == "status" or (one.kind == "cross" and one.time < at(1))]
    measured = [one for one in messages if one.kind == "cross"]
    feed(scratch, messages)
    [instrument] = queries.instruments(scratch.store)
    assert instrument.last_measured_at == measured[-1].time < messages[-1].time
    assert instrument.tally.count() == len(measured)


@pytest.mark.parametrize("late", [0, 1])
def test_the_jump_test_reaches_across_solar_midnight_in_any_order(monitor, late):
    pole = replace(NORTH, latitude=80.0, longitude=0.0)
    midsummer_h = 24 * 82
    before = [reading(midsummer_h - minutes / 60, site=pole) for minutes in (11, 8, 5)]
    before.append(reading(midsummer_h - 1 / 60, aod=0.23, site=pole))
    after = [reading(midsummer_h + minutes / 60, site=pole) for minutes in (0.5, 3, 6)]
    for part in (before, after) if late else (after, before):
        feed(monitor, part)
    expected = checked(before + after)
    assert list(queries.results(monitor.store)) == expected
    assert [reason.code for reason in expected[3].reasons] == ["aod_jump"]


@pytest.mark.parametrize("order", [("host", "guest"), ("guest", "host")])
def test_a_long_backlog_is_compared_on_just_the_days_of_a_visit(monitor, monkeypatch, order):
    compared, advance = {}, steps.advance

    def spy(state, day, visits, rules, neighbours, messages):
        compared[day[0].instrument, day[0].time] = list(neighbours)
        return advance(state, day, visits, rules, neighbours, messages)

    monkeypatch.setattr(steps, "advance", spy)
    first = reading(9, site=NORTH)
    days = {"host": range(70), "guest": range(20, 55)}  # over the end of a month
    for name in order:
        feed(monitor, [replace(first, instrument=name, time=first.time + timedelta(days=day)) for day in days[name]])
    found = {key: names for key, names in compared.items() if names}
    pairs = (("host", "guest"), ("guest", "host"))
    visit = [first.time + timedelta(days=day) for day in days["guest"]]
    assert found == {(name, time): [other] for name, other in pairs for time in visit}


def test_instruments_side_by_side_are_compared_in_any_order(monitor, monkeypatch):
    compared, advance = {}, steps.advance

    def spy(state, day, visits, rules, neighbours, messages):
        compared[day[0].instrument] = {name: len(results) for name, results in neighbours.items()}
        return advance(state, day, visits, rules, neighbours, messages)

    monkeypatch.setattr(steps, "advance", spy)
    same_roof = replace(NORTH, name="Roof", latitude=30.001)
    places = {"A": NORTH, "B": same_roof, "far": replace(NORTH, name="Far", latitude=30.1)}
    feed(monitor, [reading(hour, instrument=name, site=site) for name, site in places.items() for hour in (9, 10)])
    assert compared == {"A": {"B": 2}, "B": {"A": 2}, "far": {}}
    feed(monitor, [reading(11, instrument="B", site=same_roof)])
    assert compared == {"A": {"B": 3}, "B": {"A": 2}, "far": {}}
    forgetting.forget(monitor.store, ["B"])
    monitor.finish()
    assert compared["A"] == {}
