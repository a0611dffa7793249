"""Reading the store. Ranges include their start and exclude their end."""

import logging
from collections.abc import Generator, Iterator, Mapping, Sequence
from copy import deepcopy
from datetime import date, datetime
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any

import msgspec
from sqlalchemy import Text, bindparam, func, select, text

from processors.health.diagnosis import status
from processors.health.model import Episode, Status
from processors.messages import Message
from processors.results import Result
from processors.rules import Rules
from streams.errors import BadInput
from streams.store import logbook, tables
from streams.store.database import Store
from streams.store.days import DayRow, day_row, up_to
from streams.store.narrowing import Narrowable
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
from streams.store.results import span_us
from streams.store.selection import EVERYTHING as EVERYTHING
from streams.store.selection import Selection as Selection
from streams.store.tally import Tally

_CONFLICTING = text("conflicting")  # as its index has it

# Nearly every view asks these, and building a statement takes longer than running it.
_m, _i, _d = tables.measurements.c, tables.instruments.c, tables.days.c
_e, _l = tables.episodes.c, tables.dead_letters.c
_NAMES = bindparam("names", expanding=True, type_=Text)
_SUMMARIES = select(_i.summary).order_by(_i.instrument)
_NAMED_SUMMARIES = _SUMMARIES.where(_i.instrument.in_(_NAMES))
_IDENTITY = ("instrument", "kind", "time_us", "wavelength_nm")
_MEASUREMENT = select(*PACKED_COLUMNS).where(*(_m[name] == bindparam(name) for name in _IDENTITY))
_CONFLICTS = select(_m.instrument, func.count()).where(_CONFLICTING).group_by(_m.instrument)
_NAMED_CONFLICTS = _CONFLICTS.where(_m.instrument.in_(_NAMES))
_STAYS = select(_d.site, _d.day).where(_d.instrument == bindparam("instrument")).order_by(_d.day)
_HISTORY = Narrowable(select(tables.days).order_by(_d.day), instrument=_d.instrument == bindparam("instrument"))
_DAYS = Narrowable(
    select(_d.instrument, _d.day, _d.site, _d.last_us, _d.tally, _d.levels).order_by(_d.instrument, _d.day),
    names=_d.instrument.in_(_NAMES),
    site=_d.site == bindparam("site"),
    since=_d.day >= bindparam("since"),
    until=_d.day < bindparam("until"),
)
_DEAD_LETTERS = Narrowable(
    select(_l.refused_us, _l.origin, _l.problem, _l.field)
    .where(~_l.cleared)
    .order_by(_l.refused_us.desc(), _l.sort_key, _l.digest),
    until_us=_l.refused_us < bindparam("until_us"),
)

_LOG = logging.getLogger(__name__)


def instruments(store: Store, names: Sequence[str] = (), *, with_sky_map: bool = True) -> list[Instrument]:
    """One row each, whatever the length of their history. The sky map is most of the work."""
    query = _NAMED_SUMMARIES if names else _SUMMARIES
    read = read_instrument if with_sky_map else read_without_sky_map
    with store.reading() as connection:
        return [read(summary) for summary in connection.scalars(query, {"names": names})]


def history(store: Store, instrument: str, rules: Rules) -> Iterator[Instrument]:
    """The instrument as it stood at the end of each day, oldest first. Where a checkpoint has expired, the status
    is empty."""
    total = Tally()
    for row in map(day_row, _streamed(store, _HISTORY, {"instrument": instrument})):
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
    given = {
        **_scope(chosen),
        "kind": chosen.kind,
        "wavelength_nm": chosen.wavelength_nm,
        "verdict": chosen.verdict,
        "first_day": chosen.first_day,
        "first_day_us": chosen.first_day and span_us(chosen.first_day)[0],
        "last_day": chosen.last_day,
        "last_day_us": chosen.last_day and span_us(chosen.last_day)[1],
    }
    query = _results_query(newest_first, chosen.conflicting)
    with store.reading() as connection:
        unpack = Unpacker(connection)
        with query.rows(connection, given, limit, skip) as rows:
            for row in rows:
                try:
                    yield read_result(unpack(row).result)
                except UNREADABLE as error:
                    _LOG.warning("A result in %s cannot be read, and is left out: %s", store.name, error)


@cache
def _results_query(newest_first: bool, only_conflicting: bool) -> Narrowable:
    order = [_m.instrument, _m.time_us, _m.kind, _m.wavelength_nm]
    query = select(*PACKED_COLUMNS).order_by(*(column.desc() if newest_first else column for column in order))
    return Narrowable(
        query.where(_CONFLICTING) if only_conflicting else query,
        names=_m.instrument.in_(_NAMES),
        site=_m.site == bindparam("site"),
        since_us=_m.time_us >= bindparam("since_us"),
        until_us=_m.time_us < bindparam("until_us"),
        kind=_m.kind == bindparam("kind"),
        wavelength_nm=_m.wavelength_nm == bindparam("wavelength_nm"),
        verdict=_m.verdict == bindparam("verdict"),
        first_day=_m.day >= bindparam("first_day"),
        last_day=_m.day <= bindparam("last_day"),
        first_day_us=_m.time_us >= bindparam("first_day_us"),  # these two let the index find the days
        last_day_us=_m.time_us < bindparam("last_day_us"),
    )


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
    given = {"names": names or None, "site": site, "since": since, "until": until}
    for instrument, day, its_site, last_us, tally, levels in _streamed(store, _DAYS, given, limit, skip):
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
    rows = _streamed(store, _episodes_query(newest_first, only_open), _scope(chosen), limit, skip)
    return [read_episode(episode) for (episode,) in rows]


@cache
def _episodes_query(newest_first: bool, only_open: bool) -> Narrowable:
    query = select(_e.episode).order_by(_e.raised_us.desc() if newest_first else _e.raised_us, _e.instrument, _e.fault)
    return Narrowable(
        query.where(_e.closing_day.is_(None), _e.cleared_us.is_(None)) if only_open else query,
        names=_e.instrument.in_(_NAMES),
        site=_e.site == bindparam("site"),
        since_us=_e.cleared_us.is_(None) | (_e.cleared_us >= bindparam("since_us")),
        until_us=_e.raised_us < bindparam("until_us"),
    )


def maintenance(store: Store, names: Sequence[str] = ()) -> list[Maintenance]:
    return logbook.visits(store, names)


def dead_letters(
    store: Store, *, limit: int, skip: int = 0, until: datetime | None = None
) -> list[tuple[datetime, BadInput]]:
    """When each was refused, and why: newest first, then by file and line."""
    rows = _streamed(store, _DEAD_LETTERS, {"until_us": until and to_us(until)}, limit, skip)
    return [(from_us(refused_us), BadInput(*refusal)) for refused_us, *refusal in rows]


def _status(row: DayRow, rules: Rules) -> Status | None:
    try:
        state = row.state()
        return status(state, rules, row.instrument) if state else None
    except Exception:
        _LOG.exception("The status of %s on %s cannot be told.", row.instrument, row.day)
        return None


def _streamed(
    store: Store, query: Narrowable, given: Mapping[str, object], limit: int | None = None, skip: int = 0
) -> Iterator[Any]:
    with store.reading() as connection, query.rows(connection, given, limit, skip) as rows:
        yield from rows


def _scope(chosen: Selection) -> dict[str, object]:
    """What results and episodes are both selected by."""
    return {
        "names": chosen.instruments or None,
        "site": chosen.site,
        "since_us": chosen.since and to_us(chosen.since),
        "until_us": chosen.until and to_us(chosen.until),
    }
