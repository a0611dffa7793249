"""What the diagnosis of silence asks of the database: gaps, who reported meanwhile, and who came to a site."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, bindparam, exists, func, or_, select, text

from processors.health.faults import clock, silent
from processors.health.model import Episode
from processors.health.silence import NEIGHBOUR_WITHIN, Gap, Presence, Report
from processors.messages import Site
from streams.store.database import in_parts
from streams.store.episodes import Found, replace_episodes
from streams.store.records import Notice, from_us, read_episode, read_tally
from streams.store.tables import days, episodes, instruments
from streams.store.tally import measures

_NEAR_DEG = 0.02  # of latitude: a little more than one site can span

_day = days.c
_measured = _day.last_measured_day == _day.day
_PLACE = (_day.site, _day.latitude, _day.longitude)
_PRESENCE = (_day.instrument, *_PLACE, _day.simulated, _day.tally, _day.level, _day.day, _day.first_us, _day.last_us)
_has_wrong_clock = exists().where(
    episodes.c.instrument == _day.instrument,
    episodes.c.fault == clock.FAULT.name,
    episodes.c.raised_us <= _day.last_us,
    or_(episodes.c.cleared_us.is_(None), episodes.c.cleared_us > _day.first_us),
)
_is_report = (_day.gap_days > 0) & ~_has_wrong_clock
_NEXT_DAY = select(_day.day).where(_day.day > bindparam("after"), _is_report).order_by(_day.day).limit(1)
_REPORTS = select(_day.instrument, _day.gap_days, _day.first_us).where(_day.day == bindparam("day"), _is_report)
_LONGEST_STEP = select(func.max(_day.gap_days)).where(
    _day.instrument == bindparam("instrument"), _day.day.between(bindparam("since"), bindparam("until"))
)
_STAYS = (
    select(_day.instrument, *_PLACE, func.min(_day.day), func.min(_day.first_us), func.max(_day.last_us))
    .where(_day.day >= bindparam("since"), _day.day < bindparam("until"))
    .where(_day.instrument != bindparam("instrument"), _measured)
    .group_by(_day.instrument, *_PLACE)
)
# With OR in place of the union, SQLite reads the whole network's days.
_OTHERS = _STAYS.where(_day.site == bindparam("site")).union(
    _STAYS.where(_day.latitude.between(bindparam("south"), bindparam("north")))
)


class StoredNetwork:
    """The network's days, read only as far as they are needed and once for all gaps."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._following: dict[date, tuple[date, list[Report]] | None] = {}

    def reports_after(self, day: date) -> Iterator[tuple[date, list[Report]]]:
        while True:
            if day not in self._following:
                self._following[day] = self._next_reports(day)
            if (following := self._following[day]) is None:
                return
            yield following
            day = following[0]

    def longest_step_days(self, instrument: str, since: date, until: date) -> int:
        return self._connection.scalar(_LONGEST_STEP, {"instrument": instrument, "since": since, "until": until}) or 0

    def others_near(self, gap: Gap) -> list[Presence]:
        latitude = gap.last.site.latitude
        values = {
            "instrument": gap.last.instrument,
            "site": gap.last.site.name,
            "south": None if latitude is None else latitude - _NEAR_DEG,
            "north": None if latitude is None else latitude + _NEAR_DEG,
            "since": gap.last.day - NEIGHBOUR_WITHIN,
            "until": gap.next_day or date.max,
        }
        return [
            Presence(instrument, Site(*place), first_day, from_us(first_us), from_us(last_us))
            for instrument, *place, first_day, first_us, last_us in self._connection.execute(_OTHERS, values)
        ]

    def _next_reports(self, after: date) -> tuple[date, list[Report]] | None:
        day = self._connection.scalar(_NEXT_DAY, {"after": after})
        if day is None:
            return None
        rows = self._connection.execute(_REPORTS, {"day": day})
        return day, [Report(name, day - timedelta(days=gap_days), from_us(at_us)) for name, gap_days, at_us in rows]


def ended_gaps(connection: Connection, since: date, least_days: int) -> list[Gap]:
    """The gaps between two days at least so far apart, the later being `since` or after it."""
    ends = select(_day.instrument, _day.day, _day.first_us, _day.gap_days)
    # A literal, since SQLite matches a partial index by its text.
    ends = ends.where(text("gap_days > 1"), _day.gap_days >= least_days, _day.day >= since)
    gaps = []
    for end in connection.execute(ends).all():
        before = (_day.instrument == end.instrument) & (_day.day == end.day - timedelta(days=end.gap_days))
        if row := connection.execute(select(*_PRESENCE).where(before)).first():
            gaps.append(Gap(_presence(row), end.day, from_us(end.first_us)))
    return gaps


def open_gaps(connection: Connection, names: Sequence[str] = (), up_to: date = date.max) -> list[Gap]:
    """The time since each instrument's last day with a measurement, unless that is later than `up_to`."""
    query = _last_measured_days().where(_day.day <= up_to)
    queries = [query.where(instruments.c.instrument.in_(part)) for part in in_parts(names)] or [query]
    return [Gap(_presence(row)) for one in queries for row in connection.execute(one)]


def latest_day(connection: Connection) -> date | None:
    found: date | None = connection.scalar(select(func.max(_day.day)))
    return found


def stored_silences(connection: Connection, since: date) -> list[Episode]:
    """The episodes of the gaps that are open, or ended on `since` or later."""
    return [read_episode(one) for one in connection.scalars(select(episodes.c.episode).where(_since(since)))]


def replace_silences(connection: Connection, since: date, found: list[Found]) -> list[Notice]:
    """Put these in the place of `stored_silences`, but for those of instruments that were forgotten meanwhile."""
    name = instruments.c.instrument
    queries = (select(name).where(name.in_(part)) for part in in_parts(list({one.instrument for one, _ in found})))
    known = {one for query in queries for one in connection.scalars(query)}
    return replace_episodes(connection, _since(since), [(one, day) for one, day in found if one.instrument in known])


def _since(since: date) -> ColumnElement[bool]:
    closing_day = episodes.c.closing_day
    return (episodes.c.fault == silent.FAULT.name) & (closing_day.is_(None) | (closing_day >= since))


def _last_measured_days() -> Select[Any]:
    """Housekeeping may have gone on since."""
    last = days.alias("last")
    return (
        select(*_PRESENCE)
        .select_from(instruments)
        .join(last, (last.c.instrument == instruments.c.instrument) & (last.c.day == instruments.c.last_day))
        .join(days, (_day.instrument == last.c.instrument) & (_day.day == last.c.last_measured_day))
    )


def _presence(row: Any) -> Presence:
    site = Site(row.site, row.latitude, row.longitude)
    kinds = tuple(filter(measures, read_tally(row.tally).verdicts))
    first_at, last_at = from_us(row.first_us), from_us(row.last_us)
    return Presence(row.instrument, site, row.day, first_at, last_at, kinds, row.level, row.simulated)
