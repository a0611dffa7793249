"""Joins the right and left halves of an almucantar, which may come in different files and in any order."""

import time
from collections.abc import Callable, Iterator
from typing import ClassVar

import msgspec

from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.cimel.measurements import Stamp, half_sweeps
from streams.readers.findings import Joiner, Part
from streams.scratch import ScratchTables

# The left half follows the right after about 37 s, and real ones after up to 158 s.
# A filter's next scan began no sooner than 466 s after its last.
_LEFT_FOLLOWS_WITHIN_S = 300
_LEFT_PRECEDES_WITHIN_S = 120  # no real one does


class Halves:
    """Remembers every half, since files repeat their neighbours' records, and a repeat is no half without a partner.

    They wait in a scratch database, which SQLite moves to disk once it outgrows a small cache.
    """

    def __init__(self) -> None:
        self._db = ScratchTables("""
            PRAGMA journal_mode = OFF;
            CREATE TABLE halves (
                channel TEXT, is_right INTEGER, time_s REAL, partner_s REAL, waiting_since REAL, file TEXT, half BLOB,
                UNIQUE (channel, is_right, time_s)
            );
            CREATE INDEX waiting ON halves (waiting_since) WHERE waiting_since IS NOT NULL;
        """)

    def take(self, part: "Half") -> Batch:
        if part.former_time:
            self._withdraw(part, part.former_time.timestamp())
        stored = self._db.run(f"SELECT half, partner_s FROM halves WHERE {_IS_THE_HALF}", *part.key)
        if stored and not part.restated and _unpack(stored[0][0]).reads_as(part):
            return []
        partner = self._partner(part, joined_at_s=stored[0][1] if stored else None)
        if partner is None:
            self._store(part, None, waiting_since=None if part.is_repeat else time.monotonic())
            return []
        [(waited_since,)] = self._db.run(f"SELECT waiting_since FROM halves WHERE {_IS_THE_HALF}", *partner.key)
        self._store(part, partner.time_s)
        self._store(partner, part.time_s)
        if not part.is_repeat:
            if waited_since is None and not stored and not part.former_time and part.time_s < partner.time_s:
                # The partner was reported alone, at its own time, and the whole scan stands at this one's.
                part = msgspec.structs.replace(part, former_time=partner.stamp.time)
            return [_almucantar(part, partner)]
        return [] if waited_since is None else [_almucantar(partner, part)]

    def release(self, waited_s: float) -> Iterator[Batch]:
        query = "SELECT rowid, half FROM halves WHERE waiting_since <= ? ORDER BY waiting_since LIMIT ?"
        latest = time.monotonic() - waited_s
        while rows := self._db.run(query, latest, limits.BATCH_MESSAGES):
            for row, _ in rows:
                self._db.run("UPDATE halves SET waiting_since = NULL WHERE rowid = ?", row)
            yield [_unpack(half).alone() for _, half in rows]

    def waiting_files(self) -> set[str]:
        return {file for (file,) in self._db.run("SELECT DISTINCT file FROM halves WHERE waiting_since IS NOT NULL")}

    def close(self) -> None:
        self._db.close()

    def _store(self, half: "Half", partner_s: float | None, waiting_since: float | None = None) -> None:
        values = (*half.key, partner_s, waiting_since, half.file, _pack(half))
        self._db.run("REPLACE INTO halves VALUES (?, ?, ?, ?, ?, ?, ?)", *values)

    def _withdraw(self, half: "Half", time_s: float) -> None:
        """Forgets where a half stood before its time was corrected, and frees the partner that it had there."""
        self._db.run(f"DELETE FROM halves WHERE {_IS_THE_HALF}", half.channel, half.is_right, time_s)
        freed = "UPDATE halves SET partner_s = NULL WHERE channel = ? AND is_right = ? AND partner_s = ?"
        self._db.run(freed, half.channel, not half.is_right, time_s)

    def _partner(self, half: "Half", joined_at_s: float | None) -> "Half | None":
        """The one that it was joined to, or else the nearest free one, by preference with the right half first."""
        query = """
            SELECT half FROM halves
            WHERE channel = ? AND is_right = ? AND time_s BETWEEN ? AND ? AND (partner_s IS NULL OR time_s = ?)
        """
        toward_left = 1 if half.is_right else -1
        window = sorted(
            half.time_s + toward_left * gap_s for gap_s in (-_LEFT_PRECEDES_WITHIN_S, _LEFT_FOLLOWS_WITHIN_S)
        )
        rows = self._db.run(query, half.channel, not half.is_right, *window, joined_at_s)

        def preference(other: Half) -> tuple[bool, bool, float]:
            right_is_later = (half.time_s > other.time_s) == half.is_right
            return other.time_s != joined_at_s, right_is_later, abs(other.time_s - half.time_s)

        return min((_unpack(other) for (other,) in rows), key=preference, default=None)


class Half(Part):
    joiner: ClassVar[Callable[[], Joiner]] = Halves

    file: str
    stamp: Stamp
    wavelength_nm: float
    is_right: bool
    counts: list[float | None]

    @property
    def channel(self) -> str:
        return f"{self.wavelength_nm} {self.stamp.instrument}"

    @property
    def time_s(self) -> float:
        return self.stamp.time.timestamp()

    @property
    def key(self) -> tuple[str, bool, float]:
        return self.channel, self.is_right, self.time_s

    def alone(self) -> Received | BadInput:
        return _almucantar(self)

    def reads_as(self, other: "Half") -> bool:
        return self.counts == other.counts and self.stamp.head_temperature_c == other.stamp.head_temperature_c


_IS_THE_HALF = "channel = ? AND is_right = ? AND time_s = ?"
_pack = msgspec.msgpack.Encoder().encode
_unpack = msgspec.msgpack.Decoder(Half).decode


def _almucantar(*halves: Half) -> Received | BadInput:
    """One measurement, at the time of the first half. The one that is news is given first."""
    in_order = sorted(halves, key=lambda half: (half.time_s, not half.is_right))
    sweeps = [sweep for half in in_order for sweep in half_sweeps(half.counts, is_right=half.is_right)]
    first = in_order[0]
    correction = {"restated": halves[0].restated, "former_time": first.former_time}
    fields = {"wavelength_nm": first.wavelength_nm, "unit": "counts", "sweeps": sweeps, **correction}
    return first.stamp.message("almucantar", **fields)
