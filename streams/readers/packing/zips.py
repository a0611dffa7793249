"""The files in a zip. Its directory stands at its end, so it is read from a whole file."""

import zipfile
import zlib
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import BinaryIO

from streams.readers import limits
from streams.readers.chunks import Chunks, ForeignError, Pause, Source, UnusableError
from streams.readers.detect import SAVE_AS_CSV
from streams.readers.names import REPEATS_ITS_TWIN, is_hidden, is_twin
from streams.readers.notes import Note, skipped
from streams.readers.packing.budget import Budget

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError)
_ENCRYPTED = 1  # a flag bit


def zip_members(source: Source, budget: Budget) -> Iterator[Source | Note | Pause]:
    if source.file is not None:
        budget.packed = source.file.seek(0, 2)
        yield from _members(source, source.file, budget)
        return
    with TemporaryFile() as copy:
        yield from _spool(source.chunks, copy)
        yield from _members(source, copy, budget)


def _members(source: Source, file: BinaryIO, budget: Budget) -> Iterator[Source | Note]:
    try:
        archive = zipfile.ZipFile(file)
    except _ZIP_ERRORS:
        raise UnusableError("the zip is damaged or cut short; fetch it again") from None
    names = set(archive.namelist())
    if "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= names:
        raise ForeignError(f"it is a spreadsheet or document; {SAVE_AS_CSV}")
    for member in archive.infolist():
        if member.filename.endswith("/") or any(map(is_hidden, member.filename.split("/"))):
            continue
        name = f"{source.name}/{member.filename}"
        if is_twin(member.filename, names.__contains__):
            yield skipped(name, REPEATS_ITS_TWIN)
        else:
            yield Source(name, _content(archive, member, budget), listed=True, places=source.places)


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo, budget: Budget) -> Chunks:
    if member.flag_bits & _ENCRYPTED:
        raise UnusableError("it is encrypted; unpack it first")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without bound
        raise UnusableError("it is packed by another method than deflate; unpack it first")
    try:
        with archive.open(member) as file:
            while chunk := file.read(limits.CHUNK_BYTES):
                yield budget.spend(chunk)
    except _ZIP_ERRORS as error:
        raise UnusableError(f"the zip is damaged ({error}); fetch it again") from None


def _spool(chunks: Chunks, copy: BinaryIO) -> Iterator[Pause]:
    for chunk in chunks:
        if isinstance(chunk, Pause):
            yield chunk
        elif copy.write(chunk) and copy.tell() > limits.MAX_SPOOLED_BYTES:
            raise UnusableError(f"a zip of over {limits.MAX_SPOOLED_BYTES:,} bytes must be a file of its own")
