"""Decides each instrument's state, for the page, the metrics, the notices and the report alike."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal, get_args

from msgspec import Struct

from processors.health.model import Drift, Episode, Event, Finding
from processors.health.quantities import limits
from processors.health.remedies import REMEDIES
from processors.health.silence import removal_after
from processors.messages import Site
from processors.rules import Rules
from streams.logbook.entries import Entry
from streams.logbook.handling import Handling, handling_of
from streams.settings import Settings
from streams.store import logbook, mail, queries
from streams.store.database import Store
from streams.store.records import Instrument
from streams.store.tally import Tally

# Worst first. Only a range of dates gives `no_fault`: the store does not keep which checks could run back then.
State = Literal[
    "faulty",
    "watch",
    "acknowledged",
    "muted",
    "not_evaluated",
    "no_recent_data",
    "partly_evaluated",
    "no_fault",
    "healthy",
    "removed",
]
STATES: tuple[State, ...] = get_args(State)
STATE_TITLES: dict[State, str] = {
    "faulty": "Faulty",
    "watch": "Watch",
    "acknowledged": "Acknowledged",
    "muted": "Muted",
    "not_evaluated": "Not evaluated",
    "no_recent_data": "No recent data",
    "partly_evaluated": "Partly evaluated",
    "no_fault": "No fault raised",
    "healthy": "Healthy",
    "removed": "Out of service",
}
_URGENCY = ("silent", "robot", "quadrant", "gain_mismatch", "field_of_view", "obstruction")
# The trend's line gets to a limit before the level does, and only the level may say "beyond".
_SOONEST_DAYS = 0.1


class Caution(Struct):
    """A quantity that is past its limit, or heading there, with no fault raised."""

    quantity: str
    level: float
    days_to_limit: float  # 0 once it is past


class InstrumentState(Struct, kw_only=True):
    instrument: str
    site: Site
    simulated: bool
    state: State
    last_measured_at: datetime
    faults: list[Episode]  # those that need attention first, then by urgency
    handling: list[Handling] = []  # one for each of `faults`
    cautions: list[Caution] = []
    watches: dict[str, str] = {}  # by fault, where its evidence falls short of raising it
    events: list[Event] = []
    findings: dict[str, Finding] = {}
    drift: dict[str, Drift] = {}
    tally: Tally
    due_at: datetime | None = None  # when it counts as silent; None while nothing is expected of it
    last_visit_at: datetime | None = None
    away: Entry | None = None  # the entry that took it out of service
    muted_until: datetime | None = None  # where the whole instrument is muted

    def is_up_to_date(self, now: datetime) -> bool:
        """Whether it is in service, and not overdue."""
        return self.away is None and self.due_at is not None and now <= self.due_at

    @property
    def handled_faults(self) -> list[tuple[Episode, Handling]]:
        return list(zip(self.faults, self.handling or [Handling()] * len(self.faults), strict=True))


def instrument_states(
    store: Store, settings: Settings, known: Sequence[Instrument], now: datetime | None = None
) -> list[InstrumentState]:
    """The present state of each of `known`, in their order."""
    now = now or datetime.now(UTC)
    names = [known[0].instrument] if len(known) == 1 else []
    episodes = defaultdict(list)
    for episode in queries.episodes(store, queries.Selection(instruments=names), only_open=True):
        episodes[episode.instrument].append(episode)
    entries = logbook.current_entries(store, names)
    live = mail.live_since(store)
    return [
        _decide(one, episodes[one.instrument], entries.get(one.instrument, []), one.instrument in live, settings, now)
        for one in known
    ]


def worst_first(one: InstrumentState) -> tuple[object, ...]:
    """A key that sorts instruments by their need of attention."""
    error = one.drift.get("total_error_deg")
    return (
        STATES.index(one.state),
        [most_urgent_first(episode) for episode in one.faults[:1]],
        [caution.days_to_limit for caution in one.cautions[:1]],
        -round(error.level, 2) if error else 0.0,  # rounded, so that rows do not trade places over noise
        one.instrument,
    )


def most_urgent_first(episode: Episode) -> tuple[bool, int, float]:
    """A key that sorts episodes: the open ones first, by how much of the data each fault costs."""
    return episode.cleared_at is not None, _URGENCY.index(episode.fault), episode.raised_at.timestamp()


def beyond(level: float, bounds: tuple[float | None, float | None] | None) -> bool:
    low, high = bounds or (None, None)
    return (low is not None and level < low) or (high is not None and level > high)


def _decide(
    one: Instrument, episodes: list[Episode], current: list[Entry], is_live: bool, settings: Settings, now: datetime
) -> InstrumentState:
    rules = settings.rules.of(one.instrument)
    current = [entry for entry in current if entry.time <= now]
    away = _removal(one, current)
    due_at = away.until if away else _due_at(one, rules)
    is_overdue = due_at is not None and due_at < now
    faults = [] if away else list(episodes)
    if due_at and is_overdue and (is_live or away) and all(episode.fault != "silent" for episode in faults):
        faults.append(_overdue(one, due_at, away))
    handled = [(episode, handling_of(episode, current, now, settings.alerts.worse_factor)) for episode in faults]
    handled.sort(key=lambda pair: (not pair[1].needs_attention, most_urgent_first(pair[0])))
    muted_until = _muted_until(current, now)
    statuses = {handling.status for _, handling in handled}
    is_explained = away or muted_until or statuses - {"accepted"}
    cautions = [] if is_explained else _cautions(one.status.drift, rules, settings.alerts.creep_notice_days)
    watches = {} if away or muted_until else one.status.watches
    findings = {finding for fault, finding in one.status.findings.items() if fault not in one.status.unmeasured}
    state: State
    if "open" in statuses:
        state = "faulty"
    elif "acknowledged" in statuses:
        state = "acknowledged"
    elif "muted" in statuses:
        state = "muted"
    elif away:
        state = "removed"
    elif is_overdue:
        state = "no_recent_data"
    elif cautions or watches:
        state = "watch"
    elif "healthy" not in findings:
        state = "not_evaluated"
    else:
        state = "partly_evaluated" if "not_evaluated" in findings else "healthy"
    return InstrumentState(
        instrument=one.instrument,
        site=one.site,
        simulated=one.simulated,
        state=state,
        last_measured_at=one.last_measured_at,
        faults=[episode for episode, _ in handled],
        handling=[handling for _, handling in handled],
        cautions=cautions,
        watches=watches,
        events=one.status.events,
        findings=one.status.findings,
        drift=one.status.drift,
        tally=one.tally,
        due_at=due_at,
        last_visit_at=max((e.time for e in current if e.action in ("repair", "send_away")), default=None),
        away=away,
        muted_until=muted_until,
    )


def _removal(one: Instrument, current: Sequence[Entry]) -> Entry | None:
    """The latest removal, unless the instrument has measured since."""
    removals = [entry for entry in current if entry.action == "send_away"]
    return removals[-1] if removals and removal_after(one.last_measured_at, [removals[-1].time]) else None


def _muted_until(current: Sequence[Entry], now: datetime) -> datetime | None:
    ends = [entry.until for entry in current if entry.action == "mute" and entry.fault is None and entry.until]
    return ends[-1] if ends and ends[-1] > now else None


def _due_at(one: Instrument, rules: Rules) -> datetime:
    only_direct_sun = set(one.tally.verdicts) == {"direct_sun"}
    days = rules.health.direct_sun_silent_after_days if only_direct_sun else rules.health.silent_after_days
    return one.last_measured_at + timedelta(days=days)


def _overdue(one: Instrument, due_at: datetime, away: Entry | None) -> Episode:
    """Silence by the clock. The diagnosis tells it only by other instruments, which a lone one lacks."""
    summary = f"Nothing has come since {one.last_measured_at:%Y-%m-%d %H:%M} UTC."
    return Episode(
        instrument=one.instrument,
        site=one.site.name,
        fault="silent",
        raised_at=due_at,
        cleared_at=None,
        evidence={"silent_days": round((due_at - one.last_measured_at) / timedelta(days=1), 2)},
        summary=f"It was due back on {due_at:%Y-%m-%d}. {summary}" if away else summary,
        remedy=REMEDIES["silent"],
        simulated=one.simulated,
    )


def _cautions(drifts: dict[str, Drift], rules: Rules, notice_days: int) -> list[Caution]:
    found = []
    for name, bounds in limits(rules).items():
        if (drift := drifts.get(name)) is None:
            continue
        if beyond(drift.level, bounds):
            found.append(Caution(name, drift.level, 0.0))
        elif drift.days_to_limit is not None and drift.days_to_limit < notice_days:
            found.append(Caution(name, drift.level, max(drift.days_to_limit, _SOONEST_DAYS)))
    return sorted(found, key=lambda caution: caution.days_to_limit)
