"""Made-up K7 files and ASCII exports. It shares no code or constant with the reader, so it can catch its mistakes."""

import struct
from datetime import UTC, datetime, timedelta

NOON = datetime(2022, 5, 17, 10, 40, 5, tzinfo=UTC)
EIGHT, TEN, POLARISED = 0x3B, 0x3F, 0xBB
NSU, SSK, ALR, ALL, PP1, BLK, STA, PPP = 0xDE, 0xDC, 0x8D, 0x8E, 0x86, 0x88, 0x80, 0x8B
WARM = 615  # 21.5 °C


def at(seconds):
    return NOON + timedelta(seconds=seconds)


def header(family=EIGHT, number=417, minutes_north=2715, longitude=(128, 50, 24), clocks=bytes(12)):
    """By default at 45.25° N, 12.6° E."""
    raw = bytearray(256)
    raw[0], raw[3:5], raw[84:86] = family, number.to_bytes(2), (32768 + minutes_north).to_bytes(2)
    raw[86:89], raw[128:136], raw[144:156] = longitude, b"SP%02X2008" % family, clocks
    return bytes(raw)


def framed(record_type, time, body, filter_number=1):
    digits = [time.year % 100, time.month, time.day, time.hour, time.minute, time.second]
    length = len(body) + 12
    return bytes(
        [record_type, length, 151, filter_number, *(n // 10 * 16 + n % 10 for n in digits), *body, 254, length]
    )


def record(record_type, time, words, filter_number=1):
    return framed(record_type, time, struct.pack(f">{len(words)}H", *words), filter_number)


def triplet(time, channels=8):
    """Each count names its reading by its thousands, and its channel by its units."""
    return record(NSU, time, [1000 * turn + place for turn in (1, 2, 3) for place in range(channels)] + [WARM])


def half_counts(side):
    return [(5000 if side == ALR else 6000) + place for place in range(30)]


def half(side, time, filter_number=1, counts=None):
    return record(side, time, [*(counts or half_counts(side)), WARM], filter_number)


def plane(time, filter_number=1):
    return record(PP1, time, [*range(100, 140), WARM], filter_number)


def status(time, letter="A", battery=141, rest=(0, 0, 0), temperature=WARM):
    return framed(STA, time, bytes([*temperature.to_bytes(2), battery, *rest]), ord(letter))


def filler(inside=b""):
    return bytes([255, len(inside) + 4, *inside, 254, len(inside) + 4])


def k7(*records, **fields):
    """The records are given oldest first."""
    return header(**fields) + b"".join(reversed(records))


def export_row(time, *words):
    return ",".join([f"{time:%d/%m/%Y}", f"{time:%H:%M:%S}", *map(str, words)]) + "\r\n"
