"""`quadrant`: the Sun detector aims wrong. Branches agree, but the offset is steadily too large."""

import math
from statistics import median

from processors.health.model import Episode
from processors.health.series import DAY_S, Series, least_run, reach, scatter, thresholds
from processors.health.settings import HealthSettings
from processors.health.state import DIRECTIONS, Direction, Evidence, HealthState, Sign

Errors = dict[Direction, Series]

_LONGEST_RECOVERY = 8
_RECOVERY_MARGIN = 0.5  # of the limit, over the root of the count
_DESCRIBED = 6  # more values would lag behind a creep
_LEAST_JITTER = 4


def sign(state: HealthState, settings: HealthSettings) -> Sign | None:
    evidence = state.evidence
    if _drive_is_loose(state, settings):
        return None
    if count := _steady_count(evidence.errors, settings.pointing_margin_deg, settings):
        return _describe(state, evidence.errors, count, "crosses", settings)
    count = _steady_count(evidence.scan_errors, settings.scan_pointing_margin_deg, settings)
    if not count or _crosses_say(evidence, settings) == "sound":
        return None
    found = _describe(state, evidence.scan_errors, count, "days", settings)
    jitters_deg = [scatter(s.values) for s in evidence.scan_jitter.values() if len(s.values) >= _LEAST_JITTER]
    # With play in the drive, a few scans can fall to one side by chance.
    return found if found.evidence["total_error_deg"] > 2.5 * max(jitters_deg, default=0.0) else None


def _drive_is_loose(state: HealthState, settings: HealthSettings) -> bool:
    if any(episode.fault == "robot" for episode in state.open_episodes):
        return True
    return any(series.values[-1] > settings.max_branch_gap_deg for series in state.evidence.gaps.values())


def _size_deg(errors: Errors, back: int = 1) -> float:
    """The total error of the latest values, or of those some way back."""
    return math.hypot(*(series.values[-back] for series in errors.values() if len(series.values) >= back))


def _steady_count(errors: Errors, margin_deg: float, settings: HealthSettings) -> int:
    """How many recent values show a steady offset, or 0."""
    limit_deg = settings.max_pointing_error_deg
    if _size_deg(errors) <= limit_deg:
        return 0
    available = max(len(series.values) for series in errors.values())
    least = max(least_run(series.values, limit_deg) for series in errors.values())
    for count, needed_deg in thresholds(available, limit_deg, margin_deg, least):
        runs = [series.values[-count:] for series in errors.values() if len(series.values) >= count]
        if math.hypot(*map(reach, runs)) > needed_deg:
            while count < _DESCRIBED and _size_deg(errors, count + 1) > limit_deg:
                count += 1
            return count
    return 0


def _crosses_say(evidence: Evidence, settings: HealthSettings) -> str | None:
    """What the latest cross shows, if it is recent enough to overrule the sky scans."""
    now_s = max((series.at_s for series in evidence.scan_errors.values()), default=0)
    if all(now_s - series.at_s > settings.crosses_prevail_days * DAY_S for series in evidence.errors.values()):
        return None
    return "sound" if _size_deg(evidence.errors) <= settings.max_pointing_error_deg else "off"


def _describe(state: HealthState, errors: Errors, count: int, source: str, settings: HealthSettings) -> Sign:
    before = next((episode.evidence for episode in state.open_episodes if episode.fault == "quadrant"), {})
    levels_deg = {
        way: median(errors[way].values[-count:]) if way in errors else before[f"{way}_error_deg"]
        for way in DIRECTIONS
        if way in errors or f"{way}_error_deg" in before
    }
    total_deg = math.hypot(*levels_deg.values())
    evidence = {f"{way}_error_deg": round(level_deg, 4) for way, level_deg in levels_deg.items()}
    evidence |= {
        "total_error_deg": round(total_deg, 4),
        source: float(count),
        "limit_deg": settings.max_pointing_error_deg,
    }
    parts = ", ".join(f"{way} {level_deg:+.3f}°" for way, level_deg in levels_deg.items())
    seen = "crosses, whose branches agree" if source == "crosses" else "days of sky scans"
    return Sign(
        evidence,
        f"The pointing is off by {total_deg:.3f}° ({parts}) in the last {count} {seen}; "
        f"the limit is {settings.max_pointing_error_deg:g}°.",
    )


def recovered(state: HealthState, episode: Episode, settings: HealthSettings) -> bool:
    evidence = state.evidence
    if _drive_is_loose(state, settings):
        return False
    if _is_back(evidence.errors, settings.recovery_readings, episode, settings):
        return True
    return _crosses_say(evidence, settings) != "off" and _is_back(
        evidence.scan_errors, settings.recovery_days, episode, settings
    )


def _is_back(errors: Errors, least: int, episode: Episode, settings: HealthSettings) -> bool:
    """Well inside the limit, so that an offset near it does not come and go. An unseen axis is as it was."""
    limit_deg = settings.max_pointing_error_deg
    for count in range(least, _LONGEST_RECOVERY + 1):
        seen = {way: series.values[-count:] for way, series in errors.items() if len(series.values) >= count}
        runs = [seen.get(way) or [episode.evidence.get(f"{way}_error_deg", 0.0)] * count for way in DIRECTIONS]
        if not seen or max(map(math.hypot, *runs)) > limit_deg:
            return False
        if math.hypot(*(sum(run) / count for run in runs)) < limit_deg * (1 - _RECOVERY_MARGIN / math.sqrt(count)):
            return True
    return False


def is_sound(state: HealthState, settings: HealthSettings) -> bool:
    """Both axes must have been seen."""
    evidence = state.evidence
    levels_deg = []
    for way in DIRECTIONS:
        for errors, least in (
            (evidence.errors, settings.recovery_readings),
            (evidence.scan_errors, settings.recovery_days),
        ):
            if way in errors and len(errors[way].values) >= least:
                levels_deg.append(median(errors[way].values[-5:]))
                break
    robot_is_faulty = any(episode.fault == "robot" for episode in state.open_episodes)
    return not robot_is_faulty and len(levels_deg) == 2 and math.hypot(*levels_deg) <= settings.max_pointing_error_deg


def on_change(state: HealthState, opened: bool, settings: HealthSettings) -> None:
    """What either source showed before the change must not undo it."""
    evidence = state.evidence
    for errors, least in (
        (evidence.errors, settings.recovery_readings),
        (evidence.scan_errors, settings.recovery_days),
    ):
        if (_size_deg(errors) > settings.max_pointing_error_deg) != opened:
            errors.clear()
        elif not opened:
            for series in errors.values():
                series.keep_last(least)
