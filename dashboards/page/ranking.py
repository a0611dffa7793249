"""The network's instruments, worst first: as they are now, or over a range of days. Also the search among them."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec import Struct

from dashboards.page import words
from dashboards.page.filters import Filters
from processors.health.model import Drift, Episode, Finding
from processors.messages import Site
from processors.register import Register
from streams.instrument_state import (
    Caution,
    InstrumentState,
    State,
    instrument_states,
    most_urgent_first,
    worst_first,
)
from streams.logbook.handling import Handling
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Instrument
from streams.store.tally import Tally


class PastState(Struct, kw_only=True):
    """An instrument over a range of days. It holds nothing from outside that range."""

    instrument: str
    site: Site  # that of its most urgent fault on those days or, with no fault, its last
    sites: list[str]
    simulated: bool
    state: State
    last_measured_at: datetime | None  # None if it was silent throughout
    faults: list[Episode]
    tally: Tally
    # The store does not keep these for past days.
    cautions: list[Caution] = []
    findings: dict[str, Finding] = {}
    drift: dict[str, Drift] = {}

    @property
    def handled_faults(self) -> list[tuple[Episode, Handling]]:
        return [(episode, Handling()) for episode in self.faults]


def ranked(store: Store, settings: Settings, filters: Filters) -> Sequence[InstrumentState | PastState]:
    """Those that match the site, the dates and the search. The state is left to `in_state`, so it can be counted."""
    if not filters.dated:
        return present(store, settings, filters)
    past = _during(store, queries.instruments(store, with_sky_map=False), filters)
    found = [one for one in past if _matches(one, filters.search, settings.rules.network.register)]
    return sorted(found, key=lambda one: (not one.faults, [*map(most_urgent_first, one.faults[:1])], one.instrument))


def present(store: Store, settings: Settings, filters: Filters) -> list[InstrumentState]:
    known = [one for one in queries.instruments(store, with_sky_map=False) if filters.site in (None, one.site.name)]
    states = instrument_states(store, settings, known)
    return sorted(
        (one for one in states if _matches(one, filters.search, settings.rules.network.register)), key=worst_first
    )


def in_state(one: InstrumentState | PastState, filters: Filters) -> bool:
    return filters.state in (None, one.state)


def _during(store: Store, known: Sequence[Instrument], filters: Filters) -> Iterator[PastState]:
    faults = defaultdict(list)
    for episode in sorted(queries.episodes(store, filters.by_utc_days()), key=most_urgent_first):
        faults[episode.instrument].append(episode)
    tallies: dict[str, Tally] = defaultdict(Tally)
    sites: dict[str, list[str]] = defaultdict(list)
    last_at = {}
    for day in queries.days(store, site=filters.site, since=filters.first, until=filters.end):
        tallies[day.instrument].add(day.tally)
        last_at[day.instrument] = day.last_measured_at
        if sites[day.instrument][-1:] != [day.site]:
            sites[day.instrument].append(day.site)
    for one in known:
        own_faults, own_sites = faults[one.instrument], sites[one.instrument]
        if own_faults or own_sites:
            site = own_faults[0].site if own_faults else own_sites[-1]
            yield PastState(
                instrument=one.instrument,
                site=one.site if site == one.site.name else Site(site),
                sites=list(dict.fromkeys([*own_sites, *(episode.site for episode in own_faults)])),
                simulated=one.simulated,
                state="faulty" if own_faults else "no_fault",
                last_measured_at=last_at.get(one.instrument),
                faults=own_faults,
                tally=tallies[one.instrument],
            )


def _matches(one: InstrumentState | PastState, search: str | None, register: Register) -> bool:
    """Whether each word of the search is part of a name, a fault, an assignee or the state."""
    if not search:
        return True
    registered = register.site_named(one.site.name)
    names = [one.instrument, one.site.name, *(registered.other_names if registered else ())]
    for episode, handling in one.handled_faults:
        names += [episode.fault, words.fault_title(episode), episode.site, handling.assignee or ""]
    text = _plain(" ".join([*names, words.STATE_NAMES[one.state]]))
    return all(word in text for word in _plain(search).split())


def _plain(text: str) -> str:
    """So that "São Paulo" finds "Sao_Paulo"."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("_", " "))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
