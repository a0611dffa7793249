"""The calendar of data: a year of one instrument, or the last weeks of many."""

import calendar
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Literal, NamedTuple

from fastapi import Response

from dashboards.page import lookup, ranking, words
from dashboards.page.addresses import link
from dashboards.page.filters import DAY, Filters
from dashboards.page.rendering import PageRequest
from processors.health.model import Episode
from streams import wording
from streams.instrument_state.counts import MOSTLY_KEPT, kept_share
from streams.instrument_state.past import faults_during, onset
from streams.store import browsing, queries
from streams.store.database import Store
from streams.store.records import Day

Yield = Literal["none", "housekeeping", "little", "some", "most"]

YIELD_NAMES: dict[Yield, str] = {
    "most": "Most kept",
    "some": "Some kept",
    "little": "Under a tenth kept",
    "housekeeping": "Housekeeping only",
    "none": "No data",
}
_LITTLE = 0.1
_NETWORK_SPAN, _LONGEST_NETWORK_SPAN = timedelta(days=28), timedelta(days=62)
_YEAR = timedelta(days=365)


class Cell(NamedTuple):
    day: date
    kept: Yield
    has_fault: bool
    description: str


def view(request: PageRequest, filters: Filters) -> Response:
    return _of_instrument(request, filters) if filters.instrument else _of_network(request, filters)


def _of_network(request: PageRequest, filters: Filters) -> Response:
    store = request.store
    sites = browsing.sites(store)
    filters = filters.among_sites(sites)
    shown = _window(filters, _NETWORK_SPAN, _LONGEST_NETWORK_SPAN)
    matching = [one for one in ranking.ranked(store, request.settings, filters) if ranking.in_state(one, filters)]
    paged = filters.paged(matching[filters.skip :])
    names = [one.instrument for one in paged.items]
    return request.render(
        "calendar",
        simulated=any(one.simulated for one in paged.items),
        filters=filters,
        sites=sites,
        shown=shown,
        other_windows=_other_windows(store, shown),
        last_day=browsing.last_day(store, shown.instrument, shown.site, shown.last),
        paged=paged,
        total=len(matching),
        cells=_cells(request, names, shown) if names else {},
        yields=YIELD_NAMES,
    )


def _of_instrument(request: PageRequest, filters: Filters) -> Response:
    store = request.store
    one, filters = lookup.instrument(store, filters)
    deployments = queries.deployments(store, one.instrument)
    sites = sorted({stay.site for stay in deployments})
    filters = filters.among_sites(sites)
    shown = _window(filters, _YEAR, _YEAR + DAY)
    cells = _cells(request, filters.names, shown)[one.instrument]
    by_day = {cell.day: cell for cell in cells if cell.day >= deployments[0].first_day}
    months = sorted({day.replace(day=1) for day in by_day}, reverse=True)
    return request.render(
        "calendar",
        simulated=one.simulated,
        filters=filters,
        sites=sites,
        shown=shown,
        other_windows=_other_windows(store, shown),
        last_day=browsing.last_day(store, shown.instrument, shown.site, shown.last),
        months={month: calendar.Calendar().monthdatescalendar(month.year, month.month) for month in months},
        cells=by_day,
        yields=YIELD_NAMES,
    )


def _window(filters: Filters, usual: timedelta, longest: timedelta) -> Filters:
    """The days to show. They end today, so that the days on which nothing came are seen."""
    today = datetime.now(UTC).date()
    if filters.first is None:
        last = filters.last or today
        return filters.but(first=last - usual + DAY, last=last)
    return filters.but(last=min(filters.last or max(today, filters.first), filters.first + longest - DAY))


def _other_windows(store: Store, shown: Filters) -> list[str | None]:
    """The addresses of the days before and after. The earlier ones skip any days without data."""
    first, last = _ends(shown)
    span = last - first
    data_before = browsing.last_day(store, shown.instrument, shown.site, first - DAY)
    has_later = last < datetime.now(UTC).date()
    earlier = shown.but(first=data_before - span, last=data_before) if data_before else None
    later = shown.but(first=last + DAY, last=last + DAY + span) if has_later else None
    return [link("calendar", one.query()) if one else None for one in (earlier, later)]


def _cells(request: PageRequest, names: Sequence[str], shown: Filters) -> dict[str, list[Cell]]:
    """For each instrument, a cell for each of the days shown."""
    first, last = _ends(shown)
    found = queries.days(request.store, names, site=shown.site, since=first, until=shown.end)
    stored = {(day.instrument, day.day): day for day in found}
    episodes = defaultdict(list)
    for episode, _ in faults_during(request.store, request.settings, first, None, names=names, site=shown.site):
        episodes[episode.instrument].append(episode)
    days = [first + DAY * count for count in range((last - first).days + 1)]
    return {name: [_cell(day, stored.get((name, day)), episodes[name]) for day in days] for name in names}


def _cell(day: date, stored: Day | None, episodes: Iterable[Episode]) -> Cell:
    faults = [
        words.fault_title(episode)
        for episode in episodes
        if onset(episode).date() <= day <= (episode.cleared_at or datetime.now(UTC)).date()
    ]
    kept: Yield = "housekeeping" if stored else "none"
    amount = YIELD_NAMES[kept].lower()
    if stored and (share := kept_share(stored.tally)) is not None:
        kept = "most" if share >= MOSTLY_KEPT else "some" if share >= _LITTLE else "little"
        amount = f"{wording.counted(stored.tally.count(), 'measurement')}, {wording.percent(share)} kept"
    return Cell(day, kept, bool(faults), ". ".join([f"{day}: {amount}", *faults]))


def _ends(shown: Filters) -> tuple[date, date]:
    assert shown.first is not None
    assert shown.last is not None
    return shown.first, shown.last
