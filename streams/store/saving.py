"""Stores judged messages, one row for each measurement, and marks the days that they put out of date."""

from collections.abc import Sequence
from datetime import date
from operator import attrgetter, itemgetter
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection, text

from processors.messages import Message
from processors.midnight import adjoining_day
from processors.results import Result
from processors.rules import RULES_VERSION
from streams.codec import encode
from streams.store import copies, locks, packing, pending
from streams.store.bulk import insert_rows, update_rows
from streams.store.copies import Position
from streams.store.records import Arrival, Notice, as_json, next_revision, read_result, to_us
from streams.store.tables import measurements

_Identity = tuple[str, int, str, float]

_identity = attrgetter("instrument", "time_us", "kind", "wavelength_nm")
_c = measurements.c
_KNOWN_COLUMNS = (
    *(_c.id, _c.instrument, _c.time_us, _c.kind, _c.wavelength_nm, _c.day, _c.adjoining_day),
    *(_c.revision, _c.conflicting, _c.source, _c.source_offset, _c.arrived_us, *packing.PACKED_COLUMNS),
)
_NAMES = ", ".join(f"m.{column.name}" for column in _KNOWN_COLUMNS)
# Each joins in the one order that uses the index, whatever the planner thinks of a young table.
_AT_MOMENTS = {
    "sqlite": f"""
        SELECT {_NAMES} FROM json_each(:moments) AS wanted CROSS JOIN measurements AS m
        WHERE m.instrument = json_extract(wanted.value, '$[0]') AND m.time_us = json_extract(wanted.value, '$[1]')""",
    "postgresql": f"""
        SELECT {_NAMES} FROM json_array_elements(CAST(:moments AS json)) AS wanted, LATERAL (
            SELECT * FROM measurements
            WHERE instrument = wanted.value ->> 0 AND time_us = CAST(wanted.value ->> 1 AS bigint) OFFSET 0
        ) AS m""",
}
_KNOWN = {dialect: text(sql).columns(*_KNOWN_COLUMNS) for dialect, sql in _AT_MOMENTS.items()}


class Judged(Struct, gc=False, array_like=True):
    """A message and its first result as JSON, with the values that get columns of their own."""

    instrument: str
    time_us: int
    kind: str
    wavelength_nm: float
    site: str
    day: date
    adjoining_day: date | None
    level: float | None
    verdict: str
    message: bytes
    result: bytes

    @classmethod
    def of(cls, message: Message, result: Result) -> "Judged":
        """Raises if the result could not be read back."""
        encoded = encode(result)
        read_result(encoded)
        return cls(
            instrument=message.instrument,
            time_us=to_us(message.time),
            kind=message.kind,
            wavelength_nm=float(message.wavelength_nm or 0),
            site=message.site.name,
            day=message.solar_day,
            adjoining_day=adjoining_day(message),
            level=message.level,
            verdict=result.verdict,
            message=encode(message),
            result=encoded,
        )


class Saved(Struct):
    changed: list[Notice]
    unchanged: list[Notice]  # a repeat gets its notice too: a crash may have come between storing and publishing
    conflicts: int  # measurements that got their first differing copy
    already_pruned: int  # messages left out, since their days are pruned


class _Row(Struct, gc=False):
    """One measurement while a batch is compared with it."""

    texts: packing.Texts
    position: Position
    conflicting: bool = False
    stored: Any = None
    replacement: Judged | None = None

    def meet(self, judged: Judged, position: Position) -> None:
        found = copies.compare(judged.message, position, self.texts.message, self.position)
        self.position = found.position
        # Another version may have read the same file differently, which is no conflict.
        self.conflicting |= found.differs and read_result(self.texts.result).rules_version == RULES_VERSION
        if found.new_holds and (judged.message, judged.result) != (self.texts.message, self.texts.first_result):
            self.texts, self.replacement = _texts(judged), judged


