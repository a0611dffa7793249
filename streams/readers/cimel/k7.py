"""Reads a K7 file, or several that were joined. Damage costs only the records that it touches."""

from streams.errors import BadInput
from streams.readers import limits
from streams.readers.cimel import k7_layout as layout
from streams.readers.cimel.k7_frames import Damage, Header, frames, is_dated_record, is_header, newest_time
from streams.readers.cimel.k7_header import is_ruined, sender_of, sighting_in
from streams.readers.cimel.k7_records import read_record
from streams.readers.findings import Findings, Found, Item, Source, UnusableError
from streams.readers.format import BinaryFormat
from streams.readers.stations import AmbiguousError, Sighting

_RUINED = "the K7 header is damaged, so the instrument's number is not known"
# Of model T's files only the framing is known, which is enough to refuse one by name.
_K8_FIRST_TYPE = 0x7C
_K8_SHORTEST_FIRST_RECORD = 56


def _is_k7(head: bytes) -> bool:
    """There is no magic number. The firmware's name tells, or the first record where the header is damaged."""
    return is_header(head) or is_dated_record(head, layout.HEADER_BYTES)


def _sighting(source: Source) -> Sighting | None:
    is_whole = _is_k7(source.head) and len(source.head) >= layout.HEADER_BYTES
    return sighting_in(source.head, newest_time(source.head, 0)) if is_whole else None


def _read(source: Source) -> Findings:
    """Each file's records, oldest first, which is the reverse of their order in it."""
    raw = _whole(source)
    newest_first: list[Item] = []
    sender, damaged_places = None, 0
    for frame in frames(raw):
        origin = f"{source.name}:byte {frame.offset}"
        if isinstance(frame, Header):
            yield Found(newest_first[::-1])
            newest_first = []
            try:
                sender = sender_of(frame.raw, newest_time(raw, frame.offset), source)
            except AmbiguousError as error:
                sender = None
                yield Found([BadInput(origin, str(error))])
            else:
                yield Found([*sender.notes, *([BadInput(origin, _RUINED)] if is_ruined(frame.raw) else [])])
        elif isinstance(frame, Damage):
            yield Found([BadInput(origin, _problem(frame))], is_cut=frame.resumes_at is None)
            if (damaged_places := damaged_places + 1) > limits.MAX_DAMAGED_PLACES:
                yield Found(newest_first[::-1])
                raise UnusableError(f"given up after {limits.MAX_DAMAGED_PLACES} damaged places")
        elif sender:
            newest_first.append(read_record(frame, sender, source.name))
    yield Found(newest_first[::-1], len(raw))


def _whole(source: Source) -> bytes:
    raw = bytearray()
    for chunk in source.chunks:
        raw += chunk
        if len(raw) > limits.MAX_K7_BYTES:
            raise UnusableError(f"a K7 file has at most {limits.MAX_K7_BYTES:,} bytes; give joined ones apart")
    return bytes(raw)


def _problem(damage: Damage) -> str:
    if damage.offset == 0:
        return "the K7 file is cut short within its header"
    if damage.resumes_at is None:
        return "the K7 file is cut short or damaged from here to its end; the records before were read"
    return f"the K7 file is damaged from here to byte {damage.resumes_at}; the other records were read"


def _is_k8(head: bytes) -> bool:
    if len(head) < _K8_SHORTEST_FIRST_RECORD or head[0] != _K8_FIRST_TYPE:
        return False
    length = head[1] + 256 * (head[2] % 64)
    return length >= _K8_SHORTEST_FIRST_RECORD and head[length - 3 : length] == bytes([layout.END_MARK]) + head[1:3]


def _refuse_k8(_: Source) -> Findings:
    raise UnusableError(
        "it is a Cimel K8 file (model T), which cannot be read; "
        "export it as ASCII with Cimel's software, and give the .NSU, .ALR, .ALL, .PP1 and .STA files"
    )


CIMEL_K7 = BinaryFormat(name="Cimel K7", endings=("k7",), recognises=_is_k7, read=_read, sighting=_sighting)
CIMEL_K8 = BinaryFormat(name="Cimel K8", endings=("k8",), recognises=_is_k8, read=_refuse_k8)
