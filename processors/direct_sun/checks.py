"""The tests that a reading passes or fails by itself. Each takes a row a reading."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Flags, Floats
from processors.direct_sun import spectrum
from processors.direct_sun.message import DirectSun
from processors.direct_sun.path import HORIZON_DEG
from processors.direct_sun.settings import DirectSunSettings, Version3Settings
from processors.direct_sun.spectra import Spectra
from processors.findings import Finding, above
from processors.moon import eclipse_magnitude

_NIGHT_FROM_DEG = 95.0  # no slip of a few minutes puts the Sun this low


def check_sun(zenith_deg: Floats, computed_deg: Floats, air_mass: Floats, settings: DirectSunSettings) -> list[Finding]:
    """`zenith_deg` is as stated, or else as computed from the time and place."""
    is_down = (zenith_deg >= HORIZON_DEG) | (computed_deg >= _NIGHT_FROM_DEG)
    lowest_deg = np.where(zenith_deg >= HORIZON_DEG, zenith_deg, computed_deg)
    return [
        Finding("sun_below_horizon", is_down, lowest_deg, HORIZON_DEG, decimals=2),
        above("air_mass_too_large", air_mass, settings.screening.max_air_mass, decimals=3).unless(is_down),
    ]


def check_triplets(spectra: Spectra, exponent: Floats, settings: DirectSunSettings) -> tuple[Finding, Flags]:
    """The readings that show cloud, and those on which the test could run.

    Smirnov finds cloud in any unsteady channel. Version 3 asks it of all of 675, 870 and 1020 nm.
    """
    limits, ranges = settings.screening, spectra.triplet_range
    has_triplet = np.isfinite(ranges)
    is_tested: Flags = np.asarray(has_triplet.any(axis=1))
    if not is_tested.any():
        return Finding("triplet_unsteady", is_tested), is_tested
    allowed = np.fmax(limits.triplet_range, limits.triplet_share * spectra.aod)
    excess, rows = ranges / allowed, np.arange(len(ranges))

    if settings.profile == "smirnov":
        deciding = np.where(has_triplet, excess, -np.inf).argmax(axis=1)
        failed = excess[rows, deciding] >= 1
    else:
        at_1020 = has_triplet & (spectra.nominal_nm == 1020)
        long = at_1020 | has_triplet & ((spectra.nominal_nm == 675) | (spectra.nominal_nm == 870))
        steadiest = np.where(long, excess, np.inf).argmin(axis=1)
        longest = np.where(has_triplet, spectra.filters_nm, 0.0).argmax(axis=1)
        deciding = np.where(long.any(axis=1), steadiest, longest)
        failed = excess[rows, deciding] > 1
        # Fine aerosol can vary at 675 and 870 nm and be steady at 1020 nm, so without that channel it is not judged.
        undecided = (
            failed & long.any(axis=1) & ~at_1020.any(axis=1) & (exponent > settings.version_3.fine_from_angstrom)
        )
        is_tested &= ~undecided
        failed &= ~undecided
        for row in np.flatnonzero(failed).tolist():
            failed[row] = not spectrum.is_smoke(spectra.spectrum_of(row), settings.version_3)

    cell = rows, deciding
    channel_nm = spectra.filters_nm[deciding]
    return Finding(
        "triplet_unsteady", failed, ranges[cell], allowed[cell], decimals=6, wavelength_nm=channel_nm
    ), is_tested


def too_clean_for_an_exponent(spectra: Spectra, settings: DirectSunSettings) -> Flags:
    """In very clean air an error within the calibration's moves the exponent past any limit."""
    fitted = spectra.depths[:, spectrum.in_angstrom_band(spectra.exact_nm)]
    return np.asarray((fitted < settings.aod_uncertainty).any(axis=1))


def check_exponent(exponent: Floats, settings: DirectSunSettings) -> Finding:
    return _outside("angstrom_out_of_range", exponent, settings.min_angstrom, settings.max_angstrom)


def check_temperature(temperature_c: Floats, limits: Version3Settings) -> Finding:
    coldest_c, hottest_c = limits.min_head_temperature_c, limits.max_head_temperature_c
    return _outside("temperature_out_of_range", temperature_c, coldest_c, hottest_c)


def _outside(code: str, value: Floats, least: float, most: float) -> Finding:
    return Finding(code, (value < least) | (value > most), value, np.where(value > most, most, least))


def check_eclipse(messages: Sequence[DirectSun]) -> Finding:
    return above("eclipse", np.array([eclipse_magnitude(message.time, message.site) for message in messages]), 0.0)


def check_zeros(spectra: Spectra) -> Finding:
    """One depth can be zero by chance. Where all of several are, someone wrote zeros for no measurement."""
    is_stated = np.isfinite(spectra.aod)
    return Finding("all_depths_zero", ((spectra.aod == 0) == is_stated).all(axis=1) & (is_stated.sum(axis=1) > 1))
