"""The aureole's power law, from part II of Matyushchenko, Oshlakov and Pavlov. It delivers the aureole alone."""

import numpy as np

from processors.almucantar.published.pairs import completeness, sides_of, spread
from processors.almucantar.screening import Almucantars, Screening
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.findings import Finding, Skipped, above, below
from processors.geometry import scattering_angle
from processors.scans.aureole import AUREOLE_DEG, extended
from processors.scans.interpolation import largest, mean

# Scattering angles. The flare ends short of Ψ = 3° under the paper's Sun at 60°, and past Ψ = 2.5° under any Sun.
_FLARE_DEG = 2.55
_FITTED_DEG = (3.0, 6.0)
_FEWEST_FITTED = 2.0


def symmetry_limit(azimuth_deg: Floats, zenith_deg: Floats | float, offset_deg: float, exponent: float) -> Floats:
    """Largest ratio of the sides that an offset explains in an aureole B = A φ^−q: (φ(Ψ + ΔΨ) / φ(Ψ − ΔΨ))^q."""
    nearer = scattering_angle(zenith_deg, azimuth_deg - offset_deg)
    farther = scattering_angle(zenith_deg, azimuth_deg + offset_deg)
    return (farther / nearer) ** exponent


def fitted_angles(scattering_deg: Floats) -> Flags:
    """Those on which q is fitted."""
    return (scattering_deg >= _FITTED_DEG[0]) & (scattering_deg <= _FITTED_DEG[1])


def screen(scans: Almucantars, limits: AlmucantarSettings) -> Screening:
    """The paper's five steps."""
    grid, rules, scattering_deg = scans.readings.grid, limits.aureole, scans.scattering_deg
    near = ~grid.sky_gain & (grid.distance_deg <= AUREOLE_DEG)
    needed = near & (grid.distance_deg >= rules.first_azimuth_deg)
    pass_count = grid.passes_before[near].max(initial=0) + 1
    passes = np.stack([sides_of(scans, near & (grid.passes_before == n)) for n in range(pass_count)])
    tested = np.isin(scans.azimuth_deg, grid.distance_deg[needed])
    mask, incomplete = completeness(scans, needed)
    first_deg = np.full(len(mask), grid.distance_deg[near & (grid.cell >= 0)].min(initial=180.0))

    merged = mean(np.stack([np.sqrt(right) * np.sqrt(left) for right, left in passes], axis=-1))
    error = np.fmax.reduce([spread(sides, limits.noise) for sides in passes])
    in_flare = _in_flare(scattering_deg) & (scans.azimuth_deg <= AUREOLE_DEG)
    log_radiance, error = extended(scattering_deg, np.log(merged), error, in_flare, fitted_angles(scattering_deg))
    flare = largest(np.where(in_flare, np.abs(1 - np.exp(log_radiance) / merged), np.nan))
    fitted_count = (fitted_angles(scattering_deg) & ~np.isnan(merged)).sum(axis=1) * 1.0
    findings = [
        above("no_inner_readings", first_deg, rules.first_azimuth_deg),
        *incomplete,
        *_falling(scattering_deg[:, tested], passes[..., tested]),
        _symmetry(scans, np.where(tested, passes, np.nan), limits),
        above("flare", flare, rules.max_flare),
        below("too_few_angles", fitted_count, _FEWEST_FITTED),
    ]
    skipped = [Skipped("flare", "no_inner_readings", np.isnan(flare))]
    return Screening(findings, skipped, mask, np.exp(log_radiance), error, extrapolated=in_flare)


def _in_flare(scattering_deg: Floats) -> Flags:
    """The paper's 2° and 2.5° of azimuth. Under a higher Sun than its 60°, wider azimuths come as near."""
    return np.asarray(scattering_deg < _FLARE_DEG)


def _falling(scattering_deg: Floats, passes: Floats) -> list[Finding]:
    """On each side of each pass, the radiance must fall with the angle, and so must the size of its gradient."""
    rise = np.fmax.reduce(largest(passes[..., 1:] / passes[..., :-1] - 1), axis=(0, 1))
    gradient = np.abs(np.diff(passes) / np.diff(scattering_deg))
    growth = np.fmax.reduce(largest(gradient[..., 1:] / gradient[..., :-1]), axis=(0, 1))
    return [Finding("not_monotonic", rise >= 0, rise, 0.0), Finding("not_convex", growth >= 1, growth, 1.0)]


def _symmetry(scans: Almucantars, passes: Floats, limits: AlmucantarSettings) -> Finding:
    rules = limits.aureole
    ratio = np.fmax.reduce(passes.max(axis=1) / passes.min(axis=1))
    limit = symmetry_limit(
        scans.azimuth_deg, scans.zenith_deg[:, None], rules.pointing_error_deg, rules.steepest_exponent
    )
    worst = np.arange(len(ratio)), np.nan_to_num(ratio / limit).argmax(axis=1)
    return above("asymmetry", ratio[worst], limit[worst])
