"""Keeps the stored fault episodes equal to the diagnosis, and tells what changed."""

from collections.abc import Iterable
from datetime import date, datetime

import msgspec
from sqlalchemy import ColumnElement, Connection, bindparam, delete, select, text

from processors.health.faults import silent
from processors.health.model import Episode
from streams.codec import encode
from streams.store.database import upsert
from streams.store.records import Notice, as_json, read_episode, to_us, withdrawal
from streams.store.tables import days, episodes

Found = tuple[Episode, date | None]  # with the day whose data ended it

_CLOSING = (
    select(days.c.day, days.c.closed)
    .where(days.c.instrument == bindparam("instrument"), text("closed IS NOT NULL"))
    .order_by(days.c.day)
)
_read_episodes = msgspec.json.Decoder(list[Episode]).decode


def renew_diagnosed(connection: Connection, instrument: str, lasting: list[Episode] | None) -> list[Notice]:
    """Make an instrument's episodes those that its days have ended, and the `lasting` ones, which no day ends.

    With None, those stay as they are. Silence is left alone, since it takes the whole network to tell.
    """
    c = episodes.c
    own = (c.instrument == instrument) & (c.fault != silent.FAULT.name)
    if lasting is None:
        lasting = list(map(read_episode, connection.scalars(select(c.episode).where(own, c.closing_day.is_(None)))))
    ended = [
        (episode, day)
        for day, closed in connection.execute(_CLOSING, {"instrument": instrument})
        for episode in _read_episodes(closed)
    ]
    # Recent days go first, so they may not know yet that an earlier day has ended an episode.
    earliest: dict[tuple[str, datetime], Found] = {}
    for episode, day in [*ended, *((episode, None) for episode in lasting)]:
        earliest.setdefault((episode.fault, episode.raised_at), (episode, day))
    return replace_episodes(connection, own, earliest.values())


def replace_episodes(connection: Connection, scope: ColumnElement[bool], found: Iterable[Found]) -> list[Notice]:
    """Make the episodes in `scope` those `found`, each given with the day whose data ended it.

    There is a notice for each one that is raised, cleared, revised after its end, or withdrawn.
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
            "began_us": to_us(episode.began_at or episode.raised_at),
            "cleared_us": episode.cleared_at and to_us(episode.cleared_at),
            "closing_day": closing_day,
            "episode": as_json(episode),
        }
        old = before.pop((episode.instrument, episode.fault, row["raised_us"]), None)
        if old is None or ((old.cleared_us or episode.cleared_at) and old.episode != row["episode"]):
            notices.append(Notice("fault", episode.instrument, 0, encode(episode)))
        if old is None or old._asdict() != row:
            rows.append(row)
    upsert(connection, episodes, rows)
    c = episodes.c
    for (instrument, fault, raised_us), old in before.items():
        connection.execute(
            delete(episodes).where(c.instrument == instrument, c.fault == fault, c.raised_us == raised_us)
        )
        notices.append(withdrawal("fault", instrument, old.episode))
    return notices
