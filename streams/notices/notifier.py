"""The monitor's work by the wall clock: it notes who is live, and tells the contacts what is new."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from threading import Event, Thread

from streams.errors import UnavailableError
from streams.instrument_state import InstrumentState, instrument_states, worst_first
from streams.notices.check import contact_problems
from streams.notices.delivery import deliver
from streams.notices.digest import digests, last_due_at
from streams.notices.letters import letters_on
from streams.notices.news import News
from streams.settings import Settings
from streams.store import logbook, mail, queries
from streams.store.database import Store

_PATIENCE_AT_EXIT_S = 5.0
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
        # By instrument: its last measurement, and since when this process has seen it silent after that one.
        self._silent_since: dict[str, tuple[datetime, datetime]] = {}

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
        logbook.apply_due_entries(store, now)
        # Read before the states, so that what another process tells in between is noticed.
        told = mail.told(store)
        states = instrument_states(store, settings, queries.instruments(store, with_sky_map=False), now)
        up_to_date = {one.instrument for one in states if one.is_up_to_date(now)}
        mail.mark_live(store, list(up_to_date - mail.live_since(store).keys()), now)
        if settings.notices.is_on:
            maybe_backlog = {one.instrument for one in states if self._may_be_backlog(one, now)}
            self._queue_news(states, maybe_backlog, told, now)
            if not maybe_backlog:
                self._queue_digest(states, now)
            deliver(store, settings, self._clock, has_time)

    def _queue_news(
        self, states: Sequence[InstrumentState], maybe_backlog: set[str], told: mail.Told, now: datetime
    ) -> None:
        news = News(self._store, self._settings, told, now)
        for one in sorted(states, key=worst_first):
            news.look_at(one, may_tell_silence=one.instrument not in maybe_backlog)
        if news.told != told:
            mail.queue_news(self._store, told, news.told, letters_on(news.raised, news.ended, self._settings), now)

    def _may_be_backlog(self, one: InstrumentState, now: datetime) -> bool:
        """Whether its silence is too fresh to tell. After an outage all look silent, until their files are read."""
        if all(episode.fault != "silent" for episode in one.faults):
            return False
        measured_at, since = self._silent_since.get(one.instrument, (None, now))
        if measured_at != one.last_measured_at:
            self._silent_since[one.instrument] = (one.last_measured_at, now)
            return True
        return now - since < timedelta(minutes=self._settings.alerts.wait_min)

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
