"""What is wrong or unwise in the cluster and its topics, for `aureole doctor`. It changes nothing."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from kafka.admin import ConfigResource

from streams.kafka.clients import ask
from streams.kafka.lag import consumer_lag
from streams.kafka.layout import describe
from streams.kafka.provision import SAFE_COPIES, Survey, config_values, losses, survey, unsafe_copies
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

_PATIENCE_S = 25.0
_OFFSETS_TOPIC = "__consumer_offsets"
_SESSION_LIMITS = {"group.min.session.timeout.ms": "6000", "group.max.session.timeout.ms": "1800000"}  # Kafka's own


def look_at_cluster(settings: KafkaSettings) -> Survey:
    """Raises `UnavailableError` if the cluster cannot be reached, or refuses this user."""
    return ask(settings, partial(survey, settings), _PATIENCE_S)


def cluster_warnings(settings: KafkaSettings, found: Survey) -> Iterator[str]:
    for broker in found.brokers_away:
        yield f"the broker {broker} is away: start it, or unregister it if it is gone for good"
    if found.brokers > 1 and len(settings.servers()) == 1:
        yield "kafka.brokers names one of several brokers, so nothing can start while that one is away: name them all"
    offsets = ask(settings, lambda admin: describe(admin, [_OFFSETS_TOPIC]), _PATIENCE_S).get(_OFFSETS_TOPIC)
    if offsets and offsets.copies < min(found.brokers, SAFE_COPIES):
        yield f"the workers stop when the wrong broker is lost: raise the replication factor of {_OFFSETS_TOPIC}"


def topic_problems(settings: KafkaSettings, found: Survey) -> Iterator[str]:
    yield from losses(settings, found)
    for name, topic in found.topics.items():
        if topic.copies_in_sync < int(found.configs[name].get("min.insync.replicas", 1)):
            yield f"{name} refuses writes, as fewer copies are in step than its min.insync.replicas: start the brokers"


def topic_warnings(settings: KafkaSettings, found: Survey) -> Iterator[str]:
    topics = Topics.of(settings)
    inputs = {name: configs for name, configs in found.configs.items() if name in topics.inputs}
    if missing := [name for name in topics if name not in found.topics]:
        yield (
            f"missing, or closed to this user: {', '.join(missing)}; `aureole worker` creates them if it may, "
            "and else the cluster's administrator must"
        )
    yield from unsafe_copies(found)
    if stamped := [name for name, configs in inputs.items() if configs.get("message.timestamp.type") == "CreateTime"]:
        yield (
            f"on {', '.join(stamped)} a rebuild must trust producers' clocks where a correction is in another "
            "partition than its original: set message.timestamp.type=LogAppendTime with kafka-configs.sh"
        )
    expiring = [name for name, configs in inputs.items() if _expires(configs)]
    if expiring and not settings.input_retention_days:
        yield (
            f"old records are deleted from {', '.join(expiring)}, so a replay cannot reach them: "
            "set retention.ms=-1 and retention.bytes=-1 with kafka-configs.sh"
        )
    narrow = [name for name, configs in found.configs.items() if _is_narrow(configs)]
    if narrow:
        yield f"the largest records do not fit {', '.join(narrow)}: set max.message.bytes={MAX_RECORD_BYTES}"
    if any(topic.identity == name for name, topic in found.topics.items()):
        yield "topics have no identities here, so one that is made anew goes unnoticed: upgrade to Kafka 2.8 or later"


def group_problems(settings: KafkaSettings) -> Iterator[str]:
    """Raises `UnavailableError` if the group is closed to this user."""
    consumer_lag(settings, _PATIENCE_S)
    limits = _SESSION_LIMITS | ask(settings, _session_limits, _PATIENCE_S)
    least_s, most_s = (int(limits[key]) / 1000 for key in _SESSION_LIMITS)
    if not least_s <= settings.session_timeout_s <= most_s:
        yield f"the cluster refuses kafka.session_timeout_s: choose from {least_s:g} to {most_s:g}"


def group_warnings(settings: KafkaSettings) -> Iterator[str]:
    waiting = sum(consumer_lag(settings, _PATIENCE_S).values())
    group = ask(settings, lambda admin: admin.describe_groups([settings.group]), _PATIENCE_S)[settings.group]
    if waiting and not group["members"]:
        yield f"{waiting:,} messages wait, and the group {settings.group} has no worker: start `aureole worker`"


def _session_limits(admin: Any) -> dict[str, str]:
    """Empty where this user may not read a broker's settings."""
    node = str(next(one["broker_id"] for one in admin.describe_cluster()["brokers"] if not one.get("is_fenced")))
    described = admin.describe_configs([ConfigResource("BROKER", node, list(_SESSION_LIMITS))], config_filter="all")
    return config_values(described.get("broker", {}).get(node, {}))


def _expires(configs: Mapping[str, str]) -> bool:
    return any(configs.get(key, "-1") != "-1" for key in ("retention.ms", "retention.bytes"))


def _is_narrow(configs: Mapping[str, str]) -> bool:
    return int(configs.get("max.message.bytes", MAX_RECORD_BYTES)) < MAX_RECORD_BYTES
