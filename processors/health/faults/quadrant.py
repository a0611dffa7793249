"""`quadrant`: the Sun detector aims wrong. Branches agree, but the offset is steadily too large."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Self

from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode, Event
from processors.health.offsets import Errors, is_back, steady_count, total_deg
from processors.health.pooling import PooledDays
from processors.health.series import DAY_S, Series, drop_lapsed, scatter
from processors.health.steps import add_day
from processors.observations import DIRECTIONS, Centring, Direction, ScanPointing

# It takes three series of scans to make a day's value, or six with cloud near the Sun.
_CLEAR_WEIGHT, _CLOUDY_WEIGHT = 0.34, 0.17
_JITTER_SCANS, _LEAST_JITTER_SCANS = 20, 4
_CLEAR_OF_JITTER = 3.5  # over the root of the days
_LEVEL_VALUES = 7
_MOST_EVENTS = 5


class QuadrantDetector(Detector):
    crosses: dict[Direction, Series] = {}  # the errors by cross or matrix
    scans: dict[Direction, PooledDays] = {}  # by day of sky scans
    jitter: dict[Direction, Series] = {}  # the same errors, by series of scans
    daily: dict[str, Series] = {}  # to find steps in; by source and axis, since each source has its own bias
    past_steps: list[Event] = []
    day_began_s: int = 0

    def begin_day(self, context: Context) -> None:
        self.day_began_s = int(context.now.timestamp())
        before_s = self.day_began_s - context.rules.health.evidence_days * DAY_S
        drop_lapsed(self.crosses, before_s)
        drop_lapsed(self.jitter, before_s)
        drop_lapsed(self.scans, before_s)

    def observe(self, observation: Centring | ScanPointing, context: Context) -> None:
        at_s = observation.at_s
        if isinstance(observation, ScanPointing):
            way, error_deg = observation.direction, observation.error_deg
            weight = _CLEAR_WEIGHT if observation.sky_is_clear else _CLOUDY_WEIGHT
            self.scans.setdefault(way, PooledDays()).add(at_s, error_deg, weight)
            self.jitter.setdefault(way, Series()).add_once(at_s, round(error_deg, 3), _JITTER_SCANS)
        # In the laboratory the head is aimed by hand, so the centre says nothing of the Sun detector.
        elif observation.collimator == "visible" and observation.source != "laboratory":
            for axis in observation.axes:
                self.crosses.setdefault(axis.direction, Series()).add_once(at_s, axis.error_deg)

    def signs(self, context: Context) -> Sequence[Sign]:
        settings = context.rules.health
        limit_deg = settings.max_pointing_error_deg
        if count := steady_count(self.crosses, limit_deg, settings.pointing_margin_deg):
            return [_sign(self.crosses, count, "crosses", context)]
        if self._crosses_prevail(context) and total_deg(self.crosses) <= limit_deg:
            return []
        if not (count := steady_count(self._scan_days(), limit_deg, settings.scan_pointing_margin_deg)):
            return []
        sign = _sign(self._scan_days(), count, "days", context)
        # With play in the drive or an uneven sky, a few scans can fall to one side by chance.
        jitters_deg = [scatter(one.values) for one in self.jitter.values() if len(one.values) >= _LEAST_JITTER_SCANS]
        by_chance_deg = _CLEAR_OF_JITTER * max(jitters_deg, default=0.0) / math.sqrt(count)
        return [sign] if sign.evidence["total_error_deg"] > by_chance_deg else []

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        settings = context.rules.health
        limit_deg = settings.max_pointing_error_deg
        as_raised_deg = {way: episode.evidence.get(f"{way}_error_deg", 0.0) for way in DIRECTIONS}
        if is_back(self.crosses, settings.recovery_readings, as_raised_deg, limit_deg):
            return True
        if self._crosses_prevail(context) and total_deg(self.crosses) > limit_deg:
            return False
        return is_back(self._scan_days(), settings.recovery_days, as_raised_deg, limit_deg)

    def is_evaluated(self, context: Context) -> bool:
        return bool(self._levels_deg(context))

    def watch(self, context: Context) -> str | None:
        settings, levels_deg = context.rules.health, self._levels_deg(context)
        if math.hypot(*levels_deg.values()) <= settings.watch_pointing_error_deg:
            return None
        return f"{_offset(levels_deg)}. It becomes a fault once it stays above {settings.max_pointing_error_deg:g}°."

    def events(self) -> Sequence[Event]:
        return self.past_steps

    def end_day(self, context: Context) -> Mapping[str, float]:
        for way in DIRECTIONS:
            crosses = self.crosses.get(way, Series())
            today_deg = [e for at_s, e in zip(crosses.times_s, crosses.values, strict=True) if at_s >= self.day_began_s]
            by_scans_deg = self.scans[way].end_day() if way in self.scans else None
            if today_deg:
                self._look_for_step("crosses", way, median(today_deg), context)
            elif by_scans_deg is not None and way not in self.crosses:
                self._look_for_step("scans", way, by_scans_deg, context)
        return {}

    def on_raised(self, episode: Episode, context: Context) -> None:
        """What either source showed before the fault must not clear it."""
        for errors in (self.crosses, self._scan_days()):
            if total_deg(errors) <= context.rules.health.max_pointing_error_deg:
                _keep_last(errors, 0)

    def on_cleared(self, episode: Episode, context: Context) -> None:
        settings = context.rules.health
        for errors, sound in ((self.crosses, settings.recovery_readings), (self._scan_days(), settings.recovery_days)):
            _keep_last(errors, sound if total_deg(errors) <= settings.max_pointing_error_deg else 0)

    def after_maintenance(self, context: Context) -> Self:
        return type(self)(past_steps=self.past_steps)

    def after_gap(self, context: Context) -> Self:
        return type(self)(daily=self.daily, past_steps=self.past_steps)

    def _scan_days(self) -> Errors:
        return {way: pooled.days for way, pooled in self.scans.items()}

    def _crosses_prevail(self, context: Context) -> bool:
        since_s = context.now.timestamp() - context.rules.health.crosses_prevail_days * DAY_S
        return any(errors.values and errors.at_s >= since_s for errors in self.crosses.values())

    def _levels_deg(self, context: Context) -> dict[Direction, float]:
        """The typical error on each axis that was seen often enough, by crosses where there are any."""
        settings = context.rules.health
        sources = ((self._scan_days(), settings.recovery_days), (self.crosses, settings.recovery_readings))
        return {
            way: median(errors[way].values[-_LEVEL_VALUES:])
            for errors, least in sources
            for way in DIRECTIONS
            if way in errors and len(errors[way].values) >= least
        }

    def _look_for_step(self, source: str, way: Direction, error_deg: float, context: Context) -> None:
        """A step past the limit is the fault's to tell, and so is its repair."""
        if context.episodes:
            self.daily = {}
            return
        days = self.daily.setdefault(f"{source}/{way}", Series())
        if event := add_day(days, way, self.day_began_s, error_deg, context.rules.health.pointing_step_deg):
            self.past_steps = [*self.past_steps, event][-_MOST_EVENTS:]


