"""The aureole's power law, from part II of Matyushchenko, Oshlakov and Pavlov. It delivers the aureole alone."""

import numpy as np

from processors.almucantar.circle import Circle, Screening
from processors.almucantar.published.pairs import completeness, sides_of, spread
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Floats
from processors.geometry import scattering_angle
from processors.scans.aureole import AUREOLE_DEG, extended
from processors.scans.curves import largest, mean
from processors.scans.findings import Finding, Skipped, above


def symmetry_limit(azimuth_deg: Floats, zenith_deg: Floats | float, offset_deg: float, exponent: float) -> Floats:
    """Largest ratio of the sides that an offset explains in an aureole B = A φ^−q: (φ(Ψ + ΔΨ) / φ(Ψ − ΔΨ))^q."""
    nearer = scattering_angle(zenith_deg, azimuth_deg - offset_deg)
    farther = scattering_angle(zenith_deg, azimuth_deg + offset_deg)
    return (farther / nearer) ** exponent


def screen(circle: Circle, limits: AlmucantarSettings) -> Screening:
    grid, rules, azimuth_deg = circle.readings.grid, limits.aureole, circle.azimuth_deg
    near = ~grid.sky_gain & (grid.distance_deg <= AUREOLE_DEG)
    needed = near & (grid.distance_deg >= rules.first_azimuth_deg)
    passes = [
        sides_of(circle, near & (grid.passes_before == n)) for n in range(grid.passes_before[near].max(initial=0) + 1)
    ]
    tested = np.isin(azimuth_deg, grid.distance_deg[needed])
    mask, incomplete = completeness(circle, needed)
    first_deg = np.full(len(mask), grid.distance_deg[near & (grid.cell >= 0)].min(initial=180.0))

    merged = mean(np.stack([np.sqrt(sides[0]) * np.sqrt(sides[1]) for sides in passes], axis=-1))
    inner = azimuth_deg < limits.first_sound_deg
    error = np.fmax.reduce([spread(sides, limits.noise) for sides in passes])
    log_radiance, error = extended(
        circle.scattering_deg, np.log(merged), error, inner, ~inner & (azimuth_deg <= AUREOLE_DEG)
    )
    flare = largest(np.abs(1 - np.exp(log_radiance) / merged)[:, inner])
    findings = [
        above("no_inner_readings", first_deg, rules.first_azimuth_deg),
        *incomplete,
        _gradient(circle.scattering_deg[:, tested], np.stack(passes)[..., tested]),
        _symmetry(circle, np.where(tested, np.stack(passes), np.nan), limits),
        above("flare", flare, rules.max_flare),
    ]
    skipped = [Skipped("flare", "no_inner_readings", np.isnan(flare))]
    return Screening(findings, skipped, mask, np.exp(log_radiance), error, replaced=bool(inner.any()))


def _gradient(scattering_deg: Floats, passes: Floats) -> Finding:
    """The size of each gradient over that of the one before: it must fall."""
    gradient = np.abs(np.diff(passes) / np.diff(scattering_deg))
    growth = np.fmax.reduce(largest(gradient[..., 1:] / gradient[..., :-1]), axis=(0, 1))
    return Finding("not_convex", growth >= 1, growth, 1.0)


def _symmetry(circle: Circle, passes: Floats, limits: AlmucantarSettings) -> Finding:
    rules = limits.aureole
    ratio = np.fmax.reduce(passes.max(axis=1) / passes.min(axis=1))
    limit = symmetry_limit(
        circle.azimuth_deg, circle.readings.zenith_deg, rules.pointing_error_deg, rules.steepest_exponent
    )
    worst = np.arange(len(ratio)), np.nan_to_num(ratio / limit).argmax(axis=1)
    return above("asymmetry", ratio[worst], limit[worst])
