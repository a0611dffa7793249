"""The network's instruments, worst first: as they are now, or over a range of days. Also the search among them."""

import unicodedata
from collections.abc import Sequence

from dashboards.page import words
from dashboards.page.filters import Filters
from processors.register import Register
from streams.instrument_state import (
    InstrumentState,
    instrument_states,
    worst_first,
)
from streams.instrument_state.past import PastState, states_during
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store


def ranked(store: Store, settings: Settings, filters: Filters) -> Sequence[InstrumentState | PastState]:
    """Those that match the site, the dates and the search. The state is left to `in_state`, so it can be counted."""
    if not filters.dated:
        return present(store, settings, filters)
    past = states_during(store, settings, filters.first, filters.last, filters.site)
    return [one for one in past if _matches(one, filters.search, settings.rules.network.register)]


def present(store: Store, settings: Settings, filters: Filters) -> list[InstrumentState]:
    known = [one for one in queries.instruments(store, with_sky_map=False) if filters.site in (None, one.site.name)]
    states = instrument_states(store, settings, known)
    return sorted(
        (one for one in states if _matches(one, filters.search, settings.rules.network.register)), key=worst_first
    )


def in_state(one: InstrumentState | PastState, filters: Filters) -> bool:
    return filters.state in (None, one.state)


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
