"""Reads one parameter of an address or a form. An empty one is absent, and a wrong one is refused by name."""

import re
import reprlib
from collections.abc import Collection, Mapping
from datetime import date, datetime

from fastapi import HTTPException

from processors.messages import EARLIEST_YEAR, LATEST_YEAR, in_utc

Query = Mapping[str, str]


def text(query: Query, name: str) -> str | None:
    if "\0" in query.get(name, ""):
        raise _refusal(query, name, "a name: it holds a NUL character")
    return query.get(name) or None


def day(query: Query, name: str) -> date | None:
    if not query.get(name):
        return None
    try:
        found = date.fromisoformat(query[name])
    except ValueError:
        raise _refusal(query, name, "a date like 2025-04-01") from None
    if not EARLIEST_YEAR <= found.year <= LATEST_YEAR:
        raise _refusal(query, name, f"in the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    return found


def moment(query: Query, name: str) -> datetime | None:
    if not query.get(name):
        return None
    try:
        # A `+` that was not escaped arrives as a space.
        return in_utc(datetime.fromisoformat(re.sub(r"(?<=:\d\d) 00:00$|(?<=\.\d{6}) 00:00$", "Z", query[name])))
    except ValueError:
        raise _refusal(query, name, "a time like 2025-04-01T12:00:00Z") from None


def choice(query: Query, name: str, choices: Collection[str]) -> str | None:
    if query.get(name) and query[name] not in choices:
        raise _refusal(query, name, f"one of {', '.join(choices)}")
    return query.get(name) or None


def whole(query: Query, name: str, most: int) -> int | None:
    if not query.get(name):
        return None
    if not re.fullmatch(r"[0-9]{1,9}", query[name]) or not 1 <= int(query[name]) <= most:
        raise _refusal(query, name, f"a whole number from 1 to {most:,}")
    return int(query[name])


def number(query: Query, name: str, least: float, most: float) -> float | None:
    if not query.get(name):
        return None
    try:
        found = float(query[name])
    except ValueError:
        raise _refusal(query, name, "a number") from None
    if not least <= found <= most:
        raise _refusal(query, name, f"a number from {least:g} to {most:g}")
    return found


def as_stored(name: str, known: Collection[str]) -> str:
    """A browser's form rewrites every line break as CR LF. This finds the name that was meant."""
    if name in known:
        return name
    return next((one for one in known if re.sub(r"\r\n?|\n", "\r\n", one) == name), name)


def _refusal(query: Query, name: str, expected: str) -> HTTPException:
    return HTTPException(400, f"{name}: {reprlib.repr(query[name])} is not {expected}")
