"""Calibrates every instrument among some screened days."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from processors.direct_sun.calibration.combine import combine
from processors.direct_sun.calibration.langley import langleys_of_day
from processors.direct_sun.calibration.result import Calibration, Langley
from processors.direct_sun.calibration.transfer import Sighting, transfer
from processors.direct_sun.forward_scattering import assume
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.review import measured_field_of_view_deg
from processors.direct_sun.settings import DirectSunSettings
from processors.results import Result
from processors.rules import RULES_VERSION, RuleBook

Days = Mapping[tuple[date, str], Sequence[Result]]  # one instrument's reviewed results, by solar day and site


def calibrate(instruments: Mapping[str, Days], book: RuleBook, reference: str | None = None) -> list[Calibration]:
    """By Langley plots, or by transfer to all others where one instrument is named as the reference."""
    found: list[Calibration] = []
    names = sorted(name for name in instruments if name != reference)
    if reference is None:
        for name in names:
            found += _by_langley(name, instruments[name], book.of(name).direct_sun)
    else:
        theirs = book.of(reference).direct_sun
        standard = _sightings(instruments[reference], theirs)
        for name in names:
            settings = book.of(name).direct_sun
            found += transfer(_sightings(instruments[name], settings), standard, settings, theirs)
    for one in found:
        one.rules_version = RULES_VERSION
    return found


def _readings(day: Sequence[Result]) -> list[DirectSunResult]:
    return sorted((result for result in day if isinstance(result, DirectSunResult)), key=lambda result: result.time)


def _by_langley(instrument: str, days: Days, settings: DirectSunSettings) -> list[Calibration]:
    channels: dict[float, list[Langley]] = defaultdict(list)
    for day, site in sorted(days):
        for langley in langleys_of_day(_readings(days[day, site]), day, settings.langley):
            channels[langley.wavelength_nm].append(langley)
    return [combine(instrument, channels[wavelength_nm]) for wavelength_nm in sorted(channels)]


def _sightings(days: Days, settings: DirectSunSettings) -> list[Sighting]:
    found = []
    for (day, _), results in days.items():
        # Only the aperture counts here: the reference names the aerosol.
        optics = assume("urban", settings.forward_scattering, measured_field_of_view_deg(results))
        found += [Sighting(day, reading, optics) for reading in _readings(results)]
    return sorted(found, key=lambda sighting: sighting.reading.time)
