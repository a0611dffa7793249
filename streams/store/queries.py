"""Reading the store. Ranges include their start and exclude their end."""

import logging
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from copy import deepcopy
from datetime import UTC, date, datetime
from functools import cache
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

import msgspec
from sqlalchemy import Text, bindparam, select

from processors.calibration.history import REACH, ChannelLoss, losses
from processors.health import silence
from processors.health.diagnosis import status
from processors.health.model import Episode, Status
from processors.identity import identity
from processors.maintenance import removal_after
from processors.messages import Message
from processors.results import Result
from processors.rules import RuleBook, Rules
from streams.errors import BadInput
from streams.store import logbook, messages, pending, tables
from streams.store import results as stored
from streams.store.database import Store
from streams.store.days import DayRow, day_row, recorded, up_to
from streams.store.narrowing import Narrowable
from streams.store.records import (
    CatchingUp,
    Day,
    Deployment,
    Instrument,
    from_us,
    parts_of,
    read_episode,
    read_instrument,
    read_tally,
    read_without_sky_map,
    to_us,
)
from streams.store.rules import stored_register
from streams.store.selection import EVERYTHING as EVERYTHING
from streams.store.selection import Selection as Selection
from streams.store.silence import StoredNetwork, open_gaps
from streams.store.tally import Tally

# Nearly every view asks these, and building a statement takes longer than running it.
_i, _d = tables.instruments.c, tables.days.c
_e, _l = tables.episodes.c, tables.dead_letters.c
_NAMES = bindparam("names", expanding=True, type_=Text)
_SUMMARIES = select(_i.summary).order_by(_i.instrument)
_NAMED_SUMMARIES = _SUMMARIES.where(_i.instrument.in_(_NAMES))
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
    with (
        store.reading() as connection,
        closing(stored.read(connection, chosen, newest_first=newest_first, skip=skip)) as found,
    ):
        yield from islice(found, limit)


def count_results(store: Store, chosen: Selection = EVERYTHING) -> int:
    with store.reading() as connection:
        return stored.count(connection, chosen)


def measurement(store: Store, key: str) -> tuple[Message, Result] | None:
    """One message as the register completes it, with its result. `records.key_of` gives the key."""
    parts = parts_of(key)
    if parts is None:
        return None
    instrument, kind, time_us, wavelength_nm = parts
    time = from_us(time_us)
    chosen = Selection(instruments=[instrument], since=time, until=time + time.resolution)
    with store.reading() as connection:
        found = list(stored.read(connection, chosen))
        bundles, _ = messages.read(connection, instrument, [time.date()])
        own = messages.measurements_in(bundles.values(), instrument, stored_register(connection))
    wanted = time, kind, wavelength_nm
    message = next((one.message for one in own if identity(one.message) == wanted), None)
    result = next((one for one in found if identity(one) == wanted), None)
    return (message, result) if message and result else None


def conflicts(store: Store, names: Sequence[str] = ()) -> dict[str, int]:
    """By instrument, the number of stored measurements of which differing copies came."""
    with store.reading() as connection:
        return stored.conflicts(connection, names)


def catching_up(store: Store) -> CatchingUp | None:
    """None unless some stored results do not follow the present settings or version yet."""
    with store.reading() as connection:
        return pending.catching_up(connection)


def calibration(store: Store, instrument: str, since: date, until: date) -> dict[date, tuple[ChannelLoss, ...]]:
    """Each channel's loss on each of these days that has evidence, as later days have revised it."""
    first, last = max(since, date.min + REACH) - REACH, min(until, date.max - REACH) + REACH
    with store.reading() as connection:
        records = {day: one.record for day, one in recorded(connection, instrument, first, last).items()}
    return {day: own for day, own in losses(records).items() if since <= day < until}


def due_at(store: Store, book: RuleBook, names: Sequence[str] = ()) -> dict[str, datetime | None]:
    """When each instrument that has measured counts as silent. None where nothing more is expected of it."""
    now, found = datetime.now(UTC), {}
    with store.reading() as connection:
        removals = logbook.removals_in_effect(connection, names)
        for gap in open_gaps(connection, names):
            name = gap.last.instrument
            own = removals[name]
            due: datetime | None = silence.due_at(gap.last, book.of(name))
            if removal_after(gap.last.last_at, own):
                due = silence.due_back_at(gap, own)
            elif due and due < now and silence.excuse(gap, (), StoredNetwork(connection), book.of(name))[0]:
                due = None
            found[name] = due
    return found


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
    """Those that lasted at some time in the range, counted from their onset, in the order raised."""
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
        until_us=_e.began_us < bindparam("until_us"),
    )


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
    return {
        "names": chosen.instruments or None,
        "site": chosen.site,
        "since_us": chosen.since and to_us(chosen.since),
        "until_us": chosen.until and to_us(chosen.until),
    }
