"""The episodes do not depend on how the messages arrive."""

import random

import pytest

from processors.messages import Site
from streams.monitor.monitor import scratch_monitor
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store import queries
from tests.support.health import START
from tests.support.monitoring import batch

pytestmark = pytest.mark.slow

KINDS = {"clock": "principal_plane", "channel": "direct_sun", "quadrant": "cross", "battery": "status"}


@pytest.fixture(scope="module")
def messages():
    sent = []
    for number, (story, kind) in enumerate(KINDS.items()):
        station = Station(story, Site(story, 10.0 * number, 20.0, 100.0), story, 2, 8)
        sent += simulate([station], START.date(), 12, kinds=[kind])
    return sorted(sent, key=lambda message: message.time)


def episodes_after_each(messages, size):
    with scratch_monitor(Settings()) as monitor:
        for start in range(0, len(messages), size):
            monitor.digest([batch(messages[start : start + size])], pytest.fail)
            yield queries.episodes(monitor.store)


@pytest.fixture(scope="module")
def in_one_go(messages):
    (episodes,) = episodes_after_each(messages, len(messages))
    assert {(one.instrument, one.fault) for one in episodes} == {(story, story) for story in KINDS}
    return episodes


def test_late_shuffled_and_repeated_messages_give_the_same_episodes(messages, in_one_go):
    rng = random.Random(0)
    arriving = messages + rng.sample(messages, 40)
    rng.shuffle(arriving)
    *_, last = episodes_after_each(arriving, 60)
    assert last == in_one_go


def test_an_episode_raised_live_keeps_its_time(messages, in_one_go):
    def identities(episodes):
        return {(one.instrument, one.fault, one.raised_at) for one in episodes}

    assert set().union(*map(identities, episodes_after_each(messages, 5))) == identities(in_one_go)
