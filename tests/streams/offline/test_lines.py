from contextlib import closing
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors import day as steps
from streams.offline import evaluation
from streams.offline.lines import Lines, results_in, runs_of
from streams.settings import Settings
from tests.support.monitoring import batch, simulated


@given(st.lists(st.integers(0, 12), unique=True), st.integers(1, 5))
def test_lines_come_out_in_order_however_they_come_in_and_whichever_are_missing(numbers, at_once):
    parts = [numbers[start : start + at_once] for start in range(0, len(numbers), at_once)]
    coming = (runs_of(part, [b"%d" % number for number in part]) for part in parts)
    with TemporaryDirectory() as folder, closing(Lines(Path(folder))) as lines:
        texts = [*lines.passed_on(coming), *lines.in_order()]
    assert [int(line) for text in texts for line in text.split(b"\n")] == sorted(numbers)


def test_results_in_the_order_of_the_input_do_not_wait_for_the_last_instrument(monkeypatch):
    messages = sorted(simulated(2, 10, kinds=["direct_sun", "status"]), key=lambda one: one.instrument, reverse=True)
    delivered, deliver = set(), steps.deliver
    monkeypatch.setattr(steps, "deliver", lambda one, *rest: delivered.add(one.day.instrument) or deliver(one, *rest))
    monkeypatch.setattr(evaluation, "_LINES_AT_ONCE", 1)
    with closing(evaluation.checked([batch(messages)], Settings(), pytest.fail)) as texts:
        [first] = islice(results_in(texts), 1)
        assert (first.time, delivered) == (messages[0].time, {"SIM-002"})
        assert {result.instrument for result in results_in(texts)} == {"SIM-001", "SIM-002"}
