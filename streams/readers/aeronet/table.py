"""The rows under one header, to messages."""

from datetime import UTC, datetime

from processors.almucantar.message import Almucantar
from processors.direct_sun.message import DirectSun
from processors.messages import Message
from processors.principal_plane.message import PrincipalPlane
from streams.codec import Batch, Received, build_message
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.aeronet.cells import CellError, Row, plain_number, split_cells
from streams.readers.aeronet.dates import Order, clock_time, date_readings
from streams.readers.aeronet.header import Header, refuse_other_products
from streams.readers.aeronet.optical_depth import DepthColumns, depth_columns
from streams.readers.aeronet.sites import Owner, SiteFields
from streams.readers.aeronet.sky import WAVELENGTH_KEYS, SkyColumns, angle_columns
from streams.readers.chunks import ForeignError

_SUN_AGREES_DEG = 0.5
_WITNESSES = 20
_DECIMALS = 6


def _columns(header: Header) -> SkyColumns | DepthColumns:
    refuse_other_products(header)
    if header.column(*WAVELENGTH_KEYS) is not None and (angles := angle_columns(header)):
        return SkyColumns(header, angles)
    if channels := depth_columns(header):
        return DepthColumns(header, channels)
    raise ForeignError("its table has no columns of sky radiance or of optical depth")


def _decimals(cell: str) -> int:
    return len(cell.strip().partition(".")[2])


class Table:
    """A date like 05/06/2016 holds its row back until the table shows which order it uses."""

    def __init__(self, header: Header, site: SiteFields) -> None:
        self._columns = _columns(header)
        self._header, self._owner = header, Owner(header, site)
        self._date, self._time = header.date_column, header.time_column
        self._day_of_year = header.column("dayofyear", "julianday")
        self._order: Order | None = None
        self._held: list[tuple[str, str]] = []
        self._held_bytes = 0
        self._last_text = ""

    def read(self, text: str, origin: str) -> Batch:
        self._last_text = text
        if self._order is not None:
            return [self._message(text, origin, self._order)]
        try:
            readings = date_readings(self._row(text).cells[self._date])
        except CellError:
            readings = {}
        if not self._held and len(set(readings.values())) < 2 and len(readings) != 1:
            return [self._message(text, origin, Order.DAY_FIRST)]
        self._held.append((text, origin))
        self._held_bytes += len(text) + len(origin) + 200
        if len(readings) == 1:
            (self._order,) = readings
        return self.release() if self._order or self._held_bytes > limits.MAX_HELD_BYTES else []

    def read_alone(self, text: str, origin: str) -> Received | BadInput:
        return self._message(text, origin, self._order or Order.DAY_FIRST)

    def release(self) -> Batch:
        if not self._held:
            return []
        order = self._order = self._order or self._likelier_order()
        held, self._held = self._held, []
        return [self._message(text, origin, order) for text, origin in held]

    def cut_short(self, text: str, origin: str) -> BadInput | None:
        """For a last line with no line break: AERONET writes six decimals, so fewer at the end mean a cut."""
        cells = text.split(self._header.delimiter)
        if len(cells) != len(self._header.names) or plain_number(cells[-1]) in (-100, -999):
            return None
        like_it = self._last_text.split(self._header.delimiter)[-1] if self._last_text else cells[-2]
        as_downloaded = {_decimals(cell) for cell in cells[:-1]} <= {0, _DECIMALS} and _decimals(like_it) == _DECIMALS
        if not as_downloaded or _decimals(cells[-1]) >= _DECIMALS or cells[-1].upper() == "N/A":
            return None
        return BadInput(origin, "the file ends in the middle of this value", self._header.names[-1])

    def _row(self, text: str) -> Row:
        names = self._header.names
        cells = split_cells(text, self._header.delimiter)
        if len(cells) < len(names) or any(cells[len(names) :]):
            problem = f"the row has {len(cells)} cells, but the header has {len(names)}"
            if self._header.delimiter == "," and len(cells) > 1.3 * len(names) and "." not in text:
                problem += "; decimal commas need semicolons, tabs or quotes around the cells"
            raise CellError(problem)
        return Row(names, cells)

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
            row = self._row(text)
            fields = {"time": self._moment(row, order), **self._owner.fields(row), **self._columns.fields(row)}
        except CellError as error:
            return BadInput(origin, str(error), error.column and error.column[:60])
        return build_message(fields, origin)

    def _likelier_order(self) -> Order:
        """The one that the rows' day of the year or solar zenith angle bears out, or else the header's."""
        witnesses = self._held[:: -(-len(self._held) // _WITNESSES)]
        votes = {order: sum(self._bears_out(text, order) for text, _ in witnesses) for order in Order}
        if len(set(votes.values())) > 1:
            return max(votes, key=votes.__getitem__)
        return Order.MONTH_FIRST if self._header.keys[self._date].startswith("datemm") else Order.DAY_FIRST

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

    site = message.site
    stated_deg = message.solar_zenith_deg if isinstance(message, Almucantar | PrincipalPlane | DirectSun) else None
    if stated_deg is None or site.latitude is None or site.longitude is None:
        return False
    sun = sun_position(np.array([message.time.timestamp()]), site.latitude, site.longitude, site.elevation_m or 0.0)
    return bool(abs(sun.zenith_deg[0] - stated_deg) < _SUN_AGREES_DEG)
