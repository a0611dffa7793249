"""The rules and the register that a database's results follow: those of the monitor that started last.

Every process goes by them. If each used its own, a result would depend on which of them happened to make it.
"""

import logging
from collections.abc import Iterator
from datetime import date, datetime
from functools import cache

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from processors.calibration.bearing import said_on
from processors.messages import Message, solar_time
from processors.registering import completed
from processors.rules import RuleBook
from streams.days import ACROSS_MIDNIGHT
from streams.errors import AureoleError, SettingsError
from streams.settings import Settings
from streams.store import facts, mail, messages, pending, results
from streams.store.database import Store
from streams.store.messages import Span
from streams.store.rules import decoded, digest_of, encoded, stored_book, without_register

_DAY_BEFORE_ALL = date(1899, 1, 1)

_LOG = logging.getLogger(__name__)


def with_stored_rules(settings: Settings, store: Store) -> Settings:
    """Where no settings file is named: the rules and the register that the database last had."""
    if settings.file is not None:
        return settings
    with store.reading() as connection:
        json = facts.read(connection, facts.RULES)
    if json is None:
        return settings
    try:
        book = decoded(json)
    except msgspec.DecodeError as error:
        raise SettingsError(
            f"this version cannot use the settings that {store.name} last had ({error}): name yours with --settings"
        ) from None
    if book != RuleBook():
        _LOG.info("No settings are named, so the rules and the register that %s last had go on.", store.name)
    return replace(settings, rules=settings.forced_on(book))


class Following:
    """The database's rules, which another process may replace at any time."""

    def __init__(self, own: RuleBook) -> None:
        self._last = own, digest_of(own)

    def current(self, connection: Connection) -> tuple[RuleBook, str]:
        """With their digest."""
        stored_digest = facts.read(connection, facts.RULES_DIGEST) or ""
        if stored_digest != self._last[1]:
            book = stored_book(connection)
            if book is None:
                raise AureoleError("another version of Aureole has taken over the database: start this process anew")
            self._last = book, stored_digest
        return self._last


def make_current(store: Store, book: RuleBook) -> None:
    """Make these the database's rules, and the days pending whose results they can change."""
    with store.reading() as connection:
        if facts.read(connection, facts.RULES_DIGEST) == digest_of(book):
            return
    with store.writing(patient=True) as connection:
        facts.write(connection, facts.RULES_DIGEST, facts.read(connection, facts.RULES_DIGEST) or "")  # locks it
        outdated: set[tuple[str, date]] = set()
        latest: dict[str, datetime] = {}
        aliases, old = set(), stored_book(connection)
        for span, instrument, days in _bearings(connection, old, book):
            outdated.update(days)
            aliases.add((instrument, span.read_as))
            latest[instrument] = max(latest.get(instrument, span.last_at), span.last_at)
        if old is None:  # and no message may be left to tell of a day under its former name
            outdated.update(results.all_days(connection))
        messages.add_aliases(connection, aliases)
        pending.mark_pending(connection, sorted(outdated), outdated=True)
        pending.mark_pending(connection, [(pending.NETWORK, _DAY_BEFORE_ALL)] if latest else [])
        mail.note_replayed(connection, {name: latest[name] for name in {name for name, _ in outdated} & latest.keys()})
        facts.write(connection, facts.RULES_DIGEST, digest_of(book))
        facts.write(connection, facts.RULES, encoded(book))
        facts.write(connection, facts.OUTDATED_DAYS, "0")
        if catching_up := pending.catching_up(connection):
            facts.write(connection, facts.OUTDATED_DAYS, str(catching_up.days_left))
    if outdated:
        _LOG.info("The settings or the version have changed, so %s days are evaluated again.", f"{len(outdated):,}")


def _bearings(
    connection: Connection, old: RuleBook | None, new: RuleBook
) -> Iterator[tuple[Span, str, set[tuple[str, date]]]]:
    """Each span of messages with its present instrument, and its old and new days if the change bears on it."""

    @cache
    def has_same_limits(instrument: str) -> bool:
        return old is not None and without_register(old.of(instrument)) == without_register(new.of(instrument))

    for span in messages.spans(connection):
        now = _said_of(span, new)
        then = _said_of(span, old) if old and old.network.register != new.network.register else now
        instrument, _ = next(iter(now))
        yield span, instrument, set() if then == now and has_same_limits(instrument) else {*then, *now}


def _said_of(span: Span, book: RuleBook) -> dict[tuple[str, date], object]:
    """The instrument-days that these messages bear on, each with all that the register says of it."""
    stated = Message(schema=1, instrument=span.read_as, site=span.site, time=span.first_at)
    known = completed(stated, book.network.register)
    name, site = known.instrument, known.site
    ends = (span.first_at - ACROSS_MIDNIGHT, span.last_at + ACROSS_MIDNIGHT)
    first, last = (solar_time(end, site.longitude).toordinal() for end in ends)
    days = map(date.fromordinal, range(first, last + 1))
    return {(name, day): (site, said_on(book.of(name), name, site.name, day)) for day in days}
