"""Each instrument's evaluated days, and the summary that follows from its last."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection, bindparam, delete, select

from processors.calibration.history import DayRecord
from processors.correction import NO_CORRECTION, Correction
from processors.health.state import HealthState
from processors.messages import Site
from processors.sites import SAME_PLACE_KM, same_site
from streams.days import MOST_NEIGHBOURS
from streams.store.database import in_parts, upsert
from streams.store.packing import UNREADABLE, decompress
from streams.store.records import Instrument, as_json, read_instrument
from streams.store.tables import days, instruments

_KM_PER_DEGREE = 111.0

_c = days.c
_OWN = _c.instrument == bindparam("instrument")
_IN_RANGE = _c.day.between(bindparam("first"), bindparam("last"))
_UP_TO = select(days).where(_OWN, _c.day <= bindparam("day")).order_by(_c.day.desc()).limit(bindparam("limit"))
_FROM = select(days).where(_OWN, _c.day >= bindparam("day")).order_by(_c.day).limit(bindparam("limit"))
_RECORDS = (
    select(_c.day, _c.record, _c.correction, _c.pruned).where(_OWN, _IN_RANGE, _c.record.is_not(None)).order_by(_c.day)
)
_COMPARED = select(_c.day, _c.instrument, _c.compared, _c.compared_with, _c.site, _c.latitude, _c.longitude).where(
    _IN_RANGE,
    _c.compared.is_not(None),
    (_c.site == bindparam("site"))
    | _c.latitude.between(bindparam("south"), bindparam("north"))
    & _c.longitude.between(bindparam("west"), bindparam("east")),
)
_SUMMARY = select(instruments.c.summary).where(instruments.c.instrument == bindparam("instrument"))

_read_state = msgspec.json.Decoder(HealthState).decode
_read_record = msgspec.json.Decoder(DayRecord).decode
_read_correction = msgspec.json.Decoder(Correction).decode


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
    simulated: bool
    pruned: bool = False
    compared: int | None = None
    compared_with: str | None = None
    tally: str = "{}"
    levels: str
    closed: str | None
    record: str | None
    correction: str | None = None
    published_correction: str | None = None
    checkpoint: bytes | None

    @property
    def place(self) -> Site:
        return Site(self.site, self.latitude, self.longitude, self.elevation_m)

    def state(self) -> HealthState | None:
        """The diagnosis's state at the end of the day, or None if that has expired. Raises `packing.UNREADABLE`."""
        return None if self.checkpoint is None else _read_state(decompress(self.checkpoint))


class Recorded(Struct):
    """A day in the calibration history."""

    record: DayRecord
    correction: Correction  # that its stored results have
    pruned: bool


class Compared(Struct):
    """A day of an instrument that can be compared with its neighbours."""

    instrument: str
    place: Site
    checksum: int
    compared_with: str | None


def day_row(row: Any) -> DayRow:
    return DayRow(**row._mapping)


def read_correction(json: str | None) -> Correction:
    return _read_correction(json) if json else NO_CORRECTION


def up_to(connection: Connection, instrument: str, day: date, limit: int) -> list[DayRow]:
    """The instrument's latest stored days up to this one, newest first."""
    return [day_row(row) for row in connection.execute(_UP_TO, {"instrument": instrument, "day": day, "limit": limit})]


def from_on(connection: Connection, instrument: str, day: date, limit: int) -> list[DayRow]:
    """Its first stored days from this one on, oldest first."""
    return [day_row(row) for row in connection.execute(_FROM, {"instrument": instrument, "day": day, "limit": limit})]


def recorded(connection: Connection, instrument: str, first: date, last: date) -> dict[date, Recorded]:
    """In order. A record that another version has left is passed over if it cannot be read."""
    found = {}
    for day, record, correction, pruned in connection.execute(
        _RECORDS, {"instrument": instrument, "first": first, "last": last}
    ):
        try:
            found[day] = Recorded(_read_record(record), read_correction(correction), pruned)
        except UNREADABLE:
            continue
    return found


def compared_at(connection: Connection, places: Iterable[tuple[date, Site]]) -> dict[date, list[Compared]]:
    """By day and then by name: at least the instruments that can be compared at those places on those days."""
    days_by_place = defaultdict(list)
    for day, place in places:
        days_by_place[place].append(day)
    found: dict[date, dict[str, Compared]] = defaultdict(dict)
    for place, own in days_by_place.items():
        for day, name, checksum, compared_with, *there in connection.execute(
            _COMPARED, {"first": min(own), "last": max(own), **_around(place)}
        ):
            found[day][name] = Compared(name, Site(*there), checksum, compared_with)
    return {day: [there[name] for name in sorted(there)] for day, there in found.items()}


def neighbours_among(there: Iterable[Compared], instrument: str, place: Site) -> dict[str, int]:
    """Each with its checksum. Those that come first by name serve as everyone's."""
    others = [one for one in there if one.instrument != instrument and same_site(place, one.place)]
    return {one.instrument: one.checksum for one in others[:MOST_NEIGHBOURS]}


def outdated_comparisons(connection: Connection, places: Collection[tuple[date, Site]]) -> set[tuple[str, date]]:
    """The days at these places whose neighbours are no longer what they were compared with."""
    compared, outdated = compared_at(connection, places), set()
    for day, place in places:
        for one in compared.get(day, ()):
            neighbours = neighbours_among(compared[day], one.instrument, one.place)
            if same_site(place, one.place) and one.compared_with != (as_json(neighbours) if neighbours else None):
                outdated.add((one.instrument, day))
    return outdated


def _around(place: Site) -> dict[str, object]:
    """Twice as far as one site reaches, which takes in the neighbours of each neighbour."""
    bounds: dict[str, float | None] = dict.fromkeys(("south", "north", "west", "east"))
    if place.latitude is not None and place.longitude is not None:
        north_deg = 2 * SAME_PLACE_KM / _KM_PER_DEGREE
        east_deg = north_deg / max(math.cos(math.radians(place.latitude)), north_deg)
        bounds = {
            "south": place.latitude - north_deg,
            "north": place.latitude + north_deg,
            "west": place.longitude - east_deg,
            "east": place.longitude + east_deg,
        }
    return {"site": place.name, **bounds}


def write(connection: Connection, instrument: str, rows: Sequence[DayRow], emptied: Sequence[date]) -> None:
    upsert(connection, days, [asdict(row) for row in rows])
    for some in in_parts(emptied):
        connection.execute(delete(days).where(_c.instrument == instrument, _c.day.in_(some)))


def summary(connection: Connection, instrument: str) -> Instrument | None:
    stored = connection.scalar(_SUMMARY, {"instrument": instrument})
    return read_instrument(stored) if stored else None


def write_summary(connection: Connection, instrument: str, new: Instrument | None, last_day: date | None) -> None:
    """With None, the instrument has no days left."""
    if new:
        upsert(connection, instruments, [{"instrument": instrument, "last_day": last_day, "summary": as_json(new)}])
    else:
        connection.execute(delete(instruments).where(instruments.c.instrument == instrument))


def last_corrections(connection: Connection, names: Sequence[str]) -> dict[str, Correction]:
    """Of those of these instruments whose last day had one."""
    last = (_c.instrument == instruments.c.instrument) & (_c.day == instruments.c.last_day)
    query = select(_c.instrument, _c.correction).join(instruments, last).where(_c.correction.is_not(None))
    rows = (
        row for part in in_parts(names) for row in connection.execute(query.where(instruments.c.instrument.in_(part)))
    )
    return {name: read_correction(correction) for name, correction in rows}
