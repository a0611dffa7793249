"""Parts a line where two files were joined with no line break between them, or where a web page would break it."""

import codecs
import re

from streams.codec import as_text
from streams.readers.markup import shown_lines

_BETWEEN_MESSAGES = re.compile(r'(?<=\})\s*+(?=\{\s*+")')
_AFTER_ROW = re.compile(r"(?=[A-DF-Z{])(?:(?<=\.\d{6})|(?<=-999\.)|(?<=,)(?=AERONET (?:Version|Data)))")
_AFTER_MESSAGE = re.compile(r"<[a-zA-Z/]|[A-Z][^\"]*+$")
_MOST_JOINED = 100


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
