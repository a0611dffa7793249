"""The files in a tar archive, as its bytes come. `tarfile.open` cannot wait for a file that is still being written."""

import re
import tarfile
from collections.abc import Generator, Iterator

from streams.readers import limits
from streams.readers.chunks import Chunks, Pause, Source, UnusableError
from streams.readers.names import REPEATS_ITS_TWIN, display_name, holds_totals, is_hidden, is_twin
from streams.readers.notes import Note, skipped

_BLOCK_BYTES = tarfile.BLOCKSIZE
_MAGIC = slice(257, 262)
_FILES = (tarfile.REGTYPE, tarfile.AREGTYPE, tarfile.CONTTYPE)
_ABOUT_THE_NEXT = (tarfile.GNUTYPE_LONGNAME, tarfile.XHDTYPE)
_NO_FILES = (tarfile.DIRTYPE, tarfile.XGLTYPE, tarfile.GNUTYPE_LONGLINK)
_PAX_PATH = re.compile(rb"(?:^|\n)\d+ path=([^\n]*)\n")
_CUT_SHORT = "the tar archive is cut short; fetch it again"


def is_tar(head: bytes) -> bool:
    return head[_MAGIC] == b"ustar"


class _Stream:
    def __init__(self, chunks: Chunks) -> None:
        self._chunks = chunks
        self._unread = memoryview(b"")
        self.offset = 0

    def up_to(self, end: int) -> Chunks:
        while self.offset < end:
            if self._unread:
                taken = bytes(self._unread[: end - self.offset])
                self._unread = self._unread[len(taken) :]
                self.offset += len(taken)
                yield taken
            elif (chunk := next(self._chunks, None)) is None:
                return
            elif isinstance(chunk, Pause):
                yield chunk
            else:
                self._unread = memoryview(chunk)

    def read(self, size: int) -> Generator[Pause, None, bytes]:
        """Fewer bytes at the end of the input."""
        parts = []
        for chunk in self.up_to(self.offset + size):
            if isinstance(chunk, Pause):
                yield chunk
            else:
                parts.append(chunk)
        return b"".join(parts)

    def content(self, end: int) -> Chunks:
        yield from self.up_to(end)
        if self.offset < end:
            raise UnusableError(_CUT_SHORT)


def tar_members(source: Source) -> Iterator[Source | Note | Pause]:
    stream = _Stream(source.chunks)
    names: set[str] = set()
    totals = []  # only the archive's end shows whether their twins are in it
    for entry in _entries(stream):
        if isinstance(entry, Pause):
            yield entry
            continue
        path = display_name(entry.name).removeprefix("./")
        name = f"{source.name}/{path}"
        if entry.type in _NO_FILES or any(map(is_hidden, path.split("/"))):
            continue
        if entry.type not in _FILES:
            yield skipped(name, "it is a link or a special file")
        elif holds_totals(name):
            totals.append(name)
        else:
            names.update([name] if ".lev" in name.lower() else [])
            yield Source(name, stream.content(stream.offset + entry.size), listed=True, places=source.places)
    for name in totals:
        if is_twin(name, names.__contains__):
            yield skipped(name, REPEATS_ITS_TWIN)
        else:
            yield Source(name, _without_twin(), listed=True)


def _without_twin() -> Chunks:
    yield b""
    raise UnusableError("holds total optical depths (use the .lev file of the same download)")


def _entries(stream: _Stream) -> Iterator[tarfile.TarInfo | Pause]:
    """Each entry, while the stream stands at its content. What is left unread of that is passed over."""
    long_name, is_closed = None, False
    while block := (yield from stream.read(_BLOCK_BYTES)):
        is_closed = not block.strip(b"\0")
        if is_closed:
            continue
        entry = _header(block, stream.offset - len(block))
        end = stream.offset + -(-entry.size // _BLOCK_BYTES) * _BLOCK_BYTES
        if entry.type in _ABOUT_THE_NEXT:
            text = yield from stream.read(min(entry.size, limits.MAX_LINE_BYTES))
            long_name = _long_name(entry.type, text) or long_name
        else:
            entry.name, long_name = long_name or entry.name, None
            yield entry
        yield from (chunk for chunk in stream.up_to(end) if isinstance(chunk, Pause))
    if not is_closed:
        raise UnusableError(_CUT_SHORT)


def _header(block: bytes, offset: int) -> tarfile.TarInfo:
    if len(block) < _BLOCK_BYTES:
        raise UnusableError(_CUT_SHORT)
    try:
        return tarfile.TarInfo.frombuf(block, "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        raise UnusableError(f"the tar archive is damaged at byte {offset:,}; fetch it again") from None


def _long_name(entry_type: bytes, text: bytes) -> str | None:
    if entry_type == tarfile.XHDTYPE:
        path = _PAX_PATH.search(text)
        text = path[1] if path else b""
    return text.rstrip(b"\0").decode("utf-8", "surrogateescape") or None
