import threading

import msgspec
import pytest
from msgspec.structs import replace

from streams.offline import checking, pauses
from streams.settings import Settings
from tests.support.monitoring import batch, simulated


def lines(batches, **options):
    return (
        result for pairs in checking.check_encoded(batches, Settings(), pytest.fail, **options) for _, result in pairs
    )


@pytest.mark.slow
def test_several_processes_give_what_one_gives(monkeypatch):
    monkeypatch.setattr(checking, "_TASK_MESSAGES", 10)
    messages = batch(simulated(3, 3))
    assert len(messages) > checking._TASKS_FOR_CORES * 10
    assert list(lines([messages], processes=2)) == list(lines([messages]))


def test_a_live_input_is_answered_at_a_pause_and_a_later_correction_follows(monkeypatch):
    monkeypatch.setattr(pauses, "_PAUSE_S", 0.01)
    scan = simulated(1, 2, kinds=["almucantar"])[0]
    answered = threading.Event()

    def arriving():
        yield batch([scan])
        answered.wait()
        yield batch([scan, replace(scan, sweeps=[])])

    results = lines(arriving(), live=True)
    first = msgspec.json.decode(next(results))
    answered.set()
    (correction,) = map(msgspec.json.decode, results)
    assert correction["time"] == first["time"]
    assert correction["reasons"][0]["code"] == "too_few_readings"
