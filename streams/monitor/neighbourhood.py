"""The other instruments that read the Sun at an instrument's place, day by day."""

from datetime import date, timedelta
from functools import cache, partial

from sqlalchemy import Connection

from processors.messages import Site
from streams.store import days

MOST_NEIGHBOURS = 4  # a calibration platform holds dozens, and comparing all with all would cost their square

_MANY_DAYS = 10
_REST_OF_MONTH = timedelta(days=30)


class Neighbourhood:
    """Most instruments stand alone, so over many days, one query for each month rules out nearly all."""

    def __init__(self, connection: Connection, instrument: str, expected_days: int) -> None:
        self._connection, self._instrument = connection, instrument
        self._asks_by_month = expected_days >= _MANY_DAYS
        self._shared_days = cache(partial(days.shared_days, connection, instrument))

    def neighbours(self, day: date, place: Site) -> list[str]:
        return self.first_others(day, place)[:MOST_NEIGHBOURS]

    def first_others(self, day: date, place: Site) -> list[str]:
        """By name: one more than can be neighbours, if there are so many."""
        if self._is_surely_alone(day, place):
            return []
        there = days.at_place(self._connection, day, place, MOST_NEIGHBOURS + 2)
        return [name for name in there if name != self._instrument]

    def _is_surely_alone(self, day: date, place: Site) -> bool:
        first = day.replace(day=1)
        return self._asks_by_month and day not in self._shared_days(place, first, first + _REST_OF_MONTH)
