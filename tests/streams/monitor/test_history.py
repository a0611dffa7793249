"""The calibration history in the monitor, whatever the order of arrival."""

import random

import pytest

import aureole
from streams import days as steps
from tests.support.monitoring import contents, feed, in_one_go
from tests.support.sunlight import counts


@pytest.mark.slow
def test_a_late_message_is_forgotten_even_by_counts_with_no_constants(scratch, monkeypatch):
    messages = [
        one
        for day in range(170)
        for one in counts([24 * day + hour for hour in (7, 8, 9, 10, 12, 15, 17)], 0.04, noise=0.001, seed=day)
    ]
    late = messages.pop(7 * 70 + 2)
    feed(scratch, messages)
    diagnosed, diagnose = set(), steps.diagnose
    monkeypatch.setattr(steps, "diagnose", lambda one, *rest: diagnosed.add(one.day.date) or diagnose(one, *rest))
    feed(scratch, [late])
    assert 40 <= (max(diagnosed) - late.solar_day).days < 70
    assert contents(scratch.store) == in_one_go([*messages, late])


@pytest.mark.slow
def test_real_messages_late_shuffled_and_repeated_give_the_same_history(scratch, data):
    messages = list(aureole.read(data / "depths/faulty/170801_170831_Technion_Haifa_IL.zip"))[::2]
    rng = random.Random(0)
    arriving = rng.sample(messages, len(messages)) + rng.sample(messages, 100)
    for start in range(0, len(arriving), len(arriving) // 3):
        feed(scratch, arriving[start : start + len(arriving) // 3])
    found = contents(scratch.store)
    assert [one.part for one in found["episodes"] if one.fault != "silent"] == ["870 nm"]
    assert found == in_one_go(messages)
