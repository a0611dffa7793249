"""Reads a text as its lines come, and deals with a last line that is not finished."""

from streams.codec import Received, decode_message
from streams.errors import BadInput
from streams.readers import limits
from streams.readers.chunks import Findings, Found, Pause, Source, UnusableError
from streams.readers.notes import skipped
from streams.readers.text.cells import looks_like_row
from streams.readers.text.content import Content
from streams.readers.text.joined import plain_row_shape, visible_lines
from streams.readers.text.lines import Unfinished, split_lines
from streams.text import as_text


def read_text(source: Source) -> Findings:
    """At least one finding for a text of a known format, even one with no rows. Any other raises `UnusableError`."""
    reader = _Reader(source)
    content = reader.content
    try:
        for lines in split_lines(source.chunks):
            pause = lines.pause if isinstance(lines, Unfinished) else None
            reader.take(lines)
            if content.recognised:
                yield reader.found()
            elif pause is Pause.QUIET:
                yield skipped(source.name, content.refusal())
            if pause:
                yield pause
    except (UnusableError, OSError):
        if content.recognised:
            content.end_table()
            yield reader.found()
        raise
    content.end_table()
    if not content.recognised:
        raise content.refusal()
    content.report_unclaimed()
    yield reader.found()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.content = Content(source)
        self._size = 0
        self._last_shape: tuple[bytes, int] | None = None
        self._delivered = b""  # an unfinished line that was already whole enough to read

    def found(self) -> Found:
        found = Found(self.content.items, self._size)
        self.content.items, self._size = [], 0
        return found

    def take(self, lines: list[bytes] | Unfinished) -> None:
        if isinstance(lines, Unfinished):
            self._take_unfinished(lines)
            return
        if self._delivered and lines[0].strip() == self._delivered:
            lines[0] = b""
        self._delivered = b""
        self._size += sum(map(len, lines))
        content = self.content
        for line in lines:
            content.number += 1
            if line.startswith(b"{") and isinstance(item := decode_message(line, content.origin()), Received):
                content.take_message(item)
            else:
                self._take_other(line)

    def _take_other(self, line: bytes) -> None:
        content = self.content
        if content.number - content.last_usable > limits.MAX_UNUSABLE_LINES:
            problem = f"given up at line {content.number}, after {limits.MAX_UNUSABLE_LINES:,} unusable lines in a row"
            raise UnusableError(problem) if content.recognised or not line else content.refusal()
        if len(line) > limits.MAX_LINE_BYTES:
            content.take_overlong_line()
        elif b"\0" in line:
            content.take_nuls()
            for part in filter(None, line.split(b"\0")):
                self._take_other(part)
        elif line:
            shape = plain_row_shape(line)
            if shape and shape == self._last_shape and content.is_amid_rows:
                content.read_row(line.decode())
            else:
                for text in visible_lines(line):
                    content.take_line(text)
            self._last_shape = shape

    def _take_unfinished(self, last: Unfinished) -> None:
        content, line = self.content, last.line.strip()
        if last.pause is not Pause.IDLE and looks_like_row(as_text(line)):
            content.open_table()
        if last.pause is Pause.QUIET:
            content.release()
        if line and line != self._delivered:
            cut = content.table.cut_short(as_text(line), content.origin(1)) if content.table else None
            if last.pause is None and cut:
                content.release()
                content.items.append(cut)
            elif last.pause is None:
                self.take([last.line])
            elif not cut and len(line) <= limits.MAX_LINE_BYTES:
                self._deliver_if_whole(line, last.pause)
        if last.pause:
            content.report_unclaimed()

    def _deliver_if_whole(self, line: bytes, pause: Pause) -> None:
        """A message shows its own end. A row does not, so it waits until the file is quiet."""
        content = self.content
        if isinstance(message := decode_message(line, content.origin(1)), Received):
            content.take_message(message)
            self._delivered = line
        elif pause is Pause.QUIET and content.table:
            items = content.table.read_alone(as_text(line), content.origin(1))
            if items and not any(isinstance(item, BadInput) for item in items):
                content.items += items
                self._delivered = line
