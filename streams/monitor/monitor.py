"""The monitor: the pipeline on a store. `run`, `faults`, the workers and replay all drive this."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from streams.codec import Batch
from streams.errors import BadInput
from streams.intake.judging import crash
from streams.monitor.adoption import Adoption
from streams.monitor.changes import Changes, store_changes
from streams.monitor.diagnosis import Diagnosis
from streams.monitor.judging import Prepared, prepare
from streams.monitor.large_days import LargeDays
from streams.monitor.retention import Retention
from streams.monitor.retrieval import retrieve_some, store_retrieved
from streams.monitor.silence import find_silences
from streams.settings import Settings
from streams.store import counters, dead_letters, facts, mail, outbox, pending
from streams.store.database import Store, claim
from streams.store.records import Arrival, Notice, digest, from_us, to_us
from streams.store.saving import Judged, save_measurements
from streams.store.silence import replace_silences

SLICE_S = 0.05  # of diagnosis between two batches
ARCHIVE_SLICE_S = 1.0

_RECENT_DAYS = 3  # the network's last few, which go before any backlog
_SET_ASIDE_S = 600.0  # how long an instrument waits after its diagnosis has crashed

_LOG = logging.getLogger(__name__)


class Ingested(Struct):
    notices: list[Notice]  # one for each measurement of the batch, unless its day is pruned
    refused: list[BadInput]


class Monitor:
    """Holds nothing that is not also in the database. Any method may be called from any thread, and raises
    `UnavailableError` with nothing half done when the database fails."""

    def __init__(self, store: Store, settings: Settings, *, publishes: bool = False) -> None:
        """With `publishes`, revised results and fault episodes are queued in the outbox."""
        self.store, self.settings, self.publishes = store, settings, publishes
        self.retention = Retention(store, settings.store.retention_days)
        self._adoption = Adoption(settings.rules)
        self._large_days = LargeDays()
        self._set_aside_until_s: dict[str, float] = {}

    def adopt_settings(self) -> None:
        """Call once at start-up: it has history diagnosed again where the settings have changed."""
        self._adoption.adopt(self.store)
        if self.publishes:
            with self.store.writing() as connection:
                facts.write(connection, facts.PUBLISHES, "yes")

    def ingest(
        self, batch: Batch, sent_at_s: Sequence[float] = (), *, arrivals: Sequence[Arrival] = (), replay: str = ""
    ) -> Ingested:
        """Judge a batch and `save` it."""
        return self.save(prepare(self.settings, batch), sent_at_s, arrivals=arrivals, replay=replay)

    def save(
        self, prepared: Prepared, sent_at_s: Sequence[float] = (), *, arrivals: Sequence[Arrival] = (), replay: str = ""
    ) -> Ingested:
        """Store what `prepare` gave, durably. `sent_at_s` gives each item's Unix time of sending, for the latency.

        What a `replay` brings is published by the workers, and is not diagnosed before the `release` of
        that key: half a history could carry an old fault into the present.
        """
        now = datetime.now(UTC)
        items = list(zip(prepared, arrivals or [Arrival(at_us=to_us(now))] * len(prepared), strict=True))
        judged = [(item, arrival) for item, arrival in items if isinstance(item, Judged)]
        refused = [item for item in prepared if isinstance(item, BadInput)]
        editions = {item.origin: arrival.source for item, arrival in items if isinstance(item, BadInput)}
        with self.store.writing() as connection:
            saved = save_measurements(connection, judged, replay)
            if replay:
                last_us = dict(sorted([(one.instrument, one.time_us) for one, _ in judged]))
                mail.note_replayed(connection, {name: from_us(time_us) for name, time_us in last_us.items()})
                self._post(connection, saved.changed)
            new_letters = dead_letters.save(connection, refused, now, editions)
            stored_at_s = time.time()
            counters.count(
                connection,
                [] if replay else [max(stored_at_s - sent, 0.0) for sent in sent_at_s],
                messages=len(prepared),
                stored=len(saved.changed),
                dead_letters=new_letters,
                conflicts=saved.conflicts,
                already_pruned=saved.already_pruned,
            )
        return Ingested(saved.changed + saved.unchanged, refused)

    def release(self, replay: str | None = None) -> None:
        """Let the days that this replay has changed be diagnosed; with None, those of all replays."""
        pending.release(self.store, replay)

    def work(self, budget_s: float = SLICE_S, share: tuple[int, int] = (0, 1)) -> bool:
        """Review and diagnose pending days for about `budget_s`, the recent ones first. False if there was no work.

        Of several processes, number `share[0]` of `share[1]` gets instruments of its own, and the first the network.
        """
        deadline_s, is_first = time.monotonic() + budget_s, share[0] == 0

        def own(instruments: list[str]) -> list[str]:
            return [name for name in instruments if digest(name) % share[1] == share[0]]

        with self.store.reading() as connection:
            turns = pending.turns(connection, _RECENT_DAYS)
        worked = [is_first and self.retention.step()]
        if turns:
            worked.append(is_first and turns.network_is_first and self.update_silence())
            rested = [name for name in own(turns.recent) if not self._large_days.is_resting(name)]
            worked.append(self.diagnose(rested, budget_s, turns.recent_since))
            worked.append(self.diagnose(own(turns.earlier), deadline_s - time.monotonic()))
        return any(worked)

    def diagnose(self, instruments: Sequence[str], budget_s: float, since: date = date.min) -> bool:
        """Take these instruments' pending days in turn, until the time is up: at least one day.

        With `since`, a long backlog before it is left, and an instrument that is begun is brought up to date.
        False if there was none, but for what another worker has claimed.
        """
        if not instruments:
            return False
        deadline_s = time.monotonic() + budget_s

        def has_time() -> bool:
            return since > date.min or time.monotonic() < deadline_s

        found = []
        with self.store.reading() as connection:  # holds the claims until the changes are stored
            adopted = self._adoption.current(connection)
            for name in instruments:
                if self._set_aside_until_s.get(name, 0.0) > time.monotonic() or not claim(connection, name):
                    continue
                try:
                    diagnosis = Diagnosis(connection, name, self._large_days, since)
                    changes = diagnosis.run(adopted.book.of(name), has_time)
                except SQLAlchemyError:
                    raise
                except Exception as error:
                    self._set_aside(name, error)
                    continue
                if changes:
                    found.append(changes)
                    if time.monotonic() >= deadline_s:
                        break
            if found:
                self._store_changes(found, adopted.digest)
        return bool(found)

    def update_silence(self) -> bool:
        """Look for silence where days have changed, unless a backlog would pass for it. False if it did not look."""
        with self.store.reading() as connection:  # holds the claim until the episodes are stored
            marks = pending.network_marks(connection) if claim(connection, pending.NETWORK) else []
            if not marks or pending.catching_up(connection):
                return False
            since = marks[0].day
            found = find_silences(connection, self._adoption.current(connection).book, since)
            with self.store.writing() as writing:
                if pending.are_pending(writing, marks):  # or another process has looked meanwhile, as SQLite allows
                    pending.remove_marks(writing, [mark.id for mark in marks])
                    self._post(writing, replace_silences(writing, since, found))
        return True

    def retrieve(self, share: tuple[int, int] = (0, 1)) -> bool:
        """Retrieve from a few of the newest scans that await it. False when there was none.

        Of several processes, number `share[0]` of `share[1]` gets scans of its own.
        """
        retrieved = retrieve_some(self.store, self.settings.rules, share)
        if retrieved:
            with self.store.writing() as connection:
                self._post(connection, store_retrieved(connection, retrieved))
        return bool(retrieved)

    def finish(self) -> None:
        """Do all that is pending in this process, retrievals too, but for what another worker has claimed."""
        while True:
            while self.diagnose(list(pending.days_by_instrument(self.store)), ARCHIVE_SLICE_S):
                pass
            if not self.retrieve():
                break
            while self.retrieve():
                pass
        self.update_silence()
        self.retention.apply()

    def digest(self, batches: Iterable[Batch], complain: Callable[[BadInput], object]) -> None:
        """Ingest a finite input and `finish`."""
        for batch in batches:
            for bad in self.ingest(batch).refused:
                complain(bad)
        self.finish()

    def _store_changes(self, found: Sequence[Changes], rules_digest: str | None) -> None:
        with self.store.writing() as connection:
            if facts.read(connection, facts.RULES_DIGEST) != rules_digest:  # a process has started meanwhile
                return
            notices, complaints = store_changes(connection, found)
            self._post(connection, notices)
            _report(connection, complaints)

    def _set_aside(self, instrument: str, error: Exception) -> None:
        """Its days stay pending, and the other instruments go on."""
        _LOG.exception("The diagnosis of %s has crashed.", instrument)
        self._set_aside_until_s[instrument] = time.monotonic() + _SET_ASIDE_S
        with self.store.writing() as connection:
            _report(connection, [crash(f"diagnosis of {instrument}", error)])

    def _post(self, connection: Connection, notices: Sequence[Notice]) -> None:
        if self.publishes:
            outbox.post(connection, notices)


def _report(connection: Connection, complaints: Sequence[BadInput]) -> None:
    if new_letters := dead_letters.save(connection, complaints, datetime.now(UTC)):
        counters.count(connection, dead_letters=new_letters)
        for bad in complaints:
            _LOG.warning("%s", bad)


@contextmanager
def scratch_monitor(settings: Settings) -> Iterator[Monitor]:
    """A monitor on a database that is gone when the block ends. Nothing in it expires."""
    lasting = replace(settings, store=replace(settings.store, retention_days=None))
    with (
        TemporaryDirectory(prefix="aureole-") as folder,
        Store(str(Path(folder, "scratch.db")), durable=False) as store,
    ):
        yield Monitor(store, lasting)
