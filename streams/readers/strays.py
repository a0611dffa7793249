"""Lines that are neither messages nor rows of a table. Only what follows tells a preamble from damage."""

import re
from collections import deque

from streams.codec import Batch
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.aeronet.header import refusal_without_header
from streams.readers.chunks import ForeignError, UnusableError

_COMMENT = ("#", "//", "```")
_WHOLE_JSON = re.compile(r"\[\s*+(?:\{.*)?|\{")
_NO_HEADER = "rows with no header of `Date(` and `Time(` columns above them; put the header back"
_UNKNOWN = "neither a JSON message nor a row under an AERONET header"
_KEPT_CHARACTERS = 1000


class Strays:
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

    def as_preamble(self) -> tuple[list[str], Batch]:
        """A header follows. Rows among these lines were no preamble, and are complained of."""
        lost: Batch = [BadInput(self._span(self._rows[0], self._rows[-1]), _NO_HEADER)] if self._rows else []
        preamble = [text for number, text in self._lines if not self._rows or number >= self._rows[-1]]
        self._clear()
        return preamble, lost

    def as_damage(self) -> Batch:
        if len(self._lines) == self._lines.maxlen:
            found: Batch = [BadInput(self._span(self._first[0], self._lines[-1][0]), _UNKNOWN)]
        else:
            found = [
                BadInput(self._span(number, number), f"{_UNKNOWN}: {text[:40]!r}")
                for number, text in self._lines
                if not text.startswith(_COMMENT)
            ]
        self._clear()
        return found

    def as_whole_file(self) -> UnusableError:
        if _WHOLE_JSON.fullmatch(self._first[1]):
            problem = "it is a JSON list or indented JSON; write one message a line, as `jq -c` does"
            return UnusableError(problem) if self._names_schema else ForeignError(problem)
        return refusal_without_header([text for _, text in self._lines], _NO_HEADER if self._rows else None)

    def _span(self, first: int, last: int) -> str:
        return f"{self._name}:{first}" + (f"-{last}" if last > first else "")

    def _clear(self) -> None:
        self._lines.clear()
        self._rows = []
