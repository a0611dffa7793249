"""Results made to order, simulated messages, and ways to diagnose both."""

from datetime import UTC, datetime, timedelta
from itertools import groupby

from benchmarks.false_alarms import screened_days
from processors.almucantar.result import AlmucantarResult
from processors.health.diagnosis import advance
from processors.health.settings import HealthSettings
from processors.health.state import HealthState
from processors.identity import identity
from processors.messages import Site
from processors.pointing.result import CrossResult, MatrixResult
from processors.principal_plane.result import PrincipalPlaneResult
from processors.results import Reason
from processors.rules import Rules
from streams.simulator.network import Station, simulate

START = datetime(2025, 4, 1, tzinfo=UTC)
SITE = Site("Mesa", 35.0, 100.0, 500.0)
SIZES_DEG = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180)


def at(day, hour=0.0):
    return START + timedelta(days=day, hours=hour)


def _common(day, hour, rejected=None, **fields):
    return {
        "instrument": "353",
        "site": "Valladolid",
        "time": at(day, hour),
        "wavelength_nm": 870.0,
        "simulated": True,
        "verdict": "rejected" if rejected else "clear",
        "reasons": [Reason(rejected, None, None)] if rejected else [],
        "not_evaluated": [],
        "profile": "default",
        **fields,
    }


def cross(day, hour, vertical=0.01, horizontal=-0.02, gaps=(0.005, 0.005), field=1.2, **fields):
    if fields.get("rejected"):
        return CrossResult(**_common(day, hour, **fields))
    return CrossResult(
        **_common(day, hour, **fields),
        vertical_error_deg=vertical,
        horizontal_error_deg=horizontal,
        vertical_branch_gap_deg=gaps[0],
        horizontal_branch_gap_deg=gaps[1],
        field_of_view_deg=field,
    )


def matrix(day, hour, source, vertical=0.01, field=1.2, **fields):
    figures = {"vertical_error_deg": vertical, "horizontal_error_deg": 0.0, "field_of_view_deg": field}
    return MatrixResult(**_common(day, hour, **fields), source=source, **figures)


def almucantar(day, hour, horizontal=0.0, ratio=1.0, blocked=None, **fields):
    """`blocked` is a sector: from, width and the elevation below which it is dark."""
    sun_deg, elevation_deg = 15 * hour + 1.7 * day % 10, 55 - 7 * abs(hour - 12)
    first, width, below = blocked or (0, 0, 0)
    azimuths = [side * size for side in (1, -1) for size in SIZES_DEG]
    dark = [a for a in azimuths if (sun_deg + a - first) % 360 < width and elevation_deg < below]
    figures = {"horizontal_error_deg": horizontal, "sky_to_aureole_ratio": ratio, "dark_azimuth_deg": dark}
    sun = {"solar_zenith_deg": 90 - elevation_deg, "solar_azimuth_deg": sun_deg}
    return AlmucantarResult(**_common(day, hour, **(figures | sun | fields)))


def plane(day, hour, vertical=0.0, **fields):
    return PrincipalPlaneResult(**_common(day, hour, **fields), solar_zenith_deg=60, vertical_error_deg=vertical)


def crosses(days, **fields):
    return [cross(day, hour, **fields) for day in days for hour in (8, 16)]


def almucantars(days, hours=(6.5, 7.2, 8, 9, 12, 15, 16, 16.8, 17.5), **fields):
    return [almucantar(day, hour, **fields) for day in days for hour in hours]


def by_day(results):
    return [list(day) for _, day in groupby(sorted(results, key=identity), lambda result: result.time.date())]


def _diagnose_days(days, maintenance, rules):
    state, episodes = HealthState(), []
    for day in days:
        state, outcome = advance(state, day, maintenance, rules)
        episodes += outcome.closed_episodes
    return state, sorted(episodes + state.open_episodes, key=lambda episode: episode.raised_at)


def diagnose(results, maintenance=(), **settings):
    """The last state, and every episode in the order raised."""
    return _diagnose_days(by_day(results), maintenance, Rules(health=HealthSettings(**settings)))


def story(results, maintenance=(), **settings):
    return [(e.fault, e.raised_at, e.cleared_at) for e in diagnose(results, maintenance, **settings)[1]]


def sent(kinds, days, story="healthy", begins_day=0, repaired_day=None, site=SITE):
    """One simulated instrument's messages of these kinds."""
    return list(simulate([Station("353", site, story, begins_day, repaired_day)], START.date(), days, kinds=kinds))


def day_of(message):
    return (message.solar_day - START.date()).days


def diagnose_messages(messages, rules=None):
    """As `diagnose`, for one instrument's messages, which are screened first."""
    rules = rules or Rules()
    return _diagnose_days(screened_days(sorted(messages, key=lambda one: one.time), rules), (), rules)


def faults_in(messages, rules=None):
    return [(episode.fault, episode.ended_by) for episode in diagnose_messages(messages, rules)[1]]
