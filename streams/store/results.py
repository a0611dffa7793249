"""Stored results as the review and the retrieval read and amend them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Any

from msgspec import Struct
from sqlalchemy import Connection, bindparam, func, select, text

from processors.messages import Message
from processors.results import Result
from streams.errors import BadInput
from streams.store import packing
from streams.store.bulk import read_column, update_rows
from streams.store.copies import Position
from streams.store.database import in_parts
from streams.store.records import Notice, next_revision, read_message, read_result, to_us
from streams.store.tables import measurements

_DAY_US = 86_400_000_000

_c = measurements.c
_COLUMNS = (_c.id, _c.revision, _c.awaits_retrieval, _c.level, *packing.PACKED_COLUMNS)
_IN_DAY = (
    _c.instrument == bindparam("instrument"),
    _c.time_us >= bindparam("from_us"),  # these two let the index find the day
    _c.time_us < bindparam("to_us"),
    _c.day == bindparam("day"),
)
_AMONG = _c.id.in_(bindparam("ids", expanding=True))
_DAY = select(*_COLUMNS).where(*_IN_DAY)
_DAY_REVISIONS = select(_c.id, _c.revision).where(*_IN_DAY)
_ADJOINING = (_c.instrument == bindparam("instrument"), _c.adjoining_day == bindparam("day"))
_ACROSS_MIDNIGHT = select(*packing.PACKED_COLUMNS).where(*_ADJOINING)
_NEXT_ADJOINED = select(func.min(_c.adjoining_day)).where(
    _c.instrument == bindparam("instrument"), _c.adjoining_day >= bindparam("day")
)
_ROWS = select(*_COLUMNS).where(_AMONG)


class StoredResult(Struct, gc=False):
    id: int
    revision: int
    awaits_retrieval: bool
    level: float | None
    first_json: bytes
    result: Result
    decoded_first: Result | None

    @property
    def first(self) -> Result:
        """What `judge` gave. Only a review needs it, so it is decoded on demand."""
        if self.decoded_first is None:
            self.decoded_first = read_result(self.first_json)
        return self.decoded_first


class Amendment(Struct, gc=False):
    """A later stage's change to the row that had this revision. With no `body`, only the flag changes."""

    id: int
    revision: int
    instrument: str
    awaits_retrieval: bool
    verdict: str = ""
    body: bytes = b""
    packed: bytes | None = None

    @classmethod
    def of(cls, stored: StoredResult, result: Result, body: bytes, *, awaits_retrieval: bool) -> "Amendment":
        packed = packing.pack_amendment(stored.first_json, body)
        return cls(stored.id, stored.revision, result.instrument, awaits_retrieval, result.verdict, body, packed)


def read_day(
    connection: Connection, instrument: str, day: date, known: Mapping[int, StoredResult] | None = None
) -> tuple[list[StoredResult], list[BadInput]]:
    """A solar day's results, and a complaint for each unreadable row. What is `known` and unchanged is not read."""
    chosen = _of_day(instrument, day)
    found: list[StoredResult] = []
    if known:
        unknown = []
        for row, revision in connection.execute(_DAY_REVISIONS, chosen):
            if row in known and known[row].revision == revision:
                found.append(known[row])
            else:
                unknown.append(row)
        rows: Sequence[Any] = [row for ids in in_parts(unknown) for row in connection.execute(_ROWS, {"ids": ids})]
    else:
        rows = connection.execute(_DAY, chosen).all()
    unpack, unreadable = packing.Unpacker(connection), []
    for row in rows:
        try:
            found.append(_stored(row, unpack(row)))
        except packing.UNREADABLE as error:
            problem = f"it cannot be read, and is left out of the diagnosis until it is sent again: {error}"
            unreadable.append(BadInput(f"stored measurement {row.id} of {instrument} on {day}", problem))
    return found, unreadable


def across_midnight(connection: Connection, instrument: str, day: date) -> list[Result]:
    """The first results of the adjoining days that this day's review needs."""
    unpack, found = packing.Unpacker(connection), []
    for row in connection.execute(_ACROSS_MIDNIGHT, {"instrument": instrument, "day": day}).all():
        with suppress(*packing.UNREADABLE):  # its own day reports it
            found.append(read_result(unpack(row).first_result))
    return found


