"""Deletes all that the database holds of an instrument, such as a name that a corrupt file made up."""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, select

from processors.messages import Site
from processors.register import Register
from processors.registering import completed
from streams.store import locks, logbook_tables, messages, outbox, tables
from streams.store.database import Store, in_parts
from streams.store.days import outdated_comparisons
from streams.store.episodes import replace_episodes
from streams.store.pending import NETWORK, mark_pending
from streams.store.postgres import take_turn
from streams.store.rules import stored_register

_NAMES_AT_ONCE = 200
_DATES_AT_ONCE = 20

# The logbook stays: it is what people wrote, and is never overwritten.
_BY_INSTRUMENT = (
    tables.results,
    tables.aliases,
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
        own_days = select(c.day, c.compared.is_not(None), c.site, c.latitude, c.longitude).where(
            c.instrument.in_(names)
        )
        forgotten_days = connection.execute(own_days.distinct()).all()
        register = stored_register(connection)
        for name in names:
            _delete_messages(connection, name, register)
        for table in _BY_INSTRUMENT:
            connection.execute(delete(table).where(table.c.instrument.in_(names)))
        for name in names:
            locks.renew(connection, name, None)
        compared = {(day, Site(*place)) for day, was_compared, *place in forgotten_days if was_compared}
        stale = {(NETWORK, row.day) for row in forgotten_days} | outdated_comparisons(connection, compared)
        mark_pending(connection, sorted(stale))
        outbox.post(connection, replace_episodes(connection, tables.episodes.c.instrument.in_(names), []))


def _delete_messages(connection: Connection, instrument: str, register: Register) -> None:
    """Files that name only their site may hold other instruments' messages too, and those stay."""
    for dates in in_parts(messages.dates_of(connection, instrument), _DATES_AT_ONCE):
        bundles, _ = messages.read(connection, instrument, dates)
        for key, bundle in bundles.items():
            bundle.copies = [one for one in bundle.copies if completed(one.message, register).instrument != instrument]
            messages.write(connection, [messages.as_row(key, bundle)] if bundle.copies else [], bundle.ids)
