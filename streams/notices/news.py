"""Finds what the contacts have not been told: faults that were raised, came back or ended, and lapsed send-aways."""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from processors.health.model import Ending, Episode
from streams.instrument_state import InstrumentState
from streams.logbook.entries import Entry, SeenFault
from streams.logbook.handling import Handling, as_seen, is_same_trouble
from streams.settings import Settings
from streams.store import mail, queries
from streams.store.database import Store
from streams.store.mail import Told, ToldFault

# Whoever muted or accepted a fault wants to hear no more of it.
_ENDING_IS_TOLD = ("open", "acknowledged")
_LAPSED = "lapsed"  # a send-away that had no effect is remembered beside the faults, so that it is told once


class Raised(NamedTuple):
    instrument: InstrumentState
    episode: Episode
    handling: Handling
    is_back: bool  # after it was acknowledged, muted or accepted


class Ended(NamedTuple):
    instrument: InstrumentState
    seen: SeenFault
    how: Ending | Literal["withdrawal"]
    at: datetime
    episode: Episode | None  # None once it is withdrawn


class News:
    """One look at the network. `told` is what will be known once the contacts have the rest."""

    def __init__(self, store: Store, settings: Settings, told_before: Told, now: datetime) -> None:
        self._store = store
        self._recent_from = now - timedelta(days=settings.alerts.recent_days)
        self._live_since = mail.live_since(store)
        self._replayed = mail.replayed(store)
        self._told_before = told_before
        self.told: Told = {}
        self.raised: list[Raised] = []
        self.ended: list[Ended] = []
        self.lapsed: list[tuple[InstrumentState, Entry]] = []

    def look_at(self, one: InstrumentState) -> None:
        before = self._told_before.get(one.instrument, [])
        latest = max([one.last_measured_at, *(episode.raised_at for episode in one.faults)])
        is_archived = one.instrument not in self._live_since and latest < self._recent_from
        if is_archived and not before:
            return
        after = []
        for episode, handling in one.handled_faults:
            known = next((told for told in before if is_same_trouble(episode, told.seen)), None)
            is_back = known is not None and known.status != "open"
            is_new = known is None and self._is_news(one, episode.raised_at)
            if handling.needs_attention and (is_new or is_back):
                self.raised.append(Raised(one, episode, handling, is_back))
            after.append(ToldFault(known.seen if known else as_seen(episode, one.last_measured_at), handling.status))
        for told in before:
            is_over = not any(is_same_trouble(episode, told.seen) for episode in one.faults)
            if is_over and told.status in _ENDING_IS_TOLD:
                ended = self._ending(one, told.seen)
                if self._is_news(one, ended.at):
                    self.ended.append(ended)
        if sent := one.never_left:
            lapse = ToldFault(SeenFault(fault=sent.action, site=one.site.name, as_of=sent.time), _LAPSED)
            if lapse not in before:
                self.lapsed.append((one, sent))
            after.append(lapse)
        if after:
            self.told[one.instrument] = after

    def _is_news(self, one: InstrumentState, moment: datetime) -> bool:
        """Whether a change at this measurement time is of the present, and not of an archive or a replay."""
        replayed_until = self._replayed.get(one.instrument)
        if replayed_until and moment <= replayed_until:
            return False
        # However long the monitor or the link was down, what befell a live instrument is still news.
        live_since = self._live_since.get(one.instrument, self._recent_from)
        return moment >= min(live_since, self._recent_from)

    def _ending(self, one: InstrumentState, seen: SeenFault) -> Ended:
        lasting = queries.episodes(self._store, queries.Selection(instruments=[one.instrument], since=seen.as_of))
        episode = next((episode for episode in reversed(lasting) if is_same_trouble(episode, seen)), None)
        if episode and episode.cleared_at:
            return Ended(one, seen, episode.ended_by or "recovery", episode.cleared_at, episode)
        return Ended(one, seen, "withdrawal", seen.as_of, None)
