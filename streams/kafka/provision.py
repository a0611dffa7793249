"""Creates the topics that are missing, and finds what is unsafe about those that exist."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from kafka.admin import ConfigResource
from kafka.errors import RequestTimedOutError, TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from streams.errors import UnavailableError
from streams.kafka.clients import ask
from streams.kafka.layout import Topic, describe
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

SAFE_COPIES = 3
SAFE_IN_SYNC = 2  # of three copies: one broker may be away, and a write survives the loss of another
_DAY_MS = 86_400_000

_LOG = logging.getLogger(__name__)


class Survey(NamedTuple):
    """The cluster as one user sees it."""

    brokers: int  # with those that are away
    brokers_away: list[str]  # as host:port
    topics: Mapping[str, Topic]
    configs: Mapping[str, Mapping[str, str]]  # by topic; empty where this user may not read them


def ensure_topics(settings: KafkaSettings, needed: Iterable[str] = ()) -> Mapping[str, Topic]:
    """Create what is missing, and give the topics that there are then.

    Where that is refused, those `needed` and at least one input topic must exist.
    """
    topics = Topics.of(settings)
    found, refusals = ask(settings, partial(_provide, settings))
    essential = list(needed) if found.topics.keys() & set(topics.inputs) else list(topics.inputs)
    for name in essential:
        if name in refusals:
            raise UnavailableError(f"{refusals[name]}; check the settings under [kafka], or {_ask_for(name)}")
    for error in losses(settings, found):
        raise UnavailableError(error)
    for name in topics.inputs:
        if name in refusals:
            _LOG.warning("aureole: %s; going on without it, but %s", refusals[name], _ask_for(name))
    for warning in unsafe_copies(found):
        _LOG.warning("aureole: %s", warning)
    return found.topics


def survey(settings: KafkaSettings, admin: Any) -> Survey:
    topics = describe(admin, Topics.of(settings))
    described = admin.describe_configs([ConfigResource("TOPIC", name) for name in topics], config_filter="all")
    configs = {name: config_values(described.get("topic", {}).get(name, {})) for name in topics}
    brokers = admin.describe_cluster()["brokers"]
    away = [f"{one['host']}:{one['port']}" for one in brokers if one.get("is_fenced")]
    return Survey(len(brokers), away, topics, configs)


def losses(settings: KafkaSettings, found: Survey) -> Iterator[str]:
    """What would lose messages even while all brokers are well."""
    for name in Topics.of(settings).inputs:
        if "compact" in found.configs.get(name, {}).get("cleanup.policy", ""):
            yield (
                f"the topic {name} is compacted, so it would keep only the last message of each instrument: "
                "have its cleanup.policy set to delete"
            )


def unsafe_copies(found: Survey) -> Iterator[str]:
    """What would lose messages with one broker, although the cluster has brokers enough."""
    wanted = min(found.brokers, SAFE_COPIES)
    if few := [name for name, topic in found.topics.items() if topic.copies < wanted]:
        yield (
            f"losing a broker can lose messages of {', '.join(few)}: "
            f"raise the replication factor to {wanted} with kafka-reassign-partitions.sh"
        )
    hasty = [
        name
        for name, configs in found.configs.items()
        if int(configs.get("min.insync.replicas", SAFE_IN_SYNC)) < SAFE_IN_SYNC
    ]
    if hasty and wanted == SAFE_COPIES:
        yield (
            f"one copy of a message counts as stored on {', '.join(hasty)}: "
            f"once there are {SAFE_COPIES} copies, set min.insync.replicas={SAFE_IN_SYNC} with kafka-configs.sh"
        )


def _provide(settings: KafkaSettings, admin: Any) -> tuple[Survey, dict[str, str]]:
    """The survey afterwards, and why each topic that is still missing could not be created."""
    found = survey(settings, admin)
    missing = [name for name in Topics.of(settings) if name not in found.topics]
    if not missing:
        return found, {}
    copies = settings.replication or min(found.brokers, SAFE_COPIES)
    layouts = {name: _layout(settings, name, copies) for name in missing}
    refusals = {}
    for answer in admin.create_topics(layouts, raise_errors=False)["topics"]:
        name, error = answer["name"], for_code(answer["error_code"])
        if error is RequestTimedOutError:
            raise error(name)
        if error.errno not in (0, TopicAlreadyExistsError.errno):
            cause = (answer.get("error_message") or error.message).rstrip(".")
            refusals[name] = f"the topic {name} is missing or closed to this user, and cannot be created: {cause}"
    created = [name for name in missing if name not in refusals]
    admin.wait_for_topics(created, timeout_ms=settings.request_timeout_ms)
    found = survey(settings, admin)
    if not found.topics.keys() >= set(created):  # this broker has yet to hear of them
        raise UnknownTopicOrPartitionError(", ".join(created))
    return found, refusals


def _layout(settings: KafkaSettings, name: str, copies: int) -> dict[str, Any]:
    topics = Topics.of(settings)
    days = settings.output_retention_days if name in (topics.results, topics.faults) else settings.input_retention_days
    configs = {
        "cleanup.policy": "delete",  # compaction would keep one record of each instrument
        "retention.ms": days * _DAY_MS or -1,
        "retention.bytes": -1,
        "max.message.bytes": MAX_RECORD_BYTES,
        "message.timestamp.type": "LogAppendTime",  # the broker's clock, not a producer's
        "min.insync.replicas": SAFE_IN_SYNC if copies >= SAFE_COPIES else 1,
    }
    return {
        "num_partitions": settings.partitions,
        "replication_factor": copies,
        "configs": {key: str(value) for key, value in configs.items()},
    }


def config_values(described: Mapping[str, Any]) -> dict[str, str]:
    return {key: config["value"] for key, config in described.items() if config["value"] is not None}


def _ask_for(name: str) -> str:
    return f"ask the cluster's administrator for {name}"
