"""One instrument's constants over a period, by each method of `aureole calibrate`. Days are read once, in order."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from processors.atmosphere import in_water_band
from processors.calibration.constants import constants_in_use
from processors.calibration.sky import SkyChannel, SkyMemory, measure_sky
from processors.channels import is_polarised, nominal_nm
from processors.correction import Correction
from processors.curves import Plot
from processors.direct_sun.calibration import curves
from processors.direct_sun.calibration.combine import combine
from processors.direct_sun.calibration.langley import langleys_of_day
from processors.direct_sun.calibration.pairs import Pair, Sighting, pairs_by_channel, sightings
from processors.direct_sun.calibration.result import Calibration, ChannelKey, Langley, Method, SkyDay, significant
from processors.direct_sun.calibration.transfer import transfer
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.water import WaterConstant, water_constant, water_constants_by_half_day
from processors.joint import measured_field_of_view_deg
from processors.messages import Message
from processors.results import Reason, Result
from processors.rules import RuleBook, Rules
from processors.sites import same_site

_DAYS_DRAWN = 3


class DeliveredDay(NamedTuple):
    date: date
    messages: Sequence[Message]
    results: Sequence[Result]
    correction: Correction

    @property
    def readings(self) -> list[DirectSunResult]:
        return [result for result in self.results if isinstance(result, DirectSunResult)]

    def sightings(self, rules: Rules) -> list[Sighting]:
        return sightings(self.messages, self.results, measured_field_of_view_deg(self.results), rules)


class Calibrated(NamedTuple):
    channels: list[Calibration]
    plots: Callable[[], list[Plot]]


class _Channels:
    """The channels that an instrument has read, and what its days say of the one for water vapour."""

    def __init__(self) -> None:
        self.read: set[ChannelKey] = set()
        self._water: list[tuple[date, WaterConstant]] = []

    def add(self, day: DeliveredDay, rules: Rules) -> None:
        readings = day.readings
        channels = (one for reading in readings for one in reading.channels if one.signal or one.aod is not None)
        self.read.update((one.wavelength_nm, one.detector or "") for one in channels)
        self._water += [(day.date, one) for one in water_constants_by_half_day(readings, rules)]

    def completed(self, instrument: str, found: list[Calibration], method: Method) -> list[Calibration]:
        """With the water vapour's constant, which rests on the depths delivered beside it."""
        for wavelength_nm in {nm for nm, _ in self.read if in_water_band(nm)}:
            one = Calibration(instrument=instrument, wavelength_nm=wavelength_nm, method=method)
            if water := water_constant([half_day for _, half_day in self._water]):
                one.constant, one.uncertainty = water.constant, water.uncertainty
                one.water_a, one.water_b = water.water_a, water.water_b
                one.since, one.until = self._water[0][0], self._water[-1][0]
            else:
                one.reasons = [Reason("too_few_water_half_days", float(len(self._water)), None)]
            found.append(one)
        return sorted(found, key=lambda one: one.channel)


def by_langley(instrument: str, days: Iterable[DeliveredDay], rules: Rules) -> Calibrated:
    settings, channels = rules.direct_sun.langley, _Channels()
    langleys: dict[ChannelKey, list[Langley]] = defaultdict(list)
    best: list[tuple[list[Langley], list[DirectSunResult]]] = []  # the days to draw
    for day in days:
        channels.add(day, rules)
        readings = day.readings
        for site in dict.fromkeys(reading.site for reading in readings):
            here = [reading for reading in readings if reading.site == site]
            if fitted := langleys_of_day(here, day.date, settings):
                best = sorted([*best, (fitted, here)], key=lambda one: max(map(curves.merit, one[0])))[-_DAYS_DRAWN:]
            for langley in fitted:
                langleys[langley.channel].append(langley)
    found = [combine(instrument, own) for own in langleys.values()]
    found = channels.completed(instrument, found, "langley")
    return Calibrated(found, lambda: curves.langley_plots(found, best, settings))


