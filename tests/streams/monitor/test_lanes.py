"""How a backlog is shared out. Threads stand in for the processes, which `test_scale.py` uses."""

import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from streams.errors import UnavailableError
from streams.monitor.lanes import Lanes


class Backlog:
    """Each slice does one day of each of its instruments, but for those that are stuck."""

    def __init__(self, pool, days, stuck=()):
        self.days, self.stuck = dict(days), stuck
        self.begun, self.in_hand = [], []
        self.lanes = Lanes(lambda _, names: self.begun.append(names) or pool.submit(self.diagnose, names), 2)

    def diagnose(self, names):
        assert not set(names) & set(self.in_hand)
        self.in_hand += names
        time.sleep(0.001)
        free = [name for name in names if name not in self.stuck and self.days[name]]
        for name in free:
            self.days[name] -= 1
        for name in names:
            self.in_hand.remove(name)
        return bool(free)

    def waiting(self):
        return {name: days for name, days in self.days.items() if days}

    def finish(self):
        while self.lanes.advance(self.waiting()):
            pass


@pytest.fixture
def pool():
    with ThreadPoolExecutor(2) as threads:
        yield threads


@pytest.mark.parametrize("instruments", [0, 1, 3, 200])
def test_all_is_done_and_no_instrument_is_in_two_hands(pool, instruments):
    backlog = Backlog(pool, {str(number): 1 + number % 30 for number in range(instruments)})
    backlog.finish()
    assert backlog.waiting() == {}
    assert backlog.in_hand == []


def test_an_instrument_that_cannot_be_diagnosed_holds_up_no_other_and_is_tried_again_later(pool):
    backlog = Backlog(pool, {"a": 500, "b": 400, "c": 3}, stuck={"a", "b"})
    backlog.finish()
    assert backlog.waiting() == {"a": 500, "b": 400}
    backlog.days, backlog.stuck = {"a": 1, "b": 1}, ()
    backlog.finish()
    assert backlog.waiting() == {}


def test_one_that_was_passed_over_gets_another_turn_before_the_end(pool):
    backlog = Backlog(pool, {"a": 6, "b": 5}, stuck={"a"})
    while backlog.days["b"]:
        backlog.lanes.advance(backlog.waiting())
    backlog.stuck = ()
    backlog.finish()
    assert backlog.waiting() == {}


def test_few_large_days_go_before_many_small_ones(pool):
    backlog = Backlog(pool, {"small": 60, "smaller": 50, "large": 40})
    sizes = {"small": 10, "smaller": 9, "large": 100}
    backlog.lanes.expect(SimpleNamespace(instrument=name, day=1, result=bytes(size)) for name, size in sizes.items())
    backlog.lanes.advance(backlog.waiting())
    assert backlog.begun == [["large"], ["small"]]


def test_a_slice_begun_while_reading_leaves_work_for_the_other_process(pool):
    backlog = Backlog(pool, {"a": 90, "b": 80})
    backlog.lanes.start_one(backlog.waiting(), 0.3)
    backlog.lanes.advance(backlog.waiting())
    assert backlog.begun == [["a"], ["b"]]


def test_after_an_outage_it_goes_on(pool):
    backlog = Backlog(pool, {"a": 5, "b": 5})
    diagnose, outages = backlog.diagnose, [UnavailableError("the database is down")]

    def failing_once(names):
        if names == ["a"] and outages:
            raise outages.pop()
        return diagnose(names)

    backlog.diagnose = failing_once
    with pytest.raises(UnavailableError):
        backlog.finish()
    backlog.finish()
    assert backlog.waiting() == {}


def test_at_rest_nothing_is_in_hand(pool):
    backlog = Backlog(pool, {str(number): 300 for number in range(40)})
    backlog.lanes.advance(backlog.waiting())
    backlog.lanes.rest()
    left = backlog.waiting()
    pool.shutdown()
    assert backlog.waiting() == left
