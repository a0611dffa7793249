"""Workers on PostgreSQL under steady load, while all that can fail does.

CHAOS_KILLS=20 runs the full form, and CHAOS_SEED picks other moments.
"""

import json
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Event

import psycopg
import pytest

from streams.codec import encode
from streams.kafka.outage import Outage
from streams.kafka.records import Outgoing, origin_of
from streams.kafka.sending import sending
from streams.monitor.monitor import scratch_monitor
from streams.settings import Settings
from tests.support.deployment import Deployment, await_line, contents, key_of, network, received
from tests.support.processes import eventually

pytestmark = pytest.mark.servers

KILLS = int(os.environ.get("CHAOS_KILLS", 2))
SEED = int(os.environ.get("CHAOS_SEED", 0))
LOAD_S = 4.0  # over which each disturbance's share of the messages is sent

ACKNOWLEDGING_EARLY = """
from streams.kafka import agent
async def process(self, batch):
    await batch.acknowledge()
    await self._handler.handle(batch.records, self._publisher)
agent._Session._process = process
"""
REFUSING_WRITES = """
CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'the disk is full'; END $$;
CREATE TRIGGER refusing BEFORE INSERT ON measurements EXECUTE FUNCTION refuse()
"""


class Chaos:
    """Workers, and the disturbances that befall them."""

    def __init__(self, site, broker, postgres, stack, patch):
        self._site, self._broker, self._postgres, self._stack, self._patch = site, broker, postgres, stack, patch
        self._random, self.workers, self._heard = random.Random(SEED), [], {}

    def add_a_worker(self):
        self.workers.append(self._stack.enter_context(self._site.started("worker", patch=self._patch)))
        await_line(self.workers[-1], "Working on")

    def remove_a_worker(self):
        worker = self._any_worker()
        worker.terminate()
        assert worker.wait(60) == 0

    def kill_a_worker(self):
        self._any_worker().kill()
        self.add_a_worker()

    def restart_the_broker(self):
        self._broker.stop()
        try:
            self._await_complaint("cannot use Kafka")
        finally:
            self._broker.start()

    def take_the_database_away(self):
        self._postgres.stop()
        try:
            self._await_complaint("check that PostgreSQL is running")
        finally:
            self._postgres.start()

    def fail_the_writes(self):
        with self._writes_failing():
            time.sleep(1)

    def kill_all_while_the_writes_fail(self):
        with self._writes_failing():
            time.sleep(4)  # time for a careless worker to commit
            killed = [self._any_worker().kill() for _ in list(self.workers)]
        for _ in killed:
            self.add_a_worker()

    def pause(self):
        time.sleep(self._random.uniform(0.2, LOAD_S / 2))
        self._heard = {worker: len(worker.log.read_text()) for worker in self.workers}

    @contextmanager
    def _writes_failing(self):
        with psycopg.connect(self._site.database, autocommit=True) as connection:
            connection.execute(REFUSING_WRITES)
            self._await_complaint("the disk is full")
            yield
            connection.execute("DROP TRIGGER refusing ON measurements")

    def _any_worker(self):
        return self.workers.pop(self._random.randrange(len(self.workers)))

    def _await_complaint(self, words):
        def news():
            return "".join(worker.log.read_text()[self._heard.get(worker, 0) :] for worker in self.workers)

        eventually(lambda: words in news(), f"a worker to say {words!r}")


