"""The topics: their names, which kind goes where, and their creation."""

from collections.abc import Iterable, Iterator
from typing import Any

from kafka import OffsetSpec, TopicPartition
from kafka.admin import ConfigResource
from kafka.errors import TopicAlreadyExistsError, TopicAuthorizationFailedError, for_code

from processors.kinds import KINDS
from streams.errors import UnavailableError
from streams.kafka.clients import administering
from streams.kafka.settings import KafkaSettings

MAX_RECORD_BYTES = 2_000_000  # room for the largest message with a dead letter's headers
_DAY_MS = 86_400_000


class Topics:
    """Iterates over all the names. Every record is keyed by its instrument."""

    def __init__(self, prefix: str) -> None:
        self._by_kind = {tag: f"{prefix}.{kind.topic}" for tag, kind in KINDS.items()}
        self.inputs = tuple(dict.fromkeys(self._by_kind.values()))
        self.results = f"{prefix}.results"
        self.faults = f"{prefix}.faults"
        self.dead_letter = f"{prefix}.dead-letter"
        self.outputs = (self.results, self.faults, self.dead_letter)

    @classmethod
    def of(cls, settings: KafkaSettings) -> "Topics":
        return cls(settings.prefix)

    def __iter__(self) -> Iterator[str]:
        return iter(self.inputs + self.outputs)

    def for_kind(self, kind: str) -> str:
        return self._by_kind[kind]


def ensure_topics(settings: KafkaSettings, needed: Iterable[str]) -> None:
    """Create the topics that are missing. Where that is forbidden, those `needed` must exist."""
    topics, needed = Topics.of(settings), list(needed)
    with administering(settings) as admin:
        present = partitions_of(admin, topics)
        _refuse_compacted(admin, [name for name in topics.inputs if name in present])
        missing = {name: _layout(settings, name) for name in topics if name not in present}
        if not missing:
            return
        for answer in admin.create_topics(missing, raise_errors=False)["topics"]:
            if answer["name"] in needed and answer["error_code"] not in (0, TopicAlreadyExistsError.errno):
                cause = answer.get("error_message") or for_code(answer["error_code"]).message
                raise UnavailableError(
                    f"the topic {answer['name']} is missing or closed to this user, and cannot be created: "
                    f"{cause.rstrip('.')}; check the settings under [kafka], or ask the cluster's administrator"
                )
        admin.wait_for_topics(needed, timeout_ms=30_000)


def partitions_of(admin: Any, names: Iterable[str]) -> dict[str, list[TopicPartition]]:
    """Of those topics that exist and that this user may see."""
    known = set(admin.list_topics())
    described = admin.describe_topics(present) if (present := [name for name in names if name in known]) else []
    return {
        topic["name"]: sorted(TopicPartition(topic["name"], one["partition_index"]) for one in topic["partitions"])
        for topic in described
        if topic["error_code"] != TopicAuthorizationFailedError.errno
    }


def spans_of(admin: Any, names: Iterable[str]) -> dict[TopicPartition, range]:
    """The offsets that each partition holds now."""
    partitions = [one for some in partitions_of(admin, names).values() for one in some]
    first, end = (
        admin.list_partition_offsets(dict.fromkeys(partitions, spec))
        for spec in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
    )
    return {one: range(first[one].offset, end[one].offset) for one in partitions}


def _refuse_compacted(admin: Any, names: list[str]) -> None:
    """A user who may not read a topic's settings is given none."""
    asked = [ConfigResource("TOPIC", name, ["cleanup.policy"]) for name in names]
    for name, configs in admin.describe_configs(asked, config_filter="all").get("topic", {}).items():
        if "compact" in configs.get("cleanup.policy", {}).get("value", ""):
            raise UnavailableError(
                f"the topic {name} is compacted, so it would keep only the last message of each instrument: "
                "have its cleanup.policy set to delete"
            )


def _layout(settings: KafkaSettings, name: str) -> dict[str, Any]:
    topics = Topics.of(settings)
    days = settings.output_retention_days if name in (topics.results, topics.faults) else settings.input_retention_days
    configs = {
        "cleanup.policy": "delete",  # compaction would keep one record of each instrument
        "retention.ms": days * _DAY_MS or -1,
        "retention.bytes": -1,
        "max.message.bytes": MAX_RECORD_BYTES,
    }
    return {
        "num_partitions": settings.partitions,
        "replication_factor": settings.replication or -1,
        "configs": {key: str(value) for key, value in configs.items()},
    }