def by_sky(instrument: str, days: Iterable[DeliveredDay], rules: Rules) -> Calibrated:
    """The constants on the last day with scans. Earlier days count unless the instrument has changed or moved."""
    channels, memory, last = _Channels(), SkyMemory(), None
    measured: dict[int, list[tuple[date, SkyChannel]]] = defaultdict(list)
    for day in days:
        channels.add(day, rules)
        if last and not same_site(last.messages[-1].site, day.messages[-1].site):
            memory, last = SkyMemory(), None
            measured.clear()
        memory, today = measure_sky(memory, day.messages, day.results, rules, day.correction)
        last = day if today else last
        for channel in today:
            measured[channel.wavelength_nm].append((day.date, channel))
    found, polarised = [], is_polarised(channels.read)
    for wavelength_nm, detector in channels.read:
        one = Calibration(instrument=instrument, wavelength_nm=wavelength_nm, detector=detector or None, method="sky")
        if not detector and nominal_nm(wavelength_nm) in memory.channels_nm:
            found.append(_from_sky(one, measured[nominal_nm(wavelength_nm)], memory, rules, polarised))
        elif not in_water_band(wavelength_nm):
            one.reasons = [Reason("no_sky_scans", None, None)]
            found.append(one)
    found = channels.completed(instrument, found, "sky")
    return Calibrated(found, lambda: curves.sky_plots(found))


def _from_sky(
    one: Calibration, days: list[tuple[date, SkyChannel]], memory: SkyMemory, rules: Rules, polarised: bool
) -> Calibration:
    (one.since, _), (one.until, latest) = days[0], days[-1]
    loss, uncertainty = memory.estimate(("loss", latest.wavelength_nm))
    one.uncertainty = round(uncertainty, 4)
    if memory.in_counts:
        one.constant = float(f"{math.exp(-loss):.5g}")
        in_use = constants_in_use(rules, one.instrument, one.wavelength_nm, one.until, polarised=polarised).sun_counts
        one.ratio = round(one.constant / in_use, 4) if in_use else None
        if latest.aureole_radiance_at_sun_counts and latest.sky_radiance_at_sun_counts:
            one.aureole_radiance_per_count = float(f"{latest.aureole_radiance_at_sun_counts / one.constant:.4g}")
            one.sky_radiance_per_count = float(f"{latest.sky_radiance_at_sun_counts / one.constant:.4g}")
    else:
        one.ratio = round(math.exp(-loss), 4)
    for day, channel in days:
        own_uncertainty = round(math.hypot(channel.uncertainty, channel.shared_uncertainty), 4)
        value = significant(math.exp(-channel.loss))
        in_use = constants_in_use(rules, one.instrument, one.wavelength_nm, day, polarised=polarised).sun_counts
        if not channel.has_constant:
            one.sky_days.append(SkyDay(day, value, None, own_uncertainty))
        else:
            constant = significant(value * in_use) if in_use and memory.in_counts else None
            one.sky_days.append(SkyDay(day, constant, value, own_uncertainty))
    return one


def by_transfer(
    instrument: str,
    days: Iterable[tuple[Sequence[Sighting], Sequence[Sighting]]],
    reference: str,
    book: RuleBook,
) -> Calibrated:
    """Each day holds the instrument's readings, and the reference's."""
    limits = book.of(instrument).direct_sun.transfer
    pairs: dict[ChannelKey, list[Pair]] = defaultdict(list)
    for own, theirs in days:
        for channel, paired in pairs_by_channel(own, theirs, book).items():
            pairs[channel] += paired
    found = []
    for (wavelength_nm, detector), paired in sorted(pairs.items()):
        one = Calibration(
            instrument=instrument, wavelength_nm=wavelength_nm, detector=detector or None, method="transfer"
        )
        found.append(transfer(one, reference, paired, limits))
    return Calibrated(found, lambda: curves.transfer_plots(found, pairs, limits.max_air_mass))
