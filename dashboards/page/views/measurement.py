"""One measurement of any kind, with its verdict, its figures against their limits, and its readings."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from fastapi import Response
from msgspec.structs import replace

from dashboards.page import lookup
from dashboards.page.charts.chart import chart_of
from dashboards.page.filters import INSTANT, Filters, OneMeasurement
from dashboards.page.rendering import PageRequest
from dashboards.plots.figures import figures_of
from processors.curves import Mark, Plot
from processors.health.marks import touching
from processors.health.quantities import limits
from processors.kinds import KINDS
from processors.results import Result
from streams.instrument_state.past import as_known_on
from streams.store import queries
from streams.store.database import Store
from streams.store.queries import Selection
from streams.wording import number

_MOST_IN_A_DAY = 2000


def view(request: PageRequest, asked: OneMeasurement) -> Response:
    store = request.store
    message, result = lookup.measurement(store, asked)
    rules = request.settings.rules.of(result.instrument)
    plots = KINDS[result.kind].curves(message, result)
    episodes = touching(lookup.episodes_around(store, [result]), result)
    channel = Selection(instruments=[result.instrument], kind=result.kind, wavelength_nm=result.wavelength_nm)
    before = list(queries.results(store, replace(channel, until=result.time), newest_first=True, limit=1))
    after = list(queries.results(store, replace(channel, since=result.time + INSTANT), limit=1))
    return request.render(
        "measurement",
        simulated=result.simulated,
        filters=Filters(instrument=result.instrument),
        result=result,
        day=message.solar_day,
        figures=figures_of(result, limits(rules)),
        faults=as_known_on(store, request.settings, episodes, message.solar_day),
        masked=_masked(plots),
        charts=[chart_of(plot, limits(rules)) for plot in (*plots, *_in_its_day(store, result, message.solar_day))],
        earlier=before[0] if before else None,
        later=after[0] if after else None,
        could_be_retrieved=KINDS[result.kind].retrieve is not None and not rules.retrieval.enabled,
    )


def _in_its_day(store: Store, result: Result, day: date) -> list[Plot]:
    """The first of its kind's day plots, with a mark at this measurement."""
    day_curves = KINDS[result.kind].day_curves
    if day_curves is None:
        return []
    chosen = Filters(instrument=result.instrument, kind=result.kind, first=day, last=day).by_solar_days()
    plots = day_curves(list(queries.results(store, chosen, limit=_MOST_IN_A_DAY)))
    return [replace(plot, key="course", marks=[Mark(result.time, "this one")]) for plot in plots[:1]]


def _masked(plots: Sequence[Plot]) -> dict[str, list[str]]:
    """By the reason's words: where the readings lie that were masked for it."""
    places = defaultdict(list)
    for plot in plots:
        masked = [point for curve in plot.curves if curve.style == "masked" for point in curve.points if point.note]
        for x, note in sorted({(point.x, point.note) for point in masked if isinstance(point.x, float | int)}):
            places[note].append(number(x, plot.x.unit))
    return places
