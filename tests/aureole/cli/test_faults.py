import pytest

from tests.support.command import aureole, jsonl
from tests.support.monitoring import simulated, write_jsonl


@pytest.fixture(scope="module")
def crosses(tmp_path_factory):
    return write_jsonl(tmp_path_factory.mktemp("faults") / "crosses.jsonl", simulated(3, 24, kinds=["cross"]))


@pytest.fixture
def stored(crosses, tmp_path):
    aureole("run", crosses, "--once", "--database", tmp_path / "aureole.db")
    return "--database", tmp_path / "aureole.db"


@pytest.mark.slow
def test_files_and_the_live_monitor_give_the_same_episodes(crosses, stored):
    episodes = jsonl("faults", crosses)
    assert {(one["instrument"], one["fault"], bool(one["cleared_at"])) for one in episodes} == {
        ("SIM-002", "robot", False),
        ("SIM-003", "quadrant", True),
    }
    assert jsonl("faults", *stored) == episodes


@pytest.mark.slow
def test_a_person_is_told_what_to_do_and_what_is_unknown(crosses):
    text = aureole("faults", crosses).stdout
    assert text.startswith("Instruments: 3. Faults: 1 open, 1 cleared.")
    assert text.count("Remedy: ") == 1
    assert "(simulated): robot" in text
    assert "gain_mismatch" in text.partition("not evaluated")[2]


@pytest.mark.slow
def test_pruning_leaves_the_faults(stored):
    before = jsonl("faults", *stored)
    assert "Deleted 0 " not in aureole("prune", "--before", "2025-03-22", *stored).stderr
    assert jsonl("faults", *stored) == before
