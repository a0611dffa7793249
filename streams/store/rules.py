"""How the database keeps the rules and the register that its results follow."""

from functools import lru_cache
from typing import Any

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from processors.register import Register
from processors.rules import RULES_VERSION, RuleBook, Rules
from streams.store import facts
from streams.store.records import as_json, digest

_NO_REGISTER = Register()


def digest_of(book: RuleBook) -> str:
    return f"{RULES_VERSION}/{digest(encoded(book))}"


def stored_book(connection: Connection) -> RuleBook | None:
    """None where there is none, or another version has stored it."""
    stored_digest = facts.read(connection, facts.RULES_DIGEST) or ""
    return decoded(facts.read(connection, facts.RULES)) if stored_digest.startswith(f"{RULES_VERSION}/") else None


def stored_register(connection: Connection) -> Register:
    """Whichever version has stored it. It is empty if this one cannot read it."""
    try:
        return decoded(facts.read(connection, facts.RULES) or "{}").network.register
    except msgspec.DecodeError:
        return Register()


def without_register(rules: Rules) -> Rules:
    return replace(rules, register=_NO_REGISTER)


def encoded(book: RuleBook) -> str:
    """Only what differs from the defaults, so that a new version's defaults apply. All share one register."""
    defaults = _as_table(Rules())
    own = {name: _changes(_as_table(without_register(book.of(name))), defaults) for name in sorted(book.instruments)}
    return as_json({"network": _changes(_as_table(book.network), defaults), "instruments": own})


def _as_table(rules: Rules) -> dict[str, Any]:
    """As they will be read back, so that 0 and 0.0 make one digest."""
    table: dict[str, Any] = msgspec.to_builtins(msgspec.convert(msgspec.to_builtins(rules), Rules))
    return table


def _changes(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _changes(value, defaults[key])
        if isinstance(value, dict) and isinstance(defaults.get(key), dict)
        else value
        for key, value in table.items()
        if key not in defaults or value != defaults[key]
    }


@lru_cache(maxsize=4)
def decoded(json: str) -> RuleBook:
    book = msgspec.json.decode(json, type=RuleBook)
    register = book.network.register
    return RuleBook(book.network, {name: replace(own, register=register) for name, own in book.instruments.items()})
