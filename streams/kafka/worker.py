"""The worker: stores the input topics' records, publishes their results, and diagnoses in between."""

import asyncio
import logging
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from threading import Event

from aiokafka import ConsumerRecord

from streams.errors import UnavailableError
from streams.kafka.agent import Delivery, run_agent
from streams.kafka.application import MAX_BATCH
from streams.kafka.arrivals import live_arrival
from streams.kafka.catching_up import catch_up, is_catching_up
from streams.kafka.database_thread import DatabaseThread
from streams.kafka.failures import RETRY_S, Outage
from streams.kafka.layout import TopicIds, source_of
from streams.kafka.publishing import Publisher
from streams.kafka.records import REVISION, Outgoing, dead_letter, decode_value, origin_of, repaired_origin
from streams.kafka.topics import Topics
from streams.monitor.monitor import Monitor
from streams.store import dead_letters, outbox, replays
from streams.store.records import Arrival, Notice

_ROUND_S = 1.0  # the messages of this long share one diagnosis of their day
# The diagnosis's share of the time. Under a backlog the verdicts go first.
_SHARE_IDLE, _SHARE_BUSY, _SHARE_BEHIND = 0.9, 0.5, 0.05
_LONGEST_PAUSE_S = 5.0
_POLL_S = 0.05
_NEXT_BATCH_S = 0.05  # under a backlog, the next has begun by then
_OUTBOX_TIMEOUT_S = 10.0

_LOG = logging.getLogger(__name__)


def work(monitor: Monitor, ids: TopicIds, stop: Event) -> None:
    """Until `stop` is set. `ids` are those of the topics that exist."""
    run_agent(monitor.settings.kafka, ids, Worker(monitor), stop)


class Worker:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._store, self._database = monitor, monitor.store, DatabaseThread()
        self._topics = Topics.of(monitor.settings.kafka)
        self._share, self._share_until = _SHARE_IDLE, 0.0
        self._read: dict[str, int] = {}  # by source, the offset after the last record that was handled
        self._caught_up_with: Mapping[str, int] = {}  # the group's offsets at the last catching up

    async def database_id(self) -> str:
        return await self._database.insist(lambda: replays.database_id(self._store))

    async def where_to_go_on(self, committed: Mapping[str, int]) -> Mapping[str, int] | None:
        self._read = await self._database.insist(lambda: replays.read_offsets(self._store))
        lacks_records = any(
            # A commit can lie beyond the records, and then catching up does not reach it.
            offset > self._read.get(source, 0) and offset != self._caught_up_with.get(source)
            for source, offset in committed.items()
        )
        if lacks_records or await self._database.insist(lambda: is_catching_up(self._store)):
            return None
        return dict(self._read)

    async def note_read(self, read: Mapping[str, range]) -> bool:
        return await self._database.insist(lambda: replays.note_read(self._store, read))

    async def catch_up(self) -> None:
        self._caught_up_with = await self._database.insist(lambda: catch_up(self._monitor))

    async def handle(self, delivery: Delivery, publisher: Publisher) -> None:
        """In this order nothing is lost: after a crash at any step, the records come again."""
        records, ids = delivery.records, delivery.ids
        is_behind = len(records) > MAX_BATCH // 2
        self._share, self._share_until = _SHARE_BEHIND if is_behind else _SHARE_BUSY, math.inf

        now_us = time.time_ns() // 1000  # once, so that a retry does not make the records younger
        arrivals = [live_arrival(record, ids, self._read, now_us) for record in records]
        outgoing = await self._database.insist(lambda: self._ingest(records, arrivals))
        self._share_until = time.monotonic() + (_NEXT_BATCH_S if is_behind else _ROUND_S)
        _LOG.debug("1. Stored %d records.", len(records))

        await publisher.publish(outgoing)
        _LOG.debug("2. Published %d results and dead letters.", len(outgoing))

        for record in records:
            self._read[source_of(ids, record.topic, record.partition)] = record.offset + 1
        await delivery.acknowledge()
        _LOG.debug("3. Acknowledged them, so that the next commit passes them.")

    async def accompany(self, publisher: Publisher) -> None:
        outage = Outage("The diagnosis")
        while True:
            try:
                busy_s = await self._database.call(self._diagnose)
                published = await self._publish_outbox(publisher)
            except UnavailableError as error:
                outage.began(error)
                await asyncio.sleep(RETRY_S)
                continue
            outage.ended()
            await self._rest(busy_s, is_idle=not (busy_s or published))

    def _ingest(self, records: Sequence[ConsumerRecord], arrivals: Sequence[Arrival]) -> list[Outgoing]:
        """Gives what is to be published."""
        ingested = self._monitor.ingest(
            [decode_value(record.value, origin_of(record)) for record in records],
            [record.timestamp / 1000 for record in records],
            arrivals=arrivals,
        )
        if repaired := [origin for record in records if (origin := repaired_origin(record))]:
            dead_letters.clear(self._store, repaired)
        outgoing = [self._published(notice) for notice in ingested.notices]
        by_origin = {origin_of(record): record for record in records} if ingested.refused else {}
        for bad in ingested.refused:
            _LOG.warning("Dead letter: %s", bad)
            record = by_origin[bad.origin]
            outgoing.append(dead_letter(self._topics.dead_letter, bad, record.key, record.value))
        return outgoing

    def _diagnose(self) -> float:
        """How long it worked, in seconds."""
        start = time.monotonic()
        return time.monotonic() - start if self._monitor.work() else 0.0

    def _present_share(self) -> float:
        return self._share if time.monotonic() < self._share_until else _SHARE_IDLE

    async def _rest(self, busy_s: float, *, is_idle: bool) -> None:
        """So long that the diagnosis keeps to its share, which grows as soon as a backlog has been read."""
        began_s = time.monotonic()
        while not self._monitor.has_idle_process():
            due_s = _ROUND_S if is_idle else min(busy_s * (1 / self._present_share() - 1), _LONGEST_PAUSE_S)
            left_s = began_s + due_s - time.monotonic()
            await asyncio.sleep(min(left_s, _POLL_S))
            if left_s <= _POLL_S:
                break

    async def _publish_outbox(self, publisher: Publisher) -> bool:
        """Whether there was anything to publish."""
        claim = ExitStack()
        try:
            ids, notices = await self._database.call(lambda: claim.enter_context(outbox.claimed(self._store)))
            if ids:
                records = [self._published(notice) for notice in notices]
                with suppress(TimeoutError):  # another worker may still reach the broker
                    await asyncio.wait_for(publisher.publish(records), _OUTBOX_TIMEOUT_S)
                    await self._database.call(lambda: outbox.mark_published(self._store, ids))
            return bool(ids)
        finally:
            self._database.submit(claim.close)

    def _published(self, notice: Notice) -> Outgoing:
        topic = self._topics.results if notice.subject == "result" else self._topics.faults
        return Outgoing(topic, notice.instrument.encode(), notice.body, [(REVISION, b"%d" % notice.revision)])
