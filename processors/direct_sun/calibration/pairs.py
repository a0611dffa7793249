"""The readings of two instruments that coincide, channel by channel."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from processors.atmosphere import in_water_band
from processors.calibration.air import air_above
from processors.calibration.constants import constants_in_use
from processors.channels import same_channel
from processors.direct_sun import spectrum
from processors.direct_sun.calibration.result import ChannelKey
from processors.direct_sun.counts import LARGEST_AOD
from processors.direct_sun.forward_scattering import assume, hidden_share, settings_in_use
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import sun_paths
from processors.direct_sun.result import ChannelResult, DirectSunResult, ForwardScattering
from processors.messages import Message
from processors.results import Result
from processors.rules import RuleBook, Rules
from processors.sites import distance_km, same_site

_STATED_UNCERTAINTY = 0.005  # of a reference that sends optical depths, and so no constant


class Sighting(NamedTuple):
    """A reading, with its result and the optics that took it."""

    message: DirectSun
    reading: DirectSunResult
    optics: ForwardScattering  # only the aperture counts: the reference names the aerosol
    ozone_path: float  # ozone's air mass over that of the air


class Pair(NamedTuple):
    """What one channel of one pair says. NaN stands for what the instrument does not give."""

    time: datetime
    day: date
    air_mass: float
    log_constant: float  # ln V₀ by the reference's depth
    log_ratio: float  # of that V₀ to the one in use
    aod_difference: float  # the depth in use less the reference's
    log_bias: float  # ln((1 + γ) / (1 + γ_reference))
    reference_uncertainty: float


def wmo_limit(air_mass: float) -> float:
    """The largest difference of optical depth between two instruments that the WMO calls traceable."""
    return 0.005 + 0.01 / air_mass


def sightings(
    messages: Sequence[Message], results: Sequence[Result], field_of_view_deg: float | None, rules: Rules
) -> list[Sighting]:
    """One day's readings, of which there must be some. `field_of_view_deg` is the one measured on that day."""
    own = [
        (m, r)
        for m, r in zip(messages, results, strict=True)
        if isinstance(m, DirectSun) and isinstance(r, DirectSunResult)
    ]
    optics = assume("urban", settings_in_use(rules, messages[0]), field_of_view_deg)
    paths = sun_paths([message for message, _ in own])
    return [Sighting(*one, optics, path.ozone_path if path else 1.0) for one, path in zip(own, paths, strict=True)]


def pairs_by_channel(
    own: Sequence[Sighting], reference: Sequence[Sighting], book: RuleBook
) -> dict[ChannelKey, list[Pair]]:
    """The pairs of each channel that has counts or depths, in order of time. A channel may have none."""
    found: dict[ChannelKey, list[Pair]] = defaultdict(list)
    within_s = book.of(own[0].reading.instrument).direct_sun.transfer.within_s
    for sighting, partner in _coincident(own, reference, within_s):
        for channel in sighting.reading.channels:
            if pair := _pair(sighting, channel, partner, book):
                found[channel.wavelength_nm, channel.detector or ""].append(pair)
    read = (channel for one in own for channel in one.reading.channels if channel.signal or channel.aod is not None)
    keys = {(channel.wavelength_nm, channel.detector or "") for channel in read}
    return {key: found[key] for key in keys if not in_water_band(key[0])}


def _coincident(
    own: Sequence[Sighting], reference: Sequence[Sighting], within_s: float
) -> Iterator[tuple[Sighting, Sighting]]:
    trusted = [one for one in reference if one.reading.verdict != "rejected"]
    times = [one.reading.time for one in trusted]
    for sighting in own:
        reading = sighting.reading
        if reading.cloudy or reading.air_mass is None:
            continue
        after = bisect_left(times, reading.time)
        beside = [other for other in trusted[max(after - 1, 0) : after + 1] if _may_stand_together(sighting, other)]
        gaps_s = [abs((other.reading.time - reading.time).total_seconds()) for other in beside]
        if beside and min(gaps_s) <= within_s:
            yield sighting, beside[gaps_s.index(min(gaps_s))]


def _may_stand_together(one: Sighting, other: Sighting) -> bool:
    """Whatever their sites are called. Where coordinates are lacking, the choice of the reference vouches for it."""
    return same_site(one.message.site, other.message.site) or distance_km(one.message.site, other.message.site) is None


def _pair(own: Sighting, channel: ChannelResult, partner: Sighting, book: RuleBook) -> Pair | None:
    """ln V₀ = ln V + m (τ_molecules + τ (1 − ε ω)), with the reference's corrected τ and this instrument's ε.

    Going through optical depth bridges the seconds between the readings and the nanometres between the filters.
    """
    wavelength_nm, theirs = channel.wavelength_nm, partner.reading
    twin = next((c for c in theirs.channels if same_channel(c.wavelength_nm, wavelength_nm) and not c.detector), None)
    aod = channel.aod if channel.aod is not None and -1 < channel.aod < LARGEST_AOD else math.nan
    is_read = channel.dropped != "weak_signal" and (channel.signal or not math.isnan(aod))
    if not is_read or twin is None or twin.aod is None or twin.aod_corrected is None or not theirs.forward_scattering:
        return None
    true = spectrum.aod_at(spectrum.corrected(theirs.channels), wavelength_nm) or twin.aod_corrected
    # The reference is trusted as it is calibrated: its history may rest on the very instrument beside it.
    true += (twin.loss or 0.0) / (theirs.air_mass or 1.0)
    hidden, hidden_from_reference = (
        hidden_share(theirs.forward_scattering.aerosol, optics.aperture, optics.field_of_view_deg, wavelength_nm)
        for optics in (own.optics, theirs.forward_scattering)
    )
    apparent, mass = true * (1 - hidden), own.reading.air_mass or 0.0
    log_constant, log_ratio = math.nan, mass * (apparent - aod)
    if channel.signal:
        molecules = _molecular_depth(own, channel, partner, book)
        log_constant = math.log(channel.signal) + mass * (molecules + apparent)
        if channel.constant:
            log_ratio = log_constant - math.log(channel.constant)
    their_constants = constants_in_use(
        book.of(theirs.instrument), theirs.instrument, twin.wavelength_nm, partner.message.solar_day
    )
    return Pair(
        time=own.reading.time,
        day=own.message.solar_day,
        air_mass=mass,
        log_constant=log_constant,
        log_ratio=log_ratio,
        aod_difference=aod - apparent,
        log_bias=mass * true * (hidden - hidden_from_reference),
        reference_uncertainty=(their_constants.uncertainty or 0.0) if twin.constant else _STATED_UNCERTAINTY,
    )


def _molecular_depth(own: Sighting, channel: ChannelResult, partner: Sighting, book: RuleBook) -> float:
    """Both look through the same air, so the reference's pressure and gases serve where this reading states none."""
    air = air_above(
        book.of(own.reading.instrument), own.message.site, own.message.solar_day, own.message, partner.message
    )
    sent = own.message.channels[own.reading.channels.index(channel)]
    return air.optical_depth(sent.exact_wavelength_nm or sent.wavelength_nm, own.ozone_path)
