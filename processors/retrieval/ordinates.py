"""Discrete ordinates for one homogeneous layer, seen from the ground at the Sun's own zenith angle.

The equations are those of Stamnes et al. (1988), in the symmetric form of Nakajima and Tanaka (1986). Arrays
run over [scan, azimuthal mode, ...]. With u and v the sum and the difference of the downward and the upward
radiance, each scaled by √(wμ), and the beam e = exp(−τ/μ₀):

    u' = −O v + s_odd e        v' = −E u + s_even e

With O = LLᵀ and LᵀEL = V k² Vᵀ, the bases U = LV and W = EU/k² uncouple them: for u = Ua and v = Wb,

    a' = −b + p e              b' = −k² a + q e
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats

STREAMS = 20


def associated_legendre(cosine: Floats) -> Floats:
    """Λ[..., m, l] = √((l − m)! / (l + m)!) P_l^m, for the modes and the orders that the streams resolve."""
    table = np.zeros((*cosine.shape, STREAMS, STREAMS))
    sine, diagonal = np.sqrt(1 - cosine**2), np.ones_like(cosine)
    table[..., 0, 0] = diagonal
    for order, (below, norm, step) in enumerate(_recurrence(), 1):
        previous, before_it = table[..., :order, order - 1], table[..., :order, order - 2]
        table[..., :order, order] = ((2 * order - 1) * cosine[..., None] * previous - below * before_it) / norm
        table[..., order, order] = diagonal = diagonal * sine * step
    return table


@cache
def _recurrence() -> list[tuple[Floats, Floats, float]]:
    """For each order l from 1 on: √((l − 1)² − m²) and √(l² − m²) for the modes under it, and the diagonal's step."""
    factors = []
    for order in range(1, STREAMS):
        m = np.arange(order)
        factors.append((np.sqrt((order - 1) ** 2 - m**2), np.sqrt(order**2 - m**2), float(np.sqrt(1 - 0.5 / order))))
    return factors


class _Quadrature(NamedTuple):
    secants: Floats  # 1/μ
    flux_weights: Floats  # √(wμ)
    vectors: Floats  # [parity, mode, l, stream]: Λ √(w/μ) where l + m has that parity, else 0
    products: Floats  # [parity, l, mode · stream · stream]: their outer products


