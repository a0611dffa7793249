"""A table whose dates a spreadsheet may have turned to month first."""

from collections.abc import Sequence
from datetime import UTC, datetime

from streams.readers import limits
from streams.readers.findings import Item
from streams.readers.format import Table
from streams.readers.text.cells import CellError, Row
from streams.readers.text.dates import Order, clock_time, date_readings

_OVERHEAD_BYTES = 200  # of holding one row


class DatedTable(Table):
    """A date like 05/06/2016 holds its row back until the table shows which order it uses."""

    def __init__(self, date_column: int, time_column: int) -> None:
        self.notes: list[Item] = []
        self._date, self._time = date_column, time_column
        self._order: Order | None = None
        self._held: list[tuple[str, str]] = []
        self._held_bytes = 0

    def row(self, text: str) -> Row:
        raise NotImplementedError

    def item(self, row: Row, origin: str, time: datetime) -> Item:
        """Like `row`, it may raise `CellError`."""
        raise NotImplementedError

    def likeliest_order(self, rows: Sequence[str]) -> Order | None:
        """For rows whose dates can all be read both ways. None refuses them."""
        raise NotImplementedError

    def read(self, text: str, origin: str) -> list[Item]:
        if self._order is not None:
            return [self.read_in(self._order, text, origin)]
        try:
            row = self.row(text)
        except CellError as error:
            return self._hold(text, origin) if self._held else [error.at(origin)]
        readings = date_readings(row.cells[self._date])
        if len(readings) == 1:
            (self._order,) = readings
        elif not self._held and len(set(readings.values())) < 2:
            return [self._item(Order.DAY_FIRST, row, origin)]
        return self._hold(text, origin)

    def release(self) -> list[Item]:
        items: list[Item] = []
        if self._held:
            self._order = self._order or self.likeliest_order([text for text, _ in self._held])
            items = [self.read_in(self._order, text, origin) for text, origin in self._held]
        released, self.notes, self._held, self._held_bytes = self.notes + items, [], [], 0
        return released

    def read_in(self, order: Order | None, text: str, origin: str) -> Item:
        try:
            return self._item(order, self.row(text), origin)
        except CellError as error:
            return error.at(origin)

    def _hold(self, text: str, origin: str) -> list[Item]:
        self._held.append((text, origin))
        self._held_bytes += len(text) + len(origin) + _OVERHEAD_BYTES
        return self.release() if self._order or self._held_bytes > limits.MAX_HELD_BYTES else []

    def _item(self, order: Order | None, row: Row, origin: str) -> Item:
        try:
            return self.item(row, origin, self._moment(row, order))
        except CellError as error:
            return error.at(origin)

    def _moment(self, row: Row, order: Order | None) -> datetime:
        day, clock = row.cells[self._date], row.cells[self._time]
        readings, time_of_day = date_readings(day), clock_time(clock)
        if not readings:
            raise CellError(f"{day[:40]!r} is no date like 31:12:2024", row.names[self._date])
        if order is None:
            raise CellError(f"{day!r} may be day first or month first; write it like 2024-12-31", row.names[self._date])
        if order not in readings:
            raise CellError(f"{day!r} is not {order.value}, as the dates above it are", row.names[self._date])
        if time_of_day is None:
            raise CellError(f"{clock[:40]!r} is no time like 13:05:59", row.names[self._time])
        return datetime.combine(readings[order], time_of_day, UTC)
