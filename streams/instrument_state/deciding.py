"""Decides an instrument's state from its diagnosis, its logbook and the wall clock."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from processors.health import silence
from processors.health.fault_list import FAULTS
from processors.health.model import Episode
from processors.health.quantities import limits
from processors.rules import Rules
from streams.instrument_state.cautions import cautions_of
from streams.instrument_state.model import InstrumentState, State, most_urgent_first
from streams.logbook.entries import VISITS, Entry
from streams.logbook.handling import handling_of
from streams.settings import Settings
from streams.store import logbook, mail, queries
from streams.store.database import Store
from streams.store.records import Instrument
from streams.store.silence import replaced
from streams.store.tally import measures

_DAY = timedelta(days=1)
_NEVER_LEFT_TOLD_FOR = 30 * _DAY  # or until it was due back

_limits = lru_cache(maxsize=64)(limits)


class _Facts(NamedTuple):
    """What the store holds on an instrument, beside its summary."""

    episodes: list[Episode]  # the open ones
    entries: list[Entry]  # the current ones whose time has come, oldest first
    is_live: bool
    due_at: datetime | None  # when its silence becomes a fault; None once it is replaced


def instrument_states(
    store: Store, settings: Settings, known: Sequence[Instrument], now: datetime | None = None
) -> list[InstrumentState]:
    """The present state of each of `known`, in their order."""
    now = now or datetime.now(UTC)
    names = [known[0].instrument] if len(known) == 1 else []
    episodes = defaultdict(list)
    for episode in queries.episodes(store, queries.Selection(instruments=names), only_open=True):
        episodes[episode.instrument].append(episode)
    entries, live = logbook.current_entries(store, names), mail.live_since(store)
    due_at = {one.instrument: _due_at(one, settings.rules.of(one.instrument)) for one in known}
    # Looking for a successor takes a query each, so it is done only where the clock could page.
    lately = now - timedelta(days=settings.alerts.recent_days)
    overdue = [name for name, due in due_at.items() if due < now and (name in live or lately < due)]
    excused = replaced(store, settings.rules, overdue)

    def facts(name: str) -> _Facts:
        in_effect = [entry for entry in entries.get(name, []) if entry.time <= now]
        return _Facts(episodes[name], in_effect, name in live, None if name in excused else due_at[name])

    states = [_decided(one, facts(one.instrument), settings, now) for one in known]
    for one, state in zip(known, states, strict=True):
        sent = _latest_send_away(entries.get(one.instrument, []), now)
        is_current = sent and now < max(sent.until or now - _DAY, sent.time + _NEVER_LEFT_TOLD_FOR)
        if sent and is_current and went_on_measuring(store, one, sent.time):
            state.never_left = sent
    return states


def went_on_measuring(store: Store, one: Instrument, sent_away_at: datetime) -> bool:
    """Whether its measurements run on past a send-away with no break, so that the entry has no effect."""
    if silence.removal_after(one.last_measured_at, [sent_away_at]):
        return False
    day = sent_away_at.date()
    following = queries.days(store, [one.instrument], since=day + _DAY, until=day + 3 * _DAY)
    return any(stored.tally.count() for stored in following)


def _latest_send_away(entries: Sequence[Entry], now: datetime) -> Entry | None:
    return next((entry for entry in reversed(entries) if entry.action == "send_away" and entry.time <= now), None)


def _decided(one: Instrument, facts: _Facts, settings: Settings, now: datetime) -> InstrumentState:
    rules = settings.rules.of(one.instrument)
    away = _removal(one, facts.entries)
    due_at = away.until if away else facts.due_at
    faults = [] if away else list(facts.episodes)
    is_expected = facts.is_live or away is not None
    if due_at and due_at < now and is_expected and all(episode.fault != "silent" for episode in faults):
        faults.append(_silence_by_the_clock(one, due_at, away))
    handled = [(episode, handling_of(episode, facts.entries, now, settings.alerts.worse_factor)) for episode in faults]
    handled.sort(key=lambda pair: (not pair[1].needs_attention, most_urgent_first(pair[0])))

    found = InstrumentState(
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
        due_at=due_at,
        last_visit_at=max((entry.time for entry in facts.entries if entry.action in VISITS), default=None),
        away=away,
        muted_until=_muted_until(facts.entries, now),
    )
    if due_at and not away and not found.muted_until:
        found.cautions = cautions_of(found.drift, _limits(rules), faults, settings.alerts.creep_notice_days)
        found.watches = one.status.watches
    found.state = _state(found, one.status.unmeasured, now)
    return found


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


def _removal(one: Instrument, entries: Sequence[Entry]) -> Entry | None:
    """The latest removal, unless the instrument has measured since."""
    removals = [entry for entry in entries if entry.action == "send_away"]
    return removals[-1] if removals and silence.removal_after(one.last_measured_at, [removals[-1].time]) else None


def _muted_until(entries: Sequence[Entry], now: datetime) -> datetime | None:
    ends = [entry.until for entry in entries if entry.action == "mute" and entry.fault is None and entry.until]
    return ends[-1] if ends and ends[-1] > now else None


def _due_at(one: Instrument, rules: Rules) -> datetime:
    measured = {tag for tag in one.tally.verdicts if measures(tag)}
    return silence.due_at(one.last_measured_at, one.site, measured == {"direct_sun"}, rules)


def _silence_by_the_clock(one: Instrument, due_at: datetime, away: Entry | None) -> Episode:
    """The diagnosis tells silence only by other instruments' measurements, which a lone one lacks."""
    summary = f"Nothing has come since {one.last_measured_at:%Y-%m-%d %H:%M} UTC."
    return Episode(
        instrument=one.instrument,
        site=one.site.name,
        fault="silent",
        raised_at=due_at,
        began_at=due_at if away else one.last_measured_at,
        cleared_at=None,
        evidence={"silent_days": round((due_at - one.last_measured_at) / timedelta(days=1), 2)},
        summary=f"It was due back on {due_at:%Y-%m-%d}. {summary}" if away else summary,
        remedy=FAULTS["silent"].remedy,
        simulated=one.simulated,
    )
