"""The monitor: stores messages, and works off the days that are pending. `run`, the workers and replay all drive it."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from processors.rules import RuleBook
from streams.admission import admit
from streams.codec import Batch, Received
from streams.days import Complain, crash
from streams.errors import BadInput
from streams.monitor.backlog import Backlog
from streams.monitor.changes import Changes, store_changes
from streams.monitor.loop import Turn
from streams.monitor.retention import Retention
from streams.monitor.saving import Saving
from streams.monitor.silence import update_silence
from streams.monitor.stored_rules import Following, make_current
from streams.settings import Settings
from streams.store import counters, dead_letters, facts, mail, pending
from streams.store.database import Store, claim
from streams.store.records import Arrival, Notice, to_us

LIVE_WORK_S = 0.05  # between two batches
BACKLOG_WORK_S = 2.0

_RECENT_DAYS = 3  # the network's last few, which go before any backlog
_POOL_REPAID_S = 10.0  # a finite backlog with so much processor time still to go repays the pool's start
_LIVE_POOL_AFTER_S = 0.4  # a live monitor keeps its pool, so that takes any backlog that has cost about its start
_SET_ASIDE_S = 600.0  # how long an instrument waits after its evaluation has crashed
# A live day is evaluated whole each time. After one that took long, the messages of a while share the next.
_LONG_TURN_S, _REST_PER_TURN = 0.5, 10

_LOG = logging.getLogger(__name__)


class Ingested(Struct):
    notices: list[Notice]  # the first verdicts, where the monitor publishes
    refused: list[BadInput]


class Monitor:
    """Holds nothing that is not also in the database. A method raises `UnavailableError`, with nothing half done, when
    the database fails."""

    def __init__(
        self, store: Store, settings: Settings, *, publishes: bool = False, processes: int = 0, follows: bool = False
    ) -> None:
        """Its rules become the database's, unless it only `follows` those.

        Once a monitor `publishes`, revised results and fault episodes are queued in the outbox. With `processes`, slow
        work goes to a pool of so many until the monitor's `with` block ends.
        """
        self.store, self.settings, self.publishes = store, settings, publishes
        self.retention = Retention(store, settings.store.retention_days)
        self._rules = Following(settings.rules)
        self._backlog = Backlog(store, processes, _evaluate_in_pool)
        self._rests_until_s: dict[str, float] = {}
        self._set_aside_until_s: dict[str, float] = {}
        if publishes:
            with store.writing() as connection:
                facts.write(connection, facts.PUBLISHES, "yes")
        if not follows:
            make_current(store, settings.rules)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._backlog.close()

    def ingest(
        self, batch: Batch, sent_at_s: Sequence[float] = (), *, arrivals: Sequence[Arrival] = (), replay: str = ""
    ) -> Ingested:
        """Store a batch, durably. `sent_at_s` gives each item's Unix time of sending, for the latency.

        What a `replay` brings gets no first verdict, and is not evaluated before the `release` of that key: half a
        history could carry an old fault into the present.
        """
        now = datetime.now(UTC)
        items = list(
            zip(admit(batch, self.settings, now), arrivals or [Arrival(at_us=to_us(now))] * len(batch), strict=True)
        )
        received = [(item, arrival) for item, arrival in items if isinstance(item, Received)]
        editions = {item.origin: arrival.source for item, arrival in items if isinstance(item, BadInput)}
        refused = [item for item, _ in items if isinstance(item, BadInput)]
        while True:  # again if another process brings other rules just now
            with self.store.reading() as connection:
                book, rules_digest = self._rules.current(connection)
                saving = Saving(connection, received, book)
                notices = saving.first_verdicts(connection, rules_digest) if self.publishes and not replay else []
            rows = saving.rows()
            with self.store.writing() as connection:
                if facts.read(connection, facts.RULES_DIGEST, keep=True) != rules_digest:
                    continue
                saving.write(connection, rows, replay)
                if replay:
                    mail.note_replayed(connection, saving.latest)
                new_letters = dead_letters.save(connection, refused, now, editions)
                latencies_s = [] if replay else [max(time.time() - sent, 0.0) for sent in sent_at_s]
                amounts = {"messages": len(batch), "dead_letters": new_letters, "already_pruned": saving.already_pruned}
                counters.count(connection, latencies_s, **amounts)
            return Ingested(notices, refused)

    def release(self, replay: str | None = None) -> None:
        """Let the days that this replay has changed be evaluated; with None, those of all replays."""
        pending.release(self.store, replay)

    def work(self, budget_s: float = LIVE_WORK_S) -> bool:
        """For a live monitor: about `budget_s` of pending work, the recent days first. False if it did none itself."""
        deadline_s = time.monotonic() + budget_s
        self._backlog.collect()
        with self.store.reading() as connection:
            turns, (book, _) = pending.turns(connection, _RECENT_DAYS), self._rules.current(connection)
        worked = [self.retention.step()]
        if turns:
            worked.append(turns.network_is_first and update_silence(self.store, book))
            recent = [name for name in turns.recent if self._rests_until_s.get(name, 0.0) <= time.monotonic()]
            after_s = 0.0 if _retrieves(book) else _LIVE_POOL_AFTER_S  # a retrieval must delay no verdict
            worked.append(self._hand_out(recent, budget_s, after_s, turns.recent_since))
            worked.append(self._hand_out(turns.earlier, deadline_s - time.monotonic(), after_s))
        else:
            self._backlog.has_ended()
        return any(worked)

    def has_idle_process(self) -> bool:
        """Whether one of the pool has become free since the last `work`. Any thread may ask."""
        return self._backlog.has_outcome()

    def finish(self, advance: Callable[[float], None] = lambda _: None, enough: Callable[[], bool] = bool) -> None:
        """Do all that is pending, but for what another worker has claimed.

        `advance` gets the share done, and `enough` is asked every few seconds.
        """
        most, after_s = 0, math.inf
        while not enough():
            waiting = pending.days_by_instrument(self.store)
            most = max(most, left := sum(waiting.values()))
            advance(1 - left / most if most else 1.0)
            longest_first = sorted(waiting, key=lambda name: -waiting[name])
            if len(waiting) > 1:  # the days that are done tell what the rest will cost
                after_s = min(after_s, _POOL_REPAID_S * ((most - left) / left if left < most else 1))
            if not self._hand_out(longest_first, BACKLOG_WORK_S, after_s) and not self._backlog.await_one():
                with self.store.reading() as connection:
                    book, _ = self._rules.current(connection)
                update_silence(self.store, book)
                self.retention.apply()
                return

    def digest(self, batches: Iterable[Batch], complain: Complain) -> None:
        """Ingest a finite input and `finish`."""
        for batch in batches:
            for bad in self.ingest(batch).refused:
                complain(bad)
        self.finish()

    def evaluate(self, instruments: Sequence[str], budget_s: float, since: date = date.min) -> bool:
        """Give these instruments their turns in this process, until the time is up: at least one day.

        With `since`, a long backlog before it is left, and an instrument that is begun is brought up to date.
        False if there was no work, but for what another worker has claimed.
        """
        deadline_s = time.monotonic() + budget_s

        def has_time() -> bool:
            return since > date.min or time.monotonic() < deadline_s

        found: list[Changes] = []
        with self.store.reading() as connection:  # holds the claims until the changes are stored
            book, rules_digest = self._rules.current(connection)
            for name in instruments:
                began_s = time.monotonic()
                if self._set_aside_until_s.get(name, 0.0) > began_s or not claim(connection, name):
                    continue
                try:
                    changes = Turn(connection, name, book, rules_digest, since).take(has_time)
                except SQLAlchemyError:
                    raise
                except Exception as error:
                    self._set_aside(name, error)
                    continue
                found += [changes] if changes else []
                ended_s = time.monotonic()
                if since > date.min and ended_s - began_s > _LONG_TURN_S:
                    self._rests_until_s[name] = ended_s + _REST_PER_TURN * (ended_s - began_s)
                if found and ended_s >= deadline_s:
                    break
            if found:
                with self.store.writing() as writing:
                    if facts.read(writing, facts.RULES_DIGEST, keep=True) == rules_digest:
                        _report(writing, store_changes(writing, found))
        return bool(found)

    def _hand_out(self, instruments: Sequence[str], budget_s: float, after_s: float, since: date = date.min) -> bool:
        """To this process, or to the pool once the backlog has cost `after_s` here. True if this process worked."""
        free = self._backlog.free(instruments)
        if not free or self._backlog.takes(free, since, after_s):
            return False
        with self._backlog.timed():
            return self.evaluate(free, budget_s, since)

    def _set_aside(self, instrument: str, error: Exception) -> None:
        """Its days stay pending, and the other instruments go on."""
        self._set_aside_until_s[instrument] = time.monotonic() + _SET_ASIDE_S
        with self.store.writing() as connection:
            _report(connection, [crash(f"evaluation of {instrument}", error)])


def _retrieves(book: RuleBook) -> bool:
    return any(rules.retrieval.enabled for rules in book.all())


def _report(connection: Connection, complaints: Sequence[BadInput]) -> None:
    if new_letters := dead_letters.save(connection, complaints, datetime.now(UTC)):
        counters.count(connection, dead_letters=new_letters)
        for bad in complaints:
            _LOG.warning("%s", bad)


@cache
def _monitor_in_pool(database: str, durable: bool) -> Monitor:
    return Monitor(Store(database, create=False, durable=durable), Settings(), follows=True)


def _evaluate_in_pool(database: str, durable: bool, instruments: Sequence[str], since: date) -> bool:
    return _monitor_in_pool(database, durable).evaluate(instruments, BACKLOG_WORK_S, since)


@contextmanager
def scratch_store() -> Iterator[Store]:
    """A database that is gone when the block ends."""
    with (
        TemporaryDirectory(prefix="aureole-") as folder,
        Store(str(Path(folder, "scratch.db")), durable=False) as store,
    ):
        yield store


def without_retention(settings: Settings) -> Settings:
    return replace(settings, store=replace(settings.store, retention_days=None))


@contextmanager
def scratch_monitor(settings: Settings) -> Iterator[Monitor]:
    """A monitor on a scratch database. Nothing in it expires."""
    with scratch_store() as store:
        yield Monitor(store, without_retention(settings))
