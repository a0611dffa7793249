"""Tells line by line what a text holds, so that joined files and web pages need no case of their own."""

import codecs
import re
from collections.abc import Iterator

from streams.codec import Batch, Received, as_text, decode_message
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.aeronet.cells import looks_like_row
from streams.readers.aeronet.header import Header, find_header
from streams.readers.aeronet.sites import Sites
from streams.readers.aeronet.table import Table
from streams.readers.chunks import ForeignError, Pause, Piece, Source, UnusableError
from streams.readers.lines import Unfinished, split_lines
from streams.readers.markup import shown_lines
from streams.readers.names import promises_data
from streams.readers.strays import Strays

# A file that lacks its last line break runs into the first line of the next.
_JOINED_MESSAGES = re.compile(r'(?<=\})\s*+(?=\{\s*+")')
_JOINED_TABLES = re.compile(r"(?=[A-DF-Z{])(?:(?<=\.\d{6})|(?<=-999\.)|(?<=,)(?=AERONET (?:Version|Data)))")
_AFTER_MESSAGE = re.compile(r"<[a-zA-Z/]|[A-Z][^\"]*+$")
_MOST_JOINED = 100


def read_text(source: Source) -> Iterator[Piece | Pause]:
    """At least one piece for a text of a known format, even one with no rows. Any other raises `UnusableError`."""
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
        self._name = source.name
        self._may_be_foreign = source.listed and not promises_data(source.name)
        self._items: Batch = []
        self._size = 0
        self._number = 0
        self._unusable = 0  # lines since the last good one
        self._sites, self._strays = Sites(source.name), Strays(source.name)
        self._header: Header | None = None  # until the line after it shows whether it has a second row
        self._table: Table | None = None
        self._skipping = False  # the rows of a refused table
        self._refusal: UnusableError | None = None  # of the file as a whole, unless something else in it is usable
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
        for line in lines:
            self._number += 1
            if line.startswith(b"{") and isinstance(item := decode_message(line, self._origin()), Received):
                self._message(item)
            else:
                self._other(line)

    def unfinished(self, last: Unfinished) -> None:
        line = last.line.strip()
        if last.pause is not Pause.IDLE:
            if looks_like_row(as_text(line)):
                self._open_table()
            self._release()
        if line and line != self._delivered:
            cut = self._table and self._table.cut_short(as_text(line), self._origin(1))
            if last.pause is None:
                self._items += [cut] if cut else []
                self.take([b"" if cut else last.line])
            elif not cut and len(line) <= limits.MAX_LINE_BYTES:
                self._deliver_if_whole(line, last.pause)
        if last.pause and self.recognised and not (self._header or self._table or self._skipping):
            self._items += self._strays.as_damage()  # on a live stream of messages, no header is to be waited for

    def finish(self) -> Piece:
        self.end_table()
        if not self.recognised:
            raise self._refusal or self._strays.as_whole_file()
        self._items += self._strays.as_damage()
        return self.piece()

    def end_table(self) -> None:
        self._open_table()
        self._release()
        self._table, self._skipping = None, False

    def _origin(self, ahead: int = 0) -> str:
        return f"{self._name}:{self._number + ahead}"

    def _deliver_if_whole(self, line: bytes, pause: Pause) -> None:
        """A message shows its own end. A row does not, so it waits until the file has settled."""
        if isinstance(item := decode_message(line, self._origin(1)), Received):
            self._message(item)
        elif pause is Pause.SETTLED and self._table:
            item = self._table.read_alone(as_text(line), self._origin(1))
            self._add([item] if isinstance(item, Received) else [])
        if isinstance(item, Received):
            self._delivered = line

    def _message(self, item: Received | BadInput) -> None:
        if self._header or self._table or self._skipping or self._strays or not self.recognised:
            self.end_table()
            self._items += self._strays.as_damage()
            self._recognise()
        if isinstance(item, Received):
            self._unusable = 0
        self._items.append(item)

    def _add(self, items: Batch) -> None:
        if any(isinstance(item, Received) for item in items):
            self._unusable = 0
        self._items += items

    def _release(self) -> None:
        self._add(self._table.release() if self._table else [])

    def _recognise(self) -> None:
        if self._refusal and not self.recognised:
            self._items.insert(0, BadInput(self._name, str(self._refusal)))
        self.recognised = True

    def _other(self, line: bytes) -> None:
        self._unusable += 1
        if self._unusable > limits.MAX_UNUSABLE_LINES:
            problem = f"given up at line {self._number}, after {limits.MAX_UNUSABLE_LINES:,} unusable lines in a row"
            raise self._strays.as_whole_file() if self._strays and not self.recognised else UnusableError(problem)
        if len(line) > limits.MAX_LINE_BYTES:
            self._overlong()
        elif line:
            for part in line.split(codecs.BOM_UTF8, _MOST_JOINED):
                for text in _visible(as_text(part)):
                    self._line(text)

    def _overlong(self) -> None:
        problem = f"the line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes"
        self._open_table()
        self._release()
        self._items.append(BadInput(self._origin(), problem))
        if self._may_be_foreign:
            self._refusal = self._refusal or (None if self.recognised else ForeignError(problem))
        else:
            self._recognise()

    def _line(self, text: str) -> None:
        bare = text.strip()
        if not bare.strip(',;\t" \x1a'):
            return
        if bare.startswith("{") and (self.recognised or bare != "{"):
            self._json(bare)
        elif header := find_header(text):
            self.end_table()
            preamble, lost = self._strays.as_preamble()
            self._items += lost
            self._header = header._replace(preamble=preamble, origin=self._origin())
        elif self._header and (merged := self._header.with_second_row(text)):
            self._header = merged
        elif looks_like_row(text):
            self._row(text)
        else:
            self._strays.add(self._number, bare)

    def _json(self, text: str) -> None:
        items = [decode_message(text.encode(), self._origin())]
        if isinstance(items[0], BadInput) and len(parts := _JOINED_MESSAGES.split(text, _MOST_JOINED)) > 1:
            apart = [decode_message(part.encode(), self._origin()) for part in parts]
            items = apart if any(isinstance(item, Received) for item in apart) else items
        for item in items:
            if isinstance(item, BadInput) and self._may_be_foreign and not self.recognised and '"schema"' not in text:
                self._strays.add(self._number, text)  # some other program's JSON
            else:
                self._message(item)

    def _row(self, text: str) -> None:
        self._open_table()
        if self._table:
            if self._strays:
                self._release()
                self._items += self._strays.as_damage()
            self._add(self._table.read(text, self._origin()))
        elif self._skipping:
            self._unusable = 0
        else:
            self._strays.add(self._number, text.strip(), is_row=True)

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


def _visible(text: str) -> list[str]:
    """The lines that a browser would show, with joined files apart. Markup within a message is its own text."""
    if text.lstrip().startswith("{"):
        message, brace, after = text.rpartition("}")
        return [message + brace, *shown_lines(after)] if brace and _AFTER_MESSAGE.match(after) else [text]
    return shown_lines(text) if "<" in text else _JOINED_TABLES.split(text, _MOST_JOINED)
