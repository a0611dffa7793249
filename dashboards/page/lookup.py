"""What an address names, read from the store for both the page and the JSON routes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from fastapi import HTTPException
from msgspec.structs import replace

from dashboards.page import parameters
from dashboards.page.filters import INSTANT, Filters, read_filters
from dashboards.page.parameters import Query
from processors.health.model import Episode
from processors.kinds import KINDS
from processors.messages import Message
from processors.results import Result
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Instrument, key_of

T = TypeVar("T")

_LONGEST_WAVELENGTH_NM = 1e6


def instrument(store: Store, query: Query, *, with_sky_map: bool = False) -> tuple[Instrument, Filters]:
    filters = read_filters(query)
    if filters.instrument is None:
        raise _no_instrument()
    name = filters.instrument
    found = queries.instruments(store, [name], with_sky_map=with_sky_map)
    if not found and "\r\n" in name:
        names = [one.instrument for one in queries.instruments(store, with_sky_map=False)]
        found = queries.instruments(store, [parameters.as_stored(name, names)], with_sky_map=with_sky_map)
    if not found:
        raise HTTPException(404, f"no instrument is called “{name}”: the database holds no measurement of it")
    return found[0], replace(filters, instrument=found[0].instrument)


def filters_of(store: Store, query: Query) -> Filters:
    """For lists in which the instrument is optional. One that is named must exist."""
    return instrument(store, query)[1] if query.get("instrument") else read_filters(query)


def of_instrument(store: Store, query: Query, read: Callable[[Filters], T]) -> tuple[T, Filters]:
    """What `read` finds. Only if that is nothing does the instrument need looking up, to tell why."""
    asked = read_filters(query)
    if asked.instrument is None:
        raise _no_instrument()
    if found := read(asked):
        return found, asked
    _, as_stored = instrument(store, query)
    return found if as_stored == asked else read(as_stored), as_stored


def measurement(store: Store, query: Query) -> tuple[Message, Result]:
    found, _ = of_instrument(store, query, partial(_measurement, store, query))
    if found is None:
        raise HTTPException(404, "the instrument has no such measurement at that time and wavelength, or it was pruned")
    return found


def _measurement(store: Store, query: Query, filters: Filters) -> tuple[Message, Result] | None:
    time = parameters.moment(query, "time")
    wavelength_nm = parameters.number(query, "wavelength_nm", 0, _LONGEST_WAVELENGTH_NM)
    if filters.kind is None or time is None:
        raise _unnamed("time" if filters.kind else "kind")
    if wavelength_nm is None and "wavelength_nm" in KINDS[filters.kind].message.__struct_fields__:
        raise _unnamed("wavelength_nm")
    return queries.measurement(store, key_of(filters.instrument or "", filters.kind, time, wavelength_nm))


def episodes_around(store: Store, results: Sequence[Result]) -> list[Episode]:
    """The episodes that may touch these results of one instrument. One raised later may have begun before them."""
    if not results:
        return []
    since = min(result.time for result in results) - INSTANT
    return queries.episodes(store, queries.Selection(instruments=[results[0].instrument], since=since))


def _no_instrument() -> HTTPException:
    return HTTPException(400, "instrument: missing; add ?instrument=NAME to the address")


def _unnamed(parameter: str) -> HTTPException:
    return HTTPException(400, f"{parameter}: missing; a measurement is named by instrument, kind, time and wavelength")
