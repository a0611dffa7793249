"""The notices that are stored but not yet on a topic."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection, delete, select

from streams.store.bulk import insert_rows
from streams.store.database import Store, claim, in_parts, upsert
from streams.store.records import Notice, next_revision
from streams.store.tables import counters, outbox

_NOTICES_AT_ONCE = 500
_LOCK = "\0outbox"  # no instrument has this name
_LAST_FAULT_REVISION = "last_fault_revision"


def post(connection: Connection, notices: Sequence[Notice]) -> None:
    """Queue notices in the transaction that caused them. A fault gets its revision here."""
    has_faults = any(notice.subject == "fault" for notice in notices)
    fault_revision = _next_fault_revision(connection) if has_faults else 0
    rows = [
        {
            "subject": notice.subject,
            "instrument": notice.instrument,
            "revision": notice.revision or fault_revision,
            "body": notice.body.decode(),
        }
        for notice in notices
    ]
    insert_rows(connection, outbox, rows)


def unpublished(store: Store, limit: int = _NOTICES_AT_ONCE) -> dict[int, Notice]:
    """The oldest queued notices, by the ids that `mark_published` takes."""
    with store.reading() as connection:
        rows = connection.execute(select(outbox).order_by(outbox.c.id).limit(limit))
        return {row.id: Notice(row.subject, row.instrument, row.revision or row.id, row.body.encode()) for row in rows}


@contextmanager
def claimed(store: Store) -> Iterator[dict[int, Notice]]:
    """`unpublished`, but empty while another worker has them, or each would publish the same."""
    with store.reading() as connection:
        yield unpublished(store) if claim(connection, _LOCK) else {}


def mark_published(store: Store, ids: Sequence[int]) -> None:
    with store.writing() as connection:
        for part in in_parts(ids):
            connection.execute(delete(outbox).where(outbox.c.id.in_(part)))


def _next_fault_revision(connection: Connection) -> int:
    """One series serves all faults, since a withdrawn episode leaves no row to count on."""
    row = {"name": _LAST_FAULT_REVISION, "value": 0}
    upsert(connection, counters, [row], adding="value")  # locks it
    last = connection.scalar(select(counters.c.value).where(counters.c.name == _LAST_FAULT_REVISION))
    revision = next_revision(int(last or 0))
    upsert(connection, counters, [row | {"value": revision}])
    return revision
