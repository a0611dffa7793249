"""What the tests of watched folders share."""

from contextlib import closing

from streams.feeds.seen import Marks, ShortMemory
from streams.feeds.settings import FeedSettings
from streams.feeds.watch import Watcher
from tests.support.aeronet import apart

PATIENT = FeedSettings(watch_interval_s=0.01, watch_settle_s=3600, watch_give_up_s=3600)
QUIET = FeedSettings(watch_interval_s=0.01, watch_settle_s=0, watch_give_up_s=3600)
IMPATIENT = FeedSettings(watch_settle_s=0, watch_give_up_s=0)


def watching(path, settings=QUIET, memory=None):
    return closing(Watcher([path], settings, Marks(memory or ShortMemory())))


def look(watcher):
    """The messages and the complaints."""
    return apart(item for batch in watcher.look() for item in batch)


def append(path, content):
    with path.open("ab") as file:
        file.write(content.encode() if isinstance(content, str) else content)
