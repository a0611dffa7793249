"""The one place where a file's bytes are matched to a format."""

from streams.readers.chunks import Findings, ForeignError, Source
from streams.readers.format import BinaryFormat
from streams.readers.formats import BINARY_FORMATS, promised_format
from streams.readers.text.lines import is_text
from streams.readers.text.reader import read_text

SAVE_AS_CSV = "save the table as CSV"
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


def read_content(source: Source, head: bytes) -> Findings:
    """What a file that is not packed holds. Raises `UnusableError` where it cannot go on."""
    for magic, what in _DOCUMENTS.items():
        if head.startswith(magic):
            raise ForeignError(f"holds no measurements that can be read: it is {what}")
    binary = _recognised(head) or _promised(source.name, head)
    return binary.read(source) if binary else read_text(source)


def shows_its_format(head: bytes) -> bool:
    """Whether the first bytes of a file that is still being written are enough to choose its reader."""
    begins_a_text = b"\n" in head or b"\r" in head or head.rstrip().endswith(b"}")
    return (begins_a_text and is_text(head)) or _recognised(head) is not None


def _recognised(head: bytes) -> BinaryFormat | None:
    return next((one for one in BINARY_FORMATS if one.recognises(head)), None)


def _promised(file_name: str, head: bytes) -> BinaryFormat | None:
    """A file that is damaged past recognition goes by its name, so that its reader can say what is wrong."""
    promised = promised_format(file_name)
    return None if is_text(head) else next((one for one in BINARY_FORMATS if one is promised), None)
