"""The one place where a file's bytes are unpacked and matched to a format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain

from streams.errors import BadInput
from streams.readers import limits
from streams.readers.findings import Findings, ForeignError, Found, Source, UnusableError
from streams.readers.formats import BINARY_FORMATS, promised_format
from streams.readers.names import SAVE_AS_CSV
from streams.readers.notes import Note, skipped
from streams.readers.packing import Budget, decompressed, is_archive, is_packed, members
from streams.readers.text.lines import is_text
from streams.readers.text.reader import read_text

_DOCUMENTS = {
    b"\xd0\xcf\x11\xe0": f"a spreadsheet or document; {SAVE_AS_CSV}",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"SQLite format": "a database",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "a netCDF or HDF file",
    b"CDF\x01": "a netCDF file",
}


def read_content(source: Source) -> Findings:
    """What a file that is not packed holds. Raises `UnusableError` where it cannot go on."""
    for magic, what in _DOCUMENTS.items():
        if source.head.startswith(magic):
            raise ForeignError(f"holds no measurements that can be read: it is {what}")
    for known in BINARY_FORMATS:
        if known.recognises(source.head):
            return known.read(source)
    # A file that is damaged past recognition goes by its name, so that its reader can say what is wrong.
    for known in BINARY_FORMATS:
        if known is promised_format(source.name) and not is_text(source.head):
            return known.read(source)
    return read_text(source)


def unpack(source: Source, read: Callable[[Source], Findings] = read_content) -> Findings:
    """What each file in the source holds. One that fails ends in a complaint, or in a note if it is not ours."""
    unpacker = _Unpacker(read)
    return unpacker.findings(source._replace(chunks=unpacker.budget.earn(source.chunks)), 0)


def found_nothing(name: str) -> Found:
    return Found([BadInput(name, "holds no JSON lines, AERONET tables, Cimel files or other measurements")])


def is_plain_text(head: bytes) -> bool:
    """Whether these first bytes begin a file whose lines can be read as they come."""
    return b"\n" in head and b"\0" not in head and not is_packed(head)


def _with_head(source: Source) -> Source:
    head = b""
    for chunk in source.chunks:
        head += chunk
        if len(head) >= limits.HEAD_BYTES or is_plain_text(head):  # a pipe's first line must not wait for more
            break
    return source._replace(head=head[: limits.HEAD_BYTES], chunks=chain([head], source.chunks))


@dataclass
class _Unpacker:
    read: Callable[[Source], Findings]
    budget: Budget = field(default_factory=Budget)

    def findings(self, source: Source, depth: int) -> Findings:
        try:
            yield from self._by_content(_with_head(source), depth)
        except UnusableError as error:
            if isinstance(error, ForeignError) and source.listed and not promised_format(source.name):
                yield skipped(source.name, error)
            else:
                yield Found([BadInput(source.name, str(error))], is_cut=error.is_cut)
        except OSError as error:
            yield Found([BadInput(source.name, f"cannot be read: {error.strerror or error}")])

    def _by_content(self, source: Source, depth: int) -> Findings:
        if not is_packed(source.head):
            return self.read(source)
        if depth >= limits.MAX_PACKING_DEPTH:
            raise UnusableError(f"it is packed more than {limits.MAX_PACKING_DEPTH} levels deep; unpack it first")
        if is_archive(source.head):
            return self._archive(source, depth + 1)
        return self._by_content(_with_head(decompressed(source, self.budget)), depth + 1)

    def _archive(self, archive: Source, depth: int) -> Findings:
        holds_input = False
        for member in members(archive, self.budget):
            for finding in [member] if isinstance(member, Note) else self.findings(member, depth):
                holds_input |= isinstance(finding, Found)
                yield finding
            if self.budget.spent:
                return
        if not holds_input:
            yield skipped(archive.name, "it holds no measurements") if archive.listed else found_nothing(archive.name)
