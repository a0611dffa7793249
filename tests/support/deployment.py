"""The product on a real broker, as its commands: topics of its own, a database, and workers."""

import json
import re
import sqlite3
import sys
import time
from contextlib import closing, contextmanager
from datetime import date
from functools import cache
from itertools import count

import msgspec
import pytest
from kafka import KafkaProducer
from msgspec.structs import replace
from sqlalchemy import func, select

from aureole.settings import load_settings
from streams.codec import Received, encode
from streams.errors import UnavailableError
from streams.kafka.catching_up import is_catching_up
from streams.kafka.clients import administering, ask, connected
from streams.kafka.lag import consumer_lag
from streams.kafka.layout import describe, source_of
from streams.kafka.reading import present_extent, read_topics
from streams.kafka.sending import sending
from streams.kafka.topics import Topics
from streams.monitor.monitor import Monitor
from streams.replay.replay import Replay
from streams.replay.scope import Scope
from streams.simulator.network import plan_network, simulate
from streams.store import queries, tables
from streams.store.counters import pipeline_counts
from streams.store.database import Store
from streams.store.records import key_of_measured
from streams.store.replays import read_offsets
from tests.support.command import AUREOLE, aureole
from tests.support.kafka import settings_file
from tests.support.processes import eventually, running

START = date(2025, 4, 1)


@cache
def network(days, stories=("healthy",), instruments=2):
    """Simulated messages in time order, from instruments with those stories."""
    stations = [one for one in plan_network(12, days, seed=0) if one.story in stories][:instruments]
    return tuple(simulate(stations, START, days))


def received(messages):
    return [Received(f"message {place}", message) for place, message in enumerate(messages)]


def contents(database):
    """All that follows from the messages, whatever their order."""
    with Store(str(database), create=False) as store:
        parts = (queries.results, queries.episodes, queries.instruments, queries.days)
        # Sorted here, as the two databases collate differently.
        return {
            part.__name__: sorted(msgspec.json.encode(one, order="deterministic") for one in part(store))
            for part in parts
        }


def corrected(messages, elevation_m):
    """The same measurements, with another content."""
    return [replace(one, site=replace(one.site, elevation_m=elevation_m)) for one in messages]


def key_of(measured):
    return measured["instrument"], measured["kind"], measured["time"], measured.get("wavelength_nm")


def episode_key(episode):
    return episode["instrument"], episode["fault"], episode["raised_at"]


