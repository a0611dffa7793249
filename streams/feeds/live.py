"""The one entry for input that `send` and `run` take: files, watched folders and AERONET's service."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, Full, Queue
from threading import Event, Thread

from streams.codec import Batch
from streams.errors import SettingsError
from streams.feeds.settings import FeedSettings
from streams.feeds.watch import watch_batches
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
) -> Iterator[Batch]:
    """Ends with the files, or, with `watch` or a site, when `stop` is set. No batch is empty."""
    if watch and (not paths or any(path == STDIN or path.is_fifo() for path in paths)):
        raise SettingsError("--watch needs a folder or a file; a pipe is followed without it")
    if not all(site.strip() for site in aeronet_sites):  # the service would answer with every site
        raise SettingsError("--aeronet needs a site's name, as AERONET spells it")

    def files(until: Event) -> Iterator[Batch]:
        return watch_batches(paths, settings, until) if watch else read_batches(paths, on_progress, until)

    if not aeronet_sites:
        return files(stop)
    from streams.feeds.poller import poll_batches

    return _merged([files, lambda until: poll_batches(aeronet_sites, settings, until)], stop)


def _merged(feeds: Sequence[_Feed], stop: Event) -> Iterator[Batch]:
    """Each feed in a thread, so that a slow reply delays neither the files nor the end."""
    queue: Queue[Batch | Exception] = Queue(maxsize=1)
    done = Event()

    def put(value: Batch | Exception) -> None:
        while not done.is_set():
            with suppress(Full):
                return queue.put(value, timeout=_GLANCE_S)
        return None

    def pump(one: _Feed) -> None:
        try:
            for batch in one(done):
                put(batch)
        except Exception as error:
            put(error)

    for one in feeds:
        Thread(target=pump, args=(one,), name="feed", daemon=True).start()
    try:
        while not stop.is_set():
            try:
                value = queue.get(timeout=_GLANCE_S)
            except Empty:
                continue
            if isinstance(value, Exception):
                raise value
            yield value
    finally:
        done.set()
