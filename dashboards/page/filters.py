"""The filters that an address carries, and the paging of lists. FastAPI reads and checks them."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice
from typing import Annotated, Generic, Literal, NamedTuple, Self, TypeVar

from msgspec.structs import replace
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from dashboards.page.addresses import dates
from processors.health.fault_list import FAULTS
from processors.kinds import KINDS
from processors.messages import EARLIEST_YEAR, LATEST_YEAR, in_utc
from processors.results import Verdict
from streams.instrument_state import State
from streams.store.queries import Selection

T = TypeVar("T")

PAGE_SIZE = 50
MAX_PAGE_SIZE = 1000
DAY = timedelta(days=1)
INSTANT = timedelta(microseconds=1)


def _among(names: Collection[str]) -> AfterValidator:
    def listed(name: str) -> str:
        if name not in names:
            raise ValueError(f"it must be one of {', '.join(names)}")
        return name

    return AfterValidator(listed)


def _without_nul(text: str) -> str:
    if "\0" in text:
        raise ValueError("it holds a NUL character")
    return text


def _with_its_plus(moment: object) -> object:
    """The `+` of a time zone arrives as a space, unless it was escaped."""
    return re.sub(r"(?<=\d) (?=00:00$)", "+", moment) if isinstance(moment, str) and "T" in moment else moment


Text = Annotated[str, AfterValidator(_without_nul)]
Day = Annotated[date, Field(ge=date(EARLIEST_YEAR, 1, 1), le=date(LATEST_YEAR, 12, 31))]
Moment = Annotated[datetime, BeforeValidator(_with_its_plus), AfterValidator(lambda moment: in_utc(moment))]


class Paged(NamedTuple, Generic[T]):
    items: list[T]
    number: int
    following: dict[str, object] | None  # what the next page's address adds; None on the last page
    newest_first: bool = False


class Fields(BaseModel):
    """What an address or a form holds. A field that is left empty is absent."""

    model_config = ConfigDict(frozen=True, populate_by_name=True)

    @model_validator(mode="before")
    @classmethod
    def _filled(cls, given: Mapping[str, object]) -> dict[str, object]:
        return {name: value for name, value in given.items() if value != ""}

    def but(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class Filters(Fields):
    """Both dates are included."""

    instrument: Text | None = None
    site: Text | None = None
    first: Day | None = Field(default=None, validation_alias="from")
    last: Day | None = Field(default=None, validation_alias="to")
    kind: Annotated[str, _among([*KINDS, "measuring"])] | None = None  # "measuring" is all but housekeeping
    verdict: Verdict | None = None
    fault: Annotated[str, _among(FAULTS)] | None = None
    state: State | None = None
    copies: Literal["differed"] | None = None  # keeps the measurements that came twice, with other values
    search: Annotated[Text, AfterValidator(str.strip)] | None = Field(default=None, validation_alias="q")
    page: int = Field(default=1, ge=1, le=1_000_000)
    limit: int = Field(default=PAGE_SIZE, ge=1, le=MAX_PAGE_SIZE)
    # A list that grows at its top goes on from a time, and from the count of rows at that time already shown.
    before: Moment | None = None
    seen: int = Field(default=0, ge=0, le=999_999_999)
    after: Text | None = None  # the logbook goes on from an entry

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"from: {self.first} lies after to: {self.last}; swap them")
        return self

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
        return self.but(site=self.site and as_stored(self.site, sites))

    def whole_list(self) -> Self:
        """The same filters, without the place of one page."""
        return self.but(page=1, before=None, seen=0, after=None)

    def by_utc_days(self) -> Selection:
        since, until = (datetime.combine(day, time(), UTC) if day else None for day in (self.first, self.end))
        if self.before:
            until = min(until or self.before + INSTANT, self.before + INSTANT)
        return Selection(
            instruments=self.names,
            site=self.site,
            since=since,
            until=until,
            kind=self.kind if self.kind in KINDS else None,
            measuring=self.kind == "measuring",
            verdict=self.verdict,
            conflicting=bool(self.copies),
        )

    def by_solar_days(self) -> Selection:
        """For results only."""
        return replace(self.but(first=None, last=None).by_utc_days(), first_day=self.first, last_day=self.last)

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

    def of_network(self) -> dict[str, object]:
        """What a link between the views of the network keeps."""
        return {"q": self.search or None, "state": self.state, **self.shared()}

    def query(self) -> dict[str, object]:
        """What a link to another page of the same list repeats."""
        chosen = {"kind": self.kind, "verdict": self.verdict, "fault": self.fault, "copies": self.copies}
        limit = None if self.limit == PAGE_SIZE else self.limit
        return {"instrument": self.instrument, **chosen, **self.of_network(), "limit": limit}


class OneMeasurement(Filters):
    time: Moment | None = None
    wavelength_nm: float | None = Field(default=None, ge=0, le=1e6)


def as_stored(name: str, known: Collection[str]) -> str:
    """A browser's form rewrites every line break as CR LF. This finds the name that was meant."""
    if name in known:
        return name
    return next((one for one in known if re.sub(r"\r\n?|\n", "\r\n", one) == name), name)
