"""Which copy of a measurement holds, whatever the producers' clocks say and whatever is read again."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from kafka import TopicPartition
from msgspec.structs import replace

from streams.kafka.clients import administering, ask
from streams.kafka.dead_letters import dead_letters
from streams.kafka.provision import ensure_topics
from streams.replay import batches
from streams.store import queries
from streams.store.database import Store
from tests.support.deployment import Deployment, await_line, contents, corrected, key_of, network
from tests.support.processes import eventually, frozen

pytestmark = pytest.mark.servers

HOUR_S = 3600
# For the worker it is two days earlier.
TWO_DAYS_AGO = """
from datetime import timedelta
from streams import admission
admit = admission.admit
admission.admit = lambda batch, settings, now: admit(batch, settings, now - timedelta(days=2))
"""


def held(site, messages):
    return [site.stored(one) for one in messages]


@pytest.mark.parametrize("stamped_by", ["producer", "broker"])
def test_a_correction_holds_live_in_a_replay_and_in_a_rebuild(site, stamped_by):
    if stamped_by == "producer":
        site.create_plain_topics()
    ensure_topics(site.kafka)
    slow, fast, moved = network(1)[:4], network(1)[4:8], network(1)[8:12]
    site.send(slow)
    site.send_at(+HOUR_S, fast)
    site.send_at(+HOUR_S, moved, partition=2)
    corrections = corrected([*slow, *fast, *moved], 3000.0)
    with site.started("worker"):
        site.await_rest()
        site.send_at(-60, corrections[:4])
        site.send(corrections[4:8])
        site.send_at(-60, corrections[8:], partition=0)
        site.await_rest()
    assert held(site, corrections) == corrections

    site.replay(until_offset=2)
    assert held(site, corrections) == corrections
    site.replay()
    assert held(site, corrections) == corrections

    # Across partitions a rebuild has only the timestamps.
    decidable = corrections if stamped_by == "broker" else corrections[:8]
    (again := site.with_new_database()).replay()
    assert held(again, decidable) == decidable


def test_the_topics_tell_the_truth_after_a_rebuild(site):
    """The lost database had higher revisions, and a fault that the new settings do not raise."""
    messages = network(12, ("robot",), instruments=1)
    site.send(messages)
    with site.started("worker"):
        for elevation_m in (1000.0, 2000.0, 3000.0):
            site.send(corrected(messages[:5], elevation_m))
            site.await_rest()
    assert site.published_episodes() == site.stored_episodes() != {}

    again = site.with_new_database()
    again.settings.write_text(again.settings.read_text() + "\n[health]\nmax_branch_gap_deg = 5.0\n")
    again.aureole("replay", "--profile", "aeronet")
    with again.started("worker", "--profile", "aeronet"):
        again.await_rest()
    results = {key_of(one): one for one in map(json.loads, contents(again.database)["results"])}
    assert site.published(site.topics.results) == results
    assert site.published_episodes() == again.stored_episodes() == {}


def test_nothing_is_read_again_when_the_groups_offsets_have_expired(site):
    first, later = network(2)[:-5], network(2)[-5:]
    site.send(first)
    with site.started("worker"):
        site.await_rest()
        eventually(lambda: site.read_by_workers() == len(first), "the database to know its place")
    eventually(lambda: "OK" in str(ask(site.kafka, lambda a: a.delete_groups([site.kafka.group]))), "the group to go")
    assert site.lag() == len(first)

    site.send(later)
    with site.started("worker"):
        site.await_rest()
    assert site.handled() == site.results() == len(network(2))


def test_added_partitions_and_a_topic_made_anew_are_read_at_once(broker, tmp_path):
    site = Deployment(broker.settings(partitions=1), tmp_path / "aureole.db", tmp_path)
    topic = site.topics.for_kind("direct_sun")
    readings = [one for one in network(2) if one.kind == "direct_sun"]
    site.send(readings[:10])
    with site.started("worker") as worker:
        site.await_rest()
        with administering(site.kafka) as admin:
            admin.create_partitions({topic: 2}, timeout_ms=60_000)
        eventually(lambda: TopicPartition(topic, 1) in site.partitions(), "the new partition")
        site.send_at(0, readings[10:12], partition=1)
        site.await_stored(readings[10:12], seconds=120)  # a stock client takes up to 300

        # The worker's place in the old topic is a valid offset in the new one too.
        anew = corrected(readings[:30], 3000.0)
        with frozen(worker):
            with administering(site.kafka) as admin:
                admin.delete_topics([topic], timeout_ms=60_000)
            eventually(lambda: TopicPartition(topic, 0) not in site.partitions(), "the topic to go")
            site.send(anew)
        eventually(lambda: held(site, anew) == anew, "all of the new topic", seconds=120)
        await_line(worker, f"The topic {topic} is new")
        site.await_rest()


def test_a_replay_leaves_out_what_was_refused_for_a_fast_clock_and_what_was_repaired(site, tmp_path, monkeypatch):
    reading = next(one for one in network(1) if one.kind == "direct_sun")
    now = datetime.now(UTC).replace(microsecond=0)
    ahead = [replace(reading, instrument=name, time=now - timedelta(hours=1)) for name in ("mended", "left")]
    site.send(ahead)
    with site.started("worker", patch=TWO_DAYS_AGO):
        site.await_rest()
        site.aureole("dead-letters", "write", tmp_path / "repairs", "--instrument", "mended")
        (file,) = (tmp_path / "repairs").iterdir()
        file.write_text(json.dumps(json.loads(file.read_text()) | {"time": (now - timedelta(days=3)).isoformat()}))
        site.aureole("dead-letters", "resend", file)
        site.await_rest()
    with Store(site.database) as store:
        assert len(queries.dead_letters(store, limit=10)) == 1

    letters = [replace(one, refused_at=one.refused_at - timedelta(days=2)) for one in dead_letters(site.kafka)]
    monkeypatch.setattr(batches, "dead_letters", lambda _: letters)  # the broker's clock cannot be put back
    for replayed in (site, site.with_new_database()):
        complaints = []
        replayed.replay(complaints.append)
        assert [bad.field for bad in complaints] == ["time"]
        assert (replayed.results(), held(replayed, ahead)) == (1, [None, None])
