"""The radiance of an almucantar under one plane-parallel layer, per sr and unit irradiance, with no polarisation.

Single scattering is exact. Along an almucantar, light that keeps near the beam's direction has crossed the same
slant depth however often it was scattered, so the small-angle solution

    B(φ) = exp(−τm) / 4π · Σ (2l + 1) (exp(ωτm χ_l) − 1) P_l(cos φ)

holds the whole aureole, in every order. What it gets wrong is smooth. A few discrete ordinates find that part,
as the difference between their solution and the small-angle one, for the same delta-M truncated phase function.
"""

from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.geometry import scattering_angle
from processors.retrieval.angles import from_grid, from_moments
from processors.retrieval.ordinates import (
    STREAMS,
    associated_legendre,
    beam_sources,
    multiply_scattered,
    twice_scattered,
)

_HIGHEST_ALBEDO = 1 - 1e-6
_SOLVED_MODES = 7  # of azimuth, by discrete ordinates


class Circle(NamedTuple):
    """What depends on the scans' geometry alone."""

    secant: Floats  # [scan]
    azimuth_deg: Floats  # [scan, angle]
    angle_deg: Floats
    from_grid: Floats  # [scan, angle, grid]
    at_sun: Floats  # [scan, mode, l]
    harmonics: Floats  # [scan, angle, mode]


def circle_of(zenith_deg: Floats, azimuth_deg: Floats) -> Circle:
    cosine, angle_deg = np.cos(np.radians(zenith_deg)), scattering_angle(zenith_deg[:, None], azimuth_deg)
    mode = np.arange(STREAMS)
    harmonics = np.where(mode, 2, 1) * np.cos(np.radians(azimuth_deg)[..., None] * mode)
    return Circle(1 / cosine, azimuth_deg, angle_deg, from_grid(angle_deg), associated_legendre(cosine), harmonics)


def single_scattering(secant: Floats, depth: Floats) -> Floats:
    """The radiance scattered once, for each unit of ωτP(φ): m exp(−τm) / 4π."""
    return secant * np.exp(-depth * secant) / (4 * np.pi)


def _beyond_first_order(slant: Floats) -> Floats:
    return np.asarray(np.expm1(slant) - slant)


def multiple_scattering(
    circle: Circle, depth: Floats, moments: Floats, surface_albedo: Floats, solved_modes: int = _SOLVED_MODES
) -> Floats:
    """Radiance [scan, angle] scattered more than once, or by the ground. `moments` [scan, l] is ωτχ_l.

    A layer cannot scatter more than it removes: where ω exceeds 1, this is the light of ω = 1.
    """
    moments = moments * np.minimum(1, _HIGHEST_ALBEDO * depth / moments[:, 0])[:, None]
    secant = circle.secant[:, None]
    aureole = _beyond_first_order(secant * moments) @ from_moments() * np.exp(-secant * depth[:, None]) / (4 * np.pi)

    peak = moments[:, STREAMS]
    thinned, kept, weights = depth - peak, moments[:, :STREAMS] - peak[:, None], 2 * np.arange(STREAMS) + 1
    expansion, slant = weights * kept / thinned[:, None], secant * kept
    sources = beam_sources(circle.at_sun, expansion)
    series = np.stack([_beyond_first_order(slant), slant**2 / 2], axis=2)
    series *= (weights * np.exp(-secant * thinned[:, None]) / (4 * np.pi))[..., None]
    small_angle, small_angle_twice = (circle.at_sun**2 @ series).transpose(2, 0, 1)
    # The high modes are mostly second order. Their further orders are the small-angle solution's, corrected twice
    # over for the longer paths that the second order shows.
    modes = twice_scattered(circle.secant, thinned, sources)
    modes += (small_angle - small_angle_twice) * (modes / (small_angle_twice + 1e-300)) ** 2
    modes[:, :solved_modes] = multiply_scattered(
        circle.secant, thinned, sources, expansion, surface_albedo, solved_modes
    )
    modes -= small_angle
    return np.asarray((circle.from_grid @ aureole[..., None] + circle.harmonics @ modes[..., None])[..., 0])
