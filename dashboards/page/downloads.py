"""`/download`: all the rows that a list's filters select, as a file."""

import re
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import FileResponse
from msgspec import Struct
from msgspec.structs import asdict
from starlette.background import BackgroundTask

from dashboards.page import lookup, ranking
from dashboards.page.filters import Filters
from dashboards.page.turns import Turns
from streams.errors import SettingsError
from streams.logbook.entries import Entry
from streams.settings import Settings
from streams.store import browsing, logbook, queries
from streams.store.database import Store

if TYPE_CHECKING:
    from streams.export.exporting import AnyTable
    from streams.export.records import Source


class Download(Filters):
    table: str = "results"
    format: Literal["csv", "parquet", "netcdf", "aeronet"] = "csv"


class _Entry(Entry, frozen=True, kw_only=True):
    retracted: bool


class _DeadLetter(Struct):
    refused_at: datetime
    origin: str
    problem: str
    field: str | None


class _Instrument(Struct):
    instrument: str
    site: str
    simulated: bool
    state: str
    last_measured_at: datetime | None
    faults: str
    verdicts: dict[str, dict[str, int]]


def router(store: Store, settings: Settings) -> APIRouter:
    routes = APIRouter()
    turns = Turns(1)  # the netCDF library serves one thread at a time

    @routes.get("/download")
    async def download(asked: Annotated[Download, Query()]) -> Response:
        return await turns.answer(partial(_file, store, settings, asked))

    return routes


def _file(store: Store, settings: Settings, asked: Download) -> Response:
    """It is written before it is sent, so a failure gives an error and never half a file."""
    from streams.export import exporting

    filters = lookup.checked(store, asked.whole_list().among_sites(browsing.sites(store)))
    with ExitStack() as on_failure:
        path = Path(on_failure.enter_context(TemporaryDirectory(prefix="aureole-")), "download")
        try:
            table, source = _selected(store, settings, filters, asked.table, asked.format)
            exporting.write(table, source, path, asked.format)
        except SettingsError as error:
            raise HTTPException(400, str(error)) from None
        parts = (
            asked.table,
            filters.instrument,
            filters.site,
            filters.first,
            filters.last,
            source.caveat and "partial",
        )
        name = re.sub(r"[^\w.-]+", "-", "_".join(str(part)[:40] for part in parts if part))
        removal = BackgroundTask(on_failure.pop_all().close)
        return FileResponse(path, filename=name + exporting.ENDINGS[asked.format][0], background=removal)


def _selected(
    store: Store, settings: Settings, filters: Filters, name: str, file_format: str
) -> "tuple[AnyTable, Source]":
    from streams.export import exporting
    from streams.export.records import Source
    from streams.export.tables import plain_table

    if name in _LISTS and file_format != "aeronet":
        title, struct, rows = _LISTS[name]
        return plain_table(title, "row", struct), Source(rows(store, settings, filters))
    # AERONET's means are those of whole days of UTC.
    chosen = filters.by_utc_days() if name in ("daily", "monthly", "faults") else filters.by_solar_days()
    table = exporting.table_for(file_format, name, chosen)
    source = exporting.from_store(table, store, settings, chosen)
    if name == "faults":
        source = source._replace(records=[episode for episode, _ in lookup.faults(store, settings, filters)])
    return table, source


def _entries(store: Store, _: Settings, filters: Filters) -> list[_Entry]:
    chosen = filters.by_utc_days()
    found = logbook.entries(store, filters.names, site=chosen.site, since=chosen.since, until=chosen.until)
    return [_Entry(**asdict(one.entry), retracted=one.retracted) for one in found]


def _dead_letters(store: Store, *_: object) -> list[_DeadLetter]:
    return [_DeadLetter(when, **asdict(bad)) for when, bad in queries.dead_letters(store, limit=sys.maxsize)]


def _instruments(store: Store, settings: Settings, filters: Filters) -> list[_Instrument]:
    return [
        _Instrument(
            one.instrument,
            one.site.name,
            one.simulated,
            one.state,
            one.last_measured_at,
            " ".join(episode.fault for episode in one.faults),
            one.tally.verdicts,
        )
        for one in ranking.ranked(store, settings, filters)
        if ranking.in_state(one, filters)
    ]


# The lists that only the page has: each one's title, the type of its rows, and what reads them.
_LISTS: dict[str, tuple[str, type, Callable[[Store, Settings, Filters], Sequence[object]]]] = {
    "logbook": ("Logbook", _Entry, _entries),
    "dead-letters": ("Refused input", _DeadLetter, _dead_letters),
    "instruments": ("Instruments", _Instrument, _instruments),
}
