"""Reads the input topics into the database again. It writes to the database alone, never to Kafka."""

import math
import time
from collections.abc import Callable
from hashlib import sha256

import msgspec

from streams.errors import BadInput
from streams.kafka.catching_up import known_gaps, pass_gaps
from streams.kafka.layout import size_of, source_of
from streams.kafka.reading import Extent
from streams.monitor.monitor import Monitor
from streams.replay.batches import store_records
from streams.replay.scope import Scope
from streams.replay.withdrawals import withdraw_forgotten_episodes
from streams.store import pending, replays
from streams.store.counters import pipeline_counts

Progress = Callable[[float], None]

_CHECKPOINT_EVERY_S = 1.0
_WAIT_FOR_WORKERS_S = 0.25
_STALLED_S = 30.0


class Checkpoint(msgspec.Struct):
    offsets: dict[str, int] = {}  # the next to read, by source
    replayed: int = 0


class Replay:
    """Goes on where the same scope last stopped in this database."""

    def __init__(self, monitor: Monitor, scope: Scope, extent: Extent, *, restart: bool = False) -> None:
        self._monitor, self._scope, self._extent = monitor, scope, extent
        self._key = _digest(monitor.settings.kafka.prefix, scope)
        state = None if restart else replays.checkpoint(monitor.store, self._key)
        self._checkpoint = msgspec.json.decode(state, type=Checkpoint) if state else Checkpoint()
        self.resumes = state is not None

    @property
    def replayed(self) -> int:
        """Messages, with those before an interruption."""
        return self._checkpoint.replayed

    def read(self, complain: Callable[[BadInput], None], advance: Progress) -> None:
        """Store the messages. A replay of everything also complains of the records that expired unread."""
        store = self._monitor.store
        if self._scope == Scope():
            pass_gaps(self._monitor)
            for gap in known_gaps(store):
                complain(gap)
        (ids, spans), offsets = self._extent, self._checkpoint.offsets
        unread = {
            one: range(max(offsets.get(source_of(ids, *one), 0), span.start), span.stop) for one, span in spans.items()
        }
        due = 0.0
        for stored in store_records(self._monitor, self._scope, Extent(ids, unread), self._key):
            for bad in stored.refused:
                complain(bad)
            if self._scope.takes_every_message:
                # A worker must still come by a new refusal, since only workers write dead letters to the topic.
                done = {source: span for source, span in stored.read.items() if source not in stored.with_new_refusals}
                replays.note_read(store, done)
            self._checkpoint.replayed += stored.messages
            offsets |= {source: span.stop for source, span in stored.read.items()}
            if time.monotonic() >= due or not stored.left:
                self._save()
                due = time.monotonic() + _CHECKPOINT_EVERY_S
            advance(1 - stored.left / size_of(spans))

    def diagnose(self, advance: Progress) -> None:
        """Evaluate what has changed, and forget the checkpoint."""
        self._monitor.release(self._key)
        is_diagnosed = _diagnose_waiting_days(self._monitor, advance)
        if is_diagnosed and self._has_read_the_whole_history() and not pending.held_days(self._monitor.store):
            withdraw_forgotten_episodes(self._monitor.store, self._monitor.settings.kafka)
        replays.forget_checkpoint(self._monitor.store, self._key)

    def _has_read_the_whole_history(self) -> bool:
        """Otherwise the evidence of a true episode may be among the records that are gone."""
        return self._scope == Scope() and all(span.start == 0 for span in self._extent.spans.values())

    def _save(self) -> None:
        replays.save_checkpoint(self._monitor.store, self._key, msgspec.json.encode(self._checkpoint).decode())


def abandon_replays(monitor: Monitor, advance: Progress) -> int:
    """Forget every unfinished replay, and diagnose the days that they held. Gives the number of those days."""
    days = sum(pending.held_days(monitor.store).values())
    monitor.release(None)
    replays.forget_checkpoint(monitor.store, None)
    _diagnose_waiting_days(monitor, advance)
    return days


def _diagnose_waiting_days(monitor: Monitor, advance: Progress) -> bool:
    """Whether all are done, here or by live workers. Those that nobody gets on with are left to the workers."""
    store = monitor.store
    last_mark, messages = replays.last_mark(store), pipeline_counts(store).messages

    def only_live_days_are_left() -> bool:
        """Live messages can keep days pending for ever."""
        return not replays.marks_up_to(store, last_mark) and pipeline_counts(store).messages > messages

    fewest, advanced_at = math.inf, time.monotonic()
    while time.monotonic() - advanced_at < _STALLED_S:
        monitor.finish(advance, enough=only_live_days_are_left)
        left = replays.marks_up_to(store, last_mark)
        if not left:
            return True
        if left < fewest:
            fewest, advanced_at = left, time.monotonic()
        time.sleep(_WAIT_FOR_WORKERS_S)  # they have claimed the rest
    return False


def _digest(*parts: object) -> str:
    return sha256(msgspec.json.encode(parts, order="deterministic")).hexdigest()
