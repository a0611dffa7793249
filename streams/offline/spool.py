"""Where messages and results wait until the input has ended: a scratch database, so that memory stays flat."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby, pairwise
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

_RELEASED_BYTES = 100_000
_WAIT_FOR_OTHERS_S = 600.0
_TABLES = """
    PRAGMA page_size = 16384;
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS copies (instrument TEXT, utc_date INTEGER, count INTEGER, copies BLOB);
    CREATE INDEX IF NOT EXISTS copies_by_day ON copies (instrument, utc_date);
    CREATE TABLE IF NOT EXISTS calibrating (
        day INTEGER, instrument TEXT, site BLOB, PRIMARY KEY (day, instrument)
    ) WITHOUT ROWID;
"""


class Spool:
    """Any process can open one by its folder, and read the messages once all are held."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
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
        rows = [(*key, len(own), _pack(own)) for key, own in by_date.items()]
        self._db.executemany("INSERT INTO copies VALUES (?, ?, ?, ?)", rows)
        places = [(*key, _pack(site)) for key, site in calibrating.items()]
        self._db.executemany("REPLACE INTO calibrating VALUES (?, ?, ?)", places)

    def finish(self) -> None:
        """All messages are held, and others may read them."""
        self._db.commit()

    def instruments(self) -> Iterator[tuple[str, int]]:
        """By name, each with the number of its messages."""
        return iter(self._db.execute("SELECT instrument, sum(count) FROM copies GROUP BY instrument ORDER BY 1"))

    def extent(self) -> tuple[str, str, int]:
        """The first and the last instrument by name, and the number of all messages."""
        first, last, count = self._db.execute(
            "SELECT min(instrument), max(instrument), sum(count) FROM copies"
        ).fetchone()
        return first or "", last or "", count or 0

    def calibrating_instruments(self) -> set[str]:
        return {name for (name,) in self._db.execute("SELECT DISTINCT instrument FROM calibrating")}

    def days(self, first: str, last: str, dates: Sequence[int] = (1, date.max.toordinal())) -> Iterator[Gathered]:
        """Of the instruments from `first` to `last`, by name and then in order of time."""
        rows = self._db.execute(
            """SELECT instrument, utc_date, copies FROM copies
            WHERE instrument BETWEEN ? AND ? AND utc_date BETWEEN ? AND ? ORDER BY instrument, utc_date""",
            (first, last, *dates),
        )
        for instrument, own in groupby(rows, itemgetter(0)):
            yield from gather(instrument, _by_date(own))

    def neighbours(self, instrument: str, day: date, place: Site) -> list[Gathered]:
        """That day of the other instruments at the place that can be compared with."""
        number = day.toordinal()
        query = "SELECT instrument, site FROM calibrating WHERE day = ? AND instrument != ? ORDER BY instrument"
        rows = self._db.execute(query, (number, instrument)).fetchall()
        names = [name for name, site in rows if same_site(place, _unpack_site(site))][:MOST_NEIGHBOURS]
        return [one for name in names for one in self.days(name, name, (number - 1, number + 1)) if one.date == day]


def _by_date(rows: Iterable[tuple[str, int, bytes]]) -> Iterator[tuple[date, list[Measurement]]]:
    for utc_date, same in groupby(rows, itemgetter(1)):
        copies: list[Copy] = []
        for _, _, packed in same:
            copies += _unpack(packed)
        for copy in copies:
            if compact := KINDS[copy.message.kind].compact:
                compact(copy.message)
        yield date.fromordinal(utc_date), measurements(copies)


class Lines:
    """Results that wait for their turn, each under a number. Several processes may add to them."""

    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(folder / "results", timeout=_WAIT_FOR_OTHERS_S, check_same_thread=False)
        self._db.executescript("""
            PRAGMA page_size = 16384;
            PRAGMA journal_mode = OFF;
            PRAGMA synchronous = OFF;
            CREATE TABLE IF NOT EXISTS lines (number INTEGER, run BLOB);
            CREATE INDEX IF NOT EXISTS lines_in_order ON lines (number);
        """)

    def close(self) -> None:
        self._db.close()

    def add(self, numbers: Sequence[int], lines: Sequence[bytes]) -> None:
        """Those whose numbers follow each other share a row."""
        starts = [place for place in range(len(numbers)) if not place or numbers[place] != numbers[place - 1] + 1]
        runs = ((numbers[start], b"\n".join(lines[start:end])) for start, end in pairwise([*starts, len(numbers)]))
        with self._db:
            self._db.executemany("INSERT INTO lines VALUES (?, ?)", runs)

    def in_order(self) -> Iterator[list[bytes]]:
        """Some at a time. Each item is one line or several, with no line break at its end."""
        some, size = [], 0
        for (run,) in self._db.execute("SELECT run FROM lines ORDER BY number"):
            some.append(run)
            size += len(run)
            if size >= _RELEASED_BYTES:
                yield some
                some, size = [], 0
        if some:
            yield some