class Deployment:
    def __init__(self, kafka, database, folder):
        self.kafka, self.database, self.folder = kafka, str(database), folder
        self.topics = Topics.of(kafka)
        self.settings = settings_file(
            folder / "settings.toml", kafka, f"[store]\ndatabase = {json.dumps(self.database)}"
        )
        self._numbers = count()

    def with_new_database(self):
        """The same topics and group."""
        (folder := self.folder / f"other-{next(self._numbers)}").mkdir()
        return Deployment(self.kafka, folder / "aureole.db", folder)

    def copy_database_to(self, other):
        with closing(sqlite3.connect(self.database)) as source, closing(sqlite3.connect(other.database)) as target:
            source.backup(target)

    def aureole(self, *words, **options):
        return aureole(*words, "--settings", self.settings, **options)

    def send(self, messages):
        with sending(self.kafka) as sender:
            assert sender.send(received(messages)) == []

    def produce(self, records):
        with sending(self.kafka) as sender:
            assert sender.deliver(records) == []

    def send_at(self, clock_s, messages, partition=None):
        """As a producer whose clock is that far off would."""
        with connected(KafkaProducer, self.kafka, acks="all", enable_idempotence=False) as producer, closing(producer):
            for one in messages:
                topic, stamp_ms = self.topics.for_kind(one.kind), int((time.time() + clock_s) * 1000)
                key = one.instrument.encode()
                producer.send(topic, encode(one), key, partition=partition, timestamp_ms=stamp_ms).get(120)

    def create_plain_topics(self, partitions=3, **layout):
        """As the first release made them: producers stamp the records."""
        layouts = {name: {"num_partitions": partitions, **layout} for name in self.topics}
        with administering(self.kafka) as admin:
            admin.create_topics(layouts, timeout_ms=60_000, wait_for_metadata=True)

    @contextmanager
    def started(self, *words, patch="", crashes=False, **options):
        """A command in the background, with its output in `.log`. `patch` is Python code to run first."""
        log = self.folder / f"{words[0]}-{next(self._numbers)}.log"
        program = [sys.executable, "-c", f"{patch}\nfrom aureole.cli.main import main\nmain()"] if patch else AUREOLE
        with running([*program, *words, "--settings", self.settings], log, **options) as process:
            process.log = log
            yield process
        assert ("Traceback" in log.read_text()) == crashes, log.read_text()

    def records(self, *topics):
        return list(read_topics(self.kafka, topics))

    def published(self, topic, key=key_of):
        """The highest revision of each thing on a topic."""
        ordered = sorted(self.records(topic), key=lambda record: int(dict(record.headers)["revision"]))
        return {key(body): body for body in (json.loads(record.value) for record in ordered)}

    def published_episodes(self):
        """When each was cleared, as the faults topic tells one who reads it as the manual says."""
        told = self.published(self.topics.faults, episode_key)
        return {key: one["cleared_at"] for key, one in told.items() if not one.get("withdrawn")}

    def stored_episodes(self):
        return {episode_key(one): one["cleared_at"] for one in map(json.loads, contents(self.database)["episodes"])}

    def stored(self, message):
        """The copy of a message that the store holds, if any."""
        with Store(self.database) as store:
            found = queries.measurement(store, key_of_measured(message))
        return found and found[0]

    def await_stored(self, messages, seconds=300):
        """Until the last of them for each instrument and topic is stored as it is."""
        for last in {(one.instrument, self.topics.for_kind(one.kind)): one for one in messages}.values():
            eventually(lambda one=last: self.stored(one) == one, f"{key_of_measured(last)} to be stored", seconds)

    def rows(self, *names):
        with Store(self.database) as store, store.reading() as connection:
            return sum(connection.scalar(select(func.count()).select_from(getattr(tables, name))) for name in names)

    def results(self):
        """How many measurements have their stored result."""
        with Store(self.database) as store:
            return queries.count_results(store)

    def handled(self):
        """Messages, with repeats and dead letters."""
        with Store(self.database) as store:
            return pipeline_counts(store).messages

    def read_by_workers(self):
        with Store(self.database) as store:
            return sum(read_offsets(store).values())

    def partitions(self):
        return [
            one for topic in ask(self.kafka, lambda a: describe(a, self.topics)).values() for one in topic.partitions
        ]

    def replay(self, complain=pytest.fail, **scope):
        """In this process. Gives the number of messages."""
        chosen = Scope(**scope)
        with Store(self.database) as store:
            monitor = Monitor(store, load_settings(self.settings), publishes=True)
            job = Replay(monitor, chosen, chosen.extent(self.kafka))
            job.read(complain, lambda _: None)
            job.diagnose(lambda _: None)
        return job.replayed

    def lag(self):
        try:
            return sum(consumer_lag(self.kafka).values())
        except UnavailableError:
            return None

    def has_read_all(self):
        ids, spans = present_extent(self.kafka, self.topics.inputs)
        with Store(self.database) as store:
            read = read_offsets(store)
            if is_catching_up(store):  # its days are held, and not yet pending
                return False
        return all(read.get(source_of(ids, *one), 0) == span.stop for one, span in spans.items())

    def await_rest(self, seconds=400):
        """Until all is acknowledged, settled and published."""
        eventually(lambda: self.lag() == 0 and self.has_read_all(), "the workers to catch up", seconds)
        eventually(lambda: not self.rows("pending", "outbox") and not self.rows("outbox"), "them to settle", seconds)


def await_line(process, pattern):
    def found():
        ended, match = process.poll() is not None, re.search(pattern, process.log.read_text())
        assert match or not ended, process.log.read_text()
        return match

    return eventually(found, f"{pattern!r} in {process.log}")
