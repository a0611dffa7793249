"""How near each profile comes to the truth on simulated sky scans, crosses and matrices."""

import math
from datetime import timedelta
from typing import get_args

import numpy as np

from benchmarks.common import report
from processors.almucantar.settings import Profile
from processors.pipeline import judge
from processors.pointing.settings import PointingSettings
from processors.rules import RuleBook, Rules
from streams.simulator import sky_scans
from streams.simulator.scene import Cloud, Scene
from streams.simulator.sky import AEROSOLS
from tests.support import pointing
from tests.support.skies import book, in_counts, scene, worst_error

SKIES, CROSSES, MATRICES = 1000, 300, 60
LOW_COUNTS = 17  # at the faintest angle
AEROSOL_DEPTHS = (0.05, 0.8)


def random_scene(seed: int, cloud: Cloud = "none", error_deg: float = 0.15) -> Scene:
    """One seed gives one clear sky, whatever the cloud and the pointing."""
    rng = np.random.default_rng([seed, 1])
    made = scene(rng.uniform(50, 78), *rng.uniform(-1, 1, 2) * error_deg, seed=seed, cloud=cloud)
    depth = math.exp(rng.uniform(*np.log(AEROSOL_DEPTHS)))
    return made._replace(air=made.air._replace(aerosol=AEROSOLS[seed % len(AEROSOLS)], aod_500=depth))


def sky(name: str, measure, profiles: tuple[str, ...], field: str, axis: int) -> None:
    def scans(*options):
        return [(made := measure(random_scene(seed, *options)))[seed % len(made)] for seed in range(SKIES)]

    clear, cloudy, aligned = scans(), scans("some"), scans("none", 0.0)
    truths = judge(aligned, RuleBook())  # with no cloud and no pointing error, the mean of the readings
    for profile in profiles:
        good, bad = judge(clear, book(profile=profile)), judge(cloudy, book(profile=profile))
        pairs = zip(good + bad, truths * 2, strict=True)
        wrong = [worst_error(result, truth) > 0.05 for result, truth in pairs if result.corrected and truth.corrected]
        report(f"{name}, {profile}: clear skies judged clear", np.mean([one.verdict == "clear" for one in good]))
        report("  cloudy skies not judged clear", np.mean([one.verdict != "clear" for one in bad]))
        report("  cloudy skies delivered", np.mean([one.verdict != "rejected" for one in bad]))
        report("  delivered scans over 5% wrong at some angle", np.mean(wrong))
    coarse = judge([in_counts(scan, LOW_COUNTS)[0] for scan in clear], RuleBook())
    report(f"{name}: clear skies of {LOW_COUNTS} counts judged clear", np.mean([r.verdict == "clear" for r in coarse]))
    errors_deg = [
        abs(found - random_scene(seed).condition.error_deg[axis])
        for seed, result in enumerate(judge(clear, RuleBook()))
        if (found := getattr(result, field)) is not None
    ]
    report(f"{name}: {field}, p95 of its error", np.percentile(errors_deg, 95))


def sun(name: str, make, count: int) -> None:
    rng = np.random.default_rng(0)
    truths = rng.uniform([-0.3, -0.3, 1.13], [0.3, 0.3, 1.32], (count, 3))
    times = [pointing.MORNING + timedelta(minutes=int(minutes)) for minutes in rng.integers(0, 150, count)]
    messages = [
        make(down, across, field=field, time=at) for (down, across, field), at in zip(truths, times, strict=True)
    ]
    for profile in ("default", "torres"):
        results = judge(messages, RuleBook(Rules(pointing=PointingSettings(profile=profile))))
        found = np.array([(r.vertical_error_deg, r.horizontal_error_deg, r.field_of_view_deg) for r in results], float)
        report(f"{name}, {profile}: share measured", np.mean(~np.isnan(found[:, 0])))
        report("  pointing error, p95, degrees", np.nanpercentile(np.hypot(*(found - truths)[:, :2].T), 95), most=0.005)
        report("  field of view's relative error, p95", np.nanpercentile(abs(found[:, 2] / truths[:, 2] - 1), 95))


def main() -> None:
    sky("almucantar", sky_scans.almucantars, get_args(Profile), "horizontal_error_deg", 1)
    sky("principal plane", sky_scans.principal_planes, ("default",), "vertical_error_deg", 0)
    sun("cross", pointing.cross, CROSSES)
    sun("matrix", pointing.matrix, MATRICES)


if __name__ == "__main__":
    main()
