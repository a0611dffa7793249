"""Reading the store. Ranges include their start and exclude their end."""

import logging
from collections.abc import Generator, Iterator, Sequence
from copy import deepcopy
from datetime import date, datetime
from itertools import groupby
from operator import itemgetter
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Select, Text, bindparam, func, select, text

from processors.health.diagnosis import status
from processors.health.model import Episode, Status
from processors.messages import Message
from processors.results import Result
from processors.rules import Rules
from streams.errors import BadInput
from streams.store import logbook, tables
from streams.store.database import Store
from streams.store.days import DayRow, day_row, up_to
from streams.store.packing import PACKED_COLUMNS, UNREADABLE, Unpacker
from streams.store.records import (
    Day,
    Deployment,
    Instrument,
    Maintenance,
    from_us,
    parts_of,
    read_episode,
    read_instrument,
    read_message,
    read_result,
    read_tally,
    read_without_sky_map,
    to_us,
)
from streams.store.results import within_days
from streams.store.tally import Tally

_ROWS_AT_ONCE = 1000
_CONFLICTING = text("conflicting")  # as its index has it

# Nearly every view asks these, and building a statement takes longer than running it.
_m, _i, _d, _e = tables.measurements.c, tables.instruments.c, tables.days.c, tables.episodes.c
_NAMES = bindparam("names", expanding=True, type_=Text)
_SUMMARIES = select(_i.summary).order_by(_i.instrument)
_NAMED_SUMMARIES = _SUMMARIES.where(_i.instrument.in_(_NAMES))
_IDENTITY = ("instrument", "kind", "time_us", "wavelength_nm")
_MEASUREMENT = select(*PACKED_COLUMNS).where(*(_m[name] == bindparam(name) for name in _IDENTITY))
_CONFLICTS = select(_m.instrument, func.count()).where(_CONFLICTING).group_by(_m.instrument)
_NAMED_CONFLICTS = _CONFLICTS.where(_m.instrument.in_(_NAMES))
_STAYS = select(_d.site, _d.day).where(_d.instrument == bindparam("instrument")).order_by(_d.day)
_EPISODES_SINCE = (
    select(_e.episode)
    .where(_e.instrument == bindparam("instrument"), _e.cleared_us.is_(None) | (_e.cleared_us >= bindparam("since_us")))
    .order_by(_e.raised_us, _e.fault)
)

_LOG = logging.getLogger(__name__)


class Selection(Struct, frozen=True, kw_only=True):
    """Which records to read. What is left empty selects all."""

    instruments: Sequence[str] = ()
    site: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    # The rest is for results only.
    kind: str | None = None
    verdict: str | None = None
    first_day: date | None = None  # solar days, both included
    last_day: date | None = None
    conflicting: bool = False  # only those of which differing copies came


EVERYTHING = Selection()


def instruments(store: Store, names: Sequence[str] = (), *, with_sky_map: bool = True) -> list[Instrument]:
    """One row each, whatever the length of their history. The sky map is most of the work."""
    query = _NAMED_SUMMARIES if names else _SUMMARIES
    read = read_instrument if with_sky_map else read_without_sky_map
    with store.reading() as connection:
        return [read(summary) for summary in connection.scalars(query, {"names": names})]


def history(store: Store, instrument: str, rules: Rules) -> Iterator[Instrument]:
    """The instrument as it stood at the end of each day, oldest first. Where a checkpoint has expired, the status
    is empty."""
    c, total = tables.days.c, Tally()
    for row in map(day_row, _streamed(store, select(tables.days).where(c.instrument == instrument).order_by(c.day))):
        total.add(read_tally(row.tally))
        then = _status(row, rules) or Status(drift={}, findings={}, open_episodes=[], sky_map=[])
        last_at = from_us(row.last_measured_us or row.last_us)
        yield Instrument(instrument, row.place, row.simulated, last_at, deepcopy(total), then)


def status_on(store: Store, instrument: str, day: date, rules: Rules) -> Status | None:
    """As of the last stored day up to this one. None if there is none, or its checkpoint has expired."""
    with store.reading() as connection:
        rows = up_to(connection, instrument, day, 1)
    return _status(rows[0], rules) if rows else None


