"""Reads stretches of partitions, outside any consumer group, so that no worker notices."""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import KafkaTimeoutError

from streams.errors import UnavailableError
from streams.kafka.clients import administering, connected
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import spans_of

Spans = Mapping[TopicPartition, range]

_RECORDS_AT_ONCE = 500
_POLL_MS = 500
_PATIENCE_S = 30.0


class Stretch(NamedTuple):
    records: list[Any]
    left: Spans  # what is still to be read after these


def present_spans(settings: KafkaSettings, topics: Iterable[str]) -> Spans:
    """The offsets that the topics hold now. At least one of them must exist."""
    topics = list(topics)
    with administering(settings) as admin:
        if spans := spans_of(admin, topics):
            return spans
    raise UnavailableError(
        f"there is no topic {' or '.join(topics)} at {settings.brokers}: check the prefix under [kafka], "
        "or create the topics with `aureole send`"
    )


def size_of(spans: Spans) -> int:
    return sum(map(len, spans.values()))


def read_spans(settings: KafkaSettings, spans: Spans) -> Iterator[Stretch]:
    """Each partition in order, and the partitions in no order."""
    left = {partition: span for partition, span in spans.items() if span}
    if not left:
        return
    options: dict[str, Any] = {
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "allow_auto_create_topics": False,
    }
    with connected(KafkaConsumer, settings, **options, metrics_enabled=False) as consumer, closing(consumer):
        consumer.assign(list(left))
        for partition, span in left.items():
            consumer.seek(partition, span.start)
        while left:
            stretch = _next_stretch(consumer, left)
            consumer.pause(*(left.keys() - stretch.left.keys()))
            left = dict(stretch.left)
            yield stretch


def _next_stretch(consumer: Any, spans: Spans) -> Stretch:
    deadline = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline:
        polled = consumer.poll(_POLL_MS, _RECORDS_AT_ONCE)
        records = [one for partition, some in polled.items() for one in some if one.offset in spans.get(partition, ())]
        # Asked, not worked out, since transactions and retention leave offsets with no record.
        left = {one: range(consumer.position(one, _POLL_MS) or span.start, span.stop) for one, span in spans.items()}
        if left != spans:
            return Stretch(records, {partition: span for partition, span in left.items() if span})
    raise KafkaTimeoutError(f"nothing came for {_PATIENCE_S:.0f} s")
