"""Adds entries to the logbook and reads them. Ranges include their start and exclude their end."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, bindparam, func, insert, select, tuple_

from streams.logbook.entries import VISITS, Entry, ListedEntry
from streams.store.database import Store, in_parts, upsert
from streams.store.logbook_tables import logbook, logbook_current
from streams.store.pending import NETWORK, mark_pending
from streams.store.records import Maintenance, as_json, to_us
from streams.store.tables import days

_read_entry = msgspec.json.Decoder(Entry).decode
_read_entries = msgspec.json.Decoder(list[Entry]).decode

_c = logbook.c
_retractions = logbook.alias("retractions")
_IS_RETRACTED = select(_retractions.c.id).where(_retractions.c.retracts == _c.id).exists()
_undone = logbook.alias("undone")
_LISTED = select(_c.entry, _IS_RETRACTED, select(_undone.c.entry).where(_undone.c.id == _c.retracts).scalar_subquery())
_OLDEST_FIRST = (_c.time_us, _c.number)
_UNRETRACTED = select(_c.entry).where(~_IS_RETRACTED).order_by(*_OLDEST_FIRST)
_VISITS = _UNRETRACTED.where(_c.action.in_(VISITS))
_IS_NAMED = _c.instrument.in_(bindparam("names", expanding=True))
_NAMED_VISITS = _VISITS.where(_IS_NAMED)
# With the instruments named, the index finds their few removals among all the notes.
_REMOVALS = _UNRETRACTED.where(_c.instrument.in_(select(logbook_current.c.instrument)), _c.action == "send_away")
_NAMED_REMOVALS = _REMOVALS.where(_IS_NAMED)


def append(store: Store, new: Sequence[Entry], now: datetime) -> int:
    """Add the entries whose ids the logbook lacks, all or none. Returns how many those were."""
    with store.writing() as connection:
        names = sorted({entry.instrument for entry in new})
        for name in names:  # locks its row, so that two writers take turns
            upsert(connection, logbook_current, [{"instrument": name, "due_us": None, "entries": "[]"}])
        missing = {entry.id: entry for entry in new}
        for ids in in_parts(list(missing)):
            for known in connection.scalars(select(_c.id).where(_c.id.in_(ids))):
                del missing[known]
        if missing:
            connection.execute(insert(logbook), [_row(entry) for entry in missing.values()])
        for entry in missing.values():
            changed = _entry_within(connection, entry.retracts) if entry.retracts else entry
            if changed and changed.action in VISITS:
                _diagnose_again(connection, changed.instrument, changed.time)
        for name in names:
            _renew_current(connection, name, now)
    return len(missing)


def apply_due_entries(store: Store, now: datetime) -> None:
    """Have the diagnosis take in the removals that were dated ahead, and whose time has come."""
    due = select(logbook_current.c.instrument).where(logbook_current.c.due_us <= to_us(now))
    with store.reading() as connection:
        if connection.scalar(due.limit(1)) is None:
            return
    with store.writing() as connection:
        for name in connection.scalars(due.order_by(logbook_current.c.instrument).with_for_update()).all():
            for entry in _renew_current(connection, name, now):
                if entry.action == "send_away":
                    _diagnose_again(connection, name, entry.time)


def entry_with_id(store: Store, entry_id: str) -> ListedEntry | None:
    return next(iter(_listed(store, _LISTED.where(_c.id == entry_id))), None)


def entries(
    store: Store,
    instruments: Sequence[str] = (),
    *,
    site: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    before_id: str | None = None,
    limit: int | None = None,
) -> list[ListedEntry]:
    """Newest first, by when they happened. `before_id` goes on after the last entry of an earlier call."""
    query = _LISTED.where(*_chosen(instruments, site, since, until))
    if before_id:
        last = logbook.alias("last")
        place = select(last.c.time_us, last.c.number).where(last.c.id == before_id).scalar_subquery()
        query = query.where(tuple_(*_OLDEST_FIRST) < place)
    return _listed(store, query.order_by(_c.time_us.desc(), _c.number.desc()).limit(limit))


def count_entries(
    store: Store, instruments: Sequence[str], *, site: str | None, since: datetime | None, until: datetime | None
) -> int:
    query = select(func.count()).select_from(logbook).where(*_chosen(instruments, site, since, until))
    with store.reading() as connection:
        return connection.scalar(query) or 0


def all_as_written(store: Store) -> list[Entry]:
    """Every entry, in the order of writing."""
    with store.reading() as connection:
        return [_read_entry(text) for text in connection.scalars(select(_c.entry).order_by(_c.number))]


def current_entries(store: Store, instruments: Sequence[str] = ()) -> dict[str, list[Entry]]:
    """By instrument, oldest first: the entries that are neither retracted nor replaced, without plain notes."""
    c = logbook_current.c
    query = select(c.instrument, c.entries).where(*([c.instrument.in_(instruments)] if instruments else []))
    with store.reading() as connection:
        return {row.instrument: _read_entries(row.entries) for row in connection.execute(query)}


def visits(store: Store, instruments: Sequence[str] = ()) -> list[Maintenance]:
    """Repairs and removals that are not retracted, oldest first."""
    with store.reading() as connection:
        return _visits(connection, _NAMED_VISITS if instruments else _VISITS, instruments)


def visits_in_effect(connection: Connection, instrument: str) -> list[Maintenance]:
    """The visits that the diagnosis goes by: all but the removals that still lie ahead."""
    return _in_effect(_visits(connection, _NAMED_VISITS, [instrument]))


def removals_in_effect(connection: Connection, instruments: Sequence[str] = ()) -> defaultdict[str, list[Maintenance]]:
    """By instrument, oldest first."""
    removals = defaultdict(list)
    for removal in _in_effect(_visits(connection, _NAMED_REMOVALS if instruments else _REMOVALS, instruments)):
        removals[removal.instrument].append(removal)
    return removals


def _in_effect(found: Sequence[Maintenance]) -> list[Maintenance]:
    now = datetime.now(UTC)
    return [visit for visit in found if not visit.removed or visit.time <= now]


def _visits(connection: Connection, query: Select[Any], instruments: Sequence[str]) -> list[Maintenance]:
    found = map(_read_entry, connection.scalars(query, {"names": instruments}))
    return [Maintenance(one.instrument, one.time, one.text, one.action == "send_away", one.until) for one in found]


def _renew_current(connection: Connection, instrument: str, now: datetime) -> list[Entry]:
    """Returns the instrument's current entries. One dated ahead replaces nothing until its time."""
    latest: dict[tuple[object, ...], Entry] = {}
    ahead = []
    bearing = _UNRETRACTED.where(_c.instrument == instrument, _c.action.not_in(("note", "retract")))
    for entry in map(_read_entry, connection.scalars(bearing)):
        if entry.time > now:
            ahead.append(entry)
        else:
            subject = (entry.action, entry.fault, entry.part)
            latest.pop(subject, None)  # keeps the order of time
            latest[subject] = entry
    current = [*latest.values(), *ahead]
    due_us = to_us(ahead[0].time) if ahead else None
    upsert(connection, logbook_current, [{"instrument": instrument, "due_us": due_us, "entries": as_json(current)}])
    return current


