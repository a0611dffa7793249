"""Keeps the stored fault episodes equal to the diagnosis, and tells what changed."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date

import msgspec
from sqlalchemy import ColumnElement, Connection, delete, or_, select

from processors.health.model import Episode
from streams.codec import encode
from streams.store.database import upsert
from streams.store.records import Notice, as_json, to_us
from streams.store.tables import episodes

Found = tuple[Episode, date | None]  # with the day whose data ended it


def replace_diagnosed(
    connection: Connection, instrument: str, closed: Mapping[date, list[Episode]], lasting: list[Episode] | None
) -> list[Notice]:
    """Replace an instrument's episodes that ended on these days, and unless `lasting` is None, those that no day ends.

    Silence is left alone, since it takes the whole network to tell.
    """
    c = episodes.c
    found: list[Found] = [(one, day) for day, ones in closed.items() for one in ones]
    redone: ColumnElement[bool] = c.closing_day.in_(list(closed))
    if lasting is not None:
        found += [(one, None) for one in lasting]
        redone = or_(redone, c.closing_day.is_(None))
    own = (c.instrument == instrument) & (c.fault != "silent")
    return replace_episodes(connection, own & redone, _not_ended_earlier(connection, own, found, closed))


def episodes_ended_on(connection: Connection, instrument: str, days: Collection[date]) -> set[tuple[str, int]]:
    """The fault and raising of each stored episode that one of these days ends."""
    c = episodes.c
    query = select(c.fault, c.raised_us).where(c.instrument == instrument, c.closing_day.in_(list(days)))
    return {(row.fault, row.raised_us) for row in connection.execute(query.where(c.fault != "silent"))}


def _not_ended_earlier(
    connection: Connection, own: ColumnElement[bool], found: list[Found], redone_days: Collection[date]
) -> list[Found]:
    """Recent days go first, so their checkpoints may not know yet that an earlier day has ended an episode."""
    if not found:
        return found
    c = episodes.c
    raised_us = [to_us(episode.raised_at) for episode, _ in found]
    stored = connection.execute(select(c.fault, c.raised_us, c.closing_day).where(own, c.raised_us.in_(raised_us)))
    ended_on = {
        (row.fault, row.raised_us): row.closing_day
        for row in stored
        if row.closing_day and row.closing_day not in redone_days
    }
    return [
        (episode, day)
        for episode, day in found
        if (day or date.max) <= ended_on.get((episode.fault, to_us(episode.raised_at)), date.max)
    ]


def replace_episodes(connection: Connection, scope: ColumnElement[bool], found: Iterable[Found]) -> list[Notice]:
    """Make the episodes in `scope` those `found`, each given with the day whose data ended it.

    There is a notice for each one that is raised, cleared, or withdrawn because late data undid it.
    """
    before = {
        (row.instrument, row.fault, row.raised_us): row for row in connection.execute(select(episodes).where(scope))
    }
    notices, rows = [], []
    for episode, closing_day in found:
        row = {
            "instrument": episode.instrument,
            "fault": episode.fault,
            "raised_us": to_us(episode.raised_at),
            "site": episode.site,
            "cleared_us": episode.cleared_at and to_us(episode.cleared_at),
            "closing_day": closing_day,
            "episode": as_json(episode),
        }
        old = before.pop((episode.instrument, episode.fault, row["raised_us"]), None)
        if old is None or old.cleared_us != row["cleared_us"]:
            notices.append(Notice("fault", episode.instrument, 0, encode(episode)))
        if old is None or old._asdict() != row:
            rows.append(row)
    upsert(connection, episodes, rows)
    c = episodes.c
    for (instrument, fault, raised_us), old in before.items():
        connection.execute(
            delete(episodes).where(c.instrument == instrument, c.fault == fault, c.raised_us == raised_us)
        )
        notices.append(withdrawal(instrument, old.episode))
    return notices


def withdrawal(instrument: str, episode_json: str | bytes) -> Notice:
    """The notice that takes an episode back."""
    return Notice("fault", instrument, 0, encode(msgspec.json.decode(episode_json) | {"withdrawn": True}))
