"""A day's almucantars over the direct beam, and the aerosol's scattering that they show whatever V₀ is."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.arrays import Floats
from processors.atmosphere import rayleigh_optical_depth
from processors.channels import nominal_nm
from processors.correction import NO_CORRECTION, Correction
from processors.direct_sun.calibration.langley import aerosol_slant, is_undisturbed
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.geometry import air_mass, scattering_angle
from processors.messages import Message
from processors.results import Result
from processors.retrieval.angles import on_angles, rayleigh_phase, to_moments
from processors.retrieval.blur import log_blur
from processors.retrieval.inputs import air_of, measured_sky
from processors.retrieval.inversion import Skies, invert, padded
from processors.retrieval.settings import RetrievalSettings
from processors.retrieval.transfer import multiple_scattering
from processors.rules import Rules
from processors.scans.counts import calibration_of
from processors.sun import sun_distance_au

# Sky counts over the Sun's, for a radiance of one direct beam per sr: a field of 1.2°, and a gain 5,000 times higher.
USUAL_COUNTS_SR = 5000 * 2 * math.pi * (1 - math.cos(math.radians(0.6)))
USUAL_SSA = 0.92
SIDE_DEG = 100.0

_CHANNELS_NM = (400, 1700)  # in the ultraviolet the retrieval's lack of polarisation matters
_SUN_WITHIN_S = 900.0
_MOST_SCANS = 8  # in one channel on one day; more only repeat the day's aerosol
_MOST_ITERATIONS = 6
# The sum over the sky needs fewer modes of azimuth than a phase function does: four more move k by 0.0003.
_SOLVER = partial(multiple_scattering, solved_modes=3)
_LEAST_SLANT, _MOST_SLANT = 0.01, 8.0  # of the first guess
_FIRST_GUESS_EXCESS = 1.14  # light from the ground and from long paths, which the small-angle solution lacks


class Scan(NamedTuple):
    """One almucantar, with the Sun's readings around it."""

    channel_nm: int
    in_counts: bool
    wavelength_nm: float
    hours: float  # since the day's first measurement
    zenith_deg: float
    air_mass: float
    rayleigh_depth: float
    surface_albedo: float
    sun_slant: float  # m τ of the aerosol, plus k. For counts, k is −ln V₀
    sun_air_mass: float  # at which that holds
    sun_gap_s: float  # to the nearest reading
    log_constant: float | None  # turns that k into the one against the register's constant, if there is one
    gain_ratio: float | None  # sky over aureole counts
    azimuth_deg: tuple[float, ...]
    radiance: tuple[float, ...]
    log_beam: float  # ln of the beam in the radiance's unit times sr, if `sun_slant` were 0


class Scattering(NamedTuple):
    """Slant optical depths, one for each scan."""

    measured: Floats  # `Scan.sun_slant` at the scan's own air mass
    aerosol: Floats  # m ω τ, from the sky
    side: Floats  # that times the phase function at `SIDE_DEG`
    asymmetry: Floats
    molecules: Floats
    lacking: Floats  # under 0 where the sky is darker than the molecules make it. It is in `side`, and not in `aerosol`
    residual: Floats  # of the inversion


def usable_scans(
    messages: Sequence[Message], results: Sequence[Result], rules: Rules, correction: Correction = NO_CORRECTION
) -> tuple[Scan, ...]:
    """Those with a cloudless reading near them, spread over the day, all in counts or all in radiance."""
    kept = [
        (message, result)
        for message, result in zip(messages, results, strict=True)
        if isinstance(message, Almucantar) and isinstance(result, AlmucantarResult) and result.corrected
    ]
    readings = [one for one in results if isinstance(one, DirectSunResult) and one.air_mass] if kept else []
    if not readings:
        return ()
    times = [reading.time for reading in readings]
    distance_au = float(sun_distance_au(np.array([kept[0][0].time.timestamp()]))[0])
    per_count = calibration_of([message for message, _ in kept], rules, correction).per_count.tolist()
    by_channel = defaultdict(list)
    for (message, result), gains in zip(kept, per_count, strict=True):
        after = bisect_right(times, message.time)
        around = [one for one in readings[max(after - 1, 0) : after + 1] if is_undisturbed(one)]
        hours = (message.time - results[0].time).total_seconds() / 3600
        scan = _scan(message, result, around, hours, distance_au, gains, rules)
        if scan and message.unit == kept[0][0].unit:
            by_channel[scan.channel_nm].append(scan)
    return tuple(scan for channel_nm in sorted(by_channel) for scan in _spread(by_channel[channel_nm]))


