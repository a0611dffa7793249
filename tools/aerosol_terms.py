"""Fits the sizes in `processors/calibration/aerosol.py`: `python -m tools.aerosol_terms FILE...`.

Give it AERONET downloads of sound instruments. It prints the sizes under which their days are likeliest, as
Student's t with the degrees of freedom that the history uses. Each deployment's constants are taken to be off by
whatever fits its slopes best.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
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


def deployments(results: Iterable[object]) -> list[list[Evidence]]:
    """The days of each instrument at each site that have the same channels."""
    days = defaultdict(list)
    for result in results:
        if isinstance(result, DirectSunResult) and is_cloudless(result):
            days[result.instrument, result.site, solar_time(result.time, result.longitude).date()].append(result)
    found = defaultdict(list)
    for (instrument, site, _), readings in days.items():
        if evidence := day_evidence(sun_day(readings)):
            found[instrument, site, evidence.channels].append(evidence)
    return [days for days in found.values() if len(days) >= _FEWEST_DAYS]


def misfit(log_sizes: Floats, found: Sequence[Sequence[Evidence]]) -> tuple[float, Floats]:
    """Minus the logarithm of the likelihood, and its gradient."""
    sizes = dict(zip(FITTED_SIZES, np.exp(log_sizes), strict=True))
    total, gradient = 0.0, np.zeros(len(sizes))
    for days in found:
        channels, squares = days[0].channels, np.square([day.scales for day in days])
        measures = np.array([day.measures for day in days])
        covariance = np.einsum("ijs,ds->dij", terms(channels, sizes | KNOWN_SIZES), squares)
        weights = np.linalg.inv(covariance)
        constants = np.linalg.solve(weights.sum(axis=0), np.einsum("dij,dj->i", weights, measures))
        weighted = np.einsum("dij,dj->di", weights, measures - constants)
        distance = np.einsum("di,di->d", weighted, measures - constants)
        freedom = DEGREES_OF_FREEDOM + len(channels)
        total += (np.linalg.slogdet(covariance)[1] + freedom * np.log1p(distance / DEGREES_OF_FREEDOM)).sum() / 2
        pull = weights - np.einsum("d,di,dj->dij", freedom / (DEGREES_OF_FREEDOM + distance), weighted, weighted)
        by_scale = np.einsum("dij,ds->ijs", pull, squares)
        gradient += [(terms(channels, {term: size}) * by_scale).sum() for term, size in sizes.items()]
    return total, gradient


def fitted(found: Sequence[Sequence[Evidence]]) -> dict[tuple[str, str], float]:
    best = minimize(misfit, np.log(list(FITTED_SIZES.values())), args=(found,), jac=True, method="L-BFGS-B")
    return {term: float(f"{size:.2g}") for term, size in zip(FITTED_SIZES, np.exp(best.x), strict=True)}


def main() -> None:
    found = deployments(check(read(*map(Path, sys.argv[1:]))))
    print(f"# {sum(map(len, found))} days")
    for (scale, spectrum), size in fitted(found).items():
        print(f'    ("{scale}", "{spectrum}"): {size},')


if __name__ == "__main__":
    main()
