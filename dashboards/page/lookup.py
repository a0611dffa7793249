"""What an address names, read from the store for both the page and the JSON routes."""

from collections.abc import Sequence
from typing import TypeVar

from fastapi import HTTPException

from dashboards.page.filters import INSTANT, Filters, OneMeasurement, as_stored
from processors.health.model import Episode
from processors.kinds import KINDS
from processors.messages import Message
from processors.results import Result
from streams.instrument_state.past import HandledFault, faults_during
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Instrument, key_of

AnyFilters = TypeVar("AnyFilters", bound=Filters)


def instrument(store: Store, filters: AnyFilters, *, with_sky_map: bool = False) -> tuple[Instrument, AnyFilters]:
    """The instrument, and the filters with its name as it is stored."""
    name = filters.instrument
    if name is None:
        raise HTTPException(400, "instrument: missing; add ?instrument=NAME to the address")
    if "\r\n" in name:
        name = as_stored(name, [one.instrument for one in queries.instruments(store, with_sky_map=False)])
    found = queries.instruments(store, [name], with_sky_map=with_sky_map)
    if not found:
        raise HTTPException(404, f"no instrument is called “{name}”: the database holds no measurement of it")
    return found[0], filters.but(instrument=name)


def checked(store: Store, filters: Filters) -> Filters:
    """For lists in which the instrument is optional. One that is named must exist."""
    return instrument(store, filters)[1] if filters.instrument else filters


def measurement(store: Store, asked: OneMeasurement) -> tuple[Message, Result]:
    one, _ = instrument(store, asked)
    if asked.kind not in KINDS or asked.time is None:
        raise _unnamed("time" if asked.kind in KINDS else "kind")
    if asked.wavelength_nm is None and "wavelength_nm" in KINDS[asked.kind].message.__struct_fields__:
        raise _unnamed("wavelength_nm")
    found = queries.measurement(store, key_of(one.instrument, asked.kind, asked.time, asked.wavelength_nm))
    if found is None:
        raise HTTPException(404, "the instrument has no such measurement at that time and wavelength, or it was pruned")
    return found


def faults(store: Store, settings: Settings, filters: Filters) -> list[HandledFault]:
    return faults_during(store, settings, filters.first, filters.last, names=filters.names, site=filters.site)


def episodes_around(store: Store, results: Sequence[Result]) -> list[Episode]:
    """The episodes that may touch these results of one instrument. One raised later may have begun before them."""
    if not results:
        return []
    since = min(result.time for result in results) - INSTANT
    return queries.episodes(store, queries.Selection(instruments=[results[0].instrument], since=since))


def _unnamed(parameter: str) -> HTTPException:
    return HTTPException(400, f"{parameter}: missing; a measurement is named by instrument, kind, time and wavelength")
