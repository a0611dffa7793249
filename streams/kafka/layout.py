"""What the cluster has of some topics now: their identities, partitions and offsets."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from kafka import IsolationLevel, OffsetSpec, TopicPartition
from kafka.errors import TopicAuthorizationFailedError, UnknownTopicOrPartitionError, for_code

_ABSENT = (UnknownTopicOrPartitionError.errno, TopicAuthorizationFailedError.errno)

Spans = Mapping[TopicPartition, range]
# By name. A topic that is deleted and made again has another identity, and its offsets begin anew.
TopicIds = Mapping[str, str]


class Topic(NamedTuple):
    identity: str
    partitions: list[TopicPartition]
    copies: int  # of the partition that has the fewest
    copies_in_sync: int  # likewise


def describe(admin: Any, names: Iterable[str]) -> dict[str, Topic]:
    """Those topics that exist and that this user may see, in the order of `names`."""
    names, found = list(names), {}
    for topic in admin.describe_topics(names):
        if topic["error_code"] in _ABSENT:
            continue
        if topic["error_code"]:
            raise for_code(topic["error_code"])(topic["name"])
        name, partitions = topic["name"], topic["partitions"]
        found[name] = Topic(
            identity=str(topic.get("topic_id") or name),  # brokers before 2.8 give none
            partitions=sorted(TopicPartition(name, one["partition_index"]) for one in partitions),
            copies=min(len(one["replica_nodes"]) for one in partitions),
            copies_in_sync=min(len(one["isr_nodes"]) for one in partitions),
        )
    return {name: found[name] for name in names if name in found}


def identities(topics: Mapping[str, Topic]) -> TopicIds:
    return {name: topic.identity for name, topic in topics.items()}


def source_of(ids: TopicIds, topic: str, partition: int) -> str:
    """A name for the sequence of offsets that a record belongs to."""
    return f"{ids[topic]}/{partition}"


def spans_of(admin: Any, topics: Mapping[str, Topic]) -> Spans:
    """The offsets that each partition holds, up to the first transaction that is still open."""
    partitions = [one for topic in topics.values() for one in topic.partitions]
    first = admin.list_partition_offsets(dict.fromkeys(partitions, OffsetSpec.EARLIEST))
    end = admin.list_partition_offsets(
        dict.fromkeys(partitions, OffsetSpec.LATEST), isolation_level=IsolationLevel.READ_COMMITTED
    )
    return {one: range(first[one].offset, max(first[one].offset, end[one].offset)) for one in partitions}


def size_of(spans: Spans) -> int:
    return sum(map(len, spans.values()))
