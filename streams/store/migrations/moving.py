"""Moves the rows of formats 0001 and 0003 into the tables of format 0004.

Each transaction writes some rows anew and deletes the old ones. So the work can be killed at any moment, and any
number of processes can share it. Results keep their JSON to the byte. Like every migration, this imports nothing of
the project, which may change.
"""

import logging
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import UTC, date, datetime, timedelta
from hashlib import blake2b
from typing import Any, NamedTuple

import sqlalchemy as sa
import zstandard
from msgspec import DecodeError
from msgspec.json import decode, encode

Transaction = Callable[[], AbstractContextManager[sa.Connection]]  # in which no other process migrates
Json = dict[str, Any]

LAST_TO_GO = "measurements_0003"  # while this table exists, the migration has not ended

_ROWS_AT_ONCE = 2000
_IN_ORDER = ("instrument", "time_us", "kind", "wavelength_nm")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_REBUILT_DETECTORS = ("channel", "light_loss", "clock")  # what they remembered means nothing to their successors

_LOG = logging.getLogger(__name__)


class _Measurement(NamedTuple):
    row: Any
    message: bytes
    result: bytes
    arrival: tuple[int, int, int]  # time, source and offset
    conflicting: bool


def move_rows(transaction: Transaction, advance: Callable[[float], None]) -> None:
    """`advance` gets the share done."""
    with transaction() as connection:
        tables = sa.MetaData()
        tables.reflect(connection)
        if LAST_TO_GO not in tables.tables:
            return
        mover = _Mover(connection, tables)
        moves = [(tables.tables[name], key, write) for name, key, write in mover.moves if name in tables.tables]
        total = sum(connection.scalar(sa.select(sa.func.count()).select_from(old)) or 0 for old, _, _ in moves)
    moved = 0
    for old, key, write in moves:
        after: Sequence[Any] = ()
        while rows := _move_some(transaction, old, key, write, after):
            after = [getattr(rows[-1], name) for name in key]
            moved += len(rows)
            advance(moved / (total + 1))


def drop_old_tables(transaction: Transaction) -> None:
    with transaction() as connection:
        for name in sa.inspect(connection).get_table_names():
            if name.startswith("released_") or name.endswith("_0003") or name == "dictionaries":
                connection.execute(sa.text(f"DROP TABLE {name}"))


def _move_some(
    transaction: Transaction,
    old: sa.Table,
    key: Sequence[str],
    write: Callable[[sa.Connection, Sequence[Any]], None],
    after: Sequence[Any],
) -> Sequence[Any]:
    """Returns the rows moved. Starting `after` a key spares PostgreSQL the walk over the rows already deleted."""
    columns = [old.c[name] for name in key]
    unmoved = [sa.tuple_(*columns) > tuple(after)] if after else []
    with transaction() as connection:
        if not sa.inspect(connection).has_table(LAST_TO_GO):  # another process has ended the migration
            return ()
        rows = connection.execute(sa.select(old).where(*unmoved).order_by(*columns).limit(_ROWS_AT_ONCE)).all()
        if rows:
            write(connection, rows)
            last = tuple(getattr(rows[-1], name) for name in key)
            connection.execute(sa.delete(old).where(*unmoved, sa.tuple_(*columns) <= last))
    return rows


