"""Bytes in any usual encoding, with any line ending, to lines of bounded length."""

import codecs
from collections.abc import Iterator
from typing import NamedTuple

from streams.readers import limits
from streams.readers.chunks import Chunks, Pause, UnusableError, peek


class Unfinished(NamedTuple):
    """The last line so far, which no line break has ended."""

    line: bytes
    pause: Pause | None  # None at the end of the file


def _wide_encoding(head: bytes) -> str | None:
    """By the byte-order mark, or else by where the zeros of the first ASCII letters fall."""
    zeros = tuple(byte == 0 for byte in head[:4])
    for encoding, pattern in (
        ("utf-32-le", (False, True, True, True)),
        ("utf-32-be", (True, True, True, False)),
        ("utf-16-le", (False, True, False, True)),
        ("utf-16-be", (True, False, True, False)),
    ):
        if head.startswith("\ufeff".encode(encoding)) or zeros == pattern:
            return encoding
    return None


def is_text(head: bytes) -> bool:
    """Whether a file's first bytes can be those of a text."""
    return b"\0" not in head[: limits.HEAD_BYTES] or _wide_encoding(head) is not None


def _narrowed(chunks: Chunks) -> Chunks:
    """UTF-16 and UTF-32 as UTF-8. Any other text passes as it is."""
    head, chunks = yield from peek(chunks, 4)
    encoding = _wide_encoding(head)
    if encoding is None:
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield chunk if isinstance(chunk, Pause) else decoder.decode(chunk).encode()
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        raise UnusableError(f"it begins as {encoding.upper()} but breaks off: {error.reason}") from None


def split_lines(chunks: Chunks) -> Iterator[list[bytes] | Unfinished]:
    """An overlong line is cut a little past the limit, so that its reader can still tell."""
    rest, skipped, after_return = b"", 0, False
    for chunk in _narrowed(chunks):
        if isinstance(chunk, Pause):
            yield Unfinished(rest, chunk)
            continue
        if not chunk:
            continue
        whole = chunk.removeprefix(b"\n") if after_return else chunk  # a CRLF may straddle two chunks
        after_return = chunk.endswith(b"\r")
        if b"\r" in whole:
            whole = whole.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        lines = whole.split(b"\n")
        lines[0] = rest if len(rest) > limits.MAX_LINE_BYTES else rest + lines[0]
        rest = lines.pop()
        skipped = 0 if lines else skipped + len(chunk)
        if skipped > limits.MAX_SKIPPED_BYTES:
            raise UnusableError(f"a line does not end; the limit is {limits.MAX_LINE_BYTES:,} bytes")
        if lines:
            yield lines
    yield Unfinished(rest, None)
