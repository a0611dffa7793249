"""The default profile: correct the pointing, screen each angle, and salvage what is sound."""

from typing import NamedTuple

import numpy as np

from processors.almucantar.circle import Circle, Screening, coverage
from processors.almucantar.pointing import point
from processors.almucantar.salvage import Sky, salvage
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.scans.aureole import AUREOLE_DEG, power_law
from processors.scans.curves import largest, stretched
from processors.scans.findings import Finding, above, below, counted
from processors.scans.readings import MASKS, UNSTEADY, level
from processors.scans.shape import halo, steps

_SAME_STEP = 0.35


class Diagnostics(NamedTuple):
    """What the scan says of the instrument, whichever profile gives the verdict."""

    offset_deg: Floats
    dark: Flags  # (side, scan, angle)
    tellable: Flags  # whether the sky is even enough for `dark` to mean anything


def screen(circle: Circle, limits: AlmucantarSettings) -> tuple[Screening, Diagnostics]:
    readings, sound = circle.readings, circle.azimuth_deg >= limits.first_sound_deg
    sides, unsteady = level(readings, circle.log_gain_ratio, limits)
    pointed = point(circle.azimuth_deg, np.where(sound, sides, np.nan), limits)
    x = stretched(circle.scattering_deg)
    sky = salvage(x, circle.azimuth_deg, pointed, limits)

    offset_deg = np.where(pointed.offset.scatter <= limits.max_aureole_scatter, pointed.offset.deg, np.nan)
    error_deg = np.abs(pointed.offset.deg) * np.sin(np.radians(readings.zenith_deg[:, 0]))
    ring = halo(circle.scattering_deg, x, np.minimum(*pointed.sides))
    agreeing = sky.agreed.sum(axis=1) / max(sound.sum(), 1)
    broken = below("broken_sky", agreeing, limits.default.min_agreeing_share)
    by_cell = readings.grid.unfold(np.where(unsteady, UNSTEADY, sky.mask) * 1.0, 0).astype(np.intp)
    mask = np.where(readings.mask > 0, readings.mask, by_cell)
    mask[:, np.abs(readings.grid.signed_deg) < limits.first_sound_deg] = 0
    findings = [
        gain_mismatch(circle, limits),
        broken,
        above("pointing_too_far_off", error_deg, limits.max_pointing_error_deg),
        above("halo", ring, limits.default.max_halo),
        above("passing_cloud", _shared_step(x, pointed.sides), limits.default.max_step),
        above("uneven_sky", sky.roughness, 1.0),
        coverage(circle, ~np.isnan(sky.log_radiance), limits, scaled=True),
        *counted(mask, range(1, len(MASKS))),
    ]
    skipped = [
        ("pointing", "no_even_aureole", np.isnan(offset_deg)),
        ("halo", "no_readings_near_22_deg", np.isnan(ring)),
    ]
    screening = Screening(findings, skipped, mask, *_with_power_law(circle, sky, sound), replaced=True)
    return screening, Diagnostics(offset_deg, sky.dark, ~broken.failed)


def gain_mismatch(circle: Circle, limits: AlmucantarSettings) -> Finding:
    return above("gain_mismatch", np.abs(np.expm1(circle.log_gain_ratio)), limits.max_gain_mismatch)


def _shared_step(x: Floats, sides: Floats) -> Floats:
    """A cloud that covers the Sun for part of the scan leaves a step of one size on each side."""
    right, left = largest(np.abs(steps(x, sides)))
    return np.where(np.abs(right - left) < _SAME_STEP * np.maximum(right, left), np.minimum(right, left), 0.0)


def _with_power_law(circle: Circle, sky: Sky, sound: Flags) -> tuple[Floats, Floats]:
    near = circle.azimuth_deg <= AUREOLE_DEG
    law = power_law(circle.scattering_deg[:, near], sky.log_radiance[:, near])
    log_radiance, uncertainty = sky.log_radiance.copy(), sky.uncertainty.copy()
    inner = ~sound[near]
    log_radiance[:, ~sound] = law.log_radiance[:, inner]
    uncertainty[:, ~sound] = np.hypot(law.uncertainty[:, inner], largest(sky.uncertainty[:, near])[:, None])
    return np.exp(log_radiance), uncertainty
