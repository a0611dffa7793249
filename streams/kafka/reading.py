"""Reads ranges of partitions, outside any consumer group, so that no worker notices."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

from kafka import KafkaConsumer
from kafka.errors import KafkaTimeoutError

from streams.errors import UnavailableError
from streams.kafka.clients import PATIENCE_S, ask, connected
from streams.kafka.failures import RETRY_S, DisturbedError, Outage
from streams.kafka.layout import Spans, TopicIds, describe, identities, spans_of
from streams.kafka.settings import KafkaSettings

_RECORDS_AT_ONCE = 2000
_POLL_MS = 500
FETCH_BYTES = 4_000_000  # a reply must arrive within the request timeout, on a slow line too
_OPTIONS = {
    "enable_auto_commit": False,
    "auto_offset_reset": "none",  # records that expire meanwhile are an error, and are not skipped
    "allow_auto_create_topics": False,
    "isolation_level": "read_committed",
    "metrics_enabled": False,
    "fetch_max_bytes": FETCH_BYTES,
}


class Extent(NamedTuple):
    """Some offsets of some topics."""

    ids: TopicIds
    spans: Spans


class Batch(NamedTuple):
    records: list[Any]
    left: Spans  # what is still to be read after these


def present_extent(settings: KafkaSettings, names: Iterable[str]) -> Extent:
    """The offsets that the topics hold now. At least one of them must exist."""
    names = list(names)

    def measure(admin: Any) -> Extent:
        topics = describe(admin, names)
        return Extent(identities(topics), spans_of(admin, topics))

    extent = ask(settings, measure)
    if not extent.ids:
        raise UnavailableError(
            f"there is no topic {' or '.join(names)} at {settings.brokers}: check the prefix under [kafka], "
            "or create the topics with `aureole send`"
        )
    return extent


def read_topics(settings: KafkaSettings, names: Iterable[str]) -> Iterator[Any]:
    """Every record that the topics hold now."""
    for batch in read_spans(settings, present_extent(settings, names).spans):
        yield from batch.records


def read_spans(settings: KafkaSettings, spans: Spans) -> Iterator[Batch]:
    """Each partition in order, and the partitions in no order. It goes on when a broker is lost."""
    left: Spans = {partition: span for partition, span in spans.items() if span}
    outage, advanced_at = Outage("Kafka"), time.monotonic()
    while left:
        try:
            for batch in _read_once(settings, left):
                outage.ended()
                yield batch
                left, advanced_at = batch.left, time.monotonic()
        except DisturbedError as error:
            if time.monotonic() - advanced_at > PATIENCE_S:
                raise
            outage.began(error)
            time.sleep(RETRY_S)


def _read_once(settings: KafkaSettings, left: Spans) -> Iterator[Batch]:
    with connected(KafkaConsumer, settings, **_OPTIONS) as consumer, closing(consumer):
        consumer.assign(list(left))
        for partition, span in left.items():
            consumer.seek(partition, span.start)
        while left:
            batch = _next_batch(consumer, left, 2 * settings.request_timeout_s)
            consumer.pause(*(left.keys() - batch.left.keys()))
            left = batch.left
            yield batch


def _next_batch(consumer: Any, spans: Spans, timeout_s: float) -> Batch:
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        polled = consumer.poll(_POLL_MS, _RECORDS_AT_ONCE)
        records = [one for partition, some in polled.items() for one in some if one.offset in spans.get(partition, ())]
        # Asked, not worked out, since transactions and retention leave offsets with no record.
        left = {one: range(consumer.position(one, _POLL_MS) or span.start, span.stop) for one, span in spans.items()}
        if left != spans:
            return Batch(records, {partition: span for partition, span in left.items() if span})
    raise KafkaTimeoutError(f"nothing came for {timeout_s:.0f} s")
