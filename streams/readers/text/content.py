"""Tells line by line what a text holds, so that joined files and web pages need no case of their own."""

from collections.abc import Sequence

from streams.codec import Received, decode_message
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.findings import ForeignError, Item, Source, UnusableError
from streams.readers.format import Table, TableStart, TextFormat
from streams.readers.formats import TEXT_FORMATS, promised_format
from streams.readers.text.cells import looks_like_row
from streams.readers.text.lines import joined_messages
from streams.readers.text.unclaimed import UnclaimedLines

_BLANK = ',;\t" \x1a'


class _RefusedTable(Table):
    """Its refusal is said once, for all its rows."""

    def read(self, text: str, origin: str) -> Sequence[Item]:
        return ()


class Content:
    def __init__(self, source: Source) -> None:
        self.items: list[Item] = []
        self.recognised = source.lines_before > 0
        self.number = source.lines_before  # of the line in hand
        self.last_usable = self.number  # the number of the last line that gave no complaint
        self.table: Table | None = None
        self._source = source
        self._may_be_foreign = source.listed and not promised_format(source.name)
        self._unclaimed = UnclaimedLines(source.name)
        self._starting: tuple[TextFormat, TableStart] | None = None  # until the next line shows where the header ends
        self._last_start: TableStart | None = None
        self._refusal: UnusableError | None = None  # of the file as a whole, unless something else in it is usable

    def origin(self) -> str:
        return f"{self._source.name}:{self.number}"

    def refusal(self) -> UnusableError:
        """Why nothing has been recognised."""
        return self._refusal or self._unclaimed.as_whole_file()

    def take_message(self, item: Received | BadInput) -> None:
        if self._starting or self.table or self._unclaimed or not self.recognised:
            self.end_table()
            self.items += self._unclaimed.as_damage()
            self._recognise()
        if isinstance(item, Received):
            self.last_usable = self.number
        self.items.append(item)

    def take_line(self, text: str) -> None:
        bare = text.strip()
        if not bare.strip(_BLANK):
            return
        if bare.startswith("{") and (self.recognised or bare != "{"):
            self._take_json(bare)
        elif not (self._starts_table(text) or self._continues_header(text)):
            self._take_row(text)

    @property
    def is_amid_rows(self) -> bool:
        """Whether the line before the one in hand was a sound row."""
        return (
            self.table is not None and self.last_usable == self.number - 1 and not (self._starting or self._unclaimed)
        )

    def read_row(self, text: str) -> None:
        assert self.table is not None
        items = self.table.read(text, self.origin())
        if not items or not isinstance(items[-1], BadInput):
            self.last_usable = self.number
        self.items += items

    def complain(self, problem: str) -> None:
        """Of the line in hand."""
        self.open_table()
        self.items.append(BadInput(self.origin(), problem))

    def take_overlong_line(self) -> None:
        problem = f"the line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes"
        self.complain(problem)
        if not self._may_be_foreign:
            self._recognise()
        elif not self.recognised:
            self._refusal = self._refusal or ForeignError(problem)

    def open_table(self) -> None:
        if self._starting is None:
            return
        (known, start), self._starting = self._starting, None
        try:
            self.table = known.table(start)
            self._recognise()
        except UnusableError as error:
            self.table = _RefusedTable()
            if self.recognised:
                self.items.append(BadInput(start.origin, str(error)))
            else:
                self._refusal = self._refusal or error

    def release(self) -> None:
        self.items += self.table.release() if self.table else ()

    def end_table(self) -> None:
        self.open_table()
        self.release()
        self.table = None

    def report_unclaimed(self) -> None:
        """Lines between messages are damage at once. After a table, they may prove to be the next one's preamble."""
        if self.recognised and not (self._starting or self.table):
            self.items += self._unclaimed.as_damage()

    def _recognise(self) -> None:
        if self._refusal and not self.recognised:
            self.items.insert(0, BadInput(self._source.name, str(self._refusal)))
        self.recognised = True

    def _take_json(self, text: str) -> None:
        items = [decode_message(text.encode(), self.origin())]
        if isinstance(items[0], BadInput) and len(parts := joined_messages(text)) > 1:
            apart = [decode_message(part.encode(), self.origin()) for part in parts]
            items = apart if any(isinstance(item, Received) for item in apart) else items
        for item in items:
            may_be_anothers = self._may_be_foreign and not self.recognised and '"schema"' not in text
            if isinstance(item, BadInput) and may_be_anothers:
                self._unclaimed.add(self.number, text)
            else:
                self.take_message(item)

    def _starts_table(self, text: str) -> bool:
        for known in TEXT_FORMATS:
            if known.is_header(text):
                self._start(known, [text])
                return True
        return False

    def _start(self, known: TextFormat, header: list[str]) -> None:
        self.end_table()
        if self.recognised:
            preamble, lost = self._unclaimed.as_later_preamble(known.preamble_length)
        else:
            preamble, lost = self._unclaimed.as_first_preamble()
        self.items += lost
        start = TableStart(self._source, self.origin(), header, preamble)
        if (last := self._last_start) and last.header == header and not preamble:
            start = start._replace(earlier_preamble=last.preamble or last.earlier_preamble)
        self._starting, self._last_start = (known, start), start

    def _continues_header(self, text: str) -> bool:
        if self._starting is None:
            return False
        known, start = self._starting
        if not (known.continues_header and known.continues_header(start.header[0], text)):
            return False
        self._starting = (known, start._replace(header=[*start.header, text]))
        return True

    def _take_row(self, text: str) -> None:
        if self._starting is None and self.table is None:
            self._start_if_bare_row(text)
        self.open_table()
        if self.table is None or not self.table.is_row(text):
            self._unclaimed.add(self.number, text.strip(), is_row=looks_like_row(text))
            return
        if self._unclaimed and not isinstance(self.table, _RefusedTable):
            self.items += self._unclaimed.as_damage()
        self.read_row(text)

    def _start_if_bare_row(self, text: str) -> None:
        for known in TEXT_FORMATS:
            if known.is_bare_row and known.is_bare_row(text, self._source.name):
                self._start(known, [])
                return
