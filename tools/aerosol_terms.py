"""Fits the sizes in `processors/calibration/aerosol.py`: `python -m tools.aerosol_terms FILE...`.

Give it AERONET downloads of sound instruments. It prints the sizes under which their days are likeliest, as
Student's t with the degrees of freedom that the history uses. Each day counts once whole and once in part, as cloud
might have left it. Each deployment's constants are taken to be off by whatever fits its slopes best.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from aureole import check, read
from processors.arrays import Floats
from processors.calibration.aerosol import FITTED_SIZES, KNOWN_SIZES, terms
from processors.calibration.course import DEGREES_OF_FREEDOM
from processors.calibration.evidence import Evidence, day_evidence
from processors.direct_sun.depths import is_cloudless, sun_day
from processors.direct_sun.result import DirectSunResult
from processors.messages import solar_time

_FEWEST_DAYS = 10
_DAYS_APART = 3


def deployments(results: Iterable[object]) -> list[list[Evidence]]:
    """The days of each instrument at each site that have the same channels."""
    days = defaultdict(list)
    for result in results:
        if isinstance(result, DirectSunResult) and is_cloudless(result):
            days[result.instrument, result.site, solar_time(result.time, result.longitude).date()].append(result)
    found = defaultdict(list)
    for number, ((instrument, site, _), readings) in enumerate(days.items()):
        noon = int(np.argmin([reading.air_mass or math.inf for reading in readings]))
        part = (readings[: noon + 1], readings[noon:], readings[::3])[number % 3]
        for is_whole, some in ((True, readings), (False, part)):
            if evidence := day_evidence(sun_day(some)):
                found[instrument, site, evidence.channels, is_whole].append(evidence)
    return [days for days in found.values() if len(days) >= _FEWEST_DAYS]


def _residuals(days: Sequence[Evidence], sizes: Mapping[tuple[str, str], float]) -> tuple[Floats, Floats]:
    """Each day's measures less the deployment's constants, and the inverse of their covariance."""
    measures, squares = np.array([day.measures for day in days]), np.square([day.scales for day in days])
    weights = np.linalg.inv(np.einsum("ijs,ds->dij", terms(days[0].channels, {**sizes, **KNOWN_SIZES}), squares))
    return measures - np.linalg.solve(weights.sum(axis=0), np.einsum("dij,dj->i", weights, measures)), weights


def misfit(log_sizes: Floats, found: Sequence[Sequence[Evidence]]) -> tuple[float, Floats]:
    """Minus the logarithm of the likelihood, and its gradient."""
    sizes = dict(zip(FITTED_SIZES, np.exp(log_sizes), strict=True))
    total, gradient = 0.0, np.zeros(len(sizes))
    for days in found:
        channels, squares = days[0].channels, np.square([day.scales for day in days])
        residuals, weights = _residuals(days, sizes)
        weighted = np.einsum("dij,dj->di", weights, residuals)
        distance = np.einsum("di,di->d", weighted, residuals)
        freedom = DEGREES_OF_FREEDOM + len(channels)
        total += (freedom * np.log1p(distance / DEGREES_OF_FREEDOM) - np.linalg.slogdet(weights)[1]).sum() / 2
        pull = weights - np.einsum("d,di,dj->dij", freedom / (DEGREES_OF_FREEDOM + distance), weighted, weighted)
        by_scale = np.einsum("dij,ds->ijs", pull, squares)
        gradient += [(terms(channels, {term: size}) * by_scale).sum() for term, size in sizes.items()]
    return total, gradient


def fitted(found: Sequence[Sequence[Evidence]]) -> dict[tuple[str, str], float]:
    best = minimize(misfit, np.log(list(FITTED_SIZES.values())), args=(found,), jac=True, method="L-BFGS-B")
    return {term: float(f"{size:.2g}") for term, size in zip(FITTED_SIZES, np.exp(best.x), strict=True)}


def repeating(found: Sequence[Sequence[Evidence]]) -> dict[str, float]:
    """How each channel's error correlates with that of the third next day of its kind."""
    pairs: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for days in found:
        residuals, weights = _residuals(days, FITTED_SIZES)
        errors = np.einsum("dij,dj->di", weights, residuals) / np.sqrt(np.einsum("dii->di", weights))
        has_slopes = np.array([bool(day.scales.leverage) for day in days])
        for kind, chosen in (("slopes", errors[has_slopes]), ("spectrum", errors[~has_slopes])):
            pairs[kind] += zip(chosen[:-_DAYS_APART].ravel(), chosen[_DAYS_APART:].ravel(), strict=True)
    return {kind: round(float(np.corrcoef(np.clip(some, -3, 3).T)[0, 1]), 1) for kind, some in pairs.items()}


def main() -> None:
    found = deployments(check(read(*map(Path, sys.argv[1:]))))
    print(f"# {sum(map(len, found))} days, whole or in part")
    for (scale, spectrum), size in fitted(found).items():
        print(f'    ("{scale}", "{spectrum}"): {size},')
    print(f"REPEATING = {repeating(found)}")


if __name__ == "__main__":
    main()
