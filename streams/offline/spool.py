"""Where messages wait until the input has ended: a scratch database, so that memory stays flat."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import msgspec

from processors.kinds import KINDS
from processors.messages import Site
from processors.sites import same_site
from streams import own_state
from streams.copies import Copy, Measurement, measurements
from streams.days import MOST_NEIGHBOURS, Gathered, gather

_pack = msgspec.msgpack.Encoder().encode
_unpack = msgspec.msgpack.Decoder(list[Copy]).decode
_unpack_site = msgspec.msgpack.Decoder(Site).decode

Rank = str | int  # an instrument's place among the others

_TABLES = """
    PRAGMA page_size = 16384;
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS copies (rank, instrument TEXT, utc_date INTEGER, count INTEGER, copies BLOB);
    CREATE INDEX IF NOT EXISTS copies_by_day ON copies (rank, utc_date);
    CREATE TABLE IF NOT EXISTS calibrating (
        day INTEGER, instrument TEXT, rank, site BLOB, PRIMARY KEY (day, instrument)
    ) WITHOUT ROWID;
"""


class Spool:
    """Any process can open one by its folder, and read the messages once all are held."""

    def __init__(self, folder: Path, *, by_arrival: bool = False) -> None:
        """The instruments are ranked by name, or `by_arrival` of their first messages."""
        self.folder = folder
        self.held = 0  # the number of messages that this one has taken
        self._ranks: dict[str, int] | None = {} if by_arrival else None
        own_state.keep_from_input(folder / "messages")
        self._db = sqlite3.connect(folder / "messages", check_same_thread=False)
        self._db.executescript(_TABLES)

    def close(self) -> None:
        self._db.close()

    def hold(self, copies: Iterable[Copy]) -> None:
        by_date: dict[tuple[str, int], list[Copy]] = {}
        calibrating = {}
        for copy in copies:
            message = copy.message
            by_date.setdefault((message.instrument, message.time.toordinal()), []).append(copy)
            if KINDS[message.kind].calibrates:
                calibrating[message.solar_day.toordinal(), message.instrument] = message.site
        rows = [(self._rank(name), name, day, len(own), _pack(own)) for (name, day), own in by_date.items()]
        self._db.executemany("INSERT INTO copies VALUES (?, ?, ?, ?, ?)", rows)
        self.held += sum(map(len, by_date.values()))
        places = [(day, name, self._rank(name), _pack(site)) for (day, name), site in calibrating.items()]
        self._db.executemany("REPLACE INTO calibrating VALUES (?, ?, ?, ?)", places)

    def _rank(self, instrument: str) -> Rank:
        return instrument if self._ranks is None else self._ranks.setdefault(instrument, len(self._ranks))

    def finish(self) -> None:
        """All messages are held, and others may read them."""
        self._db.commit()

    def ranks(self) -> Iterator[tuple[Rank, int]]:
        """In order, each with the number of its messages."""
        return iter(self._db.execute("SELECT rank, sum(count) FROM copies GROUP BY rank ORDER BY 1"))

    def extent(self) -> tuple[Rank, Rank]:
        """The first and the last rank. SQLite takes each from the index only if it is asked for alone."""
        first, last = (self._db.execute(f"SELECT {end}(rank) FROM copies").fetchone()[0] for end in ("min", "max"))
        return first or 0, last or 0

    def calibrating_instruments(self) -> set[str]:
        return {name for (name,) in self._db.execute("SELECT DISTINCT instrument FROM calibrating")}

    def days(self, first: Rank, last: Rank, dates: Sequence[int] = (1, date.max.toordinal())) -> Iterator[Gathered]:
        """Of the instruments whose ranks lie from `first` to `last`, by rank and then in order of time."""
        rows = self._db.execute(
            """SELECT instrument, utc_date, copies FROM copies
            WHERE rank BETWEEN ? AND ? AND utc_date BETWEEN ? AND ? ORDER BY rank, utc_date""",
            (first, last, *dates),
        )
        for instrument, own in groupby(rows, itemgetter(0)):
            yield from gather(instrument, _by_date(own))

    def neighbours(self, instrument: str, day: date, place: Site) -> list[Gathered]:
        """That day of the other instruments at the place that can be compared with."""
        number = day.toordinal()
        query = "SELECT rank, site FROM calibrating WHERE day = ? AND instrument != ? ORDER BY instrument"
        rows = self._db.execute(query, (number, instrument)).fetchall()
        ranks = [rank for rank, site in rows if same_site(place, _unpack_site(site))][:MOST_NEIGHBOURS]
        return [one for rank in ranks for one in self.days(rank, rank, (number - 1, number + 1)) if one.date == day]


def _by_date(rows: Iterable[tuple[str, int, bytes]]) -> Iterator[tuple[date, list[Measurement]]]:
    for utc_date, same in groupby(rows, itemgetter(1)):
        copies: list[Copy] = []
        for _, _, packed in same:
            copies += _unpack(packed)
        for copy in copies:
            if compact := KINDS[copy.message.kind].compact:
                compact(copy.message)
        yield date.fromordinal(utc_date), measurements(copies)
