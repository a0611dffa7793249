"""Deletes all that the database has derived for an instrument, such as a name that a corrupt file made up."""

from collections.abc import Sequence

from sqlalchemy import delete, select

from processors.messages import Site
from streams.store import facts, locks, logbook_tables, outbox, tables
from streams.store.database import Store, in_parts, take_turn
from streams.store.days import at_place
from streams.store.episodes import replace_episodes
from streams.store.pending import NETWORK, mark_pending

_NAMES_AT_ONCE = 200

# The logbook stays: it is what people wrote, and is never overwritten.
_BY_INSTRUMENT = (
    tables.measurements,
    tables.days,
    tables.instruments,
    tables.pending,
    tables.held_days,
    logbook_tables.live_instruments,
    logbook_tables.replayed_until,
    logbook_tables.told_faults,
)


def forget(store: Store, instruments: Sequence[str]) -> None:
    """Their faults are withdrawn. A name comes back if its messages are sent again."""
    for names in in_parts(instruments, _NAMES_AT_ONCE):
        _forget_some(store, names)


def _forget_some(store: Store, names: Sequence[str]) -> None:
    c = tables.days.c
    with store.writing() as connection:
        locks.lock(connection, names)
        take_turn(connection, NETWORK)  # or a look at silence that is under way could raise a fault for them
        own_days = select(c.day, c.has_direct_sun, c.site, c.latitude, c.longitude).where(c.instrument.in_(names))
        forgotten_days = connection.execute(own_days.distinct()).all()
        for table in _BY_INSTRUMENT:
            connection.execute(delete(table).where(table.c.instrument.in_(names)))
        for name in names:
            locks.renew(connection, name, None)
        stale = {(NETWORK, row.day) for row in forgotten_days}
        for day, was_compared, *place in forgotten_days:
            if was_compared:
                stale |= {(neighbour, day) for neighbour in at_place(connection, day, Site(*place))}
        mark_pending(connection, sorted(stale))
        withdrawn = replace_episodes(connection, tables.episodes.c.instrument.in_(names), [])
        if facts.read(connection, facts.PUBLISHES):
            outbox.post(connection, withdrawn)
