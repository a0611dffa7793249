"""Transfer of a reference instrument's calibration to one that stands beside it."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from processors.channels import same_channel
from processors.direct_sun import spectrum
from processors.direct_sun.calibration.result import Calibration, Transfer, significant
from processors.direct_sun.forward_scattering import hidden_share
from processors.direct_sun.result import ChannelResult, DirectSunResult, ForwardScattering
from processors.direct_sun.settings import DirectSunSettings
from processors.results import Reason

_STATED_UNCERTAINTY = 0.005  # of a reference that sends optical depths, and so no constant
_EPSILON_UNCERTAINTY = 0.5  # a wrong aerosol type can halve ε or double it


class Sighting(NamedTuple):
    """A screened reading, with its solar day and the optics that took it."""

    day: date
    reading: DirectSunResult
    optics: ForwardScattering


class _Pair(NamedTuple):
    day: date
    log_constant: float
    log_bias: float
    log_in_use: float  # NaN where there is none
    reference_uncertainty: float


def transfer(
    own: Sequence[Sighting], reference: Sequence[Sighting], settings: DirectSunSettings, theirs: DirectSunSettings
) -> list[Calibration]:
    """Each channel's constant, from two instruments' readings in order of time. `theirs` are the reference's."""
    trusted = [one.reading for one in reference if one.reading.verdict != "rejected"]
    pairs: dict[float, list[_Pair]] = defaultdict(list)
    counted = {c.wavelength_nm for one in own for c in one.reading.channels if c.signal}
    for sighting, partner in _coincident(own, trusted, settings):
        for channel in sighting.reading.channels:
            if pair := _pair(sighting, channel, partner, theirs):
                pairs[channel.wavelength_nm].append(pair)
    stated = {c.wavelength_nm for one in own for c in one.reading.channels if c.aod is not None}
    found = []
    for wavelength_nm in sorted(counted | stated):
        one = Calibration(instrument=own[0].reading.instrument, wavelength_nm=wavelength_nm, method="transfer")
        details = Transfer(reference=reference[0].reading.instrument, pairs=len(pairs[wavelength_nm]))
        if wavelength_nm in counted:
            _estimate(one, details, pairs[wavelength_nm], settings)
        else:
            one.reasons = [Reason("no_counts", None, None)]
        one.transfer = details
        found.append(one)
    return found


def _coincident(
    own: Sequence[Sighting], trusted: Sequence[DirectSunResult], settings: DirectSunSettings
) -> Iterator[tuple[Sighting, DirectSunResult]]:
    times = [reading.time for reading in trusted]
    for sighting in own:
        reading = sighting.reading
        if reading.cloudy or (reading.air_mass or math.inf) > settings.transfer.max_air_mass:
            continue
        after = bisect_left(times, reading.time)
        beside = [other for other in trusted[max(after - 1, 0) : after + 1] if other.site == reading.site]
        gaps_s = [abs((other.time - reading.time).total_seconds()) for other in beside]
        if beside and min(gaps_s) <= settings.transfer.within_s:
            yield sighting, beside[gaps_s.index(min(gaps_s))]


def _pair(own: Sighting, channel: ChannelResult, partner: DirectSunResult, theirs: DirectSunSettings) -> _Pair | None:
    """ln V₀ = ln V + m (τ_molecules + τ (1 − ε ω)), with the reference's corrected τ and this instrument's ε.

    Going through optical depth bridges the seconds between the readings and the nanometres between the filters.
    """
    twin = next((c for c in partner.channels if same_channel(c.wavelength_nm, channel.wavelength_nm)), None)
    if not channel.signal or twin is None or twin.aod_corrected is None or partner.forward_scattering is None:
        return None
    true = spectrum.aod_at(spectrum.corrected(partner.channels), channel.wavelength_nm) or twin.aod_corrected
    assumed, mass, wavelength_nm = partner.forward_scattering, own.reading.air_mass or 0, channel.wavelength_nm
    hidden, hidden_from_reference = (
        hidden_share(assumed.aerosol, optics.aperture, optics.field_of_view_deg, wavelength_nm)
        for optics in (own.optics, assumed)
    )
    log_counts = math.log(channel.signal) + mass * (channel.molecular_optical_depth or 0)
    in_use = channel.aod is not None and abs(channel.aod) < 20
    return _Pair(
        own.day,
        log_counts + mass * true * (1 - hidden),
        mass * true * (hidden - hidden_from_reference),
        log_counts + mass * (channel.aod or 0) if in_use else math.nan,
        next((c.uncertainty for c in theirs.calibration if c.constant == twin.constant), _STATED_UNCERTAINTY),
    )


def _estimate(found: Calibration, details: Transfer, pairs: Sequence[_Pair], settings: DirectSunSettings) -> None:
    limits = settings.transfer
    if len(pairs) < limits.min_pairs:
        found.reasons = [Reason("too_few_pairs", float(len(pairs)), float(limits.min_pairs))]
        return
    logs, biases, in_use, inherited = np.array([pair[1:] for pair in pairs]).T
    centre, bias = float(np.median(logs)), float(np.median(biases))
    scatter = 1.4826 * float(np.median(np.abs(logs - centre)))
    details.scatter = round(scatter, 5)
    if scatter > limits.max_scatter or abs(centre) > 100:
        found.reasons = [Reason("transfer_scatter", details.scatter, limits.max_scatter)]
        return
    noise = 1.2533 * scatter / math.sqrt(len(pairs))  # the standard error of a median
    details.forward_scattering_bias = round(math.expm1(bias), 5)
    found.constant, found.since = significant(math.exp(centre)), pairs[0].day
    found.fit_uncertainty = round(noise, 5)
    found.uncertainty = round(math.hypot(noise, float(inherited.max()), _EPSILON_UNCERTAINTY * bias), 5)
    if np.isfinite(in_use).any():
        found.ratio = round(math.exp(float(np.nanmedian(logs - in_use))), 5)
