"""Which of the copies of one measurement holds, in every command.

The higher AERONET level holds, else the later arrival. A copy that has been seen before is no news, unless it is
restated. So packing an old file, or moving it out and back, undoes no correction.
"""

from collections.abc import Iterable, Sequence
from operator import lt
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from processors.identity import Identity, identity
from processors.kinds import ANY_MESSAGE, KINDS
from processors.messages import Message

if TYPE_CHECKING:
    _AnyMessage = Message
else:  # the union, which msgspec can decode into
    _AnyMessage = ANY_MESSAGE


class Copy(Struct, array_like=True, omit_defaults=True, gc=False):
    """One arrival of a measurement."""

    message: _AnyMessage
    origin: str  # empty where it is not known
    arrived: int  # in microseconds, or its place in the input
    source: int = 0  # a checksum of the topic and partition; 0 for a file
    offset: int = 0
    withdraws: bool = False  # it says that there is no measurement at this time after all

    def follows(self, other: "Copy") -> bool:
        """Whether this copy, which was stored after the other, also came after it."""
        if not self.source:
            return True
        if self.source == other.source:  # the offsets tell, whatever any clock says
            return self.offset >= other.offset
        return self.arrived >= other.arrived


class Measurement(Struct, gc=False):
    message: Message  # that holds
    copy: Copy  # which it came in
    copies: Sequence[Copy] = ()  # all that came, where there is more than one
    overruled: Copy | None = None  # one of them that contradicts it
    different: int = 1  # how many of them say something of their own


def with_withdrawal(copy: Copy) -> tuple[Copy, ...]:
    """One with a corrected time comes after a copy that withdraws the former."""
    former_time = copy.message.former_time
    if former_time is None or former_time == copy.message.time:
        return (copy,)
    return replace(copy, message=replace(copy.message, time=former_time, former_time=None), withdraws=True), copy


def measurements(copies: Iterable[Copy]) -> list[Measurement]:
    """One instrument's, in order of time, from its copies in the order of storing. Withdrawn ones are among them."""
    copies = list(copies)
    identities = [identity(copy.message) for copy in copies]
    if all(map(lt, identities, identities[1:])):  # as usual: in order, and each once
        return [Measurement(copy.message, copy) for copy in copies]
    by_identity = _by_identity(copies)
    return [
        Measurement(own[0].message, own[0]) if len(own) == 1 else _settled(own)
        for own in map(by_identity.__getitem__, sorted(by_identity))
    ]


def without_repeats(copies: Iterable[Copy]) -> list[Copy]:
    """Those that are worth keeping, since each says something of its own."""
    return [copy for own in _by_identity(copies).values() for copy in (own if len(own) == 1 else _distinct(own))]


def _by_identity(copies: Iterable[Copy]) -> dict[Identity, list[Copy]]:
    found: dict[Identity, list[Copy]] = {}
    for copy in copies:
        found.setdefault(identity(copy.message), []).append(copy)
    return found


def _settled(copies: Sequence[Copy]) -> Measurement:
    *outranked, holding = sorted(_distinct(copies), key=lambda copy: copy.message.level or 0.0)
    settled = Measurement(holding.message, holding, copies, different=len(outranked) + 1)
    join = KINDS[holding.message.kind].join
    for other in reversed(outranked):
        if other.withdraws:
            break
        if joined := join and join(settled.message, other.message):
            settled.message = joined
        elif other.origin:  # else another version has read it, perhaps from the same file
            settled.overruled = settled.overruled or other
    return settled


def _distinct(copies: Sequence[Copy]) -> list[Copy]:
    """Each content once, in the order in which it was news."""
    distinct: list[Copy] = []
    for copy in _in_order_of_arrival(copies):
        seen = next((one for one in distinct if _is_same_record(one, copy) or _says_the_same(one, copy)), None)
        if seen is None:
            distinct.append(copy)
        elif copy.message.restated or not seen.origin:  # what a migrated copy has overruled is not known
            distinct = [*(one for one in distinct if one is not seen), copy]
        elif not _says_the_same(seen, copy):  # this version reads the record better
            distinct[distinct.index(seen)] = copy
    return distinct


def _in_order_of_arrival(copies: Sequence[Copy]) -> list[Copy]:
    ordered: list[Copy] = []
    for copy in copies:
        place = len(ordered)
        while place and not copy.follows(ordered[place - 1]):
            place -= 1
        ordered.insert(place, copy)
    return ordered


def _is_same_record(one: Copy, other: Copy) -> bool:
    return bool(one.source) and (one.source, one.offset) == (other.source, other.offset)


def _says_the_same(one: Copy, other: Copy) -> bool:
    return one.withdraws == other.withdraws and _content(one.message) == _content(other.message)


def _content(message: Message) -> Message:
    return replace(message, restated=False, former_time=None, stated_site=None)
