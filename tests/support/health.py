"""Results made to order, and a way to fold them."""

from datetime import UTC, datetime, timedelta
from itertools import groupby

from processors.almucantar.result import AlmucantarResult
from processors.health.fold import HealthState, advance
from processors.health.settings import HealthSettings
from processors.pipeline import chronological
from processors.pointing.result import CrossResult, MatrixResult
from processors.principal_plane.result import PrincipalPlaneResult
from processors.results import Reason
from processors.rules import Rules

START = datetime(2025, 4, 1, tzinfo=UTC)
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
    return [list(day) for _, day in groupby(sorted(results, key=chronological), lambda result: result.time.date())]


def fold(results, maintenance=(), **settings):
    """The last state, and every episode in the order raised."""
    state, episodes = HealthState(), []
    for day in by_day(results):
        state, outcome = advance(state, day, maintenance, Rules(health=HealthSettings(**settings)))
        episodes += outcome.closed_episodes
    return state, sorted(episodes + state.open_episodes, key=lambda episode: episode.raised_at)


def story(results, maintenance=(), **settings):
    return [(e.fault, e.raised_at, e.cleared_at) for e in fold(results, maintenance, **settings)[1]]