def _keep_last(errors: Errors, count: int) -> None:
    for series in errors.values():
        series.keep_last(count)


def _offset(levels_deg: Mapping[Direction, float]) -> str:
    parts = ", ".join(f"{way} {levels_deg[way]:+.3f}°" for way in DIRECTIONS if way in levels_deg)
    return f"The pointing is off by {math.hypot(*levels_deg.values()):.3f}° ({parts})"


def _sign(errors: Errors, count: int, source: str, context: Context) -> Sign:
    """An axis that this source has not seen stays as the open episode has it."""
    before = context.episodes[0].evidence if context.episodes else {}
    seen_deg = {way: median(series.values[-count:]) for way, series in errors.items() if series.values}
    levels_deg = {way: before[f"{way}_error_deg"] for way in DIRECTIONS if f"{way}_error_deg" in before} | seen_deg
    size_deg, limit_deg = round(math.hypot(*levels_deg.values()), 4), context.rules.health.max_pointing_error_deg
    evidence = {f"{way}_error_deg": round(levels_deg[way], 4) for way in DIRECTIONS if way in levels_deg}
    seen_in = "crosses, whose branches agree" if source == "crosses" else "days of sky scans"
    return Sign(
        evidence | {"total_error_deg": size_deg, source: float(count), "limit_deg": limit_deg},
        f"{_offset(levels_deg)} in the last {count} {seen_in}; the limit is {limit_deg:g}°.",
        began_at=errors[max(seen_deg, key=lambda way: abs(seen_deg[way]))].onset(count),
        size=size_deg,
    )


def _error(way: Direction) -> Quantity:
    return Quantity(
        f"{way}_error_deg",
        f"{way.capitalize()} pointing error",
        "°",
        lambda rules: (-rules.health.max_pointing_error_deg, rules.health.max_pointing_error_deg),
        chart="Pointing error",
        label=way.capitalize(),
    )


FAULT = Fault(
    name="quadrant",
    title="Pointing off the Sun",
    subject="Pointing",
    headline="the quadrant detector points off the Sun",
    urgency=35,
    condition=lambda rules: (
        f"The pointing error stays above {rules.health.max_pointing_error_deg:g}°, while opposite branches agree."
    ),
    how_to_check="On the target plot the points cluster off centre. At the site, have the instrument track the Sun "
    "and see whether the spot of light falls on the collimator's mark.",
    remedies=(
        "Clean the window of the four-quadrant Sun detector and check that the collimator sits tight.",
        "If the offset remains, have the detector realigned.",
    ),
    size_unit="°",
    quantities=(
        *map(_error, DIRECTIONS),
        Quantity(
            "total_error_deg",
            "Total pointing error",
            "°",
            lambda rules: (None, rules.health.max_pointing_error_deg),
            chart="Pointing error",
            label="Total",
        ),
    ),
    causes_rejections=True,
    shown_by=("cross", "matrix", "almucantar", "principal_plane"),
    touches=("almucantar", "principal_plane", "cross", "matrix"),
    observes=(Centring, ScanPointing),
    detector=QuadrantDetector,
)
