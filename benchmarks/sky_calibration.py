"""The sky as the reference: its errors against its stated uncertainty, on skies from CDISORT and on real days."""

import math
import time
from itertools import groupby, pairwise

import numpy as np

import aureole
from benchmarks.common import report
from processors import pipeline
from processors.calibration.sky import SkyMemory, measure_sky
from processors.retrieval.usual import solar_irradiance
from processors.rules import RuleBook, Rules
from tests.support.command import SHARED
from tests.support.sky_days import SUN_COUNTS, Station

_RULES = Rules()
_STATIONS, _DAYS = 24, 14
_REAL = "paired/Haifa-2017-09.zip", "cimel/Xilinhot.zip", "cimel/Tianjin.zip"


def _measured(days):
    """The last memory, the channels of each day that has some, and the processor time for such a day."""
    memory, found, spent_s = SkyMemory(), [], 0.0
    for messages in days:
        results = pipeline.review(pipeline.judge(messages, RuleBook(_RULES)), _RULES)
        start = time.process_time()
        memory, channels = measure_sky(memory, messages, results, _RULES)
        spent_s += time.process_time() - start
        found += [channels] if channels else []
    return memory, found, spent_s / len(found)


def _simulated():
    constants, radiances, costs_s = [], [], []
    for seed in range(100, 100 + _STATIONS):
        station = Station(seed, in_counts=seed % 2 == 0)
        memory, found, cost_s = _measured(station.days(_DAYS))
        costs_s.append(cost_s)
        for channel in found[-1]:
            nm = channel.wavelength_nm
            loss, uncertainty = memory.estimate(("loss", nm))
            constants.append((abs(loss + station.in_counts * math.log(SUN_COUNTS[nm])), uncertainty))
            if channel.sky_radiance_at_sun_counts:
                radiances.append(math.log(channel.sky_radiance_at_sun_counts * station.gain[nm] / solar_irradiance(nm)))
    error, stated = np.transpose(constants)
    report("simulated: error of a constant after two weeks, root mean square", np.sqrt(np.mean(error**2)), most=0.01)
    report("simulated: constants within 1%", np.mean(error <= 0.01))
    report("simulated: stated uncertainty, median", np.median(stated))
    report("simulated: within the stated uncertainty", np.mean(error <= stated), least=0.68)
    report("simulated: within twice that", np.mean(error <= 2 * stated), least=0.95)
    report("simulated: error of the sky's gain, root mean square", np.sqrt(np.mean(np.square(radiances))), most=0.1)
    report("simulated: ms for a day", 1000 * np.mean(costs_s))


def _real(path):
    """A real instrument's loss hardly changes overnight, so the change from day to day tries the days' uncertainty."""
    once = {(one.time, one.kind, one.wavelength_nm or 0): one for one in aureole.read(path)}
    days = groupby((once[key] for key in sorted(once)), lambda one: one.solar_day)
    _, found, cost_s = _measured(list(day) for _, day in days)
    changes = [
        (one.loss - other.loss) / math.hypot(one.uncertainty, other.uncertainty)
        for before, after in pairwise(found)
        for one in before
        for other in after
        if one.wavelength_nm == other.wavelength_nm
    ]
    report(f"{path.stem}: change from day to day over its uncertainty", np.sqrt(np.mean(np.square(changes))), most=1.3)
    report(f"{path.stem}: ms for a day", 1000 * cost_s)


def main() -> None:
    _simulated()
    for path in (SHARED / "data" / name for name in _REAL):
        if path.exists():
            _real(path)


if __name__ == "__main__":
    main()
