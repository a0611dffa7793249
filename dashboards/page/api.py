"""The page's data as read-only JSON."""

from collections.abc import Callable, Iterable, Mapping
from itertools import islice

from fastapi import APIRouter, HTTPException, Request, Response
from msgspec.structs import asdict

from dashboards.page import lookup
from dashboards.page.addresses import Filters, link, read_filters
from dashboards.page.standing import network, standings
from processors.health.quantities import limits
from streams.codec import encode
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store

PREFIX = "/api/v1"

Query = Mapping[str, str]
_PAGING = ("page", "limit")
_RANGE = ("site", "from", "to", *_PAGING)


class Api:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings

    def router(self) -> APIRouter:
        router = APIRouter(prefix=PREFIX)
        for name, answer, takes in (
            ("instruments", self._instruments, _RANGE),
            ("instrument", self._instrument, ("instrument",)),
            ("days", self._days, ("instrument", *_RANGE)),
            ("results", self._results, ("instrument", "kind", "verdict", *_RANGE)),
            ("measurement", self._measurement, ("instrument", "kind", "time", "wavelength_nm")),
            ("faults", self._faults, ("instrument", *_RANGE)),
            ("dead-letters", self._dead_letters, _PAGING),
        ):
            router.add_api_route(f"/{name}", _endpoint(answer, takes))
        return router

    def _instruments(self, query: Query) -> object:
        filters = read_filters(query)
        ranked = network(self._store, self._settings, queries.instruments(self._store), filters)
        return _page("instruments", filters, ranked[filters.skip :])

    def _instrument(self, query: Query) -> object:
        one, filters = lookup.instrument(self._store, query)
        return asdict(standings(self._store, self._settings, [one])[0]) | {
            "limits": limits(self._settings.rules.of(one.instrument)),
            "sky_map": one.status.sky_map,
            "deployments": queries.deployments(self._store, one.instrument),
            "maintenance": queries.maintenance(self._store, filters.names),
        }

    def _days(self, query: Query) -> object:
        one, chosen = lookup.instrument(self._store, query)
        window = {"limit": chosen.limit + 1, "skip": chosen.skip}
        days = queries.days(self._store, chosen.names, site=chosen.site, since=chosen.first, until=chosen.end, **window)
        return _page("days", chosen, [asdict(day) | {"simulated": one.simulated} for day in days])

    def _results(self, query: Query) -> object:
        _, filters = lookup.instrument(self._store, query)
        found = queries.results(self._store, filters.selection(), limit=filters.limit + 1, skip=filters.skip)
        return _page("results", filters, list(found))

    def _measurement(self, query: Query) -> object:
        message, result = lookup.measurement(self._store, query)
        return {"message": message, "result": result}

    def _faults(self, query: Query) -> object:
        filters = lookup.filters_of(self._store, query)
        found = queries.episodes(self._store, filters.selection(), limit=filters.limit + 1, skip=filters.skip)
        return _page("faults", filters, found)

    def _dead_letters(self, query: Query) -> object:
        filters = read_filters(query)
        found = queries.dead_letters(self._store, limit=filters.limit + 1, skip=filters.skip)
        return _page("dead-letters", filters, [{"refused_at": when, **asdict(bad)} for when, bad in found])


def _endpoint(answer: Callable[[Query], object], takes: tuple[str, ...]) -> Callable[[Request], Response]:
    def endpoint(request: Request) -> Response:
        for name in request.query_params:
            if name not in takes:  # a misspelt filter would otherwise return everything
                raise HTTPException(400, f"{name}: no such parameter; this route takes {', '.join(takes)}")
        return Response(encode(answer(request.query_params)), media_type="application/json")

    return endpoint


def _page(route: str, filters: Filters, from_skip: Iterable[object]) -> object:
    paged = filters.paged(islice(from_skip, filters.limit + 1))
    following = link(f"{PREFIX}/{route}", filters.query(), page=filters.page + 1) if paged.has_more else None
    return {"items": paged.items, "next": following}
