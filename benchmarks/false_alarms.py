"""How often the diagnosis raises a fault on a healthy instrument, and how soon it names a real one.

Results are drawn directly, without messages, so that centuries fit in minutes. `_Deployment` says what is drawn.
"""

import math
import random
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from benchmarks.common import report
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.health.fold import HealthState, advance, status
from processors.health.model import Episode, Fault
from processors.pointing.result import BranchPair, CrossResult
from processors.principal_plane.result import PrincipalPlaneResult
from processors.results import Reason, Result
from processors.rules import Rules

HEALTHY_YEARS = 200
CASES = 100  # of each story
START = datetime(2025, 1, 1, tzinfo=UTC)
ONSET_DAY, REPAIR_DAY, LAST_DAY = 12, 30, 42
OUTLIERS = 0.01
CLOUDED = {"fair": 0.2, "broken": 0.6, "overcast": 1.0}  # share of the day's measurements
AZIMUTHS_DEG = [side * size for side in (1, -1) for size in (10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 120, 140, 160)]


class Story(NamedTuple):
    title: str
    fault: Fault | None
    size: tuple[float, float] = (0.0, 0.0)  # drawn evenly between these
    creeps: bool = False  # then the size is the daily growth
    crosses: bool = True


STORIES = [
    Story("robot, gaps of 0.1-0.25 deg", "robot", (0.1, 0.25)),
    Story("robot, gaps of 0.04-0.06 deg", "robot", (0.04, 0.06)),
    Story("quadrant, jump of 0.2-0.5 deg", "quadrant", (0.2, 0.5)),
    Story("quadrant, jump of 0.2-0.5 deg, no crosses", "quadrant", (0.2, 0.5), crosses=False),
    Story("quadrant, creep of 0.012-0.02 deg a day", "quadrant", (0.012, 0.02), creeps=True),
    Story("gains 8-25% apart", "gain_mismatch", (0.08, 0.25)),
    Story("field of view 10-20% narrower", "field_of_view", (0.1, 0.2)),
    Story("obstruction 30-60 deg wide", "obstruction", (30, 60)),
]
EVIDENT_DEG = 0.13  # a creep is evident once it is one and a half times the scatter past the limit


