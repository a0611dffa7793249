import random
import threading
from concurrent.futures import Future

import msgspec
import pytest
from msgspec.structs import replace

from processors.messages import Site
from streams.cores import Cores
from streams.offline import checking, days, pauses
from streams.settings import Settings
from tests.support.monitoring import batch, simulated
from tests.support.sunlight import reading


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


class AtOnce(Cores):
    """Its other processes are never busy, so every day that seems complete is judged early."""

    def start(self, module):
        pass

    def submit(self, work, task):
        outcome = Future()
        outcome.set_result(work(task))
        return outcome


def early_and_plain(messages, monkeypatch):
    """The results with and without a head start, and how many messages the former has judged."""
    plain, judged, judge_days = list(lines([batch(messages)])), [], days.judge_days
    monkeypatch.setattr(checking, "_TASK_MESSAGES", 5)
    monkeypatch.setattr(checking, "Cores", AtOnce)
    monkeypatch.setattr(days, "judge_days", lambda book, own: judged.extend(map(len, own)) or judge_days(book, own))
    return list(lines((batch([one]) for one in messages), processes=2)), plain, sum(judged)


def test_days_that_come_in_order_are_judged_once(monkeypatch):
    messages = sorted(simulated(2, 2), key=lambda one: one.instrument)
    early, plain, judged = early_and_plain(messages, monkeypatch)
    assert (early, judged) == (plain, len(messages))


@pytest.mark.slow
def test_a_day_that_was_judged_too_early_is_judged_again(monkeypatch):
    messages = simulated(3, 4)
    random.Random(0).shuffle(messages)
    early, plain, judged = early_and_plain(messages, monkeypatch)
    assert early == plain
    assert judged > len(messages)


@pytest.mark.parametrize("late", ["correction", "across midnight"])
def test_a_day_that_was_judged_early_learns_of_what_bears_on_it(monkeypatch, late):
    pole, june_h = Site("Pole", 85.0, 0.0), 80 * 24
    evening = [reading(june_h + hour, 0.3, site=pole) for hour in (23.8, 23.85, 23.9, 23.95)]
    others = [reading(hour / 4, instrument="other") for hour in range(24, 64)]
    clear = reading(june_h + (23.95 if late == "correction" else 24.02), 0.05, site=pole)
    without = list(lines([batch(evening)]))
    early, plain, _ = early_and_plain([*evening, *others, clear], monkeypatch)
    assert early == plain
    assert early[2] != without[2]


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
