"""Records as they are read from a topic and written to one."""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from streams.codec import MAX_MESSAGE_BYTES, Received, decode_message
from streams.errors import BadInput

REVISION = "revision"  # the header by which the latest of two results or episodes is known
REPAIRS = "repairs"  # the header of a message that stands in for a refused one, with that one's origin
EXCERPT_BYTES = 1000  # a dead letter keeps at least this much of its message
_HEADER_BYTES = 2000


class Incoming(Protocol):
    """What aiokafka's and kafka-python's records share."""

    topic: str
    partition: int
    offset: int
    timestamp: int  # Unix milliseconds
    timestamp_type: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


class Outgoing(Struct, gc=False):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes]] = []


def origin_of(record: Incoming) -> str:
    return f"{record.topic}[{record.partition}]@{record.offset}"


def headers_of(record: Incoming) -> dict[str, str]:
    return {name: (value or b"").decode(errors="replace") for name, value in record.headers}


def revision_of(record: Incoming) -> int:
    """That of a record on the results or the faults topic; 0 if it states none."""
    stated = headers_of(record).get(REVISION, "")
    return int(stated) if stated.isdecimal() else 0


def repaired_origin(record: Incoming) -> str | None:
    return headers_of(record).get(REPAIRS) if record.headers else None


def decode_value(value: bytes | None, origin: str) -> Received | BadInput:
    if value is None:
        return BadInput(origin, "the record has no value: a tombstone deletes nothing here")
    return decode_message(value, origin)


def dead_letter(
    topic: str, bad: BadInput, key: bytes | None, value: bytes | None, limit: int = MAX_MESSAGE_BYTES
) -> Outgoing:
    """The bytes as they came, cut at `limit`, with the reason in the headers."""
    value = value or b""
    texts = {"origin": bad.origin, "problem": bad.problem, "field": bad.field, "size": str(len(value))}
    headers = [(name, text.encode(errors="replace")[:_HEADER_BYTES]) for name, text in texts.items() if text]
    return Outgoing(topic, key and key[:_HEADER_BYTES], value[:limit], headers)
