"""Reads a replay's records and judges them, on several cores where there are many."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from streams.codec import Batch, Received
from streams.cores import Cores
from streams.errors import BadInput, UnavailableError
from streams.intake.admission import admit
from streams.kafka.arrivals import replayed_arrival
from streams.kafka.dead_letters import DeadLetter, dead_letters, fingerprint_of
from streams.kafka.failures import DisturbedError
from streams.kafka.layout import Spans, TopicIds, size_of
from streams.kafka.reading import Extent, read_spans
from streams.kafka.records import decode_value, origin_of
from streams.monitor.judging import Prepared, prepare
from streams.monitor.monitor import Monitor
from streams.replay.scope import Scope
from streams.settings import Settings
from streams.store.database import in_parts
from streams.store.records import Arrival

_FEWEST_FOR_CORES = 20_000  # records; fewer are judged before other processes could start
_SAVED_AT_ONCE = 500  # a live worker waits for each transaction

_LOG = logging.getLogger(__name__)

_Letters = Mapping[tuple[str, str], DeadLetter]  # by origin and fingerprint


# What another process needs of a record: its origin, key and value, and when a worker refused it.
# A plain tuple pickles several times faster than a named one.
_Record = tuple[str, bytes | None, bytes | None, datetime | None]


class JudgedBatch(NamedTuple):
    prepared: Prepared
    arrivals: list[Arrival]
    left: Spans  # what is still to be read after these

    def save(self, monitor: Monitor, hold: str, complain: Callable[[BadInput], None]) -> int:
        """Gives the number of good messages."""
        good = len(self.prepared)
        for part in in_parts(self._by_instrument(), _SAVED_AT_ONCE):
            prepared = Prepared(self.prepared[place] for place in part)
            for bad in monitor.save(prepared, arrivals=[self.arrivals[place] for place in part], replay=hold).refused:
                complain(bad)
                good -= 1
        return good

    def _by_instrument(self) -> list[int]:
        """The places of the items. Saved in this order, an instrument's rows share few pages."""
        names = ["" if isinstance(item, BadInput) else item.instrument for item in self.prepared]
        return sorted(range(len(names)), key=names.__getitem__)


def judged_batches(settings: Settings, scope: Scope, extent: Extent, processes: int) -> Iterator[JudgedBatch]:
    """Each partition in order."""
    letters = _letters(settings)
    in_hand: deque[tuple[list[Arrival], Spans]] = deque()

    def tasks() -> Iterator[list[_Record]]:
        for records, left in read_spans(settings.kafka, extent.spans):
            kept, arrivals = _unrepaired(records, extent.ids, letters)
            in_hand.append((arrivals, left))
            yield kept

    with Cores(processes, gives_way=True) as cores:
        if size_of(extent.spans) >= _FEWEST_FOR_CORES:
            cores.start(__name__)
        for prepared, places in cores.map(partial(_judge, settings, scope), tasks()):
            arrivals, left = in_hand.popleft()
            yield JudgedBatch(prepared, [arrivals[place] for place in places], left)


def _letters(settings: Settings) -> _Letters:
    try:
        return {(letter.origin, letter.fingerprint): letter for letter in dead_letters(settings.kafka)}
    except DisturbedError:
        raise
    except UnavailableError as error:
        _LOG.warning("aureole: without the dead letters, what was refused or repaired is judged anew: %s", error)
        return {}


def _unrepaired(records: list[Any], ids: TopicIds, letters: _Letters) -> tuple[list[_Record], list[Arrival]]:
    """The repair of a message lies later on the topic, and stands in for it."""
    kept, arrivals = [], []
    for record in records:
        origin = origin_of(record)
        letter = letters.get((origin, fingerprint_of(record.value))) if letters else None
        if letter is None or not letter.resent:
            kept.append((origin, record.key, record.value, letter.refused_at if letter else None))
            arrivals.append(replayed_arrival(record, ids))
    return kept, arrivals


def _judge(settings: Settings, scope: Scope, records: list[_Record]) -> tuple[Prepared, list[int]]:
    """Those within the scope, and their places among the records."""
    batch: Batch = []
    places = []
    for place, (origin, key, value, refused_at) in enumerate(records):
        item = decode_value(value, origin)
        if scope.takes(item, key):
            batch.append(_still_refused(item, refused_at, settings) or item)
            places.append(place)
    return prepare(settings, batch), places


def _still_refused(item: Received | BadInput, refused_at: datetime | None, settings: Settings) -> BadInput | None:
    """A time that lay in the future when it arrived is wrong, although it is past by now."""
    if refused_at is None:
        return None
    (then,) = admit([item], settings, refused_at)
    return then if isinstance(then, BadInput) else None
