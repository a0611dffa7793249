"""The results of each instrument-day, which are stored and replaced together."""

import logging
from collections import Counter
from collections.abc import Collection, Generator, Iterator, Sequence
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, bindparam, delete, select, text

from processors.results import Result
from streams.codec import read_results
from streams.copies import Measurement
from streams.store.database import in_parts, upsert
from streams.store.narrowing import Narrowable
from streams.store.packing import UNREADABLE, compress, decompress
from streams.store.records import as_json, from_us, to_us
from streams.store.selection import Selection
from streams.store.tables import results

_c = results.c
_OWN = _c.instrument == bindparam("instrument")
_ON_DAYS = (_OWN, _c.day.in_(bindparam("days", expanding=True)))
_STORED = select(_c.day, _c.revision, _c.copies, _c.conflicting).where(*_ON_DAYS)
_LINES = select(_c.lines).where(_OWN, _c.day == bindparam("day"))
_IN_CONFLICT = text("conflicting IS NOT NULL")  # as its index has it

_read_counts = msgspec.json.Decoder(list[tuple[str, str, str, int]]).decode
_read_indices = msgspec.json.Decoder(list[int]).decode

_LOG = logging.getLogger(__name__)


class Stored(NamedTuple):
    revision: int = 0
    copies: int = 0
    conflicts: int = 0


def as_row(
    day: date, measurements: Sequence[Measurement], final: Sequence[Result], lines: Sequence[bytes], revision: int
) -> dict[str, Any]:
    """`lines` are the `final` results as JSON."""
    counts = Counter([(result.site, result.kind, result.verdict) for result in final])
    conflicting = [index for index, one in enumerate(measurements) if one.overruled]
    return {
        "instrument": final[0].instrument,
        "day": day,
        "first_us": to_us(final[0].time),
        "last_us": to_us(final[-1].time),
        "revision": revision,
        "copies": sum(one.different for one in measurements),
        "counts": as_json([(*key, count) for key, count in counts.items()]),
        "conflicting": as_json(conflicting) if conflicting else None,
        "lines": compress(b"\n".join(lines)),
    }


def write(connection: Connection, instrument: str, rows: Sequence[dict[str, Any]], emptied: Sequence[date]) -> None:
    upsert(connection, results, rows)
    for some in in_parts(emptied):
        connection.execute(delete(results).where(*_ON_DAYS), {"instrument": instrument, "days": some})


def stored(connection: Connection, instrument: str, days: Collection[date]) -> dict[date, Stored]:
    rows = connection.execute(_STORED, {"instrument": instrument, "days": list(days)})
    return {day: Stored(revision, copies, count_of(conflicting)) for day, revision, copies, conflicting in rows}


def all_days(connection: Connection) -> set[tuple[str, date]]:
    return {(instrument, day) for instrument, day in connection.execute(select(_c.instrument, _c.day))}


def count_of(conflicting: str | None) -> int:
    return len(_read_indices(conflicting)) if conflicting else 0


def lines_of(connection: Connection, instrument: str, day: date) -> list[bytes]:
    """None of them if they cannot be read."""
    packed = connection.scalar(_LINES, {"instrument": instrument, "day": day})
    try:
        return decompress(packed).splitlines() if packed else []
    except UNREADABLE:
        return []


def read(
    connection: Connection, chosen: Selection, *, newest_first: bool = False, skip: int = 0
) -> Generator[Result, None, None]:
    """By instrument, then time."""
    for day in _days(connection, chosen, newest_first):
        count, takes_all = _counted(day, chosen)
        if count is not None and count <= skip:
            skip -= count
            continue
        found = _selected(connection, day, chosen, takes_all)
        yield from (found[::-1] if newest_first else found)[skip:]
        skip = max(skip - len(found), 0)


def count(connection: Connection, chosen: Selection) -> int:
    counts = ((day, _counted(day, chosen)[0]) for day in _days(connection, chosen, newest_first=False))
    return sum(len(_selected(connection, day, chosen)) if known is None else known for day, known in counts)


def conflicts(connection: Connection, names: Sequence[str]) -> dict[str, int]:
    query = select(_c.instrument, _c.conflicting).where(_IN_CONFLICT, *([_c.instrument.in_(names)] if names else []))
    found: Counter[str] = Counter()
    for instrument, conflicting in connection.execute(query):
        found[instrument] += count_of(conflicting)
    return dict(found)


def _days(connection: Connection, chosen: Selection, newest_first: bool) -> Iterator[Any]:
    # A solar day lies within one day of its date in UTC.
    first_days = [chosen.first_day, chosen.since and date.fromordinal(max(chosen.since.toordinal() - 1, 1))]
    last_ordinal = chosen.until and min(chosen.until.toordinal() + 1, date.max.toordinal())
    last_days = [chosen.last_day, last_ordinal and date.fromordinal(last_ordinal)]
    given = {
        "names": chosen.instruments or None,
        "first_day": max(filter(None, first_days), default=None),
        "last_day": min(filter(None, last_days), default=None),
        "since_us": chosen.since and to_us(chosen.since),
        "until_us": chosen.until and to_us(chosen.until),
    }
    with _days_query(newest_first, chosen.conflicting).rows(connection, given) as rows:
        yield from rows


@cache
def _days_query(newest_first: bool, only_conflicting: bool) -> Narrowable:
    query = select(_c.instrument, _c.day, _c.first_us, _c.last_us, _c.counts, _c.conflicting)
    query = query.order_by(*(column.desc() if newest_first else column for column in (_c.instrument, _c.day)))
    return Narrowable(
        query.where(_IN_CONFLICT) if only_conflicting else query,
        names=_c.instrument.in_(bindparam("names", expanding=True)),
        first_day=_c.day >= bindparam("first_day"),
        last_day=_c.day <= bindparam("last_day"),
        since_us=_c.last_us >= bindparam("since_us"),
        until_us=_c.first_us < bindparam("until_us"),
    )


def _counted(day: Any, chosen: Selection) -> tuple[int | None, bool]:
    """How many of the day's results are selected, or None if only they can tell; and whether that is all of them."""
    counts = _read_counts(day.counts)
    count = sum(
        n for site, kind, verdict, n in counts if chosen.site in (None, site) and chosen.selects_kind(kind, verdict)
    )
    begins_within = chosen.since is None or chosen.since <= from_us(day.first_us)
    ends_within = chosen.until is None or from_us(day.last_us) < chosen.until
    if count and not (begins_within and ends_within and chosen.wavelength_nm is None and not chosen.conflicting):
        return None, False
    return count, count == sum(n for *_, n in counts)


def _selected(connection: Connection, day: Any, chosen: Selection, takes_all: bool = False) -> list[Result]:
    packed = connection.scalar(_LINES, {"instrument": day.instrument, "day": day.day})
    try:
        found = read_results(decompress(packed)) if packed else []
    except UNREADABLE as error:
        _LOG.warning("The results of %s on %s cannot be read, and are left out: %s", day.instrument, day.day, error)
        return []
    if chosen.conflicting:
        indices = set(_read_indices(day.conflicting))
        found = [result for index, result in enumerate(found) if index in indices]
    return found if takes_all else list(filter(chosen.selects, found))