def _diagnose_again(connection: Connection, instrument: str, time: datetime) -> None:
    own = days.c.instrument == instrument
    last = connection.scalar(select(func.max(days.c.day)).where(own))
    following = connection.scalar(select(func.min(days.c.day)).where(own, days.c.last_us >= to_us(time)))
    stale = [(instrument, day) for day in {last, following} if day]
    mark_pending(connection, [*stale, (NETWORK, time.date() - timedelta(days=1))])


def _entry_within(connection: Connection, entry_id: str) -> Entry | None:
    text = connection.scalar(select(_c.entry).where(_c.id == entry_id))
    return _read_entry(text) if text else None


def _listed(store: Store, query: Select[*tuple[Any, ...]]) -> list[ListedEntry]:
    with store.reading() as connection:
        return [
            ListedEntry(_read_entry(text), bool(retracted), _read_entry(undone) if undone else None)
            for text, retracted, undone in connection.execute(query)
        ]


def _chosen(
    instruments: Sequence[str], site: str | None, since: datetime | None, until: datetime | None
) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [_c.instrument.in_(instruments)] if instruments else []
    if site:
        conditions.append(_site_at_the_time() == site)
    if since:
        conditions.append(_c.time_us >= to_us(since))
    if until:
        conditions.append(_c.time_us < to_us(until))
    return conditions


def _site_at_the_time() -> ColumnElement[str]:
    """Where the instrument had last measured by the entry's time or, before its first day, where it began."""
    own = select(days.c.site).where(days.c.instrument == _c.instrument).limit(1)
    by_then = own.where(days.c.first_us <= _c.time_us).order_by(days.c.day.desc())
    return func.coalesce(by_then.scalar_subquery(), own.order_by(days.c.day).scalar_subquery())


def _row(entry: Entry) -> dict[str, object]:
    return {
        "id": entry.id,
        "instrument": entry.instrument,
        "action": entry.action,
        "time_us": to_us(entry.time),
        "retracts": entry.retracts,
        "entry": as_json(entry),
    }
