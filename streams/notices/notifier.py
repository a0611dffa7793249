"""The monitor's work by the wall clock: it has silence looked for, and tells the contacts what is new."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from threading import Event, Thread

from streams.errors import UnavailableError
from streams.instrument_state import InstrumentState, instrument_states, worst_first
from streams.monitor.silence import watch_clock
from streams.notices.check import contact_problems
from streams.notices.delivery import deliver
from streams.notices.digest import digests, last_due_at
from streams.notices.letters import letters_on
from streams.notices.news import News
from streams.settings import Settings
from streams.store import mail, queries
from streams.store.database import Store

_PATIENCE_AT_EXIT_S = 5.0
_WATCH_EVERY = timedelta(minutes=1)
# A monitor that is first started later than this after a digest's time waits for the next one.
_FIRST_DIGEST_WITHIN = timedelta(hours=1)

_LOG = logging.getLogger(__name__)


@contextmanager
def notifying(store: Store, settings: Settings) -> Iterator[None]:
    """Runs a notifier in a thread while the block lasts. Any number of processes may share one store."""
    for problem in contact_problems(settings):
        _LOG.warning("%s", problem)
    stop = Event()
    thread = Thread(target=Notifier(store, settings).run, args=(stop,), name="notices", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_PATIENCE_AT_EXIT_S)


class Notifier:
    """All that must outlast it is in the store, so it can be stopped at any moment."""

    def __init__(
        self, store: Store, settings: Settings, clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    ) -> None:
        self._store, self._settings, self._clock = store, settings, clock
        # After an outage all look silent, until their files are read.
        self._watch_from = self._next_watch_at = clock() + timedelta(minutes=settings.alerts.wait_min)

    def run(self, stop: Event) -> None:
        """Goes on through any failure, and logs each one once."""
        last_failure = ""
        while True:
            try:
                self.look(lambda: not stop.is_set())
                last_failure = ""
            except Exception as error:
                if repr(error) != last_failure:
                    _LOG.error("notices wait: %s", error, exc_info=not isinstance(error, UnavailableError))
                last_failure = repr(error)
            if stop.wait(self._settings.notices.period_s):
                return

    def look(self, has_time: Callable[[], bool] = lambda: True) -> None:
        """One round of the work."""
        store, settings, now = self._store, self._settings, self._clock()
        if now >= self._next_watch_at:
            watch_clock(store, settings, now)
            self._next_watch_at = now + _WATCH_EVERY
        if not settings.notices.is_on:
            return
        # Read before the states, so that what another process tells in between is noticed.
        told = mail.told(store)
        states = instrument_states(store, settings, queries.instruments(store, with_sky_map=False), now)
        self._queue_news(states, told, now)
        if now >= self._watch_from or not any(one.due_at and one.due_at < now for one in states):
            self._queue_digest(states, now)
        deliver(store, settings, self._clock, has_time)

    def _queue_news(self, states: Sequence[InstrumentState], told: mail.Told, now: datetime) -> None:
        news = News(self._store, self._settings, told, now)
        for one in sorted(states, key=worst_first):
            news.look_at(one)
        if news.told != told:
            mail.queue_news(self._store, told, news.told, letters_on(news, self._settings), now)

    def _queue_digest(self, states: Sequence[InstrumentState], now: datetime) -> None:
        if self._settings.notices.digest == "never":
            return
        due_at = last_due_at(self._settings.notices, now)
        last_at = mail.last_digest_at(self._store)
        if last_at is not None and last_at >= due_at:
            return
        is_wanted = last_at is not None or now - due_at < _FIRST_DIGEST_WITHIN
        letters = digests(self._store, self._settings, states, now) if is_wanted else []
        mail.queue_digest(self._store, due_at, letters, now)
