"""The monitor: the pipeline on a store. `run`, `faults`, the workers and replay all drive this."""

import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import Struct
from sqlalchemy import Connection, select, true, update

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.intake.judging import crash, judge_each, retrieve_each
from streams.monitor.diagnosis import Diagnosis, mark_outdated
from streams.monitor.silence import catching_up, settle_silence
from streams.settings import Settings
from streams.store import counters, writes
from streams.store.database import Store, claim
from streams.store.records import Notice, identity, read_message, read_result, to_us
from streams.store.tables import measurements, pending

SLICE_S = 0.05  # the longest that settling keeps a verdict waiting for SQLite's one writer
_MARKS_AT_ONCE = 500
_RETRIEVALS_AT_ONCE = 24


class Ingested(Struct):
    notices: list[Notice]  # one for each measurement of the batch
    refused: list[BadInput]


class Monitor:
    """Holds no state of its own. Any method may be called from any thread, and raises `UnavailableError`
    with nothing half done when the database fails."""

    def __init__(self, store: Store, settings: Settings, *, publishes: bool = False) -> None:
        """With `publishes`, revised results and fault episodes are queued for `writes.unpublished`."""
        self.store, self.settings, self._publishes = store, settings, publishes

    def adopt_settings(self) -> None:
        """Call once at start-up: it has history diagnosed again where the limits have changed."""
        with self.store.writing() as connection:
            mark_outdated(connection, self.settings.rules)

    def ingest(self, batch: Batch, sent_at_s: Sequence[float] = (), *, replayed: bool = False) -> Ingested:
        """Judge a batch and store it durably. `sent_at_s` gives each item's Unix time of sending.

        What is `replayed` has no latency, is published by the workers, and is not diagnosed before
        `release`: half a history could carry an old fault into the present.
        """
        now = datetime.now(UTC)
        now_us = to_us(now)
        sent_us = [min(round(sent * 1e6), now_us) for sent in sent_at_s] or [now_us] * len(batch)
        rows, refused = self._rows(zip(batch, sent_us, strict=True), now)
        with self.store.writing() as connection:
            changed, unchanged = writes.save_measurements(connection, rows, held=replayed)
            dead_letters = writes.save_refusals(connection, refused, now)
            if replayed:
                self._post(connection, changed)
            stored_at_s = time.time()
            latencies_s = [] if replayed else [max(stored_at_s - sent, 0.0) for sent in sent_at_s]
            counters.count(connection, latencies_s, messages=len(batch), stored=len(changed), dead_letters=dead_letters)
        return Ingested(changed + unchanged, refused)

    def release(self) -> None:
        """Let the days that replays have changed be diagnosed."""
        with self.store.writing() as connection:
            connection.execute(update(pending).where(pending.c.held).values(held=False))

    def settle(self, budget_s: float = SLICE_S) -> bool:
        """Review and diagnose pending days for about `budget_s`. False when there was nothing to do."""
        oldest = select(pending.c.instrument).where(~pending.c.held).order_by(pending.c.id).limit(_MARKS_AT_ONCE)
        with self.store.reading() as connection:
            names = connection.scalars(oldest.where(pending.c.instrument != writes.NETWORK)).all()
            network_first = connection.scalar(oldest.limit(1)) == writes.NETWORK
        if not names and not network_first:
            return False
        worked = False
        with self.store.writing() as connection:
            deadline = time.monotonic() + budget_s
            if network_first and not catching_up(connection) and claim(connection, writes.NETWORK):
                self._post(connection, settle_silence(connection, self.settings.rules))
                worked = True
            crashes = []
            for name in dict.fromkeys(names):
                if claim(connection, name):
                    diagnosis = Diagnosis(connection, name, self.settings.rules.of(name))
                    diagnosis.run(lambda: time.monotonic() < deadline)
                    self._post(connection, diagnosis.notices)
                    crashes += diagnosis.crashes
                    worked = True
                    if time.monotonic() >= deadline:
                        break
            counters.count(connection, dead_letters=writes.save_refusals(connection, crashes, datetime.now(UTC)))
        return worked

    def retrieve(self) -> bool:
        """Retrieve from a few of the newest scans that await it. False when there was none."""
        c = measurements.c
        due = select(c.revision, c.message, c.result).where(c.awaits_retrieval == true()).order_by(c.time_us.desc())
        with self.store.reading() as connection:
            rows = connection.execute(due.limit(8 * _RETRIEVALS_AT_ONCE)).all()
        if not rows:
            return False
        scans, revisions = defaultdict(list), {}
        # A random share, so that several workers seldom pick the same scan.
        for row in random.sample(rows, min(len(rows), _RETRIEVALS_AT_ONCE)):
            message, result = read_message(row.message), read_result(row.result)
            assert isinstance(message, Almucantar)
            assert isinstance(result, AlmucantarResult)
            scans[self.settings.rules.of(result.instrument)].append((message, result))
            revisions[identity(result)] = row.revision
        done = {identity(one): one for rules, some in scans.items() for one in retrieve_each(some, rules)}
        with self.store.writing() as connection:
            revised = [
                writes.revise_result(connection, done[key], revisions[key], awaits_retrieval=False)
                for key in sorted(done)
            ]
            self._post(connection, [notice for notice in revised if notice])
            writes.mark_pending(connection, {(m.instrument, m.solar_day) for some in scans.values() for m, _ in some})
        return True

    def finish(self) -> None:
        """Do all that is pending, retrievals too, but for what another worker has claimed."""
        while self.settle(budget_s=1.0) or self.retrieve():
            pass

    def digest(self, batches: Iterable[Batch], complain: Callable[[BadInput], object]) -> None:
        """Ingest a finite input and `finish`."""
        for batch in batches:
            for bad in self.ingest(batch).refused:
                complain(bad)
        self.finish()

    def _post(self, connection: Connection, notices: Sequence[Notice]) -> None:
        if self._publishes:
            writes.post(connection, notices)

    def _rows(
        self, items: Iterable[tuple[Received | BadInput, int]], now: datetime
    ) -> tuple[list[writes.Row], list[BadInput]]:
        latest = now + timedelta(hours=self.settings.store.future_tolerance_h)
        timely, refused = [], []
        for item, sent_us in items:
            if isinstance(item, BadInput):
                refused.append(item)
            elif item.message.time > latest:
                problem = f"{item.message.time:%Y-%m-%d %H:%M} lies in the future: check the instrument's clock"
                refused.append(BadInput(item.origin, problem, "time"))
            else:
                timely.append((item, sent_us))
        rows = []
        outcomes = judge_each([item for item, _ in timely], self.settings.rules)
        for (item, sent_us), outcome in zip(timely, outcomes, strict=True):
            if isinstance(outcome, BadInput):
                refused.append(outcome)
                continue
            try:
                rows.append(writes.measurement_row(item.message, outcome, sent_us))
            except Exception as error:
                refused.append(crash(item.origin, error))
        return rows, refused


@contextmanager
def scratch_monitor(settings: Settings) -> Iterator[Monitor]:
    """A monitor on a database that is gone when the block ends."""
    with (
        TemporaryDirectory(prefix="aureole-") as folder,
        Store(str(Path(folder, "scratch.db")), durable=False) as store,
    ):
        yield Monitor(store, settings)
