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
def test_maintenance_is_recorded_and_listed(stored):
    aureole("maintenance", "SIM-002", "--note", "tightened the drive", "--at", "2025-03-20", *stored)
    assert jsonl("maintenance", *stored) == [
        {"instrument": "SIM-002", "time": "2025-03-20T00:00:00Z", "note": "tightened the drive", "removed": False}
    ]
    assert "tightened the drive" in aureole("maintenance", "SIM-002", *stored).stdout
    assert "knows no instrument 'SIM-2'" in aureole("maintenance", "SIM-2", "--note", "x", *stored, status=2).stderr
    assert "--at" in aureole("maintenance", "SIM-002", "--note", "x", "--at", "soon", *stored, status=2).stderr


@pytest.mark.slow
def test_pruning_leaves_the_faults(stored):
    before = jsonl("faults", *stored)
    assert "Deleted 0 " not in aureole("prune", "--before", "2025-03-22", *stored).stderr
    assert jsonl("faults", *stored) == before
