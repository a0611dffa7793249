"""One constant from many Langley plots."""

import math
from collections.abc import Sequence

import numpy as np

from processors.arrays import Floats
from processors.direct_sun.calibration.result import Calibration, Langley, significant
from processors.results import Reason


def combine(instrument: str, langleys: Sequence[Langley]) -> Calibration:
    """The weighted mean of one channel's accepted half-days.

    Noise averages out. Unseen drift does not, as aerosol tends to repeat its daily course.
    """
    first = langleys[0]
    found = Calibration(
        instrument=instrument,
        wavelength_nm=first.wavelength_nm,
        detector=first.detector,
        method="langley",
        langleys=list(langleys),
    )
    accepted = [one for one in langleys if not one.reasons]
    if not accepted:
        fullest = sorted(langleys, key=lambda one: one.readings)
        found.reasons = list({r.code: r for one in fullest for r in one.reasons}.values())[::-1]
        return found
    accepted = [one for one in accepted if one.constant] or accepted
    noise, drift = np.array([(one.fit_uncertainty, one.drift_uncertainty) for one in accepted], dtype=np.float64).T
    weights = 1 / (noise**2 + drift**2)
    weights /= weights.sum()
    constants = np.array([one.constant for one in accepted], dtype=np.float64)
    ratios = np.array([one.ratio for one in accepted], dtype=np.float64)
    constant, ratio = _mean(constants, weights), _mean(ratios, weights)

    logs = np.log(np.maximum(constants if constant else ratios, 1e-300))
    seen = math.sqrt(weights @ (logs - weights @ logs) ** 2 / max(len(logs) - 1, 1))
    fit = max(float(np.linalg.norm(weights * noise)), seen)
    found.fit_uncertainty, found.uncertainty = round(fit, 5), round(math.hypot(fit, weights @ drift), 5)
    found.constant, found.ratio = constant and significant(constant), ratio and round(ratio, 5)
    found.reasons = [] if constant else [Reason("no_counts", None, None)]
    found.since, found.until = min(one.day for one in accepted), max(one.day for one in accepted)
    return found


def _mean(values: Floats, weights: Floats) -> float | None:
    known = np.isfinite(values)
    return float(np.average(values[known], weights=weights[known])) if known.any() else None
