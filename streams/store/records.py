"""What the store takes and gives, and how those values are written in its columns."""

import time
from datetime import UTC, date, datetime, timedelta
from hashlib import blake2b
from typing import Literal

import msgspec
from msgspec import Struct

from processors.health.model import Episode, Status
from processors.maintenance import Maintenance as Maintenance
from processors.messages import Message, Site
from processors.results import Result
from streams.codec import encode
from streams.store.tally import Tally

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Instrument(Struct):
    """An instrument's present deployment, and its counts over all of them."""

    instrument: str
    site: Site
    simulated: bool
    last_measured_at: datetime
    tally: Tally
    status: Status


class Day(Struct):
    instrument: str
    day: date
    site: str
    last_measured_at: datetime
    tally: Tally
    levels: dict[str, float]


class Deployment(Struct):
    site: str
    first_day: date
    last_day: date


class Arrival(Struct, frozen=True, gc=False):
    """Where a message came from. Of two copies of a measurement, it tells which is the later."""

    source: str = ""  # the topic's id and the partition; empty for a file
    offset: int = 0
    at_us: int = 0  # only orders copies from different sources, and need not be a real time


class CatchingUp(Struct):
    """How far the stored results have followed other settings or a new version."""

    days_left: int
    days_total: int


class Notice(Struct, gc=False):
    """A record for the results or the faults topic. Of two about one thing, the higher revision holds."""

    subject: Literal["result", "fault"]
    instrument: str
    revision: int
    body: bytes


read_episode = msgspec.json.Decoder(Episode).decode
read_instrument = msgspec.json.Decoder(Instrument).decode
read_tally = msgspec.json.Decoder(Tally).decode


def read_without_sky_map(summary: str) -> Instrument:
    """The map is most of the text, so it is cut out unread. Its cells hold no list, and no name holds a bare quote."""
    before, opening, after = summary.partition(',"sky_map":[')
    return read_instrument(before + opening + after[after.find("]") :])


def withdrawal(subject: Literal["result", "fault"], instrument: str, json: str | bytes, revision: int = 0) -> Notice:
    """The notice that takes a result or an episode back."""
    return Notice(subject, instrument, revision, encode(msgspec.json.decode(json) | {"withdrawn": True}))


def as_json(value: object) -> str:
    return encode(value).decode()


def to_us(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def from_us(microseconds: int) -> datetime:
    return _EPOCH + microseconds * _MICROSECOND


def key_of(instrument: str, kind: str, time: datetime, wavelength_nm: float | None) -> str:
    """A measurement's identity as text."""
    return f"{to_us(time)}/{kind}/{float(wavelength_nm or 0)}/{instrument}"


def parts_of(key: str) -> tuple[str, str, int, float] | None:
    """The instrument, kind, time in microseconds and wavelength in a key. None if it is no key."""
    try:
        time_us, kind, wavelength_nm, instrument = key.split("/", 3)
        return instrument, kind, to_us(from_us(int(time_us))), float(wavelength_nm)
    except (ValueError, OverflowError):
        return None


def key_of_measured(measured: Message | Result) -> str:
    return key_of(measured.instrument, measured.kind, measured.time, measured.wavelength_nm)


def digest(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), signed=True)


def next_revision(last: int) -> int:
    """Revisions are times in microseconds, so that those of a rebuilt database outrank all that were published."""
    return max(last + 1, time.time_ns() // 1000)


def storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither database takes a file name's undecodable bytes."""
    if text.isascii() and "\0" not in text:
        return text
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
