"""Simulated messages as the K7 files of an eight-channel Cimel: a folder for each site, and a file for each hour."""

import re
import struct
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from processors.almucantar.message import Almucantar
from processors.channels import matching_channel, nominal_nm
from processors.direct_sun.message import DirectSun
from processors.housekeeping.message import Dark, Status
from processors.messages import Message
from processors.principal_plane.message import PrincipalPlane
from streams.atomic import replacing
from streams.readers.cimel import k7_layout as layout
from streams.readers.cimel import measurements
from streams.readers.cimel.heads import EIGHT_CHANNELS
from streams.readers.cimel.k7_layout import RecordType
from streams.simulator.triplets import TOP_COUNTS

_MISSING = 0xFFFF
_LARGEST_COUNT = 32_765
_SKY_OVER_AUREOLE_GAIN = 4
_AUREOLE_COUNTS_PER_RADIANCE = {440.0: 40.0, 670.0: 50.0, 870.0: 75.0, 1020.0: 100.0}
# How much deeper than at 440 nm a usual atmosphere is, in steps of the difference between 440 and 500 nm.
_STEPS_BEYOND_440 = {380: 1.9, 340: 4.3}
_WATER_TRANSMISSION = 0.6
_LEFT_HALF_AFTER = timedelta(seconds=37)
_SECONDS_PER_DEGREE = 240  # of longitude, as time

_Readings = dict[tuple[str, float], float | None]  # by gain and angle


class _Record(NamedTuple):
    time: datetime
    raw: bytes


def write_k7(messages: Iterable[Message], folder: Path) -> None:
    """Each instrument's messages must come in order of time. Kinds that K7 files do not hold are left out."""
    hours: dict[str, list[Message]] = {}
    for message in messages:
        if message.kind not in RECORDS_OF:
            continue
        hour = hours.setdefault(message.instrument, [])
        if hour and f"{hour[0].time:%F %H}" != f"{message.time:%F %H}":
            _write_file(hour, folder)
            hour.clear()
        hour.append(message)
    for hour in hours.values():
        _write_file(hour, folder)


def _write_file(messages: Sequence[Message], folder: Path) -> None:
    first = messages[0]
    records = sorted(record for message in messages for record in RECORDS_OF[message.kind](message))
    path = folder / first.site.name / f"{first.time:%Y%m%d-%H%M%S}.K7"
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(_header(first) + b"".join(record.raw for record in reversed(records)))


