"""Plans a network, and streams what its instruments measure."""

import heapq
import math
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np

from processors.kinds import KINDS
from processors.messages import Message, Site
from processors.sun import standard_pressure_hpa
from streams.simulator import housekeeping, sky_scans, sun_scans, triplets
from streams.simulator.scene import Cloud, Scene
from streams.simulator.schedule import Timetable, timetables
from streams.simulator.sky import AEROSOLS, Aerosol, Air
from streams.simulator.stories import Station, Story, condition_on

__all__ = ["Station", "Story", "plan_network", "scenes", "simulate"]

# Latitude, longitude and elevation. Neighbours in the list are far apart, so even a few span the globe.
_REGIONS = {
    "Sahel": (14.0, 2.0, 250.0),
    "Outback": (-24.0, 134.0, 550.0),
    "Sonora": (30.0, -110.0, 700.0),
    "Deccan": (18.0, 77.0, 500.0),
    "Cerrado": (-15.0, -48.0, 1000.0),
    "Hawaii": (19.6, -155.5, 1500.0),
    "Highveld": (-26.0, 28.0, 1450.0),
    "Yangtze": (30.0, 114.0, 50.0),
    "Florida": (28.0, -81.5, 30.0),
    "Arabia": (24.0, 47.0, 600.0),
    "Fiji": (-17.8, 178.0, 100.0),
    "Atacama": (-24.0, -69.5, 1200.0),
}
_FIRST_DOZEN: tuple[Story, ...] = (
    *("healthy", "robot", "quadrant", "gain_mismatch", "healthy", "obstruction"),
    *("creep", "overcast", "healthy", "field_of_view", "silent", "healthy"),
)
_SECOND_DOZEN: tuple[Story, ...] = (
    *("channel", "light_loss", "clock", "stuck", "sky_calibration", "battery"),
    *("head_temperature", "dark_current", "filter_wheel", "wet_sensor", "robot_errors", "sun_not_found"),
)
# The stories of each dozen in turn. The rest are healthy.
_DOZENS = (_FIRST_DOZEN, _SECOND_DOZEN, None, _FIRST_DOZEN, None, None)
_MEASURE: dict[str, Callable[[Scene], Sequence[Message]]] = {
    "almucantar": sky_scans.almucantars,
    "principal_plane": sky_scans.principal_planes,
    "cross": sun_scans.crosses,
    "matrix": sun_scans.matrices,
    "direct_sun": triplets.direct_sun,
    "status": housekeeping.statuses,
    "dark": housekeeping.darks,
}
_STATUS_BEFORE = ("almucantar", "cross", "principal_plane")
_STATUS_LEAD = timedelta(seconds=20)
_DAYS_AT_ONCE = 8  # the Sun's position costs nearly as much for one day as for several
_QUARTER_DAY_S = 21_600
_CLOUDY_DAYS = 0.25
_CLOUD_ON_FAIR_DAYS, _CLOUD_ON_CLOUDY_DAYS = 0.04, 0.45


