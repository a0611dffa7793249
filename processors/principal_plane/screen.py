"""A principal plane has a mirror only in the aureole. Beyond it, the shape alone must show what is sound."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats, Ints
from processors.geometry import air_mass
from processors.principal_plane.settings import PrincipalPlaneSettings
from processors.scans.aureole import AUREOLE_DEG, Offset, extended, fit_offset, repointed
from processors.scans.batch import Batch
from processors.scans.curves import largest, local_exponent, shifted, stretched
from processors.scans.findings import Finding, Skipped, above, below, counted
from processors.scans.grid import SIDES
from processors.scans.readings import ASYMMETRIC, BELOW_HORIZON, ROUGH, UNCONFIRMED, UNSTEADY, level, mask_readings
from processors.scans.shape import DEEPEST_STEP, halo, rough_cells, steps

_DEPTH_DOUBT = 0.25  # one standard deviation of the optical depth that the fit starts from
_PATH_DOUBT = 0.01  # what each air mass along the view adds to the roughness allowed
_FEWEST_PAIRS = 3.0
_COARSE_DEG = 70.0  # from here the readings lie too far apart to tell a step from the horizon's glow


class Plane(NamedTuple):
    findings: list[Finding]
    skipped: list[Skipped]
    mask: Ints  # (scan, reading)
    vertical_error_deg: Floats
    radiance: Floats  # (side, scan, angle), the side toward the zenith first
    uncertainty: Floats  # relative


class _Pointed(NamedTuple):
    offset: Offset
    sides: Floats  # log radiance at the nominal offsets, without the typical effect of air mass
    tilt: Floats  # the part of `sides` that is left of that effect
    gap: Floats  # what neither explains of the difference between the sides


class _Shape(NamedTuple):
    rough: Flags
    cut_off: Flags
    findings: list[Finding]
    skipped: list[Skipped]


def log_path(sun_mass: Floats, view_mass: Floats, depth: Floats) -> Floats:
    """Log radiance of single scattering, over that seen at the Sun's own air mass m₀.

    That is ln[(m / m₀) (1 − e^−u) / u], with u = τ (m − m₀).
    """
    u = depth * (view_mass - sun_mass) + 1e-12
    return np.asarray(np.log(view_mass / sun_mass * -np.expm1(-u) / u))


def screen(batch: Batch, wavelength_nm: Floats, limits: PrincipalPlaneSettings) -> Plane:
    readings, grid = batch.readings, batch.readings.grid
    angle_deg, sound = grid.angle_deg, grid.angle_deg >= limits.first_sound_deg
    sides, unsteady = level(readings, batch.log_gain_ratio, limits)
    view_deg = np.abs(readings.zenith_deg - SIDES * angle_deg)
    in_sky = (grid.fold(np.ones((1, len(grid.cell)))) > 0) & (view_deg <= limits.max_view_zenith_deg)
    sun_mass, view_mass = air_mass(readings.zenith_deg), air_mass(view_deg)
    path = log_path(sun_mass, view_mass, _typical_depth(wavelength_nm, limits))
    pointed = _point(angle_deg, np.where(sound & in_sky, sides - path, np.nan), view_mass - sun_mass, limits)

    apart = np.abs(pointed.gap) > limits.max_asymmetry
    shape = _shape(angle_deg, np.where(apart, np.nan, pointed.sides[0]), view_mass[0], limits)
    # Below the Sun the few readings have no curve of their own, so each needs its mirror.
    unconfirmed = np.stack((shape.cut_off, np.isnan(pointed.gap)))
    why = np.select([unsteady, apart, shape.rough, unconfirmed], [UNSTEADY, ASYMMETRIC, ROUGH, UNCONFIRMED])
    kept = np.where(why == 0, pointed.sides, np.nan)
    mask = np.where(grid.unfold(in_sky * 1.0) == 0, BELOW_HORIZON, mask_readings(readings, why, limits))

    uneven, too_far = pointed.offset.findings(1.0, limits)
    findings = [
        below("one_sided", (~np.isnan(pointed.gap)).sum(axis=1) * 1.0, _FEWEST_PAIRS),
        batch.gain_mismatch(limits),
        # The aureole is the only check on the level of the whole scan, so it must be even.
        above(uneven.code, uneven.value, uneven.limit),
        too_far,
        *shape.findings,
        below("broken_sky", (~np.isnan(kept[0])).sum(axis=1) / (in_sky[0] & sound).sum(axis=1), limits.min_sound_share),
        *counted(mask * (mask != BELOW_HORIZON)),  # most planes run past the horizon, which is no flaw
    ]
    error = np.sqrt(2 * limits.noise**2 + np.nan_to_num(pointed.gap) ** 2 / 4)
    both = (kept[0] - pointed.tilt[0] + kept[1] - pointed.tilt[1]) / 2
    inner, error = extended(
        np.broadcast_to(angle_deg, both.shape), both, error, ~sound, sound & (angle_deg <= AUREOLE_DEG)
    )
    radiance = np.where(in_sky, np.exp(np.where(sound, kept, inner + pointed.tilt) + path), np.nan)
    # The offset counts toward the zenith, and the error in zenith angle away from it.
    return Plane(findings, shape.skipped, mask, -pointed.offset.trusted_deg(limits), radiance, np.stack((error, error)))


def _typical_depth(wavelength_nm: Floats, limits: PrincipalPlaneSettings) -> Floats:
    """Molecules at sea level, and aerosol with an Ångström exponent of one."""
    return np.asarray(0.1434 * (500 / wavelength_nm) ** 4.08 + limits.typical_aod * 500 / wavelength_nm)


def _point(angle_deg: Floats, flat: Floats, extra_mass: Floats, limits: PrincipalPlaneSettings) -> _Pointed:
    """Fit the offset beside the error in optical depth, which tilts the scan in proportion to the air mass."""
    # The offset steepens one side and flattens the other, so the exponent comes from both where there are two.
    paired = local_exponent(np.log(angle_deg), (flat[0] + flat[1]) / 2)
    exponent = np.where(np.isnan(paired), local_exponent(np.log(angle_deg), flat[0]), paired)
    response, across = 2 * exponent / angle_deg, (extra_mass[1] - extra_mass[0]) / 2
    offset = fit_offset(flat[0] - flat[1], response, across, _DEPTH_DOUBT, limits)
    sides = repointed(angle_deg, flat, exponent, offset.deg)
    return _Pointed(offset, sides, -offset.tilt * extra_mass / 2, sides[0] - sides[1] - offset.tilt * across)


def _shape(angle_deg: Floats, upward: Floats, view_mass: Floats, limits: PrincipalPlaneSettings) -> _Shape:
    scattering_deg = np.broadcast_to(angle_deg, upward.shape)
    x = stretched(scattering_deg)
    jump = np.abs(steps(x, upward, limits.noise))
    # Behind the edge of something solid, its face may be as smooth as the sky.
    cut_off = shifted(np.fmax.accumulate(jump, axis=1), -1) > DEEPEST_STEP
    upward = np.where(cut_off, np.nan, upward)
    rough, left = rough_cells(x, upward, limits.max_roughness + _PATH_DOUBT * view_mass)
    ring = halo(scattering_deg, x, upward, np.where(rough, np.nan, upward))
    step = largest(np.where(cut_off | (jump > DEEPEST_STEP) | (angle_deg >= _COARSE_DEG), 0.0, jump))
    findings = [
        above("halo", ring, limits.max_halo),
        above("passing_cloud", step, limits.max_step),
        above("uneven_sky", left, 1.0),
    ]
    return _Shape(rough, cut_off, findings, [Skipped("halo", "no_readings_near_22_deg", np.isnan(ring))])
