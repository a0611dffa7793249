"""Which settings the diagnosis goes by: those of the process that started last, in every process.

If each worker used its own, the faults would depend on which of them happened to diagnose a day.
"""

import logging
from functools import lru_cache
from typing import NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from processors.register import Register
from processors.rules import RULES_VERSION, RuleBook, Rules
from streams.store import days, facts, pending
from streams.store.database import Store
from streams.store.records import as_json, digest

OTHER_SETTINGS = (
    "the process that last started on this database has other settings or another version. Its settings hold for "
    "the diagnosis, while each process judges by its own: start them all with one version and one settings file"
)

_NO_REGISTER = Register()

_LOG = logging.getLogger(__name__)


class Adopted(NamedTuple):
    digest: str | None  # None until a process has adopted any
    book: RuleBook


class Adoption:
    def __init__(self, own: RuleBook) -> None:
        self._own = own
        self._json = as_json(RuleBook(own.network, {name: _bare(rules) for name, rules in own.instruments.items()}))
        self.digest = f"{RULES_VERSION}/{digest(self._json)}"
        self._last = Adopted(self.digest, own)

    def adopt(self, store: Store) -> None:
        """Make this process's settings the database's, and the days that were diagnosed by others pending."""
        with store.writing() as connection:
            facts.write(connection, facts.RULES_DIGEST, self.digest)
            facts.write(connection, facts.RULES, self._json)
        with store.reading() as connection:
            diagnosers = days.diagnosers(connection)
        outdated = [(name, by, first) for name, by, first in diagnosers if by != diagnosed_by(name, self._own.of(name))]
        if not outdated:
            return
        with store.writing() as connection:
            count = sum(pending.mark_diagnosed_by(connection, name, by) for name, by, _ in outdated)
            pending.mark_pending(connection, [(pending.NETWORK, min(first for _, _, first in outdated))])
        _LOG.info("Days that were diagnosed under other rules or settings, and will be again: %s.", f"{count:,}")

    def current(self, connection: Connection) -> Adopted:
        """The database's settings. Warns when they turn out not to be this process's."""
        stored = facts.read(connection, facts.RULES_DIGEST)
        if stored in (None, self.digest):
            return Adopted(stored, self._own)
        if stored != self._last.digest:
            _LOG.warning("Settings differ: %s.", OTHER_SETTINGS)
            self._last = Adopted(stored, _read_book(connection, str(stored)) or self._own)
        return self._last


@lru_cache(maxsize=4096)
def diagnosed_by(instrument: str, rules: Rules) -> str:
    """Changes with any setting that can bear on this instrument's diagnosis. A new contact cannot."""
    own = (_digest_of(_bare(rules)), rules.register.deployments_of(instrument))
    return f"{RULES_VERSION}/{digest(as_json(own))}"


@lru_cache(maxsize=1024)
def _digest_of(rules: Rules) -> int:
    return digest(as_json(rules))


def _bare(rules: Rules) -> Rules:
    """Without the register, which all instruments share."""
    return replace(rules, register=_NO_REGISTER)


def _read_book(connection: Connection, stored_digest: str) -> RuleBook | None:
    """None for another version's settings, which need not mean the same in this one."""
    if not stored_digest.startswith(f"{RULES_VERSION}/"):
        return None
    try:
        book = msgspec.json.decode(facts.read(connection, facts.RULES) or "", type=RuleBook)
    except msgspec.DecodeError:
        return None
    register = book.network.register
    return RuleBook(book.network, {name: replace(own, register=register) for name, own in book.instruments.items()})
