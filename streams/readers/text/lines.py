"""Bytes in any usual encoding, with any line ending, to lines of bounded length, and what each line shows."""

import codecs
import html
import re
from collections.abc import Iterator

from streams.readers import limits
from streams.readers.findings import Source, UnusableError
from streams.text import as_text, encoding_of

_TAG = re.compile(r"<[a-zA-Z/!?][^<>]*+>")
_ROW_END = re.compile(r"<(?:br|/tr|/title|/?p|/?pre|/?div|/h\d|/caption)\b[^<>]*+>", re.IGNORECASE)
_CELL_END = re.compile(r"</t[dh]>", re.IGNORECASE)
# Where two files were joined with no line break between them.
_BETWEEN_MESSAGES = re.compile(r'(?<=\})\s*+(?=\{\s*+")')
_AFTER_ROW = re.compile(r"(?=[A-DF-Z{])(?:(?<=\.\d{6})|(?<=-999\.)|(?<=,)(?=AERONET (?:Version|Data)))")
_AFTER_MESSAGE = re.compile(r"<[a-zA-Z/]|[A-Z][^\"]*+$")
_MOST_JOINED = 100
_LONGEST_LAST_CELL = 16


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if the text is in one of them."""
    if b"\0" not in head or head.startswith(bytes(4)):  # no text begins so, but one may after a power cut
        return None
    encoding = encoding_of(head[: len(head) // 4 * 4])
    return encoding if encoding.startswith(("utf_16", "utf_32")) else None


def is_text(head: bytes) -> bool:
    """Whether a file's first bytes can be those of a text."""
    encoding = _wide_encoding(head)
    return "\0" not in head.decode(encoding or "latin_1", "ignore")


def _narrowed(source: Source) -> Iterator[bytes]:
    """A wide text as UTF-8. Any other is decoded line by line, as it may be joined from files in several encodings."""
    encoding = _wide_encoding(source.head)
    if encoding is None:
        yield from source.chunks
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(source.chunks, encoding))
    except UnicodeError as error:
        name = encoding[:6].upper().replace("_", "-")
        raise UnusableError(f"it begins as {name} but breaks off: {error}", is_cut=True) from None


class Lines:
    """Gives the whole lines of each chunk. An overlong one is cut a little past the limit, so its reader can tell."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.rest = b""  # what no line break has ended
        self.is_idle = False  # whether the chunk in hand is a pipe's empty one

    def __iter__(self) -> Iterator[list[bytes]]:
        skipped, after_return = 0, False
        for chunk in _narrowed(self._source):
            whole = chunk.removeprefix(b"\n") if after_return else chunk  # a CRLF may straddle two chunks
            after_return, self.is_idle = chunk.endswith(b"\r") if chunk else after_return, not chunk
            if b"\r" in whole:
                whole = whole.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            lines = whole.split(b"\n")
            lines[0] = self.rest if len(self.rest) > limits.MAX_LINE_BYTES else self.rest + lines[0]
            self.rest = lines.pop()
            skipped = 0 if lines else skipped + len(chunk)
            if skipped > limits.MAX_SKIPPED_BYTES:
                raise UnusableError(f"a line does not end; the limit is {limits.MAX_LINE_BYTES:,} bytes")
            yield lines


def shown_lines(text: str) -> list[str]:
    """The text of a web page, as a browser would show it."""
    return [html.unescape(_TAG.sub("", row)) for row in _ROW_END.split(_CELL_END.sub("\t", text))]


def plain_row_shape(line: bytes) -> tuple[bytes, int] | None:
    """Its first cell, unless that is a number or a date, and its number of commas. None if it may hold more than a row.

    A line of the same shape as the row before it needs no search for headers, markup or a joined file.
    """
    last_cell_bytes = len(line) - line.rfind(b",")
    if b"," not in line or last_cell_bytes > _LONGEST_LAST_CELL or b"<" in line or not line.isascii():
        return None
    first_cell = line[: line.find(b",")]
    if not first_cell.strip():
        return None
    return b"" if first_cell[:1].isdigit() else first_cell, line.count(b",")


def visible_lines(line: bytes) -> list[str]:
    """A line's text, parted where files were joined or where a web page would break it."""
    return [text for part in line.split(codecs.BOM_UTF8, _MOST_JOINED) for text in _visible(as_text(part))]


def joined_messages(text: str) -> list[str]:
    return _BETWEEN_MESSAGES.split(text, _MOST_JOINED)


def _visible(text: str) -> list[str]:
    """Markup within a message is its own text."""
    if text.lstrip().startswith("{"):
        message, brace, after = text.rpartition("}")
        return [message + brace, *shown_lines(after)] if brace and _AFTER_MESSAGE.match(after) else [text]
    return shown_lines(text) if "<" in text else _AFTER_ROW.split(text, _MOST_JOINED)
