"""Sends records with kafka-python, and returns only when the cluster has them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Event
from typing import Any

from kafka import KafkaProducer
from kafka.errors import KafkaError, KafkaTimeoutError, MessageSizeTooLargeError

from streams.codec import MAX_MESSAGE_BYTES, Batch, Received, encode
from streams.errors import BadInput, UnavailableError
from streams.kafka.clients import connected, unavailable
from streams.kafka.outage import RETRY_S, Outage
from streams.kafka.records import Outgoing
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import MAX_RECORD_BYTES, Topics, ensure_topics

_REQUEST_TIMEOUT_S = 10.0
_DELIVERY_TIMEOUT_S = 30


class Sender:
    def __init__(self, producer: Any, settings: KafkaSettings, stop: Event, outage: Outage | None) -> None:
        self._producer, self._settings, self._stop, self._outage = producer, settings, stop, outage
        self._topics = Topics.of(settings)
        self.sent = 0

    def send_all(self, batches: Iterable[Batch], complain: Callable[[BadInput], None]) -> None:
        for batch in batches:
            for bad in self.send(batch):
                complain(bad)

    def send(self, batch: Batch) -> list[BadInput]:
        """Gives what could not be sent, as it is bad or too large."""
        refused = [item for item in batch if isinstance(item, BadInput)]
        origins, records = [], []
        for item in batch:
            if isinstance(item, Received):
                record = self._record(item)
                if len(record.value or b"") > MAX_MESSAGE_BYTES:
                    refused.append(BadInput(item.origin, f"the message has over {MAX_MESSAGE_BYTES:,} bytes as JSON"))
                else:
                    origins.append(item.origin)
                    records.append(record)
        too_large = self.deliver(records)
        self.sent += len(records) - len(too_large)
        problem = "the message is too large for the topic: raise its max.message.bytes"
        return refused + [BadInput(origins[index], problem) for index in too_large]

    def deliver(self, records: Sequence[Outgoing]) -> list[int]:
        """Gives the places of those that are too large for their topic."""
        waiting, too_large = list(range(len(records))), []
        alone = False
        while waiting:
            some = waiting[:1] if alone else waiting
            errors = dict(zip(some, self._attempt([records[index] for index in some]), strict=True))
            if any(isinstance(error, MessageSizeTooLargeError) for error in errors.values()):
                # The broker refuses a whole batch for one record, so the rest goes one by one.
                too_large += some if alone else []
                errors = dict.fromkeys(some) if alone else errors
                alone = True
            elif failure := next(filter(None, errors.values()), None):
                self._wait_out(unavailable(self._settings, failure))
            elif self._outage:
                self._outage.ended()
            waiting = [index for index in waiting if errors.get(index, True)]
        return too_large

    def _record(self, item: Received) -> Outgoing:
        message = item.message
        return Outgoing(self._topics.for_kind(message.kind), message.instrument.encode(), encode(message))

    def _attempt(self, records: Sequence[Outgoing]) -> list[Exception | None]:
        try:
            futures = [self._producer.send(one.topic, one.value, one.key, one.headers) for one in records]
        except KafkaError as error:
            return [error] * len(records)
        while not all(future.is_done for future in futures):
            stopped = self._stop.is_set()
            with suppress(KafkaError):  # the futures tell; a flush also fails on a batch that is being split
                self._producer.flush(RETRY_S)
            if stopped:
                break
        return [future.exception if future.is_done else KafkaTimeoutError("no answer") for future in futures]

    def _wait_out(self, error: UnavailableError) -> None:
        if self._outage and not self._stop.is_set():
            self._outage.began(error)
        if not self._outage or self._stop.wait(RETRY_S):
            raise UnavailableError(f"{error}; then send the input again, as repeats are harmless")


@contextmanager
def sending(settings: KafkaSettings, stop: Event | None = None, outage: Outage | None = None) -> Iterator[Sender]:
    """Creates the topics. With an `outage` to tell of it, the sender waits for a lost broker until `stop` is set."""
    ensure_topics(settings, Topics.of(settings).inputs)
    with connected(
        KafkaProducer,
        settings,
        _REQUEST_TIMEOUT_S,
        acks="all",
        # The idempotent producer refuses everything after one refused record, and repeats are harmless here.
        enable_idempotence=False,
        max_in_flight_requests_per_connection=1,
        compression_type="zstd",
        linger_ms=100,  # a flush does not wait for it
        batch_size=256_000,
        max_request_size=MAX_RECORD_BYTES,
        max_block_ms=int(_REQUEST_TIMEOUT_S * 1000),
        delivery_timeout_ms=_DELIVERY_TIMEOUT_S * 1000,
        allow_auto_create_topics=False,
        metrics_enabled=False,
    ) as producer:
        try:
            yield Sender(producer, settings, stop or Event(), outage)
        finally:
            with suppress(KafkaError):
                producer.close(timeout=RETRY_S)
