"""Opens whatever packing a file has, and hands each file within to the reader of its format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from streams.errors import BadInput
from streams.readers import limits
from streams.readers.chunks import Findings, ForeignError, Found, Pause, Source, UnusableError, peek
from streams.readers.detect import read_content, shows_its_format
from streams.readers.formats import promised_format
from streams.readers.notes import Note, skipped
from streams.readers.packing.budget import Budget
from streams.readers.packing.compression import compression_of, decompressed
from streams.readers.packing.tars import is_tar, tar_members
from streams.readers.packing.zips import ZIP_MAGIC, zip_members

ContentReader = Callable[[Source, bytes], Findings]
_SIGNATURES_END = 272  # a tar archive's and a K7 file's lie before this byte


def unpack(source: Source, read: ContentReader = read_content) -> Findings:
    """What each file in the source holds. One that fails ends in a complaint, or in a note if it is not ours."""
    budget = Budget()
    return _Unpacker(read, budget).findings(source._replace(chunks=budget.earn(source.chunks)), 0)


def found_nothing(name: str) -> Found:
    return Found([BadInput(name, "holds no JSON lines, AERONET tables, Cimel files or other measurements")])


def _will_do(head: bytes, pause: Pause) -> bool:
    if compression_of(head) or head.startswith(ZIP_MAGIC) or shows_its_format(head):
        return True
    return pause is Pause.QUIET and len(head) >= _SIGNATURES_END


@dataclass
class _Unpacker:
    read: ContentReader
    budget: Budget

    def findings(self, source: Source, depth: int) -> Findings:
        try:
            yield from self._by_content(source, depth)
        except UnusableError as error:
            is_harmless = isinstance(error, ForeignError) and source.listed and not promised_format(source.name)
            yield skipped(source.name, error) if is_harmless else Found([BadInput(source.name, str(error))])
        except OSError as error:
            yield Found([BadInput(source.name, f"cannot be read: {error.strerror or error}")])

    def _by_content(self, source: Source, depth: int) -> Findings:
        head, chunks = yield from peek(source.chunks, limits.HEAD_BYTES, _will_do)
        source = source._replace(chunks=chunks)
        compression, is_zip = compression_of(head), head.startswith(ZIP_MAGIC)
        if not (compression or is_zip or is_tar(head)):
            yield from self.read(source, head)
        elif depth >= limits.MAX_PACKING_DEPTH:
            raise UnusableError(f"it is packed more than {limits.MAX_PACKING_DEPTH} levels deep; unpack it first")
        elif compression:
            plain = source._replace(chunks=decompressed(chunks, compression, self.budget), file=None)
            yield from self._by_content(plain, depth + 1)
        else:
            members = zip_members(source, self.budget) if is_zip else tar_members(source)
            yield from self._archive(source, members, depth + 1)

    def _archive(self, archive: Source, members: Iterator[Source | Note | Pause], depth: int) -> Findings:
        holds_input = False
        for member in members:
            for finding in self.findings(member, depth) if isinstance(member, Source) else [member]:
                holds_input |= isinstance(finding, Found)
                yield finding
            if self.budget.spent:
                return
        if not holds_input:
            yield skipped(archive.name, "it holds no measurements") if archive.listed else found_nothing(archive.name)
