"""The rows under one header, to messages."""

from datetime import UTC, datetime

from processors.messages import Message
from streams.codec import Received
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.aeronet.header import Header, header_of
from streams.readers.aeronet.optical_depth import DepthColumns, depth_columns
from streams.readers.aeronet.preamble import stated_level
from streams.readers.aeronet.products import refuse_other_products
from streams.readers.aeronet.sites import Owner
from streams.readers.aeronet.sky import WAVELENGTH_KEYS, SkyColumns, angle_columns
from streams.readers.chunks import ForeignError, Item
from streams.readers.format import Table, TableStart
from streams.readers.notes import Note
from streams.readers.text.cells import CellError, Row, decimals, plain_number, row_under
from streams.readers.text.dates import Order, clock_time, date_readings

_SUN_AGREES_DEG = 0.5
_WITNESSES = 20
_DECIMALS = 6
_OVERHEAD_BYTES = 200  # of holding one row
_NO_LEVEL = "%TripletVar is left out, as its meaning depends on the level; end the name in .lev10, .lev15 or .lev20"


class AeronetTable(Table):
    """A date like 05/06/2016 holds its row back until the table shows which order it uses."""

    def __init__(self, start: TableStart) -> None:
        self._header = header = header_of(start)
        self._file_name = start.source.name
        self._notes: list[Item] = []
        self._columns = self._choose_columns(
            header, stated_level(start.preamble or start.earlier_preamble, self._file_name)
        )
        self._owner = Owner(header, start.source)
        self._date, self._time = header.date_column, header.time_column
        self._day_of_year = header.column("dayofyear", "julianday")
        self._order: Order | None = None
        self._held: list[tuple[str, str]] = []
        self._held_bytes = 0
        self._last_text = ""

    def read(self, text: str, origin: str) -> list[Item]:
        self._last_text = text
        if self._order is not None:
            return [self._message(text, origin, self._order)]
        try:
            row = self._row(text)
        except CellError as error:
            return self._hold(text, origin) if self._held else [error.at(origin)]
        readings = date_readings(row.cells[self._date])
        shows_order, is_ambiguous = len(readings) == 1, len(set(readings.values())) > 1
        if not (self._held or shows_order or is_ambiguous):
            return [self._row_message(row, origin, Order.DAY_FIRST)]
        if shows_order:
            (self._order,) = readings
        return self._hold(text, origin)

    def _hold(self, text: str, origin: str) -> list[Item]:
        self._held.append((text, origin))
        self._held_bytes += len(text) + len(origin) + _OVERHEAD_BYTES
        return self.release() if self._order or self._held_bytes > limits.MAX_HELD_BYTES else []

    def read_alone(self, text: str, origin: str) -> list[Item]:
        return [self._message(text, origin, self._order or Order.DAY_FIRST)]

    def release(self) -> list[Item]:
        messages: list[Item] = []
        if self._held:
            order = self._order = self._order or self._order_borne_out() or self._order_in_header()
            messages += [self._message(text, origin, order) for text, origin in self._held]
        released, self._notes, self._held = self._notes + messages, [], []
        return released

    def cut_short(self, text: str, origin: str) -> BadInput | None:
        """AERONET writes six decimals, so fewer at the end mean a cut."""
        cells = text.split(self._header.delimiter)
        if len(cells) < 2 or plain_number(cells[-1]) in (-100, -999):
            return None
        like_it = self._last_text.split(self._header.delimiter)[-1] if self._last_text else cells[-2]
        as_downloaded = set(map(decimals, cells[:-1])) <= {0, _DECIMALS} and decimals(like_it) == _DECIMALS
        if not as_downloaded or decimals(cells[-1]) >= _DECIMALS or cells[-1].upper() == "N/A":
            return None
        return BadInput(origin, "the file ends in the middle of this value")

    def _choose_columns(self, header: Header, level: float | None) -> SkyColumns | DepthColumns:
        refuse_other_products(header)
        if header.column(*WAVELENGTH_KEYS) is not None and (angles := angle_columns(header)):
            return SkyColumns(header, angles)
        channels = depth_columns(header)
        if not channels:
            raise ForeignError("its table has no columns of sky radiance or of optical depth")
        columns = DepthColumns(header, channels, level)
        if columns.ignores_triplets:
            self._notes.append(Note(self._file_name, _NO_LEVEL))
        return columns

    def _row(self, text: str) -> Row:
        try:
            return row_under(self._header.names, text, self._header.delimiter)
        except CellError:
            if isinstance(self._columns, DepthColumns) and (row := self._columns.filled(text)):
                return row
            raise

    def _moment(self, row: Row, order: Order) -> datetime:
        day, clock = row.cells[self._date], row.cells[self._time]
        readings, time_of_day = date_readings(day), clock_time(clock)
        if order not in readings:
            cause = f"is not {order.value}, as the dates above it are" if readings else "is no date like 31:12:2024"
            raise CellError(f"{day[:40]!r} {cause}", row.names[self._date])
        if time_of_day is None:
            raise CellError(f"{clock[:40]!r} is no time like 13:05:59", row.names[self._time])
        return datetime.combine(readings[order], time_of_day, UTC)

    def _message(self, text: str, origin: str, order: Order) -> Received | BadInput:
        try:
            return self._row_message(self._row(text), origin, order)
        except CellError as error:
            return error.at(origin)

    def _row_message(self, row: Row, origin: str, order: Order) -> Received | BadInput:
        try:
            time = self._moment(row, order)
            return self._columns.message(row, origin, *self._owner.of(row), time)
        except CellError as error:
            return error.at(origin)

    def _order_borne_out(self) -> Order | None:
        """The one that the rows' day of the year or solar zenith angle agrees with."""
        witnesses = self._held[:: -(-len(self._held) // _WITNESSES)]
        votes = {order: sum(self._bears_out(text, order) for text, _ in witnesses) for order in Order}
        return max(votes, key=votes.__getitem__) if len(set(votes.values())) > 1 else None

    def _order_in_header(self) -> Order:
        """A spreadsheet may have changed the dates and kept the header, so the choice is said."""
        order = Order.MONTH_FIRST if self._header.keys[self._date].startswith("datemm") else Order.DAY_FIRST
        text = f"dates like 05/06/2016 were read {order.value}, which nothing in the table confirms; 2016-06-05 is safe"
        self._notes.append(Note(self._file_name, text))
        return order

    def _bears_out(self, text: str, order: Order) -> bool:
        item = self._message(text, "", order)
        if isinstance(item, BadInput):
            return False
        if day_of_year := plain_number(self._row(text).text(self._day_of_year)):
            return 0 <= day_of_year - item.message.time.timetuple().tm_yday < 1
        return _sun_agrees(item.message)


def _sun_agrees(message: Message) -> bool:
    import numpy as np

    from processors.sun import sun_position

    site, stated_deg = message.site, getattr(message, "solar_zenith_deg", None)
    if stated_deg is None or site.latitude is None or site.longitude is None:
        return False
    sun = sun_position(np.array([message.time.timestamp()]), site.latitude, site.longitude, site.elevation_m or 0.0)
    return bool(abs(sun.zenith_deg[0] - stated_deg) < _SUN_AGREES_DEG)
