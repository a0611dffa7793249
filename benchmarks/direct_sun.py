"""What a Langley plot recovers and what drift it refuses, and the cost of reviewing a day."""

import time
import timeit

import numpy as np

from benchmarks.common import report
from processors.arrays import Floats
from processors.direct_sun.calibration.langley import langleys_of_day
from processors.pipeline import review
from tests.support.sunlight import CALIBRATION, CONSTANTS, MIDNIGHT, counts, judged, reviewed, rules

_TRIALS = 100
_NOISE = 0.001
_LOW_SUN = np.arange(6.8, 8.31, 0.1)  # air mass 5 to 2
_TO_NOON = np.concatenate((_LOW_SUN, np.arange(8.5, 12, 0.25)))


def _errors(hours: Floats, rise: float) -> Floats:
    """The error of each accepted constant at 500 nm, where a depth of 0.05 rises by `rise` an hour."""
    found = []
    for seed in range(_TRIALS):
        day = reviewed(counts(hours, 0.05 + rise * (hours - hours[0]), noise=_NOISE, seed=seed))
        plots = langleys_of_day(day, MIDNIGHT.date(), rules().direct_sun.langley)
        found += [p.constant / CONSTANTS[500] - 1 for p in plots if p.wavelength_nm == 500 and p.constant]
    return np.array(found)


def _review_s(profile: str, size: int) -> float:
    """Processor time for each reading of a day on which an even cloud dims one in ten."""
    chosen = rules(profile=profile, calibration=CALIBRATION)
    day = judged(counts(np.linspace(7, 17, size), 0.2 + 0.2 * (np.arange(size) % 10 == 5), noise=_NOISE), chosen)
    return min(timeit.repeat(lambda: review(day, chosen), timer=time.process_time, number=5, repeat=7)) / size


def main() -> None:
    steady = _errors(_TO_NOON, 0)
    report("steady mornings accepted", len(steady) / _TRIALS, least=0.95)
    report("their constant's error, p95", float(np.percentile(np.abs(steady), 95)), most=0.003)
    for name, hours in (("readings to noon", _TO_NOON), ("air mass 5 to 2 only", _LOW_SUN)):
        for rise in (0.001, 0.003, 0.01, 0.03, 0.06):
            errors = _errors(hours, rise)
            report(f"mornings refused, {name}, drift of {rise} an hour", 1 - len(errors) / _TRIALS)
            if len(errors):
                report("  median error of the others", float(np.median(errors)))

    for profile in ("default", "smirnov"):
        ratio = _review_s(profile, 600) / _review_s(profile, 60)
        report(f"cost of reviewing a reading, {profile}, in a day of 600 over one of 60", ratio, most=2)


if __name__ == "__main__":
    main()