def _spread(scans: list[Scan]) -> list[Scan]:
    places = np.linspace(0, len(scans) - 1, min(len(scans), _MOST_SCANS))
    return [scans[round(place)] for place in places.tolist()]


def _scan(
    message: Almucantar,
    result: AlmucantarResult,
    around: Sequence[DirectSunResult],
    hours: float,
    distance_au: float,
    per_count: Sequence[float],
    rules: Rules,
) -> Scan | None:
    """`per_count` turned the counts of the aureole's gain and of the sky's into the result's radiances."""
    settings, zenith_deg = rules.retrieval, result.solar_zenith_deg or 0.0
    is_in_reach = settings.min_zenith_deg <= zenith_deg <= settings.max_zenith_deg
    if not (result.corrected and is_in_reach and _CHANNELS_NM[0] <= message.wavelength_nm <= _CHANNELS_NM[1]):
        return None
    in_counts, channel_nm = message.unit == "counts", nominal_nm(message.wavelength_nm)
    sun = _sun_at(message, around, channel_nm, in_counts)
    sky = measured_sky(result.corrected, settings)
    if sun is None or sky is None:
        return None
    slant, sun_mass, gap_s, channel = sun
    mirrored = bisect_left(sky.azimuth_deg, 180)  # no other side can expose a sunlit wall opposite the Sun
    aureole_per_count, sky_per_count = per_count
    gain_ratio = result.sky_to_aureole_ratio if in_counts else None
    mass = float(air_mass(np.array(zenith_deg)))
    air, _ = air_of(message, zenith_deg, distance_au, rules)
    rayleigh_depth = float(rayleigh_optical_depth(message.wavelength_nm, air.pressure_hpa))
    if in_counts:
        assert channel.counts
        assert channel.signal
        # The sky's counts share the head's temperature and the Sun's distance with the Sun's counts as sent.
        top = USUAL_COUNTS_SR * sky_per_count * channel.counts / channel.signal
        log_beam = math.log(top) - mass * (channel.molecular_optical_depth or 0.0)
        registered = None if channel.calibration_basis == "sky" else channel.constant
        log_constant = math.log(registered) if registered else None
    else:
        log_beam, log_constant = math.log(air.solar_irradiance) - mass * (rayleigh_depth + air.gas_optical_depth), 0.0
    return Scan(
        channel_nm=channel_nm,
        in_counts=in_counts,
        wavelength_nm=message.wavelength_nm,
        hours=hours,
        zenith_deg=zenith_deg,
        air_mass=mass,
        rayleigh_depth=rayleigh_depth,
        surface_albedo=air.surface_albedo,
        sun_slant=slant,
        sun_air_mass=sun_mass,
        sun_gap_s=gap_s,
        log_constant=log_constant,
        gain_ratio=gain_ratio and gain_ratio * aureole_per_count / sky_per_count,
        azimuth_deg=tuple(sky.azimuth_deg[:mirrored]),
        radiance=tuple(sky.radiance[:mirrored]),
        log_beam=log_beam,
    )


