"""Tells line by line what a text holds, so that joined files and web pages need no case of their own."""

import codecs
import re
from collections import deque
from collections.abc import Iterator

from streams.codec import Batch, Received, as_text, decode_message
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.aeronet.cells import looks_like_row
from streams.readers.aeronet.header import Header, find_header, refusal_without_header
from streams.readers.aeronet.sites import Sites
from streams.readers.aeronet.table import Table
from streams.readers.chunks import ForeignError, Pause, Piece, Source, UnusableError
from streams.readers.lines import Unfinished, split_lines
from streams.readers.markup import shown_lines
from streams.readers.names import promises_data

_JOINED_MESSAGES = re.compile(r'(?<=\})\s*+(?=\{\s*+")')
# A file that lacks its last line break runs into the first line of the next.
_JOINED_TABLES = re.compile(
    r"(?<=[\d.}])(?=These data |AERONET Version|Level \d\.\d\. |(?:AERONET_Site.)?Date\(dd)", re.IGNORECASE
)
_WHOLE_JSON = re.compile(r"\[\s*+(?:\{.*)?|\{")


def read_text(source: Source) -> Iterator[Piece | Pause]:
    """Yields nothing for a text with no measurements in it; at least one piece for any other."""
    content = _Content(source)
    try:
        for lines in split_lines(source.chunks):
            if isinstance(lines, Unfinished):
                content.unfinished(lines)
            else:
                content.take(lines)
            if content.recognised:
                yield content.piece()
            if isinstance(lines, Unfinished) and lines.pause:
                yield lines.pause
    except (UnusableError, OSError):
        if content.recognised:
            content.end_table()
            yield content.piece()
        raise
    yield content.finish()


