"""Files, folders and pipes to batches of messages, in input order and in bounded memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from io import FileIO
from pathlib import Path
from threading import Event

from processors.messages import Site
from streams.codec import Batch, Received
from streams.readers import limits
from streams.readers.detect import found_nothing, read_content, unpack
from streams.readers.findings import Findings, Found, Joiner, Part, Source
from streams.readers.formats import FORMATS
from streams.readers.listing import Ahead, Listing
from streams.readers.notes import Note, Notes, skipped
from streams.readers.places import Places
from streams.readers.sources import Entry, cannot_open, chunks_of, piped
from streams.readers.stations import Station, Stations

Progress = Callable[[float], None]


def read_batches(
    paths: Sequence[Path], on_progress: Progress | None = None, stop: Event | None = None
) -> Iterator[Batch]:
    """Files, folders or `-`. `on_progress` gets the share read, 0 to 1.

    With `stop` it feeds a monitor until that is set: in large batches, but with a pipe's lines as they come.
    """
    enough = limits.BATCH_MESSAGES if stop else limits.SMALL_BATCH_MESSAGES
    with closing(Reader(stop=stop)) as reader:
        yield from reader.batches(reader.all_of(paths, reader.findings, on_progress), enough=enough)


def read_bytes(name: str, raw: bytes) -> Batch:
    """What a file of this name and content holds."""
    with closing(Reader()) as reader:
        findings = unpack(Source(name, iter([raw]), reader.places))
        return [item for batch in reader.batches(findings) for item in batch]


def batches_of(items: Batch) -> Iterator[Batch]:
    """Batches that are as few and as even as their limit allows."""
    count = -(-len(items) // limits.MAX_BATCH_MESSAGES)
    return (items[len(items) * place // count : len(items) * (place + 1) // count] for place in range(count))


class Reader:
    """What spans the files of one command: where sites lie, whose the files are, parts that wait, and notes."""

    def __init__(self, stations: Iterable[Station] = (), stop: Event | None = None) -> None:
        self.places = Places(Stations(stations, self._sight_ahead), self._sites_ahead)
        self._stop = stop
        self._notes = Notes()
        self._joiners: dict[Callable[[], Joiner], Joiner] = {}
        self._not_sighted, self._not_asked_for_sites = Ahead(), Ahead()
        self._position = 0  # in the file in hand
        self._scratch = ExitStack()

    def close(self) -> None:
        self._notes.say()
        self._scratch.close()
        while self._joiners:
            self._joiners.popitem()[1].close()

    def expect(self, entry: Entry) -> None:
        """This watched file may be looked into before its turn, if another needs what it knows."""
        if entry.state:
            self._not_sighted.watched[entry.path] = self._not_asked_for_sites.watched[entry.path] = entry

    def forget(self, path: Path) -> None:
        """An expected file is gone."""
        self._not_sighted.watched.pop(path, None)
        self._not_asked_for_sites.watched.pop(path, None)

    def all_of(self, paths: Sequence[Path], read: Callable[[Entry], Findings], report: Progress | None) -> Findings:
        """What `read` finds in each file of the paths."""
        listing, done_bytes = self._scratch.enter_context(closing(Listing(paths))), 0
        self._not_sighted.listed, self._not_asked_for_sites.listed = listing.regular_files(), listing.regular_files()
        for place, path in enumerate(paths):
            holds_input = False
            for entry in listing.of(place):
                for finding in read(entry):
                    holds_input |= isinstance(finding, Found)
                    if report and entry.size:
                        report((done_bytes + min(self._position, entry.size)) / listing.total_bytes)
                    yield finding
                done_bytes += entry.size or 0
            if not holds_input:
                yield found_nothing(Entry(path).name)
        if report:
            report(1.0)

    def findings(self, entry: Entry, read: Callable[[Source], Findings] = read_content) -> Findings:
        if entry.left_out:
            yield skipped(entry.name, entry.left_out)
            return
        try:
            file = entry.opened()
        except OSError as error:
            yield cannot_open(entry.name, error)
            return
        with file:
            if entry.state:
                yield from self.within(entry, file, 0, entry.state.size, read=read)
                return
            for finding in unpack(Source(entry.name, piped(file, self._stop), self.places), read):
                if self._stop is not None:  # the next line may be long in coming, so it counts as a full batch
                    self._notes.say()
                    finding = finding._replace(size=limits.BATCH_BYTES) if isinstance(finding, Found) else finding
                yield finding

    def within(
        self,
        entry: Entry,
        file: FileIO,
        start: int,
        end: int,
        lines_before: int = 0,
        read: Callable[[Source], Findings] = read_content,
    ) -> Findings:
        """What a range of a regular file holds."""
        chunks = chunks_of(file, start, end)
        source = Source(entry.name, chunks, self.places, entry.listed, file, lines_before=lines_before)
        for finding in unpack(source, read):
            self._position = file.tell()
            yield finding

    def batches(
        self,
        findings: Findings,
        patience_s: float = 0.0,
        on_taken: Callable[[], None] = lambda: None,
        enough: int = limits.BATCH_MESSAGES,
    ) -> Iterator[Batch]:
        """The messages and complaints. At the end come the parts that have waited for `patience_s`.

        `on_taken` is called whenever the caller has taken all that was found so far.
        """
        batch: Batch = []
        size = 0
        for finding in findings:
            if self._stop is not None and self._stop.is_set():
                yield from batches_of(batch)
                return
            if isinstance(finding, Note):
                self._notes.add(finding)
                continue
            batch += self._assembled(finding)
            size += finding.size
            if len(batch) >= enough or size >= limits.BATCH_BYTES:
                yield from batches_of(batch)
                batch, size = [], 0
                on_taken()
        yield from batches_of(batch)
        for joiner in self._joiners.values():
            yield from joiner.release(patience_s)
        self._notes.say()
        on_taken()

    def waiting_files(self) -> set[str]:
        """The files with a part that has given no message yet."""
        return {name for joiner in self._joiners.values() for name in joiner.waiting_files()}

    def _assembled(self, found: Found) -> Batch:
        batch: Batch = []
        site = None
        for item in found.items:
            if isinstance(item, Received):
                if item.message.site != site:
                    site = item.message.site
                    self.places.learn(site)
                batch.append(item)
            elif isinstance(item, Part):
                batch += self._joiner(item).take(item)
            elif isinstance(item, Note):
                self._notes.add(item)
            else:
                batch.append(item)
        self.places.stations.named.tell_apart([item.message for item in batch if isinstance(item, Received)])
        return batch

    def _joiner(self, part: Part) -> Joiner:
        start = type(part).joiner
        if start not in self._joiners:
            self._joiners[start] = start()
        return self._joiners[start]

    def _sight_ahead(self) -> None:
        for entry in self._not_sighted:
            _items_of(entry, self.places, _sight)

    def _sites_ahead(self) -> Iterator[Site]:
        """Those of the first messages of each file, and of each file in an archive."""
        for entry in self._not_asked_for_sites:
            items = _items_of(entry, Places(self.places.stations), _first_finding)
            yield from dict.fromkeys(item.message.site for item in items if isinstance(item, Received))


def _items_of(entry: Entry, places: Places, read: Callable[[Source], Findings]) -> list[object]:
    """A look into a file before its turn. What is wrong with it is said when that comes."""
    try:
        with entry.opened() as file:
            findings = unpack(Source(entry.name, chunks_of(file, 0, entry.size or 0), places, True, file), read)
            return [item for finding in findings if isinstance(finding, Found) for item in finding.items]
    except OSError:
        return []


def _sight(source: Source) -> Findings:
    for known in FORMATS:
        if known.sighting and (sighting := known.sighting(source)):
            source.places.stations.see(source.name, sighting)
            break
    return iter(())


def _first_finding(source: Source) -> Findings:
    for finding in read_content(source):
        if isinstance(finding, Found) and finding.items:
            yield finding
            return
