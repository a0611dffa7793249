"""Later days revise the values of earlier ones. The topic hears of it when it matters."""

import pytest

from processors.correction import ChannelCorrection, Correction
from streams.monitor import loop
from streams.store import outbox, queries
from tests.support.monitoring import batch, feed, published
from tests.support.sunlight import reading

FIRST_DAY = [reading(8 + step / 2) for step in range(12)]


@pytest.fixture
def learn(monitor, monkeypatch):
    """One more day comes, by which the history puts this loss on every day. Gives the first day's new records."""
    days = iter(range(1, 30))

    def run(loss):
        correction = Correction((ChannelCorrection(500, loss=loss, uncertainty=0.01),))
        monkeypatch.setattr(loop, "corrections", lambda _, wanted, __: dict.fromkeys(wanted, correction))
        outbox.mark_published(monitor.store, outbox.unpublished(monitor.store, 10_000).ids)
        day = next(days)
        feed(monitor, [reading(24 * day + 8 + step / 2) for step in range(12)])
        return [one for one in published(monitor, "result").values() if one["time"].startswith("2025-04-01")]

    feed(monitor, FIRST_DAY)
    return run


def loss_at_500(result):
    return next(channel.loss for channel in result.channels if channel.wavelength_nm == 500)


def test_stored_values_follow_each_change_and_the_topic_only_a_good_part_of_the_uncertainty(monitor, learn):
    assert len(learn(0.02)) == len(FIRST_DAY)
    assert learn(0.022) == learn(0.024) == []
    assert loss_at_500(next(queries.results(monitor.store))) == 0.024
    assert len(learn(0.026)) == len(FIRST_DAY)  # the slight changes have added up


def test_a_first_verdict_has_the_known_loss_taken_out(monitor, learn):
    learn(0.02)
    [notice] = monitor.ingest(batch([reading(24 * 2 + 9)])).notices
    assert b'"loss":0.02' in notice.body
