"""Looks over all that a deployment rests on, and says what to change."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from typing import Literal, NamedTuple

from streams.errors import AureoleError
from streams.kafka import checkup as kafka_checkup
from streams.kafka.catching_up import known_gaps, new_gaps
from streams.kafka.provision import Survey
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics
from streams.monitor import checkup as store_checkup
from streams.notices import check as notices_checkup
from streams.settings import Settings
from streams.store import pending
from streams.store.database import Store

State = Literal["ok", "skipped", "warning", "problem"]
_Check = Callable[[], Iterable[str]]


class Finding(NamedTuple):
    part: str
    state: State
    words: str


def findings(settings: Settings, *, with_kafka: bool) -> Iterator[Finding]:
    """At least one for each part, as soon as it is known. No part's failure hides another's."""
    store = None
    try:
        store = Store(settings.store.database, create=False, migrate=False)
    except AureoleError as error:
        yield Finding("database", "problem", str(error))
    with store or nullcontext():
        if store:
            yield from _database(store, settings)
        if with_kafka:
            yield from _kafka(settings.kafka, store)
        else:
            yield Finding("cluster", "skipped", "the settings name no cluster; --kafka checks the default one")
    if settings.notices.is_on:
        yield from _checked("mail", "the settings work; nothing was sent", lambda: notices_checkup.problems(settings))
    else:
        yield Finding("mail", "skipped", "the settings have no mail or chat under [notices]")


def _database(store: Store, settings: Settings) -> list[Finding]:
    return _checked(
        "database",
        store.name,
        lambda: store_checkup.problems(store, settings),
        lambda: [*_held_days(store), *map(str, known_gaps(store))],
    )


def _held_days(store: Store) -> Iterator[str]:
    if days := sum(pending.held_days(store).values()):
        yield (
            f"{days:,} days are not evaluated until a replay or a worker has fetched the rest: if that was "
            "interrupted, repeat its command, or run `aureole replay --abandon`"
        )


def _kafka(kafka: KafkaSettings, store: Store | None) -> Iterator[Finding]:
    try:
        found = kafka_checkup.look_at_cluster(kafka)
    except AureoleError as error:
        yield Finding("cluster", "problem", str(error))
        yield from (Finding(part, "skipped", "the cluster cannot be used") for part in ("topics", "group"))
        return
    brokers = f"{kafka.brokers} ({found.brokers} broker{'s' if found.brokers > 1 else ''})"
    yield from _checked("cluster", brokers, warnings=lambda: kafka_checkup.cluster_warnings(kafka, found))
    unread = "" if all(found.configs.values()) else ", but this user may not read all their settings"
    yield from _checked(
        "topics",
        f"all {len(found.topics)} of {kafka.prefix}.* exist{unread}",
        lambda: kafka_checkup.topic_problems(kafka, found),
        lambda: kafka_checkup.topic_warnings(kafka, found),
    )
    yield from _checked(
        "group",
        kafka.group,
        lambda: [*kafka_checkup.group_problems(kafka), *_expired(kafka, found, store)],
        lambda: kafka_checkup.group_warnings(kafka),
    )


def _expired(kafka: KafkaSettings, found: Survey, store: Store | None) -> list[str]:
    has_input = any(name in found.topics for name in Topics.of(kafka).inputs)
    return list(map(str, new_gaps(store, kafka))) if store and has_input else []


def _checked(part: str, if_well: str, problems: _Check = list, warnings: _Check = list) -> list[Finding]:
    found: list[Finding] = []
    try:
        found += [Finding(part, "problem", words) for words in problems()]
        found += [Finding(part, "warning", words) for words in warnings()]
    except AureoleError as error:
        found.append(Finding(part, "problem", str(error)))
    return found or [Finding(part, "ok", if_well)]
