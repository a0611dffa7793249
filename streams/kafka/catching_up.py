"""Makes a database whole: it fetches what the workers' group has passed, and reports what the topics have lost."""

import logging
from collections.abc import Mapping

from streams.errors import BadInput
from streams.kafka.lag import group_offsets
from streams.kafka.layout import size_of, source_of
from streams.kafka.reading import Extent
from streams.kafka.settings import KafkaSettings
from streams.monitor.monitor import Monitor
from streams.replay.batches import store_records
from streams.replay.scope import Scope
from streams.store import pending, replays
from streams.store.database import Store

_HOLD = "catching up"
_EXPIRED = "these records expired before this database read them; send their files again, and keep records longer"

_LOG = logging.getLogger(__name__)


def catch_up(monitor: Monitor) -> Mapping[str, int]:
    """Store the records between the database's offsets and the group's, as a replay would. Gives the group's."""
    for gap in pass_gaps(monitor):
        _LOG.error("aureole: %s", gap)
    read = replays.read_offsets(monitor.store)
    ids, spans = Scope().extent(monitor.settings.kafka)
    committed = group_offsets(monitor.settings.kafka, ids)
    lacking = {}
    for partition, span in spans.items():
        source = source_of(ids, *partition)
        lacking[partition] = range(read.get(source, 0), min(committed.get(source, 0), span.stop))
    if size := size_of(lacking):
        _LOG.info(
            "%s lacks %s records that the group has passed; fetching them first.", monitor.store.name, f"{size:,}"
        )
    for stored in store_records(monitor, Scope(), Extent(ids, lacking), _HOLD):
        for bad in stored.refused:
            _LOG.warning("Dead letter: %s", bad)
        replays.note_read(monitor.store, stored.read)
    monitor.release(_HOLD)
    return committed


def is_catching_up(store: Store) -> bool:
    """Whether a worker has begun to catch up and has not ended, as after a kill."""
    return _HOLD in pending.held_days(store)


def pass_gaps(monitor: Monitor) -> list[BadInput]:
    """Keep each range that expired unread as a dead letter, and move the database's offset past it."""
    read = replays.read_offsets(monitor.store)  # first, or workers could move it beyond the extent
    extent = Scope().extent(monitor.settings.kafka)
    if gaps := _expired(read, extent):
        monitor.ingest([*gaps])
    outside = {}
    for partition, span in extent.spans.items():
        source = source_of(extent.ids, *partition)
        # An offset lies beyond the end if the brokers have lost their latest records, whose offsets are used again.
        if not span.start <= read.get(source, 0) <= span.stop:
            outside[source] = span.start
    replays.set_read_offsets(monitor.store, outside)
    return gaps


def new_gaps(store: Store, settings: KafkaSettings) -> list[BadInput]:
    """Those that no worker or replay has come upon yet."""
    return _expired(replays.read_offsets(store), Scope().extent(settings))


def known_gaps(store: Store) -> list[BadInput]:
    return [BadInput(origin, _EXPIRED) for origin in replays.origins_refused_for(store, _EXPIRED)]


def _expired(read: Mapping[str, int], extent: Extent) -> list[BadInput]:
    return [
        BadInput(f"{one.topic}[{one.partition}]@{first}-{span.start - 1}", _EXPIRED)
        for one, span in extent.spans.items()
        if (first := read.get(source_of(extent.ids, *one), 0)) < span.start
    ]