def _header(message: Message) -> bytes:
    """The number is that in the instrument's name. The firmware's name marks the file as simulated."""
    header = bytearray(layout.HEADER_BYTES)
    header[layout.FAMILY] = EIGHT_CHANNELS.family
    header[layout.NUMBER] = (int(re.sub(r"\D", "", message.instrument) or 0) % _MISSING).to_bytes(2)
    header[layout.LATITUDE] = (layout.LATITUDE_ZERO + round(60 * (message.site.latitude or 0))).to_bytes(2)
    minutes, seconds = divmod(round(_SECONDS_PER_DEGREE * (message.site.longitude or 0)), 60)
    header[layout.LONGITUDE] = bytes((layout.EAST + minutes // 60, minutes % 60, seconds))
    header[layout.FIRMWARE] = layout.SIMULATED_FIRMWARE
    return bytes(header)


def _record(record_type: RecordType, time: datetime, body: bytes, filter_or_letter: int = 1) -> _Record:
    length = layout.FRAME_BYTES + len(body)
    start = bytes((record_type, length, 0, filter_or_letter)) + bytes.fromhex(f"{time:%y%m%d%H%M%S}")
    return _Record(time, start + body + bytes((layout.END_MARK, length)))


def _word(count: float | None) -> int:
    if count is None:
        return _MISSING
    return layout.SATURATED if count > _LARGEST_COUNT else max(round(count), 0)


def _words(counts: Iterable[float | None]) -> bytes:
    return b"".join(_word(count).to_bytes(2) for count in counts)


def _temperature(celsius: float | None) -> bytes:
    return _words([None if celsius is None else 10 * (celsius - layout.COLDEST_C)])


def _triplet(reading: DirectSun) -> list[_Record]:
    counts = []
    for turn in range(measurements.TRIPLET_READINGS):
        read = {nominal_nm(one.wavelength_nm): one.signal[turn] or 0.0 for one in reading.channels if one.signal}
        read |= _unsimulated_channels(read)
        counts += [read[nominal_nm(channel.wavelength_nm)] for channel in EIGHT_CHANNELS.channels if channel]
    return [_record(RecordType.TRIPLET, reading.time, _words(counts) + _temperature(reading.head_temperature_c))]


def _unsimulated_channels(read: dict[int, float]) -> dict[int, float]:
    """The head has three channels more than the simulator. They follow from their neighbours, by Beer's law."""
    transmission_440_over_500 = (read[440] / TOP_COUNTS[440]) / (max(read[500], 1) / TOP_COUNTS[500])
    fall = min(transmission_440_over_500, 1.0)
    ultraviolet = {nm: read[440] * fall**steps for nm, steps in _STEPS_BEYOND_440.items()}
    return {**ultraviolet, 936: _WATER_TRANSMISSION * read[1020]}


def _scan(
    record_type: RecordType,
    scan: Almucantar | PrincipalPlane,
    readings: _Readings,
    angles: Iterable[tuple[str, float]],
) -> _Record:
    channel_nm = matching_channel(scan.wavelength_nm, _AUREOLE_COUNTS_PER_RADIANCE)
    assert channel_nm is not None
    number = next(number for number, nm in EIGHT_CHANNELS.sky_filters_nm.items() if nm == channel_nm)
    aureole_gain = _AUREOLE_COUNTS_PER_RADIANCE[channel_nm]
    gains = {"aureole": aureole_gain, "sky": _SKY_OVER_AUREOLE_GAIN * aureole_gain}
    radiances = [(gains[gain], readings.get((gain, deg))) for gain, deg in angles]
    counts = [None if radiance is None else gain * radiance for gain, radiance in radiances]
    time = scan.time + _LEFT_HALF_AFTER * (record_type is RecordType.LEFT_HALF)
    return _record(record_type, time, _words(counts) + _temperature(scan.head_temperature_c), number)


def _halves(scan: Almucantar) -> list[_Record]:
    readings: _Readings = {}
    for sweep in scan.sweeps:
        readings |= {(sweep.gain, deg): value for deg, value in zip(sweep.azimuth_deg, sweep.radiance, strict=True)}
    readings.setdefault(("sky", -180), readings.get(("sky", 180)))
    angles = _by_gain((0, *measurements.HALF_AUREOLE_DEG), measurements.HALF_SKY_DEG)
    signs = {RecordType.RIGHT_HALF: measurements.RIGHT_HALF_SIGN, RecordType.LEFT_HALF: -measurements.RIGHT_HALF_SIGN}
    return [_scan(half, scan, readings, [(gain, sign * deg) for gain, deg in angles]) for half, sign in signs.items()]


def _plane(scan: PrincipalPlane) -> list[_Record]:
    readings: _Readings = {}
    for sweep in scan.sweeps:
        readings |= {(sweep.gain, deg): value for deg, value in zip(sweep.offset_deg, sweep.radiance, strict=True)}
    angles = _by_gain(measurements.PLANE_AUREOLE_DEG, measurements.PLANE_SKY_DEG)
    return [_scan(RecordType.PRINCIPAL_PLANE, scan, readings, angles)]


def _by_gain(aureole_deg: Iterable[float], sky_deg: Iterable[float]) -> list[tuple[str, float]]:
    return [*(("aureole", deg) for deg in aureole_deg), *(("sky", deg) for deg in sky_deg)]


def _status(status: Status) -> list[_Record]:
    battery = round((status.battery_v or 0) * layout.STEPS_PER_VOLT)
    humidity = round((status.humidity_percent or 0) * layout.STEPS_PER_PERCENT)
    steps = status.robot_error_steps or [0, status.filter_wheel_lost_steps or 0]
    body = _temperature(status.head_temperature_c) + struct.pack(">BBbb", battery, humidity, *steps)
    return [_record(RecordType.STATUS, status.time, body, ord(status.code or "A"))]


def _dark(dark: Dark) -> list[_Record]:
    return [_record(RecordType.DARK, dark.time, _words(dark.counts))]


RECORDS_OF: dict[str, Callable[[Any], list[_Record]]] = {
    "direct_sun": _triplet,
    "almucantar": _halves,
    "principal_plane": _plane,
    "status": _status,
    "dark": _dark,
}
