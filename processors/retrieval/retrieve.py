"""Single-scattering albedo, phase function and asymmetry from corrected almucantars."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.arrays import Floats
from processors.atmosphere import rayleigh_optical_depth
from processors.results import NotEvaluated, Reason
from processors.retrieval.angles import on_angles, to_moments
from processors.retrieval.inputs import Air, Readings, air_of, lack, optical_depth, readings_of
from processors.retrieval.inversion import Skies, Solver, invert
from processors.retrieval.result import Retrieval
from processors.retrieval.settings import RetrievalSettings
from processors.retrieval.transfer import multiple_scattering
from processors.retrieval.uncertainty import ssa_uncertainty
from processors.rules import Rules
from processors.sun import sun_distance_au

_ROW_ANGLES = 30  # a scan is padded to a multiple of this, whatever else is in its batch
_BATCH_ANGLES = 256 * _ROW_ANGLES
_LARGEST_LOG = 300.0


class _Job(NamedTuple):
    message: Almucantar
    aod: float
    air: Air
    readings: Readings
    angle_deg: list[float]  # where the phase function is wanted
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
        retrieval, job = _prepare(message, result, distance_au, settings)
        retrievals.append(retrieval)
        if job:
            by_width[-(-len(job.angle_deg) // _ROW_ANGLES) * _ROW_ANGLES].append(job)
    for width, jobs in by_width.items():
        size = max(_BATCH_ANGLES // width, 1)
        for first in range(0, len(jobs), size):
            _solve(jobs[first : first + size], width, settings, solver)
    return retrievals


def _prepare(
    message: Almucantar, result: AlmucantarResult, distance_au: float, settings: RetrievalSettings
) -> tuple[Retrieval, _Job | None]:
    aod, source = optical_depth(message, result)
    retrieval = Retrieval(converged=False, aod=aod, aod_source=source)
    code = lack(message, aod, settings) if result.corrected else "scan_rejected"
    if result.corrected and aod and not code and (readings := readings_of(result.corrected, settings)):
        air, retrieval.assumed = air_of(message, distance_au, settings)
        if result.direct_sun and result.direct_sun.cloudy:
            retrieval.reasons = [Reason("cloud_near_retrieval", None, None)]
        return retrieval, _Job(message, aod, air, readings, result.corrected.scattering_angle_deg, retrieval)
    retrieval.not_evaluated = [NotEvaluated("retrieval", code or "too_few_angles_to_retrieve")]
    return retrieval, None


def _padded(rows: Sequence[list[float]], width: int) -> Floats:
    return np.array([row + row[-1:] * (width - len(row)) for row in rows])


def _skies(jobs: list[_Job], width: int) -> Skies:
    zenith_deg, wavelength_nm, aod = np.array(
        [(job.message.solar_zenith_deg, job.message.wavelength_nm, job.aod) for job in jobs]
    ).T
    surface_albedo, pressure_hpa, gas_depth, irradiance = np.array([job.air for job in jobs]).T
    # In logarithms, so that absurd input gives a sky that does not converge, and no overflow.
    incoming = np.log(irradiance) - np.minimum(gas_depth, _LARGEST_LOG) / np.cos(np.radians(zenith_deg))
    log_radiance = np.log(_padded([job.readings.radiance for job in jobs], width)) - incoming[:, None]
    return Skies(
        zenith_deg,
        wavelength_nm,
        aod,
        rayleigh_optical_depth(wavelength_nm, pressure_hpa),
        surface_albedo,
        np.array([len(job.readings.radiance) for job in jobs]),
        _padded([job.readings.azimuth_deg for job in jobs], width),
        np.exp(np.clip(log_radiance, -_LARGEST_LOG, _LARGEST_LOG)),
    )


def _solve(jobs: list[_Job], width: int, settings: RetrievalSettings, solver: Solver) -> None:
    skies = _skies(jobs, width)
    found = invert(skies, settings, solver)
    scattered, forward = (found.scattering @ to_moments()[:, :2]).T
    # The errors of neighbouring angles go together, so the level is no surer than a typical angle.
    uncertainty, radiance = (_padded([job.readings[k] for job in jobs], width) for k in (2, 1))
    noise = np.hypot(np.median(uncertainty / radiance, axis=1), found.residual)
    phase = on_angles(found.scattering, _padded([job.angle_deg for job in jobs], width)) / scattered[:, None]
    columns = (
        (scattered / skies.aod).round(4),
        ssa_uncertainty(skies, found.scattering, noise, settings).round(4),
        (forward / scattered).round(4),
        phase.round(4),
        found.residual.round(5),
        found.iterations,
    )
    for job, *values in zip(jobs, *(column.tolist() for column in columns), strict=True):
        ssa, ssa_error, asymmetry, phase_function, residual, iterations = values
        one = job.retrieval
        one.method, one.residual, one.iterations = settings.method, residual, iterations
        one.converged = residual <= settings.max_residual
        if not one.converged:
            one.reasons.insert(0, Reason("not_converged", residual, settings.max_residual))
            continue
        one.ssa, one.ssa_uncertainty, one.asymmetry = ssa, ssa_error, asymmetry
        one.phase_function = phase_function[: len(job.angle_deg)]
        if ssa > 1:
            one.reasons.insert(0, Reason("albedo_above_one", ssa, 1.0))
