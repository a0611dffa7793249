"""Lines that are neither messages nor rows of a table. Only what follows tells a preamble from damage."""

import re
from collections import deque
from collections.abc import Callable, Sequence

from streams.errors import BadInput
from streams.readers import limits
from streams.readers.findings import ForeignError, UnusableError
from streams.readers.formats import TEXT_FORMATS
from streams.readers.text.cells import DOWNLOADED_DATE, looks_like_measurement

_COMMENT = ("#", "//", "```")
_WHOLE_JSON = re.compile(r"\[\s*+(?:\{.*)?|\{")
_NO_HEADER = "rows with no header above them that names their columns; put the header back"
_UNKNOWN = "neither a JSON message nor a row of a table"
_KEPT_CHARACTERS = 1000


class UnclaimedLines:
    def __init__(self, file_name: str) -> None:
        self._name = file_name
        self._lines: deque[tuple[int, str]] = deque(maxlen=limits.MAX_PREAMBLE_LINES)
        self._first = (0, "")
        self._names_schema = False
        self._rows: list[int] = []  # the first and the last line that looked like a row

    def __bool__(self) -> bool:
        return bool(self._lines)

    def add(self, number: int, text: str, *, is_row: bool = False) -> None:
        self._lines.append((number, text[:_KEPT_CHARACTERS]))
        if len(self._lines) == 1:
            self._first = self._lines[0]
        self._names_schema |= '"schema"' in text
        if is_row:
            self._rows[1:] = [number]

    def as_first_preamble(self) -> tuple[list[str], list[BadInput]]:
        """The file's first table follows, and any title may stand above it. Rows may not, and are complained of."""
        lost = [BadInput(self._span(self._rows[0], self._rows[-1]), _NO_HEADER)] if self._rows else []
        preamble = [text for number, text in self._lines if not self._rows or number >= self._rows[-1]]
        self._clear()
        return preamble, lost

    def as_later_preamble(self, length_of: Callable[[Sequence[str]], int] | None) -> tuple[list[str], list[BadInput]]:
        """A joined file's table follows. What its format does not know as a preamble is damage to the file before."""
        texts = [text for _, text in self._lines]
        is_long = len(texts) == self._lines.maxlen
        for _ in range(length_of(texts) if length_of else 0):
            self._lines.pop()
        return texts, self.as_damage(as_one=is_long)

    def as_damage(self, *, as_one: bool = False) -> list[BadInput]:
        if self._lines and (as_one or len(self._lines) == self._lines.maxlen):
            found = [BadInput(self._span(self._first[0], self._lines[-1][0]), _NO_HEADER if self._rows else _UNKNOWN)]
        else:
            found = [
                BadInput(self._span(number, number), f"{_UNKNOWN}: {text[:40]!r}")
                for number, text in self._lines
                if not text.startswith(_COMMENT)
            ]
        self._clear()
        return found

    def as_whole_file(self) -> UnusableError:
        """Why a file of these lines alone cannot be read."""
        texts = [text for _, text in self._lines]
        if not texts:
            return ForeignError("it is empty", is_cut=True)
        if _WHOLE_JSON.fullmatch(self._first[1]):
            problem = "it is a JSON list or indented JSON; write one message a line, as `jq -c` does"
            return UnusableError(problem) if self._names_schema else ForeignError("it is JSON, and holds no message")
        for known in TEXT_FORMATS:
            if known.refusal and (refusal := known.refusal(texts)):
                return refusal
        if self._rows and any(map(DOWNLOADED_DATE.search, texts)):
            return UnusableError(f"holds {_NO_HEADER}")
        if self._rows and any(map(looks_like_measurement, texts)):
            return UnusableError("its rows look like measurements, but it has no header of a format that can be read")
        problem = "it is neither JSON lines nor an AERONET table, a Cimel file or a table of crosses"
        return ForeignError(problem, is_cut=len(texts) < limits.MAX_PREAMBLE_LINES)

    def _span(self, first: int, last: int) -> str:
        return f"{self._name}:{first}" + (f"-{last}" if last > first else "")

    def _clear(self) -> None:
        self._lines.clear()
        self._rows = []
