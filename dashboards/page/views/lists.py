"""The paged lists, and the runbooks."""

from collections.abc import Callable, Sequence
from datetime import datetime
from operator import attrgetter, itemgetter

from fastapi import Response
from markupsafe import Markup

from dashboards.alerts.runbooks import as_html
from dashboards.page import lookup
from dashboards.page.filters import Filters, Paged, T
from dashboards.page.rendering import PageRequest
from processors.health.fault_list import FAULTS
from processors.health.quantities import limits
from processors.results import Result
from streams.errors import BadInput
from streams.logbook.entries import ListedEntry
from streams.store import browsing, queries
from streams.store.database import Store
from streams.store.logbook import count_entries, entries


def measurements(request: PageRequest, filters: Filters) -> Response:
    """With `fault`, each row gives the figures that are evidence of it. With `copies`, only conflicts are listed."""
    store = request.store
    one, filters = lookup.instrument(store, filters)
    sites = browsing.sites_of(store, one.instrument)
    filters = filters.among_sites(sites)
    paged = results_page(store, filters, by_solar_days=True, newest_first=True)
    return request.render(
        "measurements",
        simulated=one.simulated,
        filters=filters,
        sites=sites,
        kinds=one.tally.verdicts,
        paged=paged,
        total=queries.count_results(store, filters.whole_list().by_solar_days()),
        episodes=lookup.episodes_around(store, paged.items),
        limits=limits(request.settings.rules.of(one.instrument)),
        quantities=[quantity.name for quantity in FAULTS[filters.fault].quantities] if filters.fault else None,
    )


def results_page(store: Store, filters: Filters, by_solar_days: bool, newest_first: bool) -> Paged[Result]:
    chosen = filters.by_solar_days() if by_solar_days else filters.by_utc_days()
    found = queries.results(store, chosen, newest_first=newest_first, limit=filters.limit + 1, skip=filters.skip)
    return filters.paged_by_time(found, attrgetter("time")) if newest_first else filters.paged(found)


def faults(request: PageRequest, filters: Filters) -> Response:
    store = request.store
    sites = browsing.sites(store)
    filters = lookup.checked(store, filters).among_sites(sites)
    found = lookup.faults(store, request.settings, filters)
    return request.render(
        "faults",
        simulated=any(episode.simulated for episode, _ in found),
        filters=filters,
        sites=[] if filters.instrument else sites,
        paged=newest_page(filters, found, lambda fault: fault[0].raised_at),
        total=len(found),
    )


def newest_page(filters: Filters, oldest_first: Sequence[T], time_of: Callable[[T], datetime]) -> Paged[T]:
    left = [one for one in reversed(oldest_first) if filters.before is None or time_of(one) <= filters.before]
    return filters.paged_by_time(left[filters.skip :], time_of)


def logbook(request: PageRequest, filters: Filters) -> Response:
    store = request.store
    sites = browsing.sites(store)
    filters = lookup.checked(store, filters).among_sites(sites)
    chosen = filters.by_utc_days()
    return request.render(
        "logbook",
        filters=filters,
        sites=[] if filters.instrument else sites,
        paged=logbook_page(store, filters),
        total=count_entries(store, filters.names, site=chosen.site, since=chosen.since, until=chosen.until),
    )


def logbook_page(store: Store, filters: Filters) -> Paged[ListedEntry]:
    """Newest first."""
    chosen, skip = filters.by_utc_days(), 0 if filters.after else filters.skip
    found = entries(
        store,
        filters.names,
        site=chosen.site,
        since=chosen.since,
        until=chosen.until,
        before_id=filters.after,
        limit=skip + filters.limit + 1,
    )
    items, number, following, _ = filters.paged(found[skip:])
    return Paged(items, number, following and {**following, "after": items[-1].entry.id}, newest_first=True)


def dead_letters(request: PageRequest, filters: Filters) -> Response:
    store = request.store
    return request.render(
        "dead-letters",
        filters=filters,
        paged=dead_letters_page(store, filters),
        total=browsing.standing_refusals(store),
        conflicts=sorted(queries.conflicts(store).items(), key=itemgetter(1), reverse=True),
    )


def dead_letters_page(store: Store, filters: Filters) -> Paged[tuple[datetime, BadInput]]:
    until = Filters(before=filters.before).by_utc_days().until
    found = queries.dead_letters(store, until=until, limit=filters.limit + 1, skip=filters.skip)
    return filters.paged_by_time(found, itemgetter(0))


def runbooks(request: PageRequest, filters: Filters) -> Response:
    return request.render("runbooks", filters=filters, runbooks=Markup(as_html(request.settings)))
