"""What other settings, or more messages, would change. They are tried on a scratch copy of the database."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import delete, insert, select

from processors.health.model import Episode
from processors.results import Reason, Result, Verdict
from streams.monitor.monitor import Monitor, scratch_store, without_retention
from streams.settings import Settings
from streams.store import facts, logbook_tables, queries, results, tables
from streams.store.database import Store
from streams.store.records import key_of_measured
from streams.store.selection import Selection

_ROWS_AT_ONCE = 200
# The copy starts with no results, so those that it has afterwards are of the days that were evaluated again.
_NOT_COPIED = (tables.results, tables.outbox, tables.dead_letters, tables.files_read, logbook_tables.mail_queue)


class Change(Struct):
    """A result that would differ, in its verdict or only in its values."""

    instrument: str
    kind: str
    time: datetime
    wavelength_nm: float | None
    stored_verdict: Verdict | None  # None where nothing is stored
    verdict: Verdict | None  # None where it would go, as when it passes to another instrument
    reasons_added: list[Reason]
    reasons_removed: list[Reason]


class Trial(Struct):
    """`monitor` works on the copy, and has made the days pending that its settings touch."""

    store: Store
    monitor: Monitor

    def changed_results(self) -> Iterator[Change]:
        """By instrument and day, once the monitor has finished."""
        copy = self.monitor.store
        emptied = _days(self.store) - _days(copy)
        with copy.reading() as connection:
            evaluated = results.all_days(connection)
        for instrument, day in sorted(evaluated | emptied):
            chosen = Selection(instruments=[instrument], first_day=day, last_day=day)
            old = {key_of_measured(result): result for result in queries.results(self.store, chosen)}
            for new in queries.results(copy, chosen):
                if _values(before := old.pop(key_of_measured(new), None)) != _values(new):
                    yield _change(new, before, new)
            yield from (_change(gone, gone, None) for gone in old.values())

    def changed_faults(self) -> tuple[list[Episode], list[Episode]]:
        """The episodes that would appear, and those that would go. One that would end otherwise is in both."""
        old, new = ({_span(one): one for one in queries.episodes(store)} for store in (self.store, self.monitor.store))
        return [new[key] for key in new if key not in old], [old[key] for key in old if key not in new]


@contextmanager
def trial(store: Store, settings: Settings, processes: int) -> Iterator[Trial]:
    """The database itself is only read."""
    with scratch_store() as copy:
        copied = [table for table in tables.metadata.sorted_tables if table not in _NOT_COPIED]
        with store.reading() as reading, copy.writing() as writing:
            for table in copied:
                rows = reading.execute(select(table), execution_options={"yield_per": _ROWS_AT_ONCE})
                for some in rows.mappings().partitions():
                    writing.execute(insert(table), list(map(dict, some)))
            writing.execute(delete(tables.facts).where(tables.facts.c.name == facts.PUBLISHES))
        with Monitor(copy, without_retention(settings), processes=processes) as monitor:
            yield Trial(store, monitor)


def _days(store: Store) -> set[tuple[str, date]]:
    return {(day.instrument, day.day) for day in queries.days(store)}


def _values(result: Result | None) -> Result | None:
    """Without what only says which rules made it."""
    return result and replace(result, rules_version="", settings={})


def _span(episode: Episode) -> tuple[object, ...]:
    return episode.instrument, episode.fault, episode.part, episode.raised_at, episode.cleared_at


def _change(either: Result, old: Result | None, new: Result | None) -> Change:
    before, after = old.reasons if old else [], new.reasons if new else []
    return Change(
        instrument=either.instrument,
        kind=either.kind,
        time=either.time,
        wavelength_nm=either.wavelength_nm,
        stored_verdict=old.verdict if old else None,
        verdict=new.verdict if new else None,
        reasons_added=[reason for reason in after if reason not in before],
        reasons_removed=[reason for reason in before if reason not in after],
    )
