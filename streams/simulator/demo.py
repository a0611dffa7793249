"""The demo: a simulated network with three weeks of history, which then goes on measuring by the clock."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from itertools import count
from threading import Event

import numpy as np
from msgspec.structs import replace

from processors.messages import Message
from processors.register import ChannelCalibration, Instrument
from processors.rules import RuleBook
from processors.sun import sun_position
from streams.codec import Batch, Received
from streams.errors import SettingsError
from streams.settings import Settings
from streams.simulator import sky_scans, triplets
from streams.simulator.demo_logbook import demo_entries
from streams.simulator.network import Station, plan_network, scenes, simulate
from streams.simulator.scene import Scene
from streams.simulator.schedule import TRACK_STEP_S, solar_midnight
from streams.simulator.truth import truth_of
from streams.store import logbook, queries
from streams.store.database import Store

HISTORY_DAYS = 21
_SEED = 0
_ENDLESS_DAYS = 100_000
_BATCH_SIZE = 1000
# A dozen instruments measure once in several minutes, which would look like a page that is stuck.
_EXTRA_EVERY_S = 4.0
_EXTRAS = (triplets.direct_sun, triplets.direct_sun, sky_scans.principal_planes, triplets.direct_sun)
_EXTRA_ZENITH_DEG = (20.0, 75.0)
_YOUNG_CREEP_DAYS = 4
_DOZEN = 12
_NEWCOMERS_DAY, _NEWCOMERS_FAIL_DAY = 10, 14
_NEED_SKY_SCANS = ("sky_calibration", "sun_not_found")


def demo_stations() -> list[Station]:
    """Every story once, and a second creep that has not yet reached its limit.

    The second dozen has a shorter history and fewer kinds of measurement, so that the demo is soon complete.
    """
    stations = plan_network(2 * _DOZEN, HISTORY_DAYS, _SEED)
    young = replace(stations[_DOZEN - 1], story="creep", begins_day=HISTORY_DAYS - _YOUNG_CREEP_DAYS)
    return [*stations[: _DOZEN - 1], young, *map(_newcomer, stations[_DOZEN:])]


def _newcomer(station: Station) -> Station:
    omits = ("cross", "matrix", "principal_plane", *(() if station.story in _NEED_SKY_SCANS else ("almucantar",)))
    return replace(station, arrives_day=_NEWCOMERS_DAY, begins_day=_NEWCOMERS_FAIL_DAY, omits=omits)


def prepare_demo(store: Store, settings: Settings) -> Settings:
    """Refuse a database with real instruments, write the demo's logbook, and give the settings to run it with."""
    if any(not one.simulated for one in queries.instruments(store)):
        raise SettingsError(f"{store.name} holds real measurements: leave out --database, or name a new one")
    logbook.append(store, demo_entries(demo_stations(), _start()), datetime.now(UTC))
    return replace(settings, rules=_demo_rules(settings.rules))


def _demo_rules(book: RuleBook) -> RuleBook:
    """The same rules, with the constants that turn the demo's counts into optical depth, and some retrievals."""
    stations = demo_stations()
    register = replace(book.network.register, instruments=tuple(map(_calibrated, stations)))
    instruments = {}
    for number, station in enumerate(stations):
        rules = book.of(station.instrument)
        is_retrieved = number == 0 or station.story == "sky_calibration"  # the retrieval is the slowest stage
        retrieval = replace(rules.retrieval, enabled=rules.retrieval.enabled or is_retrieved)
        instruments[station.instrument] = replace(rules, register=register, retrieval=retrieval)
    return RuleBook(replace(book.network, register=register), instruments)


def _calibrated(station: Station) -> Instrument:
    """A simulated head does not feel its temperature."""
    counts = truth_of(station, _start(), HISTORY_DAYS, _SEED).calibration
    calibrations = (
        ChannelCalibration(float(nm), sun_counts=top, temperature_coefficient_per_k=0) for nm, top in counts.items()
    )
    return Instrument(station.instrument, tuple(calibrations))


def demo_feed(stop: Event, *, live: bool = True) -> Iterator[Batch]:
    """The history up to now at full speed, then, if `live`, new measurements until `stop` is set."""
    start, stations = _start(), demo_stations()
    routine = simulate(stations, start, _ENDLESS_DAYS, _SEED)
    upcoming = next(routine)
    for turn in count():
        now = datetime.now(UTC).replace(microsecond=0)
        due: list[Message] = []
        while upcoming.time <= now and len(due) < _BATCH_SIZE:
            due.append(upcoming)
            upcoming = next(routine)
        caught_up = upcoming.time > now
        if caught_up and live:
            due += _extra(stations[:_DOZEN], start, now, turn)
        if due:
            yield _received(due)
        if (caught_up and not live) or stop.wait(_EXTRA_EVERY_S if caught_up else 0):
            return


def _start() -> date:
    return datetime.now(UTC).date() - timedelta(days=HISTORY_DAYS)


def _received(messages: Iterable[Message]) -> Batch:
    return [Received("demo", message) for message in messages]


def _extra(stations: list[Station], start: date, now: datetime, turn: int) -> list[Message]:
    """One more measurement, from the instruments in daylight in turn."""
    awake = [scene for station in stations if (scene := _scene_now(station, start, now))]
    if not awake:
        return []
    lap, index = divmod(turn, len(awake))
    return list(_EXTRAS[lap % len(_EXTRAS)](awake[index]))


def _scene_now(station: Station, start: date, now: datetime) -> Scene | None:
    site = station.site
    day = (now - solar_midnight(site, start)).days
    usual = _scenes_of_day(station, start, day)
    if not usual or not station.works_on(day):
        return None
    assert site.latitude is not None
    assert site.longitude is not None
    unix_s = now.timestamp() + TRACK_STEP_S * np.arange(3)
    sun = sun_position(unix_s, site.latitude, site.longitude, site.elevation_m or 0.0)
    if not _EXTRA_ZENITH_DEG[0] < sun.zenith_deg[0] < _EXTRA_ZENITH_DEG[1]:
        return None
    nearest = min(usual, key=lambda scene: abs(scene.time - now))  # it lends its weather
    rng = np.random.default_rng(int(unix_s[0]))
    return nearest._replace(time=now, zenith_deg=sun.zenith_deg, azimuth_deg=sun.azimuth_deg, rng=rng)


@lru_cache(maxsize=32)
def _scenes_of_day(station: Station, start: date, day: int) -> list[Scene]:
    return [scene for _, scene in scenes(station, start, day, _SEED, ("direct_sun",))]
