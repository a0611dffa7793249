"""Stores records that are read outside the workers' group."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from streams.admission import admit
from streams.codec import Received
from streams.errors import BadInput, UnavailableError
from streams.kafka.arrivals import replayed_arrival
from streams.kafka.dead_letters import DeadLetter, dead_letters, fingerprint_of
from streams.kafka.failures import DisturbedError
from streams.kafka.layout import size_of, source_of
from streams.kafka.reading import Extent, read_spans
from streams.kafka.records import decode_value, origin_of, repaired_origin
from streams.monitor.monitor import Monitor
from streams.replay.scope import Scope
from streams.settings import Settings
from streams.store.dead_letters import clear

_LOG = logging.getLogger(__name__)

_Letters = Mapping[tuple[str, str], DeadLetter]  # by origin and fingerprint


class Stored(NamedTuple):
    """The outcome of one batch."""

    messages: int  # the good ones
    refused: list[BadInput]
    read: dict[str, range]  # by source, the offsets that it covered
    with_new_refusals: set[str]  # the sources of refused records that are not on the dead-letter topic
    left: int  # the records that are still to be read


def store_records(monitor: Monitor, scope: Scope, extent: Extent, hold: str) -> Iterator[Stored]:
    """What lies within the scope, each partition in order.

    Its days are not evaluated until `hold` is released, lest half a history raise a fault that is long past.
    """
    settings, (ids, unread) = monitor.settings, extent
    letters = _letters(settings) if size_of(unread) else {}
    for records, left in read_spans(settings.kafka, unread):
        found = [(item, record) for record in records if (item := _item(record, letters, scope, settings))]
        arrivals = [replayed_arrival(record, ids) for _, record in found]
        refused = monitor.ingest([item for item, _ in found], arrivals=arrivals, replay=hold).refused
        clear(monitor.store, [origin for _, record in found if (origin := repaired_origin(record))])

        origins = {bad.origin for bad in refused}
        unknown = [one for item, one in found if item.origin in origins and not _letter_of(one, letters)]
        read = {
            source_of(ids, *partition): range(span.start, left[partition].start if partition in left else span.stop)
            for partition, span in unread.items()
            if span
        }
        sources = {source_of(ids, one.topic, one.partition) for one in unknown}
        yield Stored(len(found) - len(refused), refused, read, sources, size_of(left))
        unread = left


def _letters(settings: Settings) -> _Letters:
    try:
        return {(letter.origin, letter.fingerprint): letter for letter in dead_letters(settings.kafka)}
    except DisturbedError:
        raise
    except UnavailableError as error:
        _LOG.warning("aureole: without the dead letters, what was refused or repaired is taken anew: %s", error)
        return {}


def _letter_of(record: Any, letters: _Letters) -> DeadLetter | None:
    return letters.get((origin_of(record), fingerprint_of(record.value))) if letters else None


def _item(record: Any, letters: _Letters, scope: Scope, settings: Settings) -> Received | BadInput | None:
    letter = _letter_of(record, letters)
    if letter and letter.resent:  # its repair lies later on the topic, and stands in for it
        return None
    item = decode_value(record.value, origin_of(record))
    if not scope.takes(item, record.key):
        return None
    # A time that lay in the future when it arrived is wrong, although it is past by now.
    return next(admit([item], settings, letter.refused_at)) if letter else item
