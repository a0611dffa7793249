"""Writing measurements, refusals and maintenance, each with the days that it puts out of date."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from processors.messages import Message
from processors.results import Result
from streams.errors import BadInput
from streams.store.database import Store, in_parts, upsert
from streams.store.records import Maintenance, Notice, as_json, digest, identity, read_result, to_us
from streams.store.tables import days, dead_letters, measurements, outbox, pending

NETWORK = ""  # stands for an instrument in `pending`, where silence needs another look; no name is empty

Row = dict[str, Any]

_c = measurements.c
_KNOWN = select(_c.key, _c.digest, _c.sent_us, _c.day, _c.revision, _c.result, _c.message).where(
    _c.key.in_(bindparam("keys", expanding=True))
)
_RESENT = update(measurements).where(_c.key == bindparam("old_key"), _c.digest == bindparam("old_digest"))
_REVISE = (
    update(measurements)
    .where(_c.key == bindparam("old_key"), _c.revision == bindparam("old_revision"))
    .values(first_result=func.coalesce(_c.first_result, _c.result))
)


def measurement_row(message: Message, result: Result, sent_us: int) -> Row:
    raw, judged = as_json(message), as_json(result)
    read_result(judged)  # a result that cannot be read back would block its day for good
    return {
        "key": identity(message),
        "instrument": message.instrument,
        "kind": message.kind,
        "time_us": to_us(message.time),
        "wavelength_nm": message.wavelength_nm or 0.0,
        "site": message.site.name,
        "day": message.solar_day,
        "verdict": result.verdict,
        "digest": digest(raw + judged),
        "sent_us": sent_us,
        "revision": 1,
        "awaits_retrieval": False,
        "result": judged,
        "first_result": None,
        "message": raw,
    }


def save_measurements(
    connection: Connection, rows: Iterable[Row], *, held: bool = False
) -> tuple[list[Notice], list[Notice]]:
    """Upsert by identity. Gives the notices of the measurements that changed, and of those that did not.

    A repeat gets its notice too: a crash may have come between storing it and publishing it.
    """
    # In the keys' order, so that two workers cannot lock each other out.
    latest = {row["key"]: row for row in sorted(rows, key=itemgetter("key", "sent_us"))}
    stored = {old.key: old for keys in in_parts(list(latest)) for old in connection.execute(_KNOWN, {"keys": keys})}
    changed, unchanged, written, resent, stale = [], [], [], [], set()
    for key, row in latest.items():
        old = stored.get(key)
        if old and (old.digest == row["digest"] or (old.sent_us > row["sent_us"] and old.message != row["message"])):
            unchanged.append(Notice("result", row["instrument"], old.revision, old.result.encode()))
            if row["sent_us"] > old.sent_us:
                resent.append({"old_key": key, "old_digest": old.digest, "sent_us": row["sent_us"]})
            continue
        if old:
            row["sent_us"] = max(row["sent_us"], old.sent_us)
            stale.add((row["instrument"], old.day))  # new coordinates can move it to another solar day
        changed.append(Notice("result", row["instrument"], old.revision + 1 if old else 1, row["result"].encode()))
        written.append(row)
        stale.add((row["instrument"], row["day"]))
    upsert(connection, measurements, written, adding="revision", never_lowering="sent_us")
    if resent:
        connection.execute(_RESENT, resent)
    mark_pending(connection, sorted(stale), held=held)
    return changed, unchanged


def revise_result(connection: Connection, result: Result, revision: int, *, awaits_retrieval: bool) -> Notice | None:
    """Replace a result, unless someone else has since `revision` was read."""
    body = as_json(result)
    values = {"result": body, "verdict": result.verdict, "revision": revision + 1, "awaits_retrieval": awaits_retrieval}
    done = connection.execute(_REVISE, {"old_key": identity(result), "old_revision": revision, **values})
    return Notice("result", result.instrument, revision + 1, body.encode()) if done.rowcount else None


def mark_pending(connection: Connection, stale: Iterable[tuple[str, date]], *, held: bool = False) -> None:
    if rows := [{"instrument": instrument, "day": day, "held": held} for instrument, day in stale]:
        connection.execute(insert(pending), rows)


def post(connection: Connection, notices: Sequence[Notice]) -> None:
    """Queue notices in the transaction that caused them. A fault's revision is its place in the queue."""
    if notices:
        rows = [
            {"subject": n.subject, "instrument": n.instrument, "revision": n.revision or None, "body": n.body.decode()}
            for n in notices
        ]
        connection.execute(insert(outbox), rows)


def unpublished(store: Store, limit: int = 500) -> dict[int, Notice]:
    """The oldest queued notices, by the ids that `mark_published` takes."""
    with store.reading() as connection:
        rows = connection.execute(select(outbox).order_by(outbox.c.id).limit(limit))
        return {row.id: Notice(row.subject, row.instrument, row.revision or row.id, row.body.encode()) for row in rows}


def mark_published(store: Store, ids: Sequence[int]) -> None:
    with store.writing() as connection:
        for part in in_parts(ids):
            connection.execute(delete(outbox).where(outbox.c.id.in_(part)))


def save_refusals(connection: Connection, refused: Sequence[BadInput], now: datetime) -> int:
    """Gives how many were not known before."""
    rows: dict[int, Row] = {}
    for bad in refused:
        texts = {"origin": _storable(bad.origin), "field": bad.field and _storable(bad.field)}
        texts["problem"] = _storable(bad.problem)
        key = digest(str(texts))
        rows[key] = {"digest": key, "refused_us": to_us(now), **texts}
    for part in in_parts(list(rows)):
        for known in connection.scalars(select(dead_letters.c.digest).where(dead_letters.c.digest.in_(part))):
            del rows[known]
    upsert(connection, dead_letters, list(rows.values()))
    return len(rows)


def record_maintenance(store: Store, visit: Maintenance) -> None:
    from streams.logbook.entries import Entry
    from streams.store import logbook

    action = "send_away" if visit.removed else "repair"
    entry = Entry(
        id=f"{digest(as_json(visit)) % 16**12:012x}",
        instrument=visit.instrument,
        action=action,  # type: ignore[arg-type]
        author="unknown",
        time=visit.time,
        written_at=visit.time,
        text=_storable(visit.note),
    )
    logbook.append(store, [entry], datetime.now(UTC))


def prune(store: Store, before: date) -> int:
    """Delete the measurements of the days before a date, keeping their drift, counts and faults."""
    with store.reading() as connection:
        names = connection.scalars(select(days.c.instrument).where(days.c.day < before).distinct()).all()
    deleted = 0
    for name in names:  # one at a time, so that the workers get their turn
        with store.writing() as connection:
            # A day that is not yet diagnosed keeps its measurements, and so do those after it.
            unsettled = connection.scalar(select(func.min(pending.c.day)).where(pending.c.instrument == name))
            end = min(before, unsettled or before)
            connection.execute(update(days).where(days.c.instrument == name, days.c.day < end).values(pruned=True))
            old = (measurements.c.instrument == name) & (measurements.c.day < end)
            deleted += connection.execute(delete(measurements).where(old)).rowcount
    return deleted


def _storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither database takes a file name's undecodable bytes."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
