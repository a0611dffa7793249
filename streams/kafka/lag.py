"""How far the workers are behind."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from streams.kafka.clients import ask
from streams.kafka.layout import TopicIds, describe, identities, source_of, spans_of
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics

_PATIENCE_S = 10.0


def consumer_lag(settings: KafkaSettings, patience_s: float = _PATIENCE_S) -> dict[str, int]:
    """Records that the workers have not yet committed, by input topic. Raises `UnavailableError`."""
    return ask(settings, partial(_lag, settings), patience_s)


def group_offsets(settings: KafkaSettings, ids: TopicIds) -> dict[str, int]:
    """By source, where the workers' group last committed."""
    committed = ask(settings, lambda admin: admin.list_group_offsets(settings.group))[settings.group]
    return by_source(committed, ids)


def by_source(committed: Mapping[Any, Any], ids: TopicIds) -> dict[str, int]:
    """A group's commits, without those that were made for a deleted topic of the same name."""
    return {
        source_of(ids, *partition): commit.offset
        for partition, commit in committed.items()
        if partition.topic in ids and commit.offset >= 0 and commit.metadata in (None, "", ids[partition.topic])
    }


def _lag(settings: KafkaSettings, admin: Any) -> dict[str, int]:
    lag = dict.fromkeys(Topics.of(settings).inputs, 0)
    # Offsets first: read after the ends, they could be ahead of them.
    commits = admin.list_group_offsets(settings.group)[settings.group]
    topics = describe(admin, lag)
    ids = identities(topics)
    committed = by_source(commits, ids)
    for partition, span in spans_of(admin, topics).items():
        done = committed.get(source_of(ids, *partition), 0)
        lag[partition.topic] += len(range(max(done, span.start), span.stop))
    return lag
