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
from streams.store.records import Arrival

_FEWEST_FOR_CORES = 20_000  # records; fewer are judged before other processes could start

_LOG = logging.getLogger(__name__)

_Letters = Mapping[tuple[str, str], DeadLetter]  # by origin and fingerprint


class _Record(NamedTuple):
    """What another process needs of one."""

    origin: str
    key: bytes | None
    value: bytes | None
    arrival: Arrival
    refused_at: datetime | None  # by a worker


class JudgedBatch(NamedTuple):
    prepared: Prepared
    arrivals: list[Arrival]
    left: Spans  # what is still to be read after these

    def save(self, monitor: Monitor, hold: str, complain: Callable[[BadInput], None]) -> int:
        """Gives the number of good messages."""
        refused = monitor.save(self.prepared, arrivals=self.arrivals, replay=hold).refused if self.prepared else []
        for bad in refused:
            complain(bad)
        return len(self.prepared) - len(refused)


def judged_batches(settings: Settings, scope: Scope, extent: Extent, processes: int) -> Iterator[JudgedBatch]:
    """Each partition in order."""
    letters = _letters(settings)
    lefts: deque[Spans] = deque()

    def tasks() -> Iterator[list[_Record]]:
        for records, left in read_spans(settings.kafka, extent.spans):
            lefts.append(left)
            yield list(_unrepaired(records, extent.ids, letters))

    with Cores(processes) as cores:
        if size_of(extent.spans) >= _FEWEST_FOR_CORES:
            cores.start(__name__)
        for prepared, arrivals in cores.map(partial(_judge, settings, scope), tasks()):
            yield JudgedBatch(prepared, arrivals, lefts.popleft())


def _letters(settings: Settings) -> _Letters:
    try:
        return {(letter.origin, letter.fingerprint): letter for letter in dead_letters(settings.kafka)}
    except DisturbedError:
        raise
    except UnavailableError as error:
        _LOG.warning("aureole: without the dead letters, what was refused or repaired is judged anew: %s", error)
        return {}


def _unrepaired(records: list[Any], ids: TopicIds, letters: _Letters) -> Iterator[_Record]:
    """The repair of a message lies later on the topic, and stands in for it."""
    for record in records:
        origin = origin_of(record)
        letter = letters.get((origin, fingerprint_of(record.value))) if letters else None
        if letter is None or not letter.resent:
            refused_at = letter.refused_at if letter else None
            yield _Record(origin, record.key, record.value, replayed_arrival(record, ids), refused_at)


def _judge(settings: Settings, scope: Scope, records: list[_Record]) -> tuple[Prepared, list[Arrival]]:
    batch: Batch = []
    arrivals = []
    for record in records:
        item = decode_value(record.value, record.origin)
        if scope.takes(item, record.key):
            batch.append(_still_refused(item, record.refused_at, settings) or item)
            arrivals.append(record.arrival)
    return prepare(settings, batch), arrivals


def _still_refused(item: Received | BadInput, refused_at: datetime | None, settings: Settings) -> BadInput | None:
    """A time that lay in the future when it arrived is wrong, although it is past by now."""
    if refused_at is None:
        return None
    (then,) = admit([item], settings, refused_at)
    return then if isinstance(then, BadInput) else None
