"""Opens compressed files and archives, which are told by their first bytes."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from tempfile import TemporaryFile
from typing import IO, Any, Self

from streams.readers import limits
from streams.readers.findings import ForeignError, Source, UnusableError
from streams.readers.names import REPEATS_ITS_TWIN, SAVE_AS_CSV, display_name, holds_totals, is_hidden, is_twin
from streams.readers.notes import Note, skipped

Chunks = Iterator[bytes]

_TAR_MAGIC = slice(257, 262)
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_UNREAD_METHODS = {b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR"}
_ENCRYPTED = 1  # a flag bit of a zip's member
_ZSTANDARD_STEP_BYTES = 256  # it unpacks all that it is given, to as much as 32,768 times the size
_DAMAGE = (OSError, ValueError, OverflowError, NotImplementedError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass
class Budget:
    """How many bytes one file may unpack to."""

    packed: int = 0
    unpacked: int = 0

    @property
    def spent(self) -> bool:
        return self.unpacked > limits.FREELY_UNPACKED_BYTES + limits.MAX_UNPACKED_RATIO * self.packed

    def earn(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            self.packed += len(chunk)
            yield chunk

    def spend(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            self.unpacked += len(chunk)
            if self.spent:
                raise UnusableError(f"it unpacks to over {limits.MAX_UNPACKED_RATIO} times its size, the limit")
            yield chunk


def is_packed(head: bytes) -> bool:
    return is_archive(head) or head.startswith(tuple(_UNREAD_METHODS)) or _compression(head) is not None


def is_archive(head: bytes) -> bool:
    return head.startswith(_ZIP_MAGIC) or head[_TAR_MAGIC] == b"ustar"


def decompressed(source: Source, budget: Budget) -> Source:
    for magic, method in _UNREAD_METHODS.items():
        if source.head.startswith(magic):
            raise UnusableError(f"it is packed with {method}; unpack it first, or use gzip or zip")
    compression = _compression(source.head)
    assert compression is not None
    method, opener = compression
    return source._replace(chunks=budget.spend(_content(method, lambda: opener(_file(source.chunks)))), file=None)


def members(archive: Source, budget: Budget) -> Iterator[Source | Note]:
    """The files in a zip or a tar archive. Each must be read before the next is asked for."""
    for path, content in (_zip_members if archive.head.startswith(_ZIP_MAGIC) else _tar_members)(archive, budget):
        name = f"{archive.name}/{path}"
        if any(map(is_hidden, path.split("/"))):  # an archive has slashes on every system
            continue
        yield skipped(name, content) if isinstance(content, str) else Source(name, content, archive.places, listed=True)


def newest_member_ns(file: IO[bytes]) -> int | None:
    """When a file in this zip or tar was last changed. None for a damaged archive, whose reading says what is wrong."""
    with suppress(EOFError, tarfile.TarError, *_DAMAGE):
        if file.read(len(_ZIP_MAGIC[0])) in _ZIP_MAGIC:
            newest = max(member.date_time for member in zipfile.ZipFile(file).infolist() if not member.is_dir())
            return int(time.mktime((*newest, 0, 0, -1)) * 1e9)  # a zip keeps local time
        most_bytes = limits.MAX_UNPACKED_RATIO * file.seek(0, io.SEEK_END)
        file.seek(0)
        with tarfile.open(fileobj=file, mode="r|*") as archive:
            within_limit = takewhile(lambda member: member.offset + member.size < most_bytes, archive)
            return int(max(member.mtime for member in within_limit if member.isfile()) * 1e9)
    return None


def _zip_members(source: Source, budget: Budget) -> Iterator[tuple[str, Chunks | str]]:
    """Each path, with its content or the reason to skip it."""
    with ExitStack() as stack:
        file = source.file or _copied(source.chunks, stack.enter_context(TemporaryFile()))
        if source.file:
            budget.packed = file.seek(0, io.SEEK_END)
        try:
            archive = zipfile.ZipFile(file)
        except (EOFError, *_DAMAGE):
            raise UnusableError("the zip is damaged or cut short; fetch it again", is_cut=True) from None
        paths = set(archive.namelist())
        if "[Content_Types].xml" in paths or {"mimetype", "content.xml"} <= paths:
            raise ForeignError(f"it is a spreadsheet or document; {SAVE_AS_CSV}")
        for member in archive.infolist():
            if is_twin(member.filename, paths.__contains__):
                yield member.filename, REPEATS_ITS_TWIN
            elif not member.filename.endswith("/"):
                yield member.filename, budget.spend(_zipped(archive, member))


def _zipped(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Chunks:
    if member.flag_bits & _ENCRYPTED:
        raise UnusableError("it is encrypted; unpack it first")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without bound
        raise UnusableError("it is packed by another method than deflate; unpack it first")
    yield from _content("zip", lambda: archive.open(member))


def _copied(chunks: Chunks, copy: IO[bytes]) -> IO[bytes]:
    """A zip's directory stands at its end."""
    for chunk in chunks:
        if copy.write(chunk) and copy.tell() > limits.MAX_SPOOLED_BYTES:
            raise UnusableError(f"a zip of over {limits.MAX_SPOOLED_BYTES:,} bytes must be a file of its own")
    return copy