class _Content:
    def __init__(self, source: Source) -> None:
        self.recognised = False
        self._source = source
        self._items: Batch = []
        self._size = 0
        self._number = 0
        self._unusable = 0
        self._sites = Sites(source.name)
        self._header: Header | None = None  # until the line after it shows whether it has a second row
        self._table: Table | None = None
        self._skipping = False  # the rows of a refused table
        self._refusal: UnusableError | None = None
        self._text: deque[tuple[int, str]] = deque(maxlen=limits.MAX_PREAMBLE_LINES)  # a preamble, or damage
        self._text_from = 0
        self._delivered = b""  # an unfinished line that was already whole enough to read

    def piece(self) -> Piece:
        piece = Piece(self._items, self._size)
        self._items, self._size = [], 0
        return piece

    def take(self, lines: list[bytes]) -> None:
        if self._delivered and lines[0].strip() == self._delivered:
            lines[0] = b""
        self._delivered = b""
        self._size += sum(map(len, lines))
        name = self._source.name
        for line in lines:
            self._number += 1
            if not line:
                continue
            if line[0] == 0x7B and isinstance(item := decode_message(line, f"{name}:{self._number}"), Received):
                self._message(item)
            else:
                self._other(line)

    def unfinished(self, last: Unfinished) -> None:
        line, origin = last.line.strip(), f"{self._source.name}:{self._number + 1}"
        if self._table and last.pause is Pause.SETTLED:
            self._add(self._table.release())
        if line != self._delivered and self._table and (cut := self._table.cut_short(as_text(line), origin)):
            if last.pause is None:
                self._add([*self._table.release(), cut])
        elif last.pause is None:
            self.take([last.line])
        elif line != self._delivered and (item := self._if_whole(line, origin, last.pause)):
            self._message(item) if line.startswith(b"{") else self._add([item])
            self._delivered = line
        if last.pause and self.recognised and not (self._header or self._table or self._skipping):
            self._complain_of_text()  # on a live stream of messages, no header is to be waited for

    def finish(self) -> Piece:
        self.end_table()
        if not self.recognised:
            raise self._refusal or refusal_without_header([text for _, text in self._text])
        self._complain_of_text()
        return self.piece()

    def end_table(self) -> None:
        self._open_table()
        if self._table:
            self._items += self._table.release()
        self._table, self._skipping = None, False

    def _if_whole(self, line: bytes, origin: str, pause: Pause) -> Received | None:
        """A message shows its own end. A row does not, so it waits until the file has settled."""
        item = None
        if line.startswith(b"{"):
            item = decode_message(line, origin)
        elif line and pause is Pause.SETTLED and len(line) <= limits.MAX_LINE_BYTES:
            self._open_table()
            item = self._table.read_alone(as_text(line), origin) if self._table else None
        return item if isinstance(item, Received) else None

    def _message(self, item: Received | BadInput) -> None:
        if self._header or self._table or self._text or not self.recognised:
            self.end_table()
            self._complain_of_text()
            self._recognise()
        if isinstance(item, Received):
            self._unusable = 0
        self._items.append(item)

    def _add(self, items: Batch) -> None:
        if any(isinstance(item, Received) for item in items):
            self._unusable = 0
        self._items += items

    def _recognise(self) -> None:
        self.recognised = True
        refusal, self._refusal = self._refusal, None
        if refusal:
            self._items.insert(0, BadInput(self._source.name, str(refusal)))

    def _other(self, line: bytes) -> None:
        self._unusable += 1
        if self._unusable > limits.MAX_UNUSABLE_LINES:
            error = UnusableError if self.recognised else ForeignError
            raise error(f"given up at line {self._number}, after {limits.MAX_UNUSABLE_LINES:,} unusable lines in a row")
        if len(line) > limits.MAX_LINE_BYTES:
            self._overlong(line)
            return
        for part in line.split(codecs.BOM_UTF8):
            for text in _untagged(as_text(part)):
                self._line(text)

    def _overlong(self, line: bytes) -> None:
        problem = f"the line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes"
        if not self.recognised and line.lstrip().startswith(b"["):
            raise _whole_json()
        if self.recognised or self._header or not self._source.listed or line.startswith(b"{"):
            self._recognise()
            self._add([*(self._table.release() if self._table else []), BadInput(self._origin, problem)])

    @property
    def _origin(self) -> str:
        return f"{self._source.name}:{self._number}"

    def _line(self, text: str) -> None:
        bare = text.strip()
        if not bare.strip(',;\t" \x1a'):
            return
        if not self.recognised and not self._text and _WHOLE_JSON.fullmatch(bare):
            raise _whole_json()
        if bare.startswith("{"):
            self._json(bare)
        elif header := find_header(text):
            self.end_table()
            self._header = header._replace(preamble=[text for _, text in self._text], origin=self._origin)
            self._text.clear()
        elif looks_like_row(text):
            self._row(text)
        elif self._header and (merged := self._header.with_second_row(text)):
            self._header = merged
        else:
            self._text_from = self._text_from if self._text else self._number
            self._text.append((self._number, bare[:1000]))

    def _json(self, text: str) -> None:
        item = decode_message(text.encode(), self._origin)
        if isinstance(item, BadInput):
            parts = [decode_message(part.encode(), self._origin) for part in _JOINED_MESSAGES.split(text, 1000)]
            if any(isinstance(part, Received) for part in parts):
                for part in parts:
                    self._message(part)
                return
            if not self.recognised and self._source.listed and not ('"kind"' in text or self._promises_data):
                self._text.append((self._number, text[:1000]))  # some other program's JSON
                return
        self._message(item)

    @property
    def _promises_data(self) -> bool:
        return promises_data(self._source.name)

    def _row(self, text: str) -> None:
        self._open_table()
        if self._table:
            if self._text:
                self._items += self._table.release()
                self._complain_of_text()
            self._add(self._table.read(text, self._origin))
        elif self._skipping:
            self._unusable = 0
        else:
            self._text_from = self._text_from if self._text else self._number
            self._text.append((self._number, text[:1000]))

    def _open_table(self) -> None:
        header, self._header = self._header, None
        if header is None:
            return
        try:
            self._table = Table(header, self._sites.of(header.preamble))
            self._recognise()
        except UnusableError as error:
            self._skipping = True
            if self.recognised:
                self._items.append(BadInput(header.origin, str(error)))
            else:
                self._refusal = self._refusal or error

    def _complain_of_text(self) -> None:
        name, problem = self._source.name, "neither a JSON message nor a row under an AERONET header"
        if len(self._text) == self._text.maxlen:
            self._items.append(BadInput(f"{name}:{self._text_from}-{self._text[-1][0]}", problem))
        else:
            self._items += [BadInput(f"{name}:{number}", f"{problem}: {text[:40]!r}") for number, text in self._text]
        self._text.clear()


def _whole_json() -> UnusableError:
    return ForeignError("it is a JSON list or indented JSON; write one message a line, as `jq -c` does")


def _untagged(text: str) -> list[str]:
    """The lines that a browser would show, with joined files apart."""
    if "<" in text and not text.lstrip().startswith("{"):
        return shown_lines(text)
    return _JOINED_TABLES.split(text) if "a" in text or "A" in text else [text]
