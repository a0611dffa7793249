"""Reads a file against its mark, and gives what is new in it. No file stays open after that."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, IntEnum, auto
from heapq import nlargest
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from streams.codec import Received
from streams.errors import BadInput
from streams.feeds.editions import Edition, Fingerprint
from streams.feeds.mark_table import Mark
from streams.feeds.seen import Marks, key_of
from streams.readers import limits
from streams.readers.detect import is_plain_text
from streams.readers.files import Reader
from streams.readers.findings import Findings, Found, Item, Part
from streams.readers.notes import Note
from streams.readers.sources import Entry, FileState, chunks_of

_RECALLED_FILES = 20  # of a folder, for the parts whose partners or repeats may still come


class Stage(IntEnum):
    """How long a file has been left alone."""

    BUSY = auto()  # only its whole lines are read
    QUIET = auto()  # all of it is read, but its writer may only be resting
    FINAL = auto()  # what is wrong with its end is reported


class How(Enum):
    NEW = auto()
    GROWN = auto()  # it begins with all that was read, and may have nothing more
    RENAMED = auto()  # the same, of a file that was read under another path
    REWRITTEN = auto()


class Change(NamedTuple):
    entry: Entry
    state: FileState
    how: How
    known_as: str  # the key of the mark that it is compared with
    is_plain_text: bool


class Changes:
    def __init__(self, marks: Marks, reader: Reader, *, repeats: bool = False) -> None:
        """With `repeats`, the rows and complaints that are no news are given too."""
        self._marks, self._reader, self._repeats = marks, reader, repeats
        self._recalled_folders: set[Path] = set()
        for key, mark in marks.all.items():
            if mark.home:
                reader.places.stations.moved(key, mark.home)

    def change_of(self, entry: Entry) -> Change:
        """By the file's bytes, since its size and time may stay as they were. Raises `OSError`."""
        assert entry.state is not None
        state, key = entry.state, key_of(entry.path)
        with entry.opened() as file:
            is_plain = is_plain_text(file.read(limits.CHUNK_BYTES))
            if mark := self._marks.all.get(key):
                has_grown = mark.offset > 0 and _begins_as(file, mark)
                how = How.GROWN if has_grown else How.REWRITTEN if mark.row_texts else How.NEW
                return Change(entry, state, how, key, is_plain)
            for other in self._marks.all.alike(state, _checksum(file, 0, state.size)):
                if (mark := self._marks.all[other]).offset and _begins_as(file, mark):
                    self._reader.places.stations.moved(key, mark.home or other)
                    return Change(entry, state, How.RENAMED, other, is_plain)
        return Change(entry, state, How.NEW, key, is_plain)

    def news(self, change: Change, stage: Stage) -> Findings:
        """Raises `OSError`. The file is marked once all that it gives has been asked for."""
        entry, state, key = change.entry, change.state, key_of(change.entry.path)
        read_before = self._marks.all[change.known_as] if change.how in (How.GROWN, How.RENAMED) else None
        start = read_before.offset if read_before else 0
        with entry.opened() as file:
            only_whole_lines = stage is Stage.BUSY and change.is_plain_text
            end = _last_line_end(file, start, state.size) if only_whole_lines else state.size
            checksum = _checksum(file, start, end, read_before.checksum if read_before else 0)
            home = self._reader.places.stations.home_of(key)
            mark = Mark(**state._asdict(), offset=end, checksum=checksum, home=home)
            grown = read_before if change.how is How.GROWN and not self._repeats else None
            if grown and start == end and grown.is_settled:
                self._marks.set(key, replace(grown, **state._asdict()))
            elif grown and grown.lines:
                yield from self._further_messages(entry, file, grown, mark, stage)
            else:
                yield from self._whole(change, file, read_before, mark, stage)

    def _further_messages(self, entry: Entry, file: FileIO, before: Mark, mark: Mark, stage: Stage) -> Findings:
        """A log of messages goes on from its offset. A table is parsed again, as its rows need what stands above."""
        sieve = _Sieve(Edition([], has_only_grown=True), stage)
        yield from sieve.sifted(self._reader.within(entry, file, before.offset, mark.offset, before.lines))
        lines = before.lines + _count_lines(file, before.offset, mark.offset) if _ends_a_message(file, mark) else 0
        mark = replace(sieve.marked(mark), lines=lines, holds_parts=before.holds_parts or sieve.holds_parts)
        self._marks.set(key_of(entry.path), replace(mark, complaints=before.complaints + mark.complaints), sieve.rows)

    def _whole(self, change: Change, file: FileIO, read_before: Mark | None, mark: Mark, stage: Stage) -> Findings:
        entry = change.entry
        has_fingerprints = read_before is None or read_before.row_texts is not None
        if read_before and not has_fingerprints:
            before = self._fingerprints(entry, file, read_before.offset)
        else:
            before = [] if change.how is How.NEW else self._marks.rows(change.known_as)
        sieve = _Sieve(Edition(before, has_only_grown=read_before is not None), stage, repeats=self._repeats)
        if read_before and change.how is How.GROWN and not (self._repeats or read_before.is_cut_reported):
            sieve.reported = read_before.complaints
        else:
            self._marks.memory.clear_complaints([entry.path])
        for finding in sieve.sifted(self._reader.within(entry, file, 0, mark.offset)):
            if sieve.holds_parts and not self._repeats:
                yield from self._parts_read_before(entry.path)
            yield finding

        is_log = bool(sieve.rows) and change.is_plain_text and _ends_a_message(file, mark)
        mark = replace(sieve.marked(mark), lines=_count_lines(file, 0, mark.offset) if is_log else 0)
        is_stored = has_fingerprints and change.how is not How.RENAMED
        # A program that saves a file empties it first, so no rows at all are no new edition.
        adds = is_stored and (not sieve.rows or sieve.rows[: len(before)] == before)
        self._marks.set(key_of(entry.path), mark, sieve.rows[len(before) :] if adds else sieve.rows, adds=adds)

    def _fingerprints(self, entry: Entry, file: FileIO, end: int) -> list[Fingerprint]:
        sieve = _Sieve(Edition([], has_only_grown=True), Stage.FINAL)
        for _ in sieve.sifted(self._reader.within(entry, file, 0, end)):
            pass
        return sieve.rows

    def _parts_read_before(self, path: Path) -> Iterator[Found]:
        """After a restart, a file's part may belong to, or repeat, one of the last files before it."""
        folder = path.absolute().parent
        if folder in self._recalled_folders:
            return
        self._recalled_folders.add(folder)
        beside = (
            (other.name, mark)
            for key, mark in self._marks.all.items(key_of(folder))
            if mark.holds_parts and (other := Path(key)).parent == folder and other.name != path.name
        )
        latest = nlargest(_RECALLED_FILES, beside, key=lambda named: (named[1].modified_ns, named[0]))
        for name, mark in reversed(latest):
            entry = Entry(path.with_name(name), listed=True)
            with suppress(OSError), entry.opened() as file:
                for finding in self._reader.within(entry, file, 0, mark.offset) if _begins_as(file, mark) else ():
                    items = finding.items if isinstance(finding, Found) else []
                    yield Found([replace(item, is_repeat=True) for item in items if isinstance(item, Part)])


