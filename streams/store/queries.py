"""Reading the store. Ranges include their start and exclude their end."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from datetime import date, datetime
from itertools import groupby
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, Select, select

from processors.health.fold import status
from processors.health.model import Episode
from processors.messages import Message, Site
from processors.results import Result
from processors.rules import Rules
from streams.errors import BadInput
from streams.store import logbook, tables
from streams.store.database import Store
from streams.store.records import (
    Day,
    Deployment,
    Instrument,
    Maintenance,
    from_us,
    read_checkpoint,
    read_episode,
    read_instrument,
    read_message,
    read_result,
    read_tally,
    to_us,
)
from streams.store.tally import Tally

_ROWS_AT_ONCE = 1000


class Selection(Struct, frozen=True, kw_only=True):
    """Which records to read. What is left empty selects all."""

    instruments: Sequence[str] = ()
    site: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    kind: str | None = None  # for results only
    verdict: str | None = None  # for results only


EVERYTHING = Selection()


def instruments(store: Store, names: Sequence[str] = ()) -> list[Instrument]:
    """One row each, whatever the length of their history."""
    table = tables.instruments
    query = select(table.c.summary).where(*_among(table.c.instrument, names)).order_by(table.c.instrument)
    with store.reading() as connection:
        return [read_instrument(summary) for summary in connection.scalars(query)]


def history(store: Store, instrument: str, rules: Rules) -> Iterator[Instrument]:
    """The instrument as it stood at the end of each day, oldest first. Only its present site has coordinates."""
    c, total = tables.days.c, Tally()
    sites = {now.site.name: now.site for now in instruments(store, [instrument])}
    query = select(c.site, c.simulated, c.last_us, c.tally, c.state).where(c.instrument == instrument).order_by(c.day)
    for row in _streamed(store, query):
        total.add(read_tally(row.tally))
        site, then = sites.get(row.site, Site(row.site)), status(read_checkpoint(row.state), rules)
        yield Instrument(instrument, site, row.simulated, from_us(row.last_us), deepcopy(total), then)


def results(
    store: Store, chosen: Selection = EVERYTHING, *, newest_first: bool = False, limit: int | None = None, skip: int = 0
) -> Iterator[Result]:
    """By instrument, then time, read as they are consumed."""
    c = tables.measurements.c
    order = [c.instrument, c.time_us, c.kind, c.wavelength_nm]
    query = (
        select(c.result)
        .where(*_among(c.instrument, chosen.instruments), *_between(c.time_us, chosen.since, chosen.until))
        .where(*_equal(c.site, chosen.site), *_equal(c.kind, chosen.kind), *_equal(c.verdict, chosen.verdict))
        .order_by(*(column.desc() if newest_first else column for column in order))
    )
    return (read_result(row.result) for row in _streamed(store, query.limit(limit).offset(skip)))


def measurement(store: Store, key: str) -> tuple[Message, Result] | None:
    """One message as it came, with its result. `records.key_of` gives the key."""
    c = tables.measurements.c
    with store.reading() as connection:
        row = connection.execute(select(c.message, c.result).where(c.key == key)).first()
    return (read_message(row.message), read_result(row.result)) if row else None


def days(
    store: Store,
    names: Sequence[str] = (),
    *,
    site: str | None = None,
    since: date | None = None,
    until: date | None = None,
    limit: int | None = None,
    skip: int = 0,
) -> Iterator[Day]:
    """Each solar day's counts and levels, by instrument, then day."""
    c = tables.days.c
    query = (
        select(c.instrument, c.day, c.site, c.last_us, c.tally, c.levels)
        .where(*_among(c.instrument, names), *_equal(c.site, site))
        .where(c.day >= (since or date.min), c.day < (until or date.max))
        .order_by(c.instrument, c.day)
    )
    for row in _streamed(store, query.limit(limit).offset(skip)):
        levels = msgspec.json.decode(row.levels)
        yield Day(row.instrument, row.day, row.site, from_us(row.last_us), read_tally(row.tally), levels)


def deployments(store: Store, instrument: str) -> list[Deployment]:
    """Oldest first. A return to an earlier site is a new deployment."""
    c = tables.days.c
    rows = _streamed(store, select(c.site, c.day).where(c.instrument == instrument).order_by(c.day))
    stays = ((site, [row.day for row in stay]) for site, stay in groupby(rows, lambda row: row.site))
    return [Deployment(site, stay[0], stay[-1]) for site, stay in stays]


def episodes(
    store: Store,
    chosen: Selection = EVERYTHING,
    *,
    only_open: bool = False,
    newest_first: bool = False,
    limit: int | None = None,
    skip: int = 0,
) -> list[Episode]:
    """Those that were open at some time in the range, in the order raised."""
    c = tables.episodes.c
    query = (
        select(c.episode)
        .where(*_among(c.instrument, chosen.instruments), *_equal(c.site, chosen.site))
        .where(*_between(c.raised_us, None, chosen.until))
        .order_by(c.raised_us.desc() if newest_first else c.raised_us, c.instrument, c.fault)
    )
    if chosen.since:
        query = query.where(c.cleared_us.is_(None) | (c.cleared_us >= to_us(chosen.since)))
    if only_open:
        query = query.where(c.closing_day.is_(None), c.cleared_us.is_(None))
    return [read_episode(row.episode) for row in _streamed(store, query.limit(limit).offset(skip))]


def maintenance(store: Store, names: Sequence[str] = ()) -> list[Maintenance]:
    return logbook.visits(store, names)


def last_maintenance(store: Store) -> list[Maintenance]:
    """Of each instrument, only its latest visit in service and its latest removal. Oldest first."""
    latest = {(visit.instrument, visit.removed): visit for visit in logbook.visits(store)}
    return sorted(latest.values(), key=lambda visit: visit.time)


def maintenance_within(connection: Connection, names: Sequence[str]) -> list[Maintenance]:
    """Oldest first."""
    return logbook.visits_in_effect(connection, names)


def dead_letters(store: Store, *, limit: int, skip: int = 0) -> list[tuple[datetime, BadInput]]:
    """When each was refused, and why; newest first."""
    table = tables.dead_letters
    query = select(table).order_by(table.c.refused_us.desc(), table.c.origin).limit(limit).offset(skip)
    return [(from_us(row.refused_us), BadInput(row.origin, row.problem, row.field)) for row in _streamed(store, query)]


def _streamed(store: Store, query: Select[*tuple[Any, ...]]) -> Iterator[Any]:
    with store.reading() as connection:
        yield from connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE))


def _among(column: ColumnElement[str], names: Sequence[str]) -> list[ColumnElement[bool]]:
    return [column.in_(names)] if names else []


def _equal(column: ColumnElement[str], value: str | None) -> list[ColumnElement[bool]]:
    return [] if value is None else [column == value]


def _between(column: ColumnElement[int], since: datetime | None, until: datetime | None) -> list[ColumnElement[bool]]:
    return ([column >= to_us(since)] if since else []) + ([column < to_us(until)] if until else [])
