"""One instrument: its faults, its drift, its pointing and its sky."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from fastapi import Response
from msgspec.structs import replace

from dashboards.page import lookup
from dashboards.page.addresses import DAY, Filters, as_stored, link
from dashboards.page.charts import directions
from dashboards.page.charts.history import PANELS, History
from dashboards.page.rendering import render
from dashboards.page.standing import standings
from processors.health.model import Fault
from processors.health.quantities import limits
from processors.results import Result
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Day, Instrument

_USUAL_SPAN = timedelta(days=90)
_LONGEST_SPAN = timedelta(days=366)
_TARGET_SHOTS = 150
_LISTED = 8
_SHOWN_BY: dict[Fault, tuple[str, ...]] = {
    "robot": ("cross",),
    "quadrant": ("cross", "matrix", "almucantar", "principal_plane"),
    "gain_mismatch": ("almucantar", "principal_plane"),
    "obstruction": ("almucantar",),
    "field_of_view": ("cross", "matrix"),
    "silent": (),
}


def view(store: Store, settings: Settings, query: Mapping[str, str]) -> Response:
    one, asked = lookup.instrument(store, query)
    standing = standings(store, settings, [one])[0]
    deployments = queries.deployments(store, one.instrument)
    asked = replace(asked, site=asked.site and as_stored(asked.site, [stay.site for stay in deployments]))
    first, last = _window(asked, deployments[-1].last_day)
    shown = Filters(instrument=one.instrument, site=asked.site, first=first, last=last)
    # A solar day reaches into the UTC days beside it.
    chosen = (shown if asked.last else replace(shown, last=None)).selection()
    days = list(queries.days(store, shown.names, site=shown.site, since=first, until=shown.end))
    episodes = queries.episodes(store, chosen, newest_first=True)
    visits = queries.maintenance(store, shown.names)
    bounds = limits(settings.rules.of(one.instrument))

    charts = {
        "target": directions.target(_pointing_scans(store, chosen), bounds["total_error_deg"][1]),
        "sky": directions.sky_map(one.status.sky_map, standing.faults),
    }
    if days:
        history = History(days, episodes, [visit for visit in visits if first <= visit.time.date() <= last], bounds)
        charts |= {key: history.drift(key) for key in PANELS} | {"verdicts": history.verdicts()}
    span = last - first + DAY
    return render(
        "instrument",
        simulated=one.simulated,
        one=standing,
        filters=asked,
        shown=shown,
        shortened=bool(asked.first and asked.first < first),
        earlier=_other_window(shown, -span) if first > deployments[0].first_day else None,
        later=_other_window(shown, span) if last < deployments[-1].last_day else None,
        has_days=bool(days),
        charts={key: chart for key, chart in charts.items() if chart},
        evidence={episode.fault: _evidence(one, episode.fault) for episode in standing.faults},
        limits=bounds,
        reasons=_leading_reasons(days),
        episodes=episodes,
        visits=visits[::-1],
        deployments=deployments[::-1],
        latest=list(queries.results(store, chosen, newest_first=True, limit=_LISTED)),
    )


def _evidence(one: Instrument, fault: Fault) -> str:
    """The list of the measurements that show a fault best."""
    kind = next((kind for kind in _SHOWN_BY[fault] if kind in one.tally.verdicts), None)
    verdict = "partial" if fault in ("robot", "obstruction") else None
    return link("measurements", instrument=one.instrument, kind=kind, verdict=verdict)


def _window(asked: Filters, last_day: date) -> tuple[date, date]:
    last = asked.last or max(last_day, asked.first or last_day)
    return max(asked.first or last - _USUAL_SPAN + DAY, last - _LONGEST_SPAN + DAY), last


def _other_window(shown: Filters, shift: timedelta) -> str:
    assert shown.first is not None
    assert shown.last is not None
    return link("instrument", replace(shown, first=shown.first + shift, last=shown.last + shift).query())


def _pointing_scans(store: Store, chosen: queries.Selection) -> list[Result]:
    found = [
        result
        for kind in ("cross", "matrix")
        for result in queries.results(store, replace(chosen, kind=kind), newest_first=True, limit=_TARGET_SHOTS)
    ]
    return sorted(found, key=lambda result: result.time, reverse=True)[:_TARGET_SHOTS]


def _leading_reasons(days: Sequence[Day]) -> list[tuple[str, int]]:
    counts: Counter[str] = Counter()
    for day in days:
        for codes in day.tally.reasons.values():
            counts.update(codes)
    return counts.most_common(_LISTED)
