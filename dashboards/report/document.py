"""Gathers a report, and writes it as HTML that holds no script and loads nothing."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from msgspec.structs import replace

from dashboards.plots import numbers
from dashboards.report.drift import FEW_INSTRUMENTS, drift_sections
from dashboards.report.period import Period, checked
from dashboards.report.stays import Stay, kept_share, leading_reason, stays_of, summed
from processors.health.model import Episode
from processors.kinds import KINDS
from streams.errors import SettingsError
from streams.instrument_state import STATE_TITLES, InstrumentState, instrument_states, most_urgent_first, worst_first
from streams.logbook.entries import headline
from streams.notices import links
from streams.notices.tasks import ENDING_WORDS, GROUP_TITLES, fault_title, tasks_of
from streams.settings import Settings
from streams.store import logbook, queries
from streams.store.database import Store


def report_html(
    store: Store,
    settings: Settings,
    first_day: date,
    last_day: date,
    site: str | None = None,
    now: datetime | None = None,
) -> str:
    """The report on these days, both included, for one site or the network."""
    period, now = checked(first_day, last_day), now or datetime.now(UTC)
    site = site and _known_site(store, settings, site)
    states = sorted(
        instrument_states(store, settings, queries.instruments(store, with_sky_map=False), now), key=worst_first
    )
    stays = [stay for one in states for stay in stays_of(store, one, period, site, now)]
    episodes = _episodes(store, states, period, site)
    covered = _covered(states, stays, site)
    names = {one.instrument for one in covered} | {stay.instrument.instrument for stay in stays}
    entries = logbook.entries(store, since=period.start, until=period.end)
    total = summed([stay.tally for stay in stays])
    template = _environment(settings).get_template("report.html")
    return template.render(
        period=period,
        site=site,
        now=now,
        stays=stays,
        total=total,
        kinds=[kind for tag, kind in KINDS.items() if kind.measures and tag in total.verdicts],
        tasks=[(one, task) for one in covered for task in tasks_of(one)],
        episodes=sorted(episodes, key=most_urgent_first),
        drift=drift_sections(store, settings, stays, episodes, period),
        entries=[listed for listed in reversed(entries) if site is None or listed.entry.instrument in names],
    )


def newest_day(store: Store, settings: Settings, site: str | None) -> date | None:
    """The last day with data, at one site or in the network."""
    if site:
        return max(day.day for day in queries.days(store, site=_known_site(store, settings, site)))
    return max((one.last_measured_at.date() for one in queries.instruments(store, with_sky_map=False)), default=None)


def _known_site(store: Store, settings: Settings, name: str) -> str:
    """The name under which the store has the site. The register's other names for it count too."""
    registered = settings.rules.network.register.site_named(name)
    for candidate in (name, registered.name if registered else name):
        if list(queries.days(store, site=candidate, limit=1)):
            return candidate
    raise SettingsError(f"the database knows no site {name!r}")


def _episodes(store: Store, states: Sequence[InstrumentState], period: Period, site: str | None) -> list[Episode]:
    """Those open during the period. A removal ends them here even if no monitor has run since it was recorded."""
    stored = queries.episodes(store, queries.Selection(site=site, since=period.start, until=period.end))
    left_at = {one.instrument: max(one.away.time, one.last_measured_at) for one in states if one.away}
    return [
        replace(episode, cleared_at=left_at[episode.instrument], ended_by="removal")
        if episode.cleared_at is None and episode.instrument in left_at
        else episode
        for episode in stored
    ]


def _covered(states: Sequence[InstrumentState], stays: Sequence[Stay], site: str | None) -> list[InstrumentState]:
    """The instruments whose present needs belong in the report: those of the period, and those that are away."""
    names = {stay.instrument.instrument for stay in stays}
    return [one for one in states if site in (None, one.site.name) and (one.instrument in names or one.away)]


def _environment(settings: Settings) -> Environment:
    environment = Environment(
        loader=PackageLoader("dashboards.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "ENDING_WORDS": ENDING_WORDS,
        "FEW_INSTRUMENTS": FEW_INSTRUMENTS,
        "GROUP_TITLES": GROUP_TITLES,
        "STATE_TITLES": STATE_TITLES,
        "fault_title": fault_title,
        "headline": headline,
        "healthy_range": numbers.healthy_range,
        "instrument_url": lambda name: links.instrument_url(settings, name),
        "kept_share": kept_share,
        "leading_reason": leading_reason,
        "number": numbers.number,
        "percent": lambda share: numbers.NOTHING if share is None else f"{share:.0%}",
    }
    return environment
