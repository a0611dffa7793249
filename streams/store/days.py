"""Each instrument's diagnosed days, and the summary that follows from its last."""

import math
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection, bindparam, delete, func, select, text

from processors.health.released import from_released
from processors.health.state import HealthState
from processors.messages import Site
from processors.sites import SAME_PLACE_KM, same_site
from streams.codec import encode
from streams.store import packing
from streams.store.database import upsert
from streams.store.records import Instrument, as_json, read_instrument
from streams.store.tables import days, instruments

COMPARED_KIND = "direct_sun"  # what instruments that stand side by side can check in each other

_RELEASED_RULES = "1/"
_KM_PER_DEGREE = 111.0
_ALL = 2**31 - 1

_c = days.c
_OWN = _c.instrument == bindparam("instrument")
_UP_TO = select(days).where(_OWN, _c.day <= bindparam("day")).order_by(_c.day.desc()).limit(bindparam("limit"))
_FOLLOWING = select(func.min(_c.day)).where(_OWN, _c.day > bindparam("day"))
_NAMED_ALIKE = _c.site == bindparam("site")
_NEAR = _c.latitude.between(bindparam("south"), bindparam("north")) & _c.longitude.between(
    bindparam("west"), bindparam("east")
)
_AT_PLACE = (
    select(_c.instrument, _c.site, _c.latitude, _c.longitude)
    .where(text("has_direct_sun"), _c.day == bindparam("day"), _NAMED_ALIKE | _NEAR)
    .order_by(_c.instrument)
    .limit(bindparam("limit"))
)
_SHARED_DAYS = (
    select(_c.day)
    .where(text("has_direct_sun"), _c.day.between(bindparam("first"), bindparam("last")), _NAMED_ALIKE | _NEAR, ~_OWN)
    .distinct()
)
_SUMMARY = select(instruments.c.summary).where(instruments.c.instrument == bindparam("instrument"))

_read_state = msgspec.json.Decoder(HealthState).decode


class DayRow(Struct, kw_only=True, gc=False):
    """A row of `tables.days`, which explains the fields."""

    instrument: str
    day: date
    site: str
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    first_us: int
    last_us: int
    last_measured_day: date | None
    last_measured_us: int | None
    gap_days: int
    level: float | None
    has_direct_sun: bool
    simulated: bool
    pruned: bool = False
    diagnosed_by: str
    tally: str
    levels: str
    checkpoint: bytes | None

    @property
    def place(self) -> Site:
        return Site(self.site, self.latitude, self.longitude, self.elevation_m)

    def state(self) -> HealthState | None:
        """The diagnosis's state at the end of the day, or None if that has expired. Raises `packing.UNREADABLE`."""
        if self.checkpoint is None:
            return None
        json = packing.unpack_checkpoint(self.checkpoint)
        return from_released(json.decode()) if self.diagnosed_by.startswith(_RELEASED_RULES) else _read_state(json)


def as_checkpoint(state: HealthState) -> bytes:
    return packing.pack_checkpoint(encode(state))


def day_row(row: Any) -> DayRow:
    return DayRow(**row._mapping)


def up_to(connection: Connection, instrument: str, day: date, limit: int) -> list[DayRow]:
    """The instrument's latest stored days up to this one, newest first."""
    return [day_row(row) for row in connection.execute(_UP_TO, {"instrument": instrument, "day": day, "limit": limit})]


def following(connection: Connection, instrument: str, day: date) -> date | None:
    """The instrument's next stored day."""
    found: date | None = connection.scalar(_FOLLOWING, {"instrument": instrument, "day": day})
    return found


def at_place(connection: Connection, day: date, place: Site, limit: int = _ALL) -> list[str]:
    """The instruments that read the Sun there on that day: the first `limit` of them, by name."""
    rows = connection.execute(_AT_PLACE, {"day": day, "limit": limit, **_around(place)})
    return [name for name, *there in rows.all() if same_site(place, Site(*there))]


def shared_days(connection: Connection, instrument: str, place: Site, first: date, last: date) -> set[date]:
    """Those from `first` to `last` on which `at_place` may name another instrument."""
    chosen = {"instrument": instrument, "first": first, "last": last, **_around(place)}
    return set(connection.scalars(_SHARED_DAYS, chosen))


def _around(place: Site) -> dict[str, object]:
    bounds: dict[str, float | None] = dict.fromkeys(("south", "north", "west", "east"))
    if place.latitude is not None and place.longitude is not None:
        north_deg = SAME_PLACE_KM / _KM_PER_DEGREE
        east_deg = north_deg / max(math.cos(math.radians(place.latitude)), north_deg)
        bounds = {
            "south": place.latitude - north_deg,
            "north": place.latitude + north_deg,
            "west": place.longitude - east_deg,
            "east": place.longitude + east_deg,
        }
    return {"site": place.name, **bounds}


def write(connection: Connection, instrument: str, rows: Sequence[DayRow], emptied: Collection[date]) -> None:
    upsert(connection, days, [asdict(row) for row in rows])
    if emptied:
        connection.execute(delete(days).where(_c.instrument == instrument, _c.day.in_(emptied)))


def diagnosers(connection: Connection) -> list[tuple[str, str, date]]:
    """Each instrument and `diagnosed_by` among the days that are not pruned, with the first such day."""
    query = select(_c.instrument, _c.diagnosed_by, func.min(_c.day)).where(text("NOT pruned"))
    return [(name, by, day) for name, by, day in connection.execute(query.group_by(_c.instrument, _c.diagnosed_by))]


def summary(connection: Connection, instrument: str) -> Instrument | None:
    stored = connection.scalar(_SUMMARY, {"instrument": instrument})
    return read_instrument(stored) if stored else None


def write_summary(connection: Connection, instrument: str, new: Instrument | None, last_day: date | None) -> None:
    """With None, the instrument has no days left."""
    if new:
        upsert(connection, instruments, [{"instrument": instrument, "last_day": last_day, "summary": as_json(new)}])
    else:
        connection.execute(delete(instruments).where(instruments.c.instrument == instrument))