def save_measurements(connection: Connection, arrived: Sequence[tuple[Judged, Arrival]], replay: str) -> Saved:
    """The changed days become pending, or are held for the `replay` of that key."""
    held_locks = locks.lock(connection, (judged.instrument for judged, _ in arrived))
    kept = [(judged, arrival) for judged, arrival in arrived if not held_locks[judged.instrument].is_pruned(judged.day)]
    stored = _stored_rows(connection, [judged for judged, _ in kept])
    rows: dict[_Identity, _Row] = {}
    for judged, arrival in kept:
        identity = _identity(judged)
        if row := rows.get(identity) or stored.get(identity):
            row.meet(judged, Position.of(arrival))
        rows[identity] = row or _Row(_texts(judged), Position.of(arrival), replacement=judged)

    replaced = [(row, row.replacement) for row in rows.values() if row.replacement]
    repeated = [row for row in rows.values() if not row.replacement]
    changed = _write(connection, replaced)
    _note_repeats(connection, repeated)

    # The old copy counts too: new coordinates can move a measurement to another solar day.
    touched = [one for row, judged in replaced for one in (judged, row.stored) if one]
    stale = {(one.instrument, day) for one in touched for day in (one.day, one.adjoining_day) if day}
    if replay:
        pending.hold(connection, sorted(stale), replay)
    else:
        pending.mark_pending(connection, sorted(stale), needs_review=True)
    return Saved(
        changed=changed,
        unchanged=[Notice("result", row.stored.instrument, row.stored.revision, row.texts.result) for row in repeated],
        conflicts=sum(row.conflicting and not (row.stored and row.stored.conflicting) for row in rows.values()),
        already_pruned=len(arrived) - len(kept),
    )


def _texts(judged: Judged) -> packing.Texts:
    return packing.Texts(judged.message, judged.result, judged.result)


def _position(stored: Any) -> Position:
    return Position(stored.source, stored.source_offset, stored.arrived_us)


def _stored_rows(connection: Connection, judged: Sequence[Judged]) -> dict[_Identity, _Row]:
    moments = as_json(list({(one.instrument, one.time_us) for one in judged}))
    unpack, rows = packing.Unpacker(connection), {}
    for stored in connection.execute(_KNOWN[connection.dialect.name], {"moments": moments}).all():
        try:
            rows[_identity(stored)] = _Row(unpack(stored), _position(stored), stored.conflicting, stored)
        except packing.UNREADABLE:  # sending it again mends it
            own = next((one for one in judged if _identity(one) == _identity(stored)), None)
            if own:
                rows[_identity(stored)] = _Row(_texts(own), _position(stored), stored.conflicting, stored, own)
    return rows


def _write(connection: Connection, replaced: Sequence[tuple[_Row, Judged]]) -> list[Notice]:
    judgements = [(judged.kind, judged.message, judged.result) for _, judged in replaced]
    packed = packing.pack_judgements(connection, judgements, RULES_VERSION) if replaced else []
    inserts, updates, notices = [], [], []
    for (row, judged), (dictionary, judgement) in zip(replaced, packed, strict=True):
        revision = next_revision(row.stored.revision if row.stored else 0)
        values = {
            "instrument": judged.instrument,
            "time_us": judged.time_us,
            "kind": judged.kind,
            "wavelength_nm": judged.wavelength_nm,
            "site": judged.site,
            "day": judged.day,
            "adjoining_day": judged.adjoining_day,
            "level": judged.level,
            "verdict": judged.verdict,
            "revision": revision,
            "conflicting": row.conflicting,
            "awaits_retrieval": False,
            "dictionary": dictionary,
            "judgement": judgement,
            "amendment": None,
            "source": row.position.source,
            "source_offset": row.position.source_offset,
            "arrived_us": row.position.arrived_us,
        }
        if row.stored:
            updates.append(values | {"id": row.stored.id})
        else:
            inserts.append(values)
        notices.append(Notice("result", judged.instrument, revision, judged.result))
    # A day is read and amended together, so its rows should share few pages.
    insert_rows(connection, measurements, sorted(inserts, key=itemgetter("instrument")))
    update_rows(connection, measurements, updates)
    return notices


def _note_repeats(connection: Connection, repeated: Sequence[_Row]) -> None:
    updates = [
        {"id": row.stored.id, "conflicting": row.conflicting, **asdict(row.position)}
        for row in repeated
        if (row.position, row.conflicting) != (_position(row.stored), row.stored.conflicting)
    ]
    update_rows(connection, measurements, updates)
