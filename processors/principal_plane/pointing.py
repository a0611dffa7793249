"""The vertical offset, from the asymmetry of the aureole above and below the Sun, and its removal.

The air mass changes along a plane, and tilts the aureole far more than a usual offset does. Only their shapes tell
the two apart: the offset's part falls away from the Sun, and the tilt grows. Arrays are (side, scan, angle), with the
side toward the zenith first.
"""

from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.atmosphere import SEA_LEVEL_HPA, rayleigh_optical_depth
from processors.principal_plane.settings import PrincipalPlaneSettings
from processors.scans.aureole import Offset, fit_offset, repointed
from processors.scans.interpolation import local_exponent, median

_DEPTH_DOUBT = 2.0  # of the optical depth that the fit starts from: so wide that the readings alone set the tilt
_DIFFUSE_DEG = (15.0, 26.0)  # here the aureole has faded into the diffuse sky
_MOLECULES_AMONG_AEROSOL = 0.25  # the share of the air that lies as low as the aerosol
_DIFFUSE_DIMMING = 0.7  # more aerosol takes less of the tilt from diffuse light than from the aureole
_FLARING_DEG = 0.25  # with a larger error the Sun flares into the innermost readings (Matyushchenko et al.)


class Pointed(NamedTuple):
    offset: Offset
    path: Floats  # the typical effect of air mass on log radiance
    sides: Floats  # log radiance at the nominal offsets, without `path`; NaN in the flare
    tilt: Floats  # the part of `sides` that is left of the effect of air mass
    asymmetry: Floats  # (scan, angle): what neither offset nor tilt explains


def log_path(sun_mass: Floats, view_mass: Floats, depth: Floats) -> Floats:
    """Log radiance of single scattering, over that seen at the Sun's own air mass m₀.

    That is ln[(m / m₀) (1 − e^−u) / u], with u = τ (m − m₀).
    """
    u = depth * (view_mass - sun_mass) + 1e-12
    return np.asarray(np.log(view_mass / sun_mass * -np.expm1(-u) / u))


def point(
    angle_deg: Floats,
    sides: Floats,
    sun_mass: Floats,
    view_mass: Floats,
    wavelength_nm: Floats,
    limits: PrincipalPlaneSettings,
) -> Pointed:
    """Fit the offset beside the error in optical depth, which tilts the scan in proportion to the air mass."""
    molecules = rayleigh_optical_depth(wavelength_nm, SEA_LEVEL_HPA)
    aerosol = limits.typical_aod * 500 / wavelength_nm  # with an Ångström exponent of one
    path = log_path(sun_mass, view_mass, molecules + aerosol)
    flat = sides - path

    # The aureole is scattered low down, so most of the air lies on the Sun's path to it, and little on the view's.
    diffuse = _diffuse_share(angle_deg, flat)
    low_path = log_path(sun_mass, view_mass, _MOLECULES_AMONG_AEROSOL * molecules + aerosol)
    known_tilt = (1 - diffuse) * (low_path - path)
    per_depth = -(view_mass - sun_mass) / 2 * (1 - (1 - _DIFFUSE_DIMMING) * diffuse)

    past_flare = angle_deg >= limits.first_sound_deg
    sound = np.where(past_flare, flat, np.nan)
    offset, exponent = _fit(angle_deg, sound - known_tilt, per_depth, limits)
    offset = _sharpened(offset, _fit(angle_deg, flat - known_tilt, per_depth, limits)[0], limits)

    pointed = repointed(angle_deg, sound, exponent, offset.deg)
    tilt = known_tilt + offset.tilt * per_depth
    level = pointed - tilt
    return Pointed(offset, path, pointed, tilt, level[0] - level[1])


def _diffuse_share(angle_deg: Floats, flat: Floats) -> Floats:
    """How much of each radiance is the diffuse sky under the aureole, as (scan, angle). All, where it is unknown."""
    faded = (angle_deg >= _DIFFUSE_DEG[0]) & (angle_deg <= _DIFFUSE_DEG[1])
    radiance = np.where(np.isnan(flat[1]), flat[0], (flat[0] + flat[1]) / 2)
    return np.asarray(np.fmin(np.exp(median(flat[0][:, faded])[:, None] - radiance), 1.0))


def _fit(angle_deg: Floats, flat: Floats, per_depth: Floats, limits: PrincipalPlaneSettings) -> tuple[Offset, Floats]:
    """The offset, and the local exponent at each angle."""
    # The offset steepens one side and flattens the other, so the exponent comes from both where there are two.
    paired = local_exponent(np.log(angle_deg), (flat[0] + flat[1]) / 2)
    exponent = np.where(np.isnan(paired), local_exponent(np.log(angle_deg), flat[0]), paired)
    response = 2 * exponent / angle_deg
    return fit_offset(flat[0] - flat[1], response, per_depth[0] - per_depth[1], _DEPTH_DOUBT, limits), exponent


def _sharpened(outer: Offset, whole: Offset, limits: PrincipalPlaneSettings) -> Offset:
    """The innermost readings tell an offset from a tilt best, so their fit holds unless the Sun may flare in."""
    no_flare = (np.abs(outer.deg) < _FLARING_DEG) & (whole.scatter <= limits.max_aureole_scatter / 2)
    return outer._replace(
        deg=np.where(no_flare, whole.deg, outer.deg),
        doubt_deg=np.where(no_flare, whole.doubt_deg, outer.doubt_deg),
        tilt=np.where(no_flare[:, None], whole.tilt, outer.tilt),
    )
