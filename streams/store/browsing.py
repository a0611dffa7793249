"""What only the page asks of the store. None of it reads a whole history."""

from datetime import date
from typing import NamedTuple

from sqlalchemy import bindparam, func, select

from streams.store.database import Store
from streams.store.tables import days, dead_letters

_c = days.c
_SITES_OF = select(_c.site).where(_c.instrument == bindparam("instrument")).distinct()


class Stay(NamedTuple):
    """From an instrument's first day at a site to its last, whatever lay between."""

    instrument: str
    first_day: date
    last_day: date


def sites(store: Store) -> list[str]:
    """Every site where an instrument has ever measured. It hops along the index from one name to the next."""
    found = select(func.min(_c.site).label("site")).cte("found", recursive=True)
    following = select(func.min(_c.site)).where(_c.site > found.c.site).scalar_subquery()
    found = found.union_all(select(following).where(found.c.site.is_not(None)))
    with store.reading() as connection:
        return sorted(connection.scalars(select(found.c.site).where(found.c.site.is_not(None))))


def sites_of(store: Store, instrument: str) -> list[str]:
    """Where this one has measured."""
    with store.reading() as connection:
        return sorted(connection.scalars(_SITES_OF, {"instrument": instrument}))


def stays_at(store: Store, site: str) -> list[Stay]:
    """The latest first."""
    query = select(_c.instrument, func.min(_c.day), func.max(_c.day)).where(_c.site == site).group_by(_c.instrument)
    with store.reading() as connection:
        stays = [Stay(*row) for row in connection.execute(query.order_by(_c.instrument))]
    return sorted(stays, key=lambda stay: stay.last_day, reverse=True)


def last_day(
    store: Store, instrument: str | None = None, site: str | None = None, up_to: date | None = None
) -> date | None:
    """The latest solar day with any data."""
    query = select(func.max(_c.day)).where(_c.day <= (up_to or date.max))
    if instrument:
        query = query.where(_c.instrument == instrument)
    if site:
        query = query.where(_c.site == site)
    with store.reading() as connection:
        found: date | None = connection.scalar(query)
    return found


def days_beside(store: Store, instrument: str, day: date) -> tuple[date | None, date | None]:
    """The instrument's nearest days with data, before and after this one."""
    own = _c.instrument == instrument
    with store.reading() as connection:
        earlier = connection.scalar(select(func.max(_c.day)).where(own, _c.day < day))
        later = connection.scalar(select(func.min(_c.day)).where(own, _c.day > day))
    return earlier, later


def sites_around(store: Store, instrument: str, day: date) -> tuple[str | None, str | None]:
    """Where the instrument last measured before this day, and where it next did."""
    own = select(_c.site).where(_c.instrument == instrument).limit(1)
    with store.reading() as connection:
        before = connection.scalar(own.where(_c.day < day).order_by(_c.day.desc()))
        after = connection.scalar(own.where(_c.day >= day).order_by(_c.day))
    return before, after


def standing_refusals(store: Store) -> int:
    """The dead letters that have not been mended and read again."""
    with store.reading() as connection:
        return connection.scalar(select(func.count()).select_from(dead_letters).where(~dead_letters.c.cleared)) or 0
