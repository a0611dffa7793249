"""Where `check` keeps messages and results until its input ends: a scratch database, on disk once it is large."""

import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import msgspec

from processors.midnight import adjoining_day
from streams.codec import Received
from streams.intake.repeats import precedence, supersedes

_pack = msgspec.msgpack.Encoder().encode
_RELEASED_AT_ONCE = 200
_ROW = "INTO held VALUES (:place, :identity, :day, :adjoining_day, :precedence, :origin, :message)"

# The days whose last message so far lies between two places.
_ENDING_BETWEEN = """
    SELECT day FROM held AS own WHERE place > :after AND place <= :up_to
    GROUP BY day HAVING (SELECT max(place) FROM held WHERE day = own.day) <= :up_to"""
_WHOLE_DAY = """
    SELECT place, origin, message FROM held WHERE day = :day
    UNION ALL SELECT NULL, origin, message FROM held WHERE adjoining_day = :day"""
_UNRELEASED = "SELECT day FROM held WHERE place > :released"
# The days that were judged early, and have had no message since: neither their own, nor one across midnight.
_STILL_JUDGED = """
    SELECT day FROM judged_early AS early
    WHERE NOT EXISTS (SELECT 1 FROM held WHERE day = early.day AND place > early.count)
    AND NOT EXISTS (SELECT 1 FROM held WHERE adjoining_day = early.day AND place > early.count)"""


class Held(NamedTuple):
    place: int | None  # in the input; None where it belongs to the adjoining day, and only bears on this one
    origin: str
    message: bytes  # MessagePack


class EarlyDays(NamedTuple):
    """Days as they stood before the input had ended."""

    keys: list[bytes]
    held: list[list[Held]]
    places_given: int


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
        self._looked_at = 0  # the last place that `early_days` has passed
        self._ended: list[bytes] = []  # the days that it has found there, and not yet given
        self._has_replaced = False  # a copy, which can change any two days without taking a new place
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
            CREATE TABLE judged_early (day BLOB PRIMARY KEY, count INTEGER);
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
        if not self._has_replaced:
            self._has_replaced = True
            self._db.execute("DELETE FROM judged_early")
            self._db.execute("DELETE FROM results")

    def early_days(self, messages: int) -> EarlyDays | None:
        """The next days that none of the latest `messages` belong to: about as many messages, or None."""
        if self._has_replaced:
            return None
        while not self._ended and self._looked_at + 2 * messages <= self.count:
            between = {"after": self._looked_at, "up_to": self._looked_at + messages}
            self._ended = [day for (day,) in self._db.execute(_ENDING_BETWEEN, between)]
            self._looked_at += messages
        early, size = EarlyDays([], [], self.count), 0
        while self._ended and size < messages:
            early.keys.append(self._ended.pop())
            early.held.append(self._whole(early.keys[-1]))
            size += len(early.held[-1])
        return early if size else None

    def keep_early(self, early: EarlyDays, results: Iterable[tuple[int, bytes]]) -> None:
        if not self._has_replaced:
            self.keep(results)
            judged = [(day, early.places_given) for day in early.keys]
            self._db.executemany("REPLACE INTO judged_early VALUES (?, ?)", judged)

    def unjudged_days(self) -> Iterator[list[Held]]:
        """Each instrument's solar day, whole, if any of its results has yet to be released and was not kept early."""
        unreleased = f"day IN ({_UNRELEASED})" if self._released else "TRUE"
        query = f"SELECT DISTINCT day FROM held WHERE {unreleased} AND day NOT IN ({_STILL_JUDGED}) ORDER BY day"
        return (self._whole(day) for (day,) in self._db.execute(query, {"released": self._released}))

    def keep(self, results: Iterable[tuple[int, bytes]]) -> None:
        self._db.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", results)

    def release(self) -> Iterator[list[tuple[bytes, bytes]]]:
        """The messages and results that have not been released yet, in input order."""
        query = "SELECT message, result FROM results JOIN held USING (place) WHERE place > ? ORDER BY place"
        rows = self._db.execute(query, (self._released,))
        self._released = self.count
        while some := rows.fetchmany(_RELEASED_AT_ONCE):
            yield some

    def _whole(self, day: bytes) -> list[Held]:
        rows = self._db.execute(_WHOLE_DAY, {"day": day})
        return [Held(place, _origin_text(origin), message) for place, origin, message in rows]

    def _count_conflict(self, later: str, earlier: str, later_holds: bool) -> None:
        if not self.conflicts.count:
            self.conflicts.first = (later, earlier) if later_holds else (earlier, later)
        self.conflicts.count += 1


def _origin_bytes(origin: str) -> bytes:
    """A file's name need not be valid text."""
    return origin.encode(errors="surrogatepass")


def _origin_text(origin: bytes) -> str:
    return origin.decode(errors="surrogatepass")
