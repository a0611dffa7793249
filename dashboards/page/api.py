"""The page's data as read-only JSON."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from fastapi import HTTPException, Response
from msgspec import Raw, to_builtins
from msgspec.structs import asdict

from dashboards.page import lookup, parameters, ranking
from dashboards.page.addresses import link
from dashboards.page.filters import Filters, Paged, read_filters
from dashboards.page.rendering import PageRequest
from dashboards.page.views.lists import dead_letters_page, logbook_page
from processors.health.marks import touching
from processors.health.model import Episode
from processors.health.quantities import limits
from processors.results import Result
from streams.codec import encode
from streams.instrument_state import instrument_states
from streams.store import logbook, queries

PREFIX = "/api/v1"

_PAGING = ("page", "limit")
_RANGE = ("site", "from", "to", *_PAGING)


def _instruments(request: PageRequest) -> object:
    filters = read_filters(request.query)
    found = [one for one in ranking.ranked(request.store, request.settings, filters) if ranking.in_state(one, filters)]
    return _listed("instruments", filters, filters.paged(found[filters.skip :]), days="solar")


def _instrument(request: PageRequest) -> object:
    store = request.store
    one, filters = lookup.instrument(store, request.query, with_sky_map=True)
    return asdict(instrument_states(store, request.settings, [one])[0]) | {
        "limits": limits(request.settings.rules.of(one.instrument)),
        "sky_map": one.status.sky_map,
        "deployments": queries.deployments(store, one.instrument),
        "maintenance": logbook.visits(store, filters.names),
        "conflicts": queries.conflicts(store, filters.names).get(one.instrument, 0),
    }


def _days(request: PageRequest) -> object:
    one, chosen = lookup.instrument(request.store, request.query)
    window = {"limit": chosen.limit + 1, "skip": chosen.skip}
    days = queries.days(request.store, chosen.names, site=chosen.site, since=chosen.first, until=chosen.end, **window)
    items = [asdict(day) | {"simulated": one.simulated} for day in days]
    return _listed("days", chosen, chosen.paged(items), days="solar")


def _results(request: PageRequest) -> object:
    days = parameters.choice(request.query, "days", ("utc", "solar"))

    def read(filters: Filters) -> list[Result]:
        chosen = filters.by_solar_days() if days == "solar" else filters.by_utc_days()
        return list(queries.results(request.store, chosen, limit=filters.limit + 1, skip=filters.skip))

    found, filters = lookup.of_instrument(request.store, request.query, read)
    episodes = lookup.episodes_around(request.store, found)
    paged = filters.paged(_marked(result, episodes) for result in found)
    if paged.following:
        paged.following["days"] = days
    return _listed("results", filters, paged, days="solar" if days == "solar" else "utc")


def _measurement(request: PageRequest) -> object:
    message, result = lookup.measurement(request.store, request.query)
    episodes = touching(lookup.episodes_around(request.store, [result]), result)
    return {"message": message, "result": _marked(result, episodes), "episodes": episodes}


def _faults(request: PageRequest) -> object:
    filters = lookup.filters_of(request.store, request.query)
    found = queries.episodes(request.store, filters.by_utc_days(), limit=filters.limit + 1, skip=filters.skip)
    return _listed("faults", filters, filters.paged(found), days="utc")


def _logbook(request: PageRequest) -> object:
    filters = lookup.filters_of(request.store, request.query)
    paged = logbook_page(request, filters)
    items = [to_builtins(listed.entry) | {"retracted": listed.retracted} for listed in paged.items]
    return _listed("logbook", filters, paged._replace(items=items), days="utc")


def _dead_letters(request: PageRequest) -> object:
    filters = read_filters(request.query)
    paged: Paged[Any] = dead_letters_page(request.store, filters)
    items = [{"refused_at": when, **asdict(bad)} for when, bad in paged.items]
    return _listed("dead-letters", filters, paged._replace(items=items), days="utc")


def _marked(result: Result, episodes: Sequence[Episode]) -> Raw:
    """The result, with the names of the faults that touch it as its last field."""
    faults = sorted({episode.fault for episode in touching(episodes, result)})
    return Raw(b'%b,"faults":%b}' % (encode(result).removesuffix(b"}"), encode(faults)))


def _listed(route: str, filters: Filters, paged: Paged[Any], days: Literal["solar", "utc"]) -> object:
    """`days` says what `from` and `to` mean on this route."""
    following = link(f"{PREFIX}/{route}", filters.query() | paged.following) if paged.following else None
    return {"items": paged.items, "next": following, "days": days}


def _view(answer: Callable[[PageRequest], object], *takes: str) -> Callable[[PageRequest], Response]:
    def view(request: PageRequest) -> Response:
        for name in request.query:
            if name not in takes:  # a misspelt filter would otherwise return everything
                raise HTTPException(400, f"{name}: no such parameter; this route takes {', '.join(takes)}")
        return Response(encode(answer(request)), media_type="application/json")

    return view


VIEWS = {
    f"{PREFIX}/instruments": _view(_instruments, "q", "state", *_RANGE),
    f"{PREFIX}/instrument": _view(_instrument, "instrument"),
    f"{PREFIX}/days": _view(_days, "instrument", *_RANGE),
    f"{PREFIX}/results": _view(_results, "instrument", "kind", "verdict", "days", *_RANGE),
    f"{PREFIX}/measurement": _view(_measurement, "instrument", "kind", "time", "wavelength_nm"),
    f"{PREFIX}/faults": _view(_faults, "instrument", *_RANGE),
    f"{PREFIX}/logbook": _view(_logbook, "instrument", "after", *_RANGE),
    f"{PREFIX}/dead-letters": _view(_dead_letters, "before", "seen", *_PAGING),
}
