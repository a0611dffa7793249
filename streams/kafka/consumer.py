"""Faust's consumer, changed so that it cannot commit past a record that is not finished.

As it comes, Faust drops queued records in a rebalance, does not go back for them where the group has
no offset yet, and then commits past them. It also takes a failed commit for a good one.

Here the database says where to go on, and an offset is saved there before it is committed.
Faust's handling of one event costs as much as judging a scan, so each event here is a whole fetch of records.
"""

import asyncio
import logging
import time
from collections import defaultdict, deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Protocol, cast

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError, NoOffsetForPartitionError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage
from mode.threads import WorkerThread

from streams.kafka.lag import by_source
from streams.kafka.layout import TopicIds, source_of
from streams.kafka.reading import FETCH_BYTES
from streams.kafka.timeouts import limit_waiting

_THREAD_STOP_S = 2.0
_HANDOVER_S = 6.0
_SAVING_S = 1.0
_POLL_S = 0.05

_LOG = logging.getLogger(__name__)
FAUST_LOG = logging.getLogger("faust.transport")  # for subclasses, whose every step would else be logged as ours


class Offsets(Protocol):
    """How far the database has read, by source."""

    async def where_to_go_on(self, committed: Mapping[str, int]) -> Mapping[str, int] | None:
        """None if the database lacks records that the group has passed."""

    async def note_read(self, read: Mapping[str, range]) -> bool:
        """False if the database lacks records before these, as after a restore."""


class Subscription(NamedTuple):
    ids: TopicIds
    request_timeout_ms: int
    database_id: str
    offsets: Offsets


class Fetch(ConsumerMessage):
    """What one fetch gave of one partition, under the offset of its last record."""

    __slots__ = ("records",)

    def __init__(self, tp: TP, records: list[ConsumerRecord], generation_id: int) -> None:
        last = records[-1]
        super().__init__(*tp, last.offset, last.timestamp / 1000, last.timestamp_type, None, None, b"", None, tp=tp)
        self.records, self.generation_id = records, generation_id


class _EndableThread(WorkerThread):
    """Faust waits for its consumer's thread without limit, and that thread waits for a lost broker."""

    def start(self) -> None:
        self.daemon = True
        super().start()

    def run(self) -> None:
        with suppress(Exception, asyncio.CancelledError):  # the application has the reason
            super().run()

    def stop(self) -> None:
        self.join(_THREAD_STOP_S)


class _Thread(driver.AIOKafkaConsumerThread):
    """The coroutines here run on the thread that owns aiokafka's consumer."""

    Worker = _EndableThread
    logger = FAUST_LOG

    def on_crash(self, msg: str, *fmt: Any, **kwargs: Any) -> None:
        """Faust would print past the log. The agent reports the crash."""

    async def committed(self) -> Any:
        consumer = self._ensure_consumer()
        return await consumer._coordinator.fetch_committed_offsets(consumer.assignment())

    async def go_to(self, ids: TopicIds, offsets: Mapping[str, int]) -> dict[TopicPartition, int]:
        consumer = self._ensure_consumer()
        starts = {tp: offsets.get(source_of(ids, *tp), 0) for tp in consumer.assignment()}
        for tp, offset in starts.items():
            consumer.seek(tp, offset)
        return starts

    async def positions(self) -> dict[TopicPartition, int]:
        """The offset after all that has been fetched, which passes the markers of transactions too."""
        subscription = self._ensure_consumer()._subscription
        states = {tp: subscription._assigned_state(tp) for tp in subscription.assigned_partitions()}
        return {tp: state.position for tp, state in states.items() if state.has_valid_position}

    async def check_group(self) -> None:
        self._ensure_consumer()._coordinator.check_errors()

    def _create_worker_consumer(self, transport: Any) -> Any:
        consumer = super()._create_worker_consumer(transport)
        subscription = cast(CarefulConsumer, self.consumer).subscription

        class Assignor(RoundRobinPartitionAssignor):  # type: ignore[misc]
            # A broker admits only members with the same assignor, so two databases cannot split the messages.
            name = f"roundrobin-{subscription.database_id}"

        consumer._partition_assignment_strategy = [Assignor]
        consumer._isolation_level = "read_committed"
        consumer._fetch_max_bytes = FETCH_BYTES
        limit_waiting(consumer._client, subscription.request_timeout_ms)
        return consumer


