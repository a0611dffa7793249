"""Takes back the episodes that a lost database published, and that its rebuilt successor does not find."""

import logging
from datetime import datetime
from typing import Any

import msgspec

from streams.errors import UnavailableError
from streams.kafka.reading import read_topics
from streams.kafka.records import revision_of
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics
from streams.store import replays
from streams.store.database import Store

_LOG = logging.getLogger(__name__)


class _Told(msgspec.Struct):
    instrument: str
    fault: str
    raised_at: datetime
    withdrawn: bool = False


def withdraw_forgotten_episodes(store: Store, settings: KafkaSettings) -> None:
    """Call after a replay of everything. The withdrawals wait in the database for a worker."""
    try:
        told = _published_episodes(settings)
    except UnavailableError as error:
        _LOG.warning("aureole: faults that only a lost database had raised stay on their topic: %s", error)
        return
    if withdrawn := replays.withdraw_unknown(store, told):
        _LOG.info("Withdrew %d episodes that are on the faults topic, but not in this database.", withdrawn)


def _published_episodes(settings: KafkaSettings) -> dict[replays.EpisodeKey, bytes]:
    """The latest record of each episode on the topic, unless that withdraws it."""
    latest: dict[replays.EpisodeKey, tuple[_Told, Any]] = {}
    for record in read_topics(settings, [Topics.of(settings).faults]):
        try:
            told = msgspec.json.decode(record.value or b"", type=_Told)
        except msgspec.DecodeError:  # another program's record
            continue
        key = (told.instrument, told.fault, told.raised_at)
        if told.raised_at.tzinfo and (key not in latest or revision_of(record) >= revision_of(latest[key][1])):
            latest[key] = told, record
    return {key: record.value for key, (told, record) in latest.items() if not told.withdrawn}
