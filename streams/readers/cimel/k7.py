"""Reads a K7 file, or several that were joined. Damage costs only the records that it touches."""

from collections.abc import Iterable

from streams.errors import BadInput
from streams.readers import limits
from streams.readers.chunks import Findings, Found, Item, Pause, Source, UnusableError
from streams.readers.cimel import k7_layout as layout
from streams.readers.cimel.k7_frames import Damage, Frames, Header, Record, is_dated_record, is_header
from streams.readers.cimel.k7_header import Station, is_ruined, station_of
from streams.readers.cimel.k7_records import read_record


def recognises(head: bytes) -> bool:
    """There is no magic number. The firmware's name tells, or the first record where the header is damaged."""
    return is_header(head) or is_dated_record(head, layout.HEADER_BYTES)


def read(source: Source) -> Findings:
    frames, reader = Frames(), _Reader(source)
    for chunk in source.chunks:
        if isinstance(chunk, Pause):
            yield chunk
            continue
        yield Found(reader.items(frames.take(chunk)), len(chunk))
        if reader.damaged_places > limits.MAX_DAMAGED_PLACES:
            raise UnusableError(f"given up after {limits.MAX_DAMAGED_PLACES} damaged places")
    yield Found(reader.items(frames.take(b"", is_last=True)))


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._station: Station | None = None
        self.damaged_places = 0

    def items(self, frames: Iterable[Header | Record | Damage]) -> list[Item]:
        """Oldest first, which is the reverse of each file's order."""
        earlier_files: list[Item] = []
        newest_first: list[Item] = []
        for frame in frames:
            if isinstance(frame, Header):
                self._station = station_of(frame.raw, self._source)
                earlier_files += [*reversed(newest_first), *self._station.notes, *self._check(frame)]
                newest_first = []
            elif isinstance(frame, Damage):
                newest_first.append(self._complaint(frame))
            else:
                assert self._station is not None
                newest_first.append(read_record(frame, self._station, self._source.name))
        return earlier_files + newest_first[::-1]

    def _check(self, header: Header) -> list[BadInput]:
        if not is_ruined(header.raw):
            return []
        problem = "the K7 header is damaged, so the instrument's number is not known"
        return [BadInput(f"{self._source.name}:byte {header.offset}", problem)]

    def _complaint(self, damage: Damage) -> BadInput:
        self.damaged_places += 1
        if damage.offset == 0:
            problem = "the K7 file is cut short within its header"
        elif damage.resumes_at is None:
            problem = "the K7 file is cut short or damaged from here to its end; the records before were read"
        else:
            problem = f"the K7 file is damaged from here to byte {damage.resumes_at}; the other records were read"
        return BadInput(f"{self._source.name}:byte {damage.offset}", problem)
