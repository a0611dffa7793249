"""Gathers a table's rows into crosses or matrices. The rows of several scans may be mixed."""

from datetime import datetime

from streams.codec import build_message
from streams.readers import limits
from streams.readers.findings import Item
from streams.readers.format import Table, TableStart, TextFormat, station_by_folder
from streams.readers.pointing.columns import Cells, Columns, is_header
from streams.readers.pointing.scans import CrossScan, MatrixScan, Scan
from streams.readers.text.cells import CellError, whole_name

_Channel = tuple[str, float]  # instrument and wavelength
_Identity = tuple[_Channel, datetime]
_ROW_BYTES = 250  # that holding one reading costs
_TOO_FAR = "the row lies too far from the others of its scan; sort the table by time"


class PointingTable(Table):
    def __init__(self, start: TableStart) -> None:
        self._columns = Columns(start.header[0])
        self._source = start.source
        self._folder = "" if self._columns.has("site") else station_by_folder(start.source).site
        self._scans: dict[_Identity, Scan] = {}
        self._latest: dict[_Channel, CrossScan] = {}
        self._finished: set[_Identity] = set()
        self._held_rows = 0

    def read(self, text: str, origin: str) -> list[Item]:
        try:
            cells = self._columns.cells(text)
            self._scan_of(cells, origin).add(cells)
        except CellError as error:
            return [error.at(origin)]
        self._held_rows += 1
        return self._finish_oldest() if self._held_rows * _ROW_BYTES > limits.MAX_HELD_BYTES else []

    def release(self) -> list[Item]:
        """The scans are kept, so that one which grows is sent again whole."""
        return [message for scan in self._scans.values() for message in _unsent(scan)]

    def _finish_oldest(self) -> list[Item]:
        identity = next(iter(self._scans))
        scan = self._scans.pop(identity)
        self._finished.add(identity)
        self._held_rows -= scan.rows
        return _unsent(scan)

    def _scan_of(self, cells: Cells, origin: str) -> Scan:
        site_name = cells.text("site") or self._folder or station_by_folder(self._source).site
        instrument, wavelength_nm = whole_name(cells.text("instrument")) or site_name, cells.required("wavelength_nm")
        channel = (instrument, wavelength_nm)
        time = self._time_of(cells, channel)
        if (channel, time) in self._finished:
            raise CellError(_TOO_FAR)
        if (channel, time) not in self._scans:
            common = {"instrument": instrument, "site": self._site(cells, site_name), "wavelength_nm": wavelength_nm}
            if self._columns.holds_crosses:
                self._scans[channel, time] = self._latest[channel] = CrossScan(origin, time, common)
            else:
                self._scans[channel, time] = MatrixScan(origin, time, common)
        return self._scans[channel, time]

    def _time_of(self, cells: Cells, channel: _Channel) -> datetime:
        if self._columns.has("time"):
            return cells.time("time")
        latest = self._latest.get(channel)
        return latest.time if latest and latest.goes_on_with(cells) else cells.time("tracked_at")

    def _site(self, cells: Cells, name: str) -> dict[str, str | float | None]:
        stated = {field: cells.number(field) for field in ("latitude", "longitude", "elevation_m")}
        if stated["latitude"] is None and stated["longitude"] is None:
            return self._source.places.site_fields(name)
        return {"name": name, **stated}


def _unsent(scan: Scan) -> list[Item]:
    if scan.rows == scan.rows_sent:
        return []
    scan.rows_sent = scan.rows
    return [build_message(scan.fields(), scan.origin)]


POINTING_TABLE = TextFormat(name="Table of crosses or matrices", is_header=is_header, table=PointingTable)
