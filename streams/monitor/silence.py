"""Finds the gaps that changed days can affect, and stores those that are silence."""

from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, delete, func, select, text

from processors.health.silence import Gap, silence
from processors.rules import RuleBook
from streams.store.database import in_parts, upsert
from streams.store.episodes import replace_episodes
from streams.store.queries import maintenance_within
from streams.store.records import Notice, from_us, read_tally
from streams.store.tables import days, episodes, instruments, network_days, pending
from streams.store.writes import NETWORK

_BEFORE_GAP = (days.c.instrument, days.c.site, days.c.simulated, days.c.tally, days.c.day, days.c.last_us)
_LIVE_PENDING_DAYS = 2


def catching_up(connection: Connection) -> bool:
    """Whether some instrument has a backlog of days, which would pass for silence."""
    own = (
        select(pending.c.instrument)
        .where(pending.c.instrument != NETWORK, ~pending.c.held)
        .group_by(pending.c.instrument)
    )
    return connection.scalar(own.having(func.count(pending.c.day.distinct()) > _LIVE_PENDING_DAYS).limit(1)) is not None


def settle_silence(connection: Connection, book: RuleBook) -> list[Notice]:
    marks = connection.execute(select(pending.c.id, pending.c.day).where(pending.c.instrument == NETWORK)).all()
    if not marks:
        return []
    for day in {mark.day for mark in marks}:
        _update_network_day(connection, day)
    for ids in in_parts([mark.id for mark in marks]):
        connection.execute(delete(pending).where(pending.c.id.in_(ids)))

    since = min(mark.day for mark in marks)
    gaps = _ended_gaps(connection, since) + _open_gaps(connection)
    start = min((gap.last_day for gap in gaps), default=date.max)
    rows = connection.execute(select(network_days).where(network_days.c.day > start).order_by(network_days.c.day))
    network = [(row.day, from_us(row.first_us)) for row in rows]
    visits = [visit for visit in maintenance_within(connection, ()) if visit.removed] if gaps else []
    found = []
    for gap in gaps:
        removals = [visit.time for visit in visits if visit.instrument == gap.instrument]
        if episode := silence(gap, network, removals, book.of(gap.instrument).health):
            found.append((episode, gap.next_day))
    c = episodes.c
    return replace_episodes(
        connection, (c.fault == "silent") & (c.closing_day.is_(None) | (c.closing_day >= since)), found
    )


def _update_network_day(connection: Connection, day: date) -> None:
    first_us = connection.scalar(select(func.min(days.c.first_us)).where(days.c.day == day))
    if first_us is None:
        connection.execute(delete(network_days).where(network_days.c.day == day))
    else:
        upsert(connection, network_days, [{"day": day, "first_us": first_us}])


def _ended_gaps(connection: Connection, since: date) -> list[Gap]:
    c = days.c
    # A literal, since SQLite matches a partial index by its text.
    ends = select(c.instrument, c.day, c.first_us, c.gap_days).where(text("gap_days > 1"), c.day >= since)
    gaps = []
    for end in connection.execute(ends).all():
        before = (c.instrument == end.instrument) & (c.day == end.day - timedelta(days=end.gap_days))
        if row := connection.execute(select(*_BEFORE_GAP).where(before)).first():
            gaps.append(_gap(row, end))
    return gaps


def _open_gaps(connection: Connection) -> list[Gap]:
    today = select(func.max(network_days.c.day)).scalar_subquery()
    last = (days.c.instrument == instruments.c.instrument) & (days.c.day == instruments.c.last_day)
    behind = select(*_BEFORE_GAP).select_from(instruments).join(days, last).where(instruments.c.last_day < today)
    return [_gap(row, None) for row in connection.execute(behind)]


def _gap(before: Any, after: Any) -> Gap:
    return Gap(
        instrument=before.instrument,
        site=before.site,
        simulated=before.simulated,
        only_direct_sun=set(read_tally(before.tally).verdicts) == {"direct_sun"},
        last_day=before.day,
        last_at=from_us(before.last_us),
        next_day=after.day if after else None,
        next_at=from_us(after.first_us) if after else None,
    )
