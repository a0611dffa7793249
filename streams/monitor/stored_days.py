"""An instrument's days, gathered from the stored messages under the present register."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta

from sqlalchemy import Connection

from processors.identity import Identity, identity
from processors.register import Register
from streams.copies import Measurement, without_repeats
from streams.days import Complain, Gathered, days_of, gather
from streams.store import messages
from streams.store.messages import Bundle, Key

_DAY = timedelta(days=1)


class StoredDays:
    """It unpacks each date's messages once."""

    def __init__(self, connection: Connection, instrument: str, register: Register) -> None:
        self._connection, self._instrument, self._register = connection, instrument, register
        self._bundles: dict[Key, Bundle] = {}
        self._by_date: dict[date, list[Measurement]] = {}

    @property
    def revision(self) -> int:
        """The highest of any first verdict on what has been read."""
        return max((bundle.revision for bundle in self._bundles.values()), default=0)

    def gathered(self, days: Collection[date], complain: Complain) -> Iterator[Gathered]:
        """Those of these solar days that have a measurement, in order."""
        dates = _dates_around(days)
        if unread := [one for one in dates if one not in self._by_date]:
            self._read(unread, complain)
        return (
            one for one in gather(self._instrument, [(one, self._by_date[one]) for one in dates]) if one.date in days
        )

    def of_neighbour(self, instrument: str, day: date) -> Gathered | None:
        return next(StoredDays(self._connection, instrument, self._register).gathered([day], lambda _: None), None)

    def days_left_behind(self, days: Collection[date]) -> set[date]:
        """Corrected coordinates can move a measurement into one of these days. Gives those that it may have left."""
        copied = (one for utc_date in _dates_around(days) for one in self._by_date[utc_date] if one.overruled)
        spread = ({day for copy in one.copies for day in days_of(copy.message)} for one in copied)
        return {day for own in spread if not own.isdisjoint(days) for day in own}.difference(days)

    def moved_from(self, day: date) -> set[Identity]:
        """The measurements around it that belong to another day, to which corrected coordinates may have moved them."""
        around = (one for utc_date in _dates_around([day]) for one in self._by_date.get(utc_date, ()))
        return {identity(one.message) for one in around if not one.copy.withdraws and one.message.solar_day != day}

    def merged(self) -> tuple[list[dict[str, object]], list[int]]:
        """One row for each bundle that has several, and the ids of the rows that those replace."""
        rows, replaced = [], []
        for key, bundle in self._bundles.items():
            if len(bundle.ids) > 1:
                bundle.copies = without_repeats(bundle.copies)
                rows.append(messages.as_row(key, bundle))
                replaced += bundle.ids
        return rows, replaced

    def _read(self, dates: Collection[date], complain: Complain) -> None:
        bundles, unreadable = messages.read(self._connection, self._instrument, dates)
        for bad in unreadable:
            complain(bad)
        self._bundles |= bundles
        by_date = defaultdict(list)
        for (_, utc_date, _), bundle in bundles.items():
            by_date[utc_date].append(bundle)
        for utc_date in dates:
            self._by_date[utc_date] = messages.measurements_in(by_date[utc_date], self._instrument, self._register)


def _dates_around(days: Collection[date]) -> list[date]:
    return sorted({day + step * _DAY for day in days for step in (-1, 0, 1)})
