"""A day's typical value of each quantity."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from processors.almucantar.result import AlmucantarResult
from processors.direct_sun.daily import daily_levels
from processors.direct_sun.result import DirectSunResult
from processors.health.observe import Scan, collimator, is_trusted, scan_error
from processors.health.quantities import QUANTITIES
from processors.kinds import rejection_cause
from processors.pointing.result import CrossResult, MatrixResult
from processors.results import Result
from processors.rules import Rules

Samples = dict[str, list[tuple[int, float]]]  # Unix time and value, by quantity

_ERRORS = ("vertical_error_deg", "horizontal_error_deg")
_PARALLEL_WITHIN_S = 900
_BLUE_NM, _BLUE_WITHIN_NM = 440, 10
# A setting that was left out is no sign of a failing instrument.
_EXPLAINED = {"no_calibration"}


def day_samples(day: Sequence[Result], rules: Rules, crosses_prevail: bool) -> Samples:
    """The single values of one site's day. Sky scans give the pointing only where crosses do not."""
    samples: Samples = defaultdict(list)
    from_scans: Samples = defaultdict(list)
    for result in day:
        if isinstance(result, CrossResult | MatrixResult):
            _enter(samples, result, _of_pointing(result))
        elif isinstance(result, Scan) and is_trusted(result):
            _enter(samples, result, _of_scan(result))
            direction, error_deg = scan_error(result)
            if collimator(result.wavelength_nm) == "visible":
                _enter(from_scans, result, [(f"{direction}_error_deg", error_deg)])
    if not crosses_prevail:
        samples = from_scans | samples
    last_s = int(day[-1].time.timestamp())
    for name, value in _of_whole_day(day, rules):
        samples[name] = [(last_s, value)]
    if all(name in samples for name in _ERRORS):
        (vertical_s, vertical_deg), (horizontal_s, horizontal_deg) = (samples[name][-1] for name in _ERRORS)
        samples["total_error_deg"] = [
            (max(vertical_s, horizontal_s), round(math.hypot(vertical_deg, horizontal_deg), 4))
        ]
    return dict(samples)


def day_levels(samples: Samples) -> dict[str, float]:
    levels = {name: median([value for _, value in samples[name]]) for name in QUANTITIES if name in samples}
    if "total_error_deg" in levels:  # of the typical offset: the median of the totals would add the scatter
        levels["total_error_deg"] = math.hypot(*(levels[name] for name in _ERRORS))
    return {name: round(float(level), 4) for name, level in levels.items()}


def _enter(samples: Samples, result: Result, values: Iterable[tuple[str, float | None]]) -> None:
    at_s = int(result.time.timestamp())
    for name, value in values:
        if value is not None:
            samples[name].append((at_s, value))


def _of_pointing(result: CrossResult | MatrixResult) -> Iterator[tuple[str, float | None]]:
    if result.verdict == "rejected" or collimator(result.wavelength_nm) != "visible":
        return
    yield "field_of_view_deg", result.field_of_view_deg
    if isinstance(result, CrossResult):
        yield "vertical_branch_gap_deg", result.vertical_branch_gap_deg
        yield "horizontal_branch_gap_deg", result.horizontal_branch_gap_deg
    if isinstance(result, CrossResult) or result.source == "sun":
        yield "vertical_error_deg", result.vertical_error_deg
        yield "horizontal_error_deg", result.horizontal_error_deg


def _of_scan(scan: Scan) -> Iterator[tuple[str, float | None]]:
    yield "gain_ratio", scan.sky_to_aureole_ratio
    retrieval = scan.retrieval if isinstance(scan, AlmucantarResult) else None
    if retrieval and retrieval.converged and abs((scan.wavelength_nm or 0) - _BLUE_NM) <= _BLUE_WITHIN_NM:
        yield "ssa_440", retrieval.ssa
        yield "asymmetry_440", retrieval.asymmetry


def _of_whole_day(day: Sequence[Result], rules: Rules) -> Iterator[tuple[str, float]]:
    rejected = [result for result in day if result.verdict == "rejected"]
    unexplained = sum(
        rejection_cause(result) != "weather" and not any(reason.code in _EXPLAINED for reason in result.reasons)
        for result in rejected
    )
    yield "rejection_rate", round(len(rejected) / len(day), 4)
    yield "unexplained_rejection_rate", round(unexplained / len(day), 4)
    if (parallelism_deg := _parallelism_deg(day)) is not None:
        yield "parallelism_deg", round(parallelism_deg, 4)
    if readings := [result for result in day if isinstance(result, DirectSunResult)]:
        yield from daily_levels(readings, rules).items()


def _parallelism_deg(day: Sequence[Result]) -> float | None:
    """The angle between the two collimators, from each infrared centre and the nearest visible one of its kind."""
    centres = [
        (result, result.vertical_error_deg, result.horizontal_error_deg)
        for result in day
        if isinstance(result, CrossResult | MatrixResult)
        and result.vertical_error_deg is not None
        and result.horizontal_error_deg is not None
        and not any(reason.code == "branches_disagree" for reason in result.reasons)
    ]
    differences_deg = []
    for infrared, vertical_deg, horizontal_deg in centres:
        if collimator(infrared.wavelength_nm) == "infrared":
            partners = [
                (
                    abs((other.time - infrared.time).total_seconds()),
                    vertical_deg - vertical,
                    horizontal_deg - horizontal,
                )
                for other, vertical, horizontal in centres
                if _source(other) == _source(infrared) and collimator(other.wavelength_nm) == "visible"
            ]
            if partners and min(partners)[0] <= _PARALLEL_WITHIN_S:
                differences_deg.append(min(partners)[1:])
    return math.hypot(*map(median, zip(*differences_deg, strict=True))) if differences_deg else None


def _source(result: CrossResult | MatrixResult) -> str:
    return result.source if isinstance(result, MatrixResult) else "sun"
