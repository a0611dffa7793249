"""Polls AERONET's web service: one request at a time, each row once, and patience when it fails."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from hashlib import blake2b
from threading import Event

from streams.codec import Batch, Received, encode
from streams.errors import BadInput
from streams.feeds.service import ServiceError, UnknownSiteError, fetch
from streams.feeds.settings import FeedSettings, Product
from streams.readers.files import batches_of

_LOG = logging.getLogger(__name__)
_DAY = timedelta(days=1)
_LONGEST_RETRY_AFTER_S = 86_400
_LATE_S = 300.0  # a request that waits this long for its turn shows that the period is not kept


def _today() -> date:
    return datetime.now(UTC).date()


@dataclass
class _Series:
    """One product of one site."""

    site: str
    product: Product
    first: date  # the next request's first day that has not been asked for in this round
    continues: bool = False  # whether this round has had a request
    owed_from: date | None = None  # of this round's first request that came back blank
    due: float = 0.0
    failures: int = 0
    rounds: int = 0
    seen: dict[bytes, date] = field(default_factory=dict)

    def unseen(self, items: Batch, last: date) -> Batch:
        """A row that AERONET has reprocessed differs, and so comes again."""
        fresh = []
        for item in items:
            digest = blake2b(encode(item.message if isinstance(item, Received) else (item.field, item.problem)))
            key = digest.digest()[:12]
            if key not in self.seen:
                fresh.append(item)
            self.seen[key] = item.message.time.date() if isinstance(item, Received) else last
        return fresh

    def move_to(self, first: date, keep_from: date) -> None:
        self.first = first
        self.seen = {key: day for key, day in self.seen.items() if day >= min(first - _DAY, keep_from)}


def poll_batches(
    sites: Sequence[str], settings: FeedSettings, stop: Event, today: Callable[[], date] = _today
) -> Iterator[Batch]:
    """Until `stop` is set. A failure is logged and retried; it never ends the feed or skips a day."""
    first = today() - settings.aeronet_history_days * _DAY
    everything = [_Series(site, one, first) for site in dict.fromkeys(sites) for one in settings.aeronet_products]
    free_at, unknown = 0.0, set()
    told_of_period = _tell_if_too_many(everything, settings)
    while True:
        series = min(everything, key=lambda one: one.due)
        if stop.wait(max(max(series.due, free_at) - time.monotonic(), 0)):
            return
        told_of_period = told_of_period or _tell_if_late(series, settings)
        pause_s, items = settings.aeronet_request_gap_s, []
        try:
            items = _step(series, settings, today())
        except UnknownSiteError as error:
            # It is asked for again, though seldom, since the fault may have been the service's.
            for one in everything:
                if one.site == series.site:
                    one.due = time.monotonic() + settings.aeronet_longest_back_off_s
            items = [] if series.site in unknown else [BadInput(f"--aeronet {series.site}", str(error))]
            unknown.add(series.site)
        except ServiceError as error:
            wait_s = _back_off(series, error, settings)
            pause_s = max(pause_s, wait_s) if error.everyone_waits else pause_s
        free_at = time.monotonic() + pause_s
        yield from batches_of(items)


def _step(series: _Series, settings: FeedSettings, today: date) -> Batch:
    """Requests overlap by a whole day, so no row is lost at midnight, however the service reads a range's ends."""
    first, tomorrow = min(series.first, today), today + _DAY
    last = min(first + settings.aeronet_request_days * _DAY, tomorrow)
    if series.continues:
        first -= _DAY
    items = fetch(series.site, series.product, first, last, settings)
    if items is None:
        series.owed_from = series.owed_from or first
    fresh = series.unseen(items or [], last)
    series.failures, series.due = 0, time.monotonic()
    again_from = min(today - settings.aeronet_overlap_days * _DAY, series.owed_from or today)
    series.continues = last < tomorrow
    if series.continues:
        series.move_to(last, again_from)
        return fresh
    if not series.rounds and not series.seen:
        _LOG.warning("AERONET has no recent %s for %r; if that lasts, check the name", series.product, series.site)
    series.move_to(again_from, again_from)
    series.owed_from, series.rounds = None, series.rounds + 1
    series.due += settings.aeronet_interval_s
    return fresh


def _tell_if_too_many(everything: Sequence[_Series], settings: FeedSettings) -> bool:
    """Whether it has told that the pauses between requests alone fill more than the period."""
    round_s = len(everything) * settings.aeronet_request_gap_s
    if round_s <= settings.aeronet_interval_s:
        return False
    sites = len({one.site for one in everything})
    _LOG.warning(
        "AERONET: one round of %d sites takes at least %.0f s, more than feeds.aeronet_interval_s, which has room "
        "for %d; raise it, or poll fewer sites or products",
        sites,
        round_s,
        sites * settings.aeronet_interval_s // round_s,
    )
    return True


def _tell_if_late(series: _Series, settings: FeedSettings) -> bool:
    """Whether it has told that replies are too slow. The first rounds wait behind other sites' history."""
    late_s = time.monotonic() - series.due
    if series.rounds < 2 or series.failures or late_s <= _LATE_S:
        return False
    _LOG.warning(
        "AERONET: requests are %.0f s behind feeds.aeronet_interval_s, as the service is slow; "
        "raise it, or poll fewer sites or products",
        late_s,
    )
    return True


def _back_off(series: _Series, error: ServiceError, settings: FeedSettings) -> float:
    series.failures += 1
    doubled_s = settings.aeronet_request_gap_s * 2.0 ** min(series.failures, 40)
    wait_s = max(min(doubled_s, settings.aeronet_longest_back_off_s), min(error.retry_after_s, _LONGEST_RETRY_AFTER_S))
    series.due = time.monotonic() + wait_s
    _LOG.warning("AERONET, %s for %r: %s; trying again in %.0f s", series.product, series.site, error, wait_s)
    return wait_s
