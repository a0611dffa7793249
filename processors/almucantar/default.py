"""The default profile: correct the pointing, screen each angle, and salvage what is sound."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.circle import Circle, Screening, coverage
from processors.almucantar.passing import passing_cloud
from processors.almucantar.pointing import point
from processors.almucantar.salvage import salvage
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.scans.aureole import AUREOLE_DEG, extended
from processors.scans.curves import fill, largest, stretched
from processors.scans.findings import Skipped, above, below, counted
from processors.scans.readings import UNSTEADY, level, mask_readings
from processors.scans.shape import halo

_FALLING_DEG = (30.0, 70.0)  # scattering angles at which every clear sky darkens


class Diagnostics(NamedTuple):
    """What the scan says of the instrument, whichever profile gives the verdict."""

    offset_deg: Floats
    dark: Flags  # (side, scan, angle)
    tellable: Flags  # whether the sky is even enough for `dark` to mean anything


def screen(circle: Circle, limits: AlmucantarSettings) -> tuple[Screening, Diagnostics]:
    readings, azimuth_deg = circle.readings, circle.azimuth_deg
    sound, x = azimuth_deg >= limits.first_sound_deg, stretched(circle.scattering_deg)
    sides, unsteady = level(readings, circle.batch.log_gain_ratio, limits)
    pointed = point(azimuth_deg, np.where(sound, sides, np.nan), limits)
    sky = salvage(x, azimuth_deg, pointed, limits)
    mask = mask_readings(readings, np.where(unsteady, UNSTEADY, sky.mask), limits)

    ring = halo(circle.scattering_deg, x, np.minimum(*pointed.sides), sky.log_radiance)
    paired = (~np.isnan(sides) | unsteady).all(axis=0) & sound
    angles, enough = max(sound.sum(), 1), limits.default.min_agreeing_share
    broken = below("broken_sky", sky.agreed.sum(axis=1) / angles, enough)
    one_sided = below("one_sided", paired.sum(axis=1) / angles, enough)
    findings = [
        one_sided,
        above("not_monotonic", _rise(circle.scattering_deg, sky.log_radiance), limits.noise),
        circle.batch.gain_mismatch(limits),
        broken._replace(failed=broken.failed & ~one_sided.failed),
        above("halo", ring, limits.max_halo),
        passing_cloud(x, azimuth_deg, pointed.sides, limits),
        *pointed.offset.findings(np.sin(np.radians(readings.zenith_deg[:, 0])), limits),
        above("uneven_sky", sky.roughness, 1.0),
        coverage(circle, ~np.isnan(sky.log_radiance), limits, scaled=True),
        *counted(mask),
    ]
    fitted = sound & (azimuth_deg <= AUREOLE_DEG)
    log_radiance, uncertainty = extended(circle.scattering_deg, sky.log_radiance, sky.uncertainty, ~sound, fitted)
    skipped = [Skipped("halo", "no_readings_near_22_deg", np.isnan(ring))]
    screening = Screening(findings, skipped, mask, np.exp(log_radiance), uncertainty, replaced=not sound.all())
    return screening, Diagnostics(pointed.offset.trusted_deg(limits), sky.dark, ~broken.failed)


def _rise(scattering_deg: Floats, log_radiance: Floats) -> Floats:
    """The largest step up where the sky must fall: a broad cloud can be smooth and yet give itself away there."""
    inside = (scattering_deg >= _FALLING_DEG[0]) & (scattering_deg <= _FALLING_DEG[1])
    return largest(np.diff(fill(scattering_deg, np.where(inside, log_radiance, np.nan))))
