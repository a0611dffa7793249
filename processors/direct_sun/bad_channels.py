"""Drops a channel that is impossible, or that the reading's other channels contradict."""

import numpy as np

from processors.arrays import Floats
from processors.direct_sun.settings import DirectSunSettings, Version3Settings
from processors.direct_sun.spectra import Spectra
from processors.observations import collimator

_LARGEST_AOD = 20.0
_FEWEST_CHANNELS = 5  # a parabola passes through any three, so among four the odd one cannot be told
_SMALLEST_AOD = 0.002  # keeps the logarithm of a depth around zero finite
_CENTRE_NM = 600.0
_GAIN_HANDICAP = 4.0  # channels lose light far more often than they gain it, so that explanation must fit much better


def drop_bad_channels(spectra: Spectra, settings: DirectSunSettings) -> None:
    spectra.drop(spectra.aod < -settings.aod_uncertainty, "negative_aod", spectra.aod, -settings.aod_uncertainty)
    impossible = spectra.aod > _LARGEST_AOD
    spectra.drop(impossible, "impossible_aod")
    spectra.triplet_range[impossible] = np.nan
    if settings.profile == "default":
        _drop_disagreeing_detector(spectra, settings.version_3)
        _drop_off_spectrum(spectra, settings.version_3)


def _drop_disagreeing_detector(spectra: Spectra, limits: Version3Settings) -> None:
    """Compares the two depths at 1020 nm. Dirt only adds depth, so the higher goes; with InGaAs goes 1640 nm."""
    ingaas = spectra.is_second
    silicon = ~ingaas & (spectra.nominal_nm == 1020)
    if not ingaas.any() or not silicon.any():
        return
    kept = np.where(spectra.kept, spectra.aod, np.nan)
    difference = (kept[:, ingaas.argmax()] - kept[:, silicon.argmax()])[:, None]
    limit = limits.max_detector_difference / spectra.air_mass[:, None]
    infrared = ingaas | np.array([collimator(nm) == "infrared" for nm in spectra.filters_nm.tolist()])
    spectra.drop(
        np.where(difference > 0, ingaas, silicon) & (abs(difference) > limit),
        "detectors_disagree",
        abs(difference),
        limit,
    )
    spectra.drop(infrared & (difference > limit), "detectors_disagree")


def _drop_off_spectrum(spectra: Spectra, limits: Version3Settings) -> None:
    filters_nm, depths = spectra.exact_nm, np.nan_to_num(spectra.depths)
    allowed = limits.off_spectrum_aod + limits.off_spectrum_share * np.maximum(depths, 0)
    rows = np.arange(len(depths))
    for _ in range(len(filters_nm) - _FEWEST_CHANNELS + 1):
        used = np.isfinite(spectra.depths)
        rows = rows[used[rows].sum(axis=1) >= _FEWEST_CHANNELS]
        misfit = used[rows] * _residuals(filters_nm, depths[rows], used[rows] / allowed[rows]) / allowed[rows]
        rows = rows[np.abs(misfit).max(axis=1) > 1]
        if not len(rows):
            break
        weights = (1 - np.eye(len(filters_nm)))[:, None, :] * used[rows] / allowed[rows]
        residuals = _residuals(filters_nm, depths[rows], weights)
        distances = np.einsum("crc->cr", residuals)
        left_over = ((weights * residuals) ** 2).sum(axis=2) * np.where(distances < 0, _GAIN_HANDICAP, 1.0)
        columns = np.where(used[rows].T > 0, left_over, np.inf).argmin(axis=0)
        distance = np.full(depths.shape, np.nan)
        distance[rows, columns] = np.abs(distances[columns, np.arange(len(rows))])
        spectra.drop(np.isfinite(distance), "off_spectrum", distance, allowed)


def _residuals(filters_nm: Floats, depths: Floats, weights: Floats) -> Floats:
    """Each depth less a parabola in ln τ against ln λ. The weights apply to τ, so a depth near zero has little say."""
    positive = np.maximum(depths, _SMALLEST_AOD)
    powers = np.vander(np.log(filters_nm / _CENTRE_NM), 3)
    design = (weights * positive)[..., None] * powers
    transposed = np.swapaxes(design, -1, -2)
    normal = transposed @ design + 1e-9 * np.eye(3)  # stays solvable where filters nearly coincide
    coefficients = np.linalg.solve(normal, transposed @ (weights * positive * np.log(positive))[..., None])
    log_fitted = np.minimum((powers @ coefficients)[..., 0], 10.0)
    return np.asarray(depths - np.exp(log_fitted))
