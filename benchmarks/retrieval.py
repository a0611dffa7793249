"""The retrieval's accuracy, and its speed against the same iteration on CDISORT."""

import time
from itertools import product

import numpy as np

from benchmarks.common import report
from processors.retrieval.retrieve import retrieve_aerosol
from processors.retrieval.transfer import multiple_scattering
from tests.support.cdisort import disort_solver, modelled, random_skies, reference
from tests.support.retrieval import radiance_of, rules, scan_of

_SKIES = 250
_NOISE = 0.005
_ROUNDS = 5


def _worst_errors(skies, true, solver):
    return np.abs(modelled(skies, solver) / true - 1).max(axis=1)


def _timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def _fastest_disort(skies, true, scans, allowed):
    """The cheapest streams, moments and azimuthal tolerance that are as accurate, on 19 skies in 20, as our solver."""
    costs = {}
    for streams in range(8, 26, 2):
        for choice in product([streams], (64, 128, 256), (1e-4, 1e-3, 1e-2)):
            solver = disort_solver(*choice)
            if np.percentile(_worst_errors(skies, true, solver), 95) <= allowed:
                costs[choice] = _timed(lambda s=solver: retrieve_aerosol(scans[:60], rules(), s))[0]
        if costs:
            break
    return min(costs, key=costs.get)


def _accuracy(skies, scans, name):
    for method in ("default", "A", "B"):
        pairs = [
            pair
            for pair in zip(skies, retrieve_aerosol(scans, rules(method=method)), strict=True)
            if not pair[1].not_evaluated
        ]
        thick = [found.converged for sky, found in pairs if sky.aod > 0.6]
        errors = np.abs([(f.ssa - sky.ssa, f.asymmetry - sky.moments[1]) for sky, f in pairs if f.converged])
        goals = (0.9, 0.02, 0.03) if method == "default" else (None,) * 3
        report(f"{name}, method {method}: converged", len(errors) / len(pairs))
        report("  at optical depths over 0.6", float(np.mean(thick)), least=goals[0])
        report("  albedo error, p90", float(np.percentile(errors[:, 0], 90)), most=goals[1])
        report("  asymmetry error, p90", float(np.percentile(errors[:, 1], 90)), most=goals[2])


def main() -> None:
    skies = random_skies(_SKIES, seed=1)
    true = np.array([reference(sky) for sky in skies])
    errors = _worst_errors(skies, true, multiple_scattering)
    report("radiance against CDISORT at each sky's worst angle, median", float(np.median(errors)))
    report("  worst sky", float(errors.max()), most=0.005)

    scans = [scan_of(sky, radiance_of(sky), _NOISE, seed) for seed, sky in enumerate(skies)]
    layered = [scan_of(sky, radiance_of(sky, layered=True), _NOISE, seed) for seed, sky in enumerate(skies)]
    _accuracy(skies, scans, "one layer")
    _accuracy(skies, layered, "aerosol under the molecules")

    choice = _fastest_disort(skies, true, scans, np.percentile(errors, 95))
    for name, value in zip(("streams", "moments", "azimuthal tolerance"), choice, strict=True):
        report(f"CDISORT's {name} at equal accuracy", value)
    solvers = multiple_scattering, disort_solver(*choice)
    rounds = [[_timed(lambda s=s: retrieve_aerosol(scans, rules(), s)) for s in solvers] for _ in range(_ROUNDS)]
    own_s, disort_s = np.min([[seconds for seconds, _ in pair] for pair in rounds], axis=0)
    own_steps, disort_steps = (sum(one.iterations for one in found) for _, found in rounds[0])
    report("CDISORT's iterations over ours", disort_steps / own_steps)
    report("CPU milliseconds a scan", 1000 * own_s / len(scans))
    report("speed over the same iteration on CDISORT", disort_s / own_s, least=3)


if __name__ == "__main__":
    main()
