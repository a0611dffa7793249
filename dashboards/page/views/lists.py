"""The paged lists, and the runbooks."""

from collections.abc import Mapping

from fastapi import Response
from markupsafe import Markup
from msgspec.structs import replace

from dashboards.alerts.runbooks import as_html
from dashboards.page import lookup
from dashboards.page.addresses import as_stored, read_filters
from dashboards.page.rendering import render
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store


def measurements(store: Store, settings: Settings, query: Mapping[str, str]) -> Response:
    one, filters = lookup.instrument(store, query)
    sites = sorted({stay.site for stay in queries.deployments(store, one.instrument)})
    filters = replace(filters, site=filters.site and as_stored(filters.site, sites))
    found = queries.results(store, filters.selection(), newest_first=True, limit=filters.limit + 1, skip=filters.skip)
    return render("measurements", simulated=one.simulated, filters=filters, sites=sites, paged=filters.paged(found))


def faults(store: Store, settings: Settings, query: Mapping[str, str]) -> Response:
    filters = lookup.filters_of(store, query)
    sites = sorted({one.site.name for one in queries.instruments(store)})
    filters = replace(filters, site=filters.site and as_stored(filters.site, sites))
    found = queries.episodes(store, filters.selection(), newest_first=True, limit=filters.limit + 1, skip=filters.skip)
    simulated = any(episode.simulated for episode in found)
    return render("faults", simulated=simulated, filters=filters, sites=sites, paged=filters.paged(found))


def dead_letters(store: Store, settings: Settings, query: Mapping[str, str]) -> Response:
    filters = read_filters(query)
    found = queries.dead_letters(store, limit=filters.limit + 1, skip=filters.skip)
    return render("dead-letters", filters=filters, paged=filters.paged(found))


def runbooks(store: Store, settings: Settings, query: Mapping[str, str]) -> Response:
    return render("runbooks", runbooks=Markup(as_html(settings)))
