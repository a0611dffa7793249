"""Runs a Faust agent on the input topics: it gathers batches, and acknowledges each when it is handled."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any, Protocol, TypeVar, cast

import faust
from aiokafka import ConsumerRecord
from aiokafka.errors import InconsistentGroupProtocolError, InvalidSessionTimeoutError
from faust.types import EventT, StreamT

from streams.errors import AureoleError, SettingsError
from streams.kafka.application import MAX_BATCH, application
from streams.kafka.consumer import CarefulConsumer, Fetch, Offsets, Subscription
from streams.kafka.failures import RETRY_S, is_forbidden, unavailable
from streams.kafka.layout import TopicIds
from streams.kafka.publishing import Publisher
from streams.kafka.settings import KafkaSettings
from streams.kafka.teardown import cancel_other_tasks, ignore_leftovers
from streams.kafka.topics import Topics
from streams.kafka.watcher import TopicWatcher

T = TypeVar("T")

_LINGER_S = 0.05  # a lone record waits this long for company
_POLL_S = 0.1
_STOP_TIMEOUT_S = 8.0
_RESTART_AFTER_S = 3.0

_LOG = logging.getLogger(__name__)


class Handler(Offsets, Protocol):
    async def database_id(self) -> str:
        """The same for all who share one database, and for nobody else."""

    async def catch_up(self) -> None:
        """Fetches what the database lacks of the records that the group has passed."""

    async def handle(self, delivery: "Delivery", publisher: Publisher) -> None:
        """Acknowledges the records when their outcome is durable. Until then a crash brings them again."""

    async def accompany(self, publisher: Publisher) -> None:
        """Other work, which is cancelled when the agent stops."""


def run_agent(settings: KafkaSettings, ids: TopicIds, handler: Handler, stop: Event) -> None:
    """Until `stop` is set. After a crash or a change of topics, a new application goes on where the database is."""
    ignore_leftovers()
    watcher = TopicWatcher(settings, ids)
    refused_since_s: float | None = None
    with watcher.watching():
        while not stop.is_set():
            if not _input_ids(settings, watcher):
                stop.wait(RETRY_S)
                continue
            crash = _run_session(settings, watcher, handler, stop)
            if isinstance(crash, InconsistentGroupProtocolError):
                refused_since_s = refused_since_s or time.monotonic()
                _raise_if_group_stays_taken(settings, time.monotonic() - refused_since_s)
                stop.wait(RETRY_S)
                continue
            refused_since_s = None
            if crash:
                _raise_if_lasting(settings, crash)
                _LOG.error("aureole: the agent starts again after %s", _in_words(crash), exc_info=crash)
                stop.wait(_RESTART_AFTER_S)


def _run_session(settings: KafkaSettings, watcher: TopicWatcher, handler: Handler, stop: Event) -> BaseException | None:
    with TemporaryDirectory(prefix="aureole-faust-") as folder:
        loop = asyncio.new_event_loop()
        asyncio.set_event_loop(loop)
        try:
            database_id = loop.run_until_complete(_unless_stopped(handler.database_id(), stop))
            if database_id is None:
                return None
            session = _Session(settings, watcher, handler, database_id, folder)
            crash = loop.run_until_complete(session.run(stop))
            loop.run_until_complete(cancel_other_tasks())
            if session.is_behind and not stop.is_set():  # outside the group, as it can take hours
                loop.run_until_complete(_unless_stopped(handler.catch_up(), stop))
            return crash
        finally:
            loop.run_until_complete(cancel_other_tasks())
            loop.close()


async def _unless_stopped(work: Coroutine[Any, Any, T], stop: Event) -> T | None:
    task = asyncio.create_task(work)
    while not (task.done() or stop.is_set()):
        await asyncio.wait([task], timeout=_POLL_S)
    return task.result() if task.done() else None


def _input_ids(settings: KafkaSettings, watcher: TopicWatcher) -> TopicIds:
    ids = watcher.ids
    return {name: ids[name] for name in Topics.of(settings).inputs if name in ids}


def _raise_if_group_stays_taken(settings: KafkaSettings, refused_s: float) -> None:
    """A worker that was killed still counts as a member until its session has timed out."""
    if refused_s > settings.session_timeout_s + _RESTART_AFTER_S:
        raise SettingsError(
            f"a worker with another database, or of an earlier version, is running in the group {settings.group}, "
            "and each would get only a part of the messages: give this one the same --database, or another kafka.group"
        )


def _raise_if_lasting(settings: KafkaSettings, crash: BaseException) -> None:
    if isinstance(crash, AureoleError):
        raise crash
    if is_forbidden(crash):
        raise unavailable(settings, crash)
    if isinstance(crash, InvalidSessionTimeoutError):
        raise SettingsError(
            f"kafka.session_timeout_s: the cluster refuses {settings.session_timeout_s:g} s; choose a value within "
            "its group.min.session.timeout.ms and group.max.session.timeout.ms, as a rule 6 s or more"
        )


def _in_words(crash: BaseException) -> str:
    name = type(crash).__name__
    return f"{name}: {str(crash).removeprefix(f'{name}: ')}"


class Delivery:
    """Records, and the events that brought them."""

    def __init__(self, ids: TopicIds) -> None:
        self.ids = ids
        self.records: list[ConsumerRecord] = []
        self.begun, self.taken = asyncio.Event(), asyncio.Event()
        self._events: list[tuple[StreamT[Any], EventT[Any]]] = []

    @property
    def full(self) -> bool:
        return len(self.records) >= MAX_BATCH

    def add(self, stream: StreamT[Any], event: EventT[Any]) -> None:
        cast(CarefulConsumer, stream.app.consumer).take()
        self._events.append((stream, event))
        self.records += cast(Fetch, event.message).records
        self.begun.set()

    async def acknowledge(self) -> None:
        for stream, event in self._events:
            cast(CarefulConsumer, stream.app.consumer).finish(cast(Fetch, event.message))
            await stream.ack(event)


class _Session:
    """One Faust application, from its start to its stop or crash."""

    def __init__(
        self, settings: KafkaSettings, watcher: TopicWatcher, handler: Handler, database_id: str, folder: str
    ) -> None:
        self._settings, self._watcher, self._handler = settings, watcher, handler
        self._ids = _input_ids(settings, watcher)
        subscription = Subscription(self._ids, settings.request_timeout_ms, database_id, handler)
        self._app = application(settings, subscription, folder)
        self._publisher = Publisher(self._app, settings)
        self._next = Delivery(self._ids)
        self._app.agent(self._app.topic(*self._ids), name="gather")(self._gather)

    @property
    def _consumer(self) -> CarefulConsumer:
        return cast(CarefulConsumer, self._app.consumer)

    @property
    def is_behind(self) -> bool:
        return self._consumer.is_behind

    async def run(self, stop: Event) -> BaseException | None:
        """Gives the reason of a crash."""
        checking = asyncio.create_task(self._check_group())
        tasks = [checking, *map(asyncio.create_task, (self._serve(), self._work(), self._until_over(stop)))]
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        errors = [task.exception() for task in done if not task.cancelled()]
        crash = self._app.crash_reason or next(filter(None, errors), None)
        checking.cancel()
        # This finishes the records in hand, commits, and leaves the group.
        await asyncio.wait([asyncio.create_task(self._app.stop())], timeout=_STOP_TIMEOUT_S)
        self._consumer.abandon()
        return crash

    async def _serve(self) -> None:
        await self._app.start()
        self._app.add_future(self._handler.accompany(self._publisher))
        _LOG.info("Working on %s in the group %s.", ", ".join(self._ids), self._settings.group)
        await self._app.wait_until_stopped()

    async def _gather(self, stream: StreamT[Any]) -> None:
        unacknowledged = cast(faust.Stream[Any], stream).noack()
        async for event in unacknowledged.events():
            self._next.add(unacknowledged, event)
            if self._next.full:
                await self._next.taken.wait()

    async def _work(self) -> None:
        while True:
            await self._next.begun.wait()
            if not self._next.full:
                await asyncio.sleep(_LINGER_S)
            delivery, self._next = self._next, Delivery(self._ids)
            delivery.taken.set()
            await self._handler.handle(delivery, self._publisher)

    async def _check_group(self) -> None:
        while True:
            await asyncio.sleep(RETRY_S)
            await self._consumer.check_group()

    async def _until_over(self, stop: Event) -> None:
        while not (stop.is_set() or self.is_behind) and _input_ids(self._settings, self._watcher) == self._ids:
            await asyncio.sleep(_POLL_S)
