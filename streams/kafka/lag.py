"""How far the workers are behind."""

from functools import partial
from typing import Any

from streams.kafka.clients import ask
from streams.kafka.layout import describe, spans_of
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics

_PATIENCE_S = 10.0


def consumer_lag(settings: KafkaSettings, patience_s: float = _PATIENCE_S) -> dict[str, int]:
    """Records that the workers have not yet committed, by input topic. Raises `UnavailableError`."""
    return ask(settings, partial(_lag, settings), patience_s)


def committed_offset(committed: Any, topic_id: str) -> int | None:
    """Where a group's commit says to go on. None if there is none, or it was for a deleted topic of that name."""
    if committed is None or committed.offset < 0 or committed.metadata not in (None, "", topic_id):
        return None
    return int(committed.offset)


def _lag(settings: KafkaSettings, admin: Any) -> dict[str, int]:
    lag = dict.fromkeys(Topics.of(settings).inputs, 0)
    # Offsets first: read after the ends, they could be ahead of them.
    committed = admin.list_group_offsets(settings.group)[settings.group]
    topics = describe(admin, lag)
    for partition, span in spans_of(admin, topics).items():
        done = committed_offset(committed.get(partition), topics[partition.topic].identity) or 0
        lag[partition.topic] += len(range(max(done, span.start), span.stop))
    return lag
