"""Finds the header by its `Date(` and `Time(` columns."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from streams.readers import limits
from streams.readers.format import TableStart
from streams.readers.text.cells import CellError, column_key, delimiters, plain_number, split_cells, trimmed

_DATE = re.compile(r"date[ _]?\(", re.IGNORECASE)
_TIME = re.compile(r"time[ _]?\(", re.IGNORECASE)


class Header(NamedTuple):
    names: list[str]
    delimiter: str
    preamble: Sequence[str] = ()

    @property
    def keys(self) -> list[str]:
        return list(map(column_key, self.names))

    def column(self, *patterns: str) -> int | None:
        """The first column whose key matches, trying the patterns in turn."""
        keys = self.keys
        return next((k for pattern in patterns for k, key in enumerate(keys) if re.fullmatch(pattern, key)), None)

    def first(self, pattern: re.Pattern[str]) -> int:
        return next(k for k, name in enumerate(self.names) if pattern.match(name))

    @property
    def date_column(self) -> int:
        return self.first(_DATE)

    @property
    def time_column(self) -> int:
        return self.first(_TIME)

    def with_second_row(self, text: str) -> "Header | None":
        """A second row has no date, and gives the angles or the units under the labels of the first."""
        try:
            cells = trimmed(split_cells(text, self.delimiter))
        except CellError:
            return None
        if not len(self.names) / 2 < len(cells) <= limits.MAX_COLUMNS or re.search(r"\d", "".join(cells[:4])):
            return None
        pairs = zip_longest(self.names, cells, fillvalue="")
        angled = [
            f"{top}_{low}" if plain_number(low) is not None and plain_number(top) is None else top for top, low in pairs
        ]
        return self._replace(names=angled)


def names_date_and_time(text: str) -> bool:
    return "(" in text and bool(_DATE.search(text) and _TIME.search(text))


def find_header(text: str) -> Header | None:
    if not names_date_and_time(text):
        return None
    text = text.lstrip("#")
    for delimiter in delimiters(text):
        try:
            names = trimmed(split_cells(text, delimiter))
        except CellError:
            continue
        if any(map(_DATE.match, names)) and any(map(_TIME.match, names)):
            return Header(names, delimiter)
    return None


def continues_header(first: str, text: str) -> bool:
    header = find_header(first)
    return header is not None and header.with_second_row(text) is not None


def header_of(start: TableStart) -> Header:
    header = find_header(start.header[0])
    assert header is not None
    for text in start.header[1:]:
        header = header.with_second_row(text) or header
    return header._replace(preamble=start.preamble)
