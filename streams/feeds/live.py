"""The one entry for input that `send` and `run` take: files, watched folders and AERONET's service."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from queue import Empty, Queue
from threading import Event, Thread

from streams.codec import Batch
from streams.errors import SettingsError
from streams.feeds.seen import FileMemory, ShortMemory
from streams.feeds.settings import FeedSettings
from streams.feeds.watch import batches_once, watch_batches
from streams.readers.files import read_batches
from streams.readers.sources import STDIN

_Feed = Callable[[Event], Iterator[Batch]]
_GLANCE_S = 0.1


def feed(
    paths: Sequence[Path],
    *,
    watch: bool,
    aeronet_sites: Sequence[str],
    settings: FeedSettings,
    stop: Event,
    on_progress: Callable[[float], None] | None = None,
    memory: FileMemory | None = None,
) -> Iterator[Batch]:
    """Ends with the files, or, with `watch` or a site, when `stop` is set. No batch is empty.

    `memory` keeps what the files held when they were last read. Ask for a batch only once the one before is safe.
    """
    if watch and (not paths or any(path == STDIN or path.is_fifo() for path in paths)):
        raise SettingsError("--watch needs a folder or a file; a pipe is followed without it")
    if not all(site.strip() for site in aeronet_sites):  # the service would answer with every site
        raise SettingsError("--aeronet needs a site's name, as AERONET spells it")

    def files(until: Event) -> Iterator[Batch]:
        if watch:
            return watch_batches(paths, settings, until, memory or ShortMemory())
        if memory and paths:
            return batches_once(paths, memory, on_progress, until)
        return read_batches(paths, on_progress, until)

    if not aeronet_sites:
        return files(stop)
    from streams.feeds.poller import poll_batches

    return _merged([files, lambda until: poll_batches(aeronet_sites, settings, until)], stop)


def _merged(feeds: Sequence[_Feed], stop: Event) -> Iterator[Batch]:
    """Each feed in a thread, so that a slow reply delays neither the files nor the end."""
    queue: Queue[tuple[Batch | Exception, Event]] = Queue()
    done = Event()

    def hand_over(value: Batch | Exception) -> bool:
        """Whether the caller has dealt with it. A feed must not go on before, as it then marks its files as read."""
        dealt_with = Event()
        queue.put((value, dealt_with))
        while not done.is_set() and not dealt_with.wait(_GLANCE_S):
            pass
        return dealt_with.is_set()

    def pump(one: _Feed) -> None:
        try:
            for batch in one(done):
                if not hand_over(batch):
                    return
        except Exception as error:
            hand_over(error)

    for one in feeds:
        Thread(target=pump, args=(one,), name="feed", daemon=True).start()
    try:
        while not stop.is_set():
            try:
                value, dealt_with = queue.get(timeout=_GLANCE_S)
            except Empty:
                continue
            if isinstance(value, Exception):
                raise value
            yield value
            dealt_with.set()
    finally:
        done.set()
