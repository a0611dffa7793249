"""One record of a K7 file to a message, or to half of one."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from processors.housekeeping import codes
from streams.errors import BadInput
from streams.readers.cimel import k7_layout as layout
from streams.readers.cimel import measurements
from streams.readers.cimel.halves import Half
from streams.readers.cimel.heads import ANY_HEAD_SKY_FILTERS_NM, POLARISED, head_with
from streams.readers.cimel.k7_frames import Record, record_time
from streams.readers.cimel.k7_header import Sender
from streams.readers.cimel.k7_layout import RecordType
from streams.readers.cimel.measurements import Stamp
from streams.readers.findings import Item
from streams.readers.notes import Note

_STATUS_WORDS = 3
_DARKS_WITHOUT_TEMPERATURE = 4


class _RecordError(Exception):
    """A well-framed record that cannot be used."""


@dataclass
class _Fields:
    file: str
    origin: str
    sender: Sender
    time: datetime
    raw: bytes

    @property
    def words(self) -> tuple[int, ...]:
        body = self.raw[layout.WORDS]
        return struct.unpack_from(f">{len(body) // 2}H", body)

    def stamp(self, temperature_word: int | None) -> Stamp:
        temperature_c = None
        if temperature_word is not None and temperature_word < layout.MISSING_FROM:
            temperature_c = round(temperature_word / 10 + layout.COLDEST_C, 1)
        sender = self.sender
        return Stamp(self.origin, sender.instrument, sender.site, self.time, temperature_c, sender.simulated)

    def measurement(self, expected: int | None = None) -> tuple[Stamp, list[float | None]]:
        """Its stamp and its counts. The last word is the head's temperature."""
        words = self.words
        if not words or expected not in (None, len(words) - 1):
            raise self.wrong_length()
        return self.stamp(words[-1]), [None if word >= layout.MISSING_FROM else float(word) for word in words[:-1]]

    def sky_filter_nm(self) -> float:
        head, number = self.sender.head, self.raw[layout.FILTER]
        filters_nm = head.sky_filters_nm if head else ANY_HEAD_SKY_FILTERS_NM
        if number not in filters_nm:
            raise _RecordError(f"a sky scan through filter {number}, whose wavelength is not known")
        return filters_nm[number]

    def wrong_length(self) -> _RecordError:
        return _RecordError(f"a record of type 0x{self.raw[0]:02X} cannot be {len(self.raw)} bytes long")


def read_record(record: Record, sender: Sender, file: str) -> Item:
    record_type, origin = record.raw[0], f"{file}:byte {record.offset}"
    if record_type not in _READERS:
        is_polarised = record_type == RecordType.POLARISED_PLANE
        what = "polarised principal planes, whose angles are not known" if is_polarised else "which is not known"
        return Note(file, f"skipped records of type 0x{record_type:02X}, {what}", records=1)
    time = record_time(record.raw)
    if time is None:
        return BadInput(origin, f"the record's time, {record.raw[layout.TIME].hex(' ')}, is not valid")
    try:
        return _READERS[record_type](_Fields(file, origin, sender, time, record.raw))
    except _RecordError as error:
        return BadInput(origin, str(error))


def _sun(fields: _Fields, readings: int) -> Item:
    stamp, counts = fields.measurement()
    channels, extra = divmod(len(counts), readings)
    head = head_with(channels, fields.sender.head)
    if head is None or extra:
        raise fields.wrong_length()
    return measurements.direct_sun(stamp, head, counts, readings)


def _polarised_triplet(fields: _Fields) -> Item:
    stamp, counts = fields.measurement(measurements.TRIPLET_READINGS * measurements.POLARISED_BLOCK_COUNTS)
    return measurements.direct_sun(stamp, POLARISED, counts)


def _half(fields: _Fields) -> Item:
    stamp, counts = fields.measurement(measurements.HALF_COUNTS)
    return Half(fields.file, stamp, fields.sky_filter_nm(), fields.raw[0] == RecordType.RIGHT_HALF, counts)


def _principal_plane(fields: _Fields) -> Item:
    stamp, counts = fields.measurement(measurements.PLANE_COUNTS)
    return measurements.principal_plane(stamp, fields.sky_filter_nm(), counts)


def _dark(fields: _Fields) -> Item:
    words, temperature_word = fields.words, None
    if len(words) > _DARKS_WITHOUT_TEMPERATURE:
        words, temperature_word = words[:-1], words[-1]
    return fields.stamp(temperature_word).message("dark", counts=list(map(_dark_count, words)))


def _dark_count(word: int) -> int | None:
    if word >= layout.MISSING_FROM:
        return None
    if word < layout.NEGATIVE:
        return word
    # Whether the rest is a size or a two's complement is not known. Only one of the two can be small.
    return -min(word - layout.NEGATIVE, 0x10000 - word)


def _status(fields: _Fields) -> Item:
    if len(fields.words) != _STATUS_WORDS:
        raise fields.wrong_length()
    temperature_word, battery, humidity, *steps = struct.unpack_from(">HBBbb", fields.raw[layout.WORDS])
    letter = fields.raw[layout.FILTER]
    code = chr(letter) if bytes([letter]).isalnum() else f"0x{letter:02x}"
    carried: dict[str, object] = {}
    if code == codes.ROBOT_ERROR:
        percent = humidity / layout.STEPS_PER_PERCENT
        carried = {"humidity_percent": percent if percent <= 100 else None, "robot_error_steps": steps}
    elif code == codes.FILTER_WHEEL_ERROR:
        carried = {"filter_wheel_lost_steps": max(map(abs, steps)) or None}
    battery_v = battery / layout.STEPS_PER_VOLT
    return fields.stamp(temperature_word).message("status", battery_v=battery_v, code=code, **carried)


_READERS: dict[int, Callable[[_Fields], Item]] = {
    RecordType.STATUS: _status,
    RecordType.PRINCIPAL_PLANE: _principal_plane,
    RecordType.DARK: _dark,
    RecordType.RIGHT_HALF: _half,
    RecordType.LEFT_HALF: _half,
    RecordType.POLARISED_TRIPLET: _polarised_triplet,
    RecordType.TRIPLET: lambda fields: _sun(fields, measurements.TRIPLET_READINGS),
    RecordType.SINGLE_SUN: lambda fields: _sun(fields, 1),
}
