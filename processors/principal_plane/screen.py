"""A principal plane has a mirror only in the aureole. Beyond it, the shape alone must show what is sound."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Floats, Ints
from processors.findings import Finding, Skipped, above, below
from processors.geometry import air_mass
from processors.principal_plane.pointing import Pointed, point
from processors.principal_plane.settings import PrincipalPlaneSettings
from processors.scans.aureole import AUREOLE_DEG, extended
from processors.scans.batch import Batch
from processors.scans.findings import counted
from processors.scans.grid import SIDES
from processors.scans.interpolation import largest, shifted, stretched
from processors.scans.readings import join_gains, mask_readings
from processors.scans.reasons import MASK
from processors.scans.shape import DEEPEST_STEP, halo, rough_cells, steps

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


class _Shape(NamedTuple):
    rough: Flags
    cut_off: Flags  # behind the edge of something solid
    findings: list[Finding]
    skipped: list[Skipped]


def screen(batch: Batch, wavelength_nm: Floats, limits: PrincipalPlaneSettings) -> Plane:
    """Fits the offset and the tilt together, moves the readings back, masks, and then judges what is left."""
    readings, grid = batch.readings, batch.readings.grid
    angle_deg, zenith_deg = grid.angle_deg, batch.sun.zenith_deg[:, None]
    sides = join_gains(readings, batch.gains, limits)
    view_deg = np.abs(zenith_deg - SIDES * angle_deg)
    is_read = grid.by_side(np.ones((1, len(grid.cell)))) > 0
    in_sky = is_read & (view_deg <= limits.max_view_zenith_deg)
    view_mass = air_mass(view_deg)
    sky = np.where(in_sky, sides.log, np.nan)
    pointed = point(angle_deg, sky, air_mass(zenith_deg), view_mass, wavelength_nm, limits)

    apart = np.abs(pointed.asymmetry) > limits.max_asymmetry + sides.resolution
    shape = _shape(angle_deg, np.where(apart, np.nan, pointed.sides[0]), view_mass[0], sides.resolution, limits)
    # Below the Sun the few readings have no curve of their own, so each needs its mirror.
    unconfirmed = np.stack((shape.cut_off, np.isnan(pointed.asymmetry)))
    why = np.select(
        [sides.unsteady, apart, shape.rough, unconfirmed],
        [MASK["unsteady_reading"], MASK["asymmetry"], MASK["rough_sky"], MASK["unconfirmed_reading"]],
    )
    kept = np.where(why == 0, pointed.sides, np.nan)
    below_horizon = grid.by_reading(in_sky * 1.0) == 0
    mask = np.where(below_horizon, MASK["below_horizon"], mask_readings(readings, why, limits))

    past_flare = angle_deg >= limits.first_sound_deg
    sound_share = (~np.isnan(kept[0])).sum(axis=1) / (in_sky[0] & past_flare).sum(axis=1)
    broken = below("broken_sky", sound_share, limits.min_sound_share)
    uneven, *too_far = pointed.offset.findings(1.0, limits)
    findings = [
        below("one_sided", (~np.isnan(pointed.asymmetry)).sum(axis=1) * 1.0, _FEWEST_PAIRS),
        batch.gain_mismatch(limits),
        # The aureole is the only check on the level of the whole scan, so it must be even.
        uneven._replace(failed=pointed.offset.scatter > limits.max_aureole_scatter),
        *too_far,
        *shape.findings,
        broken,
        *counted(np.where(below_horizon, 0, mask)),  # most planes run past the horizon, which is no flaw
    ]
    radiance, uncertainty = _delivered(angle_deg, kept, pointed, sides.resolution, limits)
    # The offset counts toward the zenith, and the error in zenith angle away from it.
    error_deg = np.where(broken.failed, np.nan, -pointed.offset.known_deg(1.0, limits))
    return Plane(findings, shape.skipped, mask, error_deg, np.where(in_sky, radiance, np.nan), uncertainty)


def _delivered(
    angle_deg: Floats, kept: Floats, pointed: Pointed, resolution: Floats, limits: PrincipalPlaneSettings
) -> tuple[Floats, Floats]:
    """Radiance and relative uncertainty as (side, scan, angle), with the power law in the flare."""
    past_flare = angle_deg >= limits.first_sound_deg
    error = np.sqrt(2 * limits.noise**2 + np.nan_to_num(pointed.asymmetry) ** 2 / 4 + resolution**2 / 12)
    level = (kept - pointed.tilt).mean(axis=0)
    fitted = past_flare & (angle_deg <= AUREOLE_DEG)
    inner, error = extended(np.broadcast_to(angle_deg, level.shape), level, error, ~past_flare, fitted)
    radiance = np.exp(np.where(past_flare, kept, inner + pointed.tilt) + pointed.path)
    return radiance, np.stack((error, error))


def _shape(
    angle_deg: Floats, upward: Floats, view_mass: Floats, resolution: Floats, limits: PrincipalPlaneSettings
) -> _Shape:
    scattering_deg = np.broadcast_to(angle_deg, upward.shape)
    x = stretched(scattering_deg)
    rounding = resolution + shifted(resolution, 1, 0.0)
    jump = np.maximum(np.abs(steps(x, upward, limits.noise)) - rounding, 0)
    # Behind the edge of something solid, its face may be as smooth as the sky.
    cut_off = shifted(np.fmax.accumulate(jump, axis=1), -1) > DEEPEST_STEP
    upward = np.where(cut_off, np.nan, upward)
    rough, roughness_left = rough_cells(x, upward, limits.max_roughness + _PATH_DOUBT * view_mass + resolution)
    ring = halo(scattering_deg, x, upward - resolution, np.where(rough, np.nan, upward))
    is_no_cloud_step = cut_off | (jump > DEEPEST_STEP) | (angle_deg >= _COARSE_DEG)
    findings = [
        above("halo", ring, limits.max_halo),
        above("passing_cloud", largest(np.where(is_no_cloud_step, 0.0, jump)), limits.max_step),
        above("uneven_sky", roughness_left, 1.0),
    ]
    return _Shape(rough, cut_off, findings, [Skipped("halo", "no_readings_near_22_deg", np.isnan(ring))])
