"""Workers on three brokers and PostgreSQL under steady load, while all that can fail does.

CHAOS_ROUNDS=5 repeats every disturbance, and CHAOS_SEED picks another order and other victims.
"""

import json
import os
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Event

import pytest

from streams.codec import encode
from streams.kafka.checkup import look_at_cluster
from streams.kafka.clients import administering
from streams.kafka.records import Outgoing, origin_of
from streams.kafka.sending import sending
from streams.monitor.monitor import scratch_monitor
from streams.settings import Settings
from streams.store.records import key_of_measured
from tests.support.deployment import Deployment, await_line, contents, corrected, key_of, network, received
from tests.support.kafka import kafka_cluster
from tests.support.kafka_chaos import Chaos
from tests.support.monitoring import write_jsonl

pytestmark = pytest.mark.servers

ROUNDS = int(os.environ.get("CHAOS_ROUNDS", 1))
SEED = int(os.environ.get("CHAOS_SEED", 0))
BROKER_FAILURES = [Chaos.killed_broker, Chaos.frozen_broker]
OTHER_FAILURES = [Chaos.killed_worker, Chaos.frozen_worker, Chaos.stopped_database, Chaos.rebuilt_database]

ACKNOWLEDGING_EARLY = """
from streams.kafka.worker import Worker
handle = Worker.handle
async def careless(self, delivery, publisher):
    await delivery.acknowledge()
    await handle(self, delivery, publisher)
Worker.handle = careless
"""


def with_junk(site, messages):
    for place, message in enumerate(messages):
        topic, key = site.topics.for_kind(message.kind), message.instrument.encode()
        yield Outgoing(topic, key, encode(message))
        if place % 50 == 0:
            yield Outgoing(topic, key, b"junk %d" % place)


@contextmanager
def load(site, messages):
    """A trickle for as long as the block lasts or the messages do, and then the rest at once."""
    records, ending = list(with_junk(site, messages)), Event()

    def send():
        with sending(site.kafka) as sender:  # as for files: it may not give up
            sent = 0
            while sent < len(records) and not ending.wait(0.3):
                sender.deliver(records[sent : sent + 1])
                sent += 1
            sender.deliver(records[sent:])

    with ThreadPoolExecutor(1) as thread:
        sent = thread.submit(send)
        try:
            yield
        finally:
            ending.set()
    sent.result()


def start_commands(chaos, messages):
    """A worker and a `send` start while a broker is just lost."""
    with chaos.site.started("send", write_jsonl(chaos.site.folder / "some.jsonl", messages)) as send:
        chaos.add_a_worker()
        assert send.wait(300) == 0, send.log.read_text()
    await_line(send, f"Sent {len(messages)} messages")
    chaos.stop_a_worker()


def send_corrections(site, messages, round_number):
    """Gives those that must hold: they were sent last, by the slowest clock."""
    site.send_at(+3600, corrected(messages, 1000.0 + round_number))
    site.send_at(-3600, last := corrected(messages, 2000.0 + round_number))
    return last


def undisturbed(messages):
    with scratch_monitor(Settings()) as monitor:
        monitor.digest([received(messages)], pytest.fail)
        return contents(monitor.store.name)


def assert_nothing_lost(site, messages, corrections=()):
    stored = contents(site.database)
    inputs = site.records(*site.topics.inputs)
    junk = {origin_of(one): one.value for one in inputs if one.value.startswith(b"junk")}
    sent = {key_of(json.loads(one.value)): origin_of(one) for one in inputs if origin_of(one) not in junk}
    assert len(sent) == len(messages), "the sender lost some"
    lost = [sent[key] for key in sent.keys() - {key_of(json.loads(one)) for one in stored["results"]}]
    assert not lost, f"{len(lost)} messages were lost: {sorted(lost)}"
    for part, expected in undisturbed([*messages, *corrections]).items():
        assert list(map(json.loads, stored[part])) == list(map(json.loads, expected)), part
    last = list({key_of_measured(one): one for one in corrections}.values())
    assert [site.stored(one) for one in last] == last

    assert {dict(one.headers)["origin"].decode(): one.value for one in site.records(site.topics.dead_letter)} == junk
    assert site.rows("dead_letters") == len(junk)
    assert site.published(site.topics.results) == {key_of(one): one for one in map(json.loads, stored["results"])}
    assert site.published_episodes() == site.stored_episodes()


@pytest.mark.timeout(900 + 900 * ROUNDS)
def test_nothing_is_lost_and_no_command_gives_up(postgres, tmp_path):
    messages = network(30, ("quadrant", "robot", "gain_mismatch", "silent"), instruments=4)
    failures = (BROKER_FAILURES + OTHER_FAILURES) * ROUNDS
    random.Random(SEED).shuffle(failures)
    failures.append(Chaos.all_killed_while_writes_fail)
    corrections = []

    with kafka_cluster() as cluster, ExitStack() as stack:
        site = Deployment(cluster.settings(session_timeout_s=10.0), postgres.new_database(), tmp_path)
        site.create_plain_topics(replication_factor=3, configs={"min.insync.replicas": "2"})
        chaos = Chaos(site, cluster, postgres, stack, SEED)
        chaos.add_a_worker()
        chaos.add_a_worker()
        for place, failure in enumerate(failures):
            start, end = (len(messages) * (place + side) // len(failures) for side in (0, 1))
            share, tail = messages[start : end - 20], messages[end - 20 : end]
            with load(site, share), failure(chaos):
                if failure in BROKER_FAILURES:
                    start_commands(chaos, tail)
                else:
                    site.send(tail)
                site.await_stored(tail)  # while the failure lasts
            site.await_stored(share)
            # Some are corrected in every round, so that their revisions are high before a rebuild.
            corrections += send_corrections(site, [*messages[:3], *share[::100]], place)
        site.await_rest()
        assert [worker.poll() for worker in chaos.workers] == [None, None]
        assert_nothing_lost(site, messages, corrections)
        assert len(site.stored_episodes()) >= 3

        assert_topics_are_made_safe(cluster, tmp_path)


def assert_topics_are_made_safe(cluster, folder):
    """Here, since three brokers take long to start."""
    (folder := folder / "safe").mkdir()
    site = Deployment(cluster.settings(partitions=1), folder / "aureole.db", folder)
    with administering(site.kafka) as admin:
        admin.create_topics([site.topics.faults], timeout_ms=60_000, wait_for_metadata=True)
    said = site.aureole("send", write_jsonl(folder / "few.jsonl", network(1)[:5])).stderr
    assert f"losing a broker can lose messages of {site.topics.faults}: raise the replication factor to 3" in said
    assert f"stored on {site.topics.faults}: once there are 3 copies, set min.insync.replicas=2" in said
    found = look_at_cluster(site.kafka)
    ours = found.topics.keys() - {site.topics.faults}
    assert {(found.topics[name].copies, found.configs[name]["min.insync.replicas"]) for name in ours} == {(3, "2")}


def test_that_check_fails_when_messages_are_acknowledged_early(broker, postgres, tmp_path):
    site = Deployment(broker.settings(), postgres.new_database(), tmp_path)

    def committed_too_much():
        sent = len(site.records(*site.topics.inputs))
        return sent - site.lag() > site.handled()

    with ExitStack() as stack:
        chaos = Chaos(site, None, postgres, stack, patch=ACKNOWLEDGING_EARLY)
        chaos.add_a_worker()
        with load(site, network(2)), chaos.all_killed_while_writes_fail(once=committed_too_much):
            pass
        site.await_rest()
    with pytest.raises(AssertionError, match="messages were lost"):
        assert_nothing_lost(site, network(2))
