"""Reads and reviews a stretch of an instrument's days. That needs no checkpoint, so it can run ahead of the diagnosis.

Each step is done for all the days before the next begins. Its code then stays in the processor's cache.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection

from processors import pipeline
from processors.results import Result
from processors.rules import Rules
from streams.errors import BadInput
from streams.monitor.large_days import LargeDays
from streams.monitor.review import review_stored
from streams.store.results import Amendment, StoredResult, across_midnight, next_adjoined_day

_RESULTS_AT_ONCE = 1500  # a quarter of a second of work, which no deadline interrupts


@dataclass
class ReviewedDay:
    stored: list[StoredResult]  # in order of time
    unreadable: list[BadInput]
    results: list[Result]  # after the review
    amendments: list[Amendment] = field(default_factory=list)


class Stretches:
    def __init__(self, connection: Connection, instrument: str, large_days: LargeDays, to_review: set[date]) -> None:
        self._connection, self._instrument, self._large_days = connection, instrument, large_days
        self._to_review = to_review
        self._first_adjoined = next_adjoined_day(connection, instrument, min(to_review, default=date.max))

    def first_of(self, days: Iterable[date], rules: Rules) -> dict[date, ReviewedDay]:
        """The first of these days: as many as make a stretch, and at least one."""
        stretch, count = {}, 0
        for day in days:
            stretch[day] = self._read(day)
            count += len(stretch[day].stored)
            if count >= _RESULTS_AT_ONCE:
                break
        for day, found in stretch.items():
            if found.stored and day in self._to_review:
                self._review(day, found, rules)
        return stretch

    def _read(self, day: date) -> ReviewedDay:
        stored, unreadable = self._large_days.read(self._connection, self._instrument, day)
        stored.sort(key=lambda one: pipeline.chronological(one.result))
        return ReviewedDay(stored, unreadable, [one.result for one in stored])

    def _review(self, day: date, found: ReviewedDay, rules: Rules) -> None:
        adjoining = across_midnight(self._connection, self._instrument, day) if day >= self._first_adjoined else []
        found.results, found.amendments = review_stored(found.stored, adjoining, rules)
        self._large_days.note_review(self._instrument, len(found.stored))
