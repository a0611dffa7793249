"""Where each instrument stands, and the order in which they need attention."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, get_args

from msgspec import Struct

from dashboards.page.addresses import Filters
from processors.health.model import Drift, Episode, Fault, Finding
from processors.health.quantities import limits
from processors.health.silence import removal_after
from processors.messages import Site
from processors.rules import Rules
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Instrument
from streams.store.tally import Tally

# Worst first. Only a range of dates gives `no_fault`: the store does not keep which checks could run back then.
State = Literal["faulty", "watch", "not_evaluated", "partly_evaluated", "no_fault", "healthy", "removed"]
STATES: tuple[State, ...] = get_args(State)
# By how much of the instrument's data each one costs.
_URGENCY: tuple[Fault, ...] = ("silent", "robot", "quadrant", "gain_mismatch", "field_of_view", "obstruction")


class Caution(Struct):
    """A quantity that is past its limit, or heading there, with no fault raised."""

    quantity: str
    level: float
    days_to_limit: float  # 0 once it is past


class Standing(Struct, kw_only=True):
    instrument: str
    site: Site
    simulated: bool
    state: State
    last_measured_at: datetime
    faults: list[Episode]
    cautions: list[Caution] = []
    findings: dict[Fault, Finding] = {}
    drift: dict[str, Drift] = {}
    tally: Tally


def network(store: Store, settings: Settings, known: Sequence[Instrument], filters: Filters) -> list[Standing]:
    """Worst first: as things stand now or, with dates, over those days."""
    if filters.dated:
        return sorted(_during(store, known, filters), key=_rank)
    return sorted(
        standings(store, settings, [one for one in known if filters.site in (None, one.site.name)]), key=_rank
    )


def standings(store: Store, settings: Settings, known: Sequence[Instrument]) -> list[Standing]:
    names = [known[0].instrument] if len(known) == 1 else []
    faults = _by_instrument(queries.episodes(store, queries.Selection(instruments=names), only_open=True))
    removals = {visit.instrument: [visit.time] for visit in queries.last_maintenance(store) if visit.removed}
    return [_now(one, faults[one.instrument], removals.get(one.instrument, []), settings) for one in known]


def beyond(level: float, bounds: tuple[float | None, float | None] | None) -> bool:
    low, high = bounds or (None, None)
    return (low is not None and level < low) or (high is not None and level > high)


def _now(one: Instrument, faults: list[Episode], removals: list[datetime], settings: Settings) -> Standing:
    cautions = _cautions(one.status.drift, settings.rules.of(one.instrument), settings.alerts.creep_notice_days)
    evaluated = set(one.status.findings.values())
    state: State
    if removal_after(one.last_measured_at, removals):
        state, faults, cautions = "removed", [], []
    elif faults or "faulty" in evaluated:
        state, cautions = "faulty", []
    elif cautions:
        state = "watch"
    elif "healthy" not in evaluated:
        state = "not_evaluated"
    else:
        state = "partly_evaluated" if "not_evaluated" in evaluated else "healthy"
    return Standing(
        instrument=one.instrument,
        site=one.site,
        simulated=one.simulated,
        state=state,
        last_measured_at=one.last_measured_at,
        faults=faults,
        cautions=cautions,
        findings=one.status.findings,
        drift=one.status.drift,
        tally=one.tally,
    )


def _cautions(drifts: dict[str, Drift], rules: Rules, notice_days: int) -> list[Caution]:
    found = []
    for name, bounds in limits(rules).items():
        if (drift := drifts.get(name)) is None:
            continue
        if beyond(drift.level, bounds):
            found.append(Caution(name, drift.level, 0.0))
        elif drift.days_to_limit is not None and drift.days_to_limit < notice_days:
            # The trend's line gets there before the level does, and only the level may say "beyond".
            found.append(Caution(name, drift.level, max(drift.days_to_limit, 0.1)))
    return sorted(found, key=lambda caution: caution.days_to_limit)


def _during(store: Store, known: Sequence[Instrument], filters: Filters) -> list[Standing]:
    faults = _by_instrument(queries.episodes(store, filters.selection()))
    tallies: dict[str, Tally] = defaultdict(Tally)
    latest = {}
    for day in queries.days(store, site=filters.site, since=filters.first, until=filters.end):
        tallies[day.instrument].add(day.tally)
        latest[day.instrument] = day
    found = []
    for one in known:
        last, own = latest.get(one.instrument), faults[one.instrument]
        if last or own:
            site = last.site if last else own[0].site
            found.append(
                Standing(
                    instrument=one.instrument,
                    site=one.site if site == one.site.name else Site(site),
                    simulated=one.simulated,
                    state="faulty" if own else "no_fault",
                    last_measured_at=(last or one).last_measured_at,
                    faults=own,
                    tally=tallies[one.instrument],
                )
            )
    return found


def _by_instrument(episodes: Sequence[Episode]) -> dict[str, list[Episode]]:
    found = defaultdict(list)
    for episode in sorted(episodes, key=_urgency):
        found[episode.instrument].append(episode)
    return found


def _urgency(episode: Episode) -> tuple[bool, int, float]:
    return episode.cleared_at is not None, _URGENCY.index(episode.fault), episode.raised_at.timestamp()


def _rank(one: Standing) -> tuple[object, ...]:
    error = one.drift.get("total_error_deg")
    return (
        STATES.index(one.state),
        [_urgency(episode) for episode in one.faults[:1]],
        [caution.days_to_limit for caution in one.cautions[:1]],
        -round(error.level, 2) if error else 0.0,  # rounded, so that rows do not trade places over noise
        one.instrument,
    )
