"""The filters that an address carries, and the paging of lists."""

from collections.abc import Callable, Collection, Iterable
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice
from typing import Generic, NamedTuple, Self, TypeVar

from fastapi import HTTPException
from msgspec import Struct
from msgspec.structs import replace

from dashboards.page import parameters
from dashboards.page.addresses import dates
from dashboards.page.parameters import Query
from processors.health.fault_list import FAULTS
from processors.kinds import KINDS
from processors.results import VERDICTS
from streams.instrument_state import STATES
from streams.store.queries import Selection

T = TypeVar("T")

PAGE_SIZE = 50
MAX_PAGE_SIZE = 1000
DAY = timedelta(days=1)
INSTANT = timedelta(microseconds=1)
_MAX_PAGE = 1_000_000
_MAX_SEEN = 999_999_999


class Paged(NamedTuple, Generic[T]):
    items: list[T]
    number: int
    following: dict[str, object] | None  # what the next page's address adds; None on the last page
    newest_first: bool = False


class Filters(Struct, frozen=True, kw_only=True):
    """Both dates are included."""

    instrument: str | None = None
    site: str | None = None
    first: date | None = None
    last: date | None = None
    kind: str | None = None
    verdict: str | None = None
    fault: str | None = None
    state: str | None = None
    copies: str | None = None  # "differed" keeps the measurements that came twice, with other values
    search: str | None = None
    page: int = 1
    limit: int = PAGE_SIZE
    # A list that grows at its top goes on from a time, and from the count of rows at that time already shown.
    before: datetime | None = None
    seen: int = 0

    @property
    def dated(self) -> bool:
        return bool(self.first or self.last)

    @property
    def narrowed(self) -> bool:
        return any((self.site, self.dated, self.kind, self.verdict, self.fault, self.state, self.copies, self.search))

    @property
    def end(self) -> date | None:
        return self.last and self.last + DAY

    @property
    def skip(self) -> int:
        return self.seen if self.before else (self.page - 1) * self.limit

    @property
    def names(self) -> list[str]:
        return [self.instrument] if self.instrument else []

    def among_sites(self, sites: Collection[str]) -> Self:
        return replace(self, site=self.site and parameters.as_stored(self.site, sites))

    def by_utc_days(self) -> Selection:
        since, until = (datetime.combine(day, time(), UTC) if day else None for day in (self.first, self.end))
        if self.before:
            until = min(until or self.before + INSTANT, self.before + INSTANT)
        return Selection(
            instruments=self.names, site=self.site, since=since, until=until, kind=self.kind, verdict=self.verdict
        )

    def by_solar_days(self) -> Selection:
        """For results only."""
        undated = replace(self, first=None, last=None).by_utc_days()
        return replace(undated, first_day=self.first, last_day=self.last)

    def paged(self, from_skip: Iterable[T]) -> Paged[T]:
        """Give it one more item than `limit`, if there is one."""
        items = list(islice(from_skip, self.limit + 1))
        return Paged(items[: self.limit], self.page, {"page": self.page + 1} if len(items) > self.limit else None)

    def paged_by_time(self, from_skip: Iterable[T], time_of: Callable[[T], datetime]) -> Paged[T]:
        """For a list with the newest first, whose next page must not repeat rows when news arrives."""
        items, number, following, _ = self.paged(from_skip)
        if following:
            last_at = time_of(items[-1])
            seen = sum(time_of(item) == last_at for item in items) + (self.seen if last_at == self.before else 0)
            following = {**following, "before": last_at, "seen": seen}
        return Paged(items, number, following, newest_first=True)

    def dates(self) -> dict[str, object]:
        return dates(self.first, self.last)

    def shared(self) -> dict[str, object]:
        """What a link to another view keeps."""
        return {"site": self.site, **self.dates()}

    def query(self) -> dict[str, object]:
        """What a link to another page of the same list repeats."""
        chosen = {"kind": self.kind, "verdict": self.verdict, "fault": self.fault, "copies": self.copies}
        limit = None if self.limit == PAGE_SIZE else self.limit
        return {
            "instrument": self.instrument,
            "q": self.search,
            "state": self.state,
            **chosen,
            **self.shared(),
            "limit": limit,
        }


def read_filters(query: Query) -> Filters:
    filters = Filters(
        instrument=parameters.text(query, "instrument"),
        site=parameters.text(query, "site"),
        first=parameters.day(query, "from"),
        last=parameters.day(query, "to"),
        kind=parameters.choice(query, "kind", KINDS),
        verdict=parameters.choice(query, "verdict", VERDICTS),
        fault=parameters.choice(query, "fault", FAULTS),
        state=parameters.choice(query, "state", STATES),
        copies=parameters.choice(query, "copies", ("differed",)),
        search=(parameters.text(query, "q") or "").strip() or None,
        page=parameters.whole(query, "page", _MAX_PAGE) or 1,
        limit=parameters.whole(query, "limit", MAX_PAGE_SIZE) or PAGE_SIZE,
        before=parameters.moment(query, "before"),
        seen=parameters.whole(query, "seen", _MAX_SEEN) or 0,
    )
    if filters.first and filters.last and filters.first > filters.last:
        raise HTTPException(400, f"from: {filters.first} lies after to: {filters.last}; swap them")
    return filters