class _Deployment:
    """One instrument. Each day it makes two crosses, four almucantars and two principal planes.

    Pointing has a fixed bias of up to 0.035° on each axis, and scatters by 0.015-0.025° (Torres et al., 2013).
    Sky scans add 0.025° of their own, and 0.01° that a whole day shares. Healthy branch gaps scatter by 0.008°.
    The gain ratio has a bias of up to 1.5% and scatters by 1%; the field of view scatters by 1%.
    Of each of these figures, 1% are outliers that no screening caught: up to 0.4°, 0.25°, 25% and 15%.
    One almucantar in ten has a dark patch 10-40° wide at a random bearing.
    """

    def __init__(self, story: Story, seed: int, weather: bool) -> None:
        self.story, self.weather = story, weather
        self.rng = rng = random.Random(f"{story.title} {seed}")
        self.bias_deg = [rng.uniform(-0.035, 0.035) for _ in range(2)]
        self.scatter_deg = rng.uniform(0.015, 0.025)
        self.gain, self.field_deg = rng.uniform(0.985, 1.015), rng.uniform(1.13, 1.32)
        self.size, self.bearing = rng.uniform(*story.size), rng.uniform(0, 2 * math.pi)
        self.loose_axis = rng.randrange(2)
        self.fault: Fault | None = None
        self.offset_deg = self.bias_deg

    def true_offset_deg(self, day: float) -> list[float]:
        if self.story.fault != "quadrant" or not ONSET_DAY <= day < REPAIR_DAY:
            return self.bias_deg
        size = self.size * (day - ONSET_DAY if self.story.creeps else 1)
        return [self.bias_deg[0] + size * math.cos(self.bearing), self.bias_deg[1] + size * math.sin(self.bearing)]

    def evident_day(self) -> float:
        days = range(ONSET_DAY, REPAIR_DAY) if self.story.creeps else ()
        return next((day for day in days if math.hypot(*self.true_offset_deg(day)) >= EVIDENT_DEG), ONSET_DAY)

    def days(self, count: int) -> Iterator[list[Result]]:
        """With weather, spells last about three days, and each year has an overcast fortnight."""
        rng, sky = self.rng, "fair"
        fortnight = rng.randrange(350)
        for day in range(count):
            if self.weather and rng.random() < 1 / 3:
                sky = rng.choices(list(CLOUDED), (6, 3, 1))[0]
            clouded = 1.0 if self.weather and 0 <= day % 365 - fortnight < 14 else CLOUDED[sky]
            self.fault = self.story.fault if ONSET_DAY <= day < REPAIR_DAY else None
            tilt_deg = [rng.gauss(0, 0.01) for _ in range(2)]
            results = []
            for slot, kind in enumerate("acapapca"):
                hour = 6.5 + 1.5 * slot + rng.uniform(-0.5, 0.5)
                self.offset_deg = self.true_offset_deg(day + hour / 24)
                header = _header(START + timedelta(days=day, hours=hour), rng.random() < clouded)
                if kind != "c":
                    results.append(self._scan(header, kind == "a", hour, tilt_deg))
                elif self.story.crosses:
                    results.append(self._cross(header, spares_an_axis=clouded < 1))
            yield results

    def _noise(self, scatter: float, outlier: float) -> float:
        return self.rng.uniform(-outlier, outlier) if self.rng.random() < OUTLIERS else self.rng.gauss(0, scatter)

    def _error_deg(self, axis: int, added_deg: float = 0.0) -> float:
        scatter_deg = math.hypot(0.1 if self.fault == "robot" else self.scatter_deg, added_deg)
        return round(self.offset_deg[axis] + self._noise(scatter_deg, 0.4), 4)

    def _cross(self, header: dict[str, Any], spares_an_axis: bool) -> CrossResult:
        rng = self.rng
        gaps_deg = [abs(rng.gauss(0, 0.008)) for _ in range(2)]
        if rng.random() < OUTLIERS:
            gaps_deg[rng.randrange(2)] = rng.uniform(0, 0.25)
        if self.fault == "robot":
            gaps_deg[self.loose_axis] = rng.uniform(*self.story.size)
        if header["verdict"] == "rejected":
            axis = rng.randrange(2)
            pair = BranchPair("horizontal" if axis else "vertical", self._error_deg(axis), gaps_deg[axis])
            return CrossResult(**header, unclouded_pair=pair if spares_an_axis and rng.random() < 0.5 else None)
        change = self._noise(0.01, 0.15) - (self.size if self.fault == "field_of_view" else 0)
        return CrossResult(
            **header,
            vertical_error_deg=self._error_deg(0),
            horizontal_error_deg=self._error_deg(1),
            vertical_branch_gap_deg=gaps_deg[0],
            horizontal_branch_gap_deg=gaps_deg[1],
            field_of_view_deg=self.field_deg * (1 + change),
        )

    def _scan(self, header: dict[str, Any], almucantar: bool, hour: float, tilt_deg: list[float]) -> Result:
        header["solar_zenith_deg"] = 45 + 6 * abs(hour - 12)
        if header["verdict"] == "rejected":
            return AlmucantarResult(**header) if almucantar else PrincipalPlaneResult(**header)
        ratio = self.gain + self._noise(0.01, 0.25) + (self.size if self.fault == "gain_mismatch" else 0)
        error_deg = self._error_deg(almucantar, 0.025) + tilt_deg[almucantar]
        if not almucantar:
            return PrincipalPlaneResult(**header, sky_to_aureole_ratio=ratio, vertical_error_deg=error_deg)
        sun_deg = 15 * hour
        sectors_deg = [(self.rng.uniform(0, 360), self.rng.uniform(10, 40))] if self.rng.random() < 0.1 else []
        if self.fault == "obstruction" and header["solar_zenith_deg"] > 55:
            sectors_deg.append((math.degrees(self.bearing), self.size))
        dark_deg = [a for first, width in sectors_deg for a in AZIMUTHS_DEG if (sun_deg + a - first) % 360 < width]
        return AlmucantarResult(
            **header,
            solar_azimuth_deg=sun_deg,
            sky_to_aureole_ratio=ratio,
            horizontal_error_deg=error_deg,
            dark_azimuth_deg=dark_deg,
            corrected=Corrected(AZIMUTHS_DEG[:13], [], [], []),
        )


