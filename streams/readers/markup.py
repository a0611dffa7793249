"""The text of a web page, as a browser would show it."""

import html
import re

_TAG = re.compile(r"<[a-zA-Z/!?][^<>]*+>")
_ROW_END = re.compile(r"<(?:br|/tr|/title|/?p|/?pre|/?div|/h\d|/caption)\b[^<>]*+>", re.IGNORECASE)
_CELL_END = re.compile(r"</t[dh]>", re.IGNORECASE)


def shown_lines(text: str) -> list[str]:
    return [html.unescape(_TAG.sub("", row)) for row in _ROW_END.split(_CELL_END.sub("\t", text))]
