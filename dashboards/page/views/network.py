"""The network, worst first."""

from collections import Counter

from fastapi import Response

from dashboards.page import ranking
from dashboards.page.filters import Filters
from dashboards.page.rendering import PageRequest
from streams.instrument_state import STATES, InstrumentState
from streams.store import browsing, counters, queries


def view(request: PageRequest, filters: Filters) -> Response:
    store = request.store
    sites = browsing.sites(store)
    filters = filters.among_sites(sites)
    matching = ranking.ranked(store, request.settings, filters)
    shown = [one for one in matching if ranking.in_state(one, filters)]
    counts = Counter(one.state for one in matching)
    stays = browsing.stays_at(store, filters.site) if filters.site and not filters.dated else []
    listed = {one.instrument for one in matching}
    return request.render(
        "network",
        simulated=any(one.simulated for one in matching),
        filters=filters,
        sites=sites,
        total=len(matching),
        states={state: counts[state] for state in STATES if counts[state] or state == filters.state},
        newest=max((one.last_measured_at for one in matching if one.last_measured_at), default=None),
        paged=filters.paged(shown[filters.skip :]),
        earlier_stays=[] if filters.search else [stay for stay in stays if stay.instrument not in listed],
        due=[one for one in shown if isinstance(one, InstrumentState) and one.is_due_for_laboratory],
        shown=len(shown),
        messages=counters.pipeline_counts(store).messages,
        refusals=browsing.standing_refusals(store),
        conflicts=sum(queries.conflicts(store).values()),
    )
