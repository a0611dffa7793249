"""Single-scattering albedo, phase function and asymmetry from corrected almucantars."""

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import truediv
from statistics import median
from typing import NamedTuple

import numpy as np

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.arrays import Floats
from processors.atmosphere import rayleigh_optical_depth
from processors.geometry import scattering_angle
from processors.results import NotEvaluated, Reason, SunEvidence
from processors.retrieval.angles import on_angles, to_hemispheres, to_moments
from processors.retrieval.blur import log_blur
from processors.retrieval.inputs import Air, MeasuredSky, air_of, lack, measured_sky, optical_depth
from processors.retrieval.inversion import Skies, Solver, invert, padded
from processors.retrieval.result import Retrieval
from processors.retrieval.settings import RetrievalSettings
from processors.retrieval.transfer import multiple_scattering
from processors.retrieval.uncertainty import uncertainty_of
from processors.rules import Rules
from processors.sun import sun_distance_au

_ROW_ANGLES = 30  # a scan is padded to a multiple of this, whatever else is in its batch
_BATCH_ANGLES = 256 * _ROW_ANGLES
_LARGEST_LOG = 300.0


class _Job(NamedTuple):
    zenith_deg: float
    wavelength_nm: float
    aod: float
    air: Air
    sky: MeasuredSky
    angle_deg: list[float]  # where the phase function is wanted
    calibration_uncertainty: float  # of the radiances
    retrieval: Retrieval  # to be filled in


def retrieve_aerosol(
    scans: Sequence[tuple[Almucantar, AlmucantarResult]], rules: Rules, solver: Solver = multiple_scattering
) -> list[Retrieval]:
    """One retrieval for each scan, in order. Where it cannot run, `not_evaluated` says why."""
    if not scans:
        return []
    settings, retrievals = rules.retrieval, []
    by_width: dict[int, list[_Job]] = defaultdict(list)
    distances_au = sun_distance_au(np.array([message.time.timestamp() for message, _ in scans])).tolist()
    for (message, result), distance_au in zip(scans, distances_au, strict=True):
        retrieval, job = _prepare(message, result, distance_au, rules)
        retrievals.append(retrieval)
        if job:
            by_width[-(-len(job.angle_deg) // _ROW_ANGLES) * _ROW_ANGLES].append(job)
    for width, jobs in by_width.items():
        size = max(_BATCH_ANGLES // width, 1)
        for first in range(0, len(jobs), size):
            _solve(jobs[first : first + size], width, settings, solver)
    return retrievals


def _prepare(
    message: Almucantar, result: AlmucantarResult, distance_au: float, rules: Rules
) -> tuple[Retrieval, _Job | None]:
    """The scan's retrieval, still empty, and the job that will fill it, unless something rules that out."""
    settings = rules.retrieval
    aod, source = optical_depth(message, result)
    retrieval = Retrieval(converged=False, aod=aod, aod_source=source)
    code, corrected, zenith_deg = lack(message, result, aod, settings), result.corrected, result.solar_zenith_deg
    sky = measured_sky(corrected, settings) if corrected and not code else None
    if not (corrected and sky and aod and zenith_deg):
        retrieval.not_evaluated = [NotEvaluated("retrieval", code or "too_few_angles_to_retrieve")]
        return retrieval, None
    air, retrieval.assumed = air_of(message, zenith_deg, distance_au, rules)
    retrieval.reasons = _doubts(result.direct_sun, settings)
    # Light that the Sun's channel has lost may be missing from the sky as well.
    lost = result.direct_sun.channel_loss if result.direct_sun else None
    calibration = math.hypot(result.calibration_uncertainty or settings.calibration_uncertainty, lost or 0.0)
    angle_deg = corrected.scattering_angle_deg
    return retrieval, _Job(zenith_deg, message.wavelength_nm, aod, air, sky, angle_deg, calibration, retrieval)


def _doubts(sun: SunEvidence | None, settings: RetrievalSettings) -> list[Reason]:
    """What the direct-Sun readings hold against a retrieval."""
    doubts = []
    if sun and (sun.channel_loss or 0.0) > settings.calibration_uncertainty:
        doubts.append(Reason("faulty_channel", sun.channel_loss, settings.calibration_uncertainty))
    if sun and sun.cloudy:
        doubts.append(Reason("cloud_near_retrieval", None, None))
    return doubts


def _skies(jobs: list[_Job], width: int) -> Skies:
    zenith_deg, wavelength_nm, aod = np.array([(job.zenith_deg, job.wavelength_nm, job.aod) for job in jobs]).T
    surface_albedo, pressure_hpa, gas_depth, irradiance = np.array([job.air for job in jobs]).T
    # In logarithms, so that absurd input gives a sky that does not converge, and no overflow.
    incoming = np.log(irradiance) - np.minimum(gas_depth, _LARGEST_LOG) / np.cos(np.radians(zenith_deg))
    log_radiance = np.log(padded([job.sky.radiance for job in jobs], width)) - incoming[:, None]
    azimuth_deg = padded([job.sky.azimuth_deg for job in jobs], width)
    log_radiance -= log_blur(scattering_angle(zenith_deg[:, None], azimuth_deg), log_radiance)
    return Skies(
        zenith_deg,
        wavelength_nm,
        aod,
        rayleigh_optical_depth(wavelength_nm, pressure_hpa),
        surface_albedo,
        np.array([len(job.sky.radiance) for job in jobs]),
        azimuth_deg,
        np.exp(np.clip(log_radiance, -_LARGEST_LOG, _LARGEST_LOG)),
    )


def _solve(jobs: list[_Job], width: int, settings: RetrievalSettings, solver: Solver) -> None:
    """Fill in each job's retrieval."""
    skies = _skies(jobs, width)
    found = invert(skies, settings, solver)
    scattered, first_moment = (found.scattering @ to_moments()[:, :2]).T
    forward, backward = (found.scattering @ to_hemispheres()).T
    phase = on_angles(found.scattering, padded([job.angle_deg for job in jobs], width)) / scattered[:, None]
    level_errors = np.array([_typical_noise(jobs), found.residual, [job.calibration_uncertainty for job in jobs]])
    uncertainty = uncertainty_of(skies, found.scattering, np.linalg.norm(level_errors, axis=0), settings)

    for row, job in enumerate(jobs):
        retrieval = job.retrieval
        retrieval.method = settings.method
        retrieval.iterations = int(found.iterations[row])
        retrieval.residual = round(float(found.residual[row]), 5)
        retrieval.converged = retrieval.residual <= settings.max_residual
        if not retrieval.converged:
            retrieval.reasons.insert(0, Reason("not_converged", retrieval.residual, settings.max_residual))
            continue
        retrieval.ssa = round(float(scattered[row] / skies.aod[row]), 4)
        retrieval.ssa_uncertainty = round(float(uncertainty.ssa[row]), 4)
        retrieval.asymmetry = round(float(first_moment[row] / scattered[row]), 4)
        retrieval.asymmetry_uncertainty = round(float(uncertainty.asymmetry[row]), 4)
        retrieval.flux_asymmetry = round(float(forward[row] / backward[row]), 3)
        retrieval.phase_function = phase[row, : len(job.angle_deg)].round(4).tolist()
        if retrieval.ssa > 1:
            retrieval.reasons.insert(0, Reason("albedo_above_one", retrieval.ssa, 1.0))


def _typical_noise(jobs: list[_Job]) -> Floats:
    """The errors of neighbouring angles go together, so a scan's level is no surer than its typical angle."""
    return np.array([median(map(truediv, job.sky.uncertainty, job.sky.radiance)) for job in jobs])
