"""Parts a line where two files were joined with no line break between them, or where a web page would break it."""

import codecs
import re

from streams.readers.markup import shown_lines
from streams.text import as_text

_BETWEEN_MESSAGES = re.compile(r'(?<=\})\s*+(?=\{\s*+")')
_AFTER_ROW = re.compile(r"(?=[A-DF-Z{])(?:(?<=\.\d{6})|(?<=-999\.)|(?<=,)(?=AERONET (?:Version|Data)))")
_AFTER_MESSAGE = re.compile(r"<[a-zA-Z/]|[A-Z][^\"]*+$")
_MOST_JOINED = 100
_LONGEST_LAST_CELL = 16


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
    return [text for part in line.split(codecs.BOM_UTF8, _MOST_JOINED) for text in _visible(as_text(part))]


def joined_messages(text: str) -> list[str]:
    return _BETWEEN_MESSAGES.split(text, _MOST_JOINED)


def _visible(text: str) -> list[str]:
    """Markup within a message is its own text."""
    if text.lstrip().startswith("{"):
        message, brace, after = text.rpartition("}")
        return [message + brace, *shown_lines(after)] if brace and _AFTER_MESSAGE.match(after) else [text]
    return shown_lines(text) if "<" in text else _AFTER_ROW.split(text, _MOST_JOINED)
