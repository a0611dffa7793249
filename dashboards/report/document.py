"""Gathers a report, and writes it as HTML that holds no script and loads nothing."""

from datetime import UTC, date, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from dashboards.report.drift import FEW_INSTRUMENTS, calibration_sections, drift_sections
from dashboards.report.period import checked
from dashboards.report.stays import stays_of
from processors.kinds import KINDS, in_words
from streams import wording
from streams.errors import SettingsError
from streams.instrument_state import STATE_TITLES, instrument_states, most_urgent_first, worst_first
from streams.instrument_state.calibration import laboratory_verdict, lost_light
from streams.instrument_state.counts import MOSTLY_KEPT, commonest_rejection, kept_share, summed
from streams.instrument_state.past import states_during
from streams.logbook.entries import headline
from streams.logbook.handling import standing
from streams.notices import links
from streams.notices.tasks import GROUP_TITLES, catching_up_notice, tasks_of
from streams.settings import Settings
from streams.store import browsing, logbook, queries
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
    catching_up = catching_up_notice(store)
    present = instrument_states(store, settings, queries.instruments(store, with_sky_map=False), now)
    present.sort(key=worst_first)
    past = {one.instrument: one for one in states_during(store, settings, first_day, last_day, site, now)}
    stays = [
        stay
        for one in present
        if one.instrument in past
        for stay in stays_of(store, one, past[one.instrument], period, now)
    ]
    faults = [fault for one in past.values() for fault in one.handled_faults]
    episodes = [episode for episode, _ in faults]
    # The present needs of the period's instruments belong in the report, and of those that are away.
    covered = [one for one in present if site in (None, one.site.name) and (one.instrument in past or one.away)]
    total = summed(one.tally for one in past.values())
    template = _environment(settings).get_template("report.html")
    return template.render(
        period=period,
        site=site,
        now=now,
        catching_up=catching_up,
        instruments=past.values(),
        stays=stays,
        total=total,
        kinds=[kind for tag, kind in KINDS.items() if kind.measures and tag in total.verdicts],
        tasks=[(one, task) for one in covered for task in tasks_of(one)],
        faults=sorted(faults, key=lambda fault: most_urgent_first(fault[0])),
        episodes=episodes,
        calibrations=calibration_sections(store, settings, stays, episodes, period),
        drift=drift_sections(store, settings, stays, episodes, period),
        entries=logbook.entries(store, site=site, since=period.start, until=period.end)[::-1],
    )


def newest_day(store: Store, settings: Settings, site: str | None) -> date | None:
    """The last day with data, at one site or in the network."""
    return browsing.last_day(store, site=site and _known_site(store, settings, site))


def _known_site(store: Store, settings: Settings, name: str) -> str:
    """The name under which the store has the site. The register's other names for it count too."""
    registered = settings.rules.network.register.site_named(name)
    for candidate in (name, registered.name if registered else name):
        if list(queries.days(store, site=candidate, limit=1)):
            return candidate
    raise SettingsError(f"the database knows no site {name!r}")


def _environment(settings: Settings) -> Environment:
    environment = Environment(
        loader=PackageLoader("dashboards.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "FEW_INSTRUMENTS": FEW_INSTRUMENTS,
        "GROUP_TITLES": GROUP_TITLES,
        "MOSTLY_KEPT": MOSTLY_KEPT,
        "STATE_TITLES": STATE_TITLES,
        "commonest_rejection": commonest_rejection,
        "headline": headline,
        "in_words": in_words,
        "instrument_url": lambda name: links.instrument_url(settings, name),
        "kept_share": kept_share,
        "laboratory_verdict": laboratory_verdict,
        "lost_light": lost_light,
        "standing": standing,
        "wording": wording,
    }
    return environment
