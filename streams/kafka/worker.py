"""The worker: stores the input topics' records, publishes their results, and settles in between."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from threading import Event
from typing import TypeVar

from aiokafka import ConsumerRecord

from streams.errors import UnavailableError
from streams.kafka.agent import MAX_BATCH, run_agent
from streams.kafka.outage import RETRY_S, Outage, Say
from streams.kafka.publishing import Publisher
from streams.kafka.records import Outgoing, dead_letter, decode_record
from streams.kafka.topics import Topics
from streams.monitor.monitor import Monitor
from streams.monitor.retriever import retrieving
from streams.store import writes
from streams.store.database import Store, claim
from streams.store.records import Notice

T = TypeVar("T")

_ROUND_S = 1.0  # the messages of this long share one settling of their day
# Settling's share of the time. The pauses also let other processes have SQLite's one writer.
_SHARE_IDLE, _SHARE_BUSY, _SHARE_BEHIND = 0.9, 0.5, 0.05
_LONGEST_PAUSE_S = 5.0
_OUTBOX_LOCK = "\0outbox"  # no instrument has this name
_OUTBOX_TIMEOUT_S = 30.0


def work(monitor: Monitor, stop: Event, say: Say) -> None:
    """Until `stop` is set. The topics must exist."""
    monitor.adopt_settings()
    with retrieving(monitor.settings, publishes=True), ThreadPoolExecutor(1, thread_name_prefix="store") as thread:
        run_agent(monitor.settings.kafka, Worker(monitor, thread, say), stop, say)


class Worker:
    """Judging and the store run on one thread, so that the event loop is free for heartbeats and commits."""

    def __init__(self, monitor: Monitor, thread: ThreadPoolExecutor, say: Say) -> None:
        self._monitor, self._thread, self._say = monitor, thread, say
        self._topics = Topics.of(monitor.settings.kafka)
        self._share, self._share_until = _SHARE_IDLE, 0.0

    async def handle(self, records: Sequence[ConsumerRecord], publisher: Publisher) -> None:
        self._share = _SHARE_BEHIND if len(records) > MAX_BATCH // 2 else _SHARE_BUSY
        outgoing = await self._persist(lambda: self._ingest(records), Outage("The database", self._say))
        self._share_until = time.monotonic() + _ROUND_S
        await publisher.publish(outgoing)

    async def accompany(self, publisher: Publisher) -> None:
        outage = Outage("Settling", self._say)
        while True:
            try:
                busy_s = await self._call(self._settle)
                published = await self._publish_outbox(publisher)
            except UnavailableError as error:
                outage.began(error)
                await asyncio.sleep(RETRY_S)
                continue
            outage.ended()
            share = self._share if time.monotonic() < self._share_until else _SHARE_IDLE
            await asyncio.sleep(min(busy_s * (1 / share - 1), _LONGEST_PAUSE_S) if busy_s or published else _ROUND_S)

    def _ingest(self, records: Sequence[ConsumerRecord]) -> list[Outgoing]:
        batch = [decode_record(record) for record in records]
        ingested = self._monitor.ingest(batch, [record.timestamp / 1000 for record in records])
        outgoing = [self._published(notice) for notice in ingested.notices]
        sources = {item.origin: record for item, record in zip(batch, records, strict=True)} if ingested.refused else {}
        for bad in ingested.refused:
            self._say(f"Dead letter: {bad}")
            outgoing.append(
                dead_letter(self._topics.dead_letter, bad, sources[bad.origin].key, sources[bad.origin].value)
            )
        return outgoing

    def _settle(self) -> float:
        """How long it worked."""
        start = time.monotonic()
        return time.monotonic() - start if self._monitor.settle() else 0.0

    async def _publish_outbox(self, publisher: Publisher) -> bool:
        store, held = self._monitor.store, ExitStack()
        try:
            if notices := await self._call(lambda: held.enter_context(_claimed_outbox(store))):
                records = [self._published(notice) for notice in notices.values()]
                with suppress(TimeoutError):  # another worker may still reach the broker
                    await asyncio.wait_for(publisher.publish(records), _OUTBOX_TIMEOUT_S)
                    await self._call(lambda: writes.mark_published(store, list(notices)))
            return bool(notices)
        finally:
            self._thread.submit(held.close)

    def _published(self, notice: Notice) -> Outgoing:
        topic = self._topics.results if notice.subject == "result" else self._topics.faults
        return Outgoing(topic, notice.instrument.encode(), notice.body, [("revision", b"%d" % notice.revision)])

    async def _call(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(work))

    async def _persist(self, work: Callable[[], T], outage: Outage) -> T:
        while True:
            try:
                outcome = await self._call(work)
            except UnavailableError as error:
                outage.began(error)
                await asyncio.sleep(RETRY_S)
            else:
                outage.ended()
                return outcome


@contextmanager
def _claimed_outbox(store: Store) -> Iterator[dict[int, Notice]]:
    """Empty while another worker has it, or each would publish the same notices."""
    with store.reading() as connection:
        yield writes.unpublished(store) if claim(connection, _OUTBOX_LOCK) else {}
