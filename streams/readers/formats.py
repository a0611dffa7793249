"""The list of the file formats, and all that follows from it."""

import re

from streams.readers.aeronet.table import AERONET
from streams.readers.cimel.exports import CIMEL_EXPORT
from streams.readers.cimel.k7 import CIMEL_K7, CIMEL_K8
from streams.readers.foreign import MICROTOPS, PREDE
from streams.readers.format import BinaryFormat, Format, TextFormat
from streams.readers.pointing.table import POINTING_TABLE

# Aureole's own messages need no table: any line of any text may be one.
JSON_LINES = Format(name="JSON lines", endings=("jsonl", "ndjson"))

# The first that recognises a file or a line reads it.
FORMATS: list[Format] = [
    JSON_LINES,
    CIMEL_K7,
    CIMEL_K8,
    CIMEL_EXPORT,
    AERONET,
    POINTING_TABLE,
    MICROTOPS,
    PREDE,
]

BINARY_FORMATS = [one for one in FORMATS if isinstance(one, BinaryFormat)]
TEXT_FORMATS = [one for one in FORMATS if isinstance(one, TextFormat)]

_BY_ENDING = {ending: one for one in FORMATS for ending in one.endings}
_ENDING = re.compile(r"\.(\w+?)(?:\.(?:gz|bz2|xz|zst))?$")


def promised_format(file_name: str) -> Format | None:
    """The format that the name's ending stands for."""
    ending = _ENDING.search(file_name.lower())
    return _BY_ENDING.get(ending[1]) if ending else None