def load(sender, records, striking, stop):
    """Twenty instalments, evenly spaced. However slow the workers, some are left for the disturbance."""
    for step in range(20):
        while step == 14 and not (striking.wait(0.1) or stop.is_set()):
            pass
        sender.deliver(records[len(records) * step // 20 : len(records) * (step + 1) // 20])
        stop.wait(LOAD_S / 20)


def with_junk(site, messages):
    for place, message in enumerate(messages):
        topic, key = site.topics.for_kind(message.kind), message.instrument.encode()
        yield Outgoing(topic, key, encode(message))
        if place % 50 == 0:
            yield Outgoing(topic, key, b"junk %d" % place)


def disturb(site, broker, postgres, messages, disturbances, workers, patch=""):
    records, stop = list(with_junk(site, messages)), Event()
    with ExitStack() as stack:
        sender = stack.enter_context(sending(site.kafka, stop, Outage("Kafka", print)))
        thread = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback(stop.set)
        chaos = Chaos(site, broker, postgres, stack, patch)
        for _ in range(workers):
            chaos.add_a_worker()
        for place, disturbance in enumerate(disturbances):
            start, end = (len(records) * (place + side) // len(disturbances) for side in (0, 1))
            stored, striking = site.rows("measurements"), Event()
            loading = thread.submit(load, sender, records[start:end], striking, stop)
            eventually(lambda before=stored: site.rows("measurements") > before, "the workers to be at work")
            chaos.pause()
            striking.set()
            disturbance(chaos)
            loading.result()
            eventually(lambda: site.lag() == 0, "the workers to recover", 300)
        site.await_rest()
        assert [worker.poll() for worker in chaos.workers] == [None] * len(chaos.workers)


def assert_nothing_lost(site, messages):
    stored = contents(site.database)
    sent = {
        key_of(json.loads(one.value)): origin_of(one)
        for one in site.records(*site.topics.inputs)
        if not one.value.startswith(b"junk")
    }
    assert len(sent) == len(messages), "the sender lost some"
    lost = [sent[key] for key in sent.keys() - {key_of(json.loads(one)) for one in stored["results"]}]
    assert not lost, f"{len(lost)} messages were lost: {sorted(lost)}"
    with scratch_monitor(Settings()) as undisturbed:
        undisturbed.digest([received(messages)], pytest.fail)
        assert stored == contents(undisturbed.store.name)

    junk = {origin_of(one): one.value for one in site.records(*site.topics.inputs) if one.value.startswith(b"junk")}
    assert {dict(one.headers)["origin"].decode(): one.value for one in site.records(site.topics.dead_letter)} == junk
    assert site.rows("dead_letters") == len(junk)
    assert site.published(site.topics.results) == {key_of(one): one for one in map(json.loads, stored["results"])}

    def episode(one):
        return one["instrument"], one["fault"], one["raised_at"]

    told = site.published(site.topics.faults, episode)
    assert {key: one["cleared_at"] for key, one in told.items() if not one.get("withdrawn")} == {
        episode(one): one["cleared_at"] for one in map(json.loads, stored["episodes"])
    }


@pytest.mark.timeout(900 + 60 * KILLS)
def test_nothing_is_lost(broker, postgres, tmp_path):
    site = Deployment(broker.settings(), postgres.new_database(), tmp_path)
    messages = network(30, ("quadrant", "robot", "gain_mismatch", "silent"), instruments=4)
    middle = [Chaos.restart_the_broker, Chaos.take_the_database_away, Chaos.fail_the_writes]
    middle += [Chaos.kill_a_worker] * KILLS
    random.Random(SEED).shuffle(middle)
    disturbances = [Chaos.add_a_worker, *middle, Chaos.remove_a_worker, Chaos.kill_all_while_the_writes_fail]

    disturb(site, broker, postgres, messages, disturbances, workers=2)

    assert_nothing_lost(site, messages)
    assert len(contents(site.database)["episodes"]) >= 3


def test_that_check_fails_when_messages_are_acknowledged_early(broker, postgres, tmp_path):
    site = Deployment(broker.settings(), postgres.new_database(), tmp_path)
    disturbances = [Chaos.kill_all_while_the_writes_fail]
    disturb(site, broker, postgres, network(7), disturbances, workers=1, patch=ACKNOWLEDGING_EARLY)
    with pytest.raises(AssertionError, match="messages were lost"):
        assert_nothing_lost(site, network(7))
