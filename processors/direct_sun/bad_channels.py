"""Drops a channel that is impossible, or that the reading's other channels contradict."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Floats
from processors.direct_sun.counts import LARGEST_AOD
from processors.direct_sun.settings import DirectSunSettings, Version3Settings
from processors.direct_sun.spectra import Spectra
from processors.observations import collimator

_FEWEST_CHANNELS = 5  # a parabola passes through any three, so among four the odd one cannot be told
_SMALLEST_AOD = 0.002  # keeps the logarithm of a depth around zero finite
_CENTRE_NM = 600.0
_GAIN_HANDICAP = 4.0  # channels lose light far more often than they gain it, so that explanation must fit much better
_EVEN_FIT = 0.05  # of χ²: explanations that both fit as well as this are told apart by that handicap alone
_WORTH_A_SEARCH = 0.7  # a channel at its limit adds 1 to χ²
# So does a square or a cubic term of 1, which only smoke reaches. Else a thin spectrum would bend to a bad channel.
_RESTRAINT = np.diag([1e-9, 1e-9, 1.0, 1.0])  # the rest keeps any fit solvable


def drop_bad_channels(spectra: Spectra, settings: DirectSunSettings) -> None:
    spectra.drop(spectra.aod < -settings.aod_uncertainty, "negative_aod", spectra.aod, -settings.aod_uncertainty)
    impossible = spectra.aod > LARGEST_AOD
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
    higher, apart = np.where(difference > 0, ingaas, silicon), np.abs(difference, dtype=np.float64)
    spectra.drop(higher & (apart > limit), "detectors_disagree", apart, limit)
    spectra.drop(infrared & (difference > limit), "detectors_disagree")


def _drop_off_spectrum(spectra: Spectra, limits: Version3Settings) -> None:
    """A bad channel pulls the curve away from its neighbours too. So each is left out in turn, and the suspect is
    that without which the others fit best. It goes if it lies further from their curve than both may err.
    """
    count = len(spectra.exact_nm)
    powers = np.vander(np.log(spectra.exact_nm / _CENTRE_NM), 4, increasing=True)
    depths = np.nan_to_num(spectra.depths)
    allowed = limits.off_spectrum_aod + limits.off_spectrum_share * np.maximum(depths, 0)
    rows = np.arange(len(depths))
    for _ in range(count - _FEWEST_CHANNELS + 1):
        weights = np.isfinite(spectra.depths) / allowed
        rows = rows[np.count_nonzero(weights[rows], axis=1) >= _FEWEST_CHANNELS]
        rows = rows[_fit(powers, depths[rows], weights[rows]).misfit > _WORTH_A_SEARCH]
        if not len(rows):
            return
        without = _fit(powers, depths[rows], (1 - np.eye(count))[:, None, :] * weights[rows])
        distance, limit = np.zeros(depths.shape), allowed.copy()
        distance[rows] = depths[rows] - np.einsum("crc->rc", without.depths)
        limit[rows] = np.hypot(allowed[rows], np.einsum("crc->rc", without.error(powers)))

        misfit = (without.misfit.T + _EVEN_FIT) * np.where(distance[rows] < 0, _GAIN_HANDICAP, 1.0)
        is_suspect = np.zeros(depths.shape, dtype=np.bool_)
        is_suspect[rows, np.where(weights[rows] > 0, misfit, np.inf).argmin(axis=1)] = True
        is_off = is_suspect & (np.abs(distance) > limit)
        spectra.drop(is_off, "off_spectrum", np.abs(distance), limit)
        rows = np.flatnonzero(is_off.any(axis=1))


class _Curve(NamedTuple):
    depths: Floats
    misfit: Floats  # χ²
    normal: Floats  # the matrix of the normal equations

    def error(self, powers: Floats) -> Floats:
        """How far the curve itself may err at each channel: little among the channels, and much beyond them."""
        return np.asarray(self.depths * np.sqrt(((powers @ np.linalg.inv(self.normal)) * powers).sum(axis=-1)))


def _fit(powers: Floats, depths: Floats, weights: Floats) -> _Curve:
    """A parabola in ln τ against ln λ, with a cubic term that is held small: aged smoke needs that at 1640 nm.

    The weights apply to τ, so a depth near zero has little say.
    """
    positive = np.maximum(depths, _SMALLEST_AOD)
    squared = (weights * positive) ** 2
    normal = np.tensordot(squared, powers[:, :, None] * powers[:, None, :], 1) + _RESTRAINT
    terms = np.linalg.solve(normal, ((squared * np.log(positive)) @ powers)[..., None])[..., 0]
    fitted = np.exp(np.minimum(terms @ powers.T, 10.0))
    return _Curve(fitted, ((weights * (depths - fitted)) ** 2).sum(axis=-1) + terms[..., 3] ** 2, normal)
