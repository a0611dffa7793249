"""What holds for the whole database."""

from sqlalchemy import Connection, bindparam, select

from streams.store.database import upsert
from streams.store.tables import facts

RULES = "rules"  # those of the process that started last, as JSON
RULES_DIGEST = "rules_digest"
PUBLISHES = "publishes"  # set once a worker has used the database, so that someone will empty the outbox

_VALUE = select(facts.c.value).where(facts.c.name == bindparam("name"))


def read(connection: Connection, name: str) -> str | None:
    value: str | None = connection.scalar(_VALUE, {"name": name})
    return value


def write(connection: Connection, name: str, value: str) -> None:
    upsert(connection, facts, [{"name": name, "value": value}])
