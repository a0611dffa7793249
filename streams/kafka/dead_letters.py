"""The dead-letter topic as a list of work to do: read it, write it out for repair, and send the repairs."""

import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from msgspec import Struct

from streams.atomic import replacing
from streams.codec import MAX_MESSAGE_BYTES, Received, decode_message
from streams.errors import BadInput
from streams.kafka.reading import read_topics
from streams.kafka.records import EXCERPT_BYTES, Outgoing, headers_of, origin_of
from streams.kafka.sending import sending
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics

_RESENT = "resent"  # the header of a record that closes a letter
_FINGERPRINT = "fingerprint"  # of that letter; the first release wrote none
_FILES_AT_ONCE = 200


class DeadLetter(Struct):
    origin: str
    refused_at: datetime
    instrument: str | None  # the record's key
    field: str | None
    problem: str
    size: int  # of the message, in bytes
    truncated: bool
    fingerprint: str
    resent: bool = False

    @property
    def file_name(self) -> str:
        return re.sub(r"[^A-Za-z0-9._-]+", "_", self.origin).lstrip(".")[-200:] + ".json"


def dead_letters(settings: KafkaSettings) -> list[DeadLetter]:
    """Oldest first, each once, although a crash can put it on the topic twice."""
    letters: dict[tuple[str, str], DeadLetter] = {}
    closed = set()
    for record in _records(settings):
        headers = headers_of(record)
        if _RESENT in headers:
            closed.add((headers[_RESENT], headers.get(_FINGERPRINT)))
        else:
            letter = _letter(record)
            letters.setdefault((letter.origin, letter.fingerprint), letter)
    for (origin, fingerprint), letter in letters.items():
        letter.resent = (origin, fingerprint) in closed or (origin, None) in closed
    return sorted(letters.values(), key=lambda letter: (letter.refused_at, _natural_order(letter.origin)))


def fingerprint_of(value: bytes | None) -> str:
    """Tells apart two messages of one origin: a topic that is made anew uses its offsets again."""
    return f"{zlib.crc32((value or b'')[:EXCERPT_BYTES]):08x}"


def _natural_order(origin: str) -> list[str]:
    """Offset 9 comes before offset 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", origin)]


def write_out(settings: KafkaSettings, letters: Sequence[DeadLetter], folder: Path) -> int:
    """One file each, with the bytes as they came. A file that exists may hold a repair, and stays."""
    folder.mkdir(parents=True, exist_ok=True)
    wanted = {(letter.origin, letter.fingerprint): folder / letter.file_name for letter in letters}
    written = 0
    for record in _records(settings):
        letter = _letter(record)
        path = wanted.get((letter.origin, letter.fingerprint))
        if path and not path.exists():
            with replacing(path) as scratch:
                scratch.write_bytes(record.value or b"")
            written += 1
    return written


def resend(settings: KafkaSettings, paths: Sequence[Path], complain: Callable[[BadInput], None]) -> int:
    """Each file holds one message. One that is named as `write_out` names it closes its letter."""
    files = [file for path in paths for file in (sorted(path.glob("*.json")) if path.is_dir() else [path])]
    waiting = {letter.file_name: letter for letter in dead_letters(settings) if not letter.resent}
    topic = Topics.of(settings).dead_letter
    with sending(settings) as sender:
        for start in range(0, len(files), _FILES_AT_ONCE):
            some = files[start : start + _FILES_AT_ONCE]
            repairs = {str(file): waiting[file.name].origin for file in some if file.name in waiting}
            refused = sender.send([_read(file) for file in some], repairs)
            for bad in refused:
                complain(bad)
            failed = {bad.origin for bad in refused}
            closed = [waiting.pop(file.name, None) for file in some if str(file) not in failed]
            sender.deliver([_closing(topic, letter) for letter in closed if letter])
        return sender.sent


def _read(file: Path) -> Received | BadInput:
    try:
        with file.open("rb") as source:
            raw = source.read(MAX_MESSAGE_BYTES + 1)
    except OSError as error:
        return BadInput(str(file), error.strerror or "cannot be read")
    if len(raw) > MAX_MESSAGE_BYTES:
        return BadInput(str(file), f"a message has at most {MAX_MESSAGE_BYTES:,} bytes")
    return decode_message(raw, str(file))


def _closing(topic: str, letter: DeadLetter) -> Outgoing:
    headers = [(_RESENT, letter.origin.encode()), (_FINGERPRINT, letter.fingerprint.encode())]
    return Outgoing(topic, (letter.instrument or "").encode(), None, headers)


def _records(settings: KafkaSettings) -> Iterator[Any]:
    return read_topics(settings, [Topics.of(settings).dead_letter])


def _letter(record: Any) -> DeadLetter:
    headers, kept = headers_of(record), len(record.value or b"")
    size = int(stated[0]) if (stated := re.fullmatch(r"[0-9]{1,12}", headers.get("size", ""))) else kept
    return DeadLetter(
        origin=headers.get("origin") or origin_of(record),
        refused_at=datetime.fromtimestamp(record.timestamp / 1000, UTC),
        instrument=record.key.decode(errors="replace") if record.key else None,
        field=headers.get("field"),
        problem=headers.get("problem", "no reason was given"),
        size=size,
        truncated=size > kept,
        fingerprint=fingerprint_of(record.value),
    )
