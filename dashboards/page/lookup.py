"""What an address names, read from the store for both the page and the JSON routes."""

from collections.abc import Mapping

from fastapi import HTTPException
from msgspec.structs import replace

from dashboards.page.addresses import Filters, as_stored, read_filters, read_key
from processors.messages import Message
from processors.results import Result
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Instrument


def instrument(store: Store, query: Mapping[str, str]) -> tuple[Instrument, Filters]:
    filters = read_filters(query)
    if filters.instrument is None:
        raise HTTPException(400, "instrument: missing; add ?instrument=NAME to the address")
    name = filters.instrument
    found = queries.instruments(store, [name])
    if not found and "\r\n" in name:
        found = queries.instruments(store, [as_stored(name, [one.instrument for one in queries.instruments(store)])])
    if not found:
        raise HTTPException(404, f"no instrument is called “{name}”: the database holds no measurement of it")
    return found[0], replace(filters, instrument=found[0].instrument)


def filters_of(store: Store, query: Mapping[str, str]) -> Filters:
    """For lists in which the instrument is optional. One that is named must exist."""
    return instrument(store, query)[1] if query.get("instrument") else read_filters(query)


def measurement(store: Store, query: Mapping[str, str]) -> tuple[Message, Result]:
    _, filters = instrument(store, query)
    found = queries.measurement(store, read_key(query, filters))
    if found is None:
        raise HTTPException(404, "the instrument has no such measurement at that time and wavelength, or it was pruned")
    return found
