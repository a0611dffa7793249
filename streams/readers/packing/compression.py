"""gzip, bzip2 and xz. Their own `open` functions cannot wait for a file that is still being written."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from streams.readers import limits
from streams.readers.chunks import Chunks, Pause, UnusableError
from streams.readers.packing.budget import Budget

_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_UNREAD_METHODS = {b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"(\xb5/\xfd": "Zstandard"}


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _GzipDecompressor:
    """Like the other two, it keeps the input that it has not yet used."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(_GZIP_WINDOW)
        self.eof, self.unused_data = False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        plain = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return plain


class Compression(NamedTuple):
    name: str
    magic: bytes  # a pattern
    start: Callable[[], _Decompressor]


_COMPRESSIONS = (
    Compression("gzip", rb"\x1f\x8b", _GzipDecompressor),
    Compression("bzip2", rb"BZh[1-9]", bz2.BZ2Decompressor),
    Compression("xz", rb"\xfd7zX", lambda: lzma.LZMADecompressor(memlimit=limits.MAX_XZ_MEMORY_BYTES)),
)


def compression_of(head: bytes) -> Compression | None:
    for magic, method in _UNREAD_METHODS.items():
        if head.startswith(magic):
            raise UnusableError(f"it is packed with {method}; unpack it first, or use gzip or zip")
    return next((one for one in _COMPRESSIONS if re.match(one.magic, head)), None)


def decompressed(chunks: Chunks, method: Compression, budget: Budget) -> Chunks:
    """The plain bytes of one compressed stream, or of several that were joined."""
    stream = method.start()
    for chunk in chunks:
        if isinstance(chunk, Pause):
            yield chunk
            continue
        while chunk := (chunk.lstrip(b"\0") if stream.eof else chunk):  # zeros may pad a stream
            if stream.eof:
                stream = method.start()
            yield from map(budget.spend, _plain(stream, chunk, method))
            chunk = stream.unused_data
    if not stream.eof:
        raise UnusableError(f"the {method.name} data are cut short; fetch the file again")


def _plain(stream: _Decompressor, packed: bytes, method: Compression) -> Iterator[bytes]:
    try:
        while not stream.eof and (plain := stream.decompress(packed, limits.CHUNK_BYTES)):
            packed = b""
            yield plain
    except (zlib.error, lzma.LZMAError, OSError) as error:
        raise UnusableError(f"the {method.name} data are damaged ({error}); fetch the file again") from None
