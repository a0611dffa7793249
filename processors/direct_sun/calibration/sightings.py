"""The screened readings that a calibration rests on."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from processors.direct_sun.forward_scattering import assume, settings_in_use
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import sun_paths
from processors.direct_sun.result import DirectSunResult, ForwardScattering
from processors.joint import measured_field_of_view_deg
from processors.messages import Message
from processors.results import Result
from processors.rules import RuleBook


class Sighting(NamedTuple):
    """A reading, with its result and the optics that took it."""

    message: DirectSun
    reading: DirectSunResult
    optics: ForwardScattering  # only the aperture counts: the reference names the aerosol
    ozone_path: float  # ozone's air mass over that of the air


def sightings(measurements: Iterable[tuple[Message, Result]], book: RuleBook) -> dict[str, list[Sighting]]:
    """Each instrument's direct-Sun readings in order of time. Its crosses and matrices give the field of view."""
    days: dict[tuple[str, date], list[tuple[Message, Result]]] = defaultdict(list)
    for message, result in measurements:
        days[message.instrument, message.solar_day].append((message, result))
    found = defaultdict(list)
    for (instrument, _), day in days.items():
        settings = settings_in_use(book.of(instrument), day[0][0])
        optics = assume("urban", settings, measured_field_of_view_deg([result for _, result in day]))
        readings = [(m, r) for m, r in day if isinstance(m, DirectSun) and isinstance(r, DirectSunResult)]
        paths = sun_paths([message for message, _ in readings]) if readings else []
        for (message, reading), path in zip(readings, paths, strict=True):
            found[instrument].append(Sighting(message, reading, optics, path.ozone_path if path else 1.0))
    return {name: sorted(found[name], key=lambda one: one.reading.time) for name in sorted(found)}


def by_day(own: Iterable[Sighting]) -> dict[tuple[date, str], list[DirectSunResult]]:
    """One instrument's results, by solar day and site."""
    days = defaultdict(list)
    for one in own:
        days[one.message.solar_day, one.reading.site].append(one.reading)
    return dict(days)
