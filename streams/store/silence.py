"""What the diagnosis of silence asks of the database: gaps, who reported meanwhile, and who came to a site."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, bindparam, exists, func, or_, select, text

from processors.health.faults import clock, silent
from processors.health.model import Episode
from processors.health.silence import LONGEST_BREAK, NEIGHBOUR_WITHIN, Gap, Reports, Stay, registered_end, replaced_at
from processors.kinds import KINDS
from processors.messages import Site
from processors.rules import RuleBook
from streams.store.database import Store, in_parts
from streams.store.episodes import Found, replace_episodes
from streams.store.records import Notice, from_us, read_episode, read_tally
from streams.store.tables import days, episodes, instruments

_NEAR_DEG = 0.02  # of latitude: a little more than one site can span

_day = days.c
_measured = _day.last_measured_day == _day.day
_PLACE = (_day.site, _day.latitude, _day.longitude)
_BEFORE_GAP = (_day.instrument, *_PLACE, _day.simulated, _day.tally, _day.level, _day.day, _day.last_us)
_has_wrong_clock = exists().where(
    episodes.c.instrument == _day.instrument,
    episodes.c.fault == clock.FAULT.name,
    episodes.c.raised_us <= _day.last_us,
    or_(episodes.c.cleared_us.is_(None), episodes.c.cleared_us > _day.first_us),
)
_is_report = (_day.gap_days > 0) & ~_has_wrong_clock
_NEXT_DAY = select(_day.day).where(_day.day > bindparam("after"), _is_report).order_by(_day.day).limit(1)
_REPORTS = (
    select(_day.gap_days, func.count(), func.min(_day.first_us), func.min(_day.instrument))
    .where(_day.day == bindparam("day"), _is_report)
    .group_by(_day.gap_days)
)
_LONGEST_STEP = select(func.max(_day.gap_days)).where(
    _day.instrument == bindparam("instrument"), _day.day.between(bindparam("since"), bindparam("until"))
)
_STAYS = (
    select(_day.instrument, *_PLACE, func.min(_day.day), func.min(_day.first_us), func.max(_day.last_us))
    .where(or_(_day.site == bindparam("site"), _day.latitude.between(bindparam("south"), bindparam("north"))))
    .where(_day.day >= bindparam("since"), _day.day < bindparam("until"))
    .where(_day.instrument != bindparam("instrument"), _measured)
    .group_by(_day.instrument, *_PLACE)
)


def ended_gaps(connection: Connection, since: date, least_days: int) -> list[Gap]:
    """The gaps of at least so many whole days that ended on `since` or later."""
    ends = select(_day.instrument, _day.day, _day.first_us, _day.gap_days)
    # A literal, since SQLite matches a partial index by its text.
    ends = ends.where(text("gap_days > 1"), _day.gap_days > least_days, _day.day >= since)
    gaps = []
    for end in connection.execute(ends).all():
        before = (_day.instrument == end.instrument) & (_day.day == end.day - timedelta(days=end.gap_days))
        if row := connection.execute(select(*_BEFORE_GAP).where(before)).first():
            gaps.append(_gap(row, end))
    return gaps


def open_gaps(connection: Connection, least_days: int) -> list[Gap]:
    """The gaps of the instruments that lag the network's latest day by at least so many days."""
    latest_day = connection.scalar(select(func.max(_day.day)))
    if latest_day is None:
        return []
    lagging = _last_measured_days().where(_day.day <= latest_day - timedelta(days=least_days))
    return [_gap(row, None) for row in connection.execute(lagging)]


def next_reports(connection: Connection, after: date) -> tuple[date, list[Reports]] | None:
    """The first later day on which an instrument measured again, with its reports. A wrong clock reports nothing."""
    day = connection.scalar(_NEXT_DAY, {"after": after})
    if day is None:
        return None
    reports = []
    for gap_days, count, first_us, instrument in connection.execute(_REPORTS, {"day": day}).all():
        lately = {"instrument": instrument, "since": day - LONGEST_BREAK, "until": day}
        longest_step_days = connection.scalar(_LONGEST_STEP, lately) if count == 1 else gap_days
        reports.append(Reports(day - timedelta(days=gap_days), count, from_us(first_us), longest_step_days))
    return day, reports


def stays_near(connection: Connection, gap: Gap) -> list[Stay]:
    """The other instruments at or near the gap's site, from shortly before it until it ended."""
    latitude = gap.site.latitude
    values = {
        "instrument": gap.instrument,
        "site": gap.site.name,
        "south": None if latitude is None else latitude - _NEAR_DEG,
        "north": None if latitude is None else latitude + _NEAR_DEG,
        "since": gap.last_day - NEIGHBOUR_WITHIN,
        "until": gap.next_day or date.max,
    }
    return [
        Stay(instrument, Site(*place), first_day, from_us(first_us), from_us(last_us))
        for instrument, *place, first_day, first_us, last_us in connection.execute(_STAYS, values)
    ]


def stored_silences(connection: Connection, since: date) -> list[Episode]:
    """The episodes of the gaps that are open, or ended on `since` or later."""
    return [read_episode(one) for one in connection.scalars(select(episodes.c.episode).where(_since(since)))]


def replace_silences(connection: Connection, since: date, found: list[Found]) -> list[Notice]:
    """Put these in the place of `stored_silences`, but for those of instruments that were forgotten meanwhile."""
    name = instruments.c.instrument
    queries = (select(name).where(name.in_(part)) for part in in_parts(list({one.instrument for one, _ in found})))
    known = {one for query in queries for one in connection.scalars(query)}
    return replace_episodes(connection, _since(since), [(one, day) for one, day in found if one.instrument in known])


def replaced(store: Store, book: RuleBook, names: Collection[str]) -> set[str]:
    """Those of these instruments of which nothing more is expected: each has a successor, or the register ends it."""
    with store.reading() as connection:
        queries = (_last_measured_days().where(instruments.c.instrument.in_(part)) for part in in_parts(list(names)))
        gaps = [_gap(row, None) for query in queries for row in connection.execute(query).all()]
        return {
            gap.instrument
            for gap in gaps
            if registered_end(gap.instrument, gap.last_day, book.of(gap.instrument))
            or replaced_at(gap, stays_near(connection, gap))
        }


def _since(since: date) -> ColumnElement[bool]:
    closing_day = episodes.c.closing_day
    return (episodes.c.fault == silent.FAULT.name) & (closing_day.is_(None) | (closing_day >= since))


def _last_measured_days() -> Select[Any]:
    """Each instrument's last day with a measurement. Housekeeping may have gone on since."""
    last = days.alias("last")
    return (
        select(*_BEFORE_GAP)
        .select_from(instruments)
        .join(last, (last.c.instrument == instruments.c.instrument) & (last.c.day == instruments.c.last_day))
        .join(days, (_day.instrument == last.c.instrument) & (_day.day == last.c.last_measured_day))
    )


def _gap(before: Any, after: Any) -> Gap:
    measured = {tag for tag in read_tally(before.tally).verdicts if tag not in KINDS or KINDS[tag].measures}
    return Gap(
        instrument=before.instrument,
        site=Site(before.site, before.latitude, before.longitude),
        simulated=before.simulated,
        only_direct_sun=measured == {"direct_sun"},
        level=before.level,
        last_day=before.day,
        last_at=from_us(before.last_us),
        next_day=after.day if after else None,
        next_at=from_us(after.first_us) if after else None,
    )
