"""A day's typical value of each quantity."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from processors.health.quantities import QUANTITIES
from processors.health.series import DAY_S
from processors.health.state import History
from processors.kinds import KINDS, rejection_cause
from processors.observations import Centring, Observation, Sample, ScanPointing
from processors.results import Result
from processors.rules import Rules

Values = dict[str, list[tuple[int, float]]]  # Unix time and value, by quantity

_ERRORS = ("vertical_error_deg", "horizontal_error_deg")
_PARALLEL_WITHIN_S = 900


class Samples(NamedTuple):
    values: Values
    centred_s: int  # when a cross or a matrix last gave the pointing


def day_samples(
    results: Sequence[Result],
    observations: Sequence[Observation],
    worked_out: Mapping[str, float],
    history: History,
    rules: Rules,
) -> Samples:
    """The single values of one site's day. `worked_out` holds the levels that the detectors gave."""
    by_type: dict[type, list[Any]] = defaultdict(list)
    for observation in observations:
        by_type[type(observation)].append(observation)

    last_s = int(results[-1].time.timestamp())
    from_crosses = _of_centrings(by_type[Centring])
    centred_s = max((values[-1][0] for values in from_crosses.values()), default=history.centred_s)
    crosses_prevail = last_s - history.centred_s <= rules.health.crosses_prevail_days * DAY_S
    values = from_crosses if crosses_prevail else _of_scans(by_type[ScanPointing]) | from_crosses
    for sample in by_type[Sample]:
        values.setdefault(sample.quantity, []).append((sample.at_s, sample.value))
    whole_day = {**_rejection_rates(results), **_parallelism(by_type[Centring]), **worked_out}
    values |= {name: [(last_s, round(level, 4))] for name, level in whole_day.items()}
    if all(name in values for name in _ERRORS):
        times_s, errors_deg = zip(*(values[name][-1] for name in _ERRORS), strict=True)
        values["total_error_deg"] = [(max(times_s), round(math.hypot(*errors_deg), 4))]
    return Samples(values, centred_s)


def day_levels(values: Values) -> dict[str, float]:
    """The median of each declared quantity's values."""
    levels = {name: median([value for _, value in values[name]]) for name in QUANTITIES if name in values}
    if "total_error_deg" in levels:  # of the typical offset: the median of the totals would add the scatter
        levels["total_error_deg"] = math.hypot(*(levels[name] for name in _ERRORS))
    return {name: round(float(level), 4) for name, level in levels.items()}


def _of_centrings(centrings: Sequence[Centring]) -> Values:
    """In the laboratory the head is aimed by hand, so the centre says nothing of the pointing."""
    values: Values = {}
    for centring in centrings:
        if centring.collimator != "visible" or centring.source == "laboratory":
            continue
        for axis in centring.axes:
            values.setdefault(f"{axis.direction}_error_deg", []).append((centring.at_s, axis.error_deg))
            if axis.branch_gap_deg is not None:
                values.setdefault(f"{axis.direction}_branch_gap_deg", []).append((centring.at_s, axis.branch_gap_deg))
    return values


def _of_scans(scans: Sequence[ScanPointing]) -> Values:
    values: Values = {}
    for scan in scans:
        values.setdefault(f"{scan.direction}_error_deg", []).append((scan.at_s, scan.error_deg))
    return values


def _rejection_rates(results: Sequence[Result]) -> dict[str, float]:
    """Housekeeping measures nothing, so it does not count. Only the instrument's own rejections are unexplained."""
    causes = [_cause(result) for result in results if KINDS[result.kind].measures]
    if not causes:
        return {}
    return {
        "rejection_rate": 1 - causes.count(None) / len(causes),
        "unexplained_rejection_rate": causes.count("instrument") / len(causes),
    }


def _cause(result: Result) -> str | None:
    """A reading that only waits for its constant is as good as kept."""
    if result.verdict != "rejected" or result.reasons[0].code == "no_calibration":
        return None
    return rejection_cause(result)


def _parallelism(centrings: Sequence[Centring]) -> dict[str, float]:
    """The angle between the two collimators, from each infrared centre and the nearest visible one of its source."""
    whole = [one for one in centrings if one.is_valid]
    differences_deg = []
    for infrared in (one for one in whole if one.collimator == "infrared"):
        partners = [
            one
            for one in whole
            if one.collimator == "visible"
            and (one.source == "laboratory") == (infrared.source == "laboratory")
            and abs(one.at_s - infrared.at_s) <= _PARALLEL_WITHIN_S
        ]
        if partners:
            visible = min(partners, key=lambda one: abs(one.at_s - infrared.at_s))
            differences_deg.append(
                [a.error_deg - b.error_deg for a, b in zip(infrared.axes, visible.axes, strict=True)]
            )
    if not differences_deg:
        return {}
    return {"parallelism_deg": math.hypot(*map(median, zip(*differences_deg, strict=True)))}