class _Mover:
    def __init__(self, connection: sa.Connection, tables: sa.MetaData) -> None:
        self._tables = tables.tables
        self._decompressors = {None: zstandard.ZstdDecompressor()}
        for row in connection.execute(sa.select(self._tables["dictionaries"])):
            self._decompressors[row.id] = zstandard.ZstdDecompressor(zstandard.ZstdCompressionDict(row.content))
        rules = decode(connection.scalar(sa.text("SELECT value FROM facts WHERE name = 'rules'")) or "{}")
        self._deployments = rules.get("network", {}).get("register", {}).get("deployments", [])
        summaries = connection.execute(sa.select(self._tables["instruments"]))
        self._sites = {row.instrument: decode(row.summary)["site"] for row in summaries}
        self._closed = defaultdict(list)
        episodes = self._tables["episodes"]
        for row in connection.execute(sa.select(episodes).where(episodes.c.fault != "silent")):
            self._closed[row.instrument, row.closing_day].append(row.episode)
        self.moves = [
            ("released_measurements", _IN_ORDER, self._write_measurements_of_0001),
            ("released_days", ("instrument", "day"), self._write_days_of_0001),
            ("released_dead_letters", ("digest",), self._write_dead_letters_of_0001),
            ("days_0003", ("instrument", "day"), self._write_days_of_0003),
            (LAST_TO_GO, _IN_ORDER, self._write_measurements_of_0003),
        ]

    def _write_measurements_of_0001(self, connection: sa.Connection, rows: Sequence[Any]) -> None:
        found = [
            _Measurement(row, row.message.encode(), row.result.encode(), (row.sent_us, 0, 0), False) for row in rows
        ]
        self._write_measurements(connection, found)

    def _write_measurements_of_0003(self, connection: sa.Connection, rows: Sequence[Any]) -> None:
        self._write_measurements(connection, list(self._unpacked(rows)))

    def _unpacked(self, rows: Sequence[Any]) -> Iterator[_Measurement]:
        """A judgement is a message and its first result, on two lines. That result is an amendment's dictionary."""
        for row in rows:
            try:
                message, _, result = self._decompressors[row.dictionary].decompress(row.judgement).partition(b"\n")
                if row.amendment is not None:
                    result = zlib.decompressobj(-zlib.MAX_WBITS, zdict=result).decompress(row.amendment)
                decode(message), decode(result)
            except (KeyError, zstandard.ZstdError, zlib.error, DecodeError) as error:
                _LOG.warning(
                    "A measurement of %s on %s was damaged: send it again (%s).", row.instrument, row.day, error
                )
                continue
            arrival = row.arrived_us, row.source or 0, row.source_offset or 0
            yield _Measurement(row, message, result, arrival, row.conflicting)

    def _write_measurements(self, connection: sa.Connection, found: Sequence[_Measurement]) -> None:
        copies, by_day, aliases = defaultdict(list), defaultdict(list), set()
        for one in found:
            message = self._as_read(decode(one.message))
            utc_date = (_EPOCH + timedelta(microseconds=one.row.time_us)).date()
            copies[message["instrument"], utc_date, one.row.kind].append((message, one))
            by_day[one.row.instrument, one.row.day].append(one)
            if message["instrument"] != one.row.instrument:
                aliases.add((one.row.instrument, message["instrument"]))
        for (read_as, utc_date, kind), own in copies.items():
            sites = {encode(message["site"]) for message, _ in own}
            row = {"read_as": read_as, "utc_date": utc_date, "kind": kind, **_span([one for _, one in own])}
            row["sites"] = (b"[%b]" % b",".join(sorted(sites))).decode()
            row["copies"] = zstandard.compress(encode([[message, "", *one.arrival] for message, one in own]))
            connection.execute(sa.insert(self._tables["messages"]), row)
        for instrument, read_as in aliases - set(map(tuple, connection.execute(sa.select(self._tables["aliases"])))):
            connection.execute(sa.insert(self._tables["aliases"]), {"instrument": instrument, "read_as": read_as})
        for (instrument, day), of_day in by_day.items():
            self._add_results(connection, instrument, day, of_day)

    def _as_read(self, message: Json) -> Json:
        """Format 0003 stored a message with the site and the filters that the register gave it."""
        day = message["time"][:10]
        for deployment in self._deployments:
            covers = (deployment["since"] or day) <= day <= (deployment["until"] or day)
            if covers and deployment["instrument"] == message["instrument"] and message.get("level") is None:
                read_as_nm = {one["wavelength_nm"]: one["read_as_nm"] for one in deployment["filters"]}
                for one in (message, *message.get("channels", ())):
                    if one.get("wavelength_nm") in read_as_nm:
                        one["wavelength_nm"] = read_as_nm[one["wavelength_nm"]]
        if stated := message.pop("stated_site", None):
            if message["instrument"] == message["site"]["name"]:
                message["instrument"] = stated["name"]
            message["site"] = stated
        return message

    def _add_results(self, connection: sa.Connection, instrument: str, day: date, new: Sequence[_Measurement]) -> None:
        results = self._tables["results"]
        own = (results.c.instrument == instrument) & (results.c.day == day)
        lines, row = [(one.result, one.conflicting) for one in new], _span(new)
        if old := connection.execute(sa.select(results).where(own)).first():  # an earlier transaction has begun the day
            conflicting = decode(old.conflicting or "[]")
            lines += [(line, n in conflicting) for n, line in enumerate(zstandard.decompress(old.lines).splitlines())]
            row = {name: (min if name == "first_us" else max)(value, getattr(old, name)) for name, value in row.items()}
            connection.execute(sa.delete(results).where(own))
        found = sorted(((decode(line), line, conflicts) for line, conflicts in lines), key=lambda one: _order(one[0]))
        counts = Counter((result["site"], result["kind"], result["verdict"]) for result, _, _ in found)
        conflicting = [index for index, (_, _, conflicts) in enumerate(found) if conflicts]
        row |= {
            "instrument": instrument,
            "day": day,
            "copies": len(found),
            "counts": encode([(*key, count) for key, count in counts.items()]).decode(),
            "conflicting": encode(conflicting).decode() if conflicting else None,
            "lines": zstandard.compress(b"\n".join(line for _, line, _ in found)),
        }
        connection.execute(sa.insert(results), row)

    def _write_days_of_0001(self, connection: sa.Connection, rows: Sequence[Any]) -> None:
        more = [{"last_measured_day": row.day, "last_measured_us": row.last_us} for row in rows]
        self._write_days(connection, [row._asdict() | own for row, own in zip(rows, more, strict=True)])

    def _write_days_of_0003(self, connection: sa.Connection, rows: Sequence[Any]) -> None:
        self._write_days(connection, [row._asdict() for row in rows])

    def _write_days(self, connection: sa.Connection, rows: Sequence[Json]) -> None:
        days = self._tables["days"]
        for row in rows:
            site = self._sites.get(row["instrument"], {})
            if row.get("latitude") is None and site.get("name") == row["site"]:  # format 0001 kept only the name
                row |= {name: site.get(name) for name in ("latitude", "longitude", "elevation_m")}
            if closed := self._closed.get((row["instrument"], row["day"])):
                row["closed"] = f"[{','.join(closed)}]"
            row["checkpoint"] = _checkpoint(row)
        connection.execute(sa.insert(days), [{column.name: row.get(column.name) for column in days.c} for row in rows])

    def _write_dead_letters_of_0001(self, connection: sa.Connection, rows: Sequence[Any]) -> None:
        new = []
        for row in rows:
            source = blake2b(re.sub(r":\d+$", "", row.origin).encode(), digest_size=8).digest()
            sort_key = re.sub(r"\d+", lambda number: number[0].zfill(20), row.origin).encode()
            more = {
                "source": int.from_bytes(source, signed=True),
                "edition": "",
                "sort_key": sort_key,
                "cleared": False,
            }
            new.append(row._asdict() | more)
        connection.execute(sa.insert(self._tables["dead_letters"]), new)


