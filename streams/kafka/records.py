"""Records as they are read from a topic and written to one."""

from typing import Protocol

from msgspec import Struct

from streams.codec import MAX_MESSAGE_BYTES, Received, decode_message
from streams.errors import BadInput

_HEADER_BYTES = 2000


class Incoming(Protocol):
    """What aiokafka's and kafka-python's records share."""

    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None


class Outgoing(Struct, gc=False):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes]] = []


def origin_of(record: Incoming) -> str:
    return f"{record.topic}[{record.partition}]@{record.offset}"


def decode_record(record: Incoming) -> Received | BadInput:
    if record.value is None:
        return BadInput(origin_of(record), "the record has no value: a tombstone deletes nothing here")
    return decode_message(record.value, origin_of(record))


def dead_letter(
    topic: str, bad: BadInput, key: bytes | None, value: bytes | None, limit: int = MAX_MESSAGE_BYTES
) -> Outgoing:
    """The bytes as they came, cut at `limit`, with the reason in the headers."""
    value = value or b""
    texts = {"origin": bad.origin, "problem": bad.problem, "field": bad.field, "size": str(len(value))}
    headers = [(name, text.encode(errors="replace")[:_HEADER_BYTES]) for name, text in texts.items() if text]
    return Outgoing(topic, key and key[:_HEADER_BYTES], value[:limit], headers)