@cache
def _quadrature() -> _Quadrature:
    points, weights = np.polynomial.legendre.leggauss(STREAMS // 2)
    cosine, weights = (points + 1) / 2, weights / 2
    scaled = associated_legendre(cosine).transpose(1, 2, 0) * np.sqrt(weights / cosine)
    odd = (np.add.outer(np.arange(STREAMS), np.arange(STREAMS)) % 2)[..., None]
    vectors = np.array([scaled * (1 - odd), scaled * odd])
    products = np.einsum("pmli,pmlj->plmij", vectors, vectors).reshape(2, STREAMS, -1)
    return _Quadrature(1 / cosine, np.sqrt(weights * cosine), vectors, products)


def _times(matrix: Floats, vector: Floats) -> Floats:
    return np.asarray(np.einsum("...ij,...j->...i", matrix, vector))


def _mean_exp(first: Floats, second: Floats | float) -> Floats:
    """The mean of exp(−x) for x between two values."""
    apart = np.maximum(np.abs(first - second), 1e-12)
    return np.asarray(np.exp(-np.minimum(first, second)) * -np.expm1(-apart) / apart)


def beam_sources(at_sun: Floats, expansion: Floats) -> Floats:
    """s_even and s_odd, [parity, scan, mode, stream], from `associated_legendre` of μ₀ and ω (2l + 1) χ_l."""
    beam = (at_sun * (expansion[:, None, :] / (2 * np.pi))).swapaxes(0, 1)
    return np.asarray((beam @ _quadrature().vectors).swapaxes(1, 2))


def twice_scattered(secant: Floats, depth: Floats, sources: Floats) -> Floats:
    """Fourier modes [scan, m] of the light scattered exactly twice, per sr and unit irradiance."""
    k, m0, thickness = _quadrature().secants, secant[:, None], depth[:, None]
    k = np.where(np.abs(k - m0) < 1e-6, m0 + 1e-6, k)
    direct = np.exp(-m0 * thickness)
    down = (direct - _mean_exp(k * thickness, m0 * thickness)) / (k - m0)
    up = direct * (1 - _mean_exp((k + m0) * thickness, 0.0)) / (k + m0)
    even, odd = sources
    paths = (even + odd) ** 2 @ down[..., None] + (even - odd) ** 2 @ up[..., None]
    return np.asarray(np.pi / 2 * m0 * thickness * paths[..., 0])


def multiply_scattered(
    secant: Floats, depth: Floats, sources: Floats, expansion: Floats, surface_albedo: Floats, modes: int
) -> Floats:
    """The first `modes` of the light scattered more than once. `expansion` is ω (2l + 1) χ_l, with ω < 1."""
    grid, size = _quadrature(), STREAMS // 2
    scattered = expansion @ grid.products[..., : modes * size * size]
    even, odd = np.diag(grid.secants) - scattered.reshape(2, -1, modes, size, size)
    even_source, odd_source = sources[:, :, :modes]

    lower = np.linalg.cholesky(odd)
    squares, rotation = np.linalg.eigh(lower.mT @ even @ lower)
    u_basis = lower @ rotation
    v_basis = even @ u_basis / squares[..., None, :]
    k, p, q = np.sqrt(np.abs(squares)), _times(v_basis.mT, odd_source), _times(u_basis.mT, even_source)

    # The beam's own solution is a e, b e. It is singular where an eigenvalue meets the Sun's secant.
    m0, thickness = secant[:, None, None], depth[:, None, None]
    detuning = squares - m0**2
    a = (q + m0 * p) / np.where(np.abs(detuning) < 1e-8, 1e-8, detuning)
    b = p + m0 * a

    # The free solutions decay from the top (c) and from the ground (d). No diffuse light enters at either.
    through, direct = np.exp(-k * thickness), np.exp(-m0 * thickness)
    u_top, v_top = _times(u_basis, a), _times(v_basis, b)
    at_top, at_ground = -(u_top + v_top), -(u_top - v_top) * direct
    more, less = (1 + through)[..., None, :], (1 - through)[..., None, :]
    slopes = v_basis * k[..., None, :]
    boundaries = np.array([u_basis * more + slopes * less, u_basis * less + slopes * more])
    sides = np.array([at_top + at_ground, at_top - at_ground])
    both, apart = np.linalg.solve(boundaries, sides[..., None])[..., 0]
    c, d = (both + apart) / 2, (both - apart) / 2

    # A Lambertian ground adds to mode 0 the answer to a unit radiance from below, times its own radiance.
    both, apart = np.linalg.solve(boundaries[:, :, 0], grid.flux_weights)
    unit_c, unit_d = both - apart, both + apart
    u_flux, v_flux = grid.flux_weights @ u_basis[:, 0], grid.flux_weights @ slopes[:, 0]
    c_flux, d_flux = (u_flux + v_flux) * through[:, 0], u_flux - v_flux
    falling = direct[:, 0, 0] * (1 / (np.pi * secant) + (u_top + v_top)[:, 0] @ grid.flux_weights)
    falling += (c_flux * c[:, 0] + d_flux * d[:, 0]).sum(axis=1)
    returned = (c_flux * unit_c + d_flux * unit_d).sum(axis=1)
    ground = (surface_albedo * falling / (1 - surface_albedo * returned))[:, None]
    c[:, 0] += ground * unit_c
    d[:, 0] += ground * unit_d

    # The source function toward the observer is π (q·a + p·b); integrate it along the line of sight.
    seen = (q * a + p * b) * direct + c * (q + p * k) * _mean_exp(k * thickness, m0 * thickness)
    seen += d * (q - p * k) * _mean_exp((k + m0) * thickness, 0.0)
    return np.asarray(np.pi * (secant * depth)[:, None] * seen.sum(axis=2))
