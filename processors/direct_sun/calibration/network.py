"""Calibrates every instrument among some screened readings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from processors.direct_sun.calibration.combine import combine
from processors.direct_sun.calibration.langley import langleys_of_day
from processors.direct_sun.calibration.pairs import pairs_by_channel
from processors.direct_sun.calibration.result import Calibration, ChannelKey, Langley
from processors.direct_sun.calibration.sightings import Sighting, by_day
from processors.direct_sun.calibration.transfer import transfer
from processors.rules import RULES_VERSION, RuleBook


def calibrate(
    instruments: Mapping[str, Sequence[Sighting]], book: RuleBook, reference: str | None = None
) -> list[Calibration]:
    """Each instrument's channels: by Langley plots, or by transfer where one instrument is named as the reference."""
    found: list[Calibration] = []
    for name in sorted(set(instruments) - {reference}):
        if reference is None:
            found += _by_langley(name, instruments[name], book)
        else:
            found += _by_transfer(name, reference, instruments, book)
    for one in found:
        one.rules_version = RULES_VERSION
    return found


def _by_langley(name: str, own: Sequence[Sighting], book: RuleBook) -> list[Calibration]:
    channels: dict[ChannelKey, list[Langley]] = defaultdict(list)
    for (day, _), readings in by_day(own).items():
        for langley in langleys_of_day(readings, day, book.of(name).direct_sun.langley):
            channels[langley.channel].append(langley)
    return [combine(name, channels[key]) for key in sorted(channels)]


def _by_transfer(
    name: str, reference: str, instruments: Mapping[str, Sequence[Sighting]], book: RuleBook
) -> list[Calibration]:
    found = []
    for (wavelength_nm, detector), pairs in pairs_by_channel(instruments[name], instruments[reference], book).items():
        blank = Calibration(instrument=name, wavelength_nm=wavelength_nm, detector=detector or None, method="transfer")
        found.append(transfer(blank, reference, pairs, book.of(name).direct_sun.transfer))
    return found
