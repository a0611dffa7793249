"""The network, worst first."""

from collections import Counter
from collections.abc import Mapping

from fastapi import Response
from msgspec.structs import replace

from dashboards.page.addresses import as_stored, read_filters
from dashboards.page.rendering import render
from dashboards.page.standing import network
from streams.settings import Settings
from streams.store import counters, queries
from streams.store.database import Store

_USUAL_PENDING_DAYS = 2  # of each instrument, while it is live


def view(store: Store, settings: Settings, query: Mapping[str, str]) -> Response:
    known, filters = queries.instruments(store), read_filters(query)
    sites = sorted({one.site.name for one in known})
    filters = replace(filters, site=filters.site and as_stored(filters.site, sites))
    ranked = network(store, settings, known, filters)
    pipeline = counters.pipeline_counts(store)
    return render(
        "network",
        simulated=any(one.simulated for one in ranked),
        filters=filters,
        sites=sites,
        total=len(ranked),
        states=Counter(one.state for one in ranked),
        newest=max((one.last_measured_at for one in ranked), default=None),
        paged=filters.paged(ranked[filters.skip :]),
        pipeline=pipeline,
        catching_up=pipeline.pending_days > _USUAL_PENDING_DAYS * len(known),
    )
