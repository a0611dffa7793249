"""Names that have moved, until their users follow."""

from datetime import UTC, datetime

from streams.store.database import Store
from streams.store.outbox import mark_published, unpublished
from streams.store.pending import NETWORK, mark_pending
from streams.store.records import Maintenance, as_json, digest, storable

__all__ = ["NETWORK", "mark_pending", "mark_published", "record_maintenance", "unpublished"]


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
        text=storable(visit.note),
    )
    logbook.append(store, [entry], datetime.now(UTC))
