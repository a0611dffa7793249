"""The product on a real broker, as its commands: topics of its own, a database, and workers."""

import json
import re
import sys
from contextlib import contextmanager
from datetime import date
from functools import cache
from itertools import count

import msgspec
from sqlalchemy import func, select

from streams.codec import Received
from streams.errors import UnavailableError
from streams.kafka.lag import consumer_lag
from streams.kafka.reading import present_spans, read_spans
from streams.kafka.sending import sending
from streams.kafka.topics import Topics
from streams.simulator.network import plan_network, simulate
from streams.store import queries, tables
from streams.store.database import Store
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


def key_of(measured):
    return measured["instrument"], measured["kind"], measured["time"], measured.get("wavelength_nm")


class Deployment:
    def __init__(self, kafka, database, folder):
        self.kafka, self.database, self.folder = kafka, str(database), folder
        self.topics = Topics.of(kafka)
        self.settings = settings_file(
            folder / "settings.toml", kafka, f"[store]\ndatabase = {json.dumps(self.database)}"
        )
        self._numbers = count()

    def aureole(self, *words, **options):
        return aureole(*words, "--settings", self.settings, **options)

    def send(self, messages):
        with sending(self.kafka) as sender:
            assert sender.send(received(messages)) == []

    def produce(self, records):
        with sending(self.kafka) as sender:
            assert sender.deliver(records) == []

    @contextmanager
    def started(self, *words, patch="", **options):
        """A command in the background, with its output in `.log`. `patch` is Python code to run first."""
        log = self.folder / f"{words[0]}-{next(self._numbers)}.log"
        program = [sys.executable, "-c", f"{patch}\nfrom aureole.cli.main import main\nmain()"] if patch else AUREOLE
        with running([*program, *words, "--settings", self.settings], log, **options) as process:
            process.log = log
            yield process
        assert "Traceback" not in log.read_text(), log.read_text()

    def records(self, *topics):
        spans = present_spans(self.kafka, topics)
        return [record for stretch in read_spans(self.kafka, spans) for record in stretch.records]

    def published(self, topic, key=key_of):
        """The highest revision of each thing on a topic."""
        ordered = sorted(self.records(topic), key=lambda record: int(dict(record.headers)["revision"]))
        return {key(body): body for body in (json.loads(record.value) for record in ordered)}

    def rows(self, *names):
        with Store(self.database) as store, store.reading() as connection:
            return sum(connection.scalar(select(func.count()).select_from(getattr(tables, name))) for name in names)

    def lag(self):
        try:
            return sum(consumer_lag(self.kafka).values())
        except UnavailableError:
            return None

    def await_rest(self, seconds=400):
        """Until all is acknowledged, settled and published."""
        eventually(lambda: self.lag() == 0, "the workers to catch up", seconds)
        eventually(lambda: not self.rows("pending", "outbox") and not self.rows("outbox"), "them to settle", seconds)


def await_line(process, pattern):
    def found():
        ended, match = process.poll() is not None, re.search(pattern, process.log.read_text())
        assert match or not ended, process.log.read_text()
        return match

    return eventually(found, f"{pattern!r} in {process.log}")
