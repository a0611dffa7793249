"""Sends records with kafka-python, and returns only when the cluster has them."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from threading import Event
from typing import Any

from kafka import KafkaProducer
from kafka.errors import KafkaError, KafkaTimeoutError, MessageSizeTooLargeError

from streams.codec import MAX_MESSAGE_BYTES, Batch, Received, encode
from streams.errors import BadInput, UnavailableError
from streams.kafka.clients import PATIENCE_S, connected
from streams.kafka.failures import RETRY_S, DisturbedError, Outage, failed_request
from streams.kafka.layout import identities
from streams.kafka.provision import ensure_topics
from streams.kafka.records import REPAIRS, Outgoing
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

_REQUESTS_PER_ATTEMPT = 4
_OPTIONS = {
    "acks": "all",
    # The idempotent producer refuses everything after one refused record, and repeats are harmless here.
    "enable_idempotence": False,
    "max_in_flight_requests_per_connection": 1,
    "compression_type": "zstd",
    "linger_ms": 100,  # a flush does not wait for it
    "batch_size": 256_000,
    "max_request_size": MAX_RECORD_BYTES,
    "allow_auto_create_topics": False,
    "metrics_enabled": False,
}


class Sender:
    def __init__(self, settings: KafkaSettings, stop: Event, *, endless: bool) -> None:
        self._settings, self._stop, self._endless = settings, stop, endless
        self._topics = Topics.of(settings)
        present = identities(ensure_topics(settings))
        self.input_ids = {name: present[name] for name in self._topics.inputs if name in present}
        self._outage = Outage("Kafka")
        self._connection = ExitStack()
        self._producer: Any = None
        self.sent = 0

    def close(self) -> None:
        if self._producer:
            with suppress(KafkaError):
                self._producer.close(timeout=RETRY_S)
        self._producer = None
        self._connection.close()

    def send_all(self, batches: Iterable[Batch], complain: Callable[[BadInput], None]) -> None:
        for batch in batches:
            for bad in self.send(batch):
                complain(bad)

    def send(self, batch: Batch, repairs: Mapping[str, str] | None = None) -> list[BadInput]:
        """Gives what could not be sent, as it is bad or too large.

        `repairs` gives, by an item's origin, the origin of the refused message that it stands in for.
        """
        refused = [item for item in batch if isinstance(item, BadInput)]
        origins, records = [], []
        for item in batch:
            if isinstance(item, Received):
                record = self._record(item)
                if repairs and item.origin in repairs:
                    record.headers = [(REPAIRS, repairs[item.origin].encode())]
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
        """Gives the places of those that are too large for their topic.

        After a failure all later records go again too, or a correction could end up before its original.
        """
        done, too_large = 0, []
        at_once, advanced_at = len(records), time.monotonic()
        while done < len(records):
            delivered, error = self._attempt(records[done : done + at_once])
            done += delivered
            if delivered:
                advanced_at = time.monotonic()
            if error is None:
                self._outage.ended()
            elif not isinstance(error, MessageSizeTooLargeError):
                self._wait_out(error, time.monotonic() - advanced_at)
            elif at_once > 1:
                at_once = 1  # the broker refuses a whole batch for one record
            else:
                too_large.append(done)
                done += 1
        return too_large

    def _record(self, item: Received) -> Outgoing:
        """A kind whose topic could not be created goes to another: workers take any kind from any topic."""
        topic = self._topics.for_kind(item.message.kind)
        topic = topic if topic in self.input_ids else next(iter(self.input_ids))
        return Outgoing(topic, item.message.instrument.encode(), encode(item.message))

    def _attempt(self, records: Sequence[Outgoing]) -> tuple[int, Exception | None]:
        """How many were delivered before the first that failed, and why that one did."""
        try:
            producer = self._producer or self._connect()
            futures = [producer.send(one.topic, one.value, one.key, one.headers) for one in records]
        except (KafkaError, UnavailableError) as error:
            return 0, error
        while not all(future.is_done for future in futures):
            stopped = self._stop.is_set()
            with suppress(KafkaError):  # the futures tell; a flush also fails on a batch that is being split
                producer.flush(RETRY_S)
            if stopped:
                break
        for place, future in enumerate(futures):
            if not future.succeeded():
                return place, future.exception or KafkaTimeoutError("no answer")
        return len(records), None

    def _connect(self) -> Any:
        attempt_ms = _REQUESTS_PER_ATTEMPT * self._settings.request_timeout_ms
        timeouts = {"max_block_ms": attempt_ms, "delivery_timeout_ms": attempt_ms}
        self._producer = self._connection.enter_context(
            connected(KafkaProducer, self._settings, **_OPTIONS, **timeouts)
        )
        return self._producer

    def _wait_out(self, error: Exception, stalled_s: float) -> None:
        """The next attempt has a new producer, with nothing left in its queues."""
        self.close()
        unreached = isinstance(error, UnavailableError)
        problem = error if unreached else failed_request(self._settings, error)
        may_pass = unreached or isinstance(problem, DisturbedError)
        if not self._stop.is_set() and (self._endless or (may_pass and stalled_s < PATIENCE_S)):
            self._outage.began(problem)
            if not self._stop.wait(RETRY_S):
                return
        raise UnavailableError(f"{problem}; then send the input again, as repeats are harmless")


@contextmanager
def sending(settings: KafkaSettings, stop: Event | None = None, *, endless: bool = False) -> Iterator[Sender]:
    """Creates the topics. An `endless` sender waits for a lost cluster until `stop` is set, and others a minute."""
    with closing(Sender(settings, stop or Event(), endless=endless)) as sender:
        yield sender
