"""Puts results in order: those that come before their turn wait in a scratch database, so that memory stays flat."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from processors.results import Result
from streams.codec import read_results

_RELEASED_BYTES = 100_000
_WAIT_FOR_OTHERS_S = 600.0
_TABLES = """
    PRAGMA page_size = 16384;
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS runs (first INTEGER, text BLOB);
    CREATE INDEX IF NOT EXISTS runs_in_order ON runs (first);
"""


class Run(NamedTuple):
    """Results whose numbers follow each other."""

    first: int
    following: int  # the number after the last
    text: bytes  # their JSON, one a line, with no line break at the end


def runs_of(numbers: Sequence[int], lines: Sequence[bytes]) -> list[Run]:
    starts = [place for place in range(len(numbers)) if not place or numbers[place] != numbers[place - 1] + 1]
    return [
        Run(numbers[start], numbers[end - 1] + 1, b"\n".join(lines[start:end]))
        for start, end in pairwise([*starts, len(numbers)])
    ]


def results_in(texts: Iterable[bytes]) -> Iterator[Result]:
    return (result for text in texts for result in read_results(text))


class Lines:
    """Several processes may add to them."""

    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(folder / "results", timeout=_WAIT_FOR_OTHERS_S, check_same_thread=False)
        self._db.executescript(_TABLES)

    def close(self) -> None:
        self._db.close()

    def add(self, runs: Iterable[Run]) -> None:
        with self._db:
            self._db.executemany("INSERT INTO runs VALUES (?, ?)", ((run.first, run.text) for run in runs))

    def passed_on(self, coming: Iterable[list[Run]]) -> Iterator[bytes]:
        """The runs that come in their turn, counting from 0. The others are added."""
        following = 0
        for runs in coming:
            due, early = [], []
            for run in runs:
                if run.first == following:
                    due.append(run.text)
                    following = run.following
                else:
                    early.append(run)
            self.add(early)
            if due:
                yield b"\n".join(due)

    def in_order(self) -> Iterator[bytes]:
        """All that were added, some lines at a time."""
        some, size = [], 0
        for (text,) in self._db.execute("SELECT text FROM runs ORDER BY first"):
            some.append(text)
            size += len(text)
            if size >= _RELEASED_BYTES:
                yield b"\n".join(some)
                some, size = [], 0
        if some:
            yield b"\n".join(some)
