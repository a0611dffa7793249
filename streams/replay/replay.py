"""Runs the input topics through today's rules again. It writes to the database alone, never to Kafka."""

import time
from collections.abc import Callable
from hashlib import sha256

import msgspec
from sqlalchemy import delete, func, select

from processors.rules import RULES_VERSION
from streams.errors import BadInput
from streams.kafka.reading import Spans, read_spans, size_of
from streams.monitor.monitor import Monitor
from streams.replay.scope import Scope
from streams.store.counters import pipeline_counts
from streams.store.database import upsert
from streams.store.tables import pending, replays

Progress = Callable[[float], None]

_CHECKPOINT_EVERY_S = 1.0
# SQLite has one writer, and a waiting worker looks for its turn only now and then.
_SETTLE_S, _MAKE_WAY_S = 0.05, 0.03


class Checkpoint(msgspec.Struct):
    offsets: dict[str, int] = {}  # the next to read, by `topic[partition]`
    replayed: int = 0


class Replay:
    """Goes on where the same scope, under the same rules, last stopped in this database."""

    def __init__(self, monitor: Monitor, scope: Scope, spans: Spans, *, restart: bool = False) -> None:
        self._monitor, self._scope, self._spans = monitor, scope, spans
        settings = monitor.settings
        identity = (settings.kafka.prefix, scope, RULES_VERSION, settings.rules)
        self._key = sha256(msgspec.json.encode(identity, order="deterministic")).hexdigest()
        with monitor.store.reading() as connection:
            state = None if restart else connection.scalar(select(replays.c.state).where(replays.c.key == self._key))
        self._checkpoint = msgspec.json.decode(state, type=Checkpoint) if state else Checkpoint()
        self.resumes = state is not None

    @property
    def replayed(self) -> int:
        """Messages, with those before an interruption."""
        return self._checkpoint.replayed

    def read(self, complain: Callable[[BadInput], None], advance: Progress) -> None:
        """Judge and store. Nothing is diagnosed yet, lest half a history raise a fault that is long past."""
        offsets = self._checkpoint.offsets
        unread = {one: range(offsets.get(_name(one), span.start), span.stop) for one, span in self._spans.items()}
        due = 0.0
        for records, left in read_spans(self._monitor.settings.kafka, unread):
            batch, sent_at_s = self._scope.select(records)
            refused = self._monitor.ingest(batch, sent_at_s, replayed=True).refused if batch else []
            for bad in refused:
                complain(bad)
            self._checkpoint.replayed += len(batch) - len(refused)
            offsets |= {
                _name(one): left[one].start if one in left else span.stop for one, span in unread.items() if span
            }
            if time.monotonic() >= due or not left:
                self._save()
                due = time.monotonic() + _CHECKPOINT_EVERY_S
            advance(1 - size_of(left) / size_of(self._spans))

    def settle(self, advance: Progress) -> None:
        """Review and diagnose what has changed, and forget the checkpoint."""
        monitor = self._monitor
        monitor.release()
        monitor.adopt_settings()
        with monitor.store.reading() as connection:
            last_mark = connection.scalar(select(func.max(pending.c.id))) or 0
        messages, marks, due = pipeline_counts(monitor.store).messages, self._marks_up_to(last_mark), 0.0
        while monitor.settle(_SETTLE_S) or monitor.retrieve():
            time.sleep(_MAKE_WAY_S)
            if time.monotonic() < due:
                continue
            left, due = self._marks_up_to(last_mark), time.monotonic() + _CHECKPOINT_EVERY_S
            advance(1 - left / max(marks, 1))
            # Live messages can keep days pending for ever, and their workers see to the rest.
            if not left and pipeline_counts(monitor.store).messages > messages:
                break
        with monitor.store.writing() as connection:
            connection.execute(delete(replays).where(replays.c.key == self._key))

    def _marks_up_to(self, last_mark: int) -> int:
        with self._monitor.store.reading() as connection:
            return connection.scalar(select(func.count()).where(pending.c.id <= last_mark)) or 0

    def _save(self) -> None:
        with self._monitor.store.writing() as connection:
            upsert(connection, replays, [{"key": self._key, "state": msgspec.json.encode(self._checkpoint).decode()}])


def _name(partition: tuple[str, int]) -> str:
    return "{}[{}]".format(*partition)
