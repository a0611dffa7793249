"""One solar day of one instrument: every kind of measurement along the same hours."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

from fastapi import Response
from msgspec.structs import replace

from dashboards.page import lookup
from dashboards.page.charts.chart import chart_of
from dashboards.page.filters import Day, Filters
from dashboards.page.rendering import PageRequest
from processors.curves import TIME, Axis, Curve, Mark, Plot, Point
from processors.health.marks import touches
from processors.health.quantities import limits
from processors.kinds import KINDS, in_words
from processors.results import VERDICTS, Result
from streams.instrument_state.counts import leading_reasons
from streams.instrument_state.past import HandledFault, as_known_on
from streams.logbook.entries import ACTION_TITLES, VISITS
from streams.store import browsing, logbook, queries

_MARGIN = timedelta(minutes=20)
_MOST_RESULTS = 5000  # ten times a Cimel's busiest day


class OneDay(Filters):
    day: Day | None = None


def view(request: PageRequest, filters: OneDay) -> Response:
    store = request.store
    one, filters = lookup.instrument(store, filters)
    last = browsing.last_day(store, one.instrument, filters.site, filters.last)
    day = filters.day or last or one.last_measured_at.date()
    only_day = Filters(instrument=one.instrument, first=day, last=day)
    results = list(queries.results(store, only_day.by_solar_days(), limit=_MOST_RESULTS))
    stored = next(queries.days(store, only_day.names, since=day, until=only_day.end), None)
    chosen = only_day.by_utc_days()
    entries = logbook.entries(store, only_day.names, since=chosen.since, until=chosen.until)
    visits = [listed.entry for listed in entries if listed.entry.action in VISITS and not listed.retracted]
    marks = [Mark(visit.time, ACTION_TITLES[visit.action].lower()) for visit in visits]
    bounds = limits(request.settings.rules.of(one.instrument))
    earlier, later = browsing.days_beside(store, one.instrument, day)
    return request.render(
        "day",
        simulated=one.simulated,
        filters=filters,
        only_day=only_day,
        day=day,
        stored=stored,
        earlier=earlier,
        later=later,
        is_cut=len(results) == _MOST_RESULTS,
        charts=[chart_of(plot, bounds) for plot in _plots(results, marks)],
        faults=_faults(request, only_day, results),
        reasons=leading_reasons(stored.tally) if stored else [],
        entries=entries,
    )


def _faults(request: PageRequest, only_day: Filters, results: Sequence[Result]) -> list[HandledFault]:
    """Those of the UTC day, and any other that touches a measurement of the solar day."""
    of_the_day = lookup.faults(request.store, request.settings, only_day)
    listed = {(episode.fault, episode.part, episode.raised_at) for episode, _ in of_the_day}
    others = [
        episode
        for episode in lookup.episodes_around(request.store, results)
        if (episode.fault, episode.part, episode.raised_at) not in listed
        and any(touches(episode, result) for result in results)
    ]
    return of_the_day + as_known_on(request.store, request.settings, others, only_day.last)


def _plots(results: Sequence[Result], marks: Sequence[Mark]) -> list[Plot]:
    """The overview, and then each kind's own plots, those of the commonest measuring kind first."""
    if not results:
        return []
    by_kind = defaultdict(list)
    for result in results:
        by_kind[result.kind].append(result)
    tags = sorted(by_kind, key=lambda tag: (not KINDS[tag].measures, -len({one.time for one in by_kind[tag]})))
    plots = [_overview(results, tags)]
    for tag in tags:
        if day_curves := KINDS[tag].day_curves:
            plots += [replace(plot, key=f"{tag}-{plot.key}") for plot in day_curves(by_kind[tag])]
    hours = TIME._replace(ends=(results[0].time - _MARGIN, results[-1].time + _MARGIN))
    return [replace(plot, x=hours, marks=[*plot.marks, *marks]) if plot.x == TIME else plot for plot in plots]


def _overview(results: Sequence[Result], tags: Sequence[str]) -> Plot:
    points = defaultdict(list)
    for result in results:
        channel = [f"{result.wavelength_nm:g} nm"] if result.wavelength_nm else []
        note = ": ".join([*channel, *(in_words(reason.code) for reason in result.reasons[:1])])
        points[result.verdict].append(Point(result.time, tags.index(result.kind), note, result=result))
    rows = range(len(tags))
    titles = [KINDS[tag].title for tag in tags]
    return Plot(
        key="overview",
        title="Measurements along the day",
        caption="A point opens its measurement.",
        x=TIME,
        y=Axis("", downward=True, ticks=list(rows), tick_names=titles, ends=(-0.8, len(tags) - 0.6)),
        curves=[Curve(verdict.capitalize(), points[verdict], verdict=verdict) for verdict in VERDICTS],
    )
