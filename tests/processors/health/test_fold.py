import copy
import random

import msgspec
import pytest

from benchmarks.false_alarms import STORIES, delays, healthy_year
from processors.health.fold import HealthState, advance, status
from processors.health.model import FAULTS
from processors.health.remedies import REMEDIES
from processors.rules import Rules
from tests.support.health import almucantar, almucantars, at, by_day, cross, crosses, fold, plane, story


def busy_days(count, **faults):
    rng = random.Random(0)
    results = [
        cross(
            day, hour + late, rng.gauss(faults.get("vertical", 0), 0.02), field=rng.gauss(1.2, 0.01), wavelength_nm=nm
        )
        for day in range(count)
        for hour in (8, 16)
        for late, nm in ((0, 1020.0), (0.05, 1640.0))
    ]
    for day in range(count):
        for hour in (6.5, 7.3, 9, 15, 17):
            results.append(plane(day, hour + 0.3, rng.gauss(0, 0.03)))
            for nm in (440.0, 675.0, 870.0, 1020.0):
                figures = rng.gauss(0, 0.03), rng.gauss(1, 0.01), faults.get("blocked")
                results.append(almucantar(day, hour + nm / 2e4, *figures, wavelength_nm=nm))
    return by_day(results)


def states(days):
    state = HealthState()
    for day in days:
        state = advance(state, day, [], Rules())[0]
        yield state


def test_every_fault_has_a_remedy():
    assert set(REMEDIES) == set(FAULTS)


def test_the_state_survives_json_stays_small_and_nothing_is_mutated():
    state = HealthState()
    for day in busy_days(45, vertical=0.3, blocked=(10, 40, 30)):
        stored, before = msgspec.json.encode(state), copy.deepcopy(day)
        after, _ = advance(state, day, [], Rules())
        status(state, Rules())
        assert (msgspec.json.decode(stored, type=HealthState), before) == (state, day)
        state = after
    assert {episode.fault for episode in state.open_episodes} == {"quadrant", "obstruction"}
    assert len(msgspec.json.encode(state)) < 10_000


@pytest.mark.parametrize("faults", [{}, {"vertical": 0.3, "blocked": (10, 40, 30)}])
def test_a_late_message_is_forgotten_within_the_longest_window(faults):
    days = busy_days(50, **faults)
    without = [*days[:10], days[10][:1], *days[11:]]
    differ = [index for index, pair in enumerate(zip(states(days), states(without), strict=True)) if pair[0] != pair[1]]
    assert differ[0] == 10
    assert differ[-1] <= 42


def test_an_empty_day_changes_nothing():
    state, _ = fold(crosses(range(3)))
    after, outcome = advance(state, [], [], Rules())
    assert (after, outcome.levels) == (state, {})


def test_too_little_data_is_not_evaluated():
    assert set(status(HealthState(), Rules()).findings.values()) == {"not_evaluated"}
    assert set(status(fold([cross(0, 8), almucantar(0, 9)])[0], Rules()).findings.values()) == {"not_evaluated"}
    enough = crosses(range(5)) + almucantars(range(5))
    assert set(status(fold(enough)[0], Rules()).findings.values()) == {"healthy"}
    stale = enough + crosses([60], rejected="flat_signal")
    assert set(status(fold(stale)[0], Rules()).findings.values()) == {"not_evaluated"}


def test_one_axis_alone_does_not_make_the_pointing_healthy():
    results = almucantars(range(5))
    assert status(fold(results)[0], Rules()).findings["quadrant"] == "not_evaluated"
    results += [plane(day, 10) for day in range(5)]
    assert status(fold(results)[0], Rules()).findings["quadrant"] == "healthy"


def test_a_move_closes_episodes_and_starts_afresh():
    results = [*crosses(range(4), vertical=0.3), cross(3, 18, vertical=0.3, site="Izana")]
    state, (episode,) = fold(results)
    assert (episode.site, episode.cleared_at, episode.ended_by) == ("Valladolid", at(3, 18), "move")
    assert state == fold(results[-1:])[0]


def test_maintenance_restarts_the_evidence():
    results = crosses([0], vertical=0.3)
    assert story(results, [at(0, 12)]) == []
    assert story(results, [at(-5), at(0, 8), at(9)]) == [("quadrant", at(0, 16), None)]


def test_the_data_and_not_the_note_clear_a_fault():
    faulty = crosses(range(5), vertical=0.3)
    assert story(faulty, [at(3)]) == [("quadrant", at(0, 16), None)]
    assert story([*faulty, cross(5, 8)], [at(5)]) == [("quadrant", at(0, 16), None)]
    assert story(faulty + crosses(range(9, 12)), [at(6), at(7)]) == [("quadrant", at(0, 16), at(10, 8))]


@pytest.mark.parametrize("seed", [0, 3])
def test_a_healthy_year_raises_nothing(seed):
    assert healthy_year(seed)[0] == []


@pytest.mark.parametrize("case", STORIES, ids=lambda case: case.title)
def test_each_story_is_named_and_cleared(case):
    named, cleared, others = delays(case, 0)
    assert (named <= 4, cleared <= 4, others) == (True, True, 0)
