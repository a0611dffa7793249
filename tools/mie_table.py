"""Computes the share of scattered light within each angle, by Mie theory.

Run `python -m tools.mie_table > processors/direct_sun/mie_table.py` after changing an aerosol model.
"""

from typing import NamedTuple

import miepython
import numpy as np

from processors.arrays import Floats

WAVELENGTHS_NM = (315, 340, 380, 440, 500, 675, 870, 1020, 1240, 1640)
ANGLES_DEG = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.4, 1.9, 2.5, 3.2, 4.0, 5.0)
RADII_UM = np.geomspace(0.03, 30, 600)


class Mode(NamedTuple):
    """A lognormal distribution of volume over radius."""

    volume: float
    median_radius_um: float
    sigma_ln: float


class Model(NamedTuple):
    modes: tuple[Mode, ...]
    refractive_index: complex


MODELS = {
    "urban": Model((Mode(1, 0.15, 0.42), Mode(0.6, 3.0, 0.70)), 1.42 - 0.006j),
    "maritime": Model((Mode(1, 0.16, 0.48), Mode(4, 2.7, 0.68)), 1.37 - 0.001j),
    "desert": Model((Mode(1, 0.12, 0.42), Mode(12, 2.3, 0.62)), 1.53 - 0.002j),
}


def cross_sections(model: Model, radii_um: Floats) -> Floats:
    """The geometric cross-section in each of equal steps of log radius, in arbitrary units."""
    volume = sum(
        mode.volume / mode.sigma_ln * np.exp(-0.5 * (np.log(radii_um / mode.median_radius_um) / mode.sigma_ln) ** 2)
        for mode in model.modes
    )
    return np.asarray(volume / radii_um)


def optics(model: Model, wavelength_nm: float, radii_um: Floats = RADII_UM) -> tuple[float, Floats]:
    """The single-scattering albedo, and the share of scattered light within each of `ANGLES_DEG`."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    edges = np.radians([0, *ANGLES_DEG])
    half_widths = np.diff(edges)[:, None] / 2
    angles = edges[:-1, None] + half_widths * (1 + nodes)
    solid_angles = 2 * np.pi * np.sin(angles) * half_widths * weights
    extinction, scattering, rings = 0.0, 0.0, np.zeros(len(ANGLES_DEG))
    for radius_um, area in zip(radii_um, cross_sections(model, radii_um), strict=True):
        size = 2000 * np.pi * radius_um / wavelength_nm
        q_extinction, q_scattering, _, _ = miepython.efficiencies_mx(model.refractive_index, size)
        intensity = miepython.i_unpolarized(model.refractive_index, size, np.cos(angles.ravel()), norm="qsca")
        extinction += area * q_extinction
        scattering += area * q_scattering
        rings += area * (intensity.reshape(angles.shape) * solid_angles).sum(axis=1)
    return scattering / extinction, np.cumsum(rings) / scattering


def main() -> None:
    found = {name: [optics(model, nm) for nm in WAVELENGTHS_NM] for name, model in MODELS.items()}
    print('"""Written by `python -m tools.mie_table`, which holds the aerosol models. Do not edit."""\n')
    print(f"WAVELENGTHS_NM = {WAVELENGTHS_NM}\nANGLES_DEG = {ANGLES_DEG}\n")
    print("# The single-scattering albedo at each wavelength.\nALBEDO = {")
    for name, rows in found.items():
        print(f'    "{name}": {tuple(round(float(albedo), 4) for albedo, _ in rows)},')
    print("}\n\n# Parts per million of the scattered light: a row for each wavelength, a column for each angle.")
    print("WITHIN_PPM = {")
    for name, rows in found.items():
        print(f'    "{name}": (')
        for _, shares in rows:
            print(f"        {tuple(round(1e6 * float(share)) for share in shares)},")
        print("    ),")
    print("}")


if __name__ == "__main__":
    main()
