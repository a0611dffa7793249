"""The last stage of reading, which spans files: it joins parts, learns where sites lie, and says the notes."""

from collections.abc import Callable, Iterable, Iterator

from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.readers.chunks import Found, Pause, Piece
from streams.readers.notes import Note, Notes
from streams.readers.parts import Joiner, Part
from streams.readers.places import Places


class Assembly:
    def __init__(self, places: Places) -> None:
        self.places = places
        self._notes = Notes()
        self._joiners: dict[Callable[[], Joiner], Joiner] = {}

    def pieces(self, findings: Iterable[Found | Note | Pause]) -> Iterator[Piece | Pause]:
        for finding in findings:
            if isinstance(finding, Found):
                yield self._piece(finding)
            elif isinstance(finding, Note):
                self._notes.add(finding)
            else:
                self._notes.say()
                yield finding

    def recall(self, found: Found) -> None:
        """Take in, without a message or a word, what was read before a restart."""
        for item in found.items:
            if isinstance(item, Part):
                self._joiner(item).recall(item)

    def release(self, waited_s: float = 0.0) -> Iterator[Piece]:
        """The parts that have waited so long for the rest of their message. It also says the notes so far."""
        for joiner in self._joiners.values():
            yield from map(Piece, joiner.release(waited_s))
        self._notes.say()

    def waiting_files(self) -> set[str]:
        """The files with a part that has given no message yet."""
        return {name for joiner in self._joiners.values() for name in joiner.waiting_files()}

    def close(self) -> None:
        self._notes.say()
        while self._joiners:
            self._joiners.popitem()[1].close()

    def _piece(self, found: Found) -> Piece:
        batch: Batch = []
        site = None
        for item in found.items:
            if isinstance(item, Received):
                if item.message.site != site:
                    site = item.message.site
                    self.places.learn(site)
                batch.append(item)
            elif isinstance(item, BadInput):
                batch.append(item)
            elif isinstance(item, Part):
                batch += self._joiner(item).take(item)
            else:
                self._notes.add(item)
        return Piece(batch, found.size)

    def _joiner(self, part: Part) -> Joiner:
        start = type(part).joiner
        if start not in self._joiners:
            self._joiners[start] = start()
        return self._joiners[start]
