"""The network over a range of days: who was there, with which faults, and what was known of them at the time."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

from msgspec import Struct
from msgspec.structs import replace

from processors.health.model import Drift, Episode, Finding, Status
from processors.messages import Site
from streams.instrument_state.cautions import Caution
from streams.instrument_state.counts import summed
from streams.instrument_state.deciding import instrument_states
from streams.instrument_state.model import STATES, State, most_urgent_first
from streams.logbook.handling import Handling, handling_of
from streams.settings import Settings
from streams.store import browsing, logbook, queries
from streams.store.database import Store
from streams.store.records import Day, Instrument
from streams.store.tally import Tally

HandledFault = tuple[Episode, Handling]

_DAY = timedelta(days=1)


class PastState(Struct, kw_only=True):
    """An instrument over a range of days. It holds no measurement from outside that range."""

    instrument: str
    site: Site  # that of its most urgent fault on those days or, with no fault, its last
    sites: list[str]
    simulated: bool
    state: State
    last_measured_at: datetime | None  # None if it was silent throughout
    faults: list[Episode]
    handling: list[Handling]  # one for each of `faults`
    tally: Tally
    # These belong to the present.
    cautions: list[Caution] = []
    findings: dict[str, Finding] = {}
    drift: dict[str, Drift] = {}

    @property
    def handled_faults(self) -> list[HandledFault]:
        return list(zip(self.faults, self.handling, strict=True))


def faults_during(
    store: Store,
    settings: Settings,
    first: date | None,
    last: date | None,
    *,
    names: Sequence[str] = (),
    site: str | None = None,
    now: datetime | None = None,
) -> list[HandledFault]:
    """Those that lasted into these UTC days, from their onset on, in the order raised. Both days are included."""
    since, until = (datetime.combine(day, time(), UTC) if day else None for day in (first, last and last + _DAY))
    lasting = queries.episodes(store, queries.Selection(instruments=names, site=site, since=since, until=until))
    return as_known_on(store, settings, lasting, last, now)


def onset(episode: Episode) -> datetime:
    return episode.began_at or episode.raised_at


def as_known_on(
    store: Store, settings: Settings, episodes: Sequence[Episode], day: date | None, now: datetime | None = None
) -> list[HandledFault]:
    """Each with the evidence that it had at the end of that day, and with what the logbook now says of it."""
    now = now or datetime.now(UTC)
    entries = logbook.current_entries(store) if episodes else {}

    @cache
    def status_on(instrument: str, day: date) -> Status | None:
        return queries.status_on(store, instrument, day, settings.rules.of(instrument))

    def as_then(episode: Episode, day: date) -> Episode:
        """Before it was raised, the evidence is that which raised it. A solar day may lie a day off the UTC one."""
        raised_on = episode.raised_at.date()
        for known_on in dict.fromkeys(max(day, raised_on + shift * _DAY) for shift in (-1, 0, 1)):
            status = status_on(episode.instrument, known_on)
            for then in status.open_episodes if status else ():
                if (then.fault, then.part, then.raised_at) == (episode.fault, episode.part, episode.raised_at):
                    ending = {"cleared_at": episode.cleared_at, "ended_by": episode.ended_by}
                    return replace(then, began_at=episode.began_at, **ending)
        return episode

    def handling(episode: Episode) -> Handling:
        own = [] if episode.cleared_at else entries.get(episode.instrument, [])
        return handling_of(episode, own, now, settings.alerts.worse_factor)

    def has_later_evidence(episode: Episode, day: date) -> bool:
        return episode.last_seen_at is not None and episode.last_seen_at.date() >= day

    return [(as_then(one, day) if day and has_later_evidence(one, day) else one, handling(one)) for one in episodes]


def states_during(
    store: Store,
    settings: Settings,
    first: date | None,
    last: date | None,
    site: str | None = None,
    now: datetime | None = None,
) -> list[PastState]:
    """Each instrument that measured, had a fault or stood at its site on those days, the worst first."""
    faults, days = defaultdict(list), defaultdict(list)
    for episode, handling in faults_during(store, settings, first, last, site=site, now=now):
        faults[episode.instrument].append((episode, handling))
    for day in queries.days(store, site=site, since=first, until=last and last + _DAY):
        days[day.instrument].append(day)
    known = queries.instruments(store, with_sky_map=False)
    quiet = [one for one in known if not days[one.instrument] and not faults[one.instrument]]
    idle_at = _idle_at(store, settings, quiet, first, now) if first and quiet else {}
    found = []
    for one in known:
        sites = [day.site for day in days[one.instrument]]
        if one.instrument in idle_at and site in (None, idle_at[one.instrument]):
            sites = [idle_at[one.instrument]]
        if sites or faults[one.instrument]:
            found.append(_past_state(one, sites, days[one.instrument], faults[one.instrument]))
    return sorted(found, key=_worst_first)


def _idle_at(
    store: Store, settings: Settings, quiet: Sequence[Instrument], first: date, now: datetime | None
) -> dict[str, str]:
    """By instrument, the site where it stood and sent nothing. One that had left for good, or was moving, has none."""
    found = {}
    for one in instrument_states(store, settings, quiet, now):
        before, after = browsing.sites_around(store, one.instrument, first)
        has_stayed = after == before if after else one.state != "removed"
        if before and has_stayed:
            found[one.instrument] = before
    return found


def _past_state(one: Instrument, sites: list[str], days: Sequence[Day], faults: Sequence[HandledFault]) -> PastState:
    faults = sorted(faults, key=lambda fault: (fault[1].status == "accepted", most_urgent_first(fault[0])))
    episodes = [episode for episode, _ in faults]
    site = episodes[0].site if episodes else sites[-1]
    has_fault = any(handling.status != "accepted" for _, handling in faults)
    return PastState(
        instrument=one.instrument,
        site=one.site if site == one.site.name else Site(site),
        sites=list(dict.fromkeys([*sites, *(episode.site for episode in episodes)])),
        simulated=one.simulated,
        state="faulty" if has_fault else "no_fault" if days else "no_data",
        last_measured_at=days[-1].last_measured_at if days else None,
        faults=episodes,
        handling=[handling for _, handling in faults],
        tally=summed(day.tally for day in days),
    )


def _worst_first(one: PastState) -> tuple[object, ...]:
    return STATES.index(one.state), [most_urgent_first(episode) for episode in one.faults[:1]], one.instrument
