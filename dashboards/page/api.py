"""The page's data as read-only JSON."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from operator import attrgetter
from typing import Any, Literal

from fastapi import HTTPException, Response
from msgspec import Raw, to_builtins
from msgspec.structs import asdict

from dashboards.page import lookup, ranking
from dashboards.page.addresses import ROUTE_PARAMETERS, link
from dashboards.page.filters import Filters, OneMeasurement, Paged
from dashboards.page.rendering import PageRequest, View
from dashboards.page.views import lists
from processors.health.marks import touching
from processors.health.model import Episode
from processors.health.quantities import limits
from processors.results import Result
from streams.codec import encode
from streams.instrument_state import instrument_states
from streams.instrument_state.past import as_known_on
from streams.store import logbook, queries

PREFIX = "/api/v1"

Answer = dict[str, Any]


class _Ordered(Filters):
    order: Literal["oldest", "newest"] = "oldest"


class _ResultFilters(_Ordered):
    days: Literal["utc", "solar"] = "utc"


def _instruments(request: PageRequest, filters: Filters) -> Answer:
    found = [one for one in ranking.ranked(request.store, request.settings, filters) if ranking.in_state(one, filters)]
    return _listed("instruments", filters, filters.paged(found[filters.skip :]), days="solar")


def _instrument(request: PageRequest, filters: Filters) -> Answer:
    store = request.store
    one, filters = lookup.instrument(store, filters, with_sky_map=True)
    return asdict(instrument_states(store, request.settings, [one])[0]) | {
        "limits": limits(request.settings.rules.of(one.instrument)),
        "sky_map": one.status.sky_map,
        "deployments": queries.deployments(store, one.instrument),
        "maintenance": logbook.visits(store, filters.names),
        "conflicts": queries.conflicts(store, filters.names).get(one.instrument, 0),
    }


def _days(request: PageRequest, filters: Filters) -> Answer:
    one, chosen = lookup.instrument(request.store, filters)
    window = {"limit": chosen.limit + 1, "skip": chosen.skip}
    days = queries.days(request.store, chosen.names, site=chosen.site, since=chosen.first, until=chosen.end, **window)
    items = [asdict(day) | {"simulated": one.simulated} for day in days]
    return _listed("days", chosen, chosen.paged(items), days="solar")


def _results(request: PageRequest, filters: _ResultFilters) -> Answer:
    _, filters = lookup.instrument(request.store, filters)
    paged = lists.results_page(request.store, filters, filters.days == "solar", filters.order == "newest")
    episodes = lookup.episodes_around(request.store, paged.items)
    marked = Paged([_marked(result, episodes) for result in paged.items], paged.number, paged.following)
    return _listed("results", filters, marked, filters.days, repeated={"days": filters.days, "order": filters.order})


def _measurement(request: PageRequest, asked: OneMeasurement) -> Answer:
    message, result = lookup.measurement(request.store, asked)
    episodes = touching(lookup.episodes_around(request.store, [result]), result)
    known = [episode for episode, _ in as_known_on(request.store, request.settings, episodes, message.solar_day)]
    return {"message": message, "result": _marked(result, episodes), "episodes": known}


def _faults(request: PageRequest, filters: _Ordered) -> Answer:
    found = lookup.faults(request.store, request.settings, lookup.checked(request.store, filters))
    episodes = [episode for episode, _ in found]
    if filters.order == "newest":
        paged = lists.newest_page(filters, episodes, attrgetter("raised_at"))
    else:
        paged = filters.paged(episodes[filters.skip :])
    return _listed("faults", filters, paged, days="utc", repeated={"order": filters.order})


def _logbook(request: PageRequest, filters: Filters) -> Answer:
    paged = lists.logbook_page(request.store, lookup.checked(request.store, filters))
    items = [to_builtins(listed.entry) | {"retracted": listed.retracted} for listed in paged.items]
    return _listed("logbook", filters, paged._replace(items=items), days="utc")


def _dead_letters(request: PageRequest, filters: Filters) -> Answer:
    paged: Paged[Any] = lists.dead_letters_page(request.store, filters)
    items = [{"refused_at": when, **asdict(bad)} for when, bad in paged.items]
    return _listed("dead-letters", filters, paged._replace(items=items), days="utc")


def _marked(result: Result, episodes: Sequence[Episode]) -> Raw:
    """The result, with the names of the faults that touch it as its last field."""
    faults = sorted({episode.fault for episode in touching(episodes, result)})
    return Raw(b'%b,"faults":%b}' % (encode(result).removesuffix(b"}"), encode(faults)))


def _listed(
    route: str, filters: Filters, paged: Paged[Any], days: Literal["solar", "utc"], repeated: Mapping[str, object] = {}
) -> Answer:
    """`days` says what `from` and `to` mean on this route."""
    following = paged.following and link(f"{PREFIX}/{route}", {**filters.query(), **repeated, **paged.following})
    return {"items": paged.items, "next": following, "days": days}


def _view(answer: Callable[[PageRequest, Any], Answer], takes: Sequence[str]) -> View:
    @wraps(answer)
    def view(request: PageRequest, filters: Filters) -> Response:
        for name in request.query:
            if name not in takes:  # a misspelt filter would otherwise return everything
                raise HTTPException(400, f"{name}: no such parameter; this route takes {', '.join(takes)}")
        catching_up = queries.catching_up(request.store)  # asked first, so that no stale answer passes for final
        return Response(encode(answer(request, filters) | {"catching_up": catching_up}), media_type="application/json")

    return view


_ANSWERS: dict[str, Callable[[PageRequest, Any], Answer]] = {
    "instruments": _instruments,
    "instrument": _instrument,
    "days": _days,
    "results": _results,
    "measurement": _measurement,
    "faults": _faults,
    "logbook": _logbook,
    "dead-letters": _dead_letters,
}
VIEWS = {f"{PREFIX}/{route}": _view(answer, ROUTE_PARAMETERS[route]) for route, answer in _ANSWERS.items()}
