"""Messages and results to and from JSON: the one door for files and topics."""

import math
import re
import reprlib
from collections.abc import Callable
from itertools import accumulate

import msgspec
from msgspec import UNSET, Struct

from processors.kinds import ANY_MESSAGE, ANY_RESULT, KINDS
from processors.messages import Message
from processors.results import Result
from streams.errors import BadInput
from streams.text import as_text

MAX_MESSAGE_BYTES = 1_000_000  # just under what a Kafka broker takes by default
MAX_NESTING = 64

_DECODER = msgspec.json.Decoder(ANY_MESSAGE)
_RESULTS = msgspec.json.Decoder(ANY_RESULT)
encode = msgspec.json.Encoder().encode
read_result: Callable[[str | bytes], Result] = _RESULTS.decode
read_results: Callable[[bytes], list[Result]] = _RESULTS.decode_lines

_STRING = rb'"(?:[^"\\]++|\\.)*+"?'
_STRINGS = re.compile(_STRING, re.DOTALL)
_NO_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STRING_OR_NUMBER = re.compile(_STRING + rb"|(NaN|-?Infinity|-?\d++(?:\.\d++)?(?:[eE][-+]?\d++)?)", re.DOTALL)
_AT_FIELD = re.compile(r"(.*?)(?: - at `\$\.?([^`]*)`)?", re.DOTALL)
_ABSENT = re.compile(r"Object missing required field `(\w+)`")
_NAMES_FIELD = re.compile(r"`(\w+)` (must .*)")
_PLAIN_WORDS = {
    "`float | null`": "a number or null",
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "an object",
    "`datetime`": "a time like 2025-04-01T12:00:00Z",
    "`null`": "no value",
    "Invalid RFC3339 encoded datetime": "expected a time like 2025-04-01T12:00:00Z",
    "Invalid enum value": "unknown value",
    r"matching regex '^[^\\x00]*$'": "with no NUL character",
}


class Received(Struct, gc=False):
    """A valid message, and where it came from."""

    origin: str
    message: Message


Batch = list[Received | BadInput]


class _Envelope(Struct):
    schema: object = UNSET
    kind: object = UNSET


def decode_message(raw: bytes, origin: str) -> Received | BadInput:
    """Never raises. A number that is not finite becomes a missing value."""
    if len(raw) > MAX_MESSAGE_BYTES:
        return BadInput(origin, f"the message has {len(raw):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}")
    if _nests_too_deep(raw):
        return BadInput(origin, f"the message is nested over {MAX_NESTING} levels deep")
    try:
        return Received(origin, _DECODER.decode(raw))
    except ValueError:
        return _decode_repaired(raw, origin)


def build_message(fields: dict[str, object], origin: str) -> Received | BadInput:
    """A reader's values, through the same checks as a decoded message."""
    # Converting to one type is several times faster than to the union of all.
    kind = KINDS.get(str(fields.get("kind")))
    try:
        return Received(origin, msgspec.convert({"schema": 1, **fields}, kind.message if kind else ANY_MESSAGE))
    except msgspec.ValidationError as error:
        return in_plain_words(error, origin)


def _nests_too_deep(raw: bytes) -> bool:
    if len(raw) - len(raw.replace(b"[", b"").replace(b"{", b"")) <= MAX_NESTING:  # faster than `count`
        return False
    brackets = _STRINGS.sub(b"", raw).translate(None, _NO_BRACKETS)
    return any(depth > MAX_NESTING for depth in accumulate(1 if bracket in b"[{" else -1 for bracket in brackets))


def _repaired_number(token: re.Match[bytes]) -> bytes:
    """What is not finite is missing, and a writer that knows only floats gives the schema as 1.0."""
    if token[1] is None:
        return token[0]
    return token[1].removesuffix(b".0") if math.isfinite(float(token[1])) else b"null"


def _decode_repaired(raw: bytes, origin: str) -> Received | BadInput:
    raw = as_text(raw).encode()
    if not raw.strip():
        return BadInput(origin, "the message is empty")
    raw = _STRING_OR_NUMBER.sub(_repaired_number, raw)
    try:
        envelope = msgspec.json.decode(raw, type=_Envelope)
        return _unknown(envelope, origin) or Received(origin, _DECODER.decode(raw))
    except msgspec.ValidationError as error:
        return in_plain_words(error, origin)
    except ValueError as error:
        cause = str(error).removeprefix("JSON is malformed: ").replace("Input data was truncated", "it is cut short")
        return BadInput(origin, f"not valid JSON: {cause}")


def _unknown(envelope: _Envelope, origin: str) -> BadInput | None:
    for field, value, known in (("schema", envelope.schema, (1,)), ("kind", envelope.kind, tuple(KINDS))):
        if value not in known:
            found = "missing" if value is UNSET else f"unknown {field} {reprlib.repr(value)}"
            return BadInput(origin, f"{found}; this version reads {', '.join(map(str, known))}", field)
    return None


def in_plain_words(error: msgspec.ValidationError, origin: str) -> BadInput:
    parts = _AT_FIELD.fullmatch(str(error))
    assert parts is not None
    problem, path = parts[1], [parts[2]]
    if absent := _ABSENT.fullmatch(problem):
        problem, path = "missing", [*path, absent[1]]
    elif named := _NAMES_FIELD.fullmatch(problem):
        problem, path = named[2], [*path, named[1]]
    for jargon, words in _PLAIN_WORDS.items():
        problem = problem.replace(jargon, words)
    return BadInput(origin, problem[:1].lower() + problem[1:200], ".".join(filter(None, path)) or None)
