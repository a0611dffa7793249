"""The default profile: correct the pointing, screen each angle, and salvage what is sound."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.passing import passing_cloud
from processors.almucantar.pointing import point
from processors.almucantar.salvage import salvage
from processors.almucantar.screening import Almucantars, Screening, angles_needed, coverage
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.findings import Skipped, above, below
from processors.scans.aureole import AUREOLE_DEG, extended
from processors.scans.findings import counted
from processors.scans.interpolation import fill, largest, stretched
from processors.scans.readings import join_gains, mask_readings
from processors.scans.reasons import MASK
from processors.scans.shape import halo

_FALLING_DEG = (30.0, 70.0)  # scattering angles at which every clear sky darkens


class Diagnostics(NamedTuple):
    """What the scans say of the instrument and the site, whichever profile gives the verdict."""

    offset_deg: Floats  # NaN where it cannot be known
    dark: Flags  # (side, scan, angle)
    sky_is_even: Flags  # enough so for `dark` to mean anything


class Doubts(NamedTuple):
    """What the default could not decide from each scan alone."""

    radiance: Floats  # (side, scan, angle): a reading in each gap of the delivered curve, else NaN
    angles_needed: Floats  # (scan, bin)


def screen(scans: Almucantars, limits: AlmucantarSettings) -> tuple[Screening, Diagnostics, Doubts]:
    """The steps of docs/methods/sky-scans.md, in order."""
    azimuth_deg, scattering_deg = scans.azimuth_deg, scans.scattering_deg
    past_flare = azimuth_deg >= limits.first_sound_deg
    x = stretched(scattering_deg)
    sides = join_gains(scans.readings, scans.batch.gains, limits)
    pointed = point(azimuth_deg, np.where(past_flare, sides.log, np.nan), limits)
    merged = salvage(x, azimuth_deg, pointed, sides.resolution, limits)
    mask = mask_readings(scans.readings, np.where(sides.unsteady, MASK["unsteady_reading"], merged.mask), limits)

    angles, enough = max(past_flare.sum(), 1), limits.default.min_agreeing_share
    read_on_both_sides = (~np.isnan(sides.log) | sides.unsteady).all(axis=0) & past_flare
    one_sided = below("one_sided", read_on_both_sides.sum(axis=1) / angles, enough)
    broken = below("broken_sky", merged.agreed.sum(axis=1) / angles, enough)
    ring = halo(scattering_deg, x, np.minimum(*pointed.sides) - sides.resolution, merged.log_radiance)
    needed = angles_needed(scattering_deg, scans.zenith_deg, limits)
    arc_per_deg = np.sin(np.radians(scans.zenith_deg))
    of_the_sky = [
        above("not_monotonic", _rise(scattering_deg, merged.log_radiance, sides.resolution), limits.noise),
        scans.batch.gain_mismatch(limits),
        broken,
        above("halo", ring, limits.max_halo),
        passing_cloud(x, azimuth_deg, pointed.sides, sides.resolution, limits),
        *pointed.offset.findings(arc_per_deg, limits),
        above("uneven_sky", merged.roughness, 1.0),
        coverage(scattering_deg, ~np.isnan(merged.log_radiance), needed, limits),
    ]
    # Half a scan says nothing of the weather: its readings fail only for want of their mirrors.
    mask[one_sided.failed] *= mask[one_sided.failed] != MASK["unconfirmed_reading"]
    findings = [one_sided, *(finding.unless(one_sided.failed) for finding in of_the_sky), *counted(mask)]
    skipped = [Skipped("halo", "no_readings_near_22_deg", np.isnan(ring))]

    fitted = past_flare & (azimuth_deg <= AUREOLE_DEG)
    log_radiance, uncertainty = extended(scattering_deg, merged.log_radiance, merged.uncertainty, ~past_flare, fitted)
    extrapolated = np.broadcast_to(~past_flare, log_radiance.shape)
    # Among clouds, an aureole can look like a pointing error by chance.
    aureole_masks = merged.mask[..., fitted].any(axis=0) & read_on_both_sides[:, fitted]
    clouded = broken.failed | (aureole_masks.sum(axis=1) > fitted.sum() / 2)
    offset_deg = np.where(clouded, np.nan, pointed.offset.known_deg(arc_per_deg, limits))
    return (
        Screening(findings, skipped, mask, np.exp(log_radiance), uncertainty, extrapolated, merged.one_sided),
        Diagnostics(offset_deg, merged.dark, ~broken.failed),
        Doubts(np.exp(merged.doubtful), needed),
    )


def _rise(scattering_deg: Floats, log_radiance: Floats, resolution: Floats) -> Floats:
    """The largest step up where the sky must fall: a broad cloud can be smooth and yet give itself away there."""
    inside = (scattering_deg >= _FALLING_DEG[0]) & (scattering_deg <= _FALLING_DEG[1])
    return largest(np.diff(fill(scattering_deg, np.where(inside, log_radiance, np.nan))) - resolution[:, 1:])