def _span(measurements: Sequence[_Measurement]) -> Json:
    times_us = [one.row.time_us for one in measurements]
    return {
        "first_us": min(times_us),
        "last_us": max(times_us),
        "revision": max(one.row.revision for one in measurements),
    }


def _order(result: Json) -> tuple[datetime, str, float]:
    return datetime.fromisoformat(result["time"]), result["kind"], result["wavelength_nm"] or 0.0


def _checkpoint(day: Json) -> bytes | None:
    """The diagnosis's state in this format. A pruned day has nothing else to tell it by."""
    if day.get("state") is None and day.get("checkpoint") is None:
        return None
    try:
        state = decode(day.get("state") or zstandard.decompress(day["checkpoint"]))
    except (zstandard.ZstdError, DecodeError):
        return None
    if day["diagnosed_by"].startswith("1/"):
        state = _from_first_rules(state)
    state["memories"] = {name: one for name, one in state.get("memories", {}).items() if name not in _REBUILT_DETECTORS}
    return zstandard.compress(encode(state))


def _from_first_rules(old: Json) -> Json:
    """Those kept windows of evidence, each as the time of its newest value and the values."""
    evidence, measured_at = old.get("evidence", {}), old.get("measured_at")
    measured_s = int(datetime.fromisoformat(measured_at).timestamp()) if measured_at else 0

    def series(windows: Json) -> Json:
        return {key: [[at_s] * len(values), values] for key, (at_s, values) in windows.items() if values}

    def pooled(windows: Json) -> Json:
        return {key: {"days": days, "occasion_s": days[0][-1]} for key, days in series(windows).items()}

    gains = {nm: (at_s, [1 + value for value in values]) for nm, (at_s, values) in evidence.get("gains", {}).items()}
    detectors = {
        "robot": {"gaps": series(evidence.get("gaps", {}))},
        "quadrant": {"crosses": series(evidence.get("errors", {})), "scans": pooled(evidence.get("scan_errors", {}))},
        "gain_mismatch": {"ratios": pooled({str(_nominal_nm(int(nm))): window for nm, window in gains.items()})},
        "obstruction": {"days": evidence.get("sky", []), "blocked_cells": old.get("blocked_cells", [])},
        "field_of_view": {
            "fields": series(evidence.get("fields", {})),
            "sound_days": series(old.get("usual_fields", {})),
        },
    }
    return {
        "place": {"name": old["site"]} if old.get("site") else None,
        "named_s": measured_s,
        "measured_at": measured_at,
        "memories": {name: [measured_s, fields] for name, fields in detectors.items() if any(fields.values())},
        "history": old.get("history", {}),
        "open_episodes": old.get("open_episodes", []),
    }


def _nominal_nm(wavelength_nm: int) -> int:
    usual = (340, 380, 440, 500, 675, 870, 936, 1020, 1640)
    return next((nm for nm in usual if abs(nm - wavelength_nm) < 12), wavelength_nm)
