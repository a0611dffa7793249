"""Drops a channel that the reading's other channels contradict."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from processors.arrays import Floats
from processors.channels import same_channel
from processors.direct_sun.result import ChannelResult
from processors.direct_sun.settings import Version3Settings
from processors.observations import collimator
from processors.results import Reason

_FEWEST_CHANNELS = 5  # a parabola passes through any three, so among four the odd one cannot be told
_SMALLEST_AOD = 0.002  # keeps the logarithm of a depth around zero finite
_CENTRE_NM = 600.0
_GAIN_HANDICAP = 4.0  # channels lose light far more often than they gain it, so that explanation must fit much better

_detector, _wavelength_nm = attrgetter("detector"), attrgetter("wavelength_nm")


def drop_disagreeing_detector(
    channels: Sequence[ChannelResult], air_mass: float, limits: Version3Settings
) -> Reason | None:
    """Compares the two depths at 1020 nm. Dirt only adds depth, so the higher goes; with InGaAs goes 1640 nm."""
    ingaas = next(filter(_detector, channels), None)
    if ingaas is None or ingaas.dropped or ingaas.aod is None:
        return None
    twins = (c for c in channels if not c.detector and same_channel(c.wavelength_nm, ingaas.wavelength_nm))
    silicon = next(twins, None)
    if silicon is None or silicon.dropped or silicon.aod is None:
        return None
    difference, limit = ingaas.aod - silicon.aod, limits.max_detector_difference / air_mass
    if abs(difference) <= limit:
        return None
    infrared = [c for c in channels if collimator(c.wavelength_nm) == "infrared" and not c.dropped]
    for channel in [ingaas, *infrared] if difference > 0 else [silicon]:
        channel.dropped = "detectors_disagree"
    return Reason("detectors_disagree", round(abs(difference), 6), round(limit, 6))


def drop_off_spectrum(readings: Sequence[Sequence[ChannelResult]], limits: Version3Settings) -> dict[int, Reason]:
    """Drops the channels that lie off their reading's spectrum. Returns the reason, by the reading's index."""
    by_filters: dict[tuple[float, ...], dict[int, list[ChannelResult]]] = defaultdict(dict)
    for index, channels in enumerate(readings):
        kept = [c for c in channels if c.aod is not None and not c.dropped and not c.detector]
        by_filters[tuple(map(_wavelength_nm, kept))][index] = kept
    reasons: dict[int, Reason] = {}
    for filters_nm, group in by_filters.items():
        if len(set(filters_nm)) < max(len(filters_nm), _FEWEST_CHANNELS):
            continue
        depths = np.array([channel.aod for kept in group.values() for channel in kept]).reshape(len(group), -1)
        indices = list(group)
        for row, column, reason in _odd_channels(np.array(filters_nm), depths, limits):
            group[indices[row]][column].dropped = "off_spectrum"
            reasons.setdefault(indices[row], reason)
    return reasons


def _odd_channels(filters_nm: Floats, depths: Floats, limits: Version3Settings) -> list[tuple[int, int, Reason]]:
    """The row and column of each odd depth, worst first.

    A bad channel pulls the fit away from its neighbours too. So the one to go is that without which the rest fit best.
    """
    allowed = limits.off_spectrum_aod + limits.off_spectrum_share * np.maximum(depths, 0)
    used = np.ones(depths.shape)
    rows = np.arange(len(depths))
    found = []
    for _ in range(len(filters_nm) - _FEWEST_CHANNELS + 1):
        misfit = used[rows] * _residuals(filters_nm, depths[rows], used[rows] / allowed[rows]) / allowed[rows]
        rows = rows[np.abs(misfit).max(axis=1) > 1]
        if not len(rows):
            break
        # For each channel left out, each row and each channel:
        weights = (1 - np.eye(len(filters_nm)))[:, None, :] * used[rows] / allowed[rows]
        residuals = _residuals(filters_nm, depths[rows], weights)
        distances = np.einsum("crc->cr", residuals)
        left_over = ((weights * residuals) ** 2).sum(axis=2) * np.where(distances < 0, _GAIN_HANDICAP, 1.0)
        columns = np.where(used[rows].T > 0, left_over, np.inf).argmin(axis=0)
        used[rows, columns] = 0
        distances = np.abs(distances[columns, np.arange(len(rows))])
        for row, column, distance in zip(rows.tolist(), columns.tolist(), distances.tolist(), strict=True):
            reason = Reason("off_spectrum", round(distance, 5), round(float(allowed[row, column]), 5))
            found.append((row, column, reason))
    return found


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
