"""The days that wait for their evaluation, and those that a replay holds back."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, literal, select, text, true, union

from streams.store import facts, tables
from streams.store.database import Store, in_parts, insert_missing
from streams.store.postgres import take_turn
from streams.store.records import CatchingUp
from streams.store.tables import days, pending

NETWORK = ""  # stands for an instrument where silence needs another look; no name is empty
MARKS_AT_ONCE = 2000

_LIVE_PENDING_DAYS = 2

_c, _HELD = pending.c, tables.held_days
_OF_INSTRUMENTS = _c.instrument != NETWORK
_MARKS = (
    select(_c.id, _c.day, _c.outdated)
    .where(_c.instrument == bindparam("instrument"), _c.day >= bindparam("since"))
    .order_by(_c.day)
    .limit(MARKS_AT_ONCE)
)
_FIRST = select(_c.instrument).order_by(_c.id).limit(1)
_LAST_PENDING = select(_c.day).where(_OF_INSTRUMENTS).order_by(_c.day.desc()).limit(1)
_WAITING = select(_c.id, _c.instrument, _c.day)
_OLDEST = _WAITING.order_by(_c.id).limit(MARKS_AT_ONCE).subquery().c
_LATEST = _WAITING.where(_OF_INSTRUMENTS).order_by(_c.day.desc()).limit(MARKS_AT_ONCE).subquery().c
_RECENT = (
    select(_LATEST.instrument)
    .where(_LATEST.day >= bindparam("since"))
    .group_by(_LATEST.instrument)
    .order_by(func.min(_LATEST.id))
)
_EARLIER = (
    select(_OLDEST.instrument)
    .where(_OLDEST.day < bindparam("since"), _OLDEST.instrument != NETWORK)
    .group_by(_OLDEST.instrument)
    .order_by(func.min(_OLDEST.id))
)
_LAST_DIAGNOSED = select(func.max(days.c.day))
_REMOVE = delete(pending).where(_c.id.in_(bindparam("ids", expanding=True)))


class Mark(NamedTuple):
    id: int
    day: date
    outdated: bool


class Turns(NamedTuple):
    """Who waits for the diagnosis, each in the order of their marks."""

    recent_since: date
    recent: list[str]  # instruments with a pending day among the network's last few
    earlier: list[str]
    network_is_first: bool


def mark_pending(connection: Connection, stale: Iterable[tuple[str, date]], *, outdated: bool = False) -> None:
    rows = [{"instrument": instrument, "day": day, "outdated": outdated} for instrument, day in stale]
    if rows:
        connection.execute(insert(pending), rows)


def mark_answered(connection: Connection, answers: Mapping[tuple[str, date], bytes | None]) -> None:
    """Make the days pending, each with the answers on its new messages, if it has any."""
    rows = [{"instrument": name, "day": day, "outdated": False, "answers": one} for (name, day), one in answers.items()]
    if rows:
        connection.execute(insert(pending), rows)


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
    counts = (select(func.count()).where(_c.id.in_(ids)) for ids in in_parts([mark.id for mark in marks]))
    return sum(connection.scalar(count) or 0 for count in counts) == len(marks)


def turns(connection: Connection, recent_days: int) -> Turns | None:
    """None when nothing is pending."""
    first = connection.scalar(_FIRST)
    if first is None:
        return None
    last_day = max(connection.scalar(query) or date.min for query in (_LAST_DIAGNOSED, _LAST_PENDING))
    since = date.fromordinal(max(last_day.toordinal() - recent_days + 1, 1))
    recent, earlier = (list(connection.scalars(query, {"since": since})) for query in (_RECENT, _EARLIER))
    return Turns(since, recent, earlier, first == NETWORK)


def days_by_instrument(store: Store) -> dict[str, int]:
    """How many days each instrument has pending. The one that has waited longest comes first."""
    query = select(_c.instrument, func.count(_c.day.distinct())).where(_OF_INSTRUMENTS).group_by(_c.instrument)
    with store.reading() as connection:
        return dict(connection.execute(query.order_by(func.min(_c.id))).all())


def waiting_days(store: Store) -> int:
    """The pending days of all instruments."""
    return sum(days_by_instrument(store).values())


def catching_up(connection: Connection) -> CatchingUp | None:
    """None once all results follow the present rules."""
    outdated = select(_c.instrument, _c.day).where(text("outdated")).distinct().subquery()
    left = connection.scalar(select(func.count()).select_from(outdated))
    return CatchingUp(left, max(left, int(facts.read(connection, facts.OUTDATED_DAYS) or 0))) if left else None


def undiagnosed_days(connection: Connection) -> int:
    """Those that are pending or held."""
    both = union(select(_c.instrument, _c.day), select(_HELD.c.instrument, _HELD.c.day)).subquery()
    return connection.scalar(select(func.count()).select_from(both)) or 0


def first_undiagnosed_day(connection: Connection, instrument: str) -> date | None:
    queries = (select(func.min(one.c.day)).where(one.c.instrument == instrument) for one in (pending, _HELD))
    return min(filter(None, map(connection.scalar, queries)), default=None)


def has_backlog(connection: Connection) -> bool:
    """Whether some instrument has a backlog of days, which would pass for silence."""
    own = select(_c.instrument).where(_OF_INSTRUMENTS).group_by(_c.instrument)
    return connection.scalar(own.having(func.count(_c.day.distinct()) > _LIVE_PENDING_DAYS).limit(1)) is not None


def hold(connection: Connection, stale: Iterable[tuple[str, date]], replay: str) -> None:
    insert_missing(connection, _HELD, [{"instrument": name, "day": day, "replay": replay} for name, day in stale])


def release(store: Store, replay: str | None) -> None:
    """Make pending the days that only this replay holds, or with None all held days."""
    c, other = _HELD.c, _HELD.alias("other").c
    own = true() if replay is None else c.replay == replay
    still_held = select(other.day).where(other.instrument == c.instrument, other.day == c.day, other.replay != replay)
    free = true() if replay is None else ~still_held.exists()
    freed = select(c.instrument, c.day, literal(False)).where(own, free).distinct()
    with store.writing() as connection:
        take_turn(connection, "\0release")  # or two that end together would each leave a day to the other
        connection.execute(insert(pending).from_select(["instrument", "day", "outdated"], freed))
        connection.execute(delete(_HELD).where(own))


def held_days(store: Store) -> dict[str, int]:
    """How many days each unfinished replay holds."""
    query = select(_HELD.c.replay, func.count()).group_by(_HELD.c.replay)
    with store.reading() as connection:
        return dict(connection.execute(query).all())