def plan_network(instruments: int, days: int, seed: int) -> list[Station]:
    """The first two dozen show every story, with the quadrant fault repaired. Half of the others are all healthy."""
    rng, regions, stations = np.random.default_rng(seed), list(_REGIONS.items()), []
    for index in range(instruments):
        dozen, place = divmod(index, len(regions))
        region, (latitude, longitude, elevation_m) = regions[place]
        north, east, when = rng.uniform(-1, 1, 3).tolist()
        name = f"Simulated {region}" + (f" {dozen + 1}" if dozen else "")
        site = Site(name, round(latitude + north, 3), round(longitude + east, 3), elevation_m)
        stories = _DOZENS[dozen % len(_DOZENS)]
        story = stories[(place + dozen // 3) % len(stories)] if stories else "healthy"
        begins_day = 0 if story == "healthy" else max(1, round(days * (0.33 + 0.06 * when)))
        repaired_day = begins_day + max(1, round(0.3 * days)) if story == "quadrant" else None
        stations.append(Station(f"SIM-{index + 1:03}", site, story, begins_day, repaired_day))
    return stations


def simulate(
    stations: Iterable[Station], start: date, days: int, seed: int = 0, kinds: Collection[str] = KINDS
) -> Iterator[Message]:
    """Each station's solar days from `start` on, in time order. Messages are made only as they are asked for."""
    return heapq.merge(*(_deployment(one, start, days, seed, kinds) for one in stations), key=lambda made: made.time)


def random_source(seed: int, station: Station, *keys: int) -> np.random.Generator:
    """With no keys, the source of the station's lasting traits."""
    return np.random.default_rng([seed, zlib.crc32(station.instrument.encode()), *(key + 1 for key in keys)])


def aerosol_of(station: Station, seed: int) -> Aerosol:
    """Each site keeps its kind of aerosol; only the amount changes."""
    return AEROSOLS[zlib.crc32(f"{seed} {station.site.name}".encode()) % len(AEROSOLS)]


def scenes(station: Station, start: date, day: int, seed: int, kinds: Collection[str]) -> list[tuple[str, Scene]]:
    """The kind of each measurement on one day, with all that it sees, in time order."""
    (timetable,) = timetables(station.site, start, [day], station.full_routine)
    return _scenes(station, day, timetable, seed, kinds)


def _deployment(station: Station, start: date, days: int, seed: int, kinds: Collection[str]) -> Iterator[Message]:
    kinds = set(kinds).difference(station.omits)
    for first in range(0, days, _DAYS_AT_ONCE):
        working = [day for day in range(first, min(first + _DAYS_AT_ONCE, days)) if station.works_on(day)]
        planned = timetables(station.site, start, working, station.full_routine)
        for day, timetable in zip(working, planned, strict=True):
            for kind, scene in _scenes(station, day, timetable, seed, kinds):
                yield from _MEASURE[kind](scene)


def _scenes(
    station: Station, day: int, timetable: Timetable, seed: int, kinds: Collection[str]
) -> list[tuple[str, Scene]]:
    """Each measurement has its own random source, so that leaving out a kind changes no other."""
    condition, aerosol = condition_on(station, day, random_source(seed, station)), aerosol_of(station, seed)
    weather, pressure_hpa = random_source(seed, station, day), standard_pressure_hpa(station.site.elevation_m or 0.0)
    aod_500 = aerosol.usual_aod_500 * math.exp(min(max(weather.normal(0, 0.4), -1), 1))
    air = Air(aerosol, aod_500, round(float(pressure_hpa), 1), timetable.sun_distance_au)
    cloud_chance = _CLOUD_ON_CLOUDY_DAYS if weather.random() < _CLOUDY_DAYS else _CLOUD_ON_FAIR_DAYS
    trend, arch = weather.normal(0, station.aerosol_swing, 2)
    found: dict[tuple[datetime, str], Scene] = {}
    for index, (kind, track) in enumerate(zip(timetable.kinds, timetable.tracks, strict=True)):
        if kind not in kinds and kind not in _STATUS_BEFORE:
            continue
        rng = random_source(seed, station, day, index)
        cloud: Cloud = "some" if rng.random() < cloud_chance else "none"
        if station.story_on(day) == "overcast":
            cloud = "overcast"
        moment = datetime.fromtimestamp(timetable.unix_s[index], UTC)
        from_noon = (timetable.unix_s[index] - timetable.noon_s) / _QUARTER_DAY_S
        air_now = air._replace(aod_500=aod_500 * math.exp(trend * from_noon + arch * (0.5 - from_noon**2) / 2))
        scene = found[moment, kind] = Scene(station, condition, air_now, cloud, moment, track[0], track[1], rng)
        if kind == "cross":  # a photometer reads the Sun first, under the same cloud
            before = scene.earlier(random_source(seed, station, day, index, 0))
            found[before.time, "direct_sun"] = before
        for tag in _housekeeping_before(kind, kinds):
            own_rng = random_source(seed, station, day, index, 1 + (tag == "dark"))
            found[moment - _STATUS_LEAD, tag] = scene._replace(time=moment - _STATUS_LEAD, rng=own_rng)
    return [(kind, found[moment, kind]) for moment, kind in sorted(found) if kind in kinds]


def _housekeeping_before(kind: str, wanted: Collection[str]) -> list[str]:
    """A status announces each scan and cross, and the dark is read before the principal plane."""
    tags = ["status"] * (kind in _STATUS_BEFORE) + ["dark"] * (kind == "principal_plane")
    return [tag for tag in tags if tag in wanted]
