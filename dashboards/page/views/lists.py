"""The paged lists, and the runbooks."""

from datetime import datetime
from operator import attrgetter, itemgetter

from fastapi import Response
from markupsafe import Markup
from msgspec.structs import replace

from dashboards.alerts.runbooks import as_html
from dashboards.page import lookup, parameters
from dashboards.page.filters import Filters, Paged, read_filters
from dashboards.page.rendering import PageRequest
from processors.health.fault_list import FAULTS
from processors.health.quantities import limits
from streams.errors import BadInput
from streams.logbook.entries import ListedEntry
from streams.store import browsing, queries
from streams.store.database import Store
from streams.store.logbook import entries


def measurements(request: PageRequest) -> Response:
    """With `fault`, each row gives the figures that are evidence of it. With `copies`, only conflicts are listed."""
    store = request.store
    one, filters = lookup.instrument(store, request.query)
    sites = browsing.sites_of(store, one.instrument)
    filters = filters.among_sites(sites)
    chosen = replace(filters.by_solar_days(), conflicting=bool(filters.copies))
    found = queries.results(store, chosen, newest_first=True, limit=filters.limit + 1, skip=filters.skip)
    paged = filters.paged_by_time(found, attrgetter("time"))
    return request.render(
        "measurements",
        simulated=one.simulated,
        filters=filters,
        sites=sites,
        kinds=one.tally.verdicts,
        paged=paged,
        episodes=lookup.episodes_around(store, paged.items),
        limits=limits(request.settings.rules.of(one.instrument)),
        quantities=[quantity.name for quantity in FAULTS[filters.fault].quantities] if filters.fault else None,
    )


def faults(request: PageRequest) -> Response:
    store = request.store
    sites = browsing.sites(store)
    filters = lookup.filters_of(store, request.query).among_sites(sites)
    # The range is of the days on which an episode was open, and the order is by when it was raised.
    found = queries.episodes(
        store, filters.by_utc_days(), newest_first=True, limit=filters.limit + 1, skip=filters.skip
    )
    return request.render(
        "faults",
        simulated=any(episode.simulated for episode in found),
        filters=filters,
        sites=[] if filters.instrument else sites,
        paged=filters.paged_by_time(found, attrgetter("raised_at")),
    )


def logbook(request: PageRequest) -> Response:
    sites = browsing.sites(request.store)
    filters = lookup.filters_of(request.store, request.query).among_sites(sites)
    paged = logbook_page(request, filters)
    return request.render("logbook", filters=filters, sites=[] if filters.instrument else sites, paged=paged)


def logbook_page(request: PageRequest, filters: Filters) -> Paged[ListedEntry]:
    """Newest first. A site stands for the instruments that have measured there."""
    names = filters.names
    if filters.site and not names:
        names = [stay.instrument for stay in browsing.stays_at(request.store, filters.site)]
        if not names:
            return filters.paged([])
    chosen, after = filters.by_utc_days(), parameters.text(request.query, "after")
    skip = 0 if after else filters.skip
    limit = skip + filters.limit + 1
    found = entries(request.store, names, since=chosen.since, until=chosen.until, before_id=after, limit=limit)
    items, number, following, _ = filters.paged(found[skip:])
    return Paged(items, number, following and {**following, "after": items[-1].entry.id}, newest_first=True)


def dead_letters(request: PageRequest) -> Response:
    filters = read_filters(request.query)
    conflicts = sorted(queries.conflicts(request.store).items(), key=itemgetter(1), reverse=True)
    paged = dead_letters_page(request.store, filters)
    return request.render("dead-letters", filters=filters, paged=paged, conflicts=conflicts)


def dead_letters_page(store: Store, filters: Filters) -> Paged[tuple[datetime, BadInput]]:
    until = Filters(before=filters.before).by_utc_days().until
    found = queries.dead_letters(store, until=until, limit=filters.limit + 1, skip=filters.skip)
    return filters.paged_by_time(found, itemgetter(0))


def runbooks(request: PageRequest) -> Response:
    return request.render("runbooks", filters=read_filters(request.query), runbooks=Markup(as_html(request.settings)))