class _StrictTarInfo(tarfile.TarInfo):
    """By itself, `tarfile` takes a damaged header for the archive's end."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.InvalidHeaderError:  # type: ignore[attr-defined]
            raise ValueError(f"at byte {archive.offset:,}") from None


def _tar_members(source: Source, _: Budget) -> Iterator[tuple[str, Chunks | str]]:
    file = _file(source.chunks)
    with _failures("tar"), tarfile.open(fileobj=file, mode="r|", tarinfo=_StrictTarInfo, ignore_zeros=True) as archive:
        last_end = 0
        for member in archive:
            path, last_end = display_name(member.name).removeprefix("./"), archive.offset
            if holds_totals(path):
                yield path, "it holds total optical depths, which repeat a .lev file"
            elif member.isfile() and not member.issparse():
                yield path, _content("tar", lambda member=member: archive.extractfile(member))  # type: ignore[misc]
            elif not member.isdir():
                yield path, "it is a link or a special file"
        if archive.offset == last_end:  # a whole archive ends with blocks of zeros
            raise EOFError


def _content(method: str, opened: Callable[[], Any]) -> Chunks:
    with _failures(method), opened() as file:
        while chunk := file.read1(limits.CHUNK_BYTES):
            yield chunk


@contextmanager
def _failures(method: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, tarfile.TarError):
        raise UnusableError(f"the {method} data are cut short; fetch the file again", is_cut=True) from None
    except _DAMAGE as error:
        raise UnusableError(f"the {method} data are damaged ({error}); fetch the file again", is_cut=True) from None


def _zstandard_chunks(file: IO[bytes]) -> Chunks:
    """The library's own reader ends without a word where the data are cut short."""
    import zstandard

    frame = zstandard.ZstdDecompressor().decompressobj()
    try:
        while packed := frame.unused_data or file.read(_ZSTANDARD_STEP_BYTES):
            if frame.eof:
                frame = zstandard.ZstdDecompressor().decompressobj()
            yield frame.decompress(packed)
    except zstandard.ZstdError as error:
        raise ValueError(error) from None
    if not frame.eof:
        raise EOFError


_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9]": ("bzip2", bz2.open),
    rb"\xfd7zX": ("xz", lzma.open),
    rb"\(\xb5/\xfd": ("Zstandard", lambda file: _file(_zstandard_chunks(file))),
}


def _compression(head: bytes) -> tuple[str, Callable[[IO[bytes]], Any]] | None:
    return next((one for magic, one in _COMPRESSIONS.items() if re.match(magic, head)), None)


class _ChunksAsFile(io.RawIOBase):
    def __init__(self, chunks: Chunks) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def _file(chunks: Chunks) -> IO[bytes]:
    return io.BufferedReader(_ChunksAsFile(chunks))
