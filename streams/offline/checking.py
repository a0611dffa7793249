"""Judges files with no server and no lasting state, in input order and in flat memory."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from hashlib import sha256
from itertools import groupby

import msgspec

from processors import pipeline
from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.direct_sun.message import DirectSun
from processors.kinds import ANY_MESSAGE, ANY_RESULT
from processors.messages import Message
from processors.results import Result
from processors.rules import RuleBook
from streams.codec import Batch, Received
from streams.errors import AureoleError, BadInput
from streams.intake.judging import judge_each, retrieve_each, review_day

Judged = list[tuple[Message, Result]]

_pack = msgspec.msgpack.Encoder().encode
_unpack_pair = msgspec.msgpack.Decoder(tuple[ANY_MESSAGE, ANY_RESULT]).decode
_RELEASED_AT_ONCE = 200


def check_batches(
    batches: Iterable[Batch], book: RuleBook, complain: Callable[[BadInput], object], *, expects_direct_sun: bool
) -> Iterator[Judged]:
    """Each message with its final result. An exact repeat counts once.

    Results flow straight through while nothing later can change them. Once a review can, they
    wait on disk for the end of the input.
    """
    holding = expects_direct_sun or any(pipeline.always_reviews(rules) for rules in book.all())
    try:
        with closing(_Spool()) as spool:
            for batch in batches:
                judged = _judged(spool.unseen(batch), book, complain)
                holding = holding or any(isinstance(message, DirectSun) for message, _ in judged)
                if holding:
                    spool.hold(judged)
                else:
                    yield from _retrieved(judged, book)
            spool.review(book)
            for judged in spool.release():
                yield from _retrieved(judged, book)
    except sqlite3.Error as error:
        raise AureoleError(f"cannot keep scratch data: {error}; free some space, or point TMPDIR elsewhere") from None


def _judged(batch: Batch, book: RuleBook, complain: Callable[[BadInput], object]) -> Judged:
    outcomes = iter(judge_each([item for item in batch if isinstance(item, Received)], book))
    judged: Judged = []
    for item in batch:
        if isinstance(item, BadInput):
            complain(item)
        elif isinstance(outcome := next(outcomes), BadInput):
            complain(outcome)
        else:
            judged.append((item.message, outcome))
    return judged


def _retrieved(judged: Judged, book: RuleBook) -> Iterator[Judged]:
    if not any(rules.retrieval.enabled for rules in book.all()):
        yield judged
        return
    for rules, run in groupby(judged, lambda pair: book.of(pair[0].instrument)):
        pairs = list(run)
        scans = {
            index: (message, result)
            for index, (message, result) in enumerate(pairs)
            if isinstance(message, Almucantar)
            and isinstance(result, AlmucantarResult)
            and pipeline.awaits_retrieval(result, rules)
        }
        for index, result in zip(scans, retrieve_each(list(scans.values()), rules), strict=True):
            pairs[index] = (pairs[index][0], result)
        yield pairs


class _Spool:
    """A scratch database, which SQLite keeps on disk once it outgrows a small cache."""

    def __init__(self) -> None:
        self._db = sqlite3.connect("")
        self._db.executescript("""
            PRAGMA journal_mode = OFF;
            PRAGMA cache_size = -8000;
            CREATE TABLE seen (digest BLOB PRIMARY KEY) WITHOUT ROWID;
            CREATE TABLE held (instrument TEXT, day INTEGER, pair BLOB);
            CREATE INDEX held_by_day ON held (instrument, day);
        """)

    def close(self) -> None:
        self._db.close()

    def unseen(self, batch: Batch) -> Batch:
        insert = self._db.cursor().execute
        return [
            item
            for item in batch
            if isinstance(item, BadInput)
            or insert("INSERT OR IGNORE INTO seen VALUES (?)", (sha256(_pack(item.message)).digest()[:12],)).rowcount
        ]

    def hold(self, judged: Judged) -> None:
        rows = ((pair[0].instrument, pair[0].solar_day.toordinal(), _pack(pair)) for pair in judged)
        self._db.executemany("INSERT INTO held VALUES (?, ?, ?)", rows)

    def review(self, book: RuleBook) -> None:
        for instrument, day in self._db.execute("SELECT DISTINCT instrument, day FROM held"):
            query = "SELECT rowid, pair FROM held WHERE instrument = ? AND day = ?"
            rows = [(row, *_unpack_pair(pair)) for row, pair in self._db.execute(query, (instrument, day))]
            reviewed = review_day([result for _, _, result in rows], book.of(instrument))
            self._db.executemany(
                "UPDATE held SET pair = ? WHERE rowid = ?",
                [
                    (_pack((message, new)), row)
                    for (row, message, old), new in zip(rows, reviewed, strict=True)
                    if new != old
                ],
            )

    def release(self) -> Iterator[Judged]:
        rows = self._db.execute("SELECT pair FROM held ORDER BY rowid")
        while some := rows.fetchmany(_RELEASED_AT_ONCE):
            yield [_unpack_pair(pair) for (pair,) in some]
