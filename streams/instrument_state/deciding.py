"""Decides an instrument's state from its stored diagnosis and its logbook."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from processors.health.model import Episode
from processors.health.quantities import limits
from processors.maintenance import Maintenance, removal_after
from streams.instrument_state.cautions import cautions_of
from streams.instrument_state.model import InstrumentState, State, most_urgent_first
from streams.logbook.entries import VISITS, Entry
from streams.logbook.handling import handling_of
from streams.settings import Settings
from streams.store import logbook, queries
from streams.store.database import Store
from streams.store.records import Instrument

_DAY = timedelta(days=1)
_NEVER_LEFT_TOLD_FOR = 30 * _DAY  # or until it was due back

_limits = lru_cache(maxsize=64)(limits)


def instrument_states(
    store: Store, settings: Settings, known: Sequence[Instrument], now: datetime | None = None
) -> list[InstrumentState]:
    """The present state of each of `known`, in their order."""
    now = now or datetime.now(UTC)
    names = [known[0].instrument] if len(known) == 1 else []
    episodes = defaultdict(list)
    for episode in queries.episodes(store, queries.Selection(instruments=names), only_open=True):
        episodes[episode.instrument].append(episode)
    entries, due_at = logbook.current_entries(store, names), queries.due_at(store, settings.rules, names)
    states = []
    for one in known:
        in_effect = [entry for entry in entries.get(one.instrument, []) if entry.time <= now]
        state = _gathered(one, episodes[one.instrument], in_effect, settings, now)
        # One that has sent only housekeeping has no gap yet.
        state.due_at = due_at.get(one.instrument, one.last_measured_at)
        if sent := next((entry for entry in reversed(in_effect) if entry.action == "send_away"), None):
            _apply_send_away(store, state, sent, now)
        if state.due_at and not state.away and not state.muted_until:
            bounds = _limits(settings.rules.of(one.instrument))
            state.cautions = cautions_of(state.drift, bounds, state.faults, settings.alerts.creep_notice_days)
            state.watches = one.status.watches
        state.state = _state(state, one.status.unmeasured, now)
        states.append(state)
    return states


def went_on_measuring(store: Store, instrument: str, last_measured_at: datetime, sent_away_at: datetime) -> bool:
    """Whether its measurements run on past a send-away with no break, so that the entry has no effect."""
    if _has_left(last_measured_at, sent_away_at):
        return False
    day = sent_away_at.date()
    following = queries.days(store, [instrument], since=day + _DAY, until=day + 3 * _DAY)
    return any(stored.tally.count() for stored in following)


def _has_left(last_measured_at: datetime, sent_away_at: datetime) -> bool:
    return removal_after(last_measured_at, [Maintenance("", sent_away_at, "", removed=True)]) is not None


def _apply_send_away(store: Store, one: InstrumentState, sent: Entry, now: datetime) -> None:
    is_current = now < max(sent.until or sent.time, sent.time + _NEVER_LEFT_TOLD_FOR)
    if _has_left(one.last_measured_at, sent.time):
        one.away = sent
    elif is_current and went_on_measuring(store, one.instrument, one.last_measured_at, sent.time):
        one.never_left = sent


def _gathered(
    one: Instrument, episodes: Sequence[Episode], entries: Sequence[Entry], settings: Settings, now: datetime
) -> InstrumentState:
    handled = [(episode, handling_of(episode, entries, now, settings.alerts.worse_factor)) for episode in episodes]
    handled.sort(key=lambda pair: (not pair[1].needs_attention, most_urgent_first(pair[0])))
    return InstrumentState(
        instrument=one.instrument,
        site=one.site,
        simulated=one.simulated,
        state="not_evaluated",
        last_measured_at=one.last_measured_at,
        faults=[episode for episode, _ in handled],
        handling=[handling for _, handling in handled],
        events=one.status.events,
        findings=one.status.findings,
        drift=one.status.drift,
        calibration=one.status.calibration,
        laboratory=one.status.laboratory,
        tally=one.tally,
        last_visit_at=max((entry.time for entry in entries if entry.action in VISITS), default=None),
        muted_until=_muted_until(entries, now),
    )


def _state(one: InstrumentState, unmeasured: Sequence[str], now: datetime) -> State:
    """A fault that is accepted as permanent has no say."""
    statuses = {handling.status for handling in one.handling}
    findings = {finding for fault, finding in one.findings.items() if fault not in unmeasured}
    if "open" in statuses:
        return "faulty"
    if "acknowledged" in statuses:
        return "acknowledged"
    if "muted" in statuses:
        return "muted"
    if one.away or one.due_at is None:
        return "removed"
    if one.cautions or one.watches or one.never_left:
        return "watch"
    if one.due_at < now:
        return "no_recent_data"
    if "healthy" not in findings:
        return "not_evaluated"
    return "partly_evaluated" if "not_evaluated" in findings else "healthy"


def _muted_until(entries: Sequence[Entry], now: datetime) -> datetime | None:
    ends = [entry.until for entry in entries if entry.action == "mute" and entry.fault is None and entry.until]
    return ends[-1] if ends and ends[-1] > now else None
