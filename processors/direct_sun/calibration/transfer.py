"""An instrument against a reference beside it: its constants from counts, and its bias from optical depths."""

import math
from collections.abc import Sequence

import numpy as np

from processors.arrays import Floats
from processors.direct_sun.calibration.lines import robust_deviation
from processors.direct_sun.calibration.pairs import Pair, wmo_limit
from processors.direct_sun.calibration.result import Calibration, Change, Transfer, significant
from processors.direct_sun.settings import TransferSettings
from processors.results import Reason

_EPSILON_UNCERTAINTY = 0.5  # a wrong aerosol type can halve ε or double it
_MEDIAN_ERROR = 1.2533  # the standard error of a median over that of a mean
_LARGEST_LOG = 100.0
_FEWEST_BESIDE_A_STEP = 3
_STEP_OVER_SCATTER = 4.0


def transfer(found: Calibration, reference: str, pairs: Sequence[Pair], limits: TransferSettings) -> Calibration:
    """Fills in one channel's blank calibration from its pairs, in order of time."""
    has_counts = any(not math.isnan(pair.log_constant) for pair in pairs)
    used = [pair for pair in pairs if pair.air_mass <= limits.max_air_mass and not math.isnan(log_of(pair, has_counts))]
    found.transfer = details = Transfer(reference=reference, pairs=len(used))
    _compare(details, pairs)
    if len(used) < limits.min_pairs:
        found.reasons = [Reason("too_few_pairs", float(len(used)), float(limits.min_pairs))]
        return found

    logs = np.clip([log_of(pair, has_counts) for pair in used], -_LARGEST_LOG, _LARGEST_LOG)
    steps = _steps(logs, limits.max_step)
    details.changes = [Change(used[at - 1].time, used[at].time, round(math.expm1(step), 4)) for at, step in steps]
    latest = steps[-1][0] if steps else 0
    scatter = robust_deviation(logs[latest:])
    details.scatter = round(scatter, 5)
    if steps:
        found.reasons.append(Reason("instrument_changed", details.changes[-1].step, limits.max_step))
    elif scatter > limits.max_scatter:
        found.reasons.append(Reason("transfer_scatter", details.scatter, limits.max_scatter))
    # Nobody will put a comparison's ratio to use as a constant, so it is given beside any doubt.
    if not (has_counts and found.reasons):
        _estimate(found, details, used[latest:], scatter)
    if has_counts and not found.reasons:
        found.constant = significant(math.exp(float(np.median(logs))))
    if not has_counts:
        found.reasons.append(Reason("no_counts", None, None))
    return found


def log_of(pair: Pair, has_counts: bool) -> float:
    """What must hold steady from pair to pair."""
    return pair.log_constant if has_counts else pair.log_ratio


def _compare(details: Transfer, pairs: Sequence[Pair]) -> None:
    compared = [pair for pair in pairs if not math.isnan(pair.aod_difference)]
    if compared:
        details.compared = len(compared)
        details.aod_bias = round(sum(pair.aod_difference for pair in compared) / len(compared), 5)
        within = sum(abs(pair.aod_difference) <= wmo_limit(pair.air_mass) for pair in compared)
        details.within_wmo_limit = round(within / len(compared), 4)


def _estimate(found: Calibration, details: Transfer, pairs: Sequence[Pair], scatter: float) -> None:
    bias = float(np.median([pair.log_bias for pair in pairs]))
    inherited = max(pair.reference_uncertainty for pair in pairs)
    noise = _MEDIAN_ERROR * scatter / math.sqrt(len(pairs))
    details.forward_scattering_bias = round(math.expm1(bias), 5)
    found.since, found.until = pairs[0].day, pairs[-1].day
    found.fit_uncertainty = round(noise, 5)
    found.uncertainty = round(math.hypot(noise, inherited, _EPSILON_UNCERTAINTY * bias), 5)
    if log_ratios := [pair.log_ratio for pair in pairs if not math.isnan(pair.log_ratio)]:
        found.ratio = round(math.exp(min(float(np.median(log_ratios)), _LARGEST_LOG)), 5)


def _steps(logs: Floats, smallest: float, start: int = 0) -> list[tuple[int, float]]:
    """The index after each step and the step's size, by splitting the series again and again where it fits best."""
    count = len(logs)
    before = np.arange(_FEWEST_BESIDE_A_STEP, count - _FEWEST_BESIDE_A_STEP + 1)
    if not len(before):
        return []
    # A running median of three, so that one stray pair cannot draw the split to itself.
    padded = np.pad(logs, 1, mode="reflect")
    smooth = np.median([padded[:-2], logs, padded[2:]], axis=0)
    gain = np.cumsum(smooth - smooth.mean())[before - 1] ** 2 / (before * (count - before))
    at = int(before[gain.argmax()])
    if abs(smooth[at:].mean() - smooth[:at].mean()) < smallest / 4:
        return []
    earlier, later = _steps(logs[:at], smallest, start), _steps(logs[at:], smallest, start + at)
    left = logs[earlier[-1][0] - start if earlier else 0 : at]
    right = logs[at : later[0][0] - start if later else count]
    step = float(np.median(right) - np.median(left))
    scatter = robust_deviation(np.concatenate((left - np.median(left), right - np.median(right))))
    is_large = abs(step) > max(smallest, _STEP_OVER_SCATTER * scatter)
    is_sudden = abs(smooth[at] - smooth[at - 1]) > abs(step) / 2
    return [*earlier, (start + at, step), *later] if is_large and is_sudden else [*earlier, *later]