class _Sieve:
    """Lets through what is new in one reading of a file, and counts what its mark needs."""

    def __init__(self, edition: Edition, stage: Stage, *, repeats: bool = False) -> None:
        self._edition, self._stage, self._repeats = edition, stage, repeats
        self.rows = edition.rows
        self.reported = 0  # how many of its first complaints were made before
        self.holds_parts = False
        self._complaints, self._is_cut = 0, False

    def sifted(self, findings: Findings) -> Findings:
        for finding in findings:
            if isinstance(finding, Found):
                yield finding._replace(items=[item for item in finding.items if self._passes(item, finding.is_cut)])
            elif self._stage is Stage.BUSY:  # what it is skipped for may only be its first lines
                self._is_cut = True
            else:
                yield finding
        if held := self._edition.release():
            yield Found(list(held))

    def marked(self, mark: Mark) -> Mark:
        is_cut_reported = self._is_cut and self._stage is Stage.FINAL
        cut = {"is_cut": self._is_cut, "is_cut_reported": is_cut_reported}
        return replace(mark, complaints=self._complaints, holds_parts=self.holds_parts, **cut)

    def _passes(self, item: Item, is_cut: bool) -> bool:
        if isinstance(item, Received):
            is_news = self._edition.is_news(item)
            return is_news is not None and (is_news or self._repeats)
        if isinstance(item, Part):  # its joiner must know of it in any case
            is_news, self.holds_parts = self._edition.is_news(item), True
            item.is_repeat = is_news is False and not self._repeats
            return is_news is not None
        if isinstance(item, BadInput) and is_cut:
            self._is_cut = True
            return self._stage is Stage.FINAL
        self._complaints += isinstance(item, BadInput)
        return isinstance(item, Note) or self._complaints > self.reported


def _checksum(file: FileIO, start: int, end: int, checksum: int = 0) -> int:
    for chunk in chunks_of(file, start, end):
        checksum = zlib.crc32(chunk, checksum)
    return checksum


def _begins_as(file: FileIO, mark: Mark) -> bool:
    return _checksum(file, 0, mark.offset) == mark.checksum


def _last_line_end(file: FileIO, start: int, end: int) -> int:
    tail_at = max(start, end - limits.MAX_LINE_BYTES)
    return tail_at + b"".join(chunks_of(file, tail_at, end)).rfind(b"\n") + 1


def _ends_a_message(file: FileIO, mark: Mark) -> bool:
    return b"".join(chunks_of(file, max(mark.offset - 3, 0), mark.offset)).endswith((b"}\n", b"}\r\n"))


def _count_lines(file: FileIO, start: int, end: int) -> int:
    return sum(chunk.count(b"\n") for chunk in chunks_of(file, start, end))
