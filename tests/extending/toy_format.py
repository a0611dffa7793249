"""A battery logger's two formats: a table, and records of six bytes."""

import struct
from datetime import UTC, datetime

from streams.codec import build_message
from streams.errors import BadInput
from streams.readers.findings import Found
from streams.readers.format import BinaryFormat, Table, TextFormat, station_by_folder

MAGIC = b"VLOG"
RECORD = struct.Struct(">IH")  # Unix time and millivolts


def _status(source, origin, unix_s, millivolts):
    site = station_by_folder(source).site
    owner = {"instrument": site, "site": {"name": site}, "time": datetime.fromtimestamp(unix_s, UTC)}
    return build_message({"kind": "status", **owner, "battery_v": millivolts / 1000}, origin)


class LoggerTable(Table):
    def __init__(self, start):
        self._source = start.source

    def is_row(self, text):
        return text[:1].isdigit()

    def read(self, text, origin):
        try:
            unix_s, millivolts = map(int, text.split())
        except ValueError:
            return [BadInput(origin, "expected a time and millivolts")]
        return [_status(self._source, origin, unix_s, millivolts)]


def _read_records(source):
    raw, start = b"", len(MAGIC)
    for chunk in source.chunks:
        raw += chunk
        starts = range(start, len(raw) - RECORD.size + 1, RECORD.size)
        yield Found([_status(source, f"{source.name}:byte {k}", *RECORD.unpack_from(raw, k)) for k in starts])
        start += RECORD.size * len(starts)


LOGGER_TABLE = TextFormat(
    name="Logger", endings=("volts",), is_header=lambda text: text == "UNIX MV", table=LoggerTable
)
LOGGER_RECORDS = BinaryFormat(name="Logger records", recognises=lambda head: head.startswith(MAGIC), read=_read_records)
