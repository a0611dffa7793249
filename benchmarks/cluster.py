"""What the Kafka benchmarks share: a real broker, a database, and as many messages as they ask for."""

import json
import re
import time
import uuid
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from itertools import count, islice, product
from pathlib import Path
from subprocess import Popen
from typing import Any

from msgspec.structs import replace
from sqlalchemy import text

from processors.messages import Message
from streams.codec import Received, encode
from streams.kafka.records import Outgoing
from streams.kafka.sending import sending
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics
from streams.simulator.network import plan_network, simulate
from streams.store.database import Store
from tests.support.deployment import START, Deployment, key_of, network
from tests.support.kafka import kafka_broker
from tests.support.postgres import postgres_server

_DAYS, _INSTRUMENTS = 10, 5
_LONGITUDE = re.compile(rb'"longitude":([-0-9.]+)')
_TIME = re.compile(rb'(?<=":")\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d')


def arguments(description: str | None, messages: int) -> Namespace:
    parser = ArgumentParser(description=description)
    parser.add_argument("--messages", type=int, default=messages)
    parser.add_argument("--postgresql", action="store_true", help="instead of SQLite")
    return parser.parse_args()


@contextmanager
def deployments(postgresql: bool) -> Iterator[Callable[[], Deployment]]:
    """Each call of what it yields gives new topics and an empty database."""
    with ExitStack() as stack:
        broker = stack.enter_context(kafka_broker())
        postgres = stack.enter_context(postgres_server()) if postgresql else None

        def deployment() -> Deployment:
            name = uuid.uuid4().hex
            (folder := Path(broker.folder, name)).mkdir()
            kafka = KafkaSettings(brokers=broker.address, prefix=name, group=name)
            return Deployment(kafka, postgres.new_database() if postgres else folder / "aureole.db", folder)

        yield deployment


def simulated_network(instruments: int, days: int, *, full_routine: bool) -> Iterator[Message]:
    """Each instrument is simulated by itself, since copies would flatter the compression and the caches."""
    stations = [replace(one, full_routine=full_routine) for one in plan_network(instruments, days, seed=0)]
    return simulate(stations, START, days)


def send(site: Deployment, messages: Iterable[Message]) -> int:
    """Gives their number."""
    messages = iter(messages)
    with sending(site.kafka) as sender:
        while batch := [Received("simulated", one) for one in islice(messages, 2000)]:
            assert sender.send(batch) == []
        return sender.sent


def traffic(topics: Topics, size: int, label: str = "", abreast: int = 1) -> Iterator[Outgoing]:
    """The simulator's mix of all kinds: ten days of a few instruments, again and again under new names and places.

    With many copies `abreast` it is like a live network, where each message touches another instrument's day.
    """
    messages = network(_DAYS, instruments=_INSTRUMENTS)
    sample = [(one.kind, one.instrument.encode(), one.site.name.encode(), encode(one)) for one in messages]

    def endless() -> Iterator[Outgoing]:
        for first in count(step=abreast):
            for (kind, name, site, raw), copy in product(sample, range(first, first + abreast)):
                suffix = b"-%s%d" % (label.encode(), copy)
                renamed = raw.replace(name, name + suffix, 1).replace(site, site + suffix, 1)
                yield Outgoing(topics.for_kind(kind), name + suffix, _moved_east(renamed, copy))

    return islice(endless(), size)


def _moved_east(raw: bytes, degrees: int) -> bytes:
    """The Sun stands as it did, 4 minutes earlier for each degree. Copies at one place would be neighbours."""
    degrees %= 360

    def longitude(found: re.Match[bytes]) -> bytes:
        return b'"longitude":%.3f' % ((float(found[1]) + degrees + 180) % 360 - 180)

    def moment(found: re.Match[bytes]) -> bytes:
        return (datetime.fromisoformat(found[0].decode()) - degrees * timedelta(minutes=4)).isoformat().encode()

    return _TIME.sub(moment, _LONGITUDE.sub(longitude, raw))


def fill(site: Deployment, records: Iterable[Outgoing]) -> None:
    records = iter(records)
    with sending(site.kafka) as sender:
        while some := list(islice(records, 2000)):
            sender.deliver(some)


def await_caught_up(site: Deployment, worker: Popen[bytes]) -> None:
    """It asks seldom, so as not to take the worker's processor."""
    while site.lag() != 0:
        assert worker.poll() is None, "the worker has ended"
        time.sleep(1)


def database_bytes(site: Deployment) -> int:
    with Store(site.database) as store, store.reading() as connection:
        if connection.dialect.name == "sqlite":
            return int(
                connection.scalar(text("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"))
            )
        return int(connection.scalar(text("SELECT pg_database_size(current_database())")))


def topic_bytes(site: Deployment, *topics: str) -> int:
    log = Path(site.folder.parent, "log")
    return sum(segment.stat().st_size for topic in topics for segment in log.glob(f"{topic}-*/*.log"))


def key_of_record(record: Any) -> object:
    return key_of(json.loads(record.value))


def first_sent_s(site: Deployment, *topics: str) -> dict[object, float]:
    """The Unix time of each measurement's first record on some topics."""
    times: dict[object, float] = {}
    for record in site.records(*topics):
        key = key_of_record(record)
        times[key] = min(record.timestamp / 1000, times.get(key, float("inf")))
    return times
