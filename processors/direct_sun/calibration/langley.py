"""Langley plots of a day: which readings enter them, and what the channels and halves say about each other."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from processors.atmosphere import in_water_band
from processors.direct_sun.calibration.lines import STANDARD_ERRORS, Series, fit_langley, refused
from processors.direct_sun.calibration.result import ChannelKey, Half, Langley
from processors.direct_sun.counts import LARGEST_AOD
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.direct_sun.settings import LangleySettings
from processors.results import Reason

_AEROSOL_BAND_NM = (400, 900)  # elsewhere ozone, water vapour or the detector's temperature can bend one line alone
_SPOILERS = frozenset({"eclipse", "clock_or_coordinates"})


def langleys_of_day(readings: Sequence[DirectSunResult], day: date, settings: LangleySettings) -> list[Langley]:
    """Each channel's morning and afternoon, from one deployment's screened readings in order of time."""
    found = [one for half, part in halves(readings) for one in _half_day(part, day, half, settings)]
    return _refuse_disagreement(found, settings)


def halves(readings: Sequence[DirectSunResult]) -> Iterator[tuple[Half, Sequence[DirectSunResult]]]:
    """The readings before the highest Sun, and those after it."""
    placed = list({reading.time: reading for reading in readings if reading.air_mass}.values())
    if not placed:
        return
    noon = min(range(len(placed)), key=lambda k: placed[k].air_mass or 0)
    # The highest Sun goes with the nearer of its neighbours, as the hours around noon may be missing.
    before, highest, after = (placed[k].time for k in (max(noon - 1, 0), noon, min(noon + 1, len(placed) - 1)))
    split = noon + (after == highest or (before < highest and highest - before <= after - highest))
    if placed[:split]:
        yield "morning", placed[:split]
    if placed[split:]:
        yield "afternoon", placed[split:]


def series_by_channel(readings: Sequence[DirectSunResult], settings: LangleySettings) -> dict[ChannelKey, Series]:
    """Each channel's cloudless readings of a half-day, up to the largest air mass."""
    rows: dict[ChannelKey, list[tuple[float, ...]]] = defaultdict(list)
    for reading in readings:
        hours, mass = (reading.time - readings[0].time).total_seconds() / 3600, reading.air_mass or 0
        is_usable = is_undisturbed(reading) and mass <= settings.max_air_mass
        for channel in reading.channels:
            if (channel.signal or channel.aod is not None) and not in_water_band(channel.wavelength_nm):
                own = rows[channel.wavelength_nm, channel.detector or ""]
                logs = [-aerosol_slant(channel, mass, from_counts=counted) for counted in (True, False)]
                if is_usable and not all(map(math.isnan, logs)):
                    own.append((hours, mass, *logs))
    return {key: Series(*np.array(rows[key]).reshape(-1, 4).T) for key in sorted(rows)}


def _half_day(readings: Sequence[DirectSunResult], day: date, half: Half, settings: LangleySettings) -> list[Langley]:
    found = []
    for (wavelength_nm, detector), series in series_by_channel(readings, settings).items():
        blank = Langley(
            site=readings[0].site,
            day=day,
            half=half,
            wavelength_nm=wavelength_nm,
            detector=detector or None,
            readings=0,
        )
        found.append(fit_langley(blank, series, settings))
    unsteady = _unsteady_aerosol(found)
    return [refused(one, unsteady) if unsteady and not one.reasons else one for one in found]


def _unsteady_aerosol(found: Sequence[Langley]) -> Reason | None:
    """All channels look through the same aerosol, though not all can see it change. One alone may just be noisy."""
    telling = [one for one in found if _sees_aerosol(one.wavelength_nm)]
    reasons = [reason for one in telling for reason in one.reasons]
    drifts, scatters = ([r for r in reasons if r.code == code] for code in ("aerosol_drift", "langley_scatter"))
    return next(iter(drifts or (scatters if 2 * len(scatters) > len(telling) else ())), None)


def _sees_aerosol(wavelength_nm: float) -> bool:
    return _AEROSOL_BAND_NM[0] <= wavelength_nm <= _AEROSOL_BAND_NM[1]


def is_undisturbed(reading: DirectSunResult) -> bool:
    """Whether a reading may serve a calibration, which it can with no constant or a wrong one."""
    return not reading.cloudy and not any(reason.code in _SPOILERS for reason in reading.reasons)


def aerosol_slant(channel: ChannelResult, mass: float, *, from_counts: bool) -> float:
    """m τ of the aerosol, from the stated depth or from the counts and a constant of 1. NaN where there is none.

    A depth that is negative or off the spectrum counts, as it may be the very error of calibration that is sought.
    """
    if from_counts:
        return -math.log(channel.signal) - mass * (channel.molecular_optical_depth or 0) if channel.signal else math.nan
    if channel.aod is None or not -1 < channel.aod < LARGEST_AOD or channel.dropped == "weak_signal":
        return math.nan
    return mass * channel.aod


def _refuse_disagreement(found: list[Langley], settings: LangleySettings) -> list[Langley]:
    """A drift that lasts all day raises one half's constant and lowers the other's."""
    mornings = {one.channel: one for one in found if one.half == "morning"}
    gaps = {}
    for one in found:
        other = mornings.get(one.channel, one)
        pair = (one.constant, other.constant) if one.constant else (one.ratio, other.ratio)
        if pair[0] and pair[1]:
            noise = math.hypot(one.fit_uncertainty or 0, other.fit_uncertainty or 0)
            gap, limit = abs(math.log(pair[0] / pair[1])), max(2 * settings.max_drift_bias, STANDARD_ERRORS * noise)
            if gap > limit:
                gaps[one.channel] = Reason("half_days_disagree", round(gap, 4), round(limit, 4))
    return [refused(one, gaps[one.channel]) if one.channel in gaps else one for one in found]
