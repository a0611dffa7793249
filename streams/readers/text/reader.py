"""Reads a text as its lines come."""

from streams.codec import Received, decode_message
from streams.readers import limits
from streams.readers.findings import Findings, Found, Source, UnusableError
from streams.readers.text.cells import looks_like_row
from streams.readers.text.content import Content
from streams.readers.text.lines import Lines, plain_row_shape, visible_lines
from streams.text import as_text


def read_text(source: Source) -> Findings:
    """At least one finding for a text of a known format, even one with no rows. Any other raises `UnusableError`."""
    lines, reader = Lines(source), _Reader(source)
    content = reader.content
    try:
        for whole_lines in lines:
            reader.take(whole_lines)
            if lines.is_idle:
                content.release()
            content.report_unclaimed()
            if content.recognised:
                yield reader.found(sum(map(len, whole_lines)))
    except (UnusableError, OSError):
        if content.recognised:
            content.end_table()
            yield reader.found()
        raise
    reader.take_last(lines.rest)
    content.end_table()
    if not content.recognised:
        refusal = content.refusal()
        refusal.is_cut |= bool(lines.rest)
        raise refusal
    content.report_unclaimed()
    yield reader.found()._replace(is_cut=True)


class _Reader:
    def __init__(self, source: Source) -> None:
        self.content = Content(source)
        self._last_shape: tuple[bytes, int] | None = None

    def found(self, size: int = 0) -> Found:
        items, self.content.items = self.content.items, []
        return Found(items, size)

    def take(self, lines: list[bytes]) -> None:
        content = self.content
        for line in lines:
            content.number += 1
            if line.startswith(b"{") and isinstance(item := decode_message(line, content.origin()), Received):
                content.take_message(item)
            else:
                self._take_other(line)

    def take_last(self, line: bytes) -> None:
        self.content.number += 1
        self._take_unended(line)

    def _take_other(self, line: bytes) -> None:
        content = self.content
        if content.number - content.last_usable > limits.MAX_UNUSABLE_LINES:
            problem = f"given up at line {content.number}, after {limits.MAX_UNUSABLE_LINES:,} unusable lines in a row"
            raise UnusableError(problem) if content.recognised or not line else content.refusal()
        if len(line) > limits.MAX_LINE_BYTES:
            content.take_overlong_line()
        elif b"\0" in line:
            # A power cut leaves them where data were never written. The next row follows with no line break.
            before, *_, after = line.split(b"\0")
            self._take_unended(before)
            content.complain("NUL bytes stand in place of data, as after a power cut")
            self._take_other(after)
        elif line:
            shape = plain_row_shape(line)
            if shape and shape == self._last_shape and content.is_amid_rows:
                content.read_row(line.decode())
            else:
                for text in visible_lines(line):
                    content.take_line(text)
            self._last_shape = shape

    def _take_unended(self, line: bytes) -> None:
        """With no line break, its last value may be unfinished."""
        content = self.content
        text = as_text(line.strip()) if len(line) <= limits.MAX_LINE_BYTES and b"\0" not in line else ""
        if looks_like_row(text):
            content.open_table()
        if text and content.table and content.table.is_cut_short(text):
            content.complain("the row is cut short within its last value")
        else:
            self._take_other(line)
