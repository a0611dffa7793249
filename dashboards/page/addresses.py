"""Addresses of the views, and the filters that they carry.

Names travel in the query, where any text survives. Links are relative, so the page works under a proxy's prefix.
"""

import re
import reprlib
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Generic, NamedTuple, TypeVar
from urllib.parse import quote, urlencode

from fastapi import HTTPException
from msgspec import Struct

from processors.kinds import KINDS
from processors.messages import EARLIEST_YEAR, LATEST_YEAR, in_utc
from processors.results import VERDICTS, Result
from streams.store.queries import Selection
from streams.store.records import key_of

T = TypeVar("T")

PAGE_SIZE = 50
MAX_PAGE_SIZE = 1000
DAY = timedelta(days=1)
_MAX_PAGE = 1_000_000


class Paged(NamedTuple, Generic[T]):
    items: list[T]
    number: int
    has_more: bool


class Filters(Struct, frozen=True, kw_only=True):
    """Both dates are included."""

    instrument: str | None = None
    site: str | None = None
    first: date | None = None
    last: date | None = None
    kind: str | None = None
    verdict: str | None = None
    page: int = 1
    limit: int = PAGE_SIZE

    @property
    def dated(self) -> bool:
        return bool(self.first or self.last)

    @property
    def end(self) -> date | None:
        return self.last and self.last + DAY

    @property
    def skip(self) -> int:
        return (self.page - 1) * self.limit

    @property
    def names(self) -> list[str]:
        return [self.instrument] if self.instrument else []

    def selection(self) -> Selection:
        since, until = (datetime.combine(day, time(), UTC) if day else None for day in (self.first, self.end))
        return Selection(
            instruments=self.names, site=self.site, since=since, until=until, kind=self.kind, verdict=self.verdict
        )

    def paged(self, from_skip: Iterable[T]) -> Paged[T]:
        """Give it one more item than `limit`, if there is one."""
        items = list(from_skip)
        return Paged(items[: self.limit], self.page, len(items) > self.limit)

    def query(self) -> dict[str, object]:
        """What a link to another page of the same list repeats."""
        dates = {"from": self.first, "to": self.last}
        limit = None if self.limit == PAGE_SIZE else self.limit
        named = {"instrument": self.instrument, "site": self.site, "kind": self.kind, "verdict": self.verdict}
        return {**named, **dates, "limit": limit}


def link(view: str, query: Mapping[str, object] = {}, /, **more: object) -> str:
    given = {name: value for name, value in {**query, **more}.items() if value is not None}
    return (view or "./") + (f"?{urlencode(given, quote_via=quote, safe=':')}" if given else "")


def link_to_measurement(result: Result) -> str:
    moment = result.time.isoformat().replace("+00:00", "Z")
    wavelength = result.wavelength_nm and repr(float(result.wavelength_nm)).removesuffix(".0")
    return link("measurement", instrument=result.instrument, kind=result.kind, time=moment, wavelength_nm=wavelength)


def read_filters(query: Mapping[str, str]) -> Filters:
    """An empty value, as a form sends it, is no filter."""
    filters = Filters(
        instrument=_name(query, "instrument"),
        site=_name(query, "site"),
        first=_date(query, "from"),
        last=_date(query, "to"),
        kind=_choice(query, "kind", tuple(KINDS)),
        verdict=_choice(query, "verdict", VERDICTS),
        page=_whole(query, "page", _MAX_PAGE) or 1,
        limit=_whole(query, "limit", MAX_PAGE_SIZE) or PAGE_SIZE,
    )
    if filters.first and filters.last and filters.first > filters.last:
        raise HTTPException(400, f"from: {filters.first} lies after to: {filters.last}; swap them")
    return filters


def read_key(query: Mapping[str, str], filters: Filters) -> str:
    """The identity of the one measurement that an address names."""
    for name in ("kind", "time", *(() if filters.kind == "direct_sun" else ("wavelength_nm",))):
        if not query.get(name):
            raise HTTPException(
                400, f"{name}: missing; a measurement is named by instrument, kind, time and wavelength"
            )
    try:
        moment = in_utc(datetime.fromisoformat(query["time"].replace(" 00:00", "+00:00")))
    except ValueError:
        raise _refusal(query, "time", "a time like 2025-04-01T12:00:00Z") from None
    try:
        wavelength_nm = float(query.get("wavelength_nm") or 0)
    except ValueError:
        raise _refusal(query, "wavelength_nm", "a number") from None
    return key_of(filters.instrument or "", filters.kind or "", moment, wavelength_nm)


def as_stored(name: str, known: Collection[str]) -> str:
    """A browser's form rewrites every line break as CR LF. This finds the name that was meant."""
    if name in known:
        return name
    return next((one for one in known if re.sub(r"\r\n?|\n", "\r\n", one) == name), name)


def _refusal(query: Mapping[str, str], name: str, expected: str) -> HTTPException:
    return HTTPException(400, f"{name}: {reprlib.repr(query[name])} is not {expected}")


def _name(query: Mapping[str, str], name: str) -> str | None:
    if "\0" in query.get(name, ""):
        raise _refusal(query, name, "a name: it holds a NUL character")
    return query.get(name) or None


def _date(query: Mapping[str, str], name: str) -> date | None:
    if not query.get(name):
        return None
    try:
        day = date.fromisoformat(query[name])
    except ValueError:
        raise _refusal(query, name, "a date like 2025-04-01") from None
    if not EARLIEST_YEAR <= day.year <= LATEST_YEAR:
        raise _refusal(query, name, f"in the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    return day


def _choice(query: Mapping[str, str], name: str, choices: Collection[str]) -> str | None:
    if query.get(name) and query[name] not in choices:
        raise _refusal(query, name, f"one of {', '.join(choices)}")
    return query.get(name) or None


def _whole(query: Mapping[str, str], name: str, most: int) -> int | None:
    if not query.get(name):
        return None
    if not re.fullmatch(r"[0-9]{1,9}", query[name]) or not 1 <= int(query[name]) <= most:
        raise _refusal(query, name, f"a whole number from 1 to {most:,}")
    return int(query[name])