def _header(time: datetime, clouded: bool) -> dict[str, Any]:
    return {
        "instrument": "1",
        "site": "Site",
        "time": time,
        "wavelength_nm": 870.0,
        "simulated": True,
        "verdict": "rejected" if clouded else "clear",
        "reasons": [Reason("unsteady_signal", None, None)] if clouded else [],
        "not_evaluated": [],
        "profile": "default",
    }


def _states(deployment: _Deployment, days: int, episodes: list[Episode]) -> Iterator[HealthState]:
    state, rules = HealthState(), Rules()
    for results in deployment.days(days):
        state, outcome = advance(state, results, [], rules)
        episodes += outcome.closed_episodes
        yield state
    episodes += state.open_episodes


def healthy_year(seed: int) -> tuple[list[Episode], int]:
    """Its false alarms, and in how many of its weekly looks a limit was foreseen within a fortnight."""
    episodes: list[Episode] = []
    deployment = _Deployment(Story("healthy", None, crosses=seed % 4 != 3), seed, weather=True)
    warnings = 0
    for day, state in enumerate(_states(deployment, 365, episodes)):
        if day % 7 == 6:
            left = [drift.days_to_limit for drift in status(state, Rules()).drift.values()]
            warnings += any(days is not None and days < 14 for days in left)
    return episodes, warnings


def delays(story: Story, seed: int) -> tuple[float, float, int]:
    """Days from evident to named, days from repair to cleared, and other episodes, under fair skies."""
    episodes: list[Episode] = []
    deployment = _Deployment(story, seed, weather=False)
    for _ in _states(deployment, LAST_DAY, episodes):
        pass
    right = next((e for e in episodes if e.fault == story.fault and _day(e.raised_at) >= ONSET_DAY), None)
    if right is None:
        return math.inf, math.inf, len(episodes)
    cleared = _day(right.cleared_at) - REPAIR_DAY if right.cleared_at else math.inf
    return _day(right.raised_at) - deployment.evident_day(), cleared if cleared >= 0 else math.inf, len(episodes) - 1


def _day(time: datetime) -> float:
    return (time - START) / timedelta(days=1)


def main() -> None:
    years = [healthy_year(seed) for seed in range(HEALTHY_YEARS)]
    alarms = Counter(episode.fault for episodes, _ in years for episode in episodes)
    report("healthy instrument-years", HEALTHY_YEARS, least=100)
    report("false alarms an instrument-year", alarms.total() / HEALTHY_YEARS, most=0.05)
    for fault, count in alarms.items():
        report(f"false alarms of {fault}", count)
    report(f"false creep warnings in {52 * HEALTHY_YEARS} weekly looks", sum(warnings for _, warnings in years))
    for story in STORIES:
        named, cleared, others = map(sorted, zip(*(delays(story, seed) for seed in range(CASES)), strict=True))
        report(f"{story.title}: days to name, median", named[CASES // 2])
        report(f"{story.title}: share named within 3 days", sum(days <= 3 for days in named) / CASES)
        report(f"{story.title}: share cleared within 4 days", sum(days <= 4 for days in cleared) / CASES)
        report(f"{story.title}: other episodes in {CASES} cases", sum(others))


if __name__ == "__main__":
    main()
