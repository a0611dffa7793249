"""Faust's consumer, changed so that it cannot commit past a record that is not finished.

As it comes, Faust drops queued records in a rebalance, does not go back for them where the group has
no offset yet, and then commits past them. It also takes a failed commit for a good one.

Its handling of one event costs as much as judging a scan, so each event here is a parcel of records.
"""

import asyncio
from collections import defaultdict, deque
from contextlib import suppress
from typing import Any

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage
from mode.threads import WorkerThread

_THREAD_STOP_S = 2.0


class Parcel(ConsumerMessage):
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
    Worker = _EndableThread

    def on_crash(self, msg: str, *fmt: Any, **kwargs: Any) -> None:
        """Faust would print a traceback."""


class CarefulConsumer(driver.Consumer):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._unfinished: defaultdict[Any, deque[list[ConsumerRecord]]] = defaultdict(deque)  # in the order fetched
        self._uncommitted: dict[Any, int] = {}
        self._resumed, self._rewound = 0, 0
        super().__init__(*args, **kwargs)

    def finish(self, parcel: Parcel) -> None:
        """Let the partition's offset pass this parcel, if all that were fetched before it are finished."""
        fetched = self._unfinished[parcel.tp]
        if fetched and fetched[0] is parcel.records:
            self._uncommitted[parcel.tp] = fetched.popleft()[-1].offset + 1

    async def force_commit(self, topics: Any = None, start_new_transaction: bool = True) -> bool:
        for own_account in (self._acked, self._acked_index):
            own_account.clear()
        assigned = self.assignment()
        self._uncommitted = {tp: offset for tp, offset in self._uncommitted.items() if tp in assigned}
        if not (offsets := {TopicPartition(*tp): offset for tp, offset in self._uncommitted.items()}):
            return False
        try:
            await self._thread.call_thread(self._thread._ensure_consumer().commit, offsets)
        except KafkaError:  # the next commit tries again
            return False
        self._uncommitted = {tp: offset for tp, offset in self._uncommitted.items() if offsets.get(tp) != offset}
        return True

    def resume_flow(self) -> None:
        """The last step of every rebalance."""
        self._resumed += 1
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

    def _to_message(self, tp: TP, record: Any) -> Parcel:
        return Parcel(tp, record, self.app.consumer_generation_id)

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        resumed = self._resumed
        if self._rewound != resumed:
            await self._rewind()
            self._rewound = resumed
        fetched = await super()._getmany(active_partitions, timeout)
        if self._resumed != resumed:
            return {}
        parcels = {tp: [records] for tp, records in fetched.items() if records}
        for tp, one in parcels.items():
            self._unfinished[tp].extend(one)
        return parcels

    async def _rewind(self) -> None:
        committed = await self.seek_to_committed()
        if unread := [TopicPartition(*tp) for tp, offset in committed.items() if not offset]:
            await self._thread.seek_to_beginning(*unread)
        self._unfinished.clear()
        self._read_offset.clear()
