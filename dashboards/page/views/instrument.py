"""One instrument: its faults with their evidence, its drift, its pointing and its sky."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from fastapi import Response

from dashboards.page import lookup
from dashboards.page.addresses import dates, link
from dashboards.page.charts import target
from dashboards.page.charts.chart import Chart, chart_of
from dashboards.page.charts.sky_map import sky_map
from dashboards.page.charts.table import LinkOf
from dashboards.page.filters import DAY, Filters
from dashboards.page.rendering import PageRequest
from dashboards.plots.history import History
from processors.health.fault_list import declared_fault
from processors.health.model import Episode, Status
from processors.health.quantities import limits
from processors.kinds import KINDS
from processors.messages import solar_time
from processors.results import Result
from streams.instrument_state import instrument_states
from streams.instrument_state.counts import leading_reasons, summed
from streams.instrument_state.past import onset
from streams.store import logbook, queries
from streams.store.records import Day, Deployment, Instrument

_USUAL_SPAN = timedelta(days=90)
_LONGEST_SPAN = timedelta(days=366)
_LISTED, _LOOKED_THROUGH = 8, 40


def view(request: PageRequest, asked: Filters) -> Response:
    store = request.store
    one, asked = lookup.instrument(store, asked)
    rules = request.settings.rules.of(one.instrument)
    state = instrument_states(store, request.settings, [one])[0]
    deployments = queries.deployments(store, one.instrument)
    asked = asked.among_sites([stay.site for stay in deployments])
    first, last = _window(asked, deployments)
    shown = Filters(instrument=one.instrument, site=asked.site, first=first, last=last)
    is_present = last >= deployments[-1].last_day

    days = list(queries.days(store, shown.names, site=shown.site, since=first, until=shown.end))
    status = queries.status_on(store, one.instrument, days[-1].day, rules) if days else None
    # Silence is raised after the last day with data.
    faults = lookup.faults(store, request.settings, shown.but(last=None) if is_present and not asked.last else shown)
    losses = queries.calibration(store, one.instrument, first, last + DAY)
    history = History(
        days, [episode for episode, _ in faults], logbook.visits(store, shown.names), state.events, losses
    )
    link_to_day = _links_to(days)
    charts = _charts(request, one, shown, history, status, link_to_day)
    evidence = {
        episode.fault: [charts.pop(key) for key in _evidence_keys(episode, history) if key in charts]
        for episode in _first_of_each_fault(state.faults if is_present else [])
    }
    latest = _latest(request, shown)
    span = last - first + DAY
    return request.render(
        "instrument",
        simulated=one.simulated,
        one=state,
        unmeasured=one.status.unmeasured,
        filters=asked,
        shown=shown,
        is_present=is_present,
        shortened=bool(asked.first and asked.first < first),
        earlier=_other_window(shown, first - span, span) if first > deployments[0].first_day else None,
        later=None if is_present else _other_window(shown, first + span, span),
        days=days,
        known=one.status if is_present else status,
        calibration=[chart_of(plot, limits(rules), link_to_day) for plot in history.calibration()],
        charts=charts,
        always_zero={key: chart.title for key, chart in charts.items() if _is_always_zero(chart)},
        evidence=evidence,
        evidence_links=[(_measurements_showing(episode, one), _day_showing(episode, one)) for episode in state.faults],
        limits=limits(rules),
        reasons=leading_reasons(summed(day.tally for day in days)),
        faults=faults[::-1],
        entries=logbook.entries(store, shown.names, site=shown.site, limit=_LISTED),
        deployments=deployments[::-1],
        latest=latest,
        touching_latest=lookup.episodes_around(store, latest),
        conflicts=queries.conflicts(store, shown.names).get(one.instrument, 0),
        retrieves=rules.retrieval.enabled,
    )


def _latest(request: PageRequest, shown: Filters) -> list[Result]:
    """The last measurements, without the housekeeping between them."""
    found = list(queries.results(request.store, shown.by_solar_days(), newest_first=True, limit=_LOOKED_THROUGH))
    return ([result for result in found if KINDS[result.kind].measures] or found)[:_LISTED]


def _charts(
    request: PageRequest, one: Instrument, shown: Filters, history: History, status: Status | None, link_to_day: LinkOf
) -> dict[str, Chart]:
    """By key: the target, the sky map and the plots of the days, as far as there are data for them."""
    bounds = limits(request.settings.rules.of(one.instrument))
    pointing = target.target(request.store, shown.by_solar_days(), list(one.tally.verdicts))
    charts = [
        chart_of(pointing, bounds) if pointing else None,
        sky_map(status.sky_map, status.open_episodes, history.days[-1].day) if status else None,
        *(chart_of(plot, bounds, link_to_day) for plot in history.plots()),
    ]
    return {chart.key: chart for chart in charts if chart}


def _links_to(days: Sequence[Day]) -> LinkOf:
    addresses = {day.day: link("day", instrument=day.instrument, day=day.day) for day in days}
    return lambda point: addresses.get(point.x.date()) if isinstance(point.x, datetime) else None


def _is_always_zero(chart: Chart) -> bool:
    return not chart.tall and not any(value for trace in chart.traces for value in trace["y"])


def _evidence_keys(episode: Episode, history: History) -> list[str]:
    if episode.compass_from_deg is not None:
        return ["sky"]
    keys = [plot.key for plot in history.evidence_of(episode.fault)]
    is_of_pointing = any(one.name == target.QUANTITY for one in declared_fault(episode.fault).quantities)
    return [*keys, "target"] if is_of_pointing else keys


def _first_of_each_fault(episodes: Sequence[Episode]) -> list[Episode]:
    first: dict[str, Episode] = {}
    for episode in episodes:
        first.setdefault(episode.fault, episode)
    return list(first.values())


def _measurements_showing(episode: Episode, one: Instrument) -> str:
    """The address of the measurements that show a fault best, from its onset."""
    kind = next((kind for kind in declared_fault(episode.fault).shown_by if kind in one.tally.verdicts), None)
    if kind is None:
        return link("measurements", instrument=one.instrument)
    first = solar_time(onset(episode), one.site.longitude).date()
    return link("measurements", dates(first, None), instrument=one.instrument, kind=kind, fault=episode.fault)


def _day_showing(episode: Episode, one: Instrument) -> str:
    """The address of the last solar day on which it was seen."""
    seen_at = episode.last_seen_at or one.last_measured_at
    return link("day", instrument=one.instrument, day=solar_time(seen_at, one.site.longitude).date())


def _window(asked: Filters, deployments: Sequence[Deployment]) -> tuple[date, date]:
    """The days to show. Without dates they end with the last data at the chosen site."""
    at_site = [stay for stay in deployments if asked.site in (None, stay.site)] or deployments
    last = asked.last or max(at_site[-1].last_day, asked.first or date.min)
    usual_first = max(last - _USUAL_SPAN + DAY, min(at_site[0].first_day, last))
    return max(asked.first or usual_first, last - _LONGEST_SPAN + DAY), last


def _other_window(shown: Filters, first: date, span: timedelta) -> str:
    return link("instrument", shown.but(first=first, last=first + span - DAY).query())
