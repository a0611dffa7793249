"""Where `check` keeps messages and results until its input ends: a scratch database, on disk once it is large."""

import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import msgspec

from processors.midnight import adjoining_day
from streams.codec import Received
from streams.intake.repeats import precedence, supersedes

_pack = msgspec.msgpack.Encoder().encode
_RELEASED_AT_ONCE = 200
_ROW = "INTO held VALUES (:place, :identity, :day, :adjoining_day, :precedence, :origin, :message)"


class Held(NamedTuple):
    place: int | None  # in the input; None where it belongs to the adjoining day, and only bears on this one
    origin: str
    message: bytes  # MessagePack


@dataclass
class Conflicts:
    """Repeats that differed from the copy before them."""

    count: int = 0
    first: tuple[str, str] = ("", "")  # the origins of the copy that holds, and of the other


class Spool:
    def __init__(self) -> None:
        self.conflicts = Conflicts()
        self.count = 0  # places given out
        self._released = 0
        self._db = sqlite3.connect("")
        self._db.executescript("""
            PRAGMA page_size = 16384;
            PRAGMA journal_mode = OFF;
            PRAGMA cache_size = -8000;
            CREATE TABLE held (
                place INTEGER PRIMARY KEY, identity BLOB UNIQUE, day BLOB, adjoining_day BLOB,
                precedence REAL, origin BLOB, message BLOB
            );
            CREATE INDEX held_by_day ON held (day);
            CREATE INDEX held_by_adjoining_day ON held (adjoining_day) WHERE adjoining_day IS NOT NULL;
            CREATE TABLE results (place INTEGER PRIMARY KEY, result BLOB);
        """)

    def close(self) -> None:
        self._db.close()

    def hold(self, item: Received) -> None:
        """Keep a message, unless a copy that is already here outranks it."""
        message, other_day = item.message, adjoining_day(item.message)
        row = {
            "place": self.count + 1,
            "identity": _pack((message.instrument, message.kind, message.time, float(message.wavelength_nm or 0))),
            "day": _pack((message.instrument, message.solar_day)),
            "adjoining_day": other_day and _pack((message.instrument, other_day)),
            "precedence": precedence(message),
            "origin": _origin_bytes(item.origin),
            "message": _pack(message),
        }
        if self._db.execute(f"INSERT OR IGNORE {_ROW}", row).rowcount:
            self.count += 1
            return
        query = "SELECT place, precedence, origin, message FROM held WHERE identity = :identity"
        place, earlier_precedence, origin, earlier = self._db.execute(query, row).fetchone()
        if earlier == row["message"]:
            return
        later_holds = supersedes(precedence(message), earlier_precedence)
        self._count_conflict(item.origin, _origin_text(origin), later_holds)
        if not later_holds:
            return
        if place <= self._released:  # its result is out, so the correction gets one of its own
            place = self.count = self.count + 1
        self._db.execute(f"REPLACE {_ROW}", row | {"place": place})

    def unjudged_days(self) -> Iterator[list[Held]]:
        """Each instrument's solar day, whole, if any of its results has yet to be released."""
        unreleased = "WHERE day IN (SELECT day FROM held WHERE place > :released)" if self._released else ""
        query = f"SELECT day, place, origin, message FROM held {unreleased} ORDER BY day"
        rows = self._db.execute(query, {"released": self._released})
        adjoining = "SELECT day, NULL, origin, message FROM held WHERE adjoining_day = ?"
        days_with_guests = "SELECT DISTINCT adjoining_day FROM held WHERE adjoining_day IS NOT NULL"
        adjoined = {day for (day,) in self._db.execute(days_with_guests)}
        for day, own in groupby(rows, lambda row: row[0]):
            guests = self._db.execute(adjoining, (day,)).fetchall() if day in adjoined else []
            yield [Held(place, _origin_text(origin), message) for _, place, origin, message in (*own, *guests)]

    def keep(self, results: Iterable[tuple[int, bytes]]) -> None:
        self._db.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", results)

    def release(self) -> Iterator[list[tuple[bytes, bytes]]]:
        """The messages and results that have not been released yet, in input order."""
        query = "SELECT message, result FROM results JOIN held USING (place) WHERE place > ? ORDER BY place"
        rows = self._db.execute(query, (self._released,))
        self._released = self.count
        while some := rows.fetchmany(_RELEASED_AT_ONCE):
            yield some

    def _count_conflict(self, later: str, earlier: str, later_holds: bool) -> None:
        if not self.conflicts.count:
            self.conflicts.first = (later, earlier) if later_holds else (earlier, later)
        self.conflicts.count += 1


def _origin_bytes(origin: str) -> bytes:
    """A file's name need not be valid text."""
    return origin.encode(errors="surrogatepass")


def _origin_text(origin: bytes) -> str:
    return origin.decode(errors="surrogatepass")
