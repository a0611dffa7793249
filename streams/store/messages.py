"""The messages as they were read, by the instrument that they name, their date in UTC, and their kind."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection, bindparam, delete, func, insert, select

from processors.messages import Site
from processors.register import Register
from processors.registering import completed
from streams.codec import encode
from streams.copies import Copy, Measurement, measurements
from streams.errors import BadInput
from streams.store.database import in_parts, insert_missing
from streams.store.packing import UNREADABLE, compress, decompress
from streams.store.records import as_json, from_us, to_us
from streams.store.tables import aliases, messages

_c = messages.c
_AMONG = (_c.read_as.in_(bindparam("names", expanding=True)), _c.utc_date.in_(bindparam("dates", expanding=True)))
_ROWS = (
    select(_c.id, func.coalesce(_c.first_id, _c.id), _c.revision, _c.read_as, _c.utc_date, _c.kind, _c.copies)
    .where(*_AMONG)
    .order_by(func.coalesce(_c.first_id, _c.id), _c.id)
)
_LATEST = (
    select(_c.read_as, _c.utc_date, _c.kind, func.max(_c.last_us))
    .where(*_AMONG)
    .group_by(_c.read_as, _c.utc_date, _c.kind)
)
_KEY_COLUMNS = ("read_as", "utc_date", "kind")
_UNDER_KEY = select(_c.copies).where(*(_c[name] == bindparam(name) for name in _KEY_COLUMNS))
_ALIASES = select(aliases.c.read_as).where(aliases.c.instrument == bindparam("instrument"))
_REMOVE = delete(messages).where(_c.id.in_(bindparam("ids", expanding=True)))

_read_copies = msgspec.json.Decoder(list[Copy]).decode
_read_sites = msgspec.json.Decoder(list[Site]).decode

Key = tuple[str, date, str]  # the instrument as read, the date in UTC, and the kind


class Bundle(Struct):
    """All copies under one key, in the order of storing."""

    copies: list[Copy] = []
    revision: int = 0
    ids: list[int] = []  # of the rows that hold them
    first_id: int | None = None


class Span(NamedTuple):
    """The messages of one date that name this instrument and site."""

    read_as: str
    site: Site
    first_at: datetime
    last_at: datetime


def key_of(copy: Copy) -> Key:
    message = copy.message
    return message.instrument, message.time.date(), message.kind


def bundled(copies: Iterable[Copy]) -> dict[Key, Bundle]:
    by_key = defaultdict(list)
    for copy in copies:
        by_key[key_of(copy)].append(copy)
    return {key: Bundle(own) for key, own in by_key.items()}


def as_row(key: Key, bundle: Bundle) -> dict[str, Any]:
    """Packing needs no database, so it keeps no other writer waiting."""
    times = [copy.message.time for copy in bundle.copies]
    return {
        **dict(zip(_KEY_COLUMNS, key, strict=True)),
        "first_id": bundle.first_id,
        "first_us": to_us(min(times)),
        "last_us": to_us(max(times)),
        "revision": bundle.revision,
        "sites": as_json(list(dict.fromkeys(copy.message.site for copy in bundle.copies))),
        "copies": compress(encode(bundle.copies)),
    }


def write(connection: Connection, rows: Sequence[dict[str, Any]], in_place_of: Sequence[int] = ()) -> None:
    """A row is never changed, so two that merge the same rows at once can only repeat a copy, and lose none."""
    if rows:
        connection.execute(insert(messages), rows)
    for ids in in_parts(in_place_of):
        connection.execute(_REMOVE, {"ids": ids})


def read(connection: Connection, instrument: str, dates: Collection[date]) -> tuple[dict[Key, Bundle], list[BadInput]]:
    """All that may be this instrument's, with a complaint for each row that cannot be read."""
    bundles: dict[Key, Bundle] = {}
    unreadable = []
    rows = connection.execute(_ROWS, {"names": names_of(connection, instrument), "dates": list(dates)}).all()
    for row_id, first_id, revision, read_as, utc_date, kind, packed in rows:
        try:
            copies = _read_copies(decompress(packed))
        except UNREADABLE as error:
            problem = f"they cannot be read, and are left out until they are sent again: {error}"
            unreadable.append(BadInput(f"stored messages {row_id} of {read_as} on {utc_date}", problem))
            continue
        bundle = bundles.setdefault((read_as, utc_date, kind), Bundle(first_id=first_id))
        bundle.copies += copies
        bundle.ids.append(row_id)
        bundle.revision = max(bundle.revision, revision)
    return bundles, unreadable


def copies_under(connection: Connection, key: Key) -> Iterator[Copy]:
    """Without those that cannot be read, which their day reports."""
    for packed in connection.scalars(_UNDER_KEY, dict(zip(_KEY_COLUMNS, key, strict=True))).all():
        with suppress(*UNREADABLE):
            yield from _read_copies(decompress(packed))


def measurements_in(bundles: Iterable[Bundle], instrument: str, register: Register) -> list[Measurement]:
    """Those that the register makes this instrument's, completed from it."""
    copies = [copy for bundle in sorted(bundles, key=lambda one: one.first_id or 0) for copy in bundle.copies]
    copies = [replace(copy, message=completed(copy.message, register)) for copy in copies]
    return measurements(copy for copy in copies if copy.message.instrument == instrument)


def latest_us(connection: Connection, keys: Collection[Key]) -> dict[Key, int]:
    """The time of the latest stored message under each of these keys that has any."""
    dates = list({utc_date for _, utc_date, _ in keys})
    return {
        (read_as, utc_date, kind): last_us
        for names in in_parts(list({read_as for read_as, _, _ in keys}))
        for some_dates in in_parts(dates)
        for read_as, utc_date, kind, last_us in connection.execute(_LATEST, {"names": names, "dates": some_dates})
    }


def spans(connection: Connection) -> Iterator[Span]:
    """Of the whole database, without unpacking a message."""
    query = select(_c.read_as, _c.sites, func.min(_c.first_us), func.max(_c.last_us))
    rows = connection.execute(query.group_by(_c.read_as, _c.utc_date, _c.sites), execution_options={"yield_per": 1000})
    for read_as, sites, first_us, last_us in rows:
        yield from (Span(read_as, site, from_us(first_us), from_us(last_us)) for site in _read_sites(sites))


def dates_of(connection: Connection, instrument: str) -> list[date]:
    query = select(_c.utc_date).where(_c.read_as.in_(names_of(connection, instrument))).distinct()
    return sorted(connection.scalars(query))


def names_of(connection: Connection, instrument: str) -> list[str]:
    """Those under which its messages may have been read."""
    return [instrument, *connection.scalars(_ALIASES, {"instrument": instrument})]


def add_aliases(connection: Connection, pairs: Iterable[tuple[str, str]]) -> None:
    """Each pair is an instrument, and the name under which some of its messages were read."""
    rows = [{"instrument": name, "read_as": read_as} for name, read_as in sorted(set(pairs)) if name != read_as]
    insert_missing(connection, aliases, rows)
