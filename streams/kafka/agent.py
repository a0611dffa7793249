"""Runs a Faust agent on the input topics: it gathers batches, and acknowledges each when it is handled."""

import asyncio
import logging
import sys
from collections.abc import Sequence
from contextlib import suppress
from tempfile import TemporaryDirectory
from threading import Event
from types import CoroutineType
from typing import Any, Protocol, cast

import faust
from aiokafka import ConsumerRecord
from faust.types import EventT, StreamT
from mode import CrashingSupervisor

from streams.kafka.clients import is_forbidden, tls_context, unavailable
from streams.kafka.consumer import CarefulConsumer, Parcel
from streams.kafka.outage import RETRY_S, Outage, Say
from streams.kafka.publishing import Publisher
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

MAX_BATCH = 1000  # records; the parcel that fills a batch can take it to twice this
_PARCELS_IN_TRANSIT = 2
_LINGER_S = 0.05  # a lone record waits this long for company
_COMMIT_EVERY_S = 0.5
_PROBE_EVERY_S = 3.0
_STOP_POLL_S = 0.1
_STOP_TIMEOUT_S = 8.0


class Handler(Protocol):
    async def handle(self, records: Sequence[ConsumerRecord], publisher: Publisher) -> None:
        """Returns when the records' outcome is durable. If it raises, they come again."""

    async def accompany(self, publisher: Publisher) -> None:
        """Other work, which is cancelled when the agent stops."""


def run_agent(settings: KafkaSettings, handler: Handler, stop: Event, say: Say) -> None:
    """Until `stop` is set. Should Faust crash, a new application goes on from the committed offsets."""
    _quieten_libraries()
    while not stop.is_set():
        with TemporaryDirectory(prefix="aureole-faust-") as folder:
            loop = asyncio.new_event_loop()
            asyncio.set_event_loop(loop)
            try:
                crash = loop.run_until_complete(_Session(settings, handler, folder, say).run(stop))
            finally:
                loop.run_until_complete(_cancel_others())
                loop.close()
        if crash and is_forbidden(crash):
            raise unavailable(settings, crash)
        if crash and not stop.is_set():
            say(f"aureole: the agent starts again after {type(crash).__name__}: {crash}")
            stop.wait(5 * RETRY_S)


def _quieten_libraries() -> None:
    """They print at each retry, and the coroutines of an abandoned application complain as they are collected."""
    for name in ("faust", "mode", "aiokafka", "asyncio", "psycopg"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    usual = sys.unraisablehook
    sys.unraisablehook = lambda what: None if isinstance(what.object, CoroutineType) else usual(what)


class _Batch:
    """Records, and the events that brought them."""

    def __init__(self) -> None:
        self.records: list[ConsumerRecord] = []
        self.begun, self.taken = asyncio.Event(), asyncio.Event()
        self._events: list[tuple[StreamT[Any], EventT[Any]]] = []

    @property
    def full(self) -> bool:
        return len(self.records) >= MAX_BATCH

    def add(self, stream: StreamT[Any], event: EventT[Any]) -> None:
        self._events.append((stream, event))
        self.records += cast(Parcel, event.message).records
        self.begun.set()

    async def acknowledge(self) -> None:
        for stream, event in self._events:
            cast(CarefulConsumer, stream.app.consumer).finish(cast(Parcel, event.message))
            await stream.ack(event)


class _Session:
    """One Faust application, from its start to its stop or crash."""

    def __init__(self, settings: KafkaSettings, handler: Handler, folder: str, say: Say) -> None:
        self._settings, self._handler, self._say = settings, handler, say
        self._app = _application(settings, folder)
        self._publisher = Publisher(self._app, settings, Outage("Publishing", say))
        self._next = _Batch()
        self._inputs = Topics.of(settings).inputs
        self._app.agent(self._app.topic(*self._inputs), name="gather")(self._gather)

    async def run(self, stop: Event) -> BaseException | None:
        """Gives the reason of a crash."""
        tasks = [asyncio.create_task(one) for one in (self._serve(), self._work(), _until(stop))]
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        crash = next((task.exception() for task in done if not task.cancelled()), None) or self._app.crash_reason
        # This finishes the records in hand, commits, and leaves the group.
        await asyncio.wait([asyncio.create_task(self._app.stop())], timeout=_STOP_TIMEOUT_S)
        cast(CarefulConsumer, self._app.consumer).abandon()
        return crash

    async def _serve(self) -> None:
        await self._app.start()
        self._app.add_future(self._handler.accompany(self._publisher))
        self._app.add_future(self._watch_broker())
        self._say(f"Working on {', '.join(self._inputs)} in the group {self._settings.group}.")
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
            batch, self._next = self._next, _Batch()
            batch.taken.set()
            await self._process(batch)

    async def _process(self, batch: _Batch) -> None:
        await self._handler.handle(batch.records, self._publisher)
        await batch.acknowledge()

    async def _watch_broker(self) -> None:
        """The client reconnects by itself, and in silence."""
        outage, client = Outage("Kafka", self._say), cast(Any, self._app.producer)._producer.client
        while not self._app.should_stop:
            if await client.force_metadata_update():
                outage.ended()
            else:
                outage.began(unavailable(self._settings, ConnectionError("it does not answer")))
            await self._app.sleep(_PROBE_EVERY_S)


def _application(settings: KafkaSettings, folder: str) -> faust.App:
    app = faust.App(
        settings.group,
        broker=[f"kafka://{server}" for server in settings.servers()],
        broker_credentials=_credentials(settings),
        broker_client_id="aureole",
        broker_commit_interval=_COMMIT_EVERY_S,
        broker_commit_every=None,
        broker_session_timeout=settings.session_timeout_s,
        broker_heartbeat_interval=min(settings.session_timeout_s / 4, 1.0),
        broker_request_timeout=settings.session_timeout_s + 75,
        broker_max_poll_records=MAX_BATCH,
        consumer_auto_offset_reset="earliest",
        producer_acks=-1,
        producer_compression_type="zstd",
        producer_max_batch_size=256_000,
        producer_max_request_size=MAX_RECORD_BYTES,
        producer_request_timeout=20.0,
        key_serializer="raw",
        value_serializer="raw",
        agent_supervisor=CrashingSupervisor,
        stream_buffer_maxsize=_PARCELS_IN_TRANSIT,
        stream_recovery_delay=0.0,
        table_standby_replicas=0,  # there are no tables, and this picks Kafka's own round-robin assignor
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        datadir=folder,
    )
    cast(Any, app.transport).Consumer = CarefulConsumer
    return app


def _credentials(settings: KafkaSettings) -> faust.SASLCredentials | faust.SSLCredentials | None:
    context = tls_context(settings)
    if settings.sasl_username:
        return faust.SASLCredentials(
            username=settings.sasl_username,
            password=settings.sasl_password,
            mechanism=settings.sasl_mechanism,
            ssl_context=context,
        )
    return faust.SSLCredentials(context) if context else None


async def _until(stop: Event) -> None:
    while not stop.is_set():
        await asyncio.sleep(_STOP_POLL_S)


async def _cancel_others() -> None:
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    with suppress(ValueError):  # there is none
        await asyncio.wait(others, timeout=RETRY_S)