def _sun_at(
    scan: Almucantar, around: Sequence[DirectSunResult], channel_nm: int, in_counts: bool
) -> tuple[float, float, float, ChannelResult] | None:
    """The slant depth and its air mass at the scan's time, the seconds to the nearest reading, and its channel."""
    found = []
    for reading in around:
        seconds, mass = (reading.time - scan.time).total_seconds(), reading.air_mass or 0.0
        for channel in reading.channels:
            if nominal_nm(channel.wavelength_nm) == channel_nm and not channel.detector:
                slant = aerosol_slant(channel, mass, from_counts=in_counts)
                if abs(seconds) <= _SUN_WITHIN_S and math.isfinite(slant):
                    found.append((seconds, slant, mass, channel))
    if not found:
        return None
    offsets_s, slants, masses, channels = zip(*found, strict=True)
    gap_s = min(map(abs, offsets_s))
    return float(np.interp(0, offsets_s, slants)), float(np.interp(0, offsets_s, masses)), gap_s, channels[0]


def column(scans: Sequence[Scan], name: str) -> Floats:
    return np.array([getattr(scan, name) for scan in scans], dtype=np.float64)


def scattering_of(scans: Sequence[Scan], log_gain: Floats, brighter_ground: Floats) -> Scattering:
    """If each sky reads too bright by `log_gain`, and its ground's albedo is higher than assumed by that much."""
    zenith_deg, mass = column(scans, "zenith_deg"), column(scans, "air_mass")
    molecules = mass * column(scans, "rayleigh_depth")
    angles = np.array([len(scan.radiance) for scan in scans])
    azimuth_deg = padded([scan.azimuth_deg for scan in scans], angles.max())
    angle_deg = scattering_angle(zenith_deg[:, None], azimuth_deg)
    log_sky = np.log(padded([scan.radiance for scan in scans], angles.max()))
    log_sky -= log_blur(angle_deg, log_sky) + (column(scans, "log_beam") + log_gain)[:, None]

    # The Sun's reading moves to the scan's air mass along a depth that the sky itself gives.
    as_read = column(scans, "sun_slant")
    guess = _first_guess(angle_deg, log_sky + as_read[:, None], molecules) / USUAL_SSA
    measured = as_read + guess * (1 - column(scans, "sun_air_mass") / mass)
    log_radiance = log_sky + (measured - molecules - guess)[:, None]

    # The model's layer is flat. With these depths its slant paths are those of the round Earth.
    cosine = np.cos(np.radians(zenith_deg))
    ground = np.clip(column(scans, "surface_albedo") + brighter_ground, 0, 1)
    radiance = np.exp(np.clip(log_radiance, -30, 30))
    wavelength_nm = column(scans, "wavelength_nm")
    skies = Skies(zenith_deg, wavelength_nm, guess * cosine, molecules * cosine, ground, angles, azimuth_deg, radiance)
    found = invert(skies, replace(RetrievalSettings(), max_iterations=_MOST_ITERATIONS), _SOLVER, ssa=USUAL_SSA)
    depth, forward = (found.scattering @ to_moments()[:, :2]).T
    side = on_angles(found.scattering, np.array([[SIDE_DEG]]))[:, 0]

    # A sky that is darker than the molecules alone has no solution. What it lacks tells how wrong the gain is.
    at_side = found.misfit[np.arange(len(scans)), np.abs(angle_deg - SIDE_DEG).argmin(axis=1)]
    lacking = np.minimum(at_side, 0) * molecules * rayleigh_phase(np.array(SIDE_DEG))
    aerosol = depth / cosine
    return Scattering(measured, aerosol, side / cosine + lacking, forward / depth, molecules, lacking, found.residual)


def _first_guess(angle_deg: Floats, log_ratio: Floats, molecules: Floats) -> Floats:
    """m ω τ by the small-angle solution, in which the whole sky holds exp(m ω τ) − 1 times the beam's light."""
    angle, ratio = np.radians(angle_deg), np.exp(np.clip(log_ratio, -30, 30))
    ends = ratio[:, 0] * angle[:, 0] ** 2 + ratio[:, -1] * (1 + np.cos(angle[:, -1]))
    whole_sky = 2 * np.pi * (np.trapezoid(ratio * np.sin(angle), angle, axis=1) + ends)
    return np.asarray(np.clip((np.log1p(whole_sky) - molecules) / _FIRST_GUESS_EXCESS, _LEAST_SLANT, _MOST_SLANT))
