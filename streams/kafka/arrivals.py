"""Where a record stands in the order of arrival, which decides between a message and its correction.

Within a partition the offset decides. Two copies lie in different partitions only if partitions were added,
the topic was made anew, or a producer partitions in its own way. Then a time has to decide:

1. the broker's, where the topic has `LogAppendTime`;
2. else the worker's, when it first reads the record;
3. else the producer's, but only among records that no worker saw arrive, as in a rebuild.
"""

from collections.abc import Mapping

from streams.kafka.layout import TopicIds, source_of
from streams.kafka.records import Incoming
from streams.store.records import Arrival

_LOG_APPEND_TIME = 1
_LAST_MS = 2**45  # in the year 3084


def live_arrival(record: Incoming, ids: TopicIds, read_offsets: Mapping[str, int], now_us: int) -> Arrival:
    source = source_of(ids, record.topic, record.partition)
    is_first_sight = record.offset >= read_offsets.get(source, 0)
    if is_first_sight and record.timestamp_type != _LOG_APPEND_TIME:
        return Arrival(source, record.offset, now_us)
    return Arrival(source, record.offset, _stamped_us(record))


def replayed_arrival(record: Incoming, ids: TopicIds) -> Arrival:
    return Arrival(source_of(ids, record.topic, record.partition), record.offset, _stamped_us(record))


def _stamped_us(record: Incoming) -> int:
    """A producer's time is moved before 1970, so that it loses to every time that can be trusted."""
    if record.timestamp_type == _LOG_APPEND_TIME:
        return record.timestamp * 1000
    return (min(max(record.timestamp, 0), _LAST_MS - 1) - _LAST_MS) * 1000