def results(
    store: Store, chosen: Selection = EVERYTHING, *, newest_first: bool = False, limit: int | None = None, skip: int = 0
) -> Generator[Result, None, None]:
    """By instrument, then time, read as they are consumed."""
    c = tables.measurements.c
    order = [c.instrument, c.time_us, c.kind, c.wavelength_nm]
    query = (
        select(*PACKED_COLUMNS)
        .where(*_among(c.instrument, chosen.instruments), *_between(c.time_us, chosen.since, chosen.until))
        .where(*_equal(c.site, chosen.site), *_equal(c.kind, chosen.kind), *_equal(c.verdict, chosen.verdict))
        .where(*within_days(chosen.first_day, chosen.last_day), *([_CONFLICTING] if chosen.conflicting else []))
        .order_by(*(column.desc() if newest_first else column for column in order))
        .limit(limit)
        .offset(skip)
    )
    with store.reading() as connection:
        unpack = Unpacker(connection)
        with connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)) as rows:
            for row in rows:
                try:
                    yield read_result(unpack(row).result)
                except UNREADABLE as error:
                    _LOG.warning("A result in %s cannot be read, and is left out: %s", store.name, error)


def measurement(store: Store, key: str) -> tuple[Message, Result] | None:
    """One message as it came, with its result. `records.key_of` gives the key."""
    parts = parts_of(key)
    if parts is None:
        return None
    with store.reading() as connection:
        row = connection.execute(_MEASUREMENT, dict(zip(_IDENTITY, parts, strict=True))).first()
        texts = Unpacker(connection)(row) if row else None
    return (read_message(texts.message), read_result(texts.result)) if texts else None


def conflicts(store: Store, names: Sequence[str] = ()) -> dict[str, int]:
    """By instrument, the number of stored measurements of which differing copies came."""
    with store.reading() as connection:
        return dict(connection.execute(_NAMED_CONFLICTS if names else _CONFLICTS, {"names": names}).all())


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
    for instrument, day, its_site, last_us, tally, levels in _streamed(store, query.limit(limit).offset(skip)):
        yield Day(instrument, day, its_site, from_us(last_us), read_tally(tally), msgspec.json.decode(levels))


def deployments(store: Store, instrument: str) -> list[Deployment]:
    """Oldest first. A return to an earlier site is a new deployment."""
    with store.reading() as connection:
        rows = connection.execute(_STAYS, {"instrument": instrument}).all()
    stays = ((site, [day for _, day in stay]) for site, stay in groupby(rows, itemgetter(0)))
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


def episodes_since(store: Store, instrument: str, since: datetime) -> list[Episode]:
    """The instrument's episodes that had not ended by then, in the order raised."""
    with store.reading() as connection:
        found = connection.scalars(_EPISODES_SINCE, {"instrument": instrument, "since_us": to_us(since)})
        return list(map(read_episode, found))


def maintenance(store: Store, names: Sequence[str] = ()) -> list[Maintenance]:
    return logbook.visits(store, names)


def dead_letters(
    store: Store, *, limit: int, skip: int = 0, until: datetime | None = None
) -> list[tuple[datetime, BadInput]]:
    """When each was refused, and why: newest first, then by file and line."""
    c = tables.dead_letters.c
    query = select(tables.dead_letters).where(~c.cleared, *_between(c.refused_us, None, until))
    query = query.order_by(c.refused_us.desc(), c.sort_key, c.digest).limit(limit).offset(skip)
    return [(from_us(row.refused_us), BadInput(row.origin, row.problem, row.field)) for row in _streamed(store, query)]


def _status(row: DayRow, rules: Rules) -> Status | None:
    try:
        state = row.state()
        return status(state, rules, row.instrument) if state else None
    except Exception:
        _LOG.exception("The status of %s on %s cannot be told.", row.instrument, row.day)
        return None


def _streamed(store: Store, query: Select[*tuple[Any, ...]]) -> Iterator[Any]:
    with store.reading() as connection:
        yield from connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE))


def _among(column: ColumnElement[str], names: Sequence[str]) -> list[ColumnElement[bool]]:
    return [column.in_(names)] if names else []


def _equal(column: ColumnElement[str], value: str | None) -> list[ColumnElement[bool]]:
    return [] if value is None else [column == value]


def _between(column: ColumnElement[int], since: datetime | None, until: datetime | None) -> list[ColumnElement[bool]]:
    return ([column >= to_us(since)] if since else []) + ([column < to_us(until)] if until else [])
