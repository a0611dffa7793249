import ast
import copy
import random

import msgspec
import pytest

from processors.health.diagnosis import advance, status
from processors.health.fault_list import FAULTS
from processors.health.state import HealthState
from processors.kinds import KINDS
from processors.rules import Rules
from tests.support.command import ROOT
from tests.support.health import almucantar, almucantars, at, by_day, cross, crosses, diagnose, plane, story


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


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_every_fault_is_declared_in_full(fault):
    assert all([fault.subject, fault.condition(Rules()), fault.how_to_check, fault.remedies])
    assert {*fault.shown_by, *fault.touches} <= set(KINDS)
    names = list(FAULTS)
    assert set(fault.explains) <= set(names[names.index(fault.name) + 1 :])


@pytest.mark.slow
def test_the_state_survives_json_stays_small_and_nothing_is_mutated():
    state = HealthState()
    for day in busy_days(45, vertical=0.3, blocked=(10, 40, 30)):
        stored, before = msgspec.json.encode(state), copy.deepcopy(day)
        after, _ = advance(state, day, [], Rules())
        status(state, Rules())
        assert (msgspec.json.decode(stored, type=HealthState), before) == (state, day)
        state = after
    assert {episode.fault for episode in state.open_episodes} == {"quadrant", "obstruction"}
    assert len(msgspec.json.encode(state)) < 15_000


@pytest.mark.slow
@pytest.mark.parametrize("faults", [{}, {"vertical": 0.3, "blocked": (10, 40, 30)}])
def test_a_late_message_is_forgotten_within_the_longest_window(faults):
    days = busy_days(76, **faults)
    without = [*days[:10], days[10][:1], *days[11:]]
    differ = [index for index, pair in enumerate(zip(states(days), states(without), strict=True)) if pair[0] != pair[1]]
    assert differ[0] == 10
    assert differ[-1] <= 72  # the usual field of view keeps it for a month, and the drift keeps that for another


def test_an_empty_day_changes_nothing():
    state, _ = diagnose(crosses(range(3)))
    after, outcome = advance(state, [], [], Rules())
    assert (after, outcome.levels) == (state, {})


def test_too_little_data_is_not_evaluated():
    assert set(status(HealthState(), Rules()).findings.values()) == {"not_evaluated"}
    assert set(status(diagnose([cross(0, 8), almucantar(0, 9)])[0], Rules()).findings.values()) == {"not_evaluated"}
    enough = crosses(range(5)) + almucantars(range(5))
    now = status(diagnose(enough)[0], Rules())
    assert {finding for fault, finding in now.findings.items() if fault not in now.unmeasured} == {"healthy"}
    assert {"robot", "quadrant", "gain_mismatch", "obstruction", "field_of_view"}.isdisjoint(now.unmeasured)
    stale = enough + crosses([60], rejected="flat_signal")
    assert set(status(diagnose(stale)[0], Rules()).findings.values()) == {"not_evaluated"}


@pytest.mark.parametrize(("error_deg", "finding"), [(0.02, "healthy"), (0.12, "watch"), (0.155, "watch")])
def test_a_week_of_scans_is_always_evaluated(error_deg, finding):
    assert status(diagnose(almucantars(range(7), horizontal=error_deg))[0], Rules()).findings["quadrant"] == finding


def test_a_move_closes_episodes_and_starts_afresh():
    results = [*crosses(range(4), vertical=0.3), cross(3, 18, vertical=0.3, site="Izana")]
    state, (episode,) = diagnose(results)
    assert (episode.site, episode.cleared_at, episode.ended_by) == ("Valladolid", at(3, 18), "move")
    assert state == diagnose(results[-1:])[0]


def test_maintenance_restarts_the_evidence():
    results = crosses([0], vertical=0.3)
    assert story(results, [at(0, 12)]) == []
    assert story(results, [at(-5), at(0, 8), at(9)]) == [("quadrant", at(0, 16), None)]


def test_the_data_and_not_the_note_clear_a_fault():
    faulty = crosses(range(5), vertical=0.3)
    assert story(faulty, [at(3)]) == [("quadrant", at(0, 16), None)]
    assert story([*faulty, cross(5, 8)], [at(5)]) == [("quadrant", at(0, 16), None)]
    assert story(faulty + crosses(range(9, 12)), [at(6), at(7)]) == [("quadrant", at(0, 16), at(10, 8))]


def test_no_module_of_the_diagnosis_imports_a_kind():
    folders = {kind.message.__module__.rpartition(".")[0] for kind in KINDS.values()} | {"processors.scans"}
    imports = {
        (path.name, node.module)
        for path in (ROOT / "processors/health").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
    }
    assert ("robot.py", "processors.observations") in imports
    assert [one for one in imports if ".".join(one[1].split(".")[:2]) in folders] == []
