"""The days whose diagnosis is out of date, and those that a replay holds back."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, insert, literal, select, true, union

from streams.store import tables
from streams.store.bulk import insert_rows, read_column
from streams.store.database import Store, in_parts, insert_missing, take_turn
from streams.store.tables import days, pending

NETWORK = ""  # stands for an instrument where silence needs another look; no name is empty
MARKS_AT_ONCE = 2000

_LIVE_PENDING_DAYS = 2
_EARLIER_REPLAYS = ""  # the first format did not say which replay held a day, so the next to end releases it

_c, _HELD = pending.c, tables.held_days
_OF_INSTRUMENTS = _c.instrument != NETWORK
_MARKS = (
    select(_c.id, _c.day, _c.needs_review)
    .where(_c.instrument == bindparam("instrument"), _c.day >= bindparam("since"))
    .order_by(_c.day)
    .limit(MARKS_AT_ONCE)
)
_OLDEST = select(_c.instrument, _c.day).order_by(_c.id).limit(MARKS_AT_ONCE)
_LATEST = select(_c.id, _c.instrument, _c.day).where(_OF_INSTRUMENTS).order_by(_c.day.desc()).limit(MARKS_AT_ONCE)
_LAST_DIAGNOSED = select(func.max(days.c.day))
_REMOVE = delete(pending).where(_c.id.in_(bindparam("ids", expanding=True)))


class Mark(NamedTuple):
    id: int
    day: date
    needs_review: bool


class Turns(NamedTuple):
    """Who waits for the diagnosis, each in the order of their marks."""

    recent_since: date
    recent: list[str]  # instruments with a pending day among the network's last few
    earlier: list[str]
    network_is_first: bool


def mark_pending(connection: Connection, stale: Iterable[tuple[str, date]], *, needs_review: bool = False) -> None:
    rows = [{"instrument": instrument, "day": day, "needs_review": needs_review} for instrument, day in stale]
    insert_rows(connection, pending, rows)


def marks_of(connection: Connection, instrument: str, since: date) -> list[Mark]:
    """The earliest `MARKS_AT_ONCE`, by day."""
    return [Mark(*row) for row in connection.execute(_MARKS, {"instrument": instrument, "since": since})]


def remove_marks(connection: Connection, ids: Sequence[int]) -> None:
    for part in in_parts(ids):
        connection.execute(_REMOVE, {"ids": part})


def network_marks(connection: Connection) -> list[Mark]:
    """All of them, by day."""
    return [Mark(*row) for row in connection.execute(_MARKS.limit(None), {"instrument": NETWORK, "since": date.min})]


def are_pending(connection: Connection, marks: Sequence[Mark]) -> bool:
    """False once another worker has removed any of them."""
    return len(read_column(connection, pending, "day", [mark.id for mark in marks])) == len(marks)


def turns(connection: Connection, recent_days: int) -> Turns | None:
    """None when nothing is pending."""
    oldest = connection.execute(_OLDEST).all()
    if not oldest:
        return None
    latest = connection.execute(_LATEST).all()
    last_day = max(connection.scalar(_LAST_DIAGNOSED) or date.min, latest[0].day if latest else date.min)
    since = date.fromordinal(max(last_day.toordinal() - recent_days + 1, 1))
    recent = (mark.instrument for mark in sorted(latest, key=lambda mark: mark.id) if mark.day >= since)
    earlier = (mark.instrument for mark in oldest if mark.day < since and mark.instrument != NETWORK)
    return Turns(since, list(dict.fromkeys(recent)), list(dict.fromkeys(earlier)), oldest[0].instrument == NETWORK)


def days_by_instrument(store: Store) -> dict[str, int]:
    """How many days each instrument has pending. The one that has waited longest comes first."""
    query = select(_c.instrument, func.count(_c.day.distinct())).where(_OF_INSTRUMENTS).group_by(_c.instrument)
    with store.reading() as connection:
        return dict(connection.execute(query.order_by(func.min(_c.id))).all())


def waiting_days(store: Store) -> int:
    """The pending days of all instruments."""
    return sum(days_by_instrument(store).values())


def waiting_days_up_to(store: Store, most: int) -> int:
    """The same, at a cost that does not grow with the backlog."""
    some = select(_c.instrument, _c.day).where(_OF_INSTRUMENTS).distinct().limit(most).subquery()
    with store.reading() as connection:
        return connection.scalar(select(func.count()).select_from(some)) or 0


def undiagnosed_days(connection: Connection) -> int:
    """Those that are pending or held."""
    both = union(select(_c.instrument, _c.day), select(_HELD.c.instrument, _HELD.c.day)).subquery()
    return connection.scalar(select(func.count()).select_from(both)) or 0


def first_undiagnosed_day(connection: Connection, instrument: str) -> date | None:
    queries = (select(func.min(one.c.day)).where(one.c.instrument == instrument) for one in (pending, _HELD))
    return min(filter(None, map(connection.scalar, queries)), default=None)


def catching_up(connection: Connection) -> bool:
    """Whether some instrument has a backlog of days, which would pass for silence."""
    own = select(_c.instrument).where(_OF_INSTRUMENTS).group_by(_c.instrument)
    return connection.scalar(own.having(func.count(_c.day.distinct()) > _LIVE_PENDING_DAYS).limit(1)) is not None


def mark_diagnosed_by(connection: Connection, instrument: str, outdated: str) -> int:
    """Make pending the instrument's days that bear this `diagnosed_by`. Returns their number."""
    return _mark_days(connection, instrument, days.c.diagnosed_by == outdated)


def mark_days_after(connection: Connection, instrument: str, day: date) -> None:
    _mark_days(connection, instrument, days.c.day > day)


def _mark_days(connection: Connection, instrument: str, chosen: ColumnElement[bool]) -> int:
    c = days.c
    found = select(c.instrument, c.day, literal(False)).where(c.instrument == instrument, chosen)
    marking = insert(pending).from_select(["instrument", "day", "needs_review"], found.where(~c.pruned).order_by(c.day))
    return connection.execute(marking, execution_options={"preserve_rowcount": True}).rowcount


def hold(connection: Connection, stale: Iterable[tuple[str, date]], replay: str) -> None:
    insert_missing(connection, _HELD, [{"instrument": name, "day": day, "replay": replay} for name, day in stale])


def release(store: Store, replay: str | None) -> None:
    """Make pending the days that only this replay holds, or with None all held days."""
    c, other = _HELD.c, _HELD.alias("other").c
    own = true() if replay is None else c.replay.in_([replay, _EARLIER_REPLAYS])
    others = [] if replay is None else [other.replay.not_in([replay, _EARLIER_REPLAYS])]
    still_held = select(other.day).where(other.instrument == c.instrument, other.day == c.day, *others).exists()
    freed = select(c.instrument, c.day, literal(True)).where(own, ~still_held if others else true()).distinct()
    with store.writing() as connection:
        take_turn(connection, "\0release")  # or two that end together would each leave a day to the other
        connection.execute(insert(pending).from_select(["instrument", "day", "needs_review"], freed))
        connection.execute(delete(_HELD).where(own))


def held_days(store: Store) -> dict[str, int]:
    """How many days each unfinished replay holds."""
    query = select(_HELD.c.replay, func.count()).group_by(_HELD.c.replay)
    with store.reading() as connection:
        return dict(connection.execute(query).all())
