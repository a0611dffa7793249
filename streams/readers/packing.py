"""Opens gzip and zip, recognised by their first bytes, within a budget of unpacked bytes."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import BinaryIO

from streams.errors import BadInput
from streams.readers import limits
from streams.readers.chunks import Chunks, ForeignError, Pause, Piece, Source, UnusableError, peek
from streams.readers.names import is_hidden, is_twin, promises_data

Pieces = Iterator[Piece | Pause]
TextReader = Callable[[Source], Pieces]

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError)
_SAVE_AS_CSV = "save the table as CSV"
_OTHER_PACKING = {b"BZh": "bzip2", b"\xfd7zX": "xz", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"(\xb5/\xfd": "Zstandard"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": f"a spreadsheet or document; {_SAVE_AS_CSV}",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"SQLi": "a database",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "a netCDF or HDF file",
    b"CDF\x01": "a netCDF file",
}


@dataclass
class _Budget:
    packed: int = 0
    unpacked: int = 0

    @property
    def spent(self) -> bool:
        return self.unpacked > limits.FREELY_UNPACKED_BYTES + limits.MAX_UNPACKED_RATIO * self.packed

    def earn(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            self.packed += 0 if isinstance(chunk, Pause) else len(chunk)
            yield chunk

    def spend(self, chunk: bytes) -> bytes:
        self.unpacked += len(chunk)
        if self.spent:
            raise UnusableError(f"it unpacks to over {limits.MAX_UNPACKED_RATIO} times its size, which is the limit")
        return chunk


def unpack(source: Source, read_text: TextReader) -> Pieces:
    """What `read_text` makes of each text in the source. A file that fails ends in one complaint."""
    budget = _Budget()
    return _Unpacker(read_text, budget).read(source._replace(chunks=budget.earn(source.chunks)), 0)


def found_nothing(name: str) -> Piece:
    return Piece([BadInput(name, "holds no JSON lines, and no AERONET sky scans or optical depths")])


@dataclass
class _Unpacker:
    read_text: TextReader
    budget: _Budget

    def read(self, source: Source, depth: int) -> Pieces:
        try:
            yield from self._by_content(source, depth)
        except UnusableError as error:
            if not (isinstance(error, ForeignError) and source.listed and not promises_data(source.name)):
                yield Piece([BadInput(source.name, str(error))])
        except OSError as error:
            yield Piece([BadInput(source.name, f"cannot be read: {error.strerror or error}")])

    def _by_content(self, source: Source, depth: int) -> Pieces:
        head, chunks = yield from peek(source.chunks, 4)
        source = source._replace(chunks=chunks)
        if not head.startswith((_GZIP_MAGIC, *ZIP_MAGIC)):
            _refuse_other_formats(head)
            yield from self.read_text(source)
        elif depth >= limits.MAX_PACKING_DEPTH:
            raise UnusableError(f"it is packed more than {limits.MAX_PACKING_DEPTH} levels deep; unpack it first")
        elif head.startswith(_GZIP_MAGIC):
            yield from self._by_content(source._replace(chunks=self._gunzip(chunks), file=None), depth + 1)
        elif source.file is not None:
            self.budget.packed = source.file.seek(0, 2)
            yield from self._unzip(source, source.file, depth + 1)
        else:
            with TemporaryFile() as copy:
                yield from _spool(chunks, copy)
                yield from self._unzip(source, copy, depth + 1)

    def _gunzip(self, chunks: Chunks) -> Chunks:
        """`gzip.open` cannot wait for a file that is still being written."""
        member = zlib.decompressobj(_GZIP_WINDOW)
        try:
            for chunk in chunks:
                if isinstance(chunk, Pause):
                    yield chunk
                    continue
                while True:
                    if member.eof and (chunk := chunk.lstrip(b"\0")):  # joined files, or padding
                        member = zlib.decompressobj(_GZIP_WINDOW)
                    plain = b"" if member.eof else member.decompress(chunk, limits.CHUNK_BYTES)
                    chunk = chunk and (member.unused_data or member.unconsumed_tail)
                    if not plain and not chunk:
                        break
                    yield self.budget.spend(plain)
        except zlib.error as error:
            raise UnusableError(f"the gzip data are damaged ({error}); fetch the file again") from None
        if not member.eof:
            raise UnusableError("the gzip data are cut short; fetch the file again")

    def _unzip(self, source: Source, file: BinaryIO, depth: int) -> Pieces:
        try:
            archive = zipfile.ZipFile(file)
        except _ZIP_ERRORS:
            raise UnusableError("the zip is damaged or cut short; fetch it again") from None
        names, found = set(archive.namelist()), False
        if "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= names:
            raise ForeignError(f"it is a spreadsheet or document; {_SAVE_AS_CSV}")
        for member in archive.infolist():
            name = member.filename
            if name.endswith("/") or any(map(is_hidden, name.split("/"))) or is_twin(name, names.__contains__):
                continue
            for piece in self.read(Source(f"{source.name}/{name}", self._member(archive, member), listed=True), depth):
                found = True
                yield piece
            if self.budget.spent:
                return
        if not found and not source.listed:
            yield found_nothing(source.name)

    def _member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Chunks:
        if member.flag_bits & 1:
            raise UnusableError("it is encrypted; unpack it first")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without bound
            raise UnusableError("it is packed by another method than deflate; unpack it first")
        try:
            with archive.open(member) as file:
                while chunk := file.read(limits.CHUNK_BYTES):
                    yield self.budget.spend(chunk)
        except _ZIP_ERRORS as error:
            raise UnusableError(f"the zip is damaged ({error}); fetch it again") from None


def _refuse_other_formats(head: bytes) -> None:
    for magic, method in _OTHER_PACKING.items():
        if head.startswith(magic):
            raise UnusableError(f"it is packed with {method}; unpack it first, or use gzip or zip")
    if head[257:262] == b"ustar":
        raise UnusableError("it is a tar archive; unpack it first, or use zip")
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise ForeignError(f"holds no measurements that can be read: it is {what}")


def _spool(chunks: Chunks, copy: BinaryIO) -> Iterator[Pause]:
    for chunk in chunks:
        if isinstance(chunk, Pause):
            yield chunk
        elif copy.write(chunk) and copy.tell() > limits.MAX_SPOOLED_BYTES:
            raise UnusableError(f"a zip of over {limits.MAX_SPOOLED_BYTES:,} bytes must be a file of its own")
