"""Reads a replay's records, as batches for the monitor."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from streams.admission import admit
from streams.codec import Batch, Received
from streams.errors import BadInput, UnavailableError
from streams.kafka.arrivals import replayed_arrival
from streams.kafka.dead_letters import DeadLetter, dead_letters, fingerprint_of
from streams.kafka.failures import DisturbedError
from streams.kafka.layout import Spans
from streams.kafka.reading import Extent, read_spans
from streams.kafka.records import decode_value, origin_of
from streams.replay.scope import Scope
from streams.settings import Settings
from streams.store.records import Arrival

_LOG = logging.getLogger(__name__)

_Letters = Mapping[tuple[str, str], DeadLetter]  # by origin and fingerprint


class ReplayedBatch(NamedTuple):
    batch: Batch
    arrivals: list[Arrival]
    left: Spans  # what is still to be read after these


def replayed_batches(settings: Settings, scope: Scope, extent: Extent) -> Iterator[ReplayedBatch]:
    """What lies within the scope, each partition in order."""
    letters = _letters(settings)
    for records, left in read_spans(settings.kafka, extent.spans):
        found = [(item, record) for record in records if (item := _item(record, letters, scope, settings))]
        arrivals = [replayed_arrival(record, extent.ids) for _, record in found]
        yield ReplayedBatch([item for item, _ in found], arrivals, left)


def _letters(settings: Settings) -> _Letters:
    try:
        return {(letter.origin, letter.fingerprint): letter for letter in dead_letters(settings.kafka)}
    except DisturbedError:
        raise
    except UnavailableError as error:
        _LOG.warning("aureole: without the dead letters, what was refused or repaired is judged anew: %s", error)
        return {}


def _item(record: Any, letters: _Letters, scope: Scope, settings: Settings) -> Received | BadInput | None:
    origin = origin_of(record)
    letter = letters.get((origin, fingerprint_of(record.value))) if letters else None
    if letter and letter.resent:  # its repair lies later on the topic, and stands in for it
        return None
    item = decode_value(record.value, origin)
    if not scope.takes(item, record.key):
        return None
    # A time that lay in the future when it arrived is wrong, although it is past by now.
    return next(admit([item], settings, letter.refused_at)) if letter else item