def next_adjoined_day(connection: Connection, instrument: str, day: date) -> date:
    """The first from this one on that has results `across_midnight`. Most instruments have none, and get `date.max`."""
    return connection.scalar(_NEXT_ADJOINED, {"instrument": instrument, "day": day}) or date.max


def copies_of_day(connection: Connection, instrument: str, day: date) -> list[tuple[Position, packing.Texts]]:
    """Where each measurement came from, and its JSON. Those `across_midnight` are among them."""
    copies = select(_c.source, _c.source_offset, _c.arrived_us, *packing.PACKED_COLUMNS)
    query = copies.where(*_IN_DAY).union_all(copies.where(*_ADJOINING))
    unpack = packing.Unpacker(connection)
    return [(Position(*row[:3]), unpack(row)) for row in connection.execute(query, _of_day(instrument, day)).all()]


def days_with_measurements(connection: Connection) -> list[tuple[str, date]]:
    """Each instrument's days, and those that adjoin a measurement."""
    adjoining = select(_c.instrument, _c.adjoining_day).where(_c.adjoining_day.is_not(None))
    query = select(_c.instrument, _c.day).union(adjoining)
    return sorted((instrument, day) for instrument, day in connection.execute(query))


def message_of(connection: Connection, stored: StoredResult) -> Message | None:
    """None if the row has gone meanwhile."""
    row = connection.execute(_ROWS, {"ids": [stored.id]}).first()
    return read_message(packing.Unpacker(connection)(row).message) if row else None


def awaiting_retrieval(connection: Connection, limit: int, share: tuple[int, int] = (0, 1)) -> list[int]:
    """The ids of the newest that await it. Of several processes, number `share[0]` of `share[1]` gets its own."""
    own = _c.id % share[1] == share[0]
    query = select(_c.id).where(text("awaits_retrieval"), own).order_by(_c.time_us.desc()).limit(limit)
    return list(connection.scalars(query))


def retrievals_due(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(measurements).where(text("awaits_retrieval"))) or 0


def with_messages(connection: Connection, ids: Sequence[int]) -> list[tuple[Message, StoredResult]]:
    """Without those that cannot be read, which the diagnosis reports."""
    unpack, found = packing.Unpacker(connection), []
    for row in connection.execute(_ROWS, {"ids": ids}).all():
        with suppress(*packing.UNREADABLE):
            texts = unpack(row)
            found.append((read_message(texts.message), _stored(row, texts)))
    return found


def still_applicable(connection: Connection, amendments: Sequence[Amendment]) -> list[Amendment]:
    """Those whose rows nobody has changed since they were read. Their instruments must be locked."""
    present = read_column(connection, measurements, "revision", [one.id for one in amendments])
    return [one for one in amendments if present.get(one.id) == one.revision]


def amend(connection: Connection, amendments: Sequence[Amendment]) -> list[Notice]:
    """Returns a notice for each changed result."""
    flagged: list[dict[str, Any]] = []
    changed: list[dict[str, Any]] = []
    notices = []
    for one in amendments:
        values = {"id": one.id, "awaits_retrieval": one.awaits_retrieval}
        if one.body:
            revision = next_revision(one.revision)
            changed.append(values | {"revision": revision, "verdict": one.verdict, "amendment": one.packed})
            notices.append(Notice("result", one.instrument, revision, one.body))
        else:
            flagged.append(values)
    update_rows(connection, measurements, flagged)
    update_rows(connection, measurements, changed)
    return notices


def span_us(day: date) -> tuple[int, int]:
    """The times between which a solar day lies, wherever on Earth."""
    noon_us = to_us(datetime.combine(day, time(12), UTC))
    return noon_us - _DAY_US, noon_us + _DAY_US + 1


def _of_day(instrument: str, day: date) -> dict[str, object]:
    from_us, until_us = span_us(day)
    return {"instrument": instrument, "day": day, "from_us": from_us, "to_us": until_us}


def _stored(row: Any, texts: packing.Texts) -> StoredResult:
    result = read_result(texts.result)
    first = result if texts.result is texts.first_result else None
    row_id, revision, awaits_retrieval, level = row[:4]  # by name takes several times as long
    return StoredResult(row_id, revision, awaits_retrieval, level, texts.first_result, result, first)
