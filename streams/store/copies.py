"""Which of two copies of one measurement the database keeps."""

import zlib
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from processors.messages import Message
from streams.intake.repeats import precedence, supersedes
from streams.store.records import Arrival, read_message

_LARGEST_SOURCE = 2**31 - 1


class Position(Struct, frozen=True, gc=False):
    """An `Arrival` as the columns of these names hold it."""

    source: int | None
    source_offset: int | None
    arrived_us: int

    @classmethod
    def of(cls, arrival: Arrival) -> "Position":
        if not arrival.source:
            return cls(None, None, arrival.at_us)
        return cls(zlib.crc32(arrival.source.encode()) % _LARGEST_SOURCE, arrival.offset, arrival.at_us)

    def is_same_record(self, stored: "Position") -> bool:
        return self.source is not None and (self.source, self.source_offset) == (stored.source, stored.source_offset)

    def follows(self, stored: "Position") -> bool:
        """Whether this copy came later. Within a partition the offsets tell, whatever any clock says."""
        if self.source is None:  # a file, which is being read just now
            return True
        if self.source == stored.source:
            return (self.source_offset or 0) >= (stored.source_offset or 0)
        return self.arrived_us >= stored.arrived_us


class Comparison(NamedTuple):
    new_holds: bool
    differs: bool
    position: Position  # of the copy that holds


def compare(message: bytes, position: Position, stored_message: bytes, stored_position: Position) -> Comparison:
    """An equal message always holds, since it may have been judged by other rules."""
    is_later = position.follows(stored_position)
    moved_on = replace(position, arrived_us=max(position.arrived_us, stored_position.arrived_us))
    if not position.is_same_record(stored_position) and message != stored_message:
        new, old = _as_sent(read_message(message)), _as_sent(read_message(stored_message))
        if new != old:
            earlier, later = (old, new) if is_later else (new, old)
            new_holds = supersedes(precedence(later), precedence(earlier)) == is_later
            return Comparison(new_holds, True, moved_on if new_holds else stored_position)
    return Comparison(True, False, moved_on if is_later or stored_position.source is None else stored_position)


def _as_sent(message: Message) -> Message:
    """Without the site that the register gave it, which changes with the settings."""
    return replace(message, site=message.stated_site, stated_site=None) if message.stated_site else message
