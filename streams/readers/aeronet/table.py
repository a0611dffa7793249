"""The rows under one header, to messages."""

from collections.abc import Sequence
from datetime import datetime

from processors.messages import Message
from streams.codec import Received
from streams.readers.aeronet.header import Header, continues_header, find_header, header_of
from streams.readers.aeronet.optical_depth import DepthColumns, depth_columns
from streams.readers.aeronet.preamble import preamble_length, stated_investigators, stated_level
from streams.readers.aeronet.products import refusal_without_header, refuse_other_products
from streams.readers.aeronet.sites import ENDINGS, Owner
from streams.readers.aeronet.sky import WAVELENGTH_KEYS, SkyColumns, angle_columns
from streams.readers.findings import ForeignError, Item
from streams.readers.format import TableStart, TextFormat
from streams.readers.notes import Note
from streams.readers.text.cells import CellError, Row, decimals, plain_number, row_under
from streams.readers.text.dated import DatedTable
from streams.readers.text.dates import Order

_SUN_AGREES_DEG = 0.5
_ROWS_TRIED = 20  # under each order of the date
_DECIMALS = 6
_NO_LEVEL = "%TripletVar is left out, as its meaning depends on the level; end the name in .lev10, .lev15 or .lev20"


class AeronetTable(DatedTable):
    def __init__(self, start: TableStart) -> None:
        self._header = header = header_of(start)
        super().__init__(header.date_column, header.time_column)
        self._file_name = start.source.name
        self._columns = self._choose_columns(header, start.preamble or start.earlier_preamble)
        self._owner = Owner(header, start.source)
        self._day_of_year = header.column("dayofyear", "julianday")
        self._last_text = ""

    def row(self, text: str) -> Row:
        self._last_text = text
        try:
            return row_under(self._header.names, text, self._header.delimiter)
        except CellError:
            if isinstance(self._columns, DepthColumns) and (row := self._columns.filled(text)):
                return row
            raise

    def item(self, row: Row, origin: str, time: datetime) -> Item:
        instrument, site = self._owner.of(row)
        return self._columns.message(row, origin, instrument, site, time)

    def likeliest_order(self, rows: Sequence[str]) -> Order:
        """The one that the rows' day of the year or solar zenith angle agrees with, or else the header's."""
        tried = rows[:: -(-len(rows) // _ROWS_TRIED)]
        votes = {order: sum(self._bears_out(text, order) for text in tried) for order in Order}
        if len(set(votes.values())) > 1:
            return max(votes, key=votes.__getitem__)
        # A spreadsheet may have changed the dates and kept the header, so the choice is said.
        is_month_first = self._header.keys[self._header.date_column].startswith("datemm")
        order = Order.MONTH_FIRST if is_month_first else Order.DAY_FIRST
        text = f"dates like 05/06/2016 were read {order.value}, which nothing in the table confirms; 2016-06-05 is safe"
        self.notes.append(Note(self._file_name, text))
        return order

    def is_cut_short(self, text: str) -> bool:
        """AERONET writes six decimals, so fewer at the end mean a cut."""
        *others, last = text.split(self._header.delimiter)
        if not others or plain_number(last) in (-100, -999) or last.upper() == "N/A":
            return False
        like_it = self._last_text.split(self._header.delimiter)[-1] if self._last_text else others[-1]
        as_downloaded = set(map(decimals, others)) <= {0, _DECIMALS} and decimals(like_it) == _DECIMALS
        return as_downloaded and decimals(last) < _DECIMALS

    def _choose_columns(self, header: Header, preamble: Sequence[str]) -> SkyColumns | DepthColumns:
        refuse_other_products(header)
        if header.column(*WAVELENGTH_KEYS) is not None and (angles := angle_columns(header)):
            return SkyColumns(header, angles)
        channels = depth_columns(header)
        if not channels:
            raise ForeignError("its table has no columns of sky radiance or of optical depth")
        columns = DepthColumns(
            header, channels, stated_level(preamble, self._file_name), stated_investigators(preamble)
        )
        if columns.ignores_triplets:
            self.notes.append(Note(self._file_name, _NO_LEVEL))
        return columns

    def _bears_out(self, text: str, order: Order) -> bool:
        item = self.read_in(order, text, "")
        if not isinstance(item, Received):
            return False
        if day_of_year := plain_number(self.row(text).text(self._day_of_year)):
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


AERONET = TextFormat(
    name="AERONET",
    endings=ENDINGS,
    is_header=lambda text: find_header(text) is not None,
    table=AeronetTable,
    continues_header=continues_header,
    preamble_length=preamble_length,
    refusal=refusal_without_header,
)