class CarefulConsumer(driver.Consumer):
    logger = FAUST_LOG
    _thread: _Thread

    def __init__(self, subscription: Subscription, *args: Any, **kwargs: Any) -> None:
        self.subscription = subscription
        self._unfinished: defaultdict[Any, deque[list[ConsumerRecord]]] = defaultdict(deque)  # in the order fetched
        self._finished: dict[Any, int] = {}  # the offsets that may be saved
        self._saved: dict[Any, int] = {}  # those that the database has, and that may be committed
        self._saving: asyncio.Task[None] | None = None
        self.is_behind = False  # the database must catch up before anything more is fetched
        self._committed: dict[Any, int] = {}
        self._rebalances, self._rewound_after = 0, -1
        self._in_hand = 0  # fetches that the agent has taken, and not yet finished
        super().__init__(*args, **kwargs)

    def take(self) -> None:
        self._in_hand += 1

    def finish(self, fetch: Fetch) -> None:
        """Let the partition's offset pass this fetch, if all that were fetched before it are finished."""
        self._in_hand -= 1
        fetched = self._unfinished[fetch.tp]
        if fetched and fetched[0] is fetch.records:
            self._finished[fetch.tp] = fetched.popleft()[-1].offset + 1

    async def wait_empty(self) -> None:
        """Before partitions are given up, finish and commit what is in hand. What takes too long is done twice.

        Faust would wait without limit, and so hold up the whole group while this worker's database hangs.
        """
        deadline = time.monotonic() + _HANDOVER_S
        await self.commit()
        while not self.is_behind and (self._in_hand or self._has_unsaved()) and time.monotonic() < deadline:
            await asyncio.sleep(_POLL_S)
            await self.commit()

    def _has_unsaved(self) -> bool:
        return any(self._finished.get(tp, 0) > offset for tp, offset in self._saved.items())

    async def _save(self) -> None:
        """Idle partitions are named too, so that a database that has gone back is noticed."""
        saved, ids = self._saved, self.subscription.ids  # a rebalance may begin another account meanwhile
        read = {tp: range(offset, max(offset, self._finished.get(tp, 0))) for tp, offset in saved.items()}
        if await self.subscription.offsets.note_read({source_of(ids, *tp): span for tp, span in read.items()}):
            saved |= {tp: span.stop for tp, span in read.items()}
        else:
            self.is_behind = True

    async def force_commit(self, topics: Any = None, start_new_transaction: bool = True) -> bool:
        for own_account in (self._acked, self._acked_index):
            own_account.clear()
        if self._saving is None and self._has_unsaved():
            self._saving = asyncio.create_task(self._save())
        if self._saving is not None:
            done, _ = await asyncio.wait([self._saving], timeout=_SAVING_S)
            if done:
                self._saving = None
                done.pop().result()
        assigned = self.assignment()
        due = {tp: at for tp, at in self._saved.items() if tp in assigned and at > self._committed.get(tp, 0)}
        if not due:
            return False
        # With the topic's identity, lest the offset be applied to a new topic of the same name.
        offsets = {TopicPartition(*tp): (offset, self.subscription.ids[tp.topic]) for tp, offset in due.items()}
        try:
            await self._thread.call_thread(self._thread._ensure_consumer().commit, offsets)
        except KafkaError as error:
            _LOG.debug("The commit failed, and the next one tries again: %s", error)
            return False
        self._committed |= due
        _LOG.debug("Committed the offsets of %d partitions.", len(due))
        return True

    async def check_group(self) -> None:
        """Raises what the group has refused. Faust never asks, and would wait in silence."""
        if self._thread._consumer and self._thread._consumer._coordinator:
            await self._thread.call_thread(self._thread.check_group)

    def resume_flow(self) -> None:
        """The last step of every rebalance."""
        self._rebalances += 1
        super().resume_flow()

    def abandon(self) -> None:
        """End the thread, whatever it is doing, lest its heartbeats keep the partitions from the others."""
        with suppress(RuntimeError):  # it has ended by itself
            self._thread.thread_loop.call_soon_threadsafe(self._thread.thread_loop.stop)

    def on_buffer_full(self, tp: TP) -> None:
        """A full queue already holds the fetcher back. Faust would also have it sleep for a second."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """This only logs, and can crash in a rebalance."""

    async def _add_gap(self, tp: TP, offset_from: int, offset_to: int) -> None:
        """Only Faust's own account of the offsets needs to know of gaps."""

    def _to_message(self, tp: TP, record: Any) -> Fetch:
        return Fetch(tp, record, self.app.consumer_generation_id)

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        rebalances = self._rebalances
        if self._rewound_after != rebalances:
            await self._rewind()
            self._rewound_after = rebalances
        if self.is_behind:
            await asyncio.sleep(_POLL_S)
            return {}
        generation = self.app.consumer_generation_id
        try:
            fetched = await super()._getmany(active_partitions, timeout)
        except OffsetOutOfRangeError:  # the next records have expired, or the broker has lost its latest
            self.is_behind = True
            return {}
        except NoOffsetForPartitionError:  # a rebalance has just brought it, and the rewind follows
            return {}
        positions = await self._thread.call_thread(self._thread.positions)
        if self._rebalances != rebalances:
            return {}
        fetches = {tp: [records] for tp, records in fetched.items() if records}
        for tp, one in fetches.items():
            self._unfinished[tp].extend(one)
        if self.flow_active and generation == self.app.consumer_generation_id:  # no rebalance has begun
            self._finished |= {tp: offset for tp, offset in positions.items() if not self._unfinished[tp]}
        return fetches

    async def _rewind(self) -> None:
        """Seek to the first record of each partition that the database lacks."""
        for account in (self._unfinished, self._finished, self._committed, self._read_offset):
            account.clear()
        self._saved = {}
        ids = self.subscription.ids
        committed = by_source(await self._thread.call_thread(self._thread.committed), ids)
        offsets = await self.subscription.offsets.where_to_go_on(committed)
        if offsets is None:
            self.is_behind = True
        else:
            self._saved = await self._thread.call_thread(self._thread.go_to, ids, offsets)
