"""What holds for the whole database."""

from sqlalchemy import Connection, bindparam, select

from streams.store.database import upsert
from streams.store.tables import facts

RULES = "rules"  # that all results follow, as JSON: what differs from the defaults
RULES_DIGEST = "rules_digest"  # their version and a digest
OUTDATED_DAYS = "outdated_days"  # how many waited when the rules last changed
WATCHED_UNTIL = "watched_until_us"  # when a running monitor last looked at the wall clock
PUBLISHES = "publishes"  # set once a worker has used the database, so that someone will empty the outbox

_VALUE = select(facts.c.value).where(facts.c.name == bindparam("name"))
_KEPT_VALUE = _VALUE.with_for_update(read=True)


def read(connection: Connection, name: str, *, keep: bool = False) -> str | None:
    """With `keep`, nobody can change it until this transaction ends."""
    value: str | None = connection.scalar(_KEPT_VALUE if keep else _VALUE, {"name": name})
    return value


def write(connection: Connection, name: str, value: str) -> None:
    upsert(connection, facts, [{"name": name, "value": value}])
